"""What a distribution needs of an array library. This is numpy's; tensors.py has PyTorch's."""

import math
import random
import sys
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from deductive.basics.errors import InputError
from deductive.runtime.batches.batch import Array
from deductive.runtime.batches.operations import ON_HOST, Operations

#: For each input, an array of either library.
Named: TypeAlias = Mapping[str, Any]
_FLOATS = np.dtype(np.float64), np.dtype(np.float32)


class Numpy:
    name = "numpy"
    where: Any = staticmethod(np.where)
    operations: Operations = ON_HOST

    def scores(self, array: Any, name: str) -> Any:
        """One input's, as `floats` gives them."""
        if type(array) is np.ndarray and array.dtype in _FLOATS and array.flags.aligned:
            return array
        if _kind(array := _as_array(array, f"input `{name}`")) == "bool":
            hint = "Use the scores 0 for true and -inf for false."
            raise InputError(f"input `{name}` holds booleans", hint=hint)
        return self.floats(array, f"input `{name}`")

    def mask(self, array: Any, name: str) -> Any:
        """The same for an input that only conditions read. It may also hold booleans."""
        kind = _kind(array := _as_array(array, f"input `{name}`"))
        mask = self.floats(array, f"input `{name}`")
        if kind == "bool":
            return self.cast(self.where(mask > 0, 0.0, -math.inf), single=True)
        if "int" in kind or (self.operations.device != "meta" and _is_meant_otherwise(self.to_numpy(mask))):
            raise InputError(
                f"input `{name}` is a mask, which is false only where it is -inf, and it holds whole numbers",
                hint="Give booleans, or 0 for true and -inf for false. "
                "For numbers of classes, declare their column after an arrow: `input label(U: int) -> C: int`.",
            )
        return mask

    def floats(self, array: Any, what: str, masked: float = -math.inf) -> Any:
        """In float32 or float64, and not copied if it is so already. What `numpy.ma` masks becomes `masked`."""
        array = _as_array(array, what)
        if array.dtype.kind not in "fiub":
            raise InputError(f"{what} must hold real numbers, not {array.dtype}")
        wanted = np.float32 if array.dtype.kind == "f" and array.itemsize <= 4 else np.float64
        array = array if array.dtype == wanted and array.flags.aligned else array.astype(wanted)
        return array if type(array) is np.ndarray else np.asarray(array.filled(masked))

    def taken(self, array: Any) -> Any:
        """As a distribution that is made now is to hold it."""
        return array

    def to_numpy(self, array: Any) -> Array:
        return array  # type: ignore[no-any-return]

    def from_numpy(self, array: Any) -> Any:
        """One of the library's own arrays stays as it is."""
        return array

    def cast(self, array: Any, single: bool) -> Any:
        """From float64."""
        return array.astype(np.float32) if single else array

    def add_up(self, places: Array, values: Any, size: int) -> Any:
        """For each place up to `size`, the sum of its values."""
        return np.bincount(places, values, size)

    def seed(self) -> int:
        return random.SystemRandom().getrandbits(63)

    def is_recording(self) -> bool:
        """Whether results that are computed now will carry gradients."""
        return False


NUMPY = Numpy()


def _as_array(given: Any, what: str) -> Any:
    try:
        return given if type(given) is np.ndarray or is_tensor(given) else np.ma.asarray(given)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{what} is not an array: {error}") from None


def _kind(array: Any) -> str:
    return str(array.dtype).removeprefix("torch.")


def _is_meant_otherwise(mask: Array) -> bool:
    """Whether it has whole numbers, all of which would be true: zeros and ones, classes, or -1e9."""
    least, most = (extreme.reduce(mask, axis=None, initial=0) for extreme in (np.fmin, np.fmax))
    is_suspect = least < most if least > -math.inf else most == 1 and (mask == 0).any()
    return bool(is_suspect and not (mask > np.floor(mask)).any())


def require_no_tracing() -> None:
    """A trace records only PyTorch's own operations, so it would hold our answer as a constant."""
    if "torch" not in sys.modules:
        return
    jit, fx = sys.modules.get("torch.jit"), sys.modules.get("torch.fx._symbolic_trace")
    if (jit and jit.is_tracing()) or getattr(fx, "_is_fx_tracing_flag", False):
        hint = "Trace the network that gives the scores, and make the distribution outside it."
        raise InputError("a deduction cannot be traced: its answer would become a constant", hint=hint)


def is_tensor(array: object) -> bool:
    return (
        type(array) is not np.ndarray
        and "torch" in sys.modules
        and isinstance(array, sys.modules["torch"].Tensor)
    )
