"""How a faster schedule says no."""

from collections.abc import Callable, Hashable
from typing import Any, ClassVar, TypeVar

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


def attempt(plan: Callable[..., Planned], *arguments: Any) -> Planned | Declined:
    try:
        return plan(*arguments)
    except Declined as reason:
        return reason.with_traceback(None)


class Attempts(dict[Any, Any]):
    """What was built for each key, or the refusal that was raised in its place."""

    refusals: ClassVar[tuple[type[Exception], ...]] = (Declined,)

    def once(self, key: Hashable, build: Callable[..., Planned], *arguments: Any) -> Planned:
        if key not in self:
            try:
                self[key] = build(*arguments)
            except self.refusals as refusal:
                self[key] = refusal.with_traceback(None)
        built: Planned = self[key]
        if isinstance(built, Exception):
            # A copy is raised, since its traceback would keep the caller's charts alive.
            raise type(built)(*built.args)
        return built
