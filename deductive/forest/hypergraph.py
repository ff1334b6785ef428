"""A chart as a forest of scored edges, in the order that breaks ties."""

import math
from bisect import bisect
from collections.abc import Callable, Iterator
from itertools import accumulate, islice
from typing import TYPE_CHECKING, Protocol

from deductive.runtime.chart import Chart, Inference, Node
from deductive.runtime.pool import FIRST_CELL, FIRST_OBJECT
from deductive.runtime.records import LEAF_RULE, PASS_RULE, ROOT, Choice, Edge, Records

if TYPE_CHECKING:
    from deductive.forest.ranking import Ranking


class Forest(Protocol):
    """A `Hypergraph`, or its native counterpart."""

    def choices(self, node: Node) -> list[Edge]:
        """The node's edges, each scored with the values of its tails."""

    def chooser(self, node: Node) -> Callable[[float], Edge]:
        """Given inside values, from a number below one to the edge at that quantile, scored by its share."""

    def derivations(self) -> Iterator[tuple[float, Records]]:
        """Given Viterbi values, the root's derivations from the best down, with their scores."""


class Hypergraph:
    """`value` gives the log value of a node, and `weigh` the score of a fact's weight."""

    def __init__(
        self,
        chart: Chart,
        settled: tuple[int, int],
        value: Callable[[Node], float],
        weigh: Callable[[float], float],
    ) -> None:
        self.chart, self.value, self._settled, self._weigh = chart, value, settled, weigh
        self._word = chart.plan.number("word") if "word" in chart.plan.program.relations else -1

    def edges(self, node: Node) -> list[Edge]:
        chart = self.chart
        if node == ROOT:
            return [Edge(0.0, PASS_RULE, 0, (goal,)) for goal in chart.goals]
        if (weight := chart.weight(node)) is not None:
            word, start, *_ = chart.row(node)[1]
            return [Edge(self._weigh(weight), LEAF_RULE - max(start, 0), word, ())]
        edges: list[Edge] = []
        for rule, label, antecedents in self.ordered(node):
            own, tails = 0.0, []
            for antecedent in antecedents:
                weight = chart.weight(antecedent)
                if weight is None or chart.row(antecedent)[0] == self._word:
                    tails.append(antecedent)
                else:
                    own += self._weigh(weight)
            edges.append(Edge(own, rule, label, tuple(tails), len(edges)))
        return edges

    def ordered(self, node: Node) -> list[Inference]:
        """An item's inferences, in the order of its `edges`."""
        inferences = list(self.chart.inferences(node))
        return sorted(inferences, key=self._tie_key) if len(inferences) > 1 else inferences

    def _tie_key(self, inference: Inference) -> tuple[int, list[int], list[int]]:
        """By rule, the antecedents' symbols, and their numbers. Codes that depend on earlier sentences do not count."""
        objects, cells = self._settled
        codes = [code for antecedent in inference.antecedents for code in self.chart.row(antecedent)[1]]
        symbols = [
            code if FIRST_OBJECT <= code < objects or FIRST_CELL <= code < cells else 0 for code in codes
        ]
        return inference.rule, symbols, [code if code < FIRST_OBJECT else 0 for code in codes]

    def choices(self, node: Node) -> list[Edge]:
        return [
            edge._replace(score=edge.score + sum(map(self.value, edge.tails))) for edge in self.edges(node)
        ]

    def chooser(self, node: Node) -> Callable[[float], Edge]:
        edges = self.choices(node)
        top = max(edge.score for edge in edges)
        sums = list(accumulate(math.exp(edge.score - top) for edge in edges))
        shares = [edge._replace(score=edge.score - top - math.log(sums[-1])) for edge in edges]
        return lambda quantile: shares[bisect(sums, quantile * sums[-1], hi=len(sums) - 1)]

    def best(self) -> list[Choice]:
        """The best derivation, children first. An edge's origin is its place among the node's."""
        chosen: list[Choice] = []
        pending = list(islice(self._ranking(), 1))
        while pending:
            top = pending[-1]
            if unwritten := next((child for child in top.children if child.written < 0), None):
                pending.append(unwritten)
                continue
            pending.pop().written = len(chosen)
            chosen.append(
                Choice(top.node, top.edge.rule, top.ordinal, [child.written for child in top.children])
            )
        return chosen

    def derivations(self) -> Iterator[tuple[float, Records]]:
        return self._ranking().records()

    def _ranking(self) -> "Ranking":
        from deductive.forest.ranking import Ranking

        return Ranking(self.edges, self.value)
