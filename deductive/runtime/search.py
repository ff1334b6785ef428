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
SCHEDULES = ("loops", "sweep", "agenda")


@frozen
class Search:
    policy: str | Priority | None = None
    first: bool = False
    max_items: int | None = None
    #: What ranks derivations in place of the log of each weight.
    scoring: Callable[[float], float] | None = None
    #: The one schedule to try before the agenda, however small the input. "agenda" tries none.
    schedule: str | None = None

    def __attrs_post_init__(self) -> None:
        if not (self.policy is None or callable(self.policy) or self.policy in POLICIES):
            hint = suggestion(str(self.policy), POLICIES) or f"The policies are {', '.join(POLICIES)}."
            raise InputError(f"unknown agenda policy `{self.policy}`", hint=hint)
        if self.schedule not in (None, *SCHEDULES):
            raise InputError(f"schedule `{self.schedule}` is not among the SCHEDULES: {', '.join(SCHEDULES)}")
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
