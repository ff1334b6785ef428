"""Which kind of distribution a call makes. This file does not import PyTorch."""

import sys
from typing import Any

from deductive.parsing.distribution import transforms
from deductive.parsing.distribution.inputs.arrays import is_tensor


def are_tensors_hidden() -> bool:
    """A program that gives numpy's arrays may have imported no PyTorch, or one that is too old to say."""
    if (compiler := sys.modules.get("torch.compiler")) is None or not hasattr(compiler, "is_compiling"):
        return False
    return bool(compiler.is_compiling() or sys.modules["torch"]._C._are_functorch_transforms_active())


class Handover:
    """The base of `Distribution`. Where tensors are hidden, it makes a `Transformed` instead."""

    def __new__(cls, spec: Any = None, scores: Any = None, *_: Any, **__: Any) -> Any:
        is_hidden = are_tensors_hidden() and hasattr(scores, "items") and any(map(is_tensor, scores.values()))
        # A user's own subclass is left as it is.
        if is_hidden and issubclass(transforms.Transformed, cls):
            return object.__new__(transforms.Transformed)
        return object.__new__(cls)
