"""The weights of the sweep's inferences, words and gates, as one kind of number has them."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from deductive.compiler.declined import Declined
from deductive.runtime.grounding.erased import Array
from deductive.runtime.grounding.factors import Factors
from deductive.runtime.native.forest import EXACT_COUNTS
from deductive.semirings.standard import LOG_OF_ZERO

#: The log of the greatest weight that a double is trusted with.
_RANGE = 700
#: A gate below the range is zero in one sweep and has this log in another. If those agree, it is as good as a mask.
_ABOVE_TINY = -200


class OutOfRange(Declined):
    """Plain doubles will not do, and logs will."""

    def __init__(self, reason: str = "values leave the range of a double") -> None:
        super().__init__(reason)


class Numbers(NamedTuple):
    """A semiring's weights in one of the arithmetics of runtime/c/sweep/rows.h."""

    semiring: str
    kind: Literal["BOOLEAN", "COUNTING", "INSIDE", "LOGS", "VITERBI"]
    outside: bool = False
    prunes: bool = False
    #: Whether it prunes by shutting cells, and not by a beam alone.
    shuts: bool = False

    @property
    def keeps_scores(self) -> bool:
        return self.kind in ("LOGS", "VITERBI")

    @property
    def zero(self) -> float:
        return -np.inf if self.keeps_scores else 0.0

    @property
    def is_weighted(self) -> bool:
        return self.semiring in ("viterbi", "inside")

    def of_words(self, score: Callable[[float], float]) -> Callable[[float], float]:
        if self.is_weighted:
            return score if self.keeps_scores else abs
        return lambda weight: float(not self.keeps_scores)

    def of_rules(self, factors: Factors) -> Array:
        if self.semiring == "boolean":
            return np.full(len(factors.nodes), float(not self.keeps_scores))
        matrix = factors.scores(self.semiring)
        if self.semiring == "counting":
            counts = np.minimum(np.minimum(matrix, EXACT_COUNTS).prod(axis=1), EXACT_COUNTS)
            return np.asarray(np.log(counts) if self.keeps_scores else counts)
        totals = np.asarray(matrix.sum(axis=1))
        if self.keeps_scores:
            return totals
        # No part of a product may leave the range of a double either, where it would lose digits unseen.
        if np.any((np.abs(matrix).sum(axis=1) > _RANGE) & (totals > LOG_OF_ZERO / 2)):
            raise OutOfRange
        facts = factors.nodes != 0
        facts[facts] = factors.erased.is_fact(factors.nodes[facts])
        matrix = np.exp(np.minimum(matrix, _RANGE))
        matrix[facts] = np.abs(factors.erased.weights(factors.nodes[facts]))
        matrix[totals < LOG_OF_ZERO / 2] = 0
        return np.asarray(matrix.prod(axis=1))

    def of_gates(self, scores: Array) -> tuple[Array, Array | None]:
        """Their values and, if some of those are zero only because they are too small, values that bound them."""
        if self.keeps_scores and self.is_weighted:
            return scores, None
        present = scores > -np.inf
        if self.kind == "BOOLEAN":
            return present, None
        if not self.is_weighted:
            return (np.where(present, 0, -np.inf) if self.keeps_scores else np.where(present, 1, -0.0)), None
        if scores.max(initial=0) > _RANGE:
            raise OutOfRange
        is_low = scores < -_RANGE
        values = np.exp(scores, out=np.where(present, 0.0, -0.0), where=~is_low)
        tiny = is_low & (scores > LOG_OF_ZERO / 2)
        return values, np.where(tiny, np.exp(_ABOVE_TINY), values) if tiny.any() else None
