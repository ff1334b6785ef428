"""The tree with the fewest wrong and missing phrases, in expectation.

A phrase of probability p is wrong with 1 - p if the tree has it, and missing with p if not. So the tree has just the
phrases of most parses. Any two of those are together in some parse, and so they never cross.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from deductive.basics.terms import Helper, Value
from deductive.forest.decoding.anchoring import NO_NODE, Anchored, AnchoredForest, Naming
from deductive.forest.decoding.likely import UNLIKELY, Array
from deductive.forest.decoding.max_rule import Chosen
from deductive.forest.decoding.rules import TOP, RulePosteriors
from deductive.forest.decoding.trees import Branch
from deductive.forest.extents import Extent

#: A phrase of just half of the parses is left out, however its posterior is rounded.
_HALF = 0.5 + 1e-9


def majority(forest: AnchoredForest, naming: Naming, poll: Callable[[], None]) -> dict[Anchored, int]:
    """The nodes of most parses, each with the greatest number of times that most parses have it."""
    numbers, nodes = forest.nodes(naming)
    edges, found = forest.edges, {}
    expected = np.bincount(numbers[numbers != NO_NODE], edges.counts[numbers != NO_NODE], len(nodes))
    spans = forest.spans[edges.heads]
    stays = (edges.tails > UNLIKELY) & (forest.spans[np.maximum(edges.tails, 0)] == spans[:, None])
    onward = np.where(stays, edges.tails, UNLIKELY).max(axis=1)
    for number in np.flatnonzero(expected > _HALF).tolist():
        if not (node := nodes[number]).is_word:
            builds = numbers == number
            may_repeat = node.extent[0] < node.extent[-1] and (onward[builds] > UNLIKELY).any()
            own = spans == spans[builds.argmax()]
            chain = (column[own] for column in (edges.heads, onward, edges.shares, edges.counts, builds))
            if times := _times(*chain, poll=poll) if may_repeat else 1:
                found[node] = times
    return found


def _times(
    heads: Array, onward: Array, shares: Array, counts: Array, builds: Array, *, poll: Callable[[], None]
) -> int:
    """How often most parses take one of the edges that build a node. These edges are all that have its words.

    A parse goes down through them as a Markov chain, from each to the `onward` tail that has the same words.
    """
    vertices, sources = np.unique(heads, return_inverse=True)
    size, targets = (
        len(vertices),
        np.where(onward > UNLIKELY, np.searchsorted(vertices, onward), len(vertices)),
    )
    steps = np.zeros((2, size, size + 1))
    np.add.at(steps, (builds.astype(int), sources, targets), shares)
    waiting = np.bincount(sources, counts) - np.bincount(targets, counts, size + 1)[:size]
    # From each vertex, where the chain is just after it next builds the node. The last column is for its end.
    after_next = np.linalg.solve(np.eye(size) - steps[0, :, :size], steps[1])
    times = 0
    while (waiting := waiting[:size] @ after_next).sum() > _HALF:
        times += 1
        poll()
    return times


def max_constituent(phrases: Mapping[Anchored, int], rules: RulePosteriors, guide: Chosen) -> list[Branch]:
    """The roots of a tree with these phrases. All that they leave open is as in the `guide`, a tree of the rules.

    That is the path through a lattice, the order of a phrase's children and of a unary chain, and the place of an
    empty node. A word has its likeliest tag, and the tree has a root, even if most parses have another.
    """
    tags, wanted = _likeliest_tags(rules), Counter(phrases)
    wanted.subtract(tags[node] for node in guide if node in tags)
    rows: dict[Anchored, list[Branch]] = {}
    for node, children in guide.items():
        row = [branch for child in children for branch in rows[child]]
        if node.is_word:
            row = [Branch(tags[node], [Branch(node, [])]) if node in tags else Branch(node, [])]
        elif wanted[node] > 0:
            row = [_nested(node, row, wanted.pop(node))]
        rows[node] = row
    top = Branch(TOP, rows[TOP])
    for node in sorted(+wanted, key=lambda node: (node.extent, str(node.label))):
        _insert(top, node, wanted[node], rules)
    roots = [(count, row[0]) for (node, row), count in rules.counts.items() if node == TOP and len(row) == 1]
    if roots and len(guide[TOP]) == 1 and (len(top.children) != 1 or top.children[0].node.is_word):
        return [Branch(_likeliest(roots), top.children)]
    return top.children


def _likeliest(counted: list[tuple[float, Anchored]]) -> Anchored:
    return min(counted, key=lambda pair: (-round(pair[0], 9), str(pair[1].label)))[1]


def _likeliest_tags(rules: RulePosteriors) -> dict[Anchored, Anchored]:
    """For each word that most parses give a node of its own, the likeliest such node."""
    options = defaultdict[Anchored, list[tuple[float, Anchored]]](list)
    for (node, children), count in rules.counts.items():
        if len(children) == 1 and children[0].is_word and node != TOP and not isinstance(node.label, Helper):
            options[children[0]].append((count, node))
    return {
        word: _likeliest(counted)
        for word, counted in options.items()
        if sum(count for count, _ in counted) > _HALF * rules.counts.get((word, ()), 1)
    }


def _nested(node: Anchored, children: list[Branch], times: int) -> Branch:
    for _ in range(times):
        children = [Branch(node, children)]
    return children[0]


def _insert(top: Branch, node: Anchored, times: int, rules: RulePosteriors) -> None:
    """Put a node over those children of the lowest wider branch that it has the words of, unless it crosses one."""

    def is_above(branch: Branch) -> bool:
        other = branch.node
        if other.is_word or not _covers(other.extent, node.extent):
            return False
        if other.extent != node.extent:
            return node.extent[0] < node.extent[-1] or other.extent[0] < node.extent[0] < other.extent[-1]
        is_tag = len(branch.children) == 1 and branch.children[0].node.is_word
        above, below = rules.counts.get((other, (node,)), 0), rules.counts.get((node, (other,)), 0)
        return not is_tag and (above > below or (above == below and (TOP, (other,)) in rules.counts))

    parent = top
    while lower := next(filter(is_above, parent.children), None):
        parent = lower
    if node.extent[0] == node.extent[-1] and parent is top and len(top.children) == 1:
        parent = top.children[0]
    inner, outer, place = list[Branch](), list[Branch](), None
    for child in parent.children:
        extent = child.node.extent
        if _covers(node.extent, extent) and (
            extent[0] < extent[-1] or node.extent[0] < extent[0] < node.extent[-1]
        ):
            inner.append(child)
            place = len(outer) if place is None else place
        elif _overlaps(node.extent, extent):
            return
        else:
            outer.append(child)
    if place is None:
        place = sum(child.node.extent[0] < node.extent[0] for child in outer)
    parent.children[:] = [*outer[:place], _nested(node, inner, times), *outer[place:]]


def _runs(extent: Extent) -> Iterator[tuple[int, int]]:
    return zip(extent[::2], extent[1::2], strict=True)


def _covers(outer: Extent, inner: Extent) -> bool:
    return all(
        any(left <= start and end <= right for left, right in _runs(outer)) for start, end in _runs(inner)
    )


def _overlaps(first: Extent, second: Extent) -> bool:
    return any(start < right and left < end for start, end in _runs(first) for left, right in _runs(second))


def likeliest_values(rules: RulePosteriors) -> dict[Anchored, Value]:
    """For each node, what its likeliest rule builds it with."""
    ranked = sorted(rules.built, key=lambda rule: round(rules.counts[rule], 9))
    return {rule[0]: rules.built[rule] for rule in ranked}
