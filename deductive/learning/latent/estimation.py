"""The M step: from expected counts to weights, plain or smoothed.

A smoothed substate leans on the other substates of its symbol, and most on its nearest kin. A word leans on the way
in which its tag's rare words are divided among the substates, and the rarest words are divided in just that way.
"""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from deductive.forest.kept import Array
from deductive.grammars.production import Nonterminal
from deductive.learning.latent.skeleton import Skeleton
from deductive.learning.latent.substates import Substates

#: No count is less, so that no rule is lost for good, and no product of weights is too small for a double.
_LEAST_COUNT = 1e-30
#: The weight of a rule that only the trees which are held out have.
_UNSEEN = 1e-8
# Chosen on a held-out part of the training trees.
_PHRASE_LEANING, _TAG_LEANING = 0.03, 0.04
_WORD_PRIOR = 8.0
#: A word that its tag has this often or less is divided as the rare ones are, which are those of this frequency.
_FEW, _UNCOMMON = 4, 10


def relative_weights(substates: Substates) -> Array:
    """Those of plain EM, under which the likelihood never falls."""
    weights = floored(substates.counts)
    for symbol in substates.layout.paths:
        matrix = substates.layout.matrix(weights, symbol)
        matrix /= matrix.sum(axis=1, keepdims=True)
    return weights


class _Words(NamedTuple):
    """Of one tag, with an entry for each of its words."""

    counts: Array
    #: Whether the word is common enough for its own counts to have a say in its division among the substates.
    is_own: Array
    #: How much each use of the word tells of the rare ones.
    rarity: Array


class Smoother:
    def __init__(self, skeleton: Skeleton, smoothing: float) -> None:
        self._smoothing, self._words = smoothing, dict[Nonterminal, _Words]()
        frequency = Counter(token.word for token in skeleton.tokens)
        for tag in dict.fromkeys(token.tag for token in skeleton.tokens):
            counts = np.array([skeleton.counts[tag, (word,)] for word in skeleton.words[tag]], float)
            in_all = np.array([frequency[word.word] for word in skeleton.words[tag]])
            # Each word counts once, and the common ones together as one, in case the tag has no others.
            rarity = ((in_all <= _UNCOMMON) + 1 / len(counts)) / counts
            self._words[tag] = _Words(counts, counts > _FEW * smoothing, rarity)

    def own_words(self, tag: Nonterminal) -> Array:
        """Which of its words are not divided just as the rare ones are."""
        return self._words[tag].is_own

    def divisions(self, tag: Nonterminal, counts: Array) -> tuple[Array, Array]:
        """Given the counts of its words, the share of each substate in each word, and in the rare ones."""
        words = self._words[tag]
        of_rare = counts @ words.rarity
        of_rare /= of_rare.sum()
        prior = np.where(words.is_own, _WORD_PRIOR * self._smoothing, 1)
        shares = counts * words.is_own + np.outer(of_rare, prior)
        return shares / shares.sum(axis=0), of_rare

    def leaned(self, symbol: Nonterminal, paths: Sequence[str], counts: Array) -> Array:
        """The weights for counts with a row for each substate."""
        leaning = self._smoothing * (_TAG_LEANING if symbol in self._words else _PHRASE_LEANING)
        mixture = np.eye(len(paths)) + min(leaning, 0.5) * _towards_kin(tuple(paths))
        weights: Array = (mixture / counts.sum(axis=1)) @ counts
        return weights

    def weights(self, substates: Substates) -> Array:
        """The counts may be of a part of the trees, and the weights for another."""
        layout, weights = substates.layout, floored(substates.counts)
        for tag, words in self._words.items():
            counts = layout.of_words(weights, tag)
            counts[:] = self.divisions(tag, counts)[0] * words.counts
        for symbol, paths in layout.paths.items():
            matrix = layout.matrix(weights, symbol)
            matrix[:] = self.leaned(symbol, paths, matrix)
        weights += _UNSEEN
        return weights


def floored(counts: Array) -> Array:
    copy: Array = np.maximum(counts, _LEAST_COUNT)
    return copy


@lru_cache(maxsize=1024)
def _towards_kin(paths: tuple[str, ...]) -> Array:
    """For each substate, the step from itself to a mean of the others. Each round in common doubles one's part."""
    if len(paths) == 1:
        return np.zeros((1, 1))
    digits = np.array([list(path) for path in paths])
    in_common = (digits[:, None] == digits).cumprod(axis=2).sum(axis=2)
    kinship = 2.0**in_common * (1 - np.eye(len(paths)))
    steps: Array = kinship / kinship.sum(axis=1, keepdims=True) - np.eye(len(paths))
    return steps
