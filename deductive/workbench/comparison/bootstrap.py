"""Whether a difference in F1 is more than chance: the paired bootstrap over sentences."""

from collections import Counter
from typing import NamedTuple, TypeAlias

import numpy as np

#: For one sentence, twice the brackets that a parse matched, and the gold and predicted ones together.
Brackets: TypeAlias = tuple[int, int]

SAMPLES, LEVEL = 10_000, 0.05
_AT_ONCE = 100


class Difference(NamedTuple):
    """In points of F1, with its 95% interval, and the two-sided p-value of there being none."""

    f1: float
    low: float
    high: float
    p: float

    @property
    def significant(self) -> bool:
        return self.p < LEVEL


def paired_bootstrap(sentences: Counter[tuple[Brackets, Brackets]]) -> Difference:
    """The first parser's F1 less the second's. `sentences` counts the sentences with each pair of scores."""
    kinds = sorted(sentences)
    scores = np.array([(*ours, *theirs) for ours, theirs in kinds], float)
    counts = np.array([sentences[kind] for kind in kinds])

    def differences(drawn: np.ndarray) -> np.ndarray:
        ours, our_total, theirs, their_total = (drawn @ scores).T
        return np.asarray(100 * ours / np.maximum(our_total, 1) - 100 * theirs / np.maximum(their_total, 1))

    # To draw sentences with replacement is to draw how many of each kind there are.
    generator, size = np.random.default_rng(0), counts.sum()
    samples = np.concatenate(
        [
            differences(generator.multinomial(size, counts / size, _AT_ONCE))
            for _ in range(SAMPLES // _AT_ONCE)
        ]
    )
    low, high = np.quantile(samples, [LEVEL / 2, 1 - LEVEL / 2]).tolist()
    p = 2 * (1 + min(int((samples <= 0).sum()), int((samples >= 0).sum()))) / (1 + SAMPLES)
    # Every resample of two sentences that one parser wins agrees, but a coin would often do as much.
    differing = sum(count for (ours, theirs), count in sentences.items() if ours != theirs)
    return Difference(float(differences(counts)), low, high, min(1.0, max(p, 2.0 ** (1 - differing))))
