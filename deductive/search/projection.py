"""The same spec on a coarser grammar, made from the facts of the finer one.

    NP^S -> DT NN [0.4]        NP -> DT NN [0.4 * 0.75 + 0.2 * 0.25]     if 3 in 4 of the NPs are expected to be NP^S
    NP^VP -> DT NN [0.2]       NP -> DT NN [0.4]                         for a bound

The first is Petrov and Klein's (2007) estimate, for pruning. The second is optimistic, and serves A* (Felzenszwalb and
McAllester 2007).
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial
from itertools import product
from types import MappingProxyType
from typing import Any

from attrs import evolve

from deductive.basics.terms import UNWEIGHTED, Fact, Value, Word
from deductive.compiler.coverage import symbol_signs
from deductive.language.syntax import Constant, Pattern, Program, Relation, rewrite, with_arguments
from deductive.runtime.questions import Input, Rows
from deductive.runtime.session import Session
from deductive.search.symbols import Nonterminals, mapped, symbols_in

#: The depth down to which the symbols of a grammar's trees are counted.
_DEPTH = 100
#: The power of a symbol's rarity that is moved. On a treebank's grammar, more or less than this pops more items.
_MOVED = 1 / 3
#: A weight that is computed on demand is asked for at most this many finer questions, and else taken to be one.
_MOST_QUESTIONS = 1000


def expected_symbols(session: Session, nonterminals: Nonterminals) -> dict[Value, float]:
    """How often a tree is expected to have each, in proportion. One that no tree has still counts a little."""
    import numpy as np

    numbers = {symbol: number for number, symbol in enumerate(nonterminals.every)}
    inside = cache(lambda code: [numbers[symbol] for symbol in nonterminals.within(code)])
    totals, links = [0.0] * len(numbers), list[float]()
    weighed = {atom.relation for rule in session.program.rules for atom in rule.antecedents}
    for name in sorted(weighed & session.facts.keys() & nonterminals.columns.keys()):
        first, *others = nonterminals.columns[name]
        for row, weight in session.facts[name]:
            for parent in inside(row[first])[:1]:
                totals[parent] += weight
                for at in others:
                    for child in inside(row[at]):
                        links += parent, child, weight
    parents, children, weights = np.array(links, float).reshape(-1, 3).T
    parents, children = parents.astype(int), children.astype(int)
    weights = weights / np.maximum(totals, 1e-300)[parents]
    level: Any = np.zeros(len(numbers))
    level[[numbers[start] for start in nonterminals.starts or numbers]] = 1
    counts = level
    for _ in range(_DEPTH):
        level = np.bincount(children, weights * level[parents], len(numbers))
        # A grammar whose trees need not end would have ever more symbols.
        level = level / max(1, level.sum() / _DEPTH)
        counts = counts + level
    return dict(zip(numbers, (counts + 1e-12).tolist(), strict=True))


class Projection:
    """`session` has the coarser grammar. Without the finer symbols' `counts`, a rule has the best weight.

    `factors` are those by which the finer grammar was scaled, as compiler/coverage.py has it.
    """

    def __init__(
        self,
        finer: Session,
        symbols: Mapping[Value, Value],
        columns: Mapping[str, list[int]],
        counts: Mapping[Value, float],
        factors: Mapping[Value, float] = MappingProxyType({}),
    ) -> None:
        self._factors = factors
        self._symbols, self._columns, self._score, pool = symbols, columns, finer.search.score, finer.pool
        self._code = cache(lambda code: pool.encode(self.coarser(pool.decode(code))))
        self._finer = defaultdict[Value, list[Value]](list)
        for symbol, image in symbols.items():
            self._finer[image].append(symbol)
        self.counts = {
            image: sum(map(counts.__getitem__, own)) for image, own in self._finer.items() if counts
        }
        shares = {
            pool.encode(own): counts[own] / self.counts[image] for own, image in symbols.items() if counts
        }
        facts = {name: self._merged(name, rows, shares) for name, rows in finer.facts.items()}
        functions = {
            name: self._asking(finer.program.relations[name], own) for name, own in finer.functions.items()
        }
        self.session = finer.variant(self._renamed(finer.program), facts, functions)

    def coarser(self, value: Value) -> Value:
        return mapped(value, self._symbols)

    def relation(self, value: Value, sign: int) -> list[Fact]:
        """The answer of `#coarser`."""
        return [
            (
                (self.coarser(value),),
                math.prod(self._factors.get(own, 1.0) for own in symbols_in(value)) ** sign,
            )
        ]

    def input(self, given: Input) -> Input:
        facts = {
            name: rows if name == "word" else self._merged(name, rows, {})
            for name, rows in given.facts.items()
        }
        return given._replace(facts=facts)

    def _merged(self, name: str, rows: Rows, shares: Mapping[int, float]) -> Rows:
        """`shares` has each finer symbol's, of its coarser one."""
        if not rows or not (places := self._columns.get(name)):
            return rows
        codes, weights = zip(*rows, strict=True)
        columns = [
            map(self._code, column) if at in places else column
            for at, column in enumerate(zip(*codes, strict=True))
        ]
        merged: dict[tuple[int, ...], float] = {}
        for row, old, weight in zip(zip(*columns, strict=True), codes, weights, strict=True):
            if (share := shares.get(old[places[0]])) is not None:
                merged[row] = merged.get(row, 0.0) + share * weight
            elif row not in merged or self._score(weight) > self._score(merged[row]):
                merged[row] = weight
        return list(merged.items())

    def _asking(
        self, relation: Relation, function: Callable[..., Iterable[Fact]]
    ) -> Callable[..., Iterable[Fact]]:
        """The best that a relation which is computed on demand answers to any of the finer questions."""

        def answers(*question: Value) -> Iterable[Fact]:
            choices = [[own] if type(own) is Word else self._finer.get(own, [own]) for own in question]
            if len(question) == len(relation.columns) and math.prod(map(len, choices)) > _MOST_QUESTIONS:
                return [((), UNWEIGHTED)]
            found = [
                (self.coarser(tuple(row)), weight)
                for finer in product(*choices)
                for row, weight in function(*finer)
            ]
            return dict(sorted(found, key=lambda fact: self._score(fact[1]))).items()  # type: ignore[return-value]

        return answers

    def _renamed(self, program: Program) -> Program:
        """With the coarser symbol for each that the rules name."""

        def coarser(part: Pattern) -> Any:
            return evolve(part, value=self.coarser(part.value)) if isinstance(part, Constant) else None  # type: ignore[arg-type]

        def each(*parts: Any) -> Any:
            return tuple(
                with_arguments(part, tuple(rewrite(own, coarser) for own in part.arguments)) for part in parts
            )

        rules = (
            evolve(
                rule,
                antecedents=each(*rule.antecedents),
                conditions=each(*rule.conditions),
                consequent=each(rule.consequent)[0],
            )
            for rule in program.rules
        )
        goals = (
            evolve(goal, item=each(goal.item)[0], conditions=each(*goal.conditions)) for goal in program.goals
        )
        return evolve(program, rules=tuple(rules), goals=tuple(goals))


def bounding(session: Session, symbols: Mapping[Value, Value], nonterminals: Nonterminals) -> Projection:
    """A rare symbol has few rules, with high weights, which would be the best of their kinds and make a poor bound.

    So where the spec allows it, weight is first moved from a rare symbol's own rules to those that lead to it. That
    changes the weight of no parse.
    """
    plain, signs = (
        partial(Projection, symbols=symbols, columns=nonterminals.columns, counts={}),
        symbol_signs(session.program),
    )
    if signs is None or session.search.scoring:
        return plain(session)
    counts, most = expected_symbols(session, nonterminals), defaultdict[Value, float](float)
    for symbol, image in symbols.items():
        most[image] = max(most[image], counts[symbol])
    factors = {
        symbol: (most[image] / counts[symbol]) ** _MOVED
        for symbol, image in symbols.items()
        if symbol not in nonterminals.starts
    }
    factor = cache(lambda code: math.prod(factors.get(own, 1.0) for own in nonterminals.within(code)))
    facts = dict(session.facts)
    for name in facts.keys() & signs.keys() & nonterminals.columns.keys():
        places = [(at, signs[name][at]) for at in nonterminals.columns[name]]
        facts[name] = [
            (row, weight * math.prod(factor(row[at]) ** sign for at, sign in places))
            for row, weight in facts[name]
        ]
    scaled = plain(session.variant(session.program, facts), factors=factors)
    return plain(session) if _has_gaining_cycle(scaled.session, nonterminals) else scaled


def _has_gaining_cycle(session: Session, nonterminals: Nonterminals) -> bool:
    """Among the rules that have one child, by Bellman and Ford's rounds."""
    weighed = {atom.relation for rule in session.program.rules for atom in rule.antecedents}
    links: list[tuple[Value, Value, float]] = []
    for name in weighed & session.facts.keys():
        columns = nonterminals.columns.get(name, ())
        for row, weight in session.facts[name] if len(columns) == 2 else ():
            symbols = [symbol for at in columns for symbol in nonterminals.within(row[at])]
            if len(symbols) == 2:
                links.append((symbols[0], symbols[1], session.search.score(weight)))
    best = defaultdict[Value, float](float)
    for _ in range(len({parent for parent, _, _ in links}) + 1):
        has_risen = False
        for parent, child, score in links:
            if best[child] + score > best[parent] + 1e-9:
                best[parent], has_risen = best[child] + score, True
        if not has_risen:
            return False
    return True
