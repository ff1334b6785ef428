"""Run the sweep on one input."""

import ctypes
import math
import struct
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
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
from deductive.runtime.sweep.weights import Numbers, OutOfRange
from deductive.semirings.standard import exponential, log_sum, score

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


@lru_cache(1024)
def _array_type(kind: Any, length: int) -> Any:
    """ctypes forgets these at each garbage collection, and to make one takes as long as a short sweep."""
    return kind * length


class Sweeper:
    """One table in one kind of number. `facts` are the parser's. Only one that `counts` keeps to a limit on items."""

    def __init__(
        self,
        table: Table,
        numbers: Numbers,
        facts: Mapping[str, Rows],
        search: Search,
        clock: Clock,
        counts: bool,
    ) -> None:
        self._facts, self._score = facts, search.score
        self.table, self.numbers, self.limited = table, numbers, counts and search.max_items is not None
        self.layout = table.layout(numbers.of_rules(table.factors))
        self.host = new_host(clock.poll, search.max_items or 0)
        flags = (
            "-O2",
            "-fopenmp-simd",
            f"-D{numbers.kind}",
            *["-DOUTSIDE"] * numbers.outside,
            *["-DPRUNES"] * numbers.prunes,
            *["-DSHUTS"] * numbers.shuts,
        )
        self.library = load_library(
            print_c(make_nest(table.grounding.plan, numbers.prunes)), flags, vectors=True
        )
        self.free_spare_memory()
        self._weigh = numbers.of_words(search.score)
        self._one = self._weigh(UNWEIGHTED)

    def free_spare_memory(self) -> None:
        """Take an empty shelf. The last sweep's memory waits on the old one, and goes with it."""
        self.shelf = owned(self.library.shelf_new(), self.library.shelf_free)

    @cached_property
    def records(self) -> Array:
        """Room for what is selected. Fresh memory would cost as much as to fill it."""
        return np.empty(1 << 19, record_type(c.found_t))

    def gates(self, given: Input) -> tuple[Gates | None, Gates | None]:
        """Those of the cells, and those of the splits."""
        none = np.zeros((0, 0), int)
        splits = [(gate, none[:, :0].ravel(), none) for gate in self.table.grounding.plan.splits]
        cells, middles = (
            Gates(self.table, some, given, self.numbers, self._facts, self._score) if some else None
            for some in (self.table.gate_signatures, splits)
        )
        return cells, middles

    def arcs(self, given: Input) -> Any:
        """The words, sorted. One that no inference reads is left out."""
        length, grounding, arcs = given.length, self.table.grounding, []
        if length > LONGEST_INPUT:
            raise Declined(f"the input has more than {LONGEST_INPUT:,} words")
        signatures, leftwards = self.table.word_signatures, grounding.plan.leftwards
        unknown, longest = grounding.unknown_word, 1 if grounding.plan.needs_unit_words else length
        words = given.facts.get("word", ())
        if grounding.plan.needs_lone_words and len({row[1:] for row, _ in words}) < len(words):
            raise Declined("two words share a span, and a rule compares a word with each of the grammar's")
        for (word, start, end), weight in words:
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
    """A filled chart. `totals` has, for each position, the sum of the goal items that end there, as it is kept.

    `hints` are records of `found_t`, for spans that it is known to have, and `pruning` is a `pruning_t`.
    If it has `underflowed`, only the totals and the expected counts are exact.
    """

    def __init__(
        self, sweeper: Sweeper, given: Input, hints: Array | None = None, pruning: Any = None
    ) -> None:
        self._pruning = pruning
        self._sweeper, self._given, self.length, self._hints = sweeper, given, given.length, hints
        self.table, self._library, self.numbers = sweeper.table, sweeper.library, sweeper.numbers
        needs, arcs = (sweeper.host, sweeper.layout, sweeper.shelf), sweeper.arcs(given)
        plan = self.table.grounding.plan
        self._gates = sweeper.gates(given) if plan.gates or plan.splits else (None, None)
        self.pointer = owned(
            self._library.sweep_new(*needs), self._library.sweep_free, *needs, self._gates, pruning
        )
        self._counts: Array | None = None
        self._has_outside_values = False
        # All values are sums of products, so to round one way throughout bounds them from that side.
        upper = (
            self._bound(arcs) if any(gates and gates.bounds is not None for gates in self._gates) else None
        )
        self._set_extras(bounding=False)
        self.underflowed = self._fill(arcs, c.TO_NEAREST)
        if self.underflowed:
            upper = upper or self._bound(arcs)
            self._set_extras(bounding=False)
            self._fill(arcs, c.DOWNWARDS)
        if upper:
            self.underflowed, pairs = True, zip(upper, self.logs(), strict=True)
            if not all(math.isclose(*pair, abs_tol=1e-11, rel_tol=1e-14) for pair in pairs):
                raise OutOfRange

    def _bound(self, arcs: Any) -> list[float]:
        self._set_extras(bounding=True)
        self._fill(arcs, c.UPWARDS)
        return self.logs()

    def _set_extras(self, bounding: bool) -> None:
        if not any(self._gates) and self._hints is None and self._pruning is None:
            return
        extras = c.extras_t() if self._pruning is None else c.extras_t(pruning=self._pruning)
        for name, gates in zip(("gate", "split"), self._gates, strict=True):
            if gates:
                values = gates.bounds if bounding and gates.bounds is not None else gates.values
                setattr(extras, f"{name}_values", values.ctypes.data)
                setattr(extras, f"{name}_outside", elements(gates.outside, ctypes.c_double))
        if self._gates[0]:
            extras.sheets = elements(self._gates[0].sheets, ctypes.c_int)
        if self._hints is not None:
            extras.hints, extras.hint_count = elements(self._hints, c.found_t), len(self._hints)
        self._library.sweep_set_extras(self.pointer, extras)

    def _fill(self, arcs: Any, rounding: int) -> bool:
        totals = _array_type(ctypes.c_double, 2 * self.length + 2)()
        given = self.length, arcs, len(arcs), rounding, self._sweeper.limited
        status = self._library.sweep_fill(self.pointer, *given, totals)
        self.totals: list[float] = totals[::2]
        self._exponents: list[float] = totals[1::2]
        return has_underflowed(status)

    def logs(self) -> list[float]:
        """`totals` as logs of true values."""
        if self.numbers.keeps_scores:
            return self.totals
        scaled = zip(self.totals, self._exponents, strict=True)
        return [math.log(total) - _LN2 * exponent if total else -math.inf for total, exponent in scaled]

    @property
    def total(self) -> float:
        return max(self.logs()) if self.numbers.kind == "VITERBI" else log_sum(self.logs())

    def forest(self, whole: bool = True) -> NativeForest:
        """Unless it is `whole`, the lasting items are only weights."""
        pointer = self._library.sweep_forest(self.pointer, self.table.grounding.plan.leftwards)
        runtime = self.table.grounding.chart.pool.runtime
        forest = NativeForest(runtime, self._sweeper.host, pointer, self.pointer)
        return self.table.factors.attached(forest, self.numbers.semiring) if whole else forest

    @cached_property
    def unknown_words(self) -> dict[int, int]:
        """The code of each word for which the table has only its stand-in, by its start."""
        unknown = self.table.grounding.unknown_word
        if unknown not in self.table.word_signatures:
            return {}
        return {start: word for (word, start, _), _ in self._given.facts.get("word", ()) if word > unknown}

    @property
    def dropped(self) -> int:
        """How many items its beam has left out."""
        return int(self._library.sweep_dropped(self.pointer))

    def size(self) -> tuple[int, int]:
        """The bytes in its rows, and the number of items."""
        return self._library.sweep_row_bytes(self.pointer), self._library.sweep_items(self.pointer)

    def work(self) -> Sequence[int]:
        """The numbers of items and of inferences."""
        work = (ctypes.c_int64 * 2)()
        multiples = elements(self.table.factors.multiples, ctypes.c_int64)
        require_done(self._library.sweep_work(self.forest(whole=False).pointer, multiples, work))
        return work[:]

    def select(self, wanted: Array, least: float | None = None) -> Array:
        """The items of the signatures that are marked, as records of `found_t`.

        With `least`, those on a parse that are used so often or more, and with their outside values.
        They hold until the next call.
        """
        if least is not None:
            self._find_outside_values()
        marks, found = elements(wanted.astype(np.int32), ctypes.c_int), self._sweeper.records
        while True:
            given = marks, least is not None, least or 0.0, elements(found, c.found_t), len(found)
            if (count := self._library.sweep_select(self.pointer, *given)) <= len(found):
                return found[:count]
            found = np.empty(count, found.dtype)

    def span(self, start: int, end: int) -> tuple[int, int]:
        """From the sweep's positions to the input's."""
        return (
            (self.length - end, self.length - start) if self.table.grounding.plan.leftwards else (start, end)
        )

    def inference_counts(self) -> Array:
        """The expected count of each inference of the table."""
        if self._counts is None:
            counts, underflowed = self._outside(c.TO_NEAREST)
            if underflowed:
                upper, counts = (self._outside(rounding)[0] for rounding in (c.UPWARDS, c.DOWNWARDS))
                self.underflowed = True
                if not np.allclose(counts, upper, rtol=1e-10, atol=1e-14):
                    raise OutOfRange
            self._counts = np.exp(counts) if self.numbers.keeps_scores else counts
        return self._counts

    def _seeds(self) -> Array:
        if self.numbers.keeps_scores:
            return np.full(self.length + 1, -self.total)
        total = self.total
        seeds = np.array([exponential(-_LN2 * exponent - total) for exponent in self._exponents])
        if any(total and not 1e-300 < seed < 1e300 for total, seed in zip(self.totals, seeds, strict=True)):
            raise OutOfRange
        return seeds

    def _find_outside_values(self) -> None:
        """They take less time without the counts, but after an underflow only those can show that they are exact."""
        if self._counts is None and not self._has_outside_values:
            if self._outside(c.TO_NEAREST, counts_joins=False)[1]:
                self.inference_counts()
            self._has_outside_values = True

    def _outside(self, rounding: int, counts_joins: bool = True) -> tuple[Array, bool]:
        self._has_outside_values = False
        for gates in filter(None, self._gates):
            gates.outside.fill(self.numbers.zero)
        counts = np.full(len(self.table.out), self.numbers.zero)
        arrays = elements(self._seeds(), ctypes.c_double), elements(counts, ctypes.c_double)
        status = self._library.sweep_outside(self.pointer, rounding, *arrays, counts_joins)
        return counts, has_underflowed(status)

    def _counted(self, wanted: Array, least: float) -> Iterator[tuple[int, int, int, float]]:
        for _, _, count, signature, start, end, _ in self.select(wanted, max(least, math.ulp(0))).tolist():
            yield signature, *self.span(start, end), count

    def _word_counts(self) -> dict[tuple[int, ...], float]:
        codes, unknown = self.table.word_codes, self.table.grounding.unknown_word
        return {
            (
                codes[signature] if codes[signature] != unknown else self.unknown_words[start],
                start,
                end,
            ): count
            for signature, start, end, count in self._counted(self.table.is_word, 0.0)
        }

    def fact_counts(self) -> dict[FactKey, float]:
        """Of the words, and of what the gates read. After `inference_counts`."""
        decode, found = self.table.grounding.chart.pool.decode_key, Counter[FactKey]()
        for gates in filter(None, self._gates):
            found.update(gates.fact_counts())
        return {
            **found,
            **{
                ("word", (decode(word), *span)): count for (word, *span), count in self._word_counts().items()
            },
        }

    def mean_score(self) -> float:
        """The expected sum of the scores of a parse's facts."""
        mean = self.table.factors.mean_score(self.inference_counts())
        for gates in filter(None, self._gates):
            counts = gates.counts()
            mean += float(counts[counts > 0] @ gates.scores[counts > 0])
        words = self._given.facts.get("word", ())
        counted = self._word_counts() if any(weight != 1 for _, weight in words) else {}
        return mean + sum(counted[row] * score(weight) for row, weight in words if row in counted)

    def posteriors(self, least: float) -> dict[tuple[Value, int, int], float]:
        """If the table has `labels`."""
        labels, decode = self.table.labels or [], self.table.grounding.chart.pool.decode
        found: dict[tuple[Value, int, int], float] = {}
        # Two signatures may share a label, and reach the threshold only together.
        for signature, start, end, posterior in self._counted(
            self.table.shows, least * self.table.labels_differ
        ):
            key = decode(labels[signature]), start, end
            found[key] = found.get(key, 0.0) + posterior
        return {key: posterior for key, posterior in found.items() if posterior >= least}


def has_underflowed(status: int) -> bool:
    if status not in (c.DONE, c.UNDERFLOWED):
        raise Declined(_REASONS[status]) if status in _REASONS else OutOfRange()
    return bool(status == c.UNDERFLOWED)
