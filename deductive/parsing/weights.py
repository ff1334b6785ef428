"""Which semiring the weights call for, and whether it takes them."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from deductive.basics.errors import InputError
from deductive.basics.hooks import Hook, registered_hooks
from deductive.basics.terms import Fact, Term, is_factor
from deductive.language.syntax import Program
from deductive.semirings import Boolean, Counting, Inside, Semiring, Viterbi
from deductive.semirings.laws import semiring_name
from deductive.semirings.semiring import rank_of
from deductive.semirings.standard import score


def takes_any_weight(semiring: Semiring[Any]) -> bool:
    """The standard four take finite numbers that are not negative. Any other says what it takes by raising."""
    return not isinstance(semiring, Boolean | Counting | Inside | Viterbi)


def stated_weights(program: Program, facts: Mapping[str, list[Fact]]) -> Iterator[tuple[str, Fact]]:
    yield from (
        (name, ((), float(name))) for name, relation in program.relations.items() if relation.kind == "weight"
    )
    yield from ((name, fact) for name, rows in facts.items() for fact in rows)


def computes_weights(program: Program, functions: Mapping[str, Hook]) -> bool:
    hooks = {**registered_hooks(), **functions}
    above = (atom.relation for rule in program.rules for atom in rule.antecedents)
    asked = (name for name in above if name in functions or program.relations[name].kind == "hook")
    return any(hooks[name].weighted for name in asked)


def find_scoring(
    semiring: Semiring[Any], program: Program, facts: Mapping[str, list[Fact]], functions: Mapping[str, Hook]
) -> Callable[[Any], float] | None:
    """What ranks derivations, unless that is the log of each weight. Raises at a weight that is not taken."""
    unusual = [
        (name, row, weight) for name, (row, weight) in stated_weights(program, facts) if not is_factor(weight)
    ]
    ranks = type(semiring).rank is not Semiring.rank
    for name, row, weight in unusual:
        try:
            if not takes_any_weight(semiring):
                raise ValueError("it needs a finite number that is not negative")
            semiring.weight(weight)
            if ranks:
                float(semiring.rank(weight))
        except Exception as error:
            message = f"semiring {semiring_name(semiring)} does not take the weight {weight!r} of {Term(name, *row)}"
            raise InputError(f"{message}: {error}") from None
    if ranks:
        return partial(rank_of, semiring)
    may_be_unusual = takes_any_weight(semiring) and computes_weights(program, functions)
    return _score_if_any if unusual or may_be_unusual else None


def _score_if_any(weight: Any) -> float:
    """A weight with no logarithm has no say in which derivation is best."""
    return score(weight) if is_factor(weight) else 0.0
