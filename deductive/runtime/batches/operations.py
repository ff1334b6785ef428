"""The few operations that numpy and PyTorch spell differently. These are numpy's, and tensors.py has PyTorch's.

For all others, `xp` is the library itself.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

#: An array of either library.
Tensor: TypeAlias = Any
Shape: TypeAlias = tuple[int, ...]


class Operations:
    xp: Any = np
    device = "cpu"

    def quietly(self) -> AbstractContextManager[Any]:
        """In this block each operation has the precision of its operands, and warns of nothing."""
        return np.errstate(all="ignore")

    def full(self, shape: Sequence[int], value: float, dtype: Any) -> Tensor:
        """Memory for zeros is only taken when it is written to."""
        return np.full(shape, value, dtype) if value else np.zeros(shape, dtype)

    def arange(self, count: int) -> Tensor:
        return np.arange(count)

    def cast(self, array: Tensor, dtype: Any) -> Tensor:
        return array.astype(dtype, copy=False)

    def copy(self, array: Tensor) -> Tensor:
        return array.copy()

    def strided(self, array: Tensor, offset: int, shape: Sequence[int], strides: Sequence[int]) -> Tensor:
        """A view of a contiguous array that owns its memory. The offset and the strides count entries."""
        size = array.itemsize
        return np.ndarray(shape, array.dtype, array, offset * size, [stride * size for stride in strides])

    def permuted(self, array: Tensor, order: Sequence[int]) -> Tensor:
        return array.transpose(order)

    def add_product(self, total: Tensor, left: Tensor, right: Tensor) -> None:
        total += left * right

    def matrix_product(self, left: Tensor, right: Tensor) -> Tensor:
        return left @ right

    def add_at(self, flat: Tensor, places: Tensor, values: Tensor) -> None:
        np.add.at(flat, places, values)

    def clear_nans(self, array: Tensor) -> None:
        """In place. They and the infinities become zero."""
        np.copyto(array, 0, where=~np.isfinite(array))

    def any(self, truths: Tensor) -> bool:
        """False for a tensor that has a shape and no numbers."""
        return bool(truths.any())

    def to_host(self, array: Tensor) -> np.ndarray[Any, Any]:
        return array  # type: ignore[no-any-return]

    def from_host(self, array: np.ndarray[Any, Any]) -> Tensor:
        return array

    def sum_to(self, array: Tensor, shape: Shape) -> Tensor:
        """Over the axes of which the shape has only one entry. The same holds for `max_to`."""
        return array.sum(axes, keepdims=True) if (axes := _reduced(array.shape, shape)) else array

    def max_to(self, array: Tensor, shape: Shape) -> Tensor:
        return self.xp.amax(array, axes, keepdims=True) if (axes := _reduced(array.shape, shape)) else array


@lru_cache(4096)
def _reduced(shape: Shape, wanted: Shape) -> tuple[int, ...]:
    return tuple([axis for axis, size in enumerate(shape) if wanted[axis] == 1 != size])


ON_HOST = Operations()
