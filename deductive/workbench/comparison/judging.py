"""Set the rows of one sentence against each other: disputes among exact parsers, and search errors."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from attrs import evolve

from deductive.workbench.comparison.configurations import Configuration, share_a_model
from deductive.workbench.comparison.rows import Row

_TOLERANCE = 1e-8


class Judge:
    """A row is judged only by the exact rows of parsers with the same model, itself among them."""

    def __init__(self, configurations: Sequence[Configuration]) -> None:
        self._semirings = {configuration.name: configuration.semiring for configuration in configurations}
        self._peers = {
            ours.name: {theirs.name for theirs in configurations if share_a_model(ours, theirs)}
            for ours in configurations
        }

    def __call__(self, rows: Sequence[Row]) -> list[Row]:
        exact = [row for row in rows if row.exact and not row.error]
        return [row if row.error else self._judged(row, exact) for row in rows]

    def _judged(self, row: Row, exact: Sequence[Row]) -> Row:
        references = [peer for peer in exact if peer.name in self._peers[row.name]]
        semiring = self._semirings[row.name]
        rivals = [peer for peer in references if peer is not row and self._semirings[peer.name] == semiring]
        disputed = not all(_same_value(row, rival) for rival in rivals) if row.exact and rivals else None
        return evolve(row, disputed=disputed, search_error=_has_search_error(row, references))


def _has_search_error(row: Row, references: Sequence[Row]) -> bool | None:
    if not references:
        return None
    if not row.parsed:
        return any(reference.parsed for reference in references)
    weights = [peer.best_log_weight for peer in references if peer.best_log_weight is not None]
    if row.best_log_weight is None or not weights:
        return False if row.exact else None
    return row.best_log_weight < max(weights) and not same_log(row.best_log_weight, max(weights))


def same_log(first: float, second: float) -> bool:
    """Whether two logs differ only by rounding."""
    return math.isclose(first, second, rel_tol=1e-12, abs_tol=_TOLERANCE)


def _same_value(first: Row, second: Row) -> bool:
    if isinstance(first.value, float) and not (first.log_value is None and second.log_value is None):
        # Beyond a double's range only the logs tell.
        logs = [-math.inf if row.log_value is None else row.log_value for row in (first, second)]
        return same_log(*logs)
    return _close(first.value, second.value)


def _close(first: Any, second: Any) -> bool:
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE**2)
    if hasattr(first, "tolist") and hasattr(second, "tolist"):
        return _close(first.tolist(), second.tolist())
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        return first.keys() == second.keys() and all(_close(first[key], second[key]) for key in first)
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        return len(first) == len(second) and all(map(_close, first, second))
    return bool(first == second)
