"""The relations that feature specs read."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache, partial, reduce
from operator import add, mul

from deductive.basics.terms import UNSTATED, UNWEIGHTED, Fact, Terminal, Unstated
from deductive.features.restriction import QuickCheck, restrict
from deductive.features.structure import FeatureStructure, from_graph, graph_of
from deductive.features.workspace import Graph
from deductive.grammars.feature.dotted import Dotted
from deductive.grammars.feature.overlaps import Overlaps, Way
from deductive.grammars.feature.rivals import Rivals
from deductive.grammars.feature.rule import Rule


class Relations:
    """A *pattern* is a category of a rule, restricted. They are few, so items can be joined on them."""

    def __init__(self, rules: Sequence[Rule], starts: Sequence[FeatureStructure], weighted: bool) -> None:
        self._weighted = weighted
        self._order = {rule: index for index, rule in enumerate(rules)}
        self._by_first_word: dict[str | None, list[Rule]] = defaultdict(list)
        self._restricted: dict[Rule, list[Graph]] = {}
        numbers: dict[Graph, int] = {graph_of(start): number for number, start in enumerate(starts)}
        self._daughters: dict[Rule, list[int]] = {}
        for rule in rules:
            first = rule.words[0] if rule.words else None
            self._by_first_word[first.word if first else None].append(rule)
            self._daughters[rule] = []
            if rule.categories[1:] or not first:
                patterns = self._restricted[rule] = [restrict(rule.graph, c) for c in rule.categories]
                self._daughters[rule] = [numbers.setdefault(p, len(numbers)) for p in patterns[1:]]
        self._patterns = list(map(from_graph, numbers))
        self._facts: list[Fact] = [((pattern,), UNWEIGHTED) for pattern in self._patterns]
        self._check = QuickCheck(list(numbers))
        self._rivals, self._as_rival = Rivals(self._restricted), cache(Dotted.begin)
        self._overlaps = Overlaps(rules)

    def phrase(self) -> list[Fact]:
        """(mother's pattern, right side, dotted rule) for each rule that does not begin with a word."""
        return [
            ((from_graph(self._restricted[rule][0]), self._rhs(rule), self._begin(rule)), UNWEIGHTED)
            for rule in self._by_first_word.get(None, ())
        ]

    def entry(self, word: str) -> list[Fact]:
        """(rest of the right side, dotted rule) for each rule that begins with the word."""
        return [
            ((self._rhs(rule)[1:], self._begin(rule)), UNWEIGHTED)
            for rule in self._by_first_word.get(word, ())
        ]

    def fits(self, category: FeatureStructure) -> list[Fact]:
        """The patterns of daughters, and the start categories, that pass the quick check with a category."""
        return [self._facts[number] for number in self._check.passing(graph_of(category))]

    def mother(self, finished: Dotted) -> list[Fact]:
        """The category that a finished rule makes, with the weight of the local tree.

        If several rules make that tree, the first speaks for them all.
        """
        if not (ways := self.ways(finished)):
            return []
        weight = reduce(add, map(weight_of, ways)) if self._weighted else UNSTATED
        return [((finished.mother(),), weight)]

    def ways(self, finished: Dotted) -> list[Way]:
        """The ways to a local tree that a finished rule speaks for. It has none if another does."""
        if not finished.overlaps:
            twins = finished.twins()
            is_first = all(self._order[twin] > self._order[finished.rule] for twin in twins)
            return [(rule,) for rule in (finished.rule, *twins)] if is_first else []
        if finished.rule.is_helper:
            # Its weight is part of the way that the node's own rule finishes.
            return [()]
        own, ways = self._overlaps.ways_like(finished)
        return ways if own == ways[0] else []

    def _rhs(self, rule: Rule) -> tuple[Terminal | FeatureStructure, ...]:
        return rule.right_side(self._patterns[number] for number in self._daughters[rule])

    def _begin(self, rule: Rule) -> Dotted:
        if rule in self._overlaps.rules:
            return Dotted.begin(rule, overlaps=True)
        return Dotted.begin(rule, partial(self._begun_rivals, rule) if self._daughters[rule] else None)

    def _begun_rivals(self, rule: Rule) -> tuple[Dotted, ...]:
        return tuple(map(self._as_rival, self._rivals.of(rule)))


def weight_of(way: Way) -> float:
    """A weight that was not stated stays so, unless it meets one that was."""
    stated = [rule.weight for rule in way if not isinstance(rule.weight, Unstated)]
    return reduce(mul, stated) if stated else UNSTATED
