"""The four semirings that native code has too."""

import math
import sys
from collections.abc import Callable, Sequence
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal

from deductive.basics.terms import LogWeight
from deductive.semirings.semiring import Semiring

#: The score of weight zero. It is finite so that a tree of weight zero is still a tree, and comes last.
LOG_OF_ZERO = -1e30

# Fifty digits, because a cycle on the edge of divergence loses half of them. No exponent is out of range.
WIDE = Context(prec=50, Emin=MIN_EMIN, Emax=MAX_EMAX)


def score(weight: float) -> float:
    if type(weight) is LogWeight:
        return weight.log
    return math.log(weight) if weight else LOG_OF_ZERO


def log_of_score(a: float) -> float:
    return a if a > LOG_OF_ZERO / 2 else -math.inf


def log_sum(logs: Sequence[float]) -> float:
    top = max(logs, default=-math.inf)
    return top + math.log(sum(math.exp(log - top) for log in logs)) if math.isfinite(top) else top


def counts_of_logs(logs: Sequence[float]) -> list[int] | None:
    """`None` if one is too large for its log to tell it from its neighbours."""
    return [round(math.exp(log)) for log in logs] if max(logs, default=0) < 25 else None


def exponential(log: float) -> float:
    try:
        return math.exp(log)
    except OverflowError:
        return math.inf


class Boolean(Semiring[bool]):
    """Is there a derivation?"""

    name = "boolean"
    zero, one = False, True

    def plus(self, a: bool, b: bool) -> bool:
        return a or b

    def times(self, a: bool, b: bool) -> bool:
        return a and b

    def weight(self, weight: float) -> bool:
        return True


class Counting(Semiring[int | float]):
    """How many derivations? The only float is infinity."""

    name = "counting"
    zero, one = 0, 1

    def plus(self, a: int | float, b: int | float) -> int | float:
        return math.inf if math.inf in (a, b) else a + b

    def times(self, a: int | float, b: int | float) -> int | float:
        return a and b and (math.inf if math.inf in (a, b) else a * b)

    def weight(self, weight: float) -> int:
        return 1

    def star(self, a: int | float) -> int | float:
        return math.inf if a else 1


class Inside(Semiring[Decimal]):
    """The total weight of all derivations."""

    name = "inside"
    zero, one = Decimal(0), Decimal(1)

    def plus(self, a: Decimal, b: Decimal) -> Decimal:
        return WIDE.add(a, b)

    def times(self, a: Decimal, b: Decimal) -> Decimal:
        return a and b and WIDE.multiply(a, b)

    def weight(self, weight: float) -> Decimal:
        """The decimal that was written. A subnormal double has too few digits to tell, and is taken as it is."""
        if type(weight) is LogWeight:
            return WIDE.exp(Decimal(weight.log))
        return Decimal(weight if weight < sys.float_info.min else repr(weight))

    def star(self, a: Decimal) -> Decimal:
        return WIDE.divide(1, WIDE.subtract(1, a)) if a < 1 else Decimal("Infinity")

    def report(self, a: Decimal) -> float:
        return float(a)

    def log(self, a: Decimal) -> float:
        if 1e-300 < (near := float(a)) < 1e300:
            return math.log(near)
        return float(WIDE.ln(a))


class Viterbi(Semiring[float]):
    """The weight of the best derivation, kept as its log."""

    name = "viterbi"
    zero, one = -math.inf, 0.0

    def __init__(self, scoring: Callable[[float], float] = score) -> None:
        self._scoring = scoring

    def plus(self, a: float, b: float) -> float:
        return a if a >= b else b

    def times(self, a: float, b: float) -> float:
        return a + b

    def weight(self, weight: float) -> float:
        return self._scoring(weight)

    def report(self, a: float) -> float:
        return exponential(a)

    def log(self, a: float) -> float:
        return log_of_score(a)

    def same(self, a: float, b: float, tolerance: float) -> bool:
        return math.isclose(a, b, rel_tol=tolerance, abs_tol=tolerance)
