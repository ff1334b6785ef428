"""What gives ground rules their weights, and takes their expected counts: facts, and items that last."""

import math
from array import array
from collections.abc import Iterator
from ctypes import c_double, c_int
from functools import cache, cached_property
from typing import Any

import numpy as np

from deductive.basics.errors import CycleError
from deductive.compiler.declined import Declined
from deductive.language.syntax import SUMMED
from deductive.runtime.chart import FactKey
from deductive.runtime.grounding.erased import Array, ErasedChart
from deductive.runtime.native.declarations import c, elements
from deductive.runtime.native.forest import NativeForest


class Factors:
    """`nodes` has a row for each ground rule, of its factors in the erased chart, or 0."""

    def __init__(self, erased: ErasedChart, nodes: Array) -> None:
        self.erased, self.nodes, self._key = erased, nodes, cache(erased.chart.key)
        self._valued: dict[str, tuple[NativeForest, Array]] = {}
        self._lasting: dict[str, Any] = {}

    @cached_property
    def _items(self) -> Array:
        """`nodes` with 0 for each fact."""
        items = self.nodes.copy()
        items[items != 0] *= ~self.erased.is_fact(items[items != 0])
        return items

    @cached_property
    def has_items(self) -> bool:
        """Whether a lasting item stands above a bar. Its value is folded into the ground rule's weight."""
        return bool(self._items.any())

    def scores(self, semiring: str) -> Array:
        """In the shape of `nodes`. Under "counting" they are counts, and no logs."""
        return self._values(semiring)[1]

    def _values(self, semiring: str) -> tuple[NativeForest, Array]:
        if semiring not in self._valued:
            forest, matrix = (
                self.erased.chart.forest((0, 0)),
                np.full(self.nodes.shape, float(semiring == "counting")),
            )
            if semiring != "counting":
                matrix[self.nodes != 0] = self.erased.scores(self.nodes[self.nodes != 0])
            items, which = np.unique(self._items[self._items != 0], return_inverse=True)
            if len(items):
                if (values := forest.evaluate_each(semiring, array("q", items.tolist()))) is None:
                    raise Declined("a cycle in the grammar does not settle")
                matrix[self._items != 0] = np.asarray(values)[which]
            self._valued[semiring] = forest, matrix
        return self._valued[semiring]

    def attached(self, forest: NativeForest, semiring: str) -> NativeForest:
        """The forest of a chart that these rules filled, now with the derivations of the lasting items below it."""
        if self.has_items:
            if semiring not in self._lasting:
                grammar, scores = self._values(semiring if semiring in ("viterbi", "inside") else "counting")
                arrays = (
                    elements(self._items.reshape(-1), c_int),
                    elements(np.where(self._items, 0, scores).sum(axis=1), c_double),
                )
                self._lasting[semiring] = c.lasting_t(grammar.pointer, *arrays, self.nodes.shape[1])
            forest.attach(self._lasting[semiring], self)
        return forest

    @cached_property
    def multiples(self) -> Array:
        """How many of the spec's inferences each ground rule stands for, now that sums are folded out of it."""
        chart, found = self.erased.chart, np.ones(self.nodes.shape, np.int64)
        items, which = np.unique(self._items[self._items != 0], return_inverse=True)
        terms = [
            len(chart.inferences(item)) if SUMMED in chart.term(item).functor else 1
            for item in items.tolist()
        ]
        found[self._items != 0] = np.array(terms, np.int64)[which]
        return np.asarray(found.prod(axis=1))

    def mean_score(self, by_rule: Array) -> float:
        """From how often each ground rule is applied, the expected sum of the scores of the facts that they use."""
        facts, counts = self._counted(by_rule)
        return float(counts @ self.erased.scores(facts))

    def fact_counts(self, by_rule: Array) -> Iterator[tuple[FactKey, float]]:
        """From how often each ground rule is applied to how often each fact is used."""
        facts, counts = self._counted(by_rule)
        return zip(map(self._key, facts.tolist()), counts.tolist(), strict=True)

    def _counted(self, by_rule: Array) -> tuple[Array, Array]:
        rules, nodes, which = self._uses
        totals = np.bincount(which, by_rule[rules], len(nodes))
        nodes, totals = nodes[totals != 0], totals[totals != 0]
        if not self.has_items:
            return nodes, totals
        counts = dict(zip(nodes.tolist(), totals.tolist(), strict=True))
        items = {node: counts.pop(node) for node in nodes[~self.erased.is_fact(nodes)].tolist()}
        for fact, count in self._below(items) if items else ():
            counts[fact] = counts.get(fact, 0.0) + count
        return np.array(list(counts), int), np.array(list(counts.values()))

    @cached_property
    def _uses(self) -> tuple[Array, Array, Array]:
        """The ground rule of each use of a factor, the factors, and which of those each use is of."""
        nodes, which = np.unique(self.nodes[self.nodes != 0], return_inverse=True)
        return self.nodes.nonzero()[0], nodes, which

    def _below(self, items: dict[int, float]) -> Iterator[tuple[int, float]]:
        """The facts in the derivations of lasting items, given how often each of those is used."""
        chart = self.erased.chart
        valued = self._values("inside")[0]
        shares = {
            item: math.log(count) - (valued.evaluate("inside", item) or 0) for item, count in items.items()
        }
        forest, total = chart.forest((0, 0), shares), sum(items.values())
        counted = chart.tally(forest)
        if forest.evaluate("inside") is None or not forest.outside():
            raise CycleError("the expected counts on a cycle of the grammar do not settle")
        return ((fact, total * count) for fact, count in counted())
