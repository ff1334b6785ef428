"""Feature structures as values."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, Self

from attrs import frozen

from deductive.basics.errors import InputError
from deductive.basics.text import clean
from deductive.features import logic, matrices, objects
from deductive.features.atoms import LIST, NAME, SET, TUPLE, Sequential, plain
from deductive.features.clashes import Clash, clash_in
from deductive.features.spelling import Speller, spell
from deductive.features.workspace import Cell, Compound, Graph, Ref, Workspace, thaw

_CONTAINERS = {TUPLE: tuple, LIST: list, SET: frozenset}
_MISSING = object()


@frozen
class Unbound:
    """A variable or a set of atoms, or a tuple or term that holds one."""

    text: str

    def __repr__(self) -> str:
        return self.text


class FeatureStructure:
    """An immutable bundle of features. Structures that differ only in their variables' names are equal.

    Make one from text, such as `"NP[AGR=[NUM=sg, PER=?p], +WH]"`, from a dict, or from NLTK's `FeatStruct`.
    """

    __slots__ = ("_cells", "_graph", "_hash")
    _cells: list[Cell] | None
    _graph: Graph
    _hash: int

    def __new__(cls, source: "str | Mapping[Any, Any] | FeatureStructure" = "[]") -> "FeatureStructure":
        # The reader loads lark, which code that only shows structures can do without.
        from deductive.features.builder import Builder, read_graph

        if isinstance(source, str):
            return from_graph(read_graph(clean(source)))
        if not isinstance(source, Mapping | FeatureStructure):
            raise InputError(f"a feature structure is made from text or a dict, not {type(source).__name__}")
        builder = Builder(drt=False)
        return from_graph(builder.workspace.freeze(objects.build(builder, source)))

    @classmethod
    def _of(cls, graph: Graph) -> Self:
        structure = object.__new__(cls)
        structure._graph, structure._hash, structure._cells = graph, hash(graph), None
        return structure

    @property
    def name(self) -> str | None:
        """The category's name: `NP` in `NP[NUM=sg]`."""
        name = self.get(NAME)
        return name if isinstance(name, str) else None

    def unify(self, other: "FeatureStructure") -> "FeatureStructure | None":
        """The least structure that both subsume, or `None` if there is none."""
        workspace = self._unified(other)
        return None if workspace.failure else from_graph(workspace.freeze(0))

    def clash(self, other: "FeatureStructure") -> Clash | None:
        """Why `unify` fails, if it does."""
        return clash_in(self._unified(other))

    def subsumes(self, other: "FeatureStructure") -> bool:
        """Whether `other` says all that this one does."""
        return self.unify(other) == other

    def _unified(self, other: "FeatureStructure") -> Workspace:
        if not isinstance(other, FeatureStructure):
            raise InputError(f"a feature structure cannot be unified with a {type(other).__name__}")
        last = last_cells(other)
        workspace = Workspace(thaw(self._graph, 0) + last)
        workspace.unify(0, -len(last))
        return workspace

    def get(self, path: str | Sequence[str], default: Any = None) -> Any:
        """The value at a path, given as `"AGR NUM"` or as `("AGR", "NUM")`."""
        ref: Ref = 0
        for name in path.split() if isinstance(path, str) else path:
            shape, values = self._graph[ref] if isinstance(ref, int) else (None, ())
            if not isinstance(shape, tuple) or name not in shape:
                return default
            ref = values[shape.index(name)]
        return self._value(ref)

    def _value(self, ref: Ref) -> Any:
        if isinstance(ref, Sequential):
            parts = map(self._value, ref.parts)
            return _CONTAINERS[ref.kind](map(_hashable, parts) if ref.kind == SET else parts)
        if isinstance(ref, str):
            return ref.expression if isinstance(ref, logic.Formula) else plain(ref)
        if isinstance(self._graph[ref][0], tuple):
            return from_graph(Workspace(thaw(self._graph, 0)).freeze(ref))
        speller = Speller(self._graph)
        speller.spell(0)  # So that variables are called as they are in the whole.
        speller.tags.clear()
        speller.shared.discard(ref)
        return Unbound(speller.spell(ref))

    def __getitem__(self, path: str | Sequence[str]) -> Any:
        if (value := self.get(path, _MISSING)) is _MISSING:
            raise KeyError(path)
        return value

    def __contains__(self, path: str | Sequence[str]) -> bool:
        return self.get(path, _MISSING) is not _MISSING

    def __iter__(self) -> Iterator[str]:
        yield from self._graph[0][0]

    def to_nltk(self, category: bool = False) -> Any:
        """NLTK's `FeatStruct` or, as a `category`, the `FeatStructNonterminal` that labels its trees."""
        return objects.to_nltk(str(self), logic.uses_drt(str(self)), category)

    def draw(self) -> str:
        """The attribute-value matrix."""
        return matrices.as_text(self._graph)

    def _repr_html_(self) -> str:
        return matrices.as_html(self._graph)

    def __str__(self) -> str:
        return spell(self._graph)

    def __repr__(self) -> str:
        return f"FeatureStructure({str(self)!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FeatureStructure) and self._graph == other._graph

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        return from_graph, (self._graph,)


class Part(FeatureStructure):
    """One of several structures that may share values, as the categories of a tree do. Equality ignores that.

    `whole` gives a graph whose node 0 lists them all, and this one at `place`. Only a picture needs it.
    """

    __slots__ = ("place", "whole")
    place: int
    whole: Callable[[], Graph]

    @classmethod
    def of(cls, graph: Graph, whole: Callable[[], Graph], place: int) -> "Part":
        part = cls._of(graph)
        part.whole, part.place = whole, place
        return part

    def __reduce__(self) -> tuple[Any, ...]:
        return Part.of, (self._graph, partial(tuple, self.whole()), self.place)


def gathered(structures: Sequence[FeatureStructure]) -> Graph:
    """One graph, whose node 0 lists the structures. Parts of one whole keep the values that they share."""
    workspace, roots = Workspace([]), list[Ref]()
    loaded: dict[int, int] = {}
    for structure in structures:
        if not isinstance(structure, Part):
            roots.append(workspace.load(structure._graph))
            continue
        if id(whole := structure.whole()) not in loaded:
            loaded[id(whole)] = workspace.load(whole)
        roots.append(workspace.cells[loaded[id(whole)]].parts[structure.place])
    return workspace.freeze(Compound(TUPLE, tuple(roots)))


def from_graph(graph: Graph) -> FeatureStructure:
    return FeatureStructure._of(graph)


def graph_of(structure: FeatureStructure) -> Graph:
    return structure._graph


def last_cells(structure: FeatureStructure) -> list[Cell]:
    """The structure as the last cells of any workspace, so that it is thawed only once."""
    if structure._cells is None:
        structure._cells = thaw(structure._graph, -len(structure._graph))
    return structure._cells


def _hashable(value: Any) -> Any:
    return tuple(map(_hashable, value)) if isinstance(value, list | tuple) else value
