"""Work that cannot fit is refused before it starts."""

import math
import os
from contextlib import suppress

from deductive.basics.errors import LimitError

#: Fewer bytes than this are not worth a question to the system.
SMALL = 1 << 26


def free_memory() -> float:
    """The bytes that this process can still get, as far as the system tells."""
    if not hasattr(os, "sysconf"):
        return math.inf
    import resource

    limits = [
        os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"),
        resource.getrlimit(resource.RLIMIT_AS)[0],
    ]
    with suppress(OSError, StopIteration), open("/proc/meminfo") as lines:
        limits.append(1024 * int(next(line for line in lines if line.startswith("MemAvailable")).split()[1]))
    with suppress(OSError, ValueError), open("/sys/fs/cgroup/memory.max") as limit:
        limits.append(int(limit.read()))
    return min(limit for limit in limits if limit > 0)


def require_room(need: float, what: str, hint: str) -> None:
    if need > SMALL and need > (room := free_memory()):
        raise LimitError(
            f"{what} need at least {need / 2**30:,.1f} GB, and {room / 2**30:,.1f} GB are free", hint=hint
        )
