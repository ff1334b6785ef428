"""Run the sweep on one input."""

import ctypes
import math
import struct
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import starmap
from operator import itemgetter
from typing import Any

import numpy as np

from deductive.basics.terms import UNWEIGHTED, Value
from deductive.compiler.declined import Declined
from deductive.compiler.sweep.nests import make_nest
from deductive.compiler.sweep.print_c import print_c
from deductive.runtime.chart import FactKey
from deductive.runtime.grounding.erased import Array
from deductive.runtime.native.cache import load_library
from deductive.runtime.native.declarations import c, elements
from deductive.runtime.native.forest import NativeForest
from deductive.runtime.native.library import new_host, owned, require_done
from deductive.runtime.questions import Input, Rows
from deductive.runtime.search import Clock, Search
from deductive.runtime.sweep.gates import Gates
from deductive.runtime.sweep.table import Table, record_type
from deductive.runtime.sweep.weights import weigh
from deductive.semirings.standard import exponential

#: A position takes 18 bits in a node.
LONGEST_INPUT = 2**18 - 1
#: To pack is much faster than to make each struct. "0d" pads it as C does.
_ARC = struct.Struct("".join(kind._type_ for _, kind in c.arc_t._fields_) + "0d")
_BY_END = itemgetter(3, 2, 1, 0)
_LN2 = math.log(2)
_REASONS = {
    c.UNSETTLED: "a cycle does not settle",
    c.TOO_MANY_ITEMS: "it meets the limit on items",
    c.TOO_MUCH_MEMORY: "its rows meet the limit of memory",
}
OUT_OF_RANGE = "values leave the range of a double"


@lru_cache(1024)
def _array_type(kind: Any, length: int) -> Any:
    """ctypes forgets these at each garbage collection, and to make one takes as long as a short sweep."""
    return kind * length


class Sweeper:
    """One table in one semiring. `facts` are those that the parser was given."""

    def __init__(
        self, table: Table, semiring: str, facts: Mapping[str, Rows], search: Search, clock: Clock
    ) -> None:
        self._facts, self._score = facts, search.score
        self.table, self.semiring, self.limited = table, semiring, search.max_items is not None
        self.layout, self.host = (
            table.layout(weigh(table, semiring)),
            new_host(clock.poll, search.max_items or 0),
        )
        flags = "-O2", "-fopenmp-simd", f"-D{semiring.upper()}"
        self.library = load_library(print_c(make_nest(table.grounding.plan)), flags, vectors=True)
        self.shelf = owned(self.library.shelf_new(), self.library.shelf_free)
        weighers: dict[str, Callable[[float], float]] = {"viterbi": search.score, "inside": abs}
        self._weigh = weighers.get(semiring, lambda weight: 1.0)
        self._one = self._weigh(UNWEIGHTED)

    def fill(self, given: Input) -> "Sweep":
        return Sweep(self, given)

    def reads_unknown_word(self, given: Input) -> bool:
        unknown = self.table.grounding.unknown_word
        return unknown in self.table.word_signatures and any(
            row[0] > unknown for row, _ in given.facts.get("word", ())
        )

    def gates(self, given: Input) -> Gates | None:
        return (
            Gates(self.table, given, self.semiring, self._facts, self._score)
            if self.table.grounding.plan.gates
            else None
        )

    def arcs(self, given: Input) -> Any:
        """The words, sorted. One that no inference reads is left out."""
        length, grounding, arcs = given.length, self.table.grounding, []
        if length > LONGEST_INPUT:
            raise Declined(f"the input has more than {LONGEST_INPUT:,} words")
        signatures, leftwards = self.table.word_signatures, grounding.plan.leftwards
        unknown, longest = grounding.unknown_word, 1 if grounding.plan.needs_unit_words else length
        for (word, start, end), weight in given.facts.get("word", ()):
            if not 0 <= start < end <= length:
                raise Declined("a word does not lead forwards")
            if end - start > longest:
                raise Declined("a word is longer than one step, and the rules take it for one")
            if (signature := signatures.get(word if word < unknown else unknown)) is not None:
                if leftwards:
                    start, end = length - end, length - start
                arcs.append(
                    (self._one if weight is UNWEIGHTED else self._weigh(weight), signature, start, end)
                )
        arcs.sort(key=_BY_END)
        return _array_type(c.arc_t, len(arcs)).from_buffer_copy(b"".join(starmap(_ARC.pack, arcs)))


class Sweep:
    """A filled chart. `totals` has, for each position, the sum of the goal items that end there, as it is kept."""

    def __init__(self, sweeper: Sweeper, given: Input) -> None:
        self._sweeper, self.length = sweeper, given.length
        self.table, self._library = sweeper.table, sweeper.library
        needs, arcs = (sweeper.host, sweeper.layout, sweeper.shelf), sweeper.arcs(given)
        self._gates = sweeper.gates(given)
        self._pointer = owned(self._library.sweep_new(*needs), self._library.sweep_free, *needs, self._gates)
        self._set_gates()
        self._counts: Array | None = None
        self._has_outside_values = False
        #: If so, only the totals are known to be exact.
        self.underflowed = self._fill(arcs, c.TO_NEAREST)
        if self.underflowed:
            # All values are sums of products, so rounding one way throughout bounds them from that side.
            self._fill(arcs, c.DOWNWARDS)
            lower = self.logs()
            self._fill(arcs, c.UPWARDS)
            if not all(
                math.isclose(*pair, abs_tol=1e-11, rel_tol=1e-14)
                for pair in zip(lower, self.logs(), strict=True)
            ):
                raise Declined(OUT_OF_RANGE)

    def _set_gates(self) -> None:
        if gates := self._gates:
            sheets, outside = elements(gates.sheets, ctypes.c_int), elements(gates.outside, ctypes.c_double)
            self._library.sweep_set_gates(self._pointer, sheets, gates.values.ctypes.data, outside)

    def _fill(self, arcs: Any, rounding: int) -> bool:
        totals = _array_type(ctypes.c_double, 2 * self.length + 2)()
        given = self.length, arcs, len(arcs), rounding, self._sweeper.limited
        status = self._library.sweep_fill(self._pointer, *given, totals)
        self.totals: list[float] = totals[::2]
        self._exponents: list[float] = totals[1::2]
        return has_underflowed(status)

    def logs(self) -> list[float]:
        """`totals` under `inside` or `viterbi`, as logs of true values."""
        if self._sweeper.semiring == "viterbi":
            return self.totals
        scaled = zip(self.totals, self._exponents, strict=True)
        return [math.log(total) - _LN2 * exponent if total else -math.inf for total, exponent in scaled]

    def forest(self) -> NativeForest:
        pointer = self._library.sweep_forest(self._pointer, self.table.grounding.plan.leftwards)
        runtime = self.table.grounding.chart.pool.runtime
        return NativeForest(runtime, self._sweeper.host, pointer, self._pointer)

    def size(self) -> tuple[int, int]:
        """The bytes in its rows, and the number of items."""
        return self._library.sweep_row_bytes(self._pointer), self._library.sweep_items(self._pointer)

    def work(self) -> Sequence[int]:
        """The numbers of items and of inferences."""
        work = (ctypes.c_int64 * 2)()
        require_done(self._library.sweep_work(self.forest().pointer, work))
        return work[:]

    def select(self, wanted: Array) -> Array:
        """The items of the signatures that are marked, as records of `arc_t` with their scores."""
        marks = elements(wanted.astype(np.int32), ctypes.c_int)
        found = np.zeros(self._library.sweep_select(self._pointer, marks, None, 0), record_type(c.arc_t))
        self._library.sweep_select(self._pointer, marks, elements(found, c.arc_t), len(found))
        return found

    def span(self, start: int, end: int) -> tuple[int, int]:
        """From the sweep's positions to the input's."""
        return (
            (self.length - end, self.length - start) if self.table.grounding.plan.leftwards else (start, end)
        )

    def inference_counts(self, log_total: float) -> Array:
        """Under `inside`, the expected count of each inference of the table."""
        if self._counts is None:
            seeds = self._seeds(log_total)
            counts, underflowed = self._outside(seeds, c.TO_NEAREST)
            if underflowed:
                counts = self._outside(seeds, c.DOWNWARDS)[0]
                if not np.allclose(counts, self._outside(seeds, c.UPWARDS)[0], rtol=1e-10, atol=1e-14):
                    raise Declined(OUT_OF_RANGE)
            self._counts = counts
        return self._counts

    def _seeds(self, log_total: float) -> Array:
        seeds = np.array([exponential(-_LN2 * exponent - log_total) for exponent in self._exponents])
        if any(total and not 1e-300 < seed < 1e300 for total, seed in zip(self.totals, seeds, strict=True)):
            raise Declined(OUT_OF_RANGE)
        return seeds

    def _find_outside_values(self, log_total: float) -> None:
        """They take less time without the counts, but after an underflow only those can show that they are exact."""
        if self._counts is None and not self._has_outside_values:
            if self._outside(self._seeds(log_total), c.TO_NEAREST, counts_joins=False)[1]:
                self.inference_counts(log_total)
            self._has_outside_values = True

    def _outside(self, seeds: Array, rounding: int, counts_joins: bool = True) -> tuple[Array, bool]:
        self._has_outside_values = False
        if self._gates:
            self._gates.outside.fill(0)
        counts = np.zeros(len(self.table.out))
        arrays = elements(seeds, ctypes.c_double), elements(counts, ctypes.c_double)
        status = self._library.sweep_outside(self._pointer, rounding, *arrays, counts_joins)
        return counts, has_underflowed(status)

    def _posteriors(self, traits: int, least: float) -> Iterator[tuple[int, int, int, float]]:
        room, count = 0, 64 * self.length + 64
        while count > room:
            found, room = (c.arc_t * count)(), count
            count = self._library.sweep_posteriors(self._pointer, traits, least, found, room)
        for posterior, signature, start, end in np.frombuffer(found, record_type(c.arc_t), count).tolist():
            yield signature, *self.span(start, end), posterior

    def fact_counts(self) -> dict[FactKey, float]:
        """Of the words, and of what the gates read. After `inference_counts`."""
        pool, codes = self.table.grounding.chart.pool, self.table.word_codes
        gated = self._gates.fact_counts() if self._gates else {}
        return gated | {
            ("word", (pool.decode_key(codes[signature]), start, end)): count
            for signature, start, end, count in self._posteriors(c.IS_WORD, 0.0)
        }

    def posteriors(self, log_total: float, least: float) -> dict[tuple[Value, int, int], float]:
        labels, decode = self.table.labels, self.table.grounding.chart.pool.decode
        if labels is None:
            raise Declined("an item can be built with two labels")
        self._find_outside_values(log_total)
        found: dict[tuple[Value, int, int], float] = {}
        # Two signatures may share a label, and reach the threshold only together.
        for signature, start, end, posterior in self._posteriors(
            c.IS_LABELLED, least * self.table.labels_differ
        ):
            key = decode(labels[signature]), start, end
            found[key] = found.get(key, 0.0) + posterior
        return {key: posterior for key, posterior in found.items() if posterior >= least}


def has_underflowed(status: int) -> bool:
    if status not in (c.DONE, c.UNDERFLOWED):
        raise Declined(_REASONS.get(status, OUT_OF_RANGE))
    return bool(status == c.UNDERFLOWED)
