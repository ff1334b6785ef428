"""Run the sweep a column at a time."""

import ctypes
import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from deductive.basics.errors import LimitError
from deductive.basics.terms import Fact, Value
from deductive.compiler.declined import Declined
from deductive.runtime.columns import Column, Columns, plain
from deductive.runtime.grounding.erased import Array
from deductive.runtime.native.declarations import c, elements
from deductive.runtime.native.library import memory_advice, owned, require_done
from deductive.runtime.questions import Input
from deductive.runtime.session import Session
from deductive.runtime.sweep.sweep import has_underflowed
from deductive.runtime.sweep.table import Table
from deductive.runtime.sweep.weights import Numbers, OutOfRange

#: Rows grow with the input, however empty they are. An input whose columns come to this many bytes, and keep
#: no more than this many items each, goes on in linear memory on the agenda.
SPARSE_BYTES, SPARSE_ITEMS = 1 << 27, 300
_LN2 = math.log(2)

#: For a relation, and whether its items are wide: their places among the table's goals, and their first columns.
_Goals = dict[tuple[str, bool], tuple[Array, list[Value]]]


def _goals(table: Table) -> _Goals:
    found: dict[tuple[str, bool], dict[int, Value]] = defaultdict(dict)
    for place, signature in enumerate(table.goals[:, 0].tolist()):
        item = table.grounding.chart.term(int(table.nodes[signature]))
        first = plain(item.arguments[0]) if item.arguments else None
        found[item.functor.rpartition(":")[0], signature < table.wides][place] = first
    return {key: (np.array(list(firsts)), list(firsts.values())) for key, firsts in found.items()}


class SweepColumn(Column):
    """`values` are those of the table's goals, times e to the `log_scale`.

    `bytes` and `items` are what it keeps, together with the columns before it.
    """

    schedule = "sweep"
    kept: Any
    values: Array
    log_scale: float
    bytes: int
    items: int
    goals: _Goals

    def _of(self, relation: str) -> tuple[Array, list[Value]]:
        places, firsts = self.goals.get((relation, self.position > 0), (slice(0), []))
        return self.values[places], firsts

    def log_total(self, relation: str) -> float:
        total = float(self._of(relation)[0].sum())
        return math.log(total) - self.log_scale if total else -math.inf

    def shares(self, relation: str, log_whole: float) -> dict[Value, float]:
        values, firsts = self._of(relation)
        holds = values > 0
        shares = np.exp(np.log(values[holds]) - (self.log_scale + log_whole))
        return dict(zip(compress(firsts, holds.tolist()), shares.tolist(), strict=True))


class SweepColumns(Columns[SweepColumn]):
    """Under `inside` or `boolean`."""

    def __init__(self, session: Session, semiring: str) -> None:
        super().__init__()
        numbers = Numbers(semiring, "INSIDE", True) if semiring == "inside" else Numbers(semiring, "BOOLEAN")
        self._session = session
        self._sweeper = session.tables.sweeper(numbers, "every" if session.search.max_items else "fewest")
        self._library, self._goals = self._sweeper.library, _goals(self._sweeper.table)
        needs = self._sweeper.host, self._sweeper.layout, self._sweeper.shelf
        self._pointer = owned(self._library.sweep_new(*needs), self._library.sweep_free, *needs)
        self._room = 0

    def extend(self, before: SweepColumn | None, words: Sequence[Fact]) -> SweepColumn:
        if (end := before.position + 1 if before else 0) >= self._room:
            self._cut(0)
            require_done(self._library.sweep_begin_steps(self._pointer, 2 * end + 63))
            self._room = 2 * end + 63
        return super().extend(before, words)

    def _cut(self, length: int) -> None:
        """The sweep goes back by itself, before it reads a column again."""
        del self._path[length:]

    def _restore(self, column: SweepColumn) -> None:
        require_done(self._library.sweep_restore(self._pointer, column.position, column.kept))

    def _fill(self, before: SweepColumn | None, words: Sequence[Fact]) -> SweepColumn:
        column, sweeper, library = SweepColumn(before, words), self._sweeper, self._library
        arcs = sweeper.arcs(Input(self._session.encode({"word": words}), column.position))
        values, size = np.empty(len(sweeper.table.goals) + 1), (ctypes.c_int64 * 2)()
        given = column.position, before and before.kept, arcs, len(arcs), c.TO_NEAREST, sweeper.limited
        status = library.sweep_step(self._pointer, *given, elements(values, ctypes.c_double))
        if status == c.TOO_MANY_ITEMS:
            raise LimitError(f"stopped at the limit of {sweeper.host.item_limit:,} items")
        if has_underflowed(status):
            raise OutOfRange
        column.kept = owned(library.sweep_keep(self._pointer, size), library.kept_free)
        column.values, column.log_scale, column.goals = values, _LN2 * float(values[-1]), self._goals
        column.bytes = size[0] + (before.bytes if before else 0)
        column.items = size[1] + (before.items if before else 0)
        if column.bytes > SPARSE_BYTES and column.items <= SPARSE_ITEMS * column.position:
            raise Declined("the input is long and has few items, so the agenda takes less memory")
        if column.bytes > (limit := sweeper.host.memory_limit):
            raise LimitError("stopped at the limit of memory", hint=memory_advice(limit))
        return column
