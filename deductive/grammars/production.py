"""One rule of a context-free grammar."""

from typing import TypeAlias

from attrs import field, frozen

from deductive.basics.errors import Location
from deductive.basics.terms import UNWEIGHTED, Helper, Terminal

Nonterminal: TypeAlias = str | Helper
Symbol: TypeAlias = str | Helper | Terminal
#: What makes two productions the same rule.
Sides: TypeAlias = tuple[Nonterminal, tuple[Symbol, ...]]


@frozen
class Production:
    lhs: Nonterminal
    rhs: tuple[Symbol, ...]
    weight: float = UNWEIGHTED
    location: Location | None = field(default=None, eq=False, repr=False)

    def __str__(self) -> str:
        return f"{self.lhs} -> {' '.join(map(str, self.rhs)) or 'ε'}"
