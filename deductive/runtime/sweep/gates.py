"""The values of a table's gates in each cell and at each split, for one input."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from deductive.compiler.declined import Declined
from deductive.compiler.positions import positions
from deductive.compiler.sweep.gates import Gate, Lookup
from deductive.language.firing import COMPARATORS
from deductive.language.syntax import Constant, Pattern, Variable, written_name
from deductive.runtime.chart import FactKey
from deductive.runtime.grounding.erased import Array
from deductive.runtime.questions import Input, Rows, require_distinct
from deductive.runtime.sweep.distinct import distinct_rows
from deductive.runtime.sweep.table import Table
from deductive.runtime.sweep.weights import Numbers

#: The most values that one gate may have, over all its cells and symbols.
MOST_VALUES = 1 << 25
_OPERATIONS = {"+": np.add, "-": np.subtract, "#min": np.minimum, "#max": np.maximum}


def evaluate(pattern: Pattern, values: Mapping[Pattern, Any]) -> Any:
    """An index, for numbers or for arrays of them."""
    if isinstance(pattern, Constant | Variable):
        return pattern.value if isinstance(pattern, Constant) else values[pattern]
    return _OPERATIONS[pattern.functor](*(evaluate(argument, values) for argument in pattern.arguments))


class _Sheets(NamedTuple):
    """One gate's scores, by sheet, end, maybe middle, and start.

    Each row of `symbols` has a sheet, and all others the last.
    """

    gate: Gate
    cells: dict[Pattern, Any]
    symbols: Array
    scores: Array


class Gates:
    """Those of the cells or else those of the splits, as `extras_t` has them.

    `values` has their sheets, and `bounds` maybe greater ones, as weights.py explains. `sheets` has each gate
    signature's. `lasting` are the facts that the parser was given, and `score` gives the score of a fact's weight.
    """

    def __init__(
        self,
        table: Table,
        gates: Sequence[tuple[Gate, Array, Array]],
        given: Input,
        numbers: Numbers,
        lasting: Mapping[str, Rows],
        score: Callable[[float], float],
    ) -> None:
        self._table, self._given, self._lasting, self._score = table, given, lasting, score
        self.sheets = np.zeros(table.gates - table.flags, np.int32)
        self._parts: list[_Sheets] = []
        for gate, signatures, symbols in gates:
            part, own = self._fill(gate, symbols)
            self.sheets[signatures - table.flags] = own + sum(len(part.scores) for part in self._parts)
            self._parts.append(part)
        self.scores = np.ascontiguousarray(np.concatenate([part.scores for part in self._parts]))
        self._numbers, (self.values, self.bounds) = numbers, numbers.of_gates(self.scores)
        self.outside = np.empty(self.scores.shape if numbers.outside else 1)

    def _fill(self, gate: Gate, wanted: Array) -> tuple[_Sheets, Array]:
        """Its sheets, and the one for each row of the wanted symbols."""
        length, plan = self._given.length, self._table.grounding.plan
        shape = (length + 1, length + 1, (length + 8) // 8 * 8) if gate.middle else (length + 1,) * 2
        if math.prod(shape) > MOST_VALUES:
            raise Declined(
                f"the input is too long for rule `{written_name(gate.rule)}` to have a value in each place"
            )
        end, *middles, lane = np.indices(shape, sparse=True)
        start = np.minimum(lane, length)
        ends = positions(plan.orientation.program, gate.atom)
        places = plan.placed(
            gate.atom.relation, [None] * (len(gate.atom.arguments) - len(ends)), start, end, length
        )
        cells: dict[Pattern, Any] = {
            name: place for name, place in zip(gate.atom.arguments, places, strict=True) if place is not None
        }
        cells |= dict.fromkeys(gate.lengths, length)
        is_cell = start <= end
        if gate.middle:
            cells[gate.middle] = length - middles[0] if plan.leftwards else middles[0]
            is_cell = (lane < middles[0]) & (middles[0] < end)
        scores, symbols, own = np.where(is_cell, 0.0, -math.inf)[None], wanted[:0], np.zeros(len(wanted), int)
        for test in gate.comparisons:
            holds = COMPARATORS[test.operator](*(evaluate(side, cells) for side in test.arguments))
            scores = np.where(holds, scores, -math.inf)
        for lookup in gate.lookups:
            if (array := self._given.scores.get(lookup.atom.relation)) is not None and len(
                lookup.indices
            ) == array.ndim:
                scores = scores + _read(lookup, cells, array[None], np.zeros(array.ndim, int))
                continue
            codes, found = self._facts(lookup)
            sheets = np.zeros(len(codes), int)
            if lookup.symbols:
                symbols, own, sheets = _shared_rows(wanted, codes[:, lookup.symbols])
                codes, found, sheets = (array[sheets < len(symbols)] for array in (codes, found, sheets))
            scores = scores + _looked_up(lookup, cells, len(symbols) + 1, sheets, codes, found)
        return _Sheets(gate, cells, symbols, scores), own

    def _facts(self, lookup: Lookup) -> tuple[Array, Array]:
        """A row of codes for each, and their scores."""
        name = lookup.atom.relation
        if (array := self._given.scores.get(name)) is not None:
            return np.argwhere(present := array > -math.inf), array[present]
        rows = self._given.facts.get(name, self._lasting.get(name, []))
        codes = np.array([row for row, _ in rows], int).reshape(len(rows), len(lookup.atom.arguments))
        if lookup.written is None:
            return codes, np.zeros(len(rows))
        require_distinct(name, rows)
        return codes, np.array([self._score(weight) for _, weight in rows], float)

    def counts(self) -> Array:
        """Given the outside values, how often a parse passes through each."""
        return np.asarray(
            np.exp(self.values + self.outside) if self._numbers.keeps_scores else self.values * self.outside
        )

    def fact_counts(self) -> dict[FactKey, float]:
        """How often each fact is used."""
        counts = self.counts()
        pool, found, first = self._table.grounding.chart.pool, defaultdict[FactKey, float](float), 0
        for gate, cells, symbols, scores in self._parts:
            own, first = counts[first : first + len(scores)], first + len(scores)
            sheets, *used = own.nonzero()
            for lookup in (lookup for lookup in gate.lookups if lookup.written is not None):
                codes = np.zeros((len(sheets), len(lookup.atom.arguments)), int)
                if lookup.symbols:
                    codes[:, lookup.symbols] = symbols[sheets]
                for at in lookup.indices:
                    codes[:, at] = np.broadcast_to(evaluate(lookup.atom.arguments[at], cells), own.shape[1:])[
                        *used
                    ]
                for row, count in zip(codes.tolist(), own[sheets, *used].tolist(), strict=True):
                    found[lookup.atom.relation, tuple(map(pool.decode_key, row))] += count
        return dict(found)


def _shared_rows(ones: Array, others: Array) -> tuple[Array, Array, Array]:
    """The rows that both have, and each row's place among those. One that is not among them gets their number."""
    is_near = np.isin(ones[:, 0], others[:, 0])
    rows, places = distinct_rows(np.concatenate([ones[is_near], others]))
    first, second = np.split(places, [is_near.sum()])
    shared = np.intersect1d(first, second)
    numbers, own = np.full(len(rows), len(shared)), np.full(len(ones), len(shared))
    numbers[shared] = np.arange(len(shared))
    own[is_near] = numbers[first]
    return rows[shared], own, numbers[second]


def _looked_up(
    lookup: Lookup, cells: Mapping[Pattern, Any], count: int, sheets: Array, codes: Array, scores: Array
) -> Array:
    """What an input gives to each cell of each sheet. Its facts are first spread over a box that holds all indices."""
    indices = [np.atleast_2d(evaluate(lookup.atom.arguments[at], cells)) for at in lookup.indices]
    least = np.array([index.min() for index in indices])
    sizes = np.array([index.max() for index in indices]) - least + 1
    if count * max(math.prod(sizes.tolist()), *(index.size for index in indices)) > MOST_VALUES:
        raise Declined(
            f"`{lookup.atom.relation}` has too many symbols to keep a value for each in every cell"
        )
    places = codes[:, lookup.indices] - least
    inside = ((places >= 0) & (places < sizes)).all(axis=1)
    box = np.full((count, *sizes), -math.inf)
    box[sheets[inside], *places[inside].T] = scores[inside]
    return _read(lookup, cells, box, least)


def _read(lookup: Lookup, cells: Mapping[Pattern, Any], box: Array, least: Array) -> Array:
    """From a box of scores for each sheet, whose first entry has these indices. Beyond it there is no fact."""
    indices = [
        np.atleast_2d(evaluate(lookup.atom.arguments[at], cells)) - low
        for at, low in zip(lookup.indices, least, strict=True)
    ]
    if any(
        index.min() < 0 or index.max() >= size for index, size in zip(indices, box.shape[1:], strict=True)
    ):
        indices = [index.clip(-1, size) for index, size in zip(indices, box.shape[1:], strict=True)]
        box = np.pad(box, [(0, 0), *[(0, 1)] * len(indices)], constant_values=-math.inf)
    flat = sum(
        index % size * math.prod(box.shape[2 + axis :])
        for axis, (index, size) in enumerate(zip(indices, box.shape[1:], strict=True))
    )
    found = box.reshape(len(box), -1).take(flat, axis=1)
    if lookup.written is None:
        return np.where((found > -math.inf) != lookup.negated, 0.0, -math.inf)
    return np.asarray(found)
