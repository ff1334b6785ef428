"""A schedule's answer about a batch: a log total for each instance, and how often each uses each fact."""

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple, Protocol

import numpy as np

from deductive.runtime.batches.batch import Array, Batch
from deductive.runtime.batches.operations import Tensor


class Counts(Protocol):
    def __call__(
        self, names: Collection[str], weights: Tensor = None, keep: bool = True
    ) -> dict[str, Tensor]:
        """For these inputs, arrays that the caller may change. Without `keep`, this is the last call.

        With `weights`, each instance's counts are times its weight, and an input that the batch shares has their sum.
        That is the gradient of a weighted sum of the totals.
        """


class Solution(NamedTuple):
    """`counts` serves the inputs that were asked for, if any were."""

    totals: Tensor
    counts: Counts


def no_counts(names: Collection[str], weights: Tensor = None, keep: bool = True) -> dict[str, Tensor]:
    """In place of counts that have been taken, so that their memory is freed."""
    return {}


def tabulated(batch: Batch, totals: Array, structure: Mapping[str, Array] | None) -> Solution:
    """From counts that have been found for each instance already, on the host."""

    def counts(names: Collection[str], weights: Tensor = None, keep: bool = True) -> dict[str, Tensor]:
        found = {}
        for name in names:
            array = (structure or {})[name]
            if weights is None:
                found[name] = array.copy() if keep else array
                continue
            factors = weights.astype(array.dtype).reshape(-1, *[1] * (array.ndim - 1))
            found[name] = np.multiply(array, factors, out=None if keep else array)
            if len(batch.scores[name]) < len(array):
                found[name] = found[name].sum(0, keepdims=True)
        return found

    return Solution(totals, counts)


def mended(batch: Batch, found: Solution, chosen: Tensor, solve: Callable[[Batch], Solution]) -> Solution:
    """With the `chosen` instances solved in another way."""
    operations = batch.operations
    if not operations.any(chosen):
        return found
    instances = np.flatnonzero(operations.to_host(chosen))
    other, at = solve(batch.only(instances)), operations.from_host(instances)
    if len(instances) == len(batch.lengths):
        return other
    found.totals[at] = other.totals

    def counts(names: Collection[str], weights: Tensor = None, keep: bool = True) -> dict[str, Tensor]:
        own = found.counts(names, None if weights is None else operations.xp.where(chosen, 0, weights), keep)
        for name, array in other.counts(names, None if weights is None else weights[at], keep).items():
            if weights is not None and len(batch.scores[name]) == 1:
                own[name] += array
            else:
                own[name][at] = array
        return own

    return Solution(found.totals, counts)


def by_slices(batch: Batch, size: int, solve: Callable[[Batch, Collection[str]], Solution]) -> Solution:
    """A gradient is found so many instances at a time, so that a shared input never has counts for them all."""

    def counts(names: Collection[str], weights: Tensor = None, keep: bool = True) -> dict[str, Tensor]:
        if weights is None:
            return solve(batch, names).counts(names, keep=False)
        found = {name: np.zeros(batch.scores[name].shape, batch.scores[name].dtype) for name in names}
        for instances in np.split(np.arange(len(weights)), range(size, len(weights), size)):
            for name, array in (
                solve(batch.only(instances), names).counts(names, weights[instances], False).items()
            ):
                found[name][instances if len(found[name]) > 1 else ...] += array
        return found

    return Solution(solve(batch, ()).totals, counts)
