"""Columns on the agenda, with their values. To later columns an item is a fact, whose weight is its value."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from deductive.basics.collector import collector_paused
from deductive.basics.terms import UNWEIGHTED, Fact, Value
from deductive.forest.values import Values
from deductive.runtime.columns import Column, Columns, plain
from deductive.runtime.python.backend import PythonBackend
from deductive.runtime.python.word_by_word import ColumnChart, Filed
from deductive.runtime.session import Session
from deductive.semirings import Inside
from deductive.semirings.standard import exponential, log_sum


class _Carried(Inside):
    def weight(self, weight: float | Decimal) -> Decimal:
        return weight if isinstance(weight, Decimal) else super().weight(weight)


class AgendaColumn(Column):
    """`logs` has, for each relation, the first column and the log value of each goal item that weighs anything."""

    schedule = "agenda"
    filed: Filed
    logs: dict[str, list[tuple[Value, float]]]

    def log_total(self, relation: str) -> float:
        return log_sum([log for _, log in self.logs[relation]])

    def shares(self, relation: str, log_whole: float) -> dict[Value, float]:
        return {first: exponential(log - log_whole) for first, log in self.logs[relation]}


class AgendaColumns(Columns[AgendaColumn]):
    """Under `inside` or `boolean`, for a session on the Python back end whose words are items."""

    def __init__(self, session: Session, semiring: str) -> None:
        super().__init__()
        backend = session.backend()
        assert isinstance(backend, PythonBackend)
        self._session, self._chart = session, ColumnChart(backend)
        self._semiring = _Carried() if semiring == "inside" else None

    def _cut(self, length: int) -> None:
        if not length:
            self._path.clear()
            self._chart.forget(None)
        while len(self._path) > length:
            self._chart.forget(self._path.pop().filed)

    def _restore(self, column: AgendaColumn) -> None:
        self._chart.restore(column.filed)

    def _fill(self, before: AgendaColumn | None, words: Sequence[Fact]) -> AgendaColumn:
        column, chart = AgendaColumn(before, words), self._chart
        facts = {"word": words, "position": [((column.position,), UNWEIGHTED)]}
        used = {name: rows for name, rows in facts.items() if name in self._session.program.relations}
        with collector_paused():
            column.filed = chart.fill(column.position, self._session.encode(used))
            if chart.stopped:
                raise chart.stopped
            self._carry_values()
        column.logs = defaultdict(list)
        goals: Any = chart.goals
        for goal in goals:
            if goal.weight:
                item, log = chart.term(goal), self._semiring.log(goal.weight) if self._semiring else 0.0
                column.logs[item.functor].append((plain(item.arguments[0]), log))
        return column

    def _carry_values(self) -> None:
        items = self._chart.items
        values: dict[Any, Any] = dict.fromkeys(items, UNWEIGHTED)
        if self._semiring:
            values = Values(self._chart, self._semiring, self._session.clock.poll, items).of
        for entry, value in values.items():
            entry.weight = value
            entry.inferences.clear()
