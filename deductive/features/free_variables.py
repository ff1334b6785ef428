"""The free variables of lambda terms, such as `h1` in `N[VAR=<h1>]`.

As in NLTK, each use of a rule has its own, and they are never bound: a term equals only the same term.
"""

from collections.abc import Iterator, Mapping, Set
from itertools import count
from typing import Any

from deductive.features import logic
from deductive.features.atoms import Sequential, sequential
from deductive.features.workspace import Graph


def free_variables(graph: Graph) -> frozenset[str]:
    found: list[str] = []
    for shape, values in graph:
        for value in (shape, *values):
            if type(value) in (logic.Formula, Sequential):
                found += (name for formula in _formulas(value) for name in formula.free)
    return frozenset(found)


def apart(graph: Graph, taken: set[str]) -> Graph:
    """The graph with a new name for each free variable whose name is `taken`. Its names are then taken too."""
    own = free_variables(graph)
    clashing = sorted(own & taken)
    taken |= own
    renaming = {}
    for name in clashing:
        renaming[name] = _unused(name, taken)
        taken.add(renaming[name])
    return _renamed(graph, renaming)


def anonymous(graph: Graph) -> Graph:
    """The graph with a constant for each free variable, which is the same whatever `apart` has called it."""
    return _renamed(graph, {name: f"{name[0]}_" for name in free_variables(graph)})


def _unused(name: str, taken: Set[str]) -> str:
    """A variable is a letter and a number. The letter gives its type, and so is kept."""
    return next(new for number in count(2) if (new := f"{name[0]}{number}") not in taken)


def _formulas(value: Any) -> Iterator[logic.Formula]:
    if isinstance(value, logic.Formula):
        yield value
    elif isinstance(value, Sequential):
        for part in value.parts:
            yield from _formulas(part)


def _renamed(graph: Graph, renaming: Mapping[str, str]) -> Graph:
    def rename(value: Any) -> Any:
        if isinstance(value, Sequential):
            return sequential(value.kind, list(map(rename, value.parts)))
        return logic.rename_free(value, renaming) if isinstance(value, logic.Formula) else value

    return (
        tuple((rename(shape), tuple(map(rename, values))) for shape, values in graph) if renaming else graph
    )
