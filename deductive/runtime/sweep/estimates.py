"""A spec's estimates on the sweep. Each weight after `by` is a matrix, of signatures by cells.

estimate span(A, I, K) by around(A, I, N - K) if length(N)        rows by A, and columns by (I, N - K)
"""

import math
from collections.abc import Mapping
from ctypes import c_double, c_int64
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from deductive.compiler.declined import Declined
from deductive.compiler.guidance import spec_estimates
from deductive.language.firing import COMPARATORS
from deductive.language.syntax import (
    Atom,
    Comparison,
    Constant,
    Estimate,
    Pattern,
    Variable,
    atoms,
    is_arithmetic,
)
from deductive.runtime.grounding.erased import Array
from deductive.runtime.native.declarations import c, elements
from deductive.runtime.questions import Input, Rows, ScoredRows
from deductive.runtime.session import Session
from deductive.runtime.sweep.distinct import distinct_rows
from deductive.runtime.sweep.gates import MOST_VALUES, evaluate
from deductive.runtime.sweep.table import Table


class _Matrix(NamedTuple):
    """Of these `facts`. Its last row and its last column are for all that they lack."""

    facts: Rows
    scores: Array
    rows: Array
    columns: dict[tuple[int, ...], int]


class EstimateFactors:
    """`signatures` has those of each relation, with the codes in their columns."""

    def __init__(
        self, table: Table, session: Session, signatures: Mapping[str, tuple[Array, list[tuple[int, ...]]]]
    ) -> None:
        self._table, self._session, self._signatures = table, session, signatures
        self._estimates = [
            own for own in spec_estimates(session.program)[1] if own.consequent.relation in signatures
        ]
        self._latest: dict[tuple[Estimate, int], _Matrix] = {}
        if len({estimate.consequent.relation for estimate in self._estimates}) < len(self._estimates):
            raise Declined("an item has several estimates")

    def described(self, given: Input) -> list[Any]:
        return [factor for estimate in self._estimates for factor in self._factors(estimate, given)]

    def _factors(self, estimate: Estimate, given: Input) -> list[Any]:
        (item, *conditions), plan = estimate.conditions, self._table.grounding.plan
        name, (end, start) = estimate.consequent.relation, np.indices((given.length + 1,) * 2).reshape(2, -1)
        width = len(item.arguments) - len(self._session.program.relations[name].positions)
        places = dict(
            zip(item.arguments, plan.placed(name, [None] * width, start, end, given.length), strict=True)
        )
        symbols = [argument for argument, place in places.items() if place is None]
        cells: dict[Any, Any] = {argument: place for argument, place in places.items() if place is not None}
        lengths = [
            atom
            for atom in atoms(tuple(conditions))
            if atom.relation == "length" and atom.arguments[0] not in places
        ]
        cells |= {atom.arguments[0]: given.length for atom in lengths}
        if len(places) < len(item.arguments) or not all(
            isinstance(own, Variable) for own in (*symbols, *cells)
        ):
            raise _beyond()
        holds, tests = (
            np.ones(len(start), bool),
            [test for test in conditions if isinstance(test, Comparison)],
        )
        while ready := [
            test
            for test in tests
            if _is_index(test.arguments[1], cells)
            and (test.operator == "=" or _is_index(test.arguments[0], cells))
        ]:
            tests.remove(test := ready[0])
            left, right = test.arguments
            if isinstance(left, Variable) and left not in cells and left not in symbols:
                cells[left] = evaluate(right, cells)
            elif _is_index(left, cells):
                holds &= COMPARATORS[test.operator](evaluate(left, cells), evaluate(right, cells))
            else:
                raise _beyond()
        read = [*estimate.antecedents, *(atom for atom in atoms(tuple(conditions)) if atom not in lengths)]
        if tests or not all(isinstance(condition, Atom | Comparison) for condition in conditions):
            raise _beyond()
        factors = []
        for number, atom in enumerate(read):
            indices = [own for own in atom.arguments if own not in symbols]
            if not all(_is_index(own, cells) for own in indices) or atom.relation in self._session.functions:
                raise _beyond()
            matrix = self._matrix(estimate, number, atom, symbols, given)
            keys = zip(
                *(np.broadcast_to(evaluate(own, cells), len(start)).tolist() for own in indices), strict=True
            )
            found = np.fromiter(
                map(
                    matrix.columns.get,
                    keys if indices else repeat((), len(start)),
                    repeat(len(matrix.columns)),
                ),
                np.int64,
            )
            columns = elements(np.where(holds, found, len(matrix.columns)), c_int64)
            factors.append(
                c.factor_t(elements(matrix.scores, c_double), elements(matrix.rows, c_int64), columns)
            )
        return factors

    def _matrix(
        self, estimate: Estimate, number: int, atom: Atom, symbols: list[Pattern], given: Input
    ) -> _Matrix:
        name, session = atom.relation, self._session
        facts = given.guides.facts.get(name) or (
            given.all_facts() if name in given.scores else given.facts
        ).get(name, session.facts.get(name, []))
        if (latest := self._latest.get((estimate, number))) and latest.facts is facts:
            return latest
        if isinstance(facts, ScoredRows):
            codes, scores = (
                np.array(facts.columns, int).reshape(len(atom.arguments), len(facts)).T,
                np.array(facts.scores),
            )
        else:
            codes = np.array([row for row, _ in facts], int).reshape(len(facts), len(atom.arguments))
            scores = np.array([session.search.score(weight) for _, weight in facts])
        is_symbol = np.array([own in symbols for own in atom.arguments], bool)
        (rows, row_of), (columns, column_of) = (_numbered(codes[:, side]) for side in (is_symbol, ~is_symbol))
        if (len(rows) + 1) * (len(columns) + 1) > MOST_VALUES:
            raise Declined(f"`{name}` has too many facts for a matrix of estimates")
        matrix = np.full((len(rows) + 1, len(columns) + 1), -math.inf)
        np.maximum.at(matrix, (row_of, column_of), scores * (number < len(estimate.antecedents)))
        own, signatures = self._signatures[estimate.consequent.relation]
        places, starts = (
            [symbols.index(part) for part in atom.arguments if part in symbols],
            np.full(self._table.count, -1),
        )
        keys = (tuple(signature[at] for at in places) for signature in signatures)
        starts[own] = (
            np.fromiter(map(rows.get, keys, repeat(len(rows))), np.int64) * matrix.shape[1] if places else 0
        )
        self._latest[estimate, number] = _Matrix(facts, matrix.ravel(), starts, columns)
        return self._latest[estimate, number]


def _numbered(codes: Array) -> tuple[dict[tuple[int, ...], int], Array]:
    """The distinct rows with their numbers, and each row's number."""
    rows, places = distinct_rows(codes) if codes.size else (codes[:1], np.zeros(len(codes), int))
    return {tuple(row): number for number, row in enumerate(rows.tolist())}, places


def _is_index(pattern: Pattern, cells: Mapping[Any, Any]) -> bool:
    if isinstance(pattern, Constant):
        return isinstance(pattern.value, int)
    return (
        pattern in cells
        if isinstance(pattern, Variable)
        else is_arithmetic(pattern) and all(_is_index(own, cells) for own in pattern.arguments)
    )


def _beyond() -> Declined:
    return Declined("an estimate reads more than its item's own symbols and positions")
