"""From the counts of trained substates to a PCFG.

Most combinations of substates are all but never used, and get no rule. The rare and unknown words of a tag come
from one helper, since all of them are divided alike among its substates.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np

from deductive.basics.arithmetic import with_standard_arithmetic
from deductive.basics.collector import collector_paused
from deductive.basics.terms import Terminal
from deductive.forest.kept import Array
from deductive.grammars.induced import MARKER_WEIGHT, marker
from deductive.grammars.latent import MIXTURE, LatentGrammar, substate
from deductive.grammars.production import Nonterminal, Production, Symbol
from deductive.learning.frequencies import relative
from deductive.learning.latent.estimation import floored
from deductive.learning.latent.substates import Substates
from deductive.learning.latent.training import Training
from deductive.learning.tag_words import counts_by_tag, rarer_words
from deductive.learning.treebank import ROOT

#: A rule that the treebank is expected to use less often than this is left out. Parsing pays for each rule.
_LEAST_USE = 0.1
#: The least weight of a rule that is kept so that no sentence loses its parse.
_LEAST_WEIGHT = 1e-10


@with_standard_arithmetic
def latent_grammar(training: Training, members: Sequence[Substates]) -> LatentGrammar:
    """One grammar, or the mixture of several."""
    lexicon, productions, roots = _Lexicon(training), list[Production](), list[Nonterminal]()
    with collector_paused():
        for number, member in enumerate(members, 1):
            names = {
                symbol: [substate(symbol, path, number if len(members) > 1 else None) for path in paths]
                for symbol, paths in member.layout.paths.items()
            }
            roots += names[ROOT]
            productions += _Member(training, lexicon, member, names).productions()
        productions += lexicon.shared_productions()
        if len(members) == 1:
            return LatentGrammar(productions, roots, weighted=True)
        choices = [Production(MIXTURE, (root,), 1 / len(roots)) for root in roots]
        return LatentGrammar(choices + productions, [MIXTURE], weighted=True)


class _Lexicon:
    """How often each tag has each word or class of spelling, whatever its substate."""

    def __init__(self, training: Training) -> None:
        self._smoother, skeleton = training.smoother, training.skeleton
        #: For each tag, the words that have rules of their own, and those that its helper has.
        self._own: dict[Nonterminal, dict[Terminal, float]] = {}
        self._shared: dict[Nonterminal, dict[str, float]] = {}
        self._words = skeleton.words
        for tag, counts in counts_by_tag(skeleton.tokens, training.smoothing, training.rare).items():
            places = np.flatnonzero(self._smoother.own_words(tag))
            self._own[tag] = {word: counts.pop(word.word) for word in (self._words[tag][at] for at in places)}
            self._shared[tag] = counts

    def columns(self, symbol: Nonterminal, counts: Array) -> tuple[Sequence[Symbol], Array]:
        """Given the counts of a symbol's words, what its rules have in their place, and the counts of those."""
        if symbol not in self._own:
            return self._words[symbol], counts
        of_words, of_rare = self._smoother.divisions(symbol, counts)
        own, shared = self._own[symbol], self._shared[symbol]
        counts = of_words[:, self._smoother.own_words(symbol)] * list(own.values())
        if not shared:
            return list(own), counts
        return [*own, rarer_words(str(symbol))], np.column_stack([counts, of_rare * sum(shared.values())])

    def shared_productions(self) -> Iterator[Production]:
        for tag, counts in self._shared.items():
            for word, weight in relative(counts).items():
                yield Production(rarer_words(str(tag)), (Terminal(word),), weight)


class _Member:
    def __init__(
        self,
        training: Training,
        lexicon: _Lexicon,
        substates: Substates,
        names: Mapping[Nonterminal, Sequence[Nonterminal]],
    ) -> None:
        self._training, self._lexicon, self._names = training, lexicon, names
        self._layout, self._counts = substates.layout, floored(substates.counts)
        self._commonest = {symbol: int(substates.totals(symbol).argmax()) for symbol in names}

    def productions(self) -> Iterator[Production]:
        for symbol in sorted(self._names, key=lambda symbol: symbol != ROOT):
            sides, weights = self._rules_of(symbol)
            is_tag = isinstance(symbol, str) and self._layout.skeleton.words[symbol]
            for lhs, row in zip(self._names[symbol], weights, strict=True):
                kept = np.argsort(-row, kind="stable")[: np.count_nonzero(row)]
                for column, weight in zip(kept.tolist(), row[kept].tolist(), strict=True):
                    yield Production(lhs, sides[column], weight)
                if is_tag:
                    yield Production(lhs, (marker(str(lhs)),), MARKER_WEIGHT)

    def _rules_of(self, symbol: Nonterminal) -> tuple[list[tuple[Symbol, ...]], Array]:
        """Right sides, and a row of their weights for each substate. A rule that is left out weighs zero.

        Each rule of the skeleton stays for the commonest substates, so the grammar parses all that the skeleton does.
        """
        layout, matrix = self._layout, self._layout.matrix(self._counts, symbol)
        of_words = layout.of_words(self._counts, symbol)
        words, word_counts = self._lexicon.columns(symbol, of_words)
        counts = np.hstack([matrix[:, : matrix.shape[1] - of_words.shape[1]], word_counts])
        weights = self._training.smoother.leaned(symbol, layout.paths[symbol], counts)
        sides: list[tuple[Symbol, ...]] = []
        needed: list[int] = []
        for rhs in layout.skeleton.phrases[symbol]:
            shape = [len(self._names[child]) for child in rhs]
            needed.append(len(sides) + int(np.ravel_multi_index([self._commonest[c] for c in rhs], shape)))
            sides += product(*(self._names[child] for child in rhs))
        # A substate that is hardly used still needs its likeliest rules.
        uses = np.maximum(counts.sum(axis=1), 10 * _LEAST_USE / weights.max(axis=1))
        weights[:, : len(sides)] *= weights[:, : len(sides)] * uses[:, None] >= _LEAST_USE
        weights *= weights >= _LEAST_WEIGHT
        needed += range(len(sides), len(sides) + len(words))
        row = weights[self._commonest[symbol]]
        row[needed] = np.maximum(row[needed], _LEAST_WEIGHT)
        return [*sides, *zip(words)], weights / weights.sum(axis=1, keepdims=True)
