"""How work grows with the length of the sentence: its mean at each length, and the power law that fits it."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

#: A plot or a fit takes this many lengths. For a fit, the longest must also be this many times the shortest.
LEAST_LENGTHS, _LEAST_RANGE = 3, 2
#: An exponent that is known no better than this says nothing.
_WIDEST_MARGIN = 1.0


class Fit(NamedTuple):
    """A line through the logs. The 95% interval of its `exponent` reaches as far as `margin` on either side."""

    exponent: float
    margin: float
    intercept: float

    def at(self, length: float) -> float:
        return math.exp(self.intercept + self.exponent * math.log(length))

    @property
    def interval(self) -> tuple[float, float]:
        return self.exponent - self.margin, self.exponent + self.margin


class Growth:
    """It keeps three sums for each length, and no sentence."""

    def __init__(self) -> None:
        self._sums: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(3))

    def add(self, length: int, work: float | None) -> None:
        if length and work:
            self._sums[length] += 1, math.log(work), math.log(work) ** 2

    @property
    def means(self) -> dict[int, float]:
        """The geometric mean at each length, from the shortest."""
        return {length: math.exp(sums[1] / sums[0]) for length, sums in sorted(self._sums.items())}

    def fit(self) -> Fit | None:
        """By least squares over the sentences, if their lengths can support it."""
        lengths = sorted(self._sums)
        if len(lengths) < LEAST_LENGTHS or lengths[-1] < _LEAST_RANGE * lengths[0]:
            return None
        counts, logs, squares = np.array([self._sums[length] for length in lengths]).T
        size, across = counts.sum(), np.log(lengths)
        centre, mean = counts @ across / size, logs.sum() / size
        spread = counts @ (across - centre) ** 2
        slope = logs @ (across - centre) / spread
        residual = max(0.0, squares.sum() - size * mean**2 - slope**2 * spread)
        margin = student_quantile(int(size) - 2) * math.sqrt(residual / (size - 2) / spread)
        return Fit(float(slope), margin, float(mean - slope * centre)) if margin <= _WIDEST_MARGIN else None


def student_quantile(freedom: int) -> float:
    """The t within which 95% of Student's distribution lies. The angle atan(t / √ν) has the density cos^(ν - 1)."""
    # Beyond eight standard deviations there is nothing to add.
    angles = np.linspace(0, min(math.pi / 2, 8 / math.sqrt(freedom)), 10_001)
    shares = np.cumsum(np.cos((angles[1:] + angles[:-1]) / 2) ** (freedom - 1))
    return math.sqrt(freedom) * math.tan(np.interp(0.95 * shares[-1], shares, angles[1:]))
