"""Run a function in a process of its own, so that its memory or its first build can be told."""

import ctypes
import multiprocessing
import os
import resource
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from unittest import mock


def in_a_new_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measured, function, *arguments).result()


@contextmanager
def empty_cache():
    """The processes that start within this share a new cache of native code."""
    with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ, DEDUCTIVE_CACHE=folder):
        yield


def cpu_seconds():
    """The CPU time of this process and of its children that have ended, such as the C compiler."""
    return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def measured(function, *arguments):
    """What the function returns, and the peak megabytes of its process."""
    warnings.simplefilter("ignore")
    return function(*arguments), peak_megabytes()


def peak_megabytes():
    """Linux carries `ru_maxrss` over from the parent, so its own figure is read where there is one."""
    if os.path.exists("/proc/self/status"):
        with open("/proc/self/status") as lines:
            return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def reset_peak():
    """The megabytes in use, once those that were freed have gone back to the system. It needs Linux and glibc."""
    ctypes.CDLL(None).malloc_trim(0)
    with open("/proc/self/clear_refs", "w") as peak:
        peak.write("5")
    return peak_megabytes()
