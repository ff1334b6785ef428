"""Libraries, built once for each source, compiler and processor."""

import atexit
import ctypes
import os
import re
import shutil
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from deductive.basics.cache import cache_folder, digest, find, keep, make_private
from deductive.basics.errors import warn
from deductive.runtime.native.declarations import Library
from deductive.runtime.native.toolchain import (
    C_FOLDER,
    BuildError,
    Compiler,
    cpu_features,
    find_compiler,
    words_of,
)

#: Seconds.
PATIENCE = 1.0
#: The source of a spec with hundreds of rules would take minutes to optimize. Beyond each size, these flags follow.
_HASTE = (640_000, ("-O0",)), (160_000, ("-Og", "-fno-inline")), (80_000, ("-O1",))


def load_library(
    source: str, flags: tuple[str, ...], *, vectors: bool = False, shared: bool = False
) -> Library:
    """Build if need be, and load. `vectors` builds for this processor. Later libraries may call a `shared` one."""
    compiler, folder = find_compiler(), _usable(cache_folder())
    flags = (
        *flags,
        *next((own for size, own in _HASTE if len(source) > size), ()),
        *words_of("DEDUCTIVE_CFLAGS"),
    )
    processor = cpu_features() if vectors else None
    if processor:
        with suppress(BuildError):
            return _load(compiler, source, (*flags, "-march=native"), processor, shared, folder)
    return _load(compiler, source, flags, None, shared, folder)


@cache
def _runtime_digest() -> str:
    return digest(b"".join(path.read_bytes() for path in sorted(C_FOLDER.glob("*/*.[ch]"))))


@cache
def _load(
    compiler: Compiler, source: str, flags: tuple[str, ...], processor: str | None, shared: bool, folder: Path
) -> Library:
    # Specs whose code differs only in the names of their rules share a build.
    code = re.sub(r"^ */\*.*\*/\n", "", source, flags=re.MULTILINE)
    key = digest(repr((compiler, code, flags, processor, _runtime_digest())).encode())
    try:
        path = find(folder, key, ".so") or _build(compiler, source, flags, folder, key)
        return Library(ctypes.PyDLL(str(path), ctypes.RTLD_GLOBAL if shared else ctypes.RTLD_LOCAL))
    except OSError as error:
        raise BuildError(f"native code could not be kept in, or loaded from, {folder}: {error}") from None


def _build(compiler: Compiler, source: str, flags: tuple[str, ...], folder: Path, key: str) -> Path:
    import tempfile

    with tempfile.TemporaryDirectory(dir=folder, prefix="building-") as scratch, _notice_if_slow():
        compiler.build(source, flags, built := Path(scratch, "library.so"))
        return keep(built, folder, key)


@contextmanager
def _notice_if_slow() -> Iterator[None]:
    """On a terminal, a build that takes over a second says so."""
    notice = threading.Timer(
        PATIENCE, print, ["building native code, which is kept for later runs"], {"file": sys.stderr}
    )
    if sys.stderr and sys.stderr.isatty():
        notice.start()
    try:
        yield
    finally:
        notice.cancel()


@cache
def _usable(folder: Path) -> Path:
    """The cache folder or else, after a notice, one that lasts for this process."""
    try:
        if os.access(make_private(folder), os.W_OK):
            return folder
        reason = "it is read-only"
    except OSError as error:
        reason = error.strerror or str(error)
    warn(f"cannot keep native code in {folder} ({reason}), so each run builds it; set DEDUCTIVE_CACHE")
    import tempfile

    try:
        scratch = tempfile.mkdtemp(prefix="deductive-")
    except OSError as error:
        raise BuildError(f"there is no folder to build native code in: {error}") from None
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    return Path(scratch)
