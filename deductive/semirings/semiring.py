"""What a semiring is, and the registry that finds one by name."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any, ClassVar, Generic, TypeVar

from deductive.basics.errors import InputError, suggestion
from deductive.basics.terms import Unstated, Unweighted

T = TypeVar("T")

_registry: dict[str, "type[Semiring[Any]]"] = {}


class Semiring(ABC, Generic[T]):
    """A subclass gives `zero`, `one`, `plus`, `times` and `weight`. With a `name`, it can be asked for by that."""

    name: ClassVar[str] = ""
    zero: T
    one: T

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if name := vars(cls).get("name"):
            _registry[name] = cls

    @abstractmethod
    def plus(self, a: T, b: T) -> T: ...

    @abstractmethod
    def times(self, a: T, b: T) -> T: ...

    @abstractmethod
    def weight(self, weight: float) -> T:
        """The value of a production, arc or fact with this weight."""

    def star(self, a: T) -> T:
        """one + a + a·a + ..., which closes cycles exactly. Without it they are iterated until they settle."""
        raise NotImplementedError

    def rank(self, weight: float) -> float:
        """The best derivation has the greatest sum of these. By default it is the log of the weight."""
        raise NotImplementedError

    def of_rank(self, rank: float) -> T:
        """The value of a derivation with this sum of ranks. To have it says that `plus` keeps the better one."""
        raise NotImplementedError

    def report(self, a: T) -> Any:
        """The value as a result shows it."""
        return a

    def log(self, a: T) -> float | None:
        """The `log_value` of a result, if that means anything."""
        return None

    def samples(self) -> Sequence[T]:
        """Values on which to try the laws."""
        return [self.weight(weight) for weight in (0.25, 0.5, 0.75)]

    def same(self, a: T, b: T, tolerance: float) -> bool:
        """Equality, to a relative tolerance where values hold floating-point numbers."""
        return is_close(a, b, tolerance)


def is_close(a: Any, b: Any, tolerance: float, margin: float = 0.0) -> bool:
    if isinstance(a, tuple | list) and isinstance(b, tuple | list):
        return len(a) == len(b) and all(is_close(x, y, tolerance, margin) for x, y in zip(a, b, strict=True))
    if isinstance(a, Decimal) and a.is_finite():
        return bool(abs(a - b) <= abs(a) * Decimal(tolerance))
    if isinstance(a, float) or isinstance(b, float):
        return a is not None and b is not None and math.isclose(a, b, rel_tol=tolerance, abs_tol=margin)
    return bool(a == b)


def has_costs(semiring: Semiring[Any]) -> bool:
    """Whether it reads weights as something else than factors, so that the weight 1 is not free."""
    return type(semiring).rank is not Semiring.rank and semiring.rank(1.0) != 0


def value_of(weight: float, semiring: Semiring[T]) -> T:
    """Of a fact with this weight, or with none."""
    if isinstance(weight, Unweighted):
        return semiring.one
    return semiring.weight(_as_meant(weight, semiring))


def rank_of(semiring: Semiring[Any], weight: float) -> float:
    return semiring.rank(_as_meant(weight, semiring))


def _as_meant(weight: float, semiring: Semiring[Any]) -> float:
    """A rule with no weight is free. Weights are costs if it is 0, and not 1, that changes nothing."""
    if isinstance(weight, Unstated) and not semiring.same(semiring.weight(1.0), semiring.one, 0):
        with suppress(ArithmeticError, ValueError):
            if semiring.same(semiring.weight(0.0), semiring.one, 0):
                return 0.0
    return weight


def semiring_names() -> list[str]:
    return list(_registry)


def find_semiring(semiring: "str | Semiring[Any] | type[Semiring[Any]]") -> Semiring[Any]:
    if isinstance(semiring, Semiring):
        return semiring
    if isinstance(semiring, str) and semiring in _registry:
        semiring = _registry[semiring]
    if not (isinstance(semiring, type) and issubclass(semiring, Semiring)):
        known = f"The semirings are {', '.join(_registry)}."
        raise InputError(f"unknown semiring `{semiring}`", hint=suggestion(str(semiring), _registry) or known)
    lacking = sorted(semiring.__abstractmethods__) + [
        name for name in ("zero", "one") if not hasattr(semiring, name)
    ]
    if lacking:
        raise InputError(
            f"semiring {semiring.name or semiring.__name__} does not define {', '.join(lacking)}"
        )
    return semiring()
