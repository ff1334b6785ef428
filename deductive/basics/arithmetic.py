"""The floating-point environment that every computation here assumes.

A thread may flush denormals to zero, as `torch.set_flush_denormal` and libraries built with -ffast-math make it do.
It may also round another way, trap on an exception, or have numpy raise one. Python, numpy and our native code all
follow the thread, so its environment is set aside once, where a question enters.
"""

import ctypes
import sys
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from deductive.basics.errors import LimitError

Parameters = ParamSpec("Parameters")
Answer = TypeVar("Answer")

#: Windows has no handle for the whole process, and there the thread's environment is left as it is.
_C: Any = None if sys.platform == "win32" else ctypes.PyDLL(None)
#: Room for any system's `fenv_t`.
_Environment = ctypes.c_int64 * 16
#: `FE_DFL_ENV` is a macro: the address of a symbol on macOS and the BSDs, and -1 on Linux.
_DEFAULT = getattr(_C, "_FE_DFL_ENV", None) or getattr(_C, "__fe_dfl_env", None) or ctypes.c_void_p(-1)


class standard_arithmetic:
    """In this block numbers behave as at the start of a program, and running out of memory is a `LimitError`."""

    __slots__ = ("_callers", "_numpy")

    def __enter__(self) -> None:
        self._callers, self._numpy = _Environment(), _numpy_defaults()
        if self._numpy:
            self._numpy.__enter__()
        if _C:
            _C.fegetenv(self._callers)
            _C.fesetenv(_DEFAULT)

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        if _C:
            _C.fesetenv(self._callers)
        if self._numpy:
            self._numpy.__exit__(None, None, None)
        if isinstance(error, MemoryError):
            raise LimitError(f"stopped at the limit of memory{': ' * bool(str(error))}{error}") from None


def _numpy_defaults() -> Any:
    """A parse that has no use for numpy does not import it."""
    errstate = getattr(sys.modules.get("numpy"), "errstate", None)
    return errstate and errstate(all="warn", under="ignore")


def with_standard_arithmetic(compute: Callable[Parameters, Answer]) -> Callable[Parameters, Answer]:
    @wraps(compute)
    def guarded(*arguments: Parameters.args, **options: Parameters.kwargs) -> Answer:
        with standard_arithmetic():
            return compute(*arguments, **options)

    return guarded
