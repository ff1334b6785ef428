"""The posteriors of anchored rules. A rule is a node with its children, however many inferences put them together.

So the rules do not depend on the spec: Earley's edges and the helpers of `cky` are unfolded into the same ones.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from operator import itemgetter
from typing import NamedTuple, TypeAlias

import numpy as np

from deductive.basics.graphs import components
from deductive.basics.terms import Helper, Value
from deductive.forest.decoding.anchoring import NO_NODE, Anchored, AnchoredForest, Naming
from deductive.forest.decoding.likely import NO_TAIL, UNLIKELY, Array, TooMany

Children: TypeAlias = tuple[Anchored, ...]
AnchoredRule: TypeAlias = tuple[Anchored, Children]
#: The parent of a tree's root.
TOP = Anchored(None, ())

#: Nodes side by side, by their numbers, and an expected count or a probability for each such row.
_Rows: TypeAlias = dict[tuple[int, ...], float]


class RulePosteriors(NamedTuple):
    """How often a parse uses each rule, on average. `TOP` has a rule for each root, and a word has one with no child.

    `built` has the value that a spec is likeliest to build a rule's node with. Where it has none, that is the label.
    """

    counts: Mapping[AnchoredRule, float]
    built: Mapping[AnchoredRule, Value] = {}


class _Edge(NamedTuple):
    """All the edges with these classes for their head and tails. `built` is that of the likeliest."""

    head: int
    node: int
    tails: tuple[int, ...]
    expected: float
    built: int


def rule_posteriors(
    forest: AnchoredForest, naming: Naming, least: float, room: int, poll: Callable[[], None]
) -> RulePosteriors:
    """Rules with less than `least` may be left out. Raises `TooMany` if a vertex has more than `room` rows."""
    numbers, nodes = forest.nodes(naming)
    by_head = defaultdict[int, list[_Edge]](list)
    for edge in _merged(forest, numbers, len(nodes)):
        by_head[edge.head].append(edge)
    rows = _Unfolding(by_head, len(nodes), least, room, poll)
    counts, built, greatest = defaultdict[AnchoredRule, float](float), {}, dict[AnchoredRule, float]()
    for edge in (edge for edges in list(by_head.values()) for edge in edges if edge.node != NO_NODE):
        node, value = nodes[edge.node], forest.values[edge.built]
        for row, count in rows.below(edge):
            rule = node, tuple(map(nodes.__getitem__, row))
            counts[rule] += count
            if count > greatest.get(rule, 0) * (1 + 1e-9) and not isinstance(value, Helper):
                built[rule], greatest[rule] = value, count
    for edge in by_head.get(len(nodes) + len(forest.edges.nodes) - 1, ()):
        for row, count in rows.below(edge):
            counts[TOP, tuple(map(nodes.__getitem__, row))] += count
    return RulePosteriors(dict(counts), built)


def _merged(forest: AnchoredForest, numbers: Array, node_count: int) -> Iterator[_Edge]:
    """The vertices that always build one node are one class, which has its number. Any other is a class of its own."""
    edges = forest.edges
    if not len(edges.heads):
        return
    firsts = np.flatnonzero(np.diff(edges.heads, prepend=-1))
    lowest, highest = np.minimum.reduceat(numbers, firsts), np.maximum.reduceat(numbers, firsts)
    classes = np.where((lowest == highest) & (lowest != NO_NODE), lowest, node_count + np.arange(len(firsts)))
    classes = np.append(classes, [NO_TAIL, UNLIKELY])  # These two are their own places from the end.
    whole = (edges.tails != UNLIKELY).all(axis=1)
    keys = np.column_stack([classes[edges.heads], numbers, classes[edges.tails]])[whole]
    counts, built = edges.counts[whole], forest.built[whole]
    # Counts that differ only by rounding must not choose what is built, or schedules would differ.
    order = np.lexsort([built, -counts.astype(np.float32), *keys.T[::-1]])
    starts = np.flatnonzero(np.diff(keys[order], axis=0, prepend=-3).any(axis=1))
    sums, likeliest = np.add.reduceat(counts[order], starts), order[starts]
    widths = (keys[likeliest] != NO_TAIL).sum(axis=1)
    columns = keys[likeliest], widths, sums, built[likeliest]
    for key, width, count, value in zip(*(column.tolist() for column in columns), strict=True):
        yield _Edge(key[0], key[1], tuple(key[2:width]), count, value)


class _Unfolding:
    """For each class that is no node, the rows of nodes that it stands for, the likeliest first."""

    def __init__(
        self,
        by_head: Mapping[int, list[_Edge]],
        node_count: int,
        least: float,
        room: int,
        poll: Callable[[], None],
    ) -> None:
        self._node_count, self._least, self._room, self._poll = node_count, least, room, poll
        self._rows: dict[int, _Rows] = defaultdict(dict)

        def unfolded_tails(head: int) -> list[int]:
            passing = (edge for edge in by_head.get(head, ()) if edge.node == NO_NODE)
            return [tail for edge in passing for tail in edge.tails if tail >= node_count]

        for group in components([head for head in by_head if head >= node_count], unfolded_tails):
            is_cyclic = len(group) > 1 or group[0] in unfolded_tails(group[0])
            while max([self._improve(head, by_head.get(head, [])) for head in group]) > 1e-13 and is_cyclic:
                pass

    def _improve(self, head: int, edges: list[_Edge]) -> float:
        """Find its rows from those of its tails, and say how much more probable they have become."""
        self._poll()
        found = defaultdict[tuple[int, ...], float](float)
        for edge in edges:
            for row, count in self.below(edge) if edge.node == NO_NODE else [((edge.node,), edge.expected)]:
                found[row] += count
        if len(found) > self._room:
            raise TooMany
        total, before = sum(edge.expected for edge in edges), sum(self._rows[head].values())
        ranked = sorted(found.items(), key=itemgetter(1), reverse=True)
        self._rows[head] = {row: count / total for row, count in ranked}
        return sum(self._rows[head].values()) - before

    def below(self, edge: _Edge) -> list[tuple[tuple[int, ...], float]]:
        """The rows that an edge's tails stand for, each with its expected count."""
        if max(edge.tails, default=-1) < self._node_count:
            return [(edge.tails, edge.expected)]
        found: list[tuple[tuple[int, ...], float]] = [((), edge.expected)]
        for tail in edge.tails:
            rows, longer = self._rows[tail] if tail >= self._node_count else {(tail,): 1.0}, []
            for start, count in found:
                for row, probability in rows.items():
                    if count * probability < self._least:
                        break
                    longer.append((start + row, count * probability))
                if len(longer) > self._room:
                    raise TooMany
            found = longer
        return found
