"""A rule's patterns and comparisons, matched against values whose whole numbers are still unknown.

What a match needs of those numbers is collected as constraints. `!=`, `min` and `max` are not convex, so they
give several cases, no two of which overlap.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from deductive.compiler.loops.joins import Structured, Value
from deductive.compiler.polyhedra.affine import Affine, number, variable
from deductive.language.binding import is_known
from deductive.language.syntax import Comparison, Compound, Constant, Pattern, Variable, is_arithmetic


class Case(NamedTuple):
    values: dict[Variable, Value]
    constraints: tuple[Affine, ...]

    def where(self, *constraints: Affine) -> "Case":
        return Case(self.values, self.constraints + constraints)


def as_number(value: Value) -> Affine | None:
    if isinstance(value, Constant) and isinstance(value.value, int):
        return number(value.value)
    return value if isinstance(value, Affine) else None


def evaluate(patterns: Sequence[Pattern], case: Case) -> Iterator[tuple[tuple[Value, ...], Case]]:
    """A variable that has no value yet stands in a sum, and becomes an unknown number."""
    if not patterns:
        yield (), case
        return
    for first, after_first in _evaluate(patterns[0], case):
        for rest, after_all in evaluate(patterns[1:], after_first):
            yield (first, *rest), after_all


def _evaluate(pattern: Pattern, case: Case) -> Iterator[tuple[Value, Case]]:
    if isinstance(pattern, Constant):
        yield pattern, case
    elif isinstance(pattern, Variable):
        value = case.values.get(pattern, variable(pattern.name))
        yield value, case._replace(values=case.values | {pattern: value})
    else:
        for arguments, after in evaluate(pattern.arguments, case):
            if not is_arithmetic(pattern):
                yield Structured(pattern.functor, arguments), after
            elif (left := as_number(arguments[0])) and (right := as_number(arguments[1])):
                if pattern.functor in "+-":
                    yield left + right if pattern.functor == "+" else left - right, after
                else:
                    lead = left - right if pattern.functor.endswith("max") else right - left
                    yield left, after.where(lead)
                    yield right, after.where(-lead - 1)


def match(patterns: Sequence[Pattern], values: Sequence[Value], case: Case) -> list[Case]:
    cases = [case]
    for pattern, value in zip(patterns, values, strict=True):
        cases = [after for before in cases for after in _match(pattern, value, before)]
    return cases


def _match(pattern: Pattern, value: Value, case: Case) -> Iterator[Case]:
    if isinstance(pattern, Variable) and pattern not in case.values:
        yield case._replace(values=case.values | {pattern: value})
    elif isinstance(pattern, Compound) and not is_arithmetic(pattern):
        kind = pattern.functor, len(pattern.arguments)
        if isinstance(value, Structured) and (value.functor, len(value.arguments)) == kind:
            yield from match(pattern.arguments, value.arguments, case)
    else:
        for own, after in _evaluate(pattern, case):
            if (gaps := differences(own, value)) is not None:
                yield after.where(*gaps, *(-gap for gap in gaps))


def differences(one: Value, other: Value) -> list[Affine] | None:
    """What is zero if the values are equal. `None` if they never are."""
    if (left := as_number(one)) and (right := as_number(other)):
        gap = left - right
        return [gap] if gap.terms else None if gap.constant else []
    if not (isinstance(one, Structured) and isinstance(other, Structured)):
        return [] if one == other else None
    if (one.functor, len(one.arguments)) != (other.functor, len(other.arguments)):
        return None
    found = list(map(differences, one.arguments, other.arguments))
    return None if None in found else [gap for gaps in found for gap in gaps or ()]


def compare(comparison: Comparison, case: Case) -> Iterator[Case]:
    operator, (left, right) = comparison.operator, comparison.arguments
    if operator == "=":
        known, other = (left, right) if is_known(left, case.values.keys()) else (right, left)
        for value, after in _evaluate(known, case):
            yield from _match(other, value, after)
        return
    for (term, another), after in evaluate((left, right), case):
        if operator == "!=":
            if (gaps := differences(term, another)) is None:
                yield after
            for gap in gaps or ():
                yield after.where(gap - 1)
                yield after.where(-gap - 1)
                after = after.where(gap, -gap)
        elif (first := as_number(term)) and (second := as_number(another)):
            lead = first - second if operator.startswith(">") else second - first
            yield after.where(lead if operator.endswith("=") else lead - 1)
