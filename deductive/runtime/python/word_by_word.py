"""The agenda, a column at a time."""

from collections.abc import Mapping
from itertools import islice
from typing import Any, TypeAlias

from deductive.runtime.python.backend import PythonBackend
from deductive.runtime.python.chart import PythonChart
from deductive.runtime.questions import Rows

#: What a column has added to each index in which later columns can find its items.
Filed: TypeAlias = list[dict[Any, Any]]


class ColumnChart(PythonChart):
    """Its items are those of the latest column alone.

    In a left-to-right spec, a rule looks for an earlier item by the position where that ends. So an index with
    that position in its key has keys of its own for each column, and any other can be emptied between columns.
    """

    def __init__(self, backend: PythonBackend) -> None:
        super().__init__(backend, backend.procedures, backend.base, backend.max_items)
        self._procedures = self._openings, self._reactions
        self._ends = [max(table.relation.positions, default=0) for table in self.plan.tables]
        self._by_end: Filed = []
        self._passing: Filed = []
        for index, filed in zip(self.plan.indexes, self.indexes, strict=True):
            if not self.plan.tables[index.relation].lasting:
                is_by_end = (self._ends[index.relation], ()) in index.paths
                (self._by_end if is_by_end else self._passing).append(filed)

    def fill(self, end: int, facts: Mapping[str, Rows]) -> Filed:
        """Derive the items that end here. At a limit, `stopped` is set."""
        for table in (*self._entries, *self._passing):
            table.clear()
        self._goals, self._marks, self._waiting = {}, set(), []
        self._items, self._popped, self._inference_count, self.stopped = [], [], 0, None
        self._end, self.stratum, (self._openings, self._reactions) = end, 0, self._procedures
        sizes = list(map(len, self._by_end))
        for relation, rows in facts.items():
            self.add_facts(self.plan.number(relation), rows)
        self.run(first=False)
        return [
            dict(islice(reversed(index.items()), len(index) - size))
            for index, size in zip(self._by_end, sizes, strict=True)
        ]

    def conclude(self, relation: int, fields: tuple[int, ...], inference: tuple[Any, ...]) -> None:
        """The axioms run for each column, and one that names position 0 has fired before."""
        if fields[self._ends[relation]] == self._end:
            super().conclude(relation, fields, inference)

    def restore(self, filed: Filed) -> None:
        for index, added in zip(self._by_end, filed, strict=True):
            index.update(added)

    def forget(self, filed: Filed | None) -> None:
        """One column's items or, given `None`, all."""
        for number, index in enumerate(self._by_end):
            for key in list(index) if filed is None else filed[number]:
                del index[key]
