"""Whose threads run a batch.

After each of PyTorch's operations its OpenMP threads spin for a while, and threads of our own would have to share
the cores with them. So where it has just as many as are wanted, they do the work.
"""

import ctypes
import os
import sys
from functools import cache

#: Linux's flag for a process that was forked, and has not started another program.
_FORKED = 0x40


def default_threads() -> int:
    """As many as PyTorch is set to. Without it OMP_NUM_THREADS, or else the cores that this process may use."""
    if hasattr(torch := sys.modules.get("torch"), "get_num_threads"):
        return int(torch.get_num_threads())  # type: ignore[union-attr]
    if (asked := os.environ.get("OMP_NUM_THREADS", "")).isdecimal() and int(asked):
        return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def openmp_team(threads: int) -> int | None:
    """The address of the function that starts PyTorch's threads, or `None` for threads of our own."""
    count = getattr(sys.modules.get("torch"), "get_num_threads", None)
    if threads == 1 or count is None or count() != threads or _may_be_forked(os.getpid()):
        return None
    return _parallel()


@cache
def _may_be_forked(process: int) -> bool:
    """OpenMP's threads do not survive a fork, which may have come before this package was imported.

    The argument is this process's id, so that a child does not get the answer that was kept for its parent.
    """
    try:
        with open("/proc/self/stat", "rb") as status:
            return bool(int(status.read().rpartition(b")")[2].split()[6]) & _FORKED)
    except OSError:
        return True


@cache
def _parallel() -> int | None:
    function = getattr(ctypes.CDLL(None), "GOMP_parallel", None)
    return function and ctypes.cast(function, ctypes.c_void_p).value
