"""Trees whose words have positions, and whose phrases may so have gaps."""

from collections.abc import Iterable
from itertools import count, pairwise
from typing import Any, NamedTuple, cast

from deductive.trees.node import AnyNode, Leaf, Node, fold, has_positions, position_of, words


def with_positions(tree: AnyNode, positions: Iterable[int] | None) -> AnyNode:
    """The tree with these positions for its words, in the tree's order, or with none."""
    places = iter(positions or ())

    def node(old: AnyNode, children: list[AnyNode | str]) -> AnyNode | str:
        return type(old)(old.label, tuple(children), old.head, old.features, old.log_weight)

    changed = fold(
        tree, node, lambda word: str(word) if positions is None else Leaf(word, next(places)), share=False
    )
    return cast(AnyNode, changed)


class _Run(NamedTuple):
    """A subtree over the words from `start` to `end`. With no words, it is empty."""

    start: int
    end: int
    tree: Node | str


def continuous(tree: AnyNode) -> AnyNode | None:
    """The tree with its children in the sentence's order and plain words, or `None` if a phrase has a gap."""
    if not has_positions(tree):
        return tree
    ranks = {
        position: rank for rank, position in enumerate(sorted({position_of(w) or 0 for w in words(tree)}))
    }

    def leaf(word: str) -> _Run | None:
        rank = ranks[position_of(word) or 0]
        return _Run(rank, rank + 1, str(word))

    def node(subtree: AnyNode, parts: list[_Run | None]) -> _Run | None:
        runs = sorted(filter(None, parts), key=lambda run: run.start)
        spoken = [run for run in runs if run.start < run.end] or [_Run(0, 0, "")]
        if len(runs) < len(parts) or any(a.end != b.start for a, b in pairwise(spoken)):
            return None
        children: Any = tuple(run.tree for run in runs)
        return _Run(spoken[0].start, spoken[-1].end, type(subtree)(subtree.label, children, subtree.head))

    whole = fold(tree, node, leaf)
    return cast(AnyNode, whole.tree) if whole else None


def in_order(tree: AnyNode) -> AnyNode:
    """The tree with its words numbered from 0 without a break, and each node's children by their first words."""
    positions = sorted(position_of(word) or 0 for word in words(tree))
    ranks = {position: rank for rank, position in enumerate(positions)}

    def leaf(word: str) -> tuple[int, AnyNode | str]:
        rank = ranks[position_of(word) or 0]
        return rank, Leaf(word, rank)

    def node(old: AnyNode, parts: list[tuple[int, AnyNode | str]]) -> tuple[int, AnyNode | str]:
        parts.sort(key=lambda part: part[0])
        children = tuple(child for _, child in parts)
        return parts[0][0] if parts else 0, type(old)(
            old.label, children, old.head, old.features, old.log_weight
        )

    return cast(AnyNode, fold(tree, node, leaf)[1])


def placed(tree: AnyNode) -> AnyNode:
    """The tree with a position for each word, even if it has no gap."""
    return tree if has_positions(tree) else with_positions(tree, count())


def run_count(positions: int) -> int:
    """How many runs of adjacent words there are in a set of positions, given as the bits of a number."""
    return (positions & ~(positions << 1)).bit_count()
