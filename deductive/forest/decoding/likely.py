"""The edges of a forest that a parse is likely to use, as arrays."""

import ctypes
import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from deductive.basics.graphs import components
from deductive.forest.hypergraph import Forest
from deductive.runtime.chart import Node
from deductive.runtime.native.declarations import c
from deductive.runtime.native.forest import NativeForest
from deductive.runtime.native.library import require_done
from deductive.runtime.records import ROOT, Edge
from deductive.runtime.sweep.table import record_type

Array: TypeAlias = Any
#: In a row of tails: one that has no likely edge, and the filling after the last.
UNLIKELY, NO_TAIL = -1, -2
_EDGE = record_type(c.edge_t)


class TooMany(Exception):
    """More is likely than there was room for."""


class Likely(NamedTuple):
    """A vertex is a place in `nodes`. Each comes after its tails, as far as cycles allow, and the root is the last.

    The other arrays have a member or a row for each edge, and the edges are in the order of their heads. A share is
    of the head's value. `lost` is the share of all expected counts that lies in the edges which were left out.
    """

    nodes: Sequence[Node]
    heads: Array
    tails: Array
    rules: Array
    labels: Array
    origins: Array
    shares: Array
    counts: Array
    lost: float


def likely_edges(forest: Forest, least: float, room: int, poll: Callable[[], None]) -> Likely:
    """Given inside values, those that a parse uses `least` often or more. Raises `TooMany` beyond `room` of them."""
    if isinstance(forest, NativeForest):
        status, found = forest.likely(least, room)
        if status == c.TOO_MANY_ITEMS:
            raise TooMany
        if status != c.UNSETTLED:
            require_done(status)
            return _from_native(found)
    return _in_python(forest, least, room, poll)


def _copied(pointer: Any, count: int, kind: Any) -> Array:
    return np.frombuffer(ctypes.string_at(pointer, count * np.dtype(kind).itemsize), kind)


def _from_native(found: Any) -> Likely:
    edges = _copied(found.edges, found.edge_count, _EDGE)
    tails = np.append(_copied(found.tails, found.tail_count, np.int64), NO_TAIL)
    places = np.arange(edges["count"].max(initial=1))
    rows = tails[np.where(places < edges["count"][:, None], edges["first"][:, None] + places, -1)]
    nodes, columns = (
        _copied(found.nodes, found.node_count, np.int64),
        (edges["rule"], edges["label"], edges["origin"]),
    )
    return Likely(nodes, edges["head"], rows, *columns, edges["score"], edges["bound"], found.lost)


def _in_python(forest: Forest, least: float, room: int, poll: Callable[[], None]) -> Likely:
    """It goes through the whole forest, and solves each cycle however slowly its counts would settle."""

    @cache
    def edges_of(node: Node) -> list[Edge]:
        """Each with its share as its score. As in native code, the tails that last are left out."""
        poll()
        edges = forest.choices(node)
        top = max(edge.score for edge in edges)
        total = sum(math.exp(edge.score - top) for edge in edges)
        return [
            edge._replace(score=share, tails=tuple(tail for tail in edge.tails if not _lasts(tail)))
            for edge in edges
            if (share := math.exp(edge.score - top) / total)
        ]

    roots: list[Node] = [ROOT]
    groups = list(components(roots, lambda node: (tail for edge in edges_of(node) for tail in edge.tails)))
    counts: dict[Node, float] = {node: float(node == ROOT) for group in groups for node in group}
    for group in reversed(groups):
        places = {node: place for place, node in enumerate(group)}
        uses = [(node, tail, edge.score) for node in group for edge in edges_of(node) for tail in edge.tails]
        if within := [(places[tail], places[node], share) for node, tail, share in uses if tail in places]:
            system = np.eye(len(group))
            for row, column, share in within:
                system[row, column] -= share
            solved = np.linalg.solve(system, [counts[node] for node in group])
            counts.update(zip(group, solved.tolist(), strict=True))
        for node, tail, share in uses:
            if tail not in places:
                counts[tail] += counts[node] * share

    nodes = [node for group in groups for node in reversed(group)]
    kept = [(node, edge) for node in nodes for edge in edges_of(node) if counts[node] * edge.score >= least]
    if len(kept) > room:
        raise TooMany
    vertices = {node: vertex for vertex, node in enumerate(dict.fromkeys(node for node, _ in kept))}
    tails = np.full((len(kept), max([1, *(len(edge.tails) for _, edge in kept)])), NO_TAIL)
    for row, (_, edge) in enumerate(kept):
        tails[row, : len(edge.tails)] = [vertices.get(tail, UNLIKELY) for tail in edge.tails]
    numbers = np.array([(vertices[node], edge.rule, edge.label, edge.origin) for node, edge in kept], int)
    heads, rules, labels, origins = numbers.reshape(-1, 4).T
    shares = np.array([edge.score for _, edge in kept])
    expected = shares * [counts[node] for node, _ in kept]
    lost = (sum(counts.values()) - expected.sum()) / sum(min(count, 1) for count in counts.values())
    return Likely(list(vertices), heads, tails, rules, labels, origins, shares, expected, lost)


def _lasts(node: Node) -> bool:
    return isinstance(node, int) and node < ROOT
