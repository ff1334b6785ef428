"""Categories, and their one spelling."""

from functools import lru_cache
from typing import NamedTuple, TypeAlias

FORWARD, BACKWARD = "/", "\\"
#: The marks that may follow a slash: it crosses no other, it composes with none, or it has the marks of its match.
NO_CROSSING, NO_COMPOSITION, ANY_MARKS = ".", ",", "_"
#: The primitives and variables of one category. CCGbank's largest has a few dozen, and recursion must end in time.
MOST_PARTS = 200


class Primitive(NamedTuple):
    name: str
    features: frozenset[str] = frozenset()


class Variable(NamedTuple):
    """It stands for any category. Its name matters only within one category."""

    name: str


class Functor(NamedTuple):
    result: "Category"
    slash: str
    marks: str
    argument: "Category"


Category: TypeAlias = Primitive | Variable | Functor


def parts(category: Category) -> list[Primitive | Variable]:
    """Its primitives and variables, from left to right."""
    return parts(category.result) + parts(category.argument) if isinstance(category, Functor) else [category]


@lru_cache(maxsize=1 << 14)
def has_variable(category: Category) -> bool:
    if isinstance(category, Functor):
        return has_variable(category.result) or has_variable(category.argument)
    return isinstance(category, Variable)


def spelled(category: Category) -> str:
    """Two categories are the same if they are spelled alike: features are sorted, and variables numbered in order."""
    numbers: dict[Variable, int] = {}

    def spell(part: Category, inner: bool) -> str:
        if isinstance(part, Functor):
            text = f"{spell(part.result, True)}{part.slash}{part.marks}{spell(part.argument, True)}"
            return f"({text})" if inner else text
        if isinstance(part, Variable):
            number = numbers.setdefault(part, len(numbers) + 1)
            return "var" if number == 1 else f"var{number}"
        return f"{part.name}[{','.join(sorted(part.features))}]" if part.features else part.name

    return spell(category, False)
