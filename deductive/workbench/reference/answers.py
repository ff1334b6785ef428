"""The right answers for a sentence, by brute force. No code is shared with the engine, semirings or forest."""

import heapq
import itertools
import math
import operator
from collections.abc import Iterator, Sequence
from decimal import Decimal, Overflow
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any

from deductive.basics.errors import InputError
from deductive.grammars.grammar import Grammar
from deductive.grammars.lcfrs.grammar import LCFRS
from deductive.trees.tree import Tree
from deductive.workbench.reference.gapped_trees import expand_with_gaps
from deductive.workbench.reference.grammar_kinds import Derivation, kind_of
from deductive.workbench.reference.least_solutions import System, least_sums, relax
from deductive.workbench.reference.local_trees import TOP, LocalTree, Phrase, expand

_INFINITY = Decimal("Infinity")
#: A tree's cost is an integer, so that ties are exact: its size, plus this much for each nat that it loses.
_NAT, _COST_OF_ZERO = 10**18, 10**30


class Reference:
    """For a grammar whose rules are written out. It is slow, and meant for small grammars and short sentences.

    With `open_ended`, the answers are for all the sentences that begin with these words: `inside` is their
    prefix weight. A log is `None` where its weight is zero, as in a `Result`. After `effort` partial splits it
    raises `LimitError`.
    """

    def __init__(
        self,
        grammar: Grammar,
        sentence: str | Sequence[str],
        *,
        open_ended: bool = False,
        effort: float = math.inf,
    ) -> None:
        self.tokens = sentence.split() if isinstance(sentence, str) else list(sentence)
        self._kind = kind_of(grammar)
        if not isinstance(grammar, LCFRS):
            ways = expand(grammar, self.tokens, open_ended, effort)
        elif open_ended:
            raise InputError("brute force has no prefix weights for a grammar with gaps")
        else:
            ways = expand_with_gaps(grammar, self.tokens, effort)
        # Only phrases over one span can lie on a cycle, so each span can be solved after those inside it.
        self._ways = dict(sorted(ways.items(), key=lambda entry: _inner_first(entry[0])))

    @property
    def accepts(self) -> bool:
        return bool(self._ways[TOP])

    @cached_property
    def count(self) -> int | float:
        """Exact, or `inf` if a cycle lies on a parse."""
        below = {phrase: [p for way in ways for p in way.phrases] for phrase, ways in self._ways.items()}
        counts: dict[Phrase, int] = {}
        try:
            for phrase in TopologicalSorter(below).static_order():
                counts[phrase] = sum(math.prod(counts[p] for p in way.phrases) for way in self._ways[phrase])
        except CycleError:
            return math.inf
        return counts[TOP]

    @property
    def inside(self) -> float:
        """The total weight of the trees, or `inf` if that diverges."""
        return float(self._inside)

    @property
    def viterbi(self) -> float:
        """The weight of the best tree, or `inf` if a cycle gains weight."""
        return float(self._viterbi)

    @property
    def log_inside(self) -> float | None:
        return float(self._inside.ln()) if self._inside else None

    @property
    def log_viterbi(self) -> float | None:
        return float(self._viterbi.ln()) if self._viterbi else None

    @cached_property
    def _weighty(self) -> System[Phrase]:
        """The equations of the phrases that lie on a parse whose weight is not zero."""
        system = {
            phrase: [(Decimal(repr(way.weight)), way.phrases) for way in ways if way.weight]
            for phrase, ways in self._ways.items()
        }
        possible = relax(system, lambda weight, factors: True, operator.gt) or {}
        system = {
            p: [term for term in terms if possible.keys() >= set(term[1])] for p, terms in system.items()
        }
        reached = [TOP] if TOP in possible else []
        for phrase in reached:
            reached += {factor for _, factors in system[phrase] for factor in factors}.difference(reached)
        kept = set(reached)
        return {phrase: terms for phrase, terms in system.items() if phrase in kept}

    @cached_property
    def _inside(self) -> Decimal:
        known: dict[Phrase, Decimal] = {}
        for _, span in itertools.groupby(self._weighty, _inner_first):
            system = {
                phrase: [
                    (
                        weight * math.prod(known.get(f, 1) for f in factors),
                        [f for f in factors if f not in known],
                    )
                    for weight, factors in self._weighty[phrase]
                ]
                for phrase in span
            }
            if (solution := least_sums(system)) is None:
                return _INFINITY
            known |= solution
        return known.get(TOP, Decimal(0))

    @cached_property
    def _viterbi(self) -> Decimal:
        # Rounding must not make a cycle that weighs exactly one seem to gain.
        margin = Decimal("1.00000000000000000001")
        try:
            best = relax(
                self._weighty, lambda w, factors: w * math.prod(factors), lambda a, b: a > b * margin
            )
        except Overflow:
            # A cycle through two children at once squares its gain at each turn.
            return _INFINITY
        return _INFINITY if best is None else best.get(TOP, Decimal(0))

    def trees(self, k: int | None = None) -> Iterator[Tree]:
        """Each tree with its `log_weight`, from the best down, lazily: all, which may be without end, or `k`.

        Of equal trees the smaller comes first. If no tree is best, size alone decides.
        """
        return itertools.islice(self._best_first(), k)

    def _best_first(self) -> Iterator[Tree]:
        """A* over leftmost derivations, which knows exactly how cheaply each phrase can be finished."""
        for cost in (_cost, lambda way: 1):
            system = {p: [(cost(way), way.phrases) for way in ways] for p, ways in self._ways.items()}
            if (least := relax(system, lambda own, below: own + sum(below), operator.lt)) is not None:
                break
        assert least is not None
        newest_first = itertools.count(0, -1)
        heap: list[tuple[int, int, tuple[Phrase, ...], tuple[LocalTree, ...]]] = [(0, 0, (TOP,), ())]
        while heap:
            excess, _, pending, chosen = heapq.heappop(heap)
            if not pending:
                yield self._tree(chosen)
                continue
            for way, (own, below) in zip(self._ways[pending[0]], system[pending[0]], strict=True):
                more = own + sum(least[phrase] for phrase in below) - least[pending[0]]
                heapq.heappush(
                    heap, (excess + more, next(newest_first), (*below, *pending[1:]), (*chosen, way))
                )

    def _tree(self, chosen: Sequence[LocalTree]) -> Tree:
        remaining = iter(chosen[1:])

        def derivation() -> Derivation:
            way = next(remaining)
            return Derivation(
                way.rule, tuple(c if isinstance(c, str) else derivation() for c in way.children)
            )

        tree = self._kind.tree(derivation())
        tree.log_weight = math.fsum(math.log(way.weight) if way.weight else -math.inf for way in chosen)
        return tree


def _inner_first(phrase: Phrase) -> tuple[Any, ...]:
    return phrase == TOP, phrase.end - phrase.start, phrase.start


def _cost(way: LocalTree) -> int:
    return 1 + (round(-math.log(way.weight) * 1e12) * (_NAT // 10**12) if way.weight else _COST_OF_ZERO)
