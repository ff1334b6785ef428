"""The native algorithms on a forest (forest.h): values, counts, outside values and ranked derivations."""

import ctypes
import math
from array import array
from bisect import bisect
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from deductive.runtime.native.declarations import Handle, Library, c, elements
from deductive.runtime.native.library import owned, require_done
from deductive.runtime.records import ROOT, Choice, Edge, Records, Use

#: A double holds every count below this.
EXACT_COUNTS = 2**53
_MODES = {"counting": c.TALLY, "inside": c.SUM, "viterbi": c.MAXIMUM}


class NativeForest:
    """It serves one semiring, and lists its derivations once. `chart` is the pointer to what it reads."""

    def __init__(self, runtime: Library, host: Any, pointer: Handle, chart: Handle) -> None:
        self._runtime, self._host = runtime, host
        self.pointer = owned(pointer, runtime.forest_free, chart)

    def attach(self, lasting: Any, owner: object) -> None:
        """`owner` holds what the `lasting_t` points to."""
        self._runtime.forest_attach(self.pointer, lasting)
        self.pointer.held += (owner,)

    def evaluate(self, semiring: str, node: int = ROOT) -> float | None:
        """The log of the node's value. `None` if a cycle below it does not settle, which spends the forest."""
        status = self._runtime.forest_evaluate(self.pointer, _MODES[semiring], node)
        if status == c.UNSETTLED:
            return None
        require_done(status)
        return float(self._host.number)

    def evaluate_each(self, semiring: str, nodes: "array[int]") -> Sequence[float] | None:
        """As `evaluate`. Under "counting" it gives counts, for `exact_counts` to finish."""
        scores = array("d", bytes(8 * len(nodes)))
        arrays = elements(nodes, ctypes.c_int64), elements(scores, ctypes.c_double)
        status = self._runtime.forest_evaluate_each(self.pointer, _MODES[semiring], len(nodes), *arrays)
        if status == c.UNSETTLED:
            return None
        require_done(status)
        return scores

    def count(self, node: Any = ROOT) -> int | float:
        """An infinite count spends the forest."""
        status = self._runtime.forest_evaluate(self.pointer, c.COUNT, node)
        if status == c.ENDLESS:
            return math.inf
        require_done(status)
        digits = self._runtime.forest_digits(self.pointer, node)
        return int.from_bytes(b"".join(d.to_bytes(4, "little") for d in digits[1 : 1 + digits[0]]), "little")

    def choices(self, node: Any) -> list[Edge]:
        listing = c.listing_t()
        require_done(self._runtime.forest_list(self.pointer, node, listing))
        return [_edge(edge, edge.bound, listing.tails) for edge in listing.edges[: listing.count]]

    def chooser(self, node: Any) -> Callable[[float], Edge]:
        listing = c.listing_t()
        require_done(self._runtime.forest_shares(self.pointer, node, listing))
        copied = ctypes.string_at(listing.edges, listing.count * ctypes.sizeof(c.edge_t))
        edges = (c.edge_t * listing.count).from_buffer_copy(copied)
        tails = memoryview(ctypes.string_at(listing.tails, 8 * (edges[-1].first + edges[-1].count))).cast("q")
        bounds = memoryview(copied).cast("d")[c.edge_t.bound.offset // 8 :: ctypes.sizeof(c.edge_t) // 8]
        total, last, chosen = bounds[-1], listing.count - 1, dict[int, Edge]()

        def choose(quantile: float) -> Edge:
            if (at := bisect(bounds, quantile * total, 0, last)) not in chosen:
                chosen[at] = _edge(edge := edges[at], edge.score, tails)
            return chosen[at]

        return choose

    def derivations(self) -> Iterator[tuple[float, Records]]:
        records = c.records_t()
        while True:
            require_done(self._runtime.forest_advance(self.pointer, records))
            if not records.count:
                return
            yield records.score, records.at[: records.count]

    def best(self) -> list[Choice]:
        """The best derivation, children first. A node that it uses twice is there once."""
        records, at = c.records_t(), 0
        require_done(self._runtime.forest_advance(self.pointer, records))
        flat, chosen = records.at[: records.count], []
        for node, origin in zip(records.nodes[: records.records], records.origins, strict=False):
            chosen.append(Choice(node, flat[at], origin, flat[at + 3 : at + 3 + flat[at + 2]]))
            at += 3 + flat[at + 2]
        return chosen

    def credit_next(self) -> None:
        """Count the facts of the next best derivation, if there is one."""
        require_done(self._runtime.forest_advance(self.pointer, None))
        require_done(self._runtime.forest_credit_latest(self.pointer))

    def credit_sample(self, seed: int) -> None:
        """Count the facts of a derivation that is drawn by its weight."""
        require_done(self._runtime.forest_credit_sample(self.pointer, seed))

    def outside(self, extents: bool = False) -> bool:
        """Given inside values, credit each fact with its expected count. False if a cycle does not settle."""
        status = self._runtime.forest_outside(self.pointer, extents)
        if status != c.UNSETTLED:
            require_done(status)
        return bool(status == c.DONE)

    def likely(self, least: float, room: int) -> tuple[int, Any]:
        """Given inside values: a status and, with `DONE`, a `likely_t` that holds until the forest is next used."""
        found = c.likely_t()
        return self._runtime.forest_likely(self.pointer, least, room, found), found

    def best_outside(self) -> None:
        """Given Viterbi values, find how far the best derivation through each node falls short of the best of all."""
        require_done(self._runtime.forest_best_outside(self.pointer))

    def shares(self, nodes: "array[int]") -> tuple[Sequence[float], Sequence[float]]:
        """After either outside pass: each node's score, and its count or shortfall. Both are -inf off the forest."""
        scores, shares = array("d", bytes(8 * len(nodes))), array("d", bytes(8 * len(nodes)))
        arrays = (
            elements(nodes, ctypes.c_int64),
            elements(scores, ctypes.c_double),
            elements(shares, ctypes.c_double),
        )
        self._runtime.forest_outside_of(self.pointer, len(nodes), *arrays)
        return scores, shares

    def uses(self) -> Iterator[Use]:
        """After `outside` with extents."""
        count = ctypes.c_int64()
        runs = self._runtime.forest_runs(self.pointer, count)
        bounds = ctypes.cast(runs, ctypes.POINTER(ctypes.c_int))[: 2 * count.value]
        for use in self._runtime.forest_use_counts(self.pointer, count)[: count.value]:
            first = 2 * use.first_run
            yield Use(
                use.node, use.rule, use.label, use.count, tuple(bounds[first : first + 2 * use.run_count])
            )


def exact_counts(new_forest: Callable[[], NativeForest], nodes: "array[int]") -> list[int | float]:
    """Counts in doubles, and again in integers of any size for those that need it."""
    rough = new_forest().evaluate_each("counting", nodes) or ()
    if max(rough, default=0) < EXACT_COUNTS:
        return list(map(int, rough))
    forest = new_forest()
    return [
        count if count == math.inf else int(count) if count < EXACT_COUNTS else forest.count(node)
        for node, count in zip(nodes, rough, strict=True)
    ]


def _edge(edge: Any, score: float, tails: Any) -> Edge:
    return Edge(score, edge.rule, edge.label, tuple(tails[edge.first : edge.first + edge.count]), edge.origin)
