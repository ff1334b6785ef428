"""Outside values, as the derivative of the goal's inside value by each node's. They hold for any spec."""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any

from deductive.forest.extents import Extent, union
from deductive.forest.values import Component, Values, is_cyclic, useful_components
from deductive.runtime.chart import Node
from deductive.runtime.records import Use
from deductive.semirings import Counting
from deductive.semirings.cycles import solve
from deductive.semirings.standard import WIDE


class Outside:
    """`of` has the outside value of each node below the goal, in the semiring of the inside values.

    Expected counts need `Inside`, and a total that is finite and above zero.
    """

    def __init__(self, inside: Values[Any]) -> None:
        self._inside, self._chart, semiring = inside, inside.chart, inside.semiring
        self._components = list(useful_components(self._chart))
        self.of: dict[Node, Any] = {
            node: semiring.zero for component in self._components for node in component
        }
        self.of.update(dict.fromkeys(self._chart.goals, semiring.one))
        for component in reversed(self._components):
            if is_cyclic(component):
                system: dict[Node, list[tuple[Any, Sequence[Node]]]]
                system = {node: [(self.of[node], [])] for node in component}
                for node, antecedent, slope in self._slopes(component):
                    if antecedent in component:
                        system[antecedent].append((slope, [node]))
                self.of.update(
                    dict.fromkeys(system, math.inf) if type(semiring) is Counting else solve(system, semiring)
                )
            for node, antecedent, slope in self._slopes(component):
                if antecedent not in component:
                    self.of[antecedent] = semiring.plus(
                        self.of[antecedent], semiring.times(slope, self.of[node])
                    )

    def _product(self, nodes: Sequence[Node]) -> Any:
        semiring = self._inside.semiring
        return reduce(semiring.times, (self._inside.of[node] for node in nodes), semiring.one)

    def _slopes(self, component: Component) -> Iterator[tuple[Node, Node, Any]]:
        for node, inferences in component.items():
            for _, _, antecedents in inferences:
                for place, antecedent in enumerate(antecedents):
                    yield node, antecedent, self._product(antecedents[:place] + antecedents[place + 1 :])

    def _expected(self, node: Node, parts: Sequence[Node]) -> float:
        return float(WIDE.divide(WIDE.multiply(self.of[node], self._product(parts)), self._inside.total))

    def fact_counts(self) -> Iterator[tuple[Node, float]]:
        """How often each fact is used."""
        return (
            (node, self._expected(node, [node]))
            for node in self._inside.of
            if self._chart.weight(node) is not None
        )

    def uses(self) -> Iterator[Use]:
        extents = self._extents()
        for component in self._components:
            for node, inferences in component.items():
                for rule, label, antecedents in inferences:
                    yield Use(node, rule, label, self._expected(node, antecedents), extents.get(node, ()))

    def _extents(self) -> dict[Node, Extent]:
        """The words that each item covers, whatever its columns mean."""
        chart, extents = self._chart, dict[Node, Extent]()
        for component in self._components:
            changed = True
            while changed:
                changed = False
                for node, inferences in component.items():
                    relation, fields = chart.row(node)
                    if chart.plan.tables[relation].relation.name == "word":
                        extent: Extent = fields[1], fields[2]
                    else:
                        extent = union(extents.get(a, ()) for each in inferences for a in each.antecedents)
                    if extent != extents.get(node, ()):
                        extents[node], changed = extent, len(component) > 1
        return extents
