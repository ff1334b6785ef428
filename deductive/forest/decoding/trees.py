"""From a decoder's nodes to a tree as a spec would have built it."""

from collections.abc import Callable, Mapping
from itertools import pairwise

from attrs import define

from deductive.basics.terms import Helper, Value
from deductive.forest.decoding.anchoring import Anchored
from deductive.forest.decoding.rules import TOP, Children
from deductive.trees.node import Leaf
from deductive.trees.tree import Tree


@define(eq=False)
class Branch:
    node: Anchored
    children: list["Branch"]


def branches(chosen: Mapping[Anchored, Children]) -> list[Branch]:
    """The roots. Each node must come after its children."""
    made: dict[Anchored, Branch] = {}
    for node, children in chosen.items():
        made[node] = Branch(node, [made[child] for child in children])
    return made[TOP].children


def children_first(roots: list[Branch]) -> list[Branch]:
    """From left to right. Empty branches may be shared, and each is listed once."""
    found: dict[Branch, None] = {}
    pending = [(root, False) for root in reversed(roots)]
    while pending:
        branch, is_ready = pending.pop()
        if is_ready:
            found[branch] = None
        elif branch not in found:
            pending += [(branch, True), *((child, False) for child in reversed(branch.children))]
    return list(found)


def tree_of(roots: list[Branch], value: Callable[[Branch], Value]) -> Tree:
    """As in a derivation's tree, words have positions if they are out of order, and several roots get one above."""
    order = children_first(roots)
    starts = (branch.node.extent[0] for branch in order if branch.node.is_word)
    is_in_order = all(before < after for before, after in pairwise(starts))
    rows: dict[Branch, tuple[Tree | str, ...]] = {}
    for branch in order:
        row = tuple(tree for child in branch.children for tree in rows[child])
        if branch.node.is_word:
            word = str(value(branch))
            row = (word if is_in_order else Leaf(word, branch.node.extent[0]),)
        elif not isinstance(branch.node.label, Helper):
            row = (Tree(value(branch), row),)
        rows[branch] = row
    row = tuple(tree for root in roots for tree in rows[root])
    return row[0] if len(row) == 1 and isinstance(row[0], Tree) else Tree("", row)
