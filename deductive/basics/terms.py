"""The values that fill the columns of facts and items, as Python sees them.

A number is an `int`, an atom or nonterminal a `str`, a list a `tuple` and `f(X)` a `Term`.
Any other hashable object, such as a feature structure, is opaque: rules can only pass it on or compare it.
"""

import math
import re
import sys
from collections.abc import Hashable, Iterable
from itertools import count, repeat
from typing import Any, NamedTuple, TypeAlias

from attrs import frozen

Value: TypeAlias = Hashable
#: The columns of one fact, and its weight.
Fact: TypeAlias = tuple[tuple[Value, ...], float]
#: Rules compute with numbers up to this size, either side of zero.
LARGEST_NUMBER = 2**30 - 1


class Unweighted(float):
    """The weight of a fact that was given none. It is a semiring's `one`, even where the weight 1 is not."""


UNWEIGHTED = Unweighted(1)


class Unstated(float):
    """The weight of a rule that was written with none. It is the number 1, or 0 where weights are costs."""


UNSTATED = Unstated(1)


def is_factor(weight: Any) -> bool:
    """Whether the standard semirings take this weight."""
    try:
        return bool(0 <= weight < math.inf) or type(weight) is LogWeight
    except (TypeError, ValueError):
        return False


class LogWeight(float):
    """A weight that was given as its log, which is right where the float itself is zero or infinite."""

    __slots__ = ("log",)
    log: float

    @classmethod
    def of(cls, log: float) -> "LogWeight":
        weight = cls(math.exp(log) if log < math.log(sys.float_info.max) else math.inf)
        weight.log = log
        return weight

    def __reduce__(self) -> tuple[object, ...]:
        return LogWeight.of, (self.log,)


@frozen(cache_hash=True)
class Terminal:
    """A word in a grammar. It differs from the nonterminal with the same spelling."""

    word: str

    def __str__(self) -> str:
        return f'"{self.word}"' if "'" in self.word else f"'{self.word}'"


class Word(str):
    """A terminal as the engine hands it out, so that a hook can treat it as any other string."""

    __slots__ = ()


@frozen(cache_hash=True)
class Helper:
    """A symbol made by a transformation. In a tree its children take its place."""

    name: str

    def __str__(self) -> str:
        return self.name


@frozen(init=False, repr=False)
class Term:
    """`Term("fw", "s", "np")` is the compound term `fw(s, np)`. Items are handed out in this form too."""

    functor: str
    arguments: tuple[Value, ...]

    def __init__(self, functor: str, *arguments: Value) -> None:
        object.__setattr__(self, "functor", functor)
        object.__setattr__(self, "arguments", arguments)

    def __repr__(self) -> str:
        return f"Term({', '.join(map(repr, (self.functor, *self.arguments)))})"

    def __str__(self) -> str:
        arguments = ", ".join(map(show, self.arguments))
        return f"{opening(self.functor)}{arguments})" if self.arguments else self.functor


def opening(functor: str) -> str:
    """What is written before the arguments. A fact of the relation `length(target)` reads `length(target, 3)`."""
    return f"{functor[:-1]}, " if functor.startswith(("length(", "position(")) else f"{functor}("


class Arc(NamedTuple):
    """A terminal between two positions of the input."""

    word: str
    start: int
    end: int
    weight: float = UNWEIGHTED


def arcs_along(words: Iterable[str]) -> list[Arc]:
    """One word after another, from position 0. `Arc(...)` would take a call in Python for each."""
    return list(map(tuple.__new__, repeat(Arc), zip(words, count(), count(1), repeat(UNWEIGHTED))))


def show(value: Value) -> str:
    """A value as the rule language would write it, with nonterminals left bare."""
    if isinstance(value, Word | Terminal):
        word = value.word if isinstance(value, Terminal) else value
        return '"' + re.sub(r'(["\\])', r"\\\1", word) + '"'
    if type(value) is tuple:
        return f"[{', '.join(map(show, value))}]"
    return str(value)
