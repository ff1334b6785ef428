"""What gives ground rules their weights, and takes their expected counts: facts, and items that last."""

import math
from collections.abc import Iterator
from functools import cache, cached_property

import numpy as np

from deductive.basics.errors import CycleError
from deductive.compiler.declined import Declined
from deductive.runtime.chart import FactKey
from deductive.runtime.grounding.erased import Array, ErasedChart


class Factors:
    """`nodes` has a row for each ground rule, of its factors in the erased chart, or 0."""

    def __init__(self, erased: ErasedChart, nodes: Array) -> None:
        self.erased, self.nodes, self._key = erased, nodes, cache(erased.chart.key)

    @cached_property
    def has_items(self) -> bool:
        """Whether a lasting item stands above a bar. Its value is folded in, and its trees are lost."""
        return not self.erased.is_fact(self.nodes[self.nodes != 0]).all()

    def require_countable(self) -> None:
        if self.has_items:
            raise Declined("it multiplies by items with no position")

    def require_trees(self) -> None:
        if self.has_items:
            raise Declined("its trees have parts that do not depend on the sentence")

    def scores(self, semiring: str) -> Array:
        """In the shape of `nodes`, under "viterbi" or "inside"."""
        present = self.nodes != 0
        nodes = self.nodes[present]
        items, scores = ~self.erased.is_fact(nodes), self.erased.scores(nodes)
        if items.any():
            forest, values = self.erased.chart.forest((0, 0)), {}
            for node in np.unique(nodes[items]).tolist():
                values[node] = forest.evaluate(semiring, node)
                if values[node] is None:
                    raise Declined("a cycle in the grammar does not settle")
            scores[items] = [values[node] for node in nodes[items].tolist()]
        matrix = np.zeros(self.nodes.shape)
        matrix[present] = scores
        return matrix

    def fact_counts(self, by_rule: Array) -> Iterator[tuple[FactKey, float]]:
        """From how often each ground rule is applied to how often each fact is used."""
        rules, nodes, which = self._uses
        totals = np.bincount(which, by_rule[rules], len(nodes))
        nodes, totals = nodes[totals != 0], totals[totals != 0]
        if not self.has_items:
            return zip(map(self._key, nodes.tolist()), totals.tolist(), strict=True)
        counts = dict(zip(nodes.tolist(), totals.tolist(), strict=True))
        items = {node: counts.pop(node) for node in nodes[~self.erased.is_fact(nodes)].tolist()}
        for fact, count in self._below(items) if items else ():
            counts[fact] = counts.get(fact, 0.0) + count
        return zip(map(self._key, counts), counts.values(), strict=True)

    @cached_property
    def _uses(self) -> tuple[Array, Array, Array]:
        """The ground rule of each use of a factor, the factors, and which of those each use is of."""
        nodes, which = np.unique(self.nodes[self.nodes != 0], return_inverse=True)
        return self.nodes.nonzero()[0], nodes, which

    def _below(self, items: dict[int, float]) -> Iterator[tuple[int, float]]:
        """The facts in the derivations of lasting items, given how often each of those is used."""
        chart = self.erased.chart
        valued = chart.forest((0, 0))
        shares = {
            item: math.log(count) - (valued.evaluate("inside", item) or 0) for item, count in items.items()
        }
        forest, total = chart.forest((0, 0), shares), sum(items.values())
        counted = chart.tally(forest)
        if forest.evaluate("inside") is None or not forest.outside():
            raise CycleError("the expected counts on a cycle of the grammar do not settle")
        return ((fact, total * count) for fact, count in counted())
