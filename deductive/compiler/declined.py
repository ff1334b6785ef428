"""How a faster schedule says no."""

from collections.abc import Callable
from typing import TypeVar

from deductive.language.syntax import Rule, written_name

Planned = TypeVar("Planned")


class Declined(Exception):
    """The program or the input is right, but a slower schedule has to take it. The text says why, to a user."""

    #: The name of the rule that is the cause, if one is.
    rule: str | None = None

    @classmethod
    def at(cls, rule: Rule, reason: str) -> "Declined":
        name = written_name(rule.name)
        declined = cls(f"rule `{name}` {reason}")
        declined.rule = name
        return declined


def attempt(plan: Callable[[], Planned]) -> Planned | Declined:
    try:
        return plan()
    except Declined as reason:
        return reason.with_traceback(None)
