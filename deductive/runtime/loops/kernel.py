"""One plan's native code for one kind of number, at work on one batch."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from deductive.compiler.kernel.passes import Kind, Numbers
from deductive.compiler.kernel.print_c import print_c
from deductive.compiler.loops.conservation import facts_per_position
from deductive.compiler.loops.plan import LoopPlan
from deductive.runtime.batches.batch import Array, Arrays, Batch
from deductive.runtime.batches.memory import SMALL, free_memory, require_room
from deductive.runtime.loops.threads import default_threads, openmp_team
from deductive.runtime.native.cache import load_library
from deductive.runtime.native.declarations import Handle, Library, c
from deductive.runtime.native.forest import NativeForest
from deductive.runtime.native.library import new_host, owned, require_done, runtime

#: Up to this many instances are run one by one, since a group costs as much whether it is full or not.
FEW = 2
#: Where each instance has its own copies of more entries than this, the loops wait for memory. Groups of half the
#: size are then faster, and there are more of them for the threads.
LARGE_COPIES = 1 << 17
#: The rows of a kernel's results.
TOTALS, EXPONENTS, STATUSES = range(3)
_FLAGS = ("-O2", "-pthread", "-fno-math-errno", "-fopenmp-simd")


class Built(NamedTuple):
    """The fixed runtime, a plan's own library, and the instances in one of its groups."""

    runtime: Library
    library: Library
    lanes: int


class Code:
    """A plan, and the libraries that have been built from it."""

    def __init__(self, plan: LoopPlan) -> None:
        self.plan, self.grounds, self.inputs = plan, plan.grounds, list(plan.system.inputs)
        self._built: dict[tuple[Kind, int, int], Built] = {}
        copied = set(plan.copies.values())
        #: The inputs whose copies are smaller if the batch shares them, each with its bit.
        self._sharable = {
            name: 1 << number
            for number, (name, table) in enumerate(plan.system.inputs.items())
            if name in copied and not any(table.positions) and number < 63
        }

    @cached_property
    def conserved(self) -> dict[str, tuple[float, float]]:
        """The inputs of which each derivation uses a n + b facts, with a and b, where a is above zero."""
        joins = [nest.join for nest in self.plan.incoming]
        found = {name: facts_per_position(joins, self.plan.system, name) for name in self.inputs}
        return {name: uses for name, uses in found.items() if uses and uses[0] > 0}

    def built_for(self, kind: Kind, batch: Batch, directions: Sequence[Arrays] = ()) -> Built:
        lanes, shared, copied = 1, 0, 0
        if len(batch.lengths) > FEW:
            for name, bit in self._sharable.items():
                if all(len(group[name]) == 1 for group in (batch.scores, batch.facts, *directions)):
                    shared += bit
                else:
                    copied += math.prod(batch.scores[name].shape[1:])
            lanes = 4 if copied > LARGE_COPIES else 8
        if (key := (kind, lanes, shared)) not in self._built:
            flags = *_FLAGS, f"-DMOST_LANES={lanes}", f"-DSHARED={shared}"
            fixed, own = runtime(), load_library(print_c(self.plan, kind), flags, vectors=True)
            self._built[key] = Built(fixed, own, own.loops_lanes())
        return self._built[key]


def _let_python_run() -> None:
    """A call is all that Python needs to notice Ctrl-C."""


class Kernel:
    """It works on the `chosen` instances, and leaves their `results`: a row of totals, of exponents and of statuses.

    With `structure` it fills that too: with the best structure, the marginals, or their derivative in `directions`.
    An input that has no array there gets no counts.
    """

    def __init__(
        self,
        code: Code,
        numbers: Numbers,
        batch: Batch,
        chosen: Array | None = None,
        *,
        structure: Arrays | None = None,
        directions: Sequence[Arrays] = (),
        unweighted: bool = False,
        poll: Callable[[], None] = _let_python_run,
        outside: bool = False,
    ) -> None:
        self.code, self._unweighted, self._poll = code, unweighted, poll
        # One build of sums over arrays serves both ways. On a grammar, most parses would never use its second half.
        kind = Kind(numbers, len(directions), outside or (numbers != "BEST" and not code.grounds))
        self._runtime, self.library, self._lanes = code.built_for(kind, batch, directions)
        self._count = len(batch.lengths) if chosen is None else int(chosen.sum())
        self.results = np.zeros((3, len(batch.lengths)))
        self._inputs = [
            group[name] for group in (batch.scores, batch.facts, *directions) for name in code.inputs
        ]
        self._arrays: list[Any] = [
            batch.lengths,
            self.results,
            chosen,
            *self._inputs,
            *self._listed(structure),
        ]

    def _listed(self, structure: Arrays | None) -> list[Array | None]:
        return [structure.get(name) for name in self.code.inputs] if structure else []

    @cached_property
    def host(self) -> Any:
        return new_host(self._poll)

    @cached_property
    def _batch(self) -> Handle:
        batch: Handle = self._runtime.batch_new(self._arrays, len(self._inputs), self._unweighted)
        return owned(batch, self._runtime.batch_free, self._arrays)

    def run(self, threads: int | None, room: float = SMALL) -> bool:
        """Whether every status is DONE. For a batch that needs less than this `room`, it is one native call."""
        if self._count <= self._lanes:
            threads, team = 1, None
        else:
            team = openmp_team(threads := min(threads or default_threads(), -(-self._count // self._lanes)))
        status = self.library.loops_run(self._arrays, self._unweighted, self._poll, threads, team, room)
        if status == c.TOO_MANY_ITEMS:
            return self.run(self._threads_that_fit(threads, for_forests=False), math.inf)
        if status == c.SUSPECT:
            return False
        require_done(status)
        return True

    def forests(self) -> Iterator[tuple[int, NativeForest]]:
        """Each instance's, which holds until the next is asked for."""
        if not self._count:
            return
        self.require_room()
        loops = self._new_loops()
        for place in range(self._count):
            group, lane = divmod(place, self._lanes)
            if not lane:
                require_done(self.library.loops_fill(loops, group))
            yield self._runtime.batch_instance(self._batch, place), self.forest(loops, lane)

    def credit_into(self, forest: NativeForest, structure: Arrays) -> None:
        """Say where one of its forests is to count facts. The caller holds the structure meanwhile."""
        self.library.loops_credit_into(forest.pointer, self._listed(structure))

    def fill(self, grounds: Any, weights: object, beam: Any = None) -> tuple[Handle, int]:
        """For one instance, with a `ground_t` for each of the code's grounds: its tables, and its status.

        `weights` owns the memory that those point to.
        """
        loops = self._new_loops(grounds, (weights, beam))
        if beam:
            self.library.loops_set_beam(loops, beam)
        return loops, self.library.loops_fill(loops, 0) or int(self.results[STATUSES, 0])

    def forest(self, loops: Handle, lane: int) -> NativeForest:
        return NativeForest(self._runtime, self.host, self.library.loops_forest(loops, lane), loops)

    def _new_loops(self, grounds: Any = None, weights: object = None) -> Handle:
        needs = self.host, self._batch, grounds
        loops: Handle = owned(self.library.loops_new(*needs), self.library.loops_free, *needs, weights)
        return loops

    def bytes_needed(self, limit: float, for_forests: bool = True) -> float:
        """By one thread, before any sparse cell has a signature. Counting stops soon after the limit."""
        return float(self.library.loops_bytes(self._batch, for_forests, limit))

    def require_room(self) -> None:
        self._threads_that_fit(1, for_forests=True)

    def _threads_that_fit(self, threads: int, for_forests: bool) -> int:
        if self.bytes_needed(SMALL, for_forests) < SMALL:
            return threads
        need = self.bytes_needed(room := free_memory(), for_forests)
        tables = f"the tables for instances of length {self._arrays[0].max()}"
        require_room(need, tables, "Use shorter instances or fewer labels.")
        return max(1, min(threads, int(room // need)))


def best_alone(library: Library, lengths: Array, scores: Arrays) -> tuple[Array, dict[str, Array]] | None:
    """The results and the structure that a `Kernel` of the kind BEST gives for one instance, or `None` if it fails.

    The scores are in the order of the code's inputs, and it is known that the work fits in memory.
    """
    results, structure, inputs = np.zeros((3, 1)), {}, scores.values()
    for name, array in scores.items():
        structure[name] = np.empty(array.shape, array.dtype)
    arrays = [lengths, results, None, *inputs, *inputs, *structure.values()]
    return (
        None if library.loops_run(arrays, False, _let_python_run, 1, None, math.inf) else (results, structure)
    )
