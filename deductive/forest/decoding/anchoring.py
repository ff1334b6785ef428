"""The likely edges of any chart, each with the node that it builds: a label over certain words."""

from collections.abc import Callable, Iterable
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


class Anchored(NamedTuple):
    """A node of a tree, or a word. Only in a lattice, where they compete, do the words differ in their labels."""

    label: Value | None
    extent: Extent
    is_word: bool = False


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

    def nodes(self, naming: Naming) -> tuple[Array, list[Anchored]]:
        """For each edge the number of its node or its word, or `NO_NODE`; and those, by their numbers."""
        is_word = self.edges.rules <= LEAF_RULE
        kinds: dict[tuple[Value | None, bool], int] = {(None, False): 0}
        # Each table has a last member for `NO_NODE`.
        of_node, of_word = np.zeros((2, len(self.values) + 1), int)
        for place in np.unique(self.built[~is_word & (self.built >= 0)]).tolist():
            of_node[place] = kinds.setdefault((naming(self.values[place]), False), len(kinds))
        for place in np.unique(self.built[is_word]).tolist():
            label = self.values[place] if self.is_lattice else None
            of_word[place] = kinds.setdefault((label, True), len(kinds))
        kind = np.where(is_word, of_word[self.built], of_node[self.built])
        keys, numbers = _numbered(kind * len(self.extents) + self.spans[self.edges.heads], kind > 0)
        named, pairs = list(kinds), (divmod(key, len(self.extents)) for key in keys)
        return numbers, [Anchored(named[kind][0], self.extents[span], named[kind][1]) for kind, span in pairs]


def anchored_forest(reader: Reader, least: float, room: int, is_lattice: bool) -> AnchoredForest:
    """The sentence's inside value must be finite and above zero."""
    session, forest = reader.session, reader.forest("inside")
    edges = likely_edges(forest, least, room, session.clock.poll)
    building = [number for number, rule in enumerate(session.program.rules) if rule.builds]
    builds = np.isin(edges.rules, building) | (edges.rules <= LEAF_RULE)
    # A reader gives the pool's codes for the labels of records, and these are records with no children.
    records = np.stack([edges.rules, edges.labels, np.zeros_like(edges.rules)], axis=1).ravel().tolist()
    codes, built = _numbered(np.array(reader.labelled(forest, records)[1::3], int), builds)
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
