"""The likely edges of any chart, each with the node that it builds: a label over certain words."""

from array import array
from collections.abc import Callable, Iterable
from itertools import repeat
from typing import NamedTuple

import numpy as np

from deductive.basics.terms import Value
from deductive.forest.decoding.likely import UNLIKELY, Array, Likely, likely_edges
from deductive.forest.extents import Extent, union
from deductive.forest.hypergraph import Forest
from deductive.forest.readers.reader import Reader
from deductive.runtime.records import LEAF_RULE

#: What a decoder calls a node that is built with a value, or `None` if its children stand in its place.
Naming = Callable[[Value], Value | None]
#: In place of a node's number, for an edge that builds none.
NO_NODE = -1
#: The number of the parent of a tree's root.
TOP = 0


class Anchored(NamedTuple):
    """A node of a tree, or a word. Only in a lattice, where they compete, do the words differ in their labels."""

    label: Value | None
    extent: Extent
    is_word: bool = False


class Numbering(dict[Anchored, int]):
    """The nodes of one sentence, under any number of grammars. A node gets a number when it is first asked for."""

    def __init__(self) -> None:
        super().__init__({Anchored(None, ()): TOP})

    def __missing__(self, node: Anchored) -> int:
        self[node] = number = len(self)
        return number


class AnchoredForest(NamedTuple):
    """For each edge, `built` has the place in `values` of what it builds, or of its word, or else `NO_NODE`.

    For each vertex, `spans` has the place in `extents` of the words below it.
    """

    edges: Likely
    built: Array
    values: list[Value]
    spans: Array
    extents: list[Extent]
    is_lattice: bool

    def nodes(self, naming: Naming, numbering: Numbering) -> Array:
        """For each edge the number of its node or its word, or `NO_NODE`."""
        is_word = self.edges.rules <= LEAF_RULE
        kinds: dict[tuple[Value | None, bool], int] = {(None, False): 0}
        # A value has an even place here as a node, and an odd one as a word. The last two are for `NO_NODE`.
        places, kind_at = 2 * self.built + is_word, [0] * (2 * len(self.values) + 2)
        for place in np.flatnonzero(np.bincount(places[places >= 0])).tolist():
            value = self.values[place >> 1]
            named = (value if self.is_lattice else None, True) if place & 1 else (naming(value), False)
            kind_at[place] = kinds.setdefault(named, len(kinds))
        kind, extents = np.array(kind_at)[places], self.extents
        keys, found = _numbered(kind * len(extents) + self.spans[self.edges.heads], kind > 0)
        labels, are_words = zip(*kinds, strict=True)
        pairs = map(divmod, keys, repeat(len(extents)))
        numbers = [numbering[Anchored(labels[kind], extents[span], are_words[kind])] for kind, span in pairs]
        return np.array([*numbers, NO_NODE])[found]


def anchored_forest(reader: Reader, least: float, room: int, is_lattice: bool) -> AnchoredForest:
    """The sentence's inside value must be finite and above zero."""
    session, forest = reader.session, reader.forest("inside")
    edges = likely_edges(forest, least, room, session.clock.poll)
    # The last two are for words and for the edges that pass their children on, whose rules are negative.
    building = np.array([*(bool(rule.builds) for rule in session.program.rules), True, False])
    builds = building[np.maximum(edges.rules, LEAF_RULE)]
    # A reader gives the pool's codes for the labels of records, and these are records with no children.
    records = np.zeros((len(builds), 3), np.intc)
    records[:, 0], records[:, 1] = edges.rules, edges.labels
    labelled = reader.labelled(forest, array("i", records.tobytes()))
    codes, built = _numbered(np.asarray(labelled)[1::3], builds)
    values = list(map(session.pool.decode, codes))
    if bounds := reader.spans(edges.nodes):
        width = reader.given.length + 1
        keys, spans = np.unique(bounds[0] * width + bounds[1], return_inverse=True)
        return AnchoredForest(
            edges, built, values, spans, [divmod(key, width) for key in keys.tolist()], is_lattice
        )
    places: dict[Extent, int] = {}
    spans = np.array(
        [places.setdefault(extent, len(places)) for extent in _extents(reader, forest, edges, builds)]
    )
    return AnchoredForest(edges, built, values, spans.astype(int), list(places), is_lattice)


def _numbered(keys: Array, wanted: Array) -> tuple[list[int], Array]:
    """The distinct keys among those that are wanted, and the place of each key there, or else `NO_NODE`."""
    numbers = np.full(len(keys), NO_NODE)
    distinct, numbers[wanted] = np.unique(keys[wanted], return_inverse=True)
    return distinct.tolist(), numbers


def _extents(reader: Reader, forest: Forest, edges: Likely, builds: Array) -> Iterable[Extent]:
    """The words below each vertex, whatever its item's columns mean. A node with none has its item's ends."""
    heads, origins, nodes = edges.heads.tolist(), edges.origins.tolist(), edges.nodes
    below: list[set[int]] = [set() for _ in nodes]
    for head, tails in zip(heads, edges.tails.tolist(), strict=True):
        below[head].update(tail for tail in tails if tail > UNLIKELY)

    def ends(wanted: Array) -> dict[int, Extent]:
        origin_of = {heads[edge]: origins[edge] for edge in np.flatnonzero(wanted).tolist()}
        return {vertex: reader.ends(forest, nodes[vertex], origin) for vertex, origin in origin_of.items()}

    extents: list[Extent] = [()] * len(nodes)
    for vertex, extent in ends(edges.rules <= LEAF_RULE).items():
        extents[vertex] = extent
    is_cyclic, changed = any(max(tails, default=-1) > vertex for vertex, tails in enumerate(below)), True
    while changed:
        changed = False
        for vertex, tails in enumerate(below):
            if (extent := union({extents[vertex], *map(extents.__getitem__, tails)})) != extents[vertex]:
                extents[vertex], changed = extent, is_cyclic
    wordless = ends(builds & np.array([not extent for extent in extents], bool)[edges.heads])
    return (wordless.get(vertex, extent) for vertex, extent in enumerate(extents))
