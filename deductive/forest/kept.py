"""The forests of a corpus, derived once and weighed again and again. They may be of any spec.

A *factor* is a rule together with the facts of the grammar that an inference of it used. Each factor takes one
weight or, where items are split into parts, a dense block of them. The passes over a forest are the usual ones.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from ctypes import POINTER, c_double, c_int
from functools import reduce
from itertools import pairwise
from operator import iadd
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from deductive.basics.arithmetic import standard_arithmetic
from deductive.compiler.declined import Declined
from deductive.runtime.chart import FactKey
from deductive.runtime.native.cache import load_library
from deductive.runtime.native.chart import NativeChart
from deductive.runtime.native.declarations import c, elements
from deductive.runtime.native.library import new_host, owned, require_done, runtime

Array: TypeAlias = np.ndarray[Any, Any]

_SOURCE = '#include "kept/keeping.c"\n#include "kept/weighing.c"\n'
#: A thread takes a share of the inputs at a time. Shares do not depend on the number of threads, so neither do the
#: last digits of a sum.
_EDGES_IN_A_SHARE, _MOST_SHARES = 50_000, 16


class Factor(NamedTuple):
    rule: int
    #: Each with the weight that it had when the forests were derived.
    facts: tuple[tuple[FactKey, float], ...]


class Weighed(NamedTuple):
    #: For each input. It is minus infinity where there is no parse.
    log_values: Array
    #: How often each weight is expected to be used, in all the inputs together.
    counts: Array


class Parts(NamedTuple):
    """A row for each of some items, and a column for each part. Columns beyond an item's parts have zeros."""

    #: One of the factors that conclude the item.
    factors: Array
    #: How the item's inside value is divided among its parts.
    inside: Array
    #: How often each part is expected to be used.
    posteriors: Array


class Blocks:
    """Where each factor's weights lie in one array: a row `(start, stride, rows, columns)` for each, as in api.h.

    An item has as many parts as the blocks that conclude it have rows. A goal's value is the sum over its parts.
    """

    def __init__(self, forests: "KeptForests", table: Array) -> None:
        self.table = np.ascontiguousarray(table, np.int64).reshape(len(forests.factors), 4)
        self.pointer = self.table.ctypes.data_as(POINTER(c.block_t))
        if (self.table < (0, 0, 1, 1)).any() or not forests.library.kept_fits(forests.pointer, self.pointer):
            raise ValueError("the blocks disagree on how many parts an item has")
        start, stride, rows, columns = self.table.T
        self.end = int((start + (rows - 1) * stride + columns).max(initial=0))
        self.most_parts = int(rows.max(initial=1))


class KeptForests:
    """`add` each input's chart, and then `weigh` them all as often as need be."""

    def __init__(self) -> None:
        runtime()
        self.library = load_library(_SOURCE, ("-O3", "-fopenmp-simd"), vectors=True)
        self.pointer = owned(self.library.kept_new(), self.library.kept_free)
        self.factors: list[Factor] = []
        self._grammars: list[NativeChart | None] = []
        #: How many nodes and edges there are before each input, and after the last.
        self._nodes, self._edges = [0], [0]

    def __len__(self) -> int:
        return len(self._edges) - 1

    @property
    def edge_count(self) -> int:
        return self._edges[-1]

    def add(self, chart: NativeChart) -> None:
        """Keep what lies below the goal of a chart that has every inference."""
        if chart.base not in self._grammars:
            self._grammars.append(chart.base)
        forest, added = chart.forest((0, 0)), c.addition_t()
        grammar = self._grammars.index(chart.base)
        require_done(self.library.kept_add(self.pointer, forest.pointer, chart.pointer, grammar, added))
        self._nodes.append(self._nodes[-1] + added.node_count)
        self._edges.append(self._edges[-1] + added.edge_count)
        for example in added.examples[: added.example_count]:
            rule, _, antecedents = chart.inference(example.node, example.origin)
            facts = tuple((chart.key(fact), weight) for fact, weight in chart.grammar_facts(antecedents))
            self.factors.append(Factor(rule, facts))

    def weigh(self, weights: Array, blocks: Blocks | None = None, threads: int = 1) -> Weighed:
        """`weights` has the log of each factor's weight or, with `blocks`, the weights themselves.

        Raises `Declined` if a cycle does not settle.
        """
        log_values, shares = np.empty(len(self)), self._shares()

        def count(share: range) -> Array:
            own, nodes = np.zeros(len(weights)), int(np.diff(self._nodes[share.start : share.stop + 1]).max())
            self._run(
                share,
                weights,
                blocks,
                log_values,
                own,
                np.empty((3, nodes, blocks.most_parts if blocks else 0)),
            )
            return own

        with ThreadPoolExecutor(threads) as pool:
            # Only as many shares are begun as there are threads, since each has counts of its own.
            waves = (shares[first : first + threads] for first in range(0, len(shares), threads))
            found = (own for wave in waves for own in (pool.map if threads > 1 else map)(count, wave))
            counts = reduce(iadd, found) if shares else np.zeros(len(weights))
        if blocks:
            counts *= weights
        return Weighed(log_values, counts)

    def parts(self, weights: Array, blocks: Blocks) -> Iterator[Parts]:
        """Of all the items, some at a time."""
        log_values, counts = np.empty(len(self)), np.zeros(len(weights))
        for first in range(0, len(self), 256):
            share = range(first, min(first + 256, len(self)))
            nodes = self._nodes[share.stop] - self._nodes[share.start]
            factors, rows = np.empty(nodes, np.intc), np.zeros((3, nodes, blocks.most_parts))
            self._run(share, weights, blocks, log_values, counts, rows, factors)
            are_items = factors >= 0
            yield Parts(factors[are_items], rows[0][are_items], rows[1][are_items])

    def _shares(self) -> Sequence[range]:
        count = min(self.edge_count // _EDGES_IN_A_SHARE + 1, _MOST_SHARES)
        starts = np.searchsorted(self._edges, np.arange(count) * self.edge_count / count).tolist()
        return [range(start, end) for start, end in pairwise([*starts, len(self)]) if start < end]

    def _run(
        self,
        share: range,
        weights: Array,
        blocks: Blocks | None,
        log_values: Array,
        counts: Array,
        rows: Array,
        factors: Array | None = None,
    ) -> None:
        """`rows` has the inside values, the posteriors, and room to work. With `factors`, those of all inputs stay."""
        if len(weights) < (blocks.end if blocks else len(self.factors)):
            raise ValueError("some factors have no weights")
        # `elements` would leave each array in a cycle of references, and these are too large to wait for the collector.
        arrays = np.ascontiguousarray(weights, float), counts, log_values, *rows
        weighing = c.weighing_t(*(array.ctypes.data_as(POINTER(c_double)) for array in arrays))
        if blocks:
            weighing.blocks, weighing.pitch = blocks.pointer, blocks.most_parts
        if factors is not None:
            weighing.factors = elements(factors, c_int)
        host = new_host(lambda: None)  # Each call back into Python lets it see Ctrl-C.
        with standard_arithmetic():
            status = self.library.kept_weigh(host, self.pointer, weighing, share.start, share.stop)
        if status == c.UNSETTLED:
            raise Declined("a cycle does not settle")
        require_done(status)
