"""From nodes that name each other, as in the export format and TIGER-XML, to a tree."""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from typing import NamedTuple, TypeAlias, TypeVar

from deductive.basics.errors import InputError, Location
from deductive.trees.node import Leaf
from deductive.trees.tree import Tree

#: A sentence's tree with the place where it begins, or the fault that it has.
Entry: TypeAlias = tuple[Tree, Location] | InputError
Sentence = TypeVar("Sentence")


class Vertex(NamedTuple):
    """A phrase, or a tag with its word. One with no `parent` hangs from the root."""

    label: str
    word: Leaf | None
    parent: str | None
    place: Location


def require_children(vertices: Mapping[str, Vertex], secondary: Container[str]) -> None:
    """A phrase with no children has lost them, unless it is among those that have `secondary` edges."""
    parents = {vertex.parent for vertex in vertices.values()}
    for name, vertex in vertices.items():
        if vertex.word is None and name not in parents and name not in secondary:
            raise InputError("this phrase has no children", vertex.place, "Add them, or remove the phrase.")


def tree_of(vertices: Mapping[str, Vertex]) -> Tree:
    """The vertices by their names, under a root with no label."""
    below: dict[str | None, list[str]] = {None: []}
    below |= {name: [] for name, vertex in vertices.items() if vertex.word is None}
    for name, vertex in vertices.items():
        if vertex.parent not in below:
            message = f"this node's parent is `{vertex.parent}`, and the sentence has no such phrase"
            raise InputError(message, vertex.place, "Add that phrase, or mend the parent's number.")
        below[vertex.parent].append(name)
    parents_first = list(below[None])
    for name in parents_first:
        parents_first += below.get(name, ())
    built: dict[str, Tree] = {}
    for name in reversed(parents_first):
        label, word, *_ = vertices[name]
        built[name] = Tree(label, tuple(map(built.__getitem__, below[name])) if word is None else (word,))
    if astray := [vertex for name, vertex in vertices.items() if name not in built and name in below]:
        message = "the parents of this phrase go round in a circle, and never reach the root"
        raise InputError(message, astray[0].place, "Mend the parent of one of them.")
    return Tree("", tuple(map(built.__getitem__, below[None])))


def entries_of(
    sentences: Iterable[Sentence], read: Callable[[Sentence], tuple[Tree, Location]]
) -> Iterator[Entry]:
    """A fault in one sentence does not stop the others."""
    for sentence in sentences:
        try:
            yield read(sentence)
        except InputError as fault:
            yield fault
