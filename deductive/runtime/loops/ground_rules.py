"""The ground rules of each join, numbered and sorted as runtime/c/loops/ground.h reads them."""

from collections.abc import Mapping
from ctypes import c_int
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from deductive.compiler.loops.joins import Ground
from deductive.compiler.loops.planner import Outline
from deductive.runtime.batches.batch import Array
from deductive.runtime.grounding.erased import ANTECEDENTS, CONSEQUENT, LABEL, RULE, ErasedChart
from deductive.runtime.grounding.factors import Factors
from deductive.runtime.loops.facts import Facts, Signature
from deductive.runtime.native.declarations import c, elements
from deductive.runtime.pool import FIRST_CELL, FIRST_OBJECT


class JoinRules(NamedTuple):
    """Arrays with a row for each ground rule. Among those of all joins, they are `stretch`.

    `signatures` has the numbers of the head's and the operands', in `tables`. `symbols` has the codes that the
    rule's antecedents hold, and `lasting` the nodes of those antecedents that the loops do not see.
    """

    stretch: slice
    tables: list[str]
    signatures: Array
    symbols: Array
    lasting: Array
    labels: Array


class GroundRules:
    """`settled` is as in a session: a code from after the grammar was read breaks no tie."""

    def __init__(self, outline: Outline, erased: ErasedChart, settled: tuple[int, int]) -> None:
        self.outline, self.erased, self._settled = outline, erased, settled
        system, rows = outline.system, erased.inferences()
        own = [rows[rows[:, RULE] == number] for number in range(len(system.joins))]
        tables = [[f.source for f in (j.head, *filter(system.is_sparse, j.factors))] for j in system.joins]
        nodes = [
            some[:, [CONSEQUENT, *(ANTECEDENTS + place for place in places)]]
            for some, places in zip(own, outline.erased.operands, strict=True)
        ]
        seen: dict[str, list[Array]] = {name: [rows[:0, 0]] for name in system.tables}
        for names, some in zip(tables, nodes, strict=True):
            for name, column in zip(names, some.T, strict=True):
                seen[name].append(column)
        self._nodes = {name: np.unique(np.concatenate(columns)) for name, columns in seen.items()}
        self.joins: list[JoinRules] = []
        for number, found in enumerate(zip(own, tables, nodes, strict=True)):
            self.joins.append(self._join_rules(number, *found))
        factors = np.zeros(
            (self.joins[-1].stretch.stop, max(join.lasting.shape[1] for join in self.joins)), np.intc
        )
        for join in self.joins:
            factors[join.stretch, : join.lasting.shape[1]] = join.lasting
        self.factors = Factors(erased, factors)
        self.idle = frozenset(number for number, some in enumerate(own) if not len(some))
        self.described, self.numbers = cache(self._describe), cache(self._numbers)

    def _join_rules(self, number: int, rows: Array, tables: list[str], nodes: Array) -> JoinRules:
        erased, start = self.outline.erased, self.joins[-1].stretch.stop if self.joins else 0
        written = list(enumerate(erased.program.rules[number].antecedents[: erased.written[number]]))
        symbols = [
            self.erased.column(rows[:, ANTECEDENTS + place], column)
            for place, atom in written
            for column in range(len(atom.arguments))
        ]
        lasting = [
            ANTECEDENTS + place for place, atom in written if atom.relation in self.outline.split.lasting
        ]
        return JoinRules(
            slice(start, start + len(rows)),
            tables,
            np.column_stack(
                [
                    np.searchsorted(self._nodes[name], column)
                    for name, column in zip(tables, nodes.T, strict=True)
                ]
            ),
            np.column_stack(symbols or [rows[:, :0]]),
            rows[:, lasting],
            rows[:, LABEL].copy(),
        )

    def _numbers(self, number: int) -> Mapping[Signature, int]:
        """For a join that loads facts: the signatures of its table that some rule reads."""
        own = self.joins[number]
        read = [
            join.signatures[:, at]
            for join in self.joins
            for at, name in enumerate(join.tables)
            if at and name == own.tables[0]
        ]
        kept = np.isin(own.signatures[:, 0], np.concatenate([[-1], *read])) | (own.symbols.shape[1] == 0)
        return dict(
            zip(map(tuple, own.symbols[kept].tolist()), own.signatures[kept, 0].tolist(), strict=True)
        )

    def signature_count(self, table: str) -> int:
        return len(self._nodes[table])

    def symbols(self, table: str, signatures: Array, place: int) -> Array:
        """The codes that these signatures of a table have in one of its symbols' columns."""
        return self.erased.column(self._nodes[table][signatures], place)

    def reads(self, facts: str, signature: Signature) -> bool:
        grounds = (join.ground for join in self.outline.system.joins)
        return any(
            signature in self.numbers(ground.number) for ground in grounds if ground and ground.facts == facts
        )

    def _describe(self, ground: Ground) -> Any:
        """A `ground_t` that still lacks its weights and counts. The rules of a copy all have the number 0."""
        if ground.copied:
            every = np.arange(len(self._nodes[ground.copied]))
            tables, rules, symbols = (
                [ground.copied] * 2,
                np.column_stack([0 * every, every, every]),
                every[:0],
            )
        else:
            own = self.joins[ground.number]
            tables, symbols = own.tables, self._tie_breaking(own.symbols)
            rules = np.column_stack([np.arange(len(own.signatures)), own.signatures])
        if ground.core is not None:
            read = [self.joins[number].signatures[:, 1 + place] for number, place in ground.core]
            rules = rules[np.isin(rules[:, 1], np.concatenate([[-1], *read]))]
        sortings = [_sorting(rules, 1 + at, len(self._nodes[name])) for at, name in enumerate(tables)]
        return c.ground_t(
            by=(c.sorting_t * len(tables))(*sortings),
            symbols=_ints(symbols),
            count=len(rules),
            first=0 if ground.copied else own.stretch.start,
        )

    def describe_facts(self, number: int, facts: Facts) -> Any:
        """The same for facts. Those that no rule reads are left out."""
        numbers = self.numbers(number)
        heads = np.array([numbers.get(signature, -1) for signature in facts.signatures], np.intc)
        kept = np.flatnonzero(heads >= 0)
        count = len(self._nodes[self.joins[number].tables[0]])
        sorting = c.sorting_t(rules=_ints(np.column_stack([kept, heads[kept]])), signatures=count)
        return c.ground_t(by=(c.sorting_t * 1)(sorting), indices=_ints(facts.indices[kept]), count=len(kept))

    def _tie_breaking(self, codes: Array) -> Array:
        is_late = codes >= np.where(codes < FIRST_CELL, *self._settled)
        return np.where((codes >= FIRST_OBJECT) & is_late, FIRST_OBJECT, codes)


def _sorting(rules: Array, column: int, signatures: int) -> Any:
    """Rules with the same operands stand together."""
    rules = rules[np.lexsort([*rules.T[2:] * (column > 1), rules[:, column]])]
    first = np.searchsorted(rules[:, column], np.arange(signatures + 1))
    used = np.flatnonzero(np.diff(first))
    return c.sorting_t(_ints(rules), _ints(first), _ints(used), signatures, len(used))


def _ints(array: Array) -> Any:
    return elements(np.ascontiguousarray(array, np.intc).reshape(-1), c_int)
