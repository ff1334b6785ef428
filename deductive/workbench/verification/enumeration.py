"""Every derivation of a chart, numbered. A sum over each one's facts is an array with an entry for each number."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from deductive.basics.graphs import components
from deductive.basics.terms import Term
from deductive.language.syntax import Along, Column
from deductive.runtime.chart import Chart, Node


def is_place(column: Column) -> bool:
    """Whether it counts along the first sequence or along another."""
    return column.type == "position" or isinstance(column, Along)


class Use(NamedTuple):
    """A fact in a derivation. `place` has the positions of the consequent and, on a cycle, how far round it is."""

    relation: str
    columns: tuple[Any, ...]
    place: tuple[int, ...]


class _Visit(NamedTuple):
    """An item, with the number of steps that may still be taken within its cycle."""

    node: Node
    steps: int


class _Edge(NamedTuple):
    rule: str
    uses: list[Use]
    tails: list[_Visit]


class Enumeration:
    """A cycle is followed far enough to reach any of its items and go round once."""

    def __init__(self, chart: Chart) -> None:
        self._chart, self._cycles = chart, dict[Node, list[Node]]()
        for members in components(chart.goals, self._items_below):
            self._cycles |= dict.fromkeys(members, members)
        self.is_cyclic = any(
            self._cycles[below] is cycle
            for node, cycle in self._cycles.items()
            for below in self._items_below(node)
        )
        self._goals = [self._enter(goal) for goal in chart.goals]
        self._edges: dict[_Visit, list[_Edge]] = {}
        #: Each visit comes after its tails.
        self._counts: dict[_Visit, int] = {}
        for (visit,) in components(self._goals, self._expand):
            self._counts[visit] = sum(map(self._count, self._edges[visit]))
        self.count = sum(self._counts[goal] for goal in self._goals)
        #: The entries that `sums` has to hold.
        self.size = sum(self._counts.values())

    @property
    def rules(self) -> set[str]:
        """Those that some derivation uses."""
        return {edge.rule for edges in self._edges.values() for edge in edges}

    @property
    def uses(self) -> list[Use]:
        return [use for edges in self._edges.values() for edge in edges for use in edge.uses]

    def _items_below(self, node: Node) -> list[Node]:
        chart = self._chart
        return [
            below
            for one in chart.inferences(node)
            for below in one.antecedents
            if chart.weight(below) is None
        ]

    def _enter(self, node: Node) -> _Visit:
        return _Visit(node, 2 * len(self._cycles[node]) - 1)

    def _expand(self, visit: _Visit) -> list[_Visit]:
        chart, cycle, edges = self._chart, self._cycles[visit.node], []
        table, columns = chart.row(visit.node)
        declared = chart.plan.tables[table].relation.columns
        positions = tuple(value for value, column in zip(columns, declared, strict=False) if is_place(column))
        for rule, _, antecedents in chart.inferences(visit.node):
            tails = [
                _Visit(node, visit.steps - 1) if self._cycles[node] is cycle else self._enter(node)
                for node in antecedents
                if chart.weight(node) is None
            ]
            if all(tail.steps >= 0 for tail in tails):
                place = positions + (visit.steps,) * any(self._cycles[tail.node] is cycle for tail in tails)
                uses = [
                    Use(*chart.key(node), place) for node in antecedents if chart.weight(node) is not None
                ]
                edges.append(_Edge(chart.plan.program.rules[rule].name, uses, tails))
        self._edges[visit] = edges
        return [tail for edge in edges for tail in edge.tails]

    def _count(self, edge: _Edge) -> int:
        return math.prod(self._counts[tail] for tail in edge.tails)

    def sums(self, value: Callable[[Use], Any], dtype: Any) -> Any:
        found, none = dict[_Visit, Any](), np.zeros(0, dtype)
        for visit in self._counts:
            parts = [none]
            for edge in self._edges[visit]:
                parts.append(np.array([value(use) for use in edge.uses], dtype).sum(keepdims=True))
                for tail in edge.tails:
                    parts[-1] = np.add.outer(parts[-1], found[tail]).ravel()
            found[visit] = np.concatenate(parts)
        return np.concatenate([none, *(found[goal] for goal in self._goals)])

    def derivation(self, number: int) -> Iterator[tuple[int, Term, str | None]]:
        """From the goal item down: a depth, and an item with its rule or else a fact."""
        for goal in self._goals:
            if 0 <= number < self._counts[goal]:
                yield from self._unfold(goal, number, 0)
            number -= self._counts[goal]

    def _unfold(self, visit: _Visit, number: int, depth: int) -> Iterator[tuple[int, Term, str | None]]:
        for edge in self._edges[visit]:
            if 0 <= number < self._count(edge):
                yield depth, self._chart.term(visit.node), edge.rule
                yield from ((depth + 1, Term(use.relation, *use.columns), None) for use in edge.uses)
                numbers = np.unravel_index(number, [self._counts[tail] for tail in edge.tails])
                for tail, own in zip(edge.tails, numbers, strict=True):
                    yield from self._unfold(tail, int(own), depth + 1)
            number -= self._count(edge)
