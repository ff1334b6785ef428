"""A chart in native memory, read from Python. The layout is that of chart.h."""

import ctypes
import math
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from ctypes import c_double, c_int, c_int64
from itertools import chain
from operator import itemgetter
from typing import Any

from deductive.compiler.agenda.plan import Plan
from deductive.runtime.chart import Chart, Inference
from deductive.runtime.native.declarations import Handle, c, elements
from deductive.runtime.native.forest import NativeForest
from deductive.runtime.native.library import owned, require_done
from deductive.runtime.native.pool import NativePool
from deductive.runtime.questions import Rows, ScoredRows
from deductive.semirings.standard import score

#: Where, in words, a fact's number and its score lie in its payload.
MARK_OFFSET, SCORE_OFFSET = c.node_t.mark.offset // 4, c.node_t.score.offset // 4


def tag_number(tag: Any) -> Any:
    return tag >> 12


def tag_width(tag: Any) -> Any:
    return tag & 0xFFF


class Ended(Exception):
    """Rules that ran in a call back from the agenda have ended the deduction, with this status."""


class NativeChart(Chart):
    """A sentence's chart builds on the grammar's, which is its `base`. `weights` has each fact's, by its number."""

    pool: NativePool

    def __init__(
        self,
        plan: Plan,
        pool: NativePool,
        scoring: Callable[[float], float],
        host: Any,
        rules: Handle,
        constants: Any,
        base: "NativeChart | None",
    ) -> None:
        super().__init__(plan, pool, scoring)
        self.host, self.base = host, base
        self.weights: list[float] = []
        needs = host, rules, constants, pool.pointer, base.pointer if base else None
        self.pointer: Handle = owned(pool.runtime.chart_new(*needs), pool.runtime.chart_free, *needs)
        self._view = c.view_t()

    def add_facts(self, relation: int, rows: Rows) -> None:
        if not rows:
            return
        declared = self.plan.tables[relation].relation
        codes, weights, scores = rows.packed() if isinstance(rows, ScoredRows) else self._packed(rows)
        # A hook's answers come here a few at a time, and `elements` would take most of that.
        # A first member stands for its array, so a fact with no columns needs one to spare.
        arrays = c_int.from_buffer(codes or array("i", [0])), c_double.from_buffer(scores)
        shape = len(declared.columns), declared.name == "word", len(rows)
        self.weights += weights
        require_done(self.pool.runtime.chart_add_facts(self.pointer, relation, *shape, *arrays))

    def _packed(self, rows: Rows) -> "tuple[array[int], list[float], array[float]]":
        codes, weights = (
            array("i", list(chain.from_iterable(map(itemgetter(0), rows)))),
            list(map(itemgetter(1), rows)),
        )
        are_plain = (
            len(rows) > 20
            and self.scoring is score
            and set(map(type, weights)) == {float}
            and min(weights) > 0
        )
        return codes, weights, array("d", map(math.log if are_plain else self.scoring, weights))

    def forest(self, settled: tuple[int, int], roots: Mapping[int, float] | None = None) -> NativeForest:
        """`roots` are nodes to take for the goal items, each with a score of its own."""
        runtime = self.pool.runtime
        forest = NativeForest(runtime, self.host, runtime.chart_forest(self.pointer, *settled), self.pointer)
        if roots:
            given = elements(array("i", roots), c_int), elements(array("d", roots.values()), c_double)
            require_done(runtime.chart_root_at(forest.pointer, len(roots), *given))
        return forest

    def tally(self, forest: NativeForest) -> Callable[[], Iterator[tuple[int, float]]]:
        """From now on the forest credits facts here. The result lists those that have a count."""
        charts = self, self.base or self
        counts = [array("d", bytes(8 * len(chart.weights))) for chart in charts]
        pointers = [elements(some, c_double) for some in counts]
        self.pool.runtime.chart_count_into(forest.pointer, *pointers)
        forest.pointer.held += tuple(pointers)

        def counted() -> Iterator[tuple[int, float]]:
            for chart, some in zip(charts, counts, strict=True):
                facts = self._array(chart.view().facts, chart.view().fact_count)
                yield from ((fact, count) for fact, count in zip(facts, some, strict=False) if count)

        return counted

    def view(self) -> Any:
        """Its pointers hold until the chart next grows, as the grammar's does with each answer of a hook."""
        self.pool.runtime.chart_view(self.pointer, self._view)
        return self._view

    def _home(self, node: Any) -> "NativeChart":
        return self.base if node & 1 and self.base else self

    def _locate(self, node: Any) -> tuple[Any, int, int]:
        """The store of a node, and where its record and its payload are."""
        view = self._home(node).view()
        record = node >> 1
        return view, record, record + 1 + tag_width(view.words[record])

    @property
    def items(self) -> Sequence[int]:
        return self._array(self.view().items, self._view.item_count)

    @property
    def popped(self) -> Sequence[int]:
        return self._array(self.view().popped, self._view.popped_count)

    @property
    def goals(self) -> Sequence[int]:
        return self._array(self.view().goals, self._view.goal_count)

    @staticmethod
    def _array(pointer: Any, count: int) -> Sequence[int]:
        return memoryview(ctypes.string_at(pointer, 4 * count) if count else b"").cast("i")

    @property
    def inference_count(self) -> int:
        return int(self.view().inferences)

    def inferences(self, node: Any) -> Sequence[Inference]:
        view, _, payload = self._locate(node)
        found, edge = [], view.words[payload]
        while edge > 0:
            found.append(_inference(view, edge))
            edge = view.edges[edge]
        return found[::-1]

    def first_inference(self, node: Any) -> Inference:
        view, _, payload = self._locate(node)
        edges, edge = view.edges, view.words[payload]
        while (earlier := edges[edge]) > 0:
            edge = earlier
        return _inference(view, edge)

    def inference(self, node: Any, origin: int) -> Inference:
        """That which an edge of the forest stands for."""
        return _inference(self._home(node).view(), origin)

    @property
    def item_count(self) -> int:
        return int(self.view().item_count)

    @property
    def was_misled(self) -> bool:
        return bool(self.view().was_misled)

    def estimates(self, nodes: Any) -> Sequence[float]:
        scores = array("d", bytes(8 * len(nodes)))
        arrays = elements(array("q", nodes), c_int64), elements(scores, c_double)
        self._require_done(self.pool.runtime.chart_estimates(self.pointer, len(nodes), *arrays))
        return scores

    def release(self, relation: int, nodes: Any) -> None:
        given = elements(array("q", nodes), c_int64)
        self._require_done(self.pool.runtime.chart_release(self.pointer, relation, len(nodes), given))

    @staticmethod
    def _require_done(status: int) -> None:
        if status != c.DONE:
            raise Ended(status)

    def select(self, relation: int, goals: bool = False, since: int = 0) -> "array[int]":
        nodes = array("q", bytes(8 * ((self.view().goal_count if goals else self.item_count) - since)))
        return nodes[
            : self.pool.runtime.chart_select(self.pointer, relation, goals, since, elements(nodes, c_int64))
        ]

    def column(self, nodes: Any, column: int) -> Sequence[int]:
        codes = array("i", bytes(4 * len(nodes)))
        arrays = elements(nodes, c_int64), elements(codes, c_int)
        self.pool.runtime.chart_column(self.pointer, column, len(nodes), *arrays)
        return codes

    def best_scores(self, nodes: "array[int]") -> Sequence[float]:
        """For a chart that kept only the best inferences."""
        scores = array("d", bytes(8 * len(nodes)))
        arrays = elements(nodes, c_int64), elements(scores, c_double)
        self.pool.runtime.chart_scores(self.pointer, len(nodes), *arrays)
        return scores

    def inference_table(self) -> Any:
        import numpy as np

        # The nodes of the grammar's chart are odd, so none is taken for an item, and nor is the padding.
        rows = np.ones((self.inference_count, 3 + self._most_antecedents), np.int32)
        self.pool.runtime.chart_export(self.pointer, rows.shape[1], elements(rows, c_int))
        places = np.full(2 * self.view().word_count + 2, -1, np.int32)
        places[np.asarray(self.items)] = np.arange(len(self.items))
        rows[:, 2], rows[:, 1] = rows[:, 1], rows[:, 0]
        for column in (1, *range(3, rows.shape[1])):
            rows[:, column] = places.take(rows[:, column], mode="clip")
        return rows[:, 1:]

    def weight(self, node: Any) -> float | None:
        view, _, payload = self._locate(node)
        return (
            None if view.words[payload] >= 0 else self._home(node).weights[view.words[payload + MARK_OFFSET]]
        )

    def grammar_facts(self, nodes: Sequence[Any]) -> list[tuple[int, float]]:
        """Those of the nodes that are facts and last beyond this input, with their weights."""
        return [(node, weight) for node in nodes if node & 1 and (weight := self.weight(node)) is not None]

    def row(self, node: Any) -> tuple[int, Sequence[int]]:
        view, record, payload = self._locate(node)
        return tag_number(view.words[record]), view.words[record + 1 : payload]


def _inference(view: Any, edge: int) -> Inference:
    rule, count = divmod(view.edges[edge + 1], 32)
    label, *antecedents = view.edges[edge + 2 : edge + 3 + count]
    return Inference(rule, label, tuple(antecedents))
