"""What a distribution needs of an array library. This is numpy's; tensors.py has PyTorch's."""

import random
import sys
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from deductive.basics.errors import InputError
from deductive.parsing.distribution.problem import Problem
from deductive.runtime.loops.batch import Array

#: For each input, an array of either library.
Named: TypeAlias = Mapping[str, Any]
_FLOATS = np.dtype(np.float64), np.dtype(np.float32)


class Numpy:
    name = "numpy"
    where: Any = staticmethod(np.where)

    def scores(self, array: Any, name: str) -> Any:
        """One input's, as `floats` gives them."""
        if type(array) is np.ndarray and array.dtype in _FLOATS and array.flags.aligned:
            return array
        if str(getattr(array, "dtype", None)) in ("bool", "torch.bool"):
            hint = "Use the scores 0 for true and -inf for false."
            raise InputError(f"input `{name}` holds booleans", hint=hint)
        return self.floats(array, f"input `{name}`")

    def floats(self, array: Any, what: str) -> Any:
        """In float32 or float64, and not copied if it is so already."""
        try:
            array = np.asarray(array)
        except ValueError as error:
            raise InputError(f"{what} is not an array: {error}") from None
        if array.dtype.kind not in "fiub":
            raise InputError(f"{what} must hold real numbers, not {array.dtype}")
        wanted = np.float32 if array.dtype.kind == "f" and array.itemsize <= 4 else np.float64
        return array if array.dtype == wanted and array.flags.aligned else array.astype(wanted)

    def to_numpy(self, array: Any) -> Array:
        return array  # type: ignore[no-any-return]

    def from_numpy(self, array: Array) -> Any:
        return array

    def cast(self, array: Any, single: bool) -> Any:
        """From float64."""
        return array.astype(np.float32) if single else array

    def add_up(self, places: Array, values: Any, size: int) -> Any:
        """For each place up to `size`, the sum of its values."""
        return np.bincount(places, values, size)

    def totals(self, problem: Problem, scores: Named, best: bool) -> Any:
        """In float64. `scores` are the problem's, as the user's library has them."""
        return problem.totals(best).copy()

    def marginals(self, problem: Problem, scores: Named) -> Named:
        return problem.structure(best=False)

    def cross_entropy(self, ours: Problem, scores: Named, theirs: Problem, their_scores: Named) -> Any:
        return ours.cross_entropy(theirs)

    def seed(self) -> int:
        return random.SystemRandom().getrandbits(63)

    def is_recording(self) -> bool:
        """Whether results that are computed now will carry gradients."""
        return False


def is_tensor(array: object) -> bool:
    return (
        type(array) is not np.ndarray
        and "torch" in sys.modules
        and isinstance(array, sys.modules["torch"].Tensor)
    )
