"""When a condition can be evaluated, given the variables that are bound. Afterwards all of its own are."""

from collections.abc import Iterable, Mapping, Set

from deductive.language.syntax import (
    EXTREMES,
    Atom,
    Comparison,
    Compound,
    Condition,
    Negation,
    Pattern,
    Relation,
    Variable,
    is_arithmetic,
    is_blank,
    parts,
    variables,
)


def is_known(pattern: Pattern, bound: Set[Variable]) -> bool:
    return all(variable in bound for variable in variables(pattern))


def can_match(pattern: Pattern, bound: Set[Variable]) -> bool:
    """Whether a value determines the pattern's variables. A sum does that for one unknown that occurs once."""
    if isinstance(pattern, Compound) and pattern.functor in EXTREMES:
        return is_known(pattern, bound)
    if is_arithmetic(pattern):
        return sum(isinstance(part, Variable) and part not in bound for part in parts(pattern)) <= 1
    return not isinstance(pattern, Compound) or all(can_match(part, bound) for part in pattern.arguments)


def is_ready(condition: Condition, bound: Set[Variable], relations: Mapping[str, Relation]) -> bool:
    if isinstance(condition, Atom):
        given = relations[condition.relation].given or ()
        return all(is_known(condition.arguments[column], bound) for column in given)
    if isinstance(condition, Negation):
        named = all(variable in bound or is_blank(variable) for variable in variables(condition))
        return named and is_ready(condition.atom, bound, relations)
    left, right = condition.arguments
    if condition.operator != "=":
        return is_known(left, bound) and is_known(right, bound)
    return any(
        is_known(one, bound) and can_match(other, bound) for one, other in ((left, right), (right, left))
    )


def unbound(
    body: tuple[Condition, ...], results: tuple[Pattern, ...], relations: Mapping[str, Relation]
) -> list[Variable]:
    """The variables of a body and its results that no order of evaluation binds."""
    bound: set[Variable] = set()
    waiting = list(body)
    while ready := [condition for condition in waiting if is_ready(condition, bound, relations)]:
        bound.update(variables(*ready))
        waiting = [condition for condition in waiting if condition not in ready]
    return [variable for variable in variables(*waiting, *results) if variable not in bound]


def determined(known: Iterable[Variable], conditions: Iterable[Condition]) -> set[Variable]:
    """The known variables, and those that the equations among the conditions then give one value."""
    found = set(known)
    equations = [test for test in conditions if isinstance(test, Comparison) and test.operator == "="]
    for _ in equations:
        found.update(variables(*(equation for equation in equations if is_ready(equation, found, {}))))
    return found


def linked(conditions: Iterable[Condition], fixed: Set[Variable]) -> list[tuple[Condition, ...]]:
    """In groups: those that share a variable which is not fixed hold or fail together."""
    groups: list[tuple[Condition, ...]] = []
    for condition in conditions:
        loose = set(variables(condition)) - fixed
        sharing = [group for group in groups if loose & set(variables(*group))]
        groups = [group for group in groups if group not in sharing]
        groups.append((*(member for group in sharing for member in group), condition))
    return groups
