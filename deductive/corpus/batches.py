"""What travels to a worker and back, and what a set of workers must be able to do."""

import pickle
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol

from deductive.basics.errors import DeductiveError

# The filters on warnings belong to the whole process, and a cluster's worker may have several threads.
_catching = threading.Lock()


class Outcome(NamedTuple):
    value: Any
    error: Exception | None = None
    warned: Sequence[Warning] = ()

    def replay(self) -> Any:
        """As if the work had been done here and now."""
        for warning in self.warned:
            warnings.warn(warning, stacklevel=2)
        if self.error:
            raise self.error
        return self.value


class Report(NamedTuple):
    """The outcomes of a batch's first items. A batch that proves slow is cut short, so that others can help."""

    outcomes: list[Outcome]
    seconds: float


class Loss(NamedTuple):
    """A batch whose worker died."""

    reason: str


class Workers(Protocol):
    #: Long enough that sending a batch costs next to nothing, and short enough that workers finish together.
    batch_seconds: ClassVar[float]

    @property
    def have_room(self) -> bool: ...

    @property
    def size(self) -> int: ...

    def send(self, ticket: int, batch: list[Any]) -> None: ...

    def receive(self) -> tuple[int, Report | Loss]:
        """Wait for any batch that was sent."""

    def close(self) -> None:
        """Drop the work in hand."""


def run_batch(work: Callable[[Any], Any], batch: list[Any], seconds: float) -> Report:
    outcomes, began = [], time.monotonic()
    with _catching, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for item in batch:
            try:
                value, error = work(item), None
            except Exception as raised:
                value, error = None, _portable(raised)
            outcomes.append(Outcome(value, error, [_portable(record.message) for record in caught]))
            caught.clear()
            if error or time.monotonic() - began > 4 * seconds:
                break
    return Report(outcomes, time.monotonic() - began)


def _portable(error: Any) -> Any:
    """An exception that survives pickling. That of a fault in a program keeps its traceback, as a note."""
    if not isinstance(error, DeductiveError | Warning):
        import traceback

        error.add_note("In a worker:\n" + "".join(traceback.format_tb(error.__traceback__)))
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return (UserWarning if isinstance(error, Warning) else RuntimeError)(
            f"{type(error).__name__}: {error}"
        )
