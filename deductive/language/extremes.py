"""`min` and `max` are arithmetic where a number is wanted. Elsewhere they are terms, like any other functor."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

from attrs import evolve

from deductive.language.syntax import (
    EXTREMES,
    Comparison,
    Compound,
    Condition,
    Constant,
    Negation,
    Pattern,
    Relation,
    Variable,
    is_arithmetic,
    parts,
    reads,
)

_NUMBERS = ("position", "int")


def as_number(pattern: Pattern) -> Pattern:
    """The pattern, where it is known to stand for a number."""
    if not isinstance(pattern, Compound):
        return pattern
    arguments = tuple(map(as_number, pattern.arguments))
    if _is_extreme(pattern):
        return reduce(lambda *two: evolve(pattern, functor=f"#{pattern.functor}", arguments=two), arguments)
    return evolve(pattern, arguments=arguments) if is_arithmetic(pattern) else pattern


def read_extremes(conditions: Sequence[Condition], scope: Mapping[str, Relation]) -> list[Any]:
    """A variable that one condition shows to be a number may settle what another means.

    In `X = min(I, J)` the `min` is arithmetic, unless X stands in a column of another type.
    """
    numbers: set[Pattern] = set()
    held_as_terms = {
        argument
        for atom in reads(tuple(conditions))
        for argument, column in zip(atom.arguments, scope[atom.relation].columns, strict=True)
        if column.type not in _NUMBERS and scope[atom.relation].kind != "hook"
    }

    def resolved(pattern: Pattern, is_number: bool) -> Pattern:
        if is_number or is_arithmetic(pattern):
            numbers.update(parts(pattern))
            return as_number(pattern)
        if isinstance(pattern, Compound):
            return evolve(pattern, arguments=tuple(resolved(part, False) for part in pattern.arguments))
        return pattern

    def read(condition: Any) -> Any:
        if isinstance(condition, Negation):
            return evolve(condition, atom=read(condition.atom))
        if isinstance(condition, Comparison):
            wanted = [compares_numbers(condition)] * 2
        elif scope[condition.relation].kind == "hook":
            wanted = list(map(is_extreme_of_numbers, condition.arguments))
        else:
            wanted = [column.type in _NUMBERS for column in scope[condition.relation].columns]
        return evolve(condition, arguments=tuple(map(resolved, condition.arguments, wanted)))

    def compares_numbers(comparison: Comparison) -> bool:
        sides = comparison.arguments
        if comparison.operator not in ("=", "!=") or any(map(is_numeric, sides)):
            return True
        is_free = [isinstance(side, Variable) and side not in held_as_terms for side in sides]
        return all(map(_is_extreme, sides)) or (any(is_free) and any(map(is_extreme_of_numbers, sides)))

    def is_extreme_of_numbers(pattern: Pattern) -> bool:
        members = pattern.arguments if isinstance(pattern, Compound) and _is_extreme(pattern) else ()
        return any(is_numeric(member) or is_extreme_of_numbers(member) for member in members)

    def is_numeric(side: Pattern) -> bool:
        return (
            side in numbers
            or is_arithmetic(side)
            or (isinstance(side, Constant) and isinstance(side.value, int))
        )

    while True:
        known, found = len(numbers), list(map(read, conditions))
        if len(numbers) == known:
            return found


def _is_extreme(pattern: Pattern) -> bool:
    return isinstance(pattern, Compound) and f"#{pattern.functor}" in EXTREMES and len(pattern.arguments) > 1
