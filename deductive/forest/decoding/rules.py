"""The posteriors of anchored rules. A rule is a node with its children, however many inferences put them together.

So the rules do not depend on the spec: Earley's edges and the helpers of `cky` are unfolded into the same ones.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from operator import itemgetter
from typing import NamedTuple, TypeAlias

import numpy as np

from deductive.basics.graphs import components
from deductive.basics.terms import Helper, Value
from deductive.forest.decoding.anchoring import NO_NODE, TOP, AnchoredForest, Naming, Numbering
from deductive.forest.decoding.likely import NO_TAIL, UNLIKELY, Array, TooMany

#: Nodes side by side, by their numbers.
Children: TypeAlias = tuple[int, ...]
AnchoredRule: TypeAlias = tuple[int, Children]
#: An expected count or a probability for each such row.
_Rows: TypeAlias = dict[Children, float]


class RulePosteriors(NamedTuple):
    """How often a parse uses each rule, on average. `TOP` has a rule for each root, and a word has one with no child.

    `built` has the value that a spec is likeliest to build a rule's node with. Where it has none, that is the label.
    """

    counts: Mapping[AnchoredRule, float]
    built: Mapping[AnchoredRule, Value] = {}


#: All the edges with one class for their head, one node, and the same classes for their tails. After those come
#: their expected count, and the place of what the likeliest builds.
_Edge: TypeAlias = tuple[int, int, Children, float, int]


def rule_posteriors(
    forest: AnchoredForest,
    naming: Naming,
    nodes: Numbering,
    least: float,
    room: int,
    poll: Callable[[], None],
) -> RulePosteriors:
    """Rules with less than `least` may be left out. Raises `TooMany` if a vertex has more than `room` rows."""
    edges = _merged(forest, forest.nodes(naming, nodes), node_count := len(nodes))
    rows = _Unfolding(edges, node_count, least, room, poll)
    root, counts, built = node_count + len(forest.edges.nodes) - 1, dict[AnchoredRule, float](), {}
    greatest: dict[AnchoredRule, float] = {}
    for head, node, tails, expected, place in edges:
        if node == NO_NODE and head != root:
            continue
        parent, value = (TOP, None) if head == root else (node, forest.values[place])
        for row, count in rows.below(tails, expected):
            rule = parent, row
            counts[rule] = counts.get(rule, 0) + count
            if count > greatest.get(rule, 0) * (1 + 1e-9) and not isinstance(value, Helper):
                built[rule], greatest[rule] = value, count
    return RulePosteriors(counts, built)


def _merged(forest: AnchoredForest, numbers: Array, node_count: int) -> list[_Edge]:
    """The vertices that always build one node are one class, which has its number. Any other is a class of its own."""
    edges = forest.edges
    if not len(edges.heads):
        return []
    firsts = np.flatnonzero(np.diff(edges.heads, prepend=-1))
    lowest, highest = np.minimum.reduceat(numbers, firsts), np.maximum.reduceat(numbers, firsts)
    classes = np.where((lowest == highest) & (lowest != NO_NODE), lowest, node_count + np.arange(len(firsts)))
    classes = np.append(classes, [NO_TAIL, UNLIKELY])  # These two are their own places from the end.
    whole = np.flatnonzero((edges.tails != UNLIKELY).all(axis=1))
    # Narrow numbers are sorted several times as fast.
    narrow = np.min_scalar_type(-3 - node_count - len(firsts))
    keys = np.vstack([classes[edges.heads], numbers, classes[edges.tails.T]]).astype(narrow)[:, whole]
    counts, built = edges.counts[whole], forest.built[whole]
    # Counts that differ only by rounding must not choose what is built, or schedules would differ.
    order = np.lexsort(
        [built.astype(np.min_scalar_type(-1 - len(forest.values))), -counts.astype(np.float32), *keys[::-1]]
    )
    starts = np.flatnonzero(np.diff(keys[:, order], prepend=narrow.type(-3)).any(axis=0))
    sums, likeliest = np.add.reduceat(counts[order], starts), order[starts]
    heads, nodes, *columns = keys[:, likeliest].tolist()
    tails = (row[: row.index(NO_TAIL)] if row[-1] == NO_TAIL else row for row in zip(*columns, strict=True))
    return list(zip(heads, nodes, tails, sums.tolist(), built[likeliest].tolist(), strict=True))


class _Unfolding:
    """For each class that is no node, the rows of nodes that it stands for, the likeliest first."""

    def __init__(
        self,
        edges: list[_Edge],
        node_count: int,
        least: float,
        room: int,
        poll: Callable[[], None],
    ) -> None:
        self._node_count, self._least, self._room, self._poll = node_count, least, room, poll
        self._rows: dict[int, _Rows] = defaultdict(dict)
        by_head = defaultdict[int, list[_Edge]](list)
        for edge in edges:
            if edge[0] >= node_count:
                by_head[edge[0]].append(edge)

        def unfolded_tails(head: int) -> list[int]:
            passing = (tails for _, node, tails, _, _ in by_head.get(head, ()) if node == NO_NODE)
            return [tail for tails in passing for tail in tails if tail >= node_count]

        for group in components(by_head, unfolded_tails):
            is_cyclic = len(group) > 1 or group[0] in unfolded_tails(group[0])
            while max([self._improve(head, by_head.get(head, [])) for head in group]) > 1e-13 and is_cyclic:
                pass

    def _improve(self, head: int, edges: list[_Edge]) -> float:
        """Find its rows from those of its tails, and say how much more probable they have become."""
        self._poll()
        found: _Rows = defaultdict(float)
        total = 0.0
        for _, node, tails, expected, _ in edges:
            total += expected
            for row, count in self.below(tails, expected) if node == NO_NODE else [((node,), expected)]:
                found[row] += count
        if len(found) > self._room:
            raise TooMany
        before = sum(self._rows[head].values())
        ranked = sorted(found.items(), key=itemgetter(1), reverse=True)
        self._rows[head] = {row: count / total for row, count in ranked}
        return sum(self._rows[head].values()) - before

    def below(self, tails: Children, expected: float) -> list[tuple[Children, float]]:
        """The rows that an edge's tails stand for, each with its expected count."""
        if not tails or max(tails) < self._node_count:
            return [(tails, expected)]
        found: list[tuple[Children, float]] = [((), expected)]
        for tail in tails:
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
