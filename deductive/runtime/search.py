"""How the agenda is worked, and when to give up."""

import inspect
import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any, Self, TypeAlias

from attrs import frozen

from deductive.basics.errors import InputError, LimitError, suggestion
from deductive.basics.terms import Unweighted, Value, show
from deductive.semirings.standard import score

#: From an item, the log weight of its best derivation so far and, if it has a third parameter, the sentence's tokens.
#: The highest pops first, and `None` never does.
Priority: TypeAlias = Callable[..., float | None]
#: From a nonterminal to a coarser one: a function, a mapping, or a pattern whose matches are cut from its name.
Level: TypeAlias = Callable[[str], Any] | Mapping[Any, Any] | str | re.Pattern[str]
#: In the order of their numbers in api.h.
POLICIES = ("breadth-first", "depth-first", "best-first")
#: The agenda takes whatever the others decline.
SCHEDULES = ("sweep", "loops", "agenda")


def check_schedule(name: str | None, known: Sequence[str] = SCHEDULES) -> None:
    if name not in (None, *known):
        hint = suggestion(str(name), known) or f"The schedules are {', '.join(known)}."
        raise InputError(f"unknown schedule `{name}`", hint=hint)


def cannot_serve(schedule: str | None, reason: object) -> InputError:
    return InputError(
        f"schedule `{schedule}` cannot serve: {reason}", hint="Name no schedule, and one that can is chosen."
    )


def tie_rank(columns: Iterable[Value]) -> list[str]:
    """Of items that tie for the last place in a beam, that whose columns come first in the alphabet is kept."""
    return list(map(show, columns))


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
    beam: float = 0.0
    beam_size: int | None = None
    #: Whether a beam weighs an item by the sum of its derivations, and not by the best.
    sums: bool = False
    #: The coarsest comes first.
    coarse: tuple[Level, ...] = ()
    threshold: float | None = None

    def __attrs_post_init__(self) -> None:
        if not (self.policy is None or callable(self.policy) or self.policy in POLICIES):
            hint = suggestion(str(self.policy), POLICIES) or f"The policies are {', '.join(POLICIES)}."
            raise InputError(f"unknown agenda policy `{self.policy}`", hint=hint)
        check_schedule(self.schedule)
        if self.max_items is not None and self.max_items < 1:
            raise InputError(f"the limit on items must be at least 1, not {self.max_items}")
        for name, share in (("beam", self.beam), ("threshold", self.threshold or 0)):
            if isinstance(share, bool) or not (isinstance(share, Real) and 0 <= share <= 1):
                raise InputError(f"the {name} is a number from 0 to 1, such as 1e-4, and not {share!r}")
        if self.beam_size is not None and not (isinstance(self.beam_size, Integral) and self.beam_size >= 1):
            raise InputError(f"the beam size is a whole number from 1 up, and not {self.beam_size!r}")
        if self.has_beam and not self.is_free:
            raise InputError(
                "a beam completes the cells in its own order, so it takes neither `agenda` nor `first`"
            )
        if self.threshold and self.coarse and self.policy == "best-first":
            hint = "Leave out the threshold for an exact A* search, or the agenda to prune."
            raise InputError("best first, a coarser grammar gives estimates and prunes nothing", hint=hint)

    @property
    def has_beam(self) -> bool:
        return bool(self.beam or self.beam_size)

    @property
    def is_guided(self) -> bool:
        """Whether it may read merits, or a coarser grammar."""
        return bool(self.beam or self.beam_size or self.coarse) or self.policy == "best-first"

    @property
    def takes_tokens(self) -> bool:
        """Whether the policy has a third parameter that lacks a default, or is called `sentence` or `tokens`."""
        try:
            third = list(inspect.signature(self.policy).parameters.values())[2]  # type: ignore[arg-type]
        except (TypeError, ValueError, IndexError):
            return False
        is_wanted = third.default is third.empty or third.name in ("sentence", "tokens")
        return is_wanted and third.kind in (third.POSITIONAL_ONLY, third.POSITIONAL_OR_KEYWORD)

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
        seconds, self._seconds, elapsed = self._seconds, None, self.elapsed
        try:
            yield
        finally:
            self._seconds, self._began = seconds, time.monotonic() - elapsed

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    def poll(self) -> None:
        if self._seconds is not None and self.elapsed > self._seconds:
            raise LimitError(f"stopped at the timeout of {self._seconds:g} seconds")
