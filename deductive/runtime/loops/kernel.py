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
from deductive.runtime.loops.batch import Array, Arrays, Batch
from deductive.runtime.loops.memory import SMALL, free_memory, require_room
from deductive.runtime.loops.threads import openmp_team
from deductive.runtime.native.cache import load_library
from deductive.runtime.native.declarations import Handle, Library
from deductive.runtime.native.forest import NativeForest
from deductive.runtime.native.library import new_host, owned, require_done, runtime

#: Up to this many instances are run one by one, since a group costs as much whether it is full or not.
FEW = 2
#: Where each instance has its own copies of more entries than this, the loops wait for memory. Groups of half the
#: size are then faster, and there are more of them for the threads.
LARGE_COPIES = 1 << 17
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

    def built_for(self, kind: Kind, batch: Batch, directions: Sequence[Arrays]) -> Built:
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


class Kernel:
    """It works on the `chosen` instances, and leaves a total, an exponent and a status for each.

    With `structure` it fills that too: with the best structure, the marginals, or their derivative in `directions`.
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
        poll: Callable[[], None] | None = None,
        outside: bool = False,
    ) -> None:
        self.code, self._lengths, count = code, batch.lengths, len(batch.lengths)
        # One build of sums over arrays serves both ways. On a grammar, most parses would never use its second half.
        kind = Kind(numbers, len(directions), outside or (numbers != "BEST" and not code.grounds))
        self._runtime, self.library, self._lanes = code.built_for(kind, batch, directions)
        self.totals, self.exponents, self.statuses = (
            np.zeros(count),
            np.zeros(count),
            np.zeros(count, np.intc),
        )
        self.host, self._chosen = new_host(poll or _let_python_run), count
        columns = [batch.lengths, self.totals, self.exponents, self.statuses]
        if chosen is not None:
            self._chosen = int(chosen.sum())
            columns.append(chosen)
        inputs = [group[name] for group in (batch.scores, batch.facts, *directions) for name in code.inputs]
        arrays = inputs, None if structure is None else self._listed(structure), columns
        self._batch = owned(
            self._runtime.batch_new(*arrays, count, unweighted), self._runtime.batch_free, arrays
        )

    def _listed(self, arrays: Arrays) -> list[Array]:
        return [arrays[name] for name in self.code.inputs]

    def run(self, threads: int) -> "Kernel":
        if self._chosen:
            threads = self._threads_that_fit(min(threads, -(-self._chosen // self._lanes)), for_forests=False)
            require_done(self.library.loops_run(self.host, self._batch, threads, openmp_team(threads)))
        return self

    @property
    def has_failures(self) -> bool:
        """After `run`: whether some instance's status is other than DONE."""
        return bool(self.host.number)

    def forests(self) -> Iterator[tuple[int, NativeForest]]:
        """Each instance's, which holds until the next is asked for."""
        if not self._chosen:
            return
        self.require_room()
        loops = self._new_loops()
        for place in range(self._chosen):
            group, lane = divmod(place, self._lanes)
            if not lane:
                require_done(self.library.loops_fill(loops, group))
            yield self._runtime.batch_instance(self._batch, place), self.forest(loops, lane)

    def credit_into(self, forest: NativeForest, structure: Arrays) -> None:
        """Say where one of its forests is to count facts. The caller holds the structure meanwhile."""
        self.library.loops_credit_into(forest.pointer, self._listed(structure))

    def fill(self, grounds: Any, weights: object) -> tuple[Handle, int]:
        """For one instance, with a `ground_t` for each of the code's grounds: its tables, and its status.

        `weights` owns the memory that those point to.
        """
        loops = self._new_loops(grounds, weights)
        return loops, self.library.loops_fill(loops, 0) or int(self.statuses[0])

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
        tables = f"the tables for instances of length {self._lengths.max()}"
        require_room(need, tables, "Use shorter instances or fewer labels.")
        return max(1, min(threads, int(room // need)))


def _let_python_run() -> None:
    """A call is all that Python needs to notice Ctrl-C."""
