"""What each phrase adds to a tree's expected number of wrong and missing phrases.

A phrase of probability p is wrong with 1 - p if the tree has it, and missing with p if not. So to have it costs 1 - 2p.
Phrases are counted as `eval` counts them: one with no words is none, and one that a chain has twice is two.
"""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from deductive.forest.decoding.anchoring import NO_NODE, AnchoredForest, Naming, Numbering
from deductive.forest.decoding.choosing import NodeCosts
from deductive.forest.decoding.likely import UNLIKELY, Array


def phrase_costs(
    forest: AnchoredForest, naming: Naming, nodes: Numbering, poll: Callable[[], None]
) -> NodeCosts:
    numbers = forest.nodes(naming, nodes)
    edges, spans = forest.edges, forest.spans[forest.edges.heads]
    expected = np.bincount(numbers[numbers != NO_NODE], edges.counts[numbers != NO_NODE], len(nodes)).tolist()
    # For each edge, the tail that has all of its words, if one does.
    stays = (edges.tails > UNLIKELY) & (forest.spans[np.maximum(edges.tails, 0)] == spans[:, None])
    onward = np.where(stays, edges.tails, UNLIKELY).max(axis=1)
    repeating, costs = _repeating(edges.heads, numbers, onward), {}
    for node, number in nodes.items():
        if expected[number] and not node.is_word and node.extent[0] < node.extent[-1]:
            chances = [min(expected[number], 1), 0.0]
            if number in repeating:
                builds = numbers == number
                own = spans == spans[builds.argmax()]
                chain = (column[own] for column in (edges.heads, onward, edges.shares, edges.counts, builds))
                chances = _chances(*chain, poll=poll)
            costs[number] = [1 - 2 * chance for chance in chances]
    return costs


def _repeating(heads: Array, numbers: Array, onward: Array) -> set[int]:
    """The nodes that an edge builds over a chain which may build them too. Any other's count is its probability."""
    below = defaultdict[int, set[int]](set)
    is_inner = np.isin(heads, onward)
    for head, number in zip(heads[is_inner].tolist(), numbers[is_inner].tolist(), strict=True):
        below[head].add(number)
    steps = list(
        zip(*(column[onward > UNLIKELY].tolist() for column in (heads, numbers, onward)), strict=True)
    )
    changed = True
    while changed:
        changed = False
        for head, _, tail in steps:
            if head in below and not below[tail] <= below[head]:
                below[head] |= below[tail]
                changed = True
    return {number for _, number, tail in steps if number in below[tail]}


def _chances(
    heads: Array, onward: Array, shares: Array, counts: Array, builds: Array, *, poll: Callable[[], None]
) -> list[float]:
    """The probability that a parse has a node once or more, twice or more, and so on down to a half or less.

    These edges are all that have the node's words. A parse goes down through them as a Markov chain.
    """
    vertices, sources = np.unique(heads, return_inverse=True)
    size = len(vertices)
    targets = np.where(onward > UNLIKELY, np.searchsorted(vertices, onward), size)
    steps = np.zeros((2, size, size + 1))
    np.add.at(steps, (builds.astype(int), sources, targets), shares)
    waiting = np.bincount(sources, counts) - np.bincount(targets, counts, size + 1)[:size]
    # From each vertex, where the chain is just after it next builds the node. The last column is for its end.
    after_next = np.linalg.solve(np.eye(size) - steps[0, :, :size], steps[1])
    chances: list[float] = []
    while not chances or chances[-1] > 0.5:
        poll()
        waiting = waiting[:size] @ after_next
        chances.append(float(waiting.sum()))
    return chances
