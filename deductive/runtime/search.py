"""How the agenda is worked, and when to give up."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Self, TypeAlias

from attrs import frozen

from deductive.basics.errors import InputError, LimitError, suggestion
from deductive.basics.terms import Term, Unweighted
from deductive.semirings.standard import score

#: From an item and the log weight of its best derivation so far. The highest pops first, and `None` never does.
Priority: TypeAlias = Callable[[Term, float], float | None]
#: In the order of their numbers in api.h.
POLICIES = ("breadth-first", "depth-first", "best-first")
#: The agenda takes whatever the others decline.
SCHEDULES = ("sweep", "loops", "agenda")


def check_schedule(name: str | None) -> None:
    if name not in (None, *SCHEDULES):
        hint = suggestion(str(name), SCHEDULES) or f"The schedules are {', '.join(SCHEDULES)}."
        raise InputError(f"unknown schedule `{name}`", hint=hint)


def cannot_serve(schedule: str | None, reason: object) -> InputError:
    return InputError(
        f"schedule `{schedule}` cannot serve: {reason}", hint="Name no schedule, and one that can is chosen."
    )


@frozen
class Search:
    policy: str | Priority | None = None
    first: bool = False
    max_items: int | None = None
    #: What ranks derivations in place of the log of each weight.
    scoring: Callable[[float], float] | None = None
    #: The one schedule to try before the agenda, however small the input. "agenda" tries none.
    schedule: str | None = None
    #: Whether what that schedule declines is refused.
    insists: bool = False

    def __attrs_post_init__(self) -> None:
        if not (self.policy is None or callable(self.policy) or self.policy in POLICIES):
            hint = suggestion(str(self.policy), POLICIES) or f"The policies are {', '.join(POLICIES)}."
            raise InputError(f"unknown agenda policy `{self.policy}`", hint=hint)
        check_schedule(self.schedule)
        if self.max_items is not None and self.max_items < 1:
            raise InputError(f"the limit on items must be at least 1, not {self.max_items}")

    def score(self, weight: float) -> float:
        if self.scoring is None:
            return score(weight)
        return 0.0 if isinstance(weight, Unweighted) else self.scoring(weight)

    @property
    def number(self) -> int:
        return len(POLICIES) if callable(self.policy) else POLICIES.index(self.policy or POLICIES[0])

    @property
    def is_free(self) -> bool:
        """Whether the engine may derive the items in any order that it likes."""
        return self.policy is None and not self.first

    def barred(self, native: bool) -> dict[str, str]:
        """The faster schedules that this rules out, each with the reason."""
        if not native or not self.is_free:
            reason = "an order of search was asked for" if native else "the Python back end has no other"
            return dict.fromkeys(("sweep", "loops"), reason)
        if self.max_items is not None:
            return {"loops": "a limit on items was asked for, and loops have no items to count"}
        return {}


class Clock:
    """Long loops call `poll`. From native code, that call is also where Python notices Ctrl-C."""

    def __init__(self) -> None:
        self.limit(None)

    def limit(self, seconds: float | None) -> Self:
        """Start again. In a `with` statement, the limit ends with the block."""
        self._seconds, self._began = seconds, time.monotonic()
        return self

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self._seconds = None

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For work that is done once for a grammar: the sentence that happens to be first does not pay for it."""
        seconds, self._seconds, began = self._seconds, None, time.monotonic()
        try:
            yield
        finally:
            self._seconds = seconds
            self._began += time.monotonic() - began

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    def poll(self) -> None:
        if self._seconds is not None and self.elapsed > self._seconds:
            raise LimitError(f"stopped at the timeout of {self._seconds:g} seconds")
