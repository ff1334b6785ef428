"""Graphs on one line, in the notation that is read. Nothing here recurses."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from string import ascii_lowercase

from deductive.features.atom_sets import AtomSet
from deductive.features.atoms import CONCATENATION, LIST, NAME, OPEN_LIST, SLASH, UNION, WORD, Atom, plain
from deductive.features.logic import Formula
from deductive.features.workspace import Graph, Ref

_WORD = re.compile(WORD)
_NUMBER = re.compile(r"\d+\b")
_FLAGS = {"True": "+", "False": "-"}

#: Text, or a node still to be spelled and whether a bare name there would be read as a category.
_Piece = str | tuple[int, bool]


def shared_values(graph: Graph) -> set[int]:
    """The bundles and sets of atoms that would be mentioned twice. Compounds have no tags, and are spelled again."""
    mentions = Counter([0, *(value for _, values in graph for value in values if isinstance(value, int))])
    agenda = [number for number, count in mentions.items() if count > 1]
    shared = set(agenda)
    for number in agenda:
        if isinstance(graph[number][0], str):
            fresh = {value for value in graph[number][1] if isinstance(value, int)} - shared
            shared |= fresh
            agenda += fresh
    return {number for number in shared if isinstance(graph[number][0], tuple | AtomSet)}


def spelled_name(name: Ref) -> str | None:
    """How an atom is written before a category's bracket, if it can be."""
    word = plain(name) if type(name) is str else None
    return word if isinstance(word, str) and _WORD.fullmatch(word) and word[0] != "-" else None


def can_be_name(graph: Graph, ref: Ref) -> bool:
    return (
        isinstance(graph[ref][0], AtomSet | None) if isinstance(ref, int) else spelled_name(ref) is not None
    )


def lettered_sets(graph: Graph) -> set[int]:
    """The sets of atoms that are a category's name or part of a term, where only a variable can be written."""
    sets = {number for number, (shape, _) in enumerate(graph) if type(shape) is AtomSet}
    places: set[Ref] = set()
    for shape, values in graph if sets else ():
        if isinstance(shape, Formula):
            places.update(values)
        elif isinstance(shape, tuple) and NAME in shape:
            places.add(values[shape.index(NAME)])
    return sets & places


class Speller:
    """Spells nodes of one graph. The values in `named` are mentioned as variables, not by tags."""

    def __init__(self, graph: Graph, named: Collection[int] = ()) -> None:
        self.graph = graph
        self.shared = shared_values(graph).difference(named)
        self.tags: dict[Ref, int] = {}
        self._named = named
        self._letters: dict[int, str] = {}

    def letter(self, number: int) -> str:
        """A variable's name, without its `?`."""
        turn, letter = divmod(len(self._letters), len(ascii_lowercase))
        return self._letters.setdefault(number, f"{ascii_lowercase[letter]}{turn or ''}")

    def tag(self, number: int) -> str:
        """`(1)` for a shared bundle or set, from now on mentioned as `->(1)`. Nothing for any other."""
        return f"({self.tags.setdefault(number, len(self.tags) + 1)})" if number in self.shared else ""

    def prefix(self, name: Ref | None) -> str | None:
        if name is None or not can_be_name(self.graph, name):
            return None
        if not isinstance(name, int):
            return spelled_name(name)
        return f"?{self.letter(name)}" if self.graph[name][0] is None or name in self._named else None

    def spell(self, ref: Ref, category: bool = True) -> str:
        if isinstance(ref, str):
            return str(ref)
        text, stack = [], [self._pieces(ref, category)]
        while stack:
            piece = next(stack[-1], None)
            if piece is None:
                stack.pop()
            elif isinstance(piece, str):
                text.append(piece)
            else:
                stack.append(self._pieces(*piece))
        return "".join(text)

    def _mention(self, ref: Ref, before: str = "") -> Iterator[_Piece]:
        if isinstance(ref, str):
            yield before + ref
        elif ref in self.tags:
            yield f"->{self.tag(ref)}"
        elif ref in self._named:
            yield f"{before}?{self.letter(ref)}"
        else:
            yield from (before, (ref, False))

    def _pieces(self, number: int, category: bool) -> Iterator[_Piece]:
        shape, values = self.graph[number]
        if shape is None:
            yield f"?{self.letter(number)}"
        elif isinstance(shape, Formula):
            yield shape.spelled([self.letter(int(value)) for value in values])
        elif isinstance(shape, AtomSet):
            yield f"{self.tag(number)}{shape}"
        elif isinstance(shape, str):
            for place, value in enumerate(values):
                yield "|" if shape == OPEN_LIST and place == len(values) - 1 else shape[1 if place else 0]
                yield from self._mention(value)
            # `(?x)` would be no concatenation, and `(a|b)` no tuple.
            is_set = isinstance(values[0], int) and isinstance(self.graph[values[0]][0], AtomSet)
            needs_separator = (
                len(values) == 1 and shape != LIST and (is_set or shape in (CONCATENATION, UNION))
            )
            yield shape[1] * needs_separator + shape[-1]
        else:
            yield self.tag(number)
            yield from self._bundle(dict(zip(shape, values, strict=True)), category)

    def _bundle(self, features: dict[str, Ref], category: bool) -> Iterator[_Piece]:
        prefix = self.prefix(features.get(NAME))
        if prefix:
            del features[NAME]
            yield prefix
        slash = features.get(SLASH)
        # A shared bundle may have been mentioned by the time that the slash comes, and `/` takes no `->`.
        if isinstance(slash, int) and self._is_lone_bundle(slash):
            del features[SLASH]
        if next(iter(features), "").startswith("?"):
            # After a category, `[?x=` would begin an equation.
            features = dict(reversed(features.items()))
        for place, (name, value) in enumerate(features.items()):
            yield "," if place else "["
            if value in _FLAGS and not _NUMBER.match(name):
                yield _FLAGS[Atom(value)] + name
            else:
                yield name
                yield from self._mention(value, "=")
        if features or not (prefix and category):
            yield "]" if features else "[]"
        if isinstance(slash, int) and SLASH not in features:
            yield from ("/", (slash, True))

    def _is_lone_bundle(self, number: int) -> bool:
        is_bundle = isinstance(self.graph[number][0], tuple)
        return is_bundle and number not in self.shared and number not in self._named


def spell(graph: Graph) -> str:
    return Speller(graph).spell(0)
