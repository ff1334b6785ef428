"""One plan's native code for one kind of number, at work on one batch."""

import ctypes
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, Literal, TypeAlias

import numpy as np

from deductive.compiler.loops.folding import is_copy
from deductive.compiler.loops.plan import LoopPlan
from deductive.compiler.loops.print_c import print_c
from deductive.compiler.loops.spelling import grounds_of
from deductive.runtime.loops.batch import Array, Arrays, Batch
from deductive.runtime.loops.memory import SMALL, free_memory, require_room
from deductive.runtime.loops.threads import openmp_team
from deductive.runtime.native.cache import load_library
from deductive.runtime.native.declarations import Handle, Library, c
from deductive.runtime.native.forest import NativeForest
from deductive.runtime.native.library import new_host, owned, require_done, runtime

#: runtime/c/numbers.h explains them.
Numbers: TypeAlias = Literal["BEST", "PLAIN", "WIDE"]

#: Up to this many instances are run one by one, since a group costs as much whether it is full or not.
FEW = 2
#: Where each instance has its own copies of more entries than this, the loops wait for memory. Groups of half the
#: size are then faster, and there are more of them for the threads.
LARGE_COPIES = 1 << 17
_FLAGS = ("-O2", "-pthread", "-fno-math-errno")


class Code:
    """A plan's C, and the libraries that have been built from it."""

    def __init__(self, plan: LoopPlan) -> None:
        self.plan, self.source, self.grounds = plan, print_c(plan), grounds_of(plan)
        self._libraries: dict[tuple[str, int, int, int], tuple[Library, Library]] = {}
        copied = {join.factors[0].source for join in plan.system.joins if is_copy(join.head.source)}
        #: The inputs whose copies are smaller if the batch shares them, each with its bit.
        self.sharable = {
            name: 1 << number
            for number, (name, table) in enumerate(plan.system.inputs.items())
            if name in copied and not any(table.positions) and number < 63
        }

    def libraries(self, numbers: Numbers, order: int, lanes: int, shared: int) -> tuple[Library, Library]:
        """The fixed runtime, and this plan's own."""
        if (key := (numbers, order, lanes, 0 if lanes == 1 else shared)) not in self._libraries:
            defines = (f"-D{numbers}", f"-DORDER={order}", f"-DSHARED={key[-1]}", f"-DMOST_LANES={lanes}")
            self._libraries[key] = runtime(), load_library(self.source, (*_FLAGS, *defines), vectors=True)
        return self._libraries[key]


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
    ) -> None:
        lengths, count = batch.lengths, len(batch.lengths)
        self.code, self.names = code, list(code.plan.system.inputs)
        given = batch.scores, *directions
        shared = sum(bit for name, bit in code.sharable.items() if all(len(one[name]) == 1 for one in given))
        own = sum(batch.scores[name][:1].size for name, bit in code.sharable.items() if not shared & bit)
        lanes = 1 if count <= FEW else 4 if own > LARGE_COPIES else 8
        self._runtime, self.library = code.libraries(numbers, len(directions), lanes, shared)
        self._order = (-lengths).argsort(kind="stable")
        if chosen is not None:
            self._order = self._order[chosen[self._order]]
        self.totals, self.exponents, self.statuses = (
            np.zeros(count),
            np.zeros(count),
            np.zeros(count, np.intc),
        )
        self.host, self._held = new_host(poll or _let_python_run), (batch, structure, directions)
        self._batch = c.batch_t(
            self.describe(batch.scores, batch.facts, *directions),
            None if structure is None else self.describe(structure),
            *(_pointer(one, ctypes.c_int64) for one in (lengths, self._order)),
            *(_pointer(one, ctypes.c_double) for one in (self.totals, self.exponents)),
            _pointer(self.statuses, ctypes.c_int),
            len(self._order),
            unweighted,
        )

    def describe(self, *groups: Arrays) -> Any:
        distinct = {id(group): group for group in groups}
        members = {key: [_members(group[name]) for name in self.names] for key, group in distinct.items()}
        arrays = [one for group in groups for one in members[id(group)]]
        return _array_type(c.array_t, len(arrays))(*arrays)

    def run(self, threads: int) -> "Kernel":
        if len(self._order):
            groups = -(-len(self._order) // self.library.loops_lanes())
            threads = self._threads_that_fit(min(threads, groups))
            require_done(self.library.loops_run(self.host, self._batch, threads, openmp_team(threads)))
        return self

    def forests(self) -> Iterator[tuple[int, NativeForest]]:
        """Each instance's, which holds until the next is asked for."""
        if not len(self._order):
            return
        self.require_room()
        loops, lanes = self._new_loops(), self.library.loops_lanes()
        for place, instance in enumerate(self._order.tolist()):
            if place % lanes == 0:
                require_done(self.library.loops_fill(loops, place // lanes))
            yield instance, self.forest(loops, place % lanes)

    def fill(self, grounds: Any, weights: object) -> tuple[Handle, int]:
        """For one instance, with a `ground_t` for each of the code's grounds: its tables, and its status.

        `weights` owns the memory that those point to.
        """
        self._batch.grounds, self._weights = grounds, weights
        loops = self._new_loops()
        return loops, self.library.loops_fill(loops, 0) or int(self.statuses[0])

    def forest(self, loops: Handle, lane: int) -> NativeForest:
        return NativeForest(self._runtime, self.host, self.library.loops_forest(loops, lane), loops)

    def _new_loops(self) -> Handle:
        loops: Handle = owned(self.library.loops_new(self.host, self._batch), self.library.loops_free, self)
        return loops

    def bytes_needed(self, limit: float) -> float:
        """By one thread, before any sparse cell has a signature. Counting stops soon after the limit."""
        return float(self.library.loops_bytes(self._batch, limit))

    def require_room(self) -> None:
        self._threads_that_fit(1)

    def _threads_that_fit(self, threads: int) -> int:
        if self.bytes_needed(SMALL) < SMALL:
            return threads
        need = self.bytes_needed(room := free_memory())
        tables = f"the tables for instances of length {self._held[0].lengths.max()}"
        require_room(need, tables, "Use shorter instances or fewer labels.")
        return max(1, min(threads, int(room // need)))


def _members(array: Array) -> tuple[Any, ...]:
    """Those of `array_t`."""
    shape, strides = array.shape, array.strides
    return array.ctypes.data, array.itemsize == 4, strides[0] * (shape[0] > 1), shape[1:], strides[1:]


def _pointer(array: Array, kind: Any) -> Any:
    return _array_type(kind, 0).from_buffer(array)


@cache
def _array_type(kind: Any, size: int) -> Any:
    """ctypes would make it again after each collection of garbage."""
    return kind * size


def _let_python_run() -> None:
    """A call is all that Python needs to notice Ctrl-C."""
