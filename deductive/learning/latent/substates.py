"""Weights or counts for the rules of a skeleton whose symbols are split."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from deductive.forest.kept import Array
from deductive.grammars.production import Nonterminal, Sides, Symbol
from deductive.learning.latent.skeleton import Skeleton
from deductive.learning.treebank import ROOT

#: For each symbol, the paths of its substates, in order. A path has a digit for each round: the half that it took.
Paths = Mapping[Nonterminal, Sequence[str]]


class Layout:
    """One array holds a matrix for each symbol, with a row for each substate.

    Its columns are those of each rule for a phrase, one for each choice of the children's substates, and then one for
    each word.
    """

    def __init__(self, skeleton: Skeleton, paths: Paths) -> None:
        self.skeleton, self.paths = skeleton, paths
        #: Each rule's start, stride, rows and columns, as `Blocks` takes them.
        self.places: dict[Sides, tuple[int, int, int, int]] = {}
        self._extents: dict[Nonterminal, slice] = {}
        self.size = 0
        for lhs, phrases in skeleton.phrases.items():
            widths: dict[tuple[Symbol, ...], int]
            widths = {rhs: math.prod(len(paths[child]) for child in rhs) for rhs in phrases}
            widths |= {(word,): 1 for word in skeleton.words[lhs]}
            start, stride, rows = self.size, sum(widths.values()), len(paths[lhs])
            self._extents[lhs] = slice(start, start + rows * stride)
            self.size += rows * stride
            for rhs, width in widths.items():
                self.places[lhs, rhs] = start, stride, rows, width
                start += width

    def matrix(self, numbers: Array, symbol: Nonterminal) -> Array:
        """This and the next two are views of `numbers`."""
        return numbers[self._extents[symbol]].reshape(len(self.paths[symbol]), -1)

    def of_words(self, numbers: Array, symbol: Nonterminal) -> Array:
        matrix = self.matrix(numbers, symbol)
        return matrix[:, matrix.shape[1] - len(self.skeleton.words[symbol]) :]

    def of_phrase(self, numbers: Array, lhs: Nonterminal, rhs: tuple[Nonterminal, ...]) -> Array:
        """With an axis for the left side, and one for each child."""
        start, _, rows, width = self.places[lhs, rhs]
        start -= self._extents[lhs].start
        shape = rows, *(len(self.paths[child]) for child in rhs)
        return self.matrix(numbers, lhs)[:, start : start + width].reshape(shape)


class Substates(NamedTuple):
    """A grammar between two steps of training: how often each of its rules is expected to be used."""

    layout: Layout
    counts: Array

    @staticmethod
    def unsplit(skeleton: Skeleton) -> "Substates":
        layout = Layout(skeleton, dict.fromkeys(skeleton.phrases, ("",)))
        counts = np.empty(layout.size)
        counts[[layout.places[rule][0] for rule in skeleton.counts]] = list(skeleton.counts.values())
        return Substates(layout, counts)

    @property
    def rounds(self) -> int:
        return len(self.layout.paths[ROOT][0])

    def totals(self, symbol: Nonterminal) -> Array:
        """How often each of its substates is used."""
        totals: Array = self.layout.matrix(self.counts, symbol).sum(axis=1)
        return totals

    def regrouped(self, new: Layout) -> "Substates":
        """With other substates. Each count goes in equal shares to the paths that are nearest its own."""
        old, counts = self.layout, np.empty(new.size)
        shares = {symbol: _shares(old.paths[symbol], paths) for symbol, paths in new.paths.items()}
        for lhs, phrases in old.skeleton.phrases.items():
            new.of_words(counts, lhs)[:] = shares[lhs].T @ old.of_words(self.counts, lhs)
            for rhs in phrases:
                block = old.of_phrase(self.counts, lhs, rhs)
                for symbol in (lhs, *rhs):
                    block = np.moveaxis(block, 0, -1) @ shares[symbol]
                new.of_phrase(counts, lhs, rhs)[:] = block
        return Substates(new, counts)


def _shares(old: Sequence[str], new: Sequence[str]) -> Array:
    """A row for each old path. A split adds a digit to a path, and a merge may change its last."""
    is_heir = np.array(
        [[heir == path if path in new else heir[:-1] in (path, path[:-1]) for heir in new] for path in old]
    )
    shares: Array = is_heir / is_heir.sum(axis=1, keepdims=True)
    return shares
