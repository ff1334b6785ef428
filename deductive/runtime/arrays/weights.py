"""From an input's scores to a table of scales and mantissas, cut or padded to each instance's length."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from deductive.runtime.arrays.tables import Table
from deductive.runtime.batches.batch import TOO_HIGH, in_common
from deductive.runtime.batches.operations import Operations, Tensor

#: The scale of NaN, of +inf, and of an entry that its array is too short for. It is an error if it reaches the goal.
POISON = TOO_HIGH
#: A scale that is finite and below all others. It is subtracted in place of -inf, which would give NaN.
LOWEST = -1e300
#: A direction is carried this far into the complex plane. The imaginary part of any result is then this times its
#: derivative, with no difference taken (Squire and Trapp 1998).
STEP = 1e-30


class Form(NamedTuple):
    """Of an input's table: how much of each axis is read, which axes are positions, and which are dense labels."""

    shape: Sequence[int]
    positions: Sequence[bool]
    dense: Sequence[int]


class Weigher(NamedTuple):
    """Mantissas get this `dtype`. `lengths` are on the host, and there is only one if all are the same."""

    operations: Operations
    dtype: Any
    lengths: np.ndarray[Any, Any]

    def mask(self, name: str) -> Table:
        """Of `length` or `position`."""
        places, lengths = np.arange(self.lengths.max() + 1), self.lengths[:, None]
        holds = places == lengths if name == "length" else places <= lengths
        return Table(self.operations.from_host(np.where(holds, 0, -math.inf)), None, (0,))

    def at_least_zero(self, first: int, last: int) -> Table:
        scale = np.where(np.arange(first, last + 1) >= 0, 0, -math.inf)
        return Table(self.operations.from_host(scale[None]), None, (first,))

    def facts(self, scores: Tensor, form: Form) -> Table:
        """As a condition sees them."""
        scores = scores[stored(form.shape, scores.shape)]
        truths = self.operations.full(scores.shape, 0, scores.dtype)
        return self.table(self.operations.xp.where(scores == -math.inf, scores, truths), form, -math.inf)

    def table(
        self,
        scores: Tensor,
        form: Form,
        missing: float = POISON,
        direction: Tensor = None,
    ) -> Table:
        operations, xp, (shape, positions, dense) = self.operations, self.operations.xp, form
        common = stored(shape, scores.shape)
        scores, dense = scores[common], [axis for axis in dense if shape[axis]]
        scaled = [1 if axis in dense else own for axis, own in enumerate(shape)]
        top = operations.max_to(scores, (len(scores), *scaled))
        scale = operations.full((len(scores), *scaled), missing, xp.float64)
        scale[common] = top
        scale = xp.where(scale < POISON, xp.where(scale > -math.inf, scale.clip(-POISON), scale), POISON)
        for axis in np.flatnonzero(positions).tolist() if len(self.lengths) > 1 else ():
            within = np.arange(shape[axis]).reshape(
                -1, *[1] * (len(shape) - axis - 1)
            ) <= self.lengths.reshape(-1, *[1] * len(shape))
            scale = xp.where(operations.from_host(within), scale, -math.inf)
        if not dense and direction is None:
            return Table(scale, None, (0,) * len(shape))
        real = xp.float32 if self.dtype == xp.float32 else xp.float64
        mantissa = operations.full((len(scores), *shape), 0, real)
        weights = mantissa[common]
        xp.subtract(operations.cast(scores, real), top, out=weights)
        xp.exp(weights, out=weights)
        operations.clear_nans(mantissa)
        if direction is not None:
            slopes = operations.full((len(direction), *shape), 0, real)
            slopes[common] = direction[common]
            operations.clear_nans(slopes)
            mantissa = mantissa * (1 + 1j * STEP * slopes)
        return Table(scale, operations.cast(mantissa, self.dtype), (0,) * len(shape))


def stored(shape: Sequence[int], with_batch: Sequence[int]) -> tuple[slice, ...]:
    """The entries that a table of this shape has in common with an array."""
    return slice(None), *in_common(shape, with_batch[1:])
