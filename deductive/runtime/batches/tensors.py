"""PyTorch's operations on one device."""

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

import numpy as np
import torch

from deductive.basics.errors import InputError
from deductive.runtime.batches.operations import Operations, Tensor

_MANY = 1 << 16


def _repays_code(rows: int, terms: int, columns: int) -> bool:
    """oneDNN takes a millisecond to write code for a new shape. Only those with few rows are sure to recur."""
    return rows >= 4 and rows * terms * columns >= 1 << (22 if rows <= 256 else 25)


class TensorOperations(Operations):
    xp = torch

    def __init__(self, device: torch.device) -> None:
        self._device, self.device = device, device.type
        self._has_onednn = self.device == "cpu" and torch.backends.mkldnn.is_available()

    def quietly(self) -> AbstractContextManager[Any]:
        return nullcontext() if self.device == "meta" else torch.autocast(self.device, enabled=False)

    def full(self, shape: Sequence[int], value: float, dtype: Any) -> Tensor:
        """For large zeros numpy asks the system for huge pages, which are several times as quick to fill."""
        if self.device == "cpu" and not value and math.prod(shape) > _MANY:
            return torch.from_numpy(np.zeros(shape, str(dtype).removeprefix("torch.")))
        return torch.full(shape, value, dtype=dtype, device=self._device)

    def arange(self, count: int) -> Tensor:
        return torch.arange(count, device=self._device)

    def cast(self, array: Tensor, dtype: Any) -> Tensor:
        return array.to(dtype)

    def copy(self, array: Tensor) -> Tensor:
        return array.clone()

    def strided(self, array: Tensor, offset: int, shape: Sequence[int], strides: Sequence[int]) -> Tensor:
        return array.as_strided(shape, strides, offset)

    def permuted(self, array: Tensor, order: Sequence[int]) -> Tensor:
        return array.permute(order)

    def add_product(self, total: Tensor, left: Tensor, right: Tensor) -> None:
        total.addcmul_(left, right)

    def matrix_product(self, left: Tensor, right: Tensor) -> Tensor:
        """PyTorch has two libraries for it. On AMD's processors, oneDNN is twice as fast as the usual one."""
        if not (
            self._has_onednn
            and torch.backends.mkldnn.enabled
            and left.ndim == 2
            and left.dtype == torch.float32
            and _repays_code(left.shape[0], left.shape[1], right.shape[1])
        ):
            return left @ right
        columns = right.T if right.is_contiguous() else right.T.contiguous()
        return torch.ops.mkldnn._linear_pointwise.default(left, columns, None, "none", [], "")

    def add_at(self, flat: Tensor, places: Tensor, values: Tensor) -> None:
        flat.index_add_(0, places, values)

    def clear_nans(self, array: Tensor) -> None:
        array.nan_to_num_(0, 0, 0)

    def any(self, truths: Tensor) -> bool:
        return not truths.is_meta and bool(truths.any())

    def to_host(self, array: Tensor) -> np.ndarray[Any, Any]:
        if array.is_meta:
            raise InputError("this needs the numbers of a tensor, and one on the device `meta` has none")
        return array.numpy(force=True)  # type: ignore[no-any-return]

    def from_host(self, array: np.ndarray[Any, Any]) -> Tensor:
        """PyTorch takes no array that is read-only, as one that is broadcast is."""
        return torch.from_numpy(array if array.flags.writeable else array.copy()).to(self._device)


operations_on = cache(TensorOperations)
