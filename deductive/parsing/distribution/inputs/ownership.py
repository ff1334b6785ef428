"""A distribution computes lazily and keeps its answers, while the caller may change any array in place.

Small arrays are copied. To copy a large one, or even to read it once more, would take as long as some questions do.
So those are shared, and watched.
"""

import math
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from deductive.parsing.distribution.inputs.arrays import is_tensor

#: From here PyTorch would copy on its threads, for which a forked child would wait for ever.
LARGE = 1 << 15
#: Multiples of the golden ratio spread evenly along every axis, whatever the shape.
_SAMPLE = np.sort(np.arange(1, 129) * (math.sqrt(5) - 1) / 2 % 1)


def is_large(array: Any) -> bool:
    return (array.size if type(array) is np.ndarray else math.prod(getattr(array, "shape", ()))) >= LARGE


def copied(value: Any) -> Any:
    """Of an array, a structure or a list of trees. A tensor's copy passes its gradient on."""
    if isinstance(value, dict):
        return {name: copied(array) for name, array in value.items()}
    if isinstance(value, np.ndarray | list):
        return value.copy()
    return value.clone() if is_tensor(value) else value


def version(array: Any) -> int | None:
    """How often PyTorch has changed a tensor in place. numpy does not count that, and nor does inference mode."""
    return array._version if is_tensor(array) and not array.is_inference() else None


class Watch:
    """It sees every change that PyTorch counts, and any other that touches a sample of the entries."""

    def __init__(self, array: Any) -> None:
        """Of a tensor on another device, only the count is watched."""
        self._array, on_host = array, not is_tensor(array) or array.device.type == "cpu"
        self._numbers = array if not is_tensor(array) else array.numpy(force=True) if on_host else np.zeros(1)
        self._places = (_SAMPLE * self._numbers.size).astype(np.intp)
        self._first = self._look()
        self.sees_all = version(array) is not None

    def _look(self) -> tuple[int | None, bytes]:
        return version(self._array), self._numbers.flat[self._places].tobytes()

    @property
    def has_changed(self) -> bool:
        return self._look() != self._first


class Kept:
    """Answers that are computed once, although the caller may change what it is given."""

    def __init__(self) -> None:
        self._private: dict[Hashable, Any] = {}
        #: Large ones that the caller has too, with their versions. Those that have none are not held.
        self._lent: dict[Hashable, tuple[Any, list[int | None]]] = {}

    def get(self, key: Hashable, compute: Callable[[], Any]) -> Any:
        if key in self._private:
            return copied(self._private[key])
        lent, versions = self._lent.get(key, (None, []))
        if lent is not None and list(map(version, _arrays(lent))) == versions:
            return _shallow(lent)
        arrays = _arrays(answer := compute())
        versions = list(map(version, arrays))
        if not any(map(is_large, arrays)) or (None in versions and key in self._lent):
            self._private[key] = answer
            return copied(answer)
        self._lent[key] = None if None in versions else answer, versions
        return _shallow(answer)


def _arrays(answer: Any) -> list[Any]:
    return list(answer.values()) if isinstance(answer, dict) else [answer]


def _shallow(answer: Any) -> Any:
    return dict(answer) if isinstance(answer, dict) else answer
