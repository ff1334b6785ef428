"""The order in which a rule puts the parts of its children.

A rule of an LCFRS is a context-free production, and a function from its children's strings to its own. Where that is
not concatenation, an `Order` ends the production's right side:

    S(x y z) -> VP(x, z) NP(y)        S -> VP NP 010
    VP(x, y) -> V(x) PRT(y)           VP -> V PRT 0,1

So all that only weighs, counts or reads words can treat the grammar as a context-free one.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias, TypeVar

from attrs import frozen

from deductive.basics.errors import Location
from deductive.basics.terms import Helper
from deductive.grammars.production import Nonterminal, Production, Symbol

#: For each part of a phrase, the children whose next parts make it up. They are numbered as they first occur.
Parts: TypeAlias = tuple[tuple[int, ...], ...]
Piece = TypeVar("Piece")


@frozen(cache_hash=True)
class Order(Helper):
    """Its name is disco-dop's yield function."""

    parts: Parts

    def has_gap(self, child: int | None = None) -> bool:
        """Whether that child has one or, given none, the left side."""
        return (len(self.parts) if child is None else sum(part.count(child) for part in self.parts)) > 1


class Rule(NamedTuple):
    """A production, taken apart."""

    lhs: Nonterminal
    children: tuple[Symbol, ...]
    parts: Parts

    @staticmethod
    def of(production: Production) -> "Rule":
        rhs = production.rhs
        if type(order := rhs[-1]) is Order:
            return Rule(production.lhs, rhs[:-1], order.parts)
        return Rule(production.lhs, rhs, (tuple(range(len(rhs))),))

    def production(self, weight: float, location: Location | None = None) -> Production:
        order = order_of(self.parts)
        return Production(self.lhs, (*self.children, order) if order else self.children, weight, location)


@lru_cache(maxsize=4096)
def order_of(parts: Parts) -> Order | None:
    """`None` for concatenation."""
    if parts == (tuple(range(len(parts[0]))),):
        return None
    return Order(",".join("".join(map(str, part)) for part in parts), parts)


def parts_named(name: str) -> Parts:
    return tuple(tuple(map(int, part)) for part in name.split(","))


def renumbered(parts: Iterable[Sequence[Piece]]) -> tuple[list[Piece], Parts]:
    """Parts that name their children in any way: the children as they first occur, and the parts by those numbers."""
    numbers: dict[Piece, int] = {}
    numbered = tuple(tuple(numbers.setdefault(child, len(numbers)) for child in part) for part in parts)
    return list(numbers), numbered


def arranged(parts: Parts, children: Sequence[Iterable[Piece]]) -> list[list[Piece]]:
    """Given the parts of each child, those that make up each part of the phrase."""
    remaining = list(map(iter, children))
    return [[next(remaining[child]) for child in part] for part in parts]
