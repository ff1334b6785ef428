"""Which of a round's splits help least: those whose halves can be put together with the least loss of likelihood.

The loss is estimated one node at a time, from its inside and outside values (Petrov and others 2006).
"""

from collections.abc import Iterable, Sequence

import numpy as np

from deductive.forest.kept import Array, Parts
from deductive.grammars.production import Sides
from deductive.learning.latent.substates import Paths, Substates

_TINY = 1e-300


def merged_paths(substates: Substates, losses: Array) -> Paths:
    """Without the second substate of each pair, in the half of all pairs that lose least."""
    paths = substates.layout.paths
    pairs = [
        (losses[number, pair], symbol, second)
        for number, symbol in enumerate(paths)
        for pair, second in enumerate(paths[symbol][1::2])
    ]
    pairs.sort(key=lambda pair: pair[0])
    gone = {(symbol, second) for _, symbol, second in pairs[: len(pairs) // 2]}
    return {symbol: [path for path in own if (symbol, path) not in gone] for symbol, own in paths.items()}


def merging_losses(substates: Substates, rules: Sequence[Sides], nodes: Iterable[Parts]) -> Array:
    """In nats, with a row for each symbol, and a column for each pair of its substates. `rules` are by factor."""
    paths = substates.layout.paths
    numbers = {symbol: number for number, symbol in enumerate(paths)}
    symbols = np.array([numbers[lhs] for lhs, _ in rules])
    totals = np.full((len(paths), max(map(len, paths.values()))), _TINY)
    for symbol, number in numbers.items():
        totals[number, : len(paths[symbol])] += substates.totals(symbol)
    first_shares = totals[:, 0::2] / (totals[:, 0::2] + totals[:, 1::2])
    losses: Array = np.zeros_like(first_shares)
    for factors, inside, posteriors in nodes:
        share, outside = first_shares[symbols[factors]], posteriors / (inside + _TINY)
        of_others = 1 - posteriors[:, 0::2] - posteriors[:, 1::2]
        merged = (share * inside[:, 0::2] + (1 - share) * inside[:, 1::2]) * (
            outside[:, 0::2] + outside[:, 1::2]
        )
        np.subtract.at(losses, symbols[factors], np.log(np.maximum(of_others + merged, 1e-12)))
    return losses
