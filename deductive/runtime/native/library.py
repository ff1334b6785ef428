"""The fixed native code, who owns its memory, and the host through which it calls back."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from deductive.basics.errors import LimitError
from deductive.runtime.native.cache import load_library
from deductive.runtime.native.declarations import Handle, Library, c

#: The bytes that one chart may take, unless the limit on items is raised.
MEMORY_LIMIT = 3 << 30
#: What a raised limit allows for each item, its inferences included.
BYTES_PER_ITEM = 300

_FILES = {
    "shared": "host heap store cells forest values counts ranking outside likely",
    "agenda": "queue chart reading",
    "loops": "batch",
}
_loaded: list[Library] = []

Pointer = TypeVar("Pointer", bound=Handle)


def runtime() -> Library:
    source = "".join(
        f'#include "{folder}/{name}.c"\n' for folder in _FILES for name in _FILES[folder].split()
    )
    _loaded[:] = [load_library(source, ("-O2", "-fno-semantic-interposition"), shared=True)]
    return _loaded[0]


def owned(pointer: Pointer, free: Any, *needs: object) -> Pointer:
    """The one rule for native memory: it belongs to its pointer, which also holds all that the memory points to.

    A capsule frees it. The garbage collector does not see capsules, so that happens only when the pointer
    itself is deallocated, after every finalizer that could still use it. Things that die together are freed
    in no order, so `free` may read nothing but the memory that it frees.
    """
    if not pointer:
        raise LimitError("out of memory")
    pointer.held = _loaded[0].host_capsule(pointer, free), needs
    return pointer


def require_done(status: int) -> None:
    """For the entry points that can fail for want of memory alone."""
    if status != c.DONE:
        raise LimitError("out of memory")


def memory_limit(max_items: int | None) -> int:
    return max(MEMORY_LIMIT, int(BYTES_PER_ITEM * min(max_items or 0, 1 << 40)))


def memory_advice(limit: int, need: float | None = None) -> str:
    """What to do about a need above the limit. A higher one is advised only if this machine has the memory."""
    wanted = 2 * limit if need is None else 1.2 * need
    with suppress(AttributeError, OSError, ValueError):
        if wanted > os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"):
            return "This machine has too little memory for a higher limit to help."
    items = float(f"{wanted / BYTES_PER_ITEM:.2g}")
    return f"If it is meant to be this large, --max-items {items:.0f} allows {wanted / 2**30:.0f} GB."


def new_host(poll: Callable[[], Any] | None = None, max_items: int = 0) -> Any:
    """Callbacks are made through Python's own interface, so their exceptions reach the caller."""
    return c.host_t(poll, None, None, min(max_items, 1 << 40), memory_limit(max_items))
