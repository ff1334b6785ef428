"""Comparisons that leave a variable a few values, which are then tried one by one in place of a scan.

at(I), stop(J) if I < J, J <= I + 3        for each offset from 1 to 3:  J = I + offset, and look up stop(J)
"""

from collections import Counter
from collections.abc import Iterable, Set
from typing import NamedTuple

from deductive.language.syntax import Comparison, Compound, Condition, Constant, Pattern, Variable, parts

#: A wider window may have more values than a scan would meet.
WIDEST = 256


class Window(NamedTuple):
    """`greater` exceeds `lesser` by one of the offsets, and one of them has the variable."""

    variable: Variable
    greater: Pattern
    lesser: Pattern
    offsets: range


def find_window(
    wanted: Iterable[Variable], conditions: list[Condition], bound: Set[Variable]
) -> Window | None:
    for variable in wanted:
        limits = [one for condition in conditions if (one := _limit(condition, variable, bound))]
        for greater, lesser, least in limits:
            for other_greater, other_lesser, other_least in limits:
                # Two differences, each at least so much. If they add up to a constant, each is at most so much too.
                total = _terms((greater, 1), (lesser, -1), (other_greater, 1), (other_lesser, -1))
                most = total.pop(None, 0) - other_least
                if not any(total.values()) and most - least < WIDEST:
                    return Window(variable, greater, lesser, range(least, most + 1))
    return None


def _limit(
    condition: Condition, variable: Variable, bound: Set[Variable]
) -> tuple[Pattern, Pattern, int] | None:
    """The greater side, the lesser and their least difference, if the variable is its only unknown."""
    if not isinstance(condition, Comparison) or condition.operator in ("=", "!="):
        return None
    members = list(parts(*condition.arguments))
    unknowns = [member for member in members if isinstance(member, Variable) and member not in bound]
    if unknowns != [variable] or not all(map(_is_linear, members)):
        return None
    greater, lesser = condition.arguments[:: 1 if condition.operator.startswith(">") else -1]
    return greater, lesser, int(not condition.operator.endswith("="))


def _is_linear(pattern: Pattern) -> bool:
    if isinstance(pattern, Compound):
        return pattern.functor in ("+", "-")
    return not isinstance(pattern, Constant) or isinstance(pattern.value, int)


def _terms(*summands: tuple[Pattern, int]) -> Counter[Pattern | None]:
    """Each variable's coefficient, and the constant under `None`."""
    total = Counter[Pattern | None]()
    for pattern, sign in summands:
        if isinstance(pattern, Compound):
            left, right = pattern.arguments
            total.update(_terms((left, sign), (right, sign if pattern.functor == "+" else -sign)))
        elif isinstance(pattern, Constant) and isinstance(pattern.value, int):
            total[None] += sign * pattern.value
        else:
            total[pattern] += sign
    return total
