"""What `auto` does when native code cannot be built."""

from deductive.basics.errors import warn
from deductive.runtime.native.toolchain import BuildError

_notices: set[str] = set()


def fall_back(
    backend: str, error: BuildError, instead: str = "the Python back end is used, which is slower"
) -> str:
    """The back end to go on with, after one notice. One that was asked for by name raises the error."""
    if backend != "auto":
        raise error
    if error.message not in _notices:
        _notices.add(error.message)
        warn(f"{error.message}, so {instead}")
    return "python"
