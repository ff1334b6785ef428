"""Expected counts of facts. Those of ground rules stay one array, so that adding up a corpus costs little."""

from collections.abc import Iterator, Mapping
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any

from deductive.runtime.chart import FactKey

if TYPE_CHECKING:
    from deductive.runtime.grounding.erased import Array
    from deductive.runtime.grounding.factors import Factors


def _added(one: Mapping[Any, Any], two: Mapping[Any, Any]) -> dict[Any, Any]:
    """The keys of the smaller are the only ones to be hashed again."""
    small, large = sorted((one, two), key=len)
    return {**one, **two, **{key: count + large[key] for key, count in small.items() if key in large}}


class ExpectedCounts(Mapping[FactKey, float]):
    """From (relation, columns) to a count above zero. `+` adds two up."""

    def __init__(
        self, counts: Mapping[FactKey, float] | None = None, grounded: "Mapping[Factors, Array] | None" = None
    ) -> None:
        # Runs of counts, each less than half as long as the one before, so that a sum need not copy them all.
        self._runs: tuple[Mapping[FactKey, float], ...] = (counts,) if counts else ()
        self._grounded = grounded or {}

    @cached_property
    def _counts(self) -> dict[FactKey, float]:
        grounded = [dict(factors.fact_counts(by_rule)) for factors, by_rule in self._grounded.items()]
        return reduce(_added, [*self._runs, *grounded], {})

    def __add__(self, other: "ExpectedCounts") -> "ExpectedCounts":
        total, runs = (
            ExpectedCounts(grounded=_added(self._grounded, other._grounded)),
            [*self._runs, *other._runs],
        )
        while len(runs) > 1 and len(runs[-2]) <= 2 * len(runs[-1]):
            runs[-2:] = [_added(*runs[-2:])]
        total._runs = tuple(runs)
        return total

    def __getitem__(self, key: FactKey) -> float:
        return self._counts[key]

    def __iter__(self) -> Iterator[FactKey]:
        return iter(self._counts)

    def __len__(self) -> int:
        return len(self._counts)

    def __repr__(self) -> str:
        return repr(self._counts)

    def __reduce__(self) -> tuple[Any, ...]:
        return ExpectedCounts, (self._counts,)
