"""The work done for one input."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any


class Stats(Sequence[int]):
    """The pair of its `items` and `inferences`, which are counted when one is first read.

    What is derived once for the grammar is not counted. `schedule` is the slowest that has answered a question about
    the input: "sweep", "loops" or "agenda". `reason` says why no faster one did. `spec` names whose work it was.
    """

    def __init__(
        self,
        work: Callable[[], tuple[int, int, int]],
        schedule: str | None,
        why: Callable[[], str | None],
        spec: str,
    ) -> None:
        self._count, self.schedule, self._why, self.spec = work, schedule, why, spec

    @cached_property
    def _work(self) -> tuple[int, int, int]:
        return self._count()

    @cached_property
    def reason(self) -> str | None:
        return self._why()

    @property
    def items(self) -> int:
        return self._work[0]

    @property
    def inferences(self) -> int:
        return self._work[1]

    @property
    def popped(self) -> int:
        """The items that left the agenda, or that survived a beam."""
        return self._work[-1]

    def __getitem__(self, at: Any) -> Any:
        return self._work[:2][at]

    def __len__(self) -> int:
        return 2

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Stats | tuple) and tuple(self) == tuple(other)

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __getstate__(self) -> dict[str, Any]:
        return {
            "_work": tuple(self._work),
            "schedule": self.schedule,
            "reason": self.reason,
            "spec": self.spec,
        }

    def __repr__(self) -> str:
        return f"Stats(items={self.items}, inferences={self.inferences})"
