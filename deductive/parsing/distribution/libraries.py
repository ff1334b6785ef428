"""Which array library the user works with."""

import os
import sys

from deductive.basics.errors import InputError
from deductive.parsing.distribution.arrays import Named, Numpy, is_tensor, require_no_tracing


def library_of(scores: Named) -> Numpy:
    require_no_tracing()
    if not (tensors := [name for name, array in scores.items() if is_tensor(array)]):
        return Numpy()
    if others := [name for name in scores if name not in tensors]:
        raise InputError(
            f"`{tensors[0]}` is a PyTorch tensor, and `{others[0]}` is not",
            hint="Give all inputs as numpy arrays, or all as tensors.",
        )
    from deductive.parsing.distribution.tensors import Torch

    return Torch(scores)


def default_threads() -> int:
    """As many as PyTorch is set to. Without it OMP_NUM_THREADS, or else the cores that this process may use."""
    if hasattr(torch := sys.modules.get("torch"), "get_num_threads"):
        return int(torch.get_num_threads())  # type: ignore[union-attr]
    if (asked := os.environ.get("OMP_NUM_THREADS", "")).isdecimal() and int(asked):
        return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
