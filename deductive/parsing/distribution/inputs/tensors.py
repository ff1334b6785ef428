"""PyTorch's tensors. It is imported only once a tensor has been passed."""

from typing import Any

import numpy as np
import torch
from torch.autograd import forward_ad

from deductive.basics.errors import InputError
from deductive.parsing.distribution.inputs.arrays import Named, Numpy
from deductive.runtime.batches.batch import Array
from deductive.runtime.batches.tensors import operations_on


class Torch(Numpy):
    name = "PyTorch"
    where = staticmethod(torch.where)

    def __init__(self, scores: Named) -> None:
        (first, self._device), *others = ((name, tensor.device) for name, tensor in scores.items())
        for name, device in others:
            if device != self._device:
                raise InputError(f"`{first}` is on {self._device}, and `{name}` on {device}")
        self.operations = operations_on(self._device)

    def floats(self, array: Any, what: str, masked: float = -np.inf) -> Any:
        is_dense = array.layout == torch.strided and not (array.is_nested or array.is_quantized)
        if array.is_complex() or not is_dense:
            raise InputError(f"{what} must be a dense tensor of real numbers")
        is_narrow = array.dtype == torch.bool or (array.is_floating_point() and array.itemsize <= 4)
        return array.to(self._device, torch.float32 if is_narrow else torch.float64)

    def taken(self, array: Any) -> Any:
        """A distribution that is made under `no_grad` is a constant, as the result of any operation is there."""
        if self.is_recording() or not array.requires_grad:
            return array
        tangent = forward_ad.unpack_dual(array).tangent
        return array.detach() if tangent is None else forward_ad.make_dual(array.detach(), tangent)

    def to_numpy(self, array: Any) -> Array:
        try:
            return self.operations.to_host(array)
        except RuntimeError as error:
            hint = "Under torch.func, use `Distribution` itself and no subclass, with tensors as its scores."
            raise InputError(f"a tensor cannot be read: {error}", hint=hint) from None

    def from_numpy(self, array: Any) -> Any:
        return array if isinstance(array, torch.Tensor) else self.operations.from_host(array)

    def cast(self, array: Any, single: bool) -> Any:
        return array.to(torch.float32 if single else torch.float64)

    def add_up(self, places: Array, values: Any, size: int) -> Any:
        return values.new_zeros(size).index_add(0, self.from_numpy(places), values)

    def seed(self) -> int:
        """So that `torch.manual_seed` fixes samples."""
        return int(torch.randint(2**62, (), device="cpu"))

    def is_recording(self) -> bool:
        return bool(torch.is_grad_enabled())
