"""The values of a table's gates in each cell, for one input."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from deductive.compiler.declined import Declined
from deductive.compiler.sweep.gates import Gate, Lookup
from deductive.language.firing import COMPARATORS
from deductive.language.syntax import Constant, Pattern, Variable
from deductive.runtime.chart import FactKey
from deductive.runtime.grounding.erased import Array
from deductive.runtime.questions import Input, Rows, require_distinct
from deductive.runtime.sweep.distinct import distinct_rows
from deductive.runtime.sweep.table import Table
from deductive.runtime.sweep.weights import weigh_gates

#: The most values that one gate may have, over all its cells and symbols.
MOST_VALUES = 1 << 25
_OPERATIONS = {"+": np.add, "-": np.subtract, "#min": np.minimum, "#max": np.maximum}


def evaluate(pattern: Pattern, values: Mapping[Pattern, Any]) -> Any:
    """An index, for numbers or for arrays of them."""
    if isinstance(pattern, Constant | Variable):
        return pattern.value if isinstance(pattern, Constant) else values[pattern]
    return _OPERATIONS[pattern.functor](*(evaluate(one, values) for one in pattern.arguments))


class _Sheets(NamedTuple):
    """One gate's scores, by sheet, end and start. Each row of `symbols` has a sheet, and all others the last."""

    gate: Gate
    cells: dict[Pattern, Any]
    symbols: Array
    scores: Array


class Gates:
    """`values` has the sheets of all gates, and `outside` their outside values. `sheets` has each gate signature's.

    `lasting` are the facts that the parser was given, and `score` gives the score of a fact's weight.
    """

    def __init__(
        self,
        table: Table,
        given: Input,
        semiring: str,
        lasting: Mapping[str, Rows],
        score: Callable[[float], float],
    ) -> None:
        self._table, self._given, self._lasting, self._score = table, given, lasting, score
        self.sheets = np.zeros(table.gates - table.flags, np.int32)
        self._parts: list[_Sheets] = []
        for gate, signatures, symbols in table.gate_signatures:
            part, own = self._fill(gate, symbols)
            self.sheets[signatures - table.flags] = own + sum(len(one.scores) for one in self._parts)
            self._parts.append(part)
        scores = np.ascontiguousarray(np.concatenate([part.scores for part in self._parts]))
        self.values, self.outside = (
            weigh_gates(scores, semiring),
            np.zeros(scores.shape if semiring == "inside" else 1),
        )

    def _fill(self, gate: Gate, wanted: Array) -> tuple[_Sheets, Array]:
        """Its sheets, and the one for each row of the wanted symbols."""
        length = self._given.length
        end, start = np.indices((length + 1,) * 2)
        places = self._table.grounding.plan.placed(gate.atom.relation, [], start, end, length)
        cells: dict[Pattern, Any] = dict(zip(gate.atom.arguments, places, strict=False)) | dict.fromkeys(
            gate.lengths, length
        )
        scores, symbols, own = (
            np.where(start <= end, 0.0, -math.inf)[None],
            wanted[:0],
            np.zeros(len(wanted), int),
        )
        for test in gate.comparisons:
            holds = COMPARATORS[test.operator](*(evaluate(side, cells) for side in test.arguments))
            scores = np.where(holds, scores, -math.inf)
        for lookup in gate.lookups:
            codes, found = self._facts(lookup)
            sheets = np.zeros(len(codes), int)
            if lookup.symbols:
                symbols, own, sheets = _shared_rows(wanted, codes[:, lookup.symbols])
                codes, found, sheets = (one[sheets < len(symbols)] for one in (codes, found, sheets))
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

    def fact_counts(self) -> dict[FactKey, float]:
        """Given the outside values, how often each fact is used."""
        counts = self.values * self.outside
        pool, found, first = self._table.grounding.chart.pool, defaultdict[FactKey, float](float), 0
        for gate, cells, symbols, scores in self._parts:
            own, first = counts[first : first + len(scores)], first + len(scores)
            sheets, *used = own.nonzero()
            for lookup in (one for one in gate.lookups if one.written is not None):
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
    rows, places = distinct_rows(np.concatenate([ones, others]))
    first, second = np.split(places, [len(ones)])
    shared = np.intersect1d(first, second)
    numbers = np.full(len(rows), len(shared))
    numbers[shared] = np.arange(len(shared))
    return rows[shared], numbers[first], numbers[second]


def _looked_up(
    lookup: Lookup, cells: Mapping[Pattern, Any], count: int, sheets: Array, codes: Array, scores: Array
) -> Array:
    """What an input gives to each cell of each sheet. Its facts are first spread over a box that holds all indices."""
    indices = [np.atleast_2d(evaluate(lookup.atom.arguments[at], cells)) for at in lookup.indices]
    least = np.array([one.min() for one in indices])
    sizes = np.array([one.max() for one in indices]) - least + 1
    if count * max(math.prod(sizes.tolist()), *(one.size for one in indices)) > MOST_VALUES:
        raise Declined(
            f"`{lookup.atom.relation}` has too many symbols to keep a value for each in every cell"
        )
    places = codes[:, lookup.indices] - least
    inside = ((places >= 0) & (places < sizes)).all(axis=1)
    box = np.full((count, *sizes), 0.0 if lookup.negated else -math.inf)
    box[sheets[inside], *places[inside].T] = (
        -math.inf if lookup.negated else scores[inside] * (lookup.written is not None)
    )
    return np.asarray(box[:, *(one - low for one, low in zip(indices, least, strict=True))])
