"""Where `convert`, `induce` and `train` put a grammar."""

import errno
import os

from deductive.basics.errors import InputError
from deductive.basics.text import write_atomically
from deductive.cli.journal import is_stream
from deductive.cli.output import unwritable, write
from deductive.grammars.formats.kinds import require_suffix


def check_destination(path: str, kind: str) -> None:
    """Refuse now what could only fail after all the work."""
    require_suffix(path, kind)
    require_writable(path)


def require_writable(path: str) -> None:
    if is_stream(path):
        return
    folder = os.path.dirname(os.path.realpath(path))
    if not os.path.isdir(folder):
        raise InputError(f"cannot write {path}: there is no folder {os.path.dirname(path)}")
    if os.path.isdir(path or "."):
        raise InputError(f"cannot write {path}: it is a folder, not a file")
    if not all(os.access(place, os.W_OK) for place in (folder, path) if os.path.exists(place)):
        raise unwritable(path, PermissionError(errno.EACCES, os.strerror(errno.EACCES)))


def save(text: str, path: str) -> None:
    """An old file stays until the new one is whole."""
    write(text) if path in ("-", "/dev/stdout") else write_atomically(path, text)
