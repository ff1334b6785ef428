"""The folder in which what was built is kept between runs.

A file is named by a key and by the hash of its own bytes, and appears by a rename. So any number of
processes may write at once, and a damaged file is noticed and made again.
"""

import hashlib
import os
from contextlib import suppress
from pathlib import Path


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]


def cache_folder() -> Path:
    """The XDG specification says that a relative path is invalid, and is to be ignored."""
    given = os.environ.get("XDG_CACHE_HOME", "")
    base = given if os.path.isabs(given) else os.path.expanduser("~/.cache")
    return Path(os.environ.get("DEDUCTIVE_CACHE") or os.path.join(base, "deductive")).absolute()


def make_private(folder: Path) -> Path:
    """Raises `OSError` unless only this user can write there. Anyone who can could make us run their code."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    status = folder.stat()
    if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022):
        raise PermissionError(0, "other users can write to it")
    return folder


def find(folder: Path, key: str, suffix: str) -> Path | None:
    """The whole file that has this key. A damaged one is removed."""
    for path in folder.glob(f"{key}-*{suffix}"):
        with suppress(OSError):
            if path.stem == f"{key}-{digest(path.read_bytes())}":
                return path
            path.unlink()
    return None


def keep(made: Path, folder: Path, key: str) -> Path:
    """Move a finished file, from the same file system, to where `find` looks."""
    made.chmod(0o700)
    return made.replace(folder / f"{key}-{digest(made.read_bytes())}{made.suffix}")
