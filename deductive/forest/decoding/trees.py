"""From a decoder's branches to a tree as a spec would have built it."""

from itertools import pairwise

from deductive.basics.terms import Helper
from deductive.forest.decoding.choosing import Branch
from deductive.forest.decoding.rules import RulePosteriors
from deductive.trees.node import Leaf
from deductive.trees.tree import Tree


def children_first(top: Branch) -> list[Branch]:
    """From left to right. Empty branches may be shared, and each is listed once."""
    found: dict[int, Branch] = {}
    pending = [(top, False)]
    while pending:
        branch, is_ready = pending.pop()
        if is_ready:
            found[id(branch)] = branch
        elif id(branch) not in found:
            pending.append((branch, True))
            pending += [(child, False) for child in reversed(branch.children)]
    return list(found.values())


def tree_of(branches: list[Branch], rules: RulePosteriors) -> Tree:
    """Given `children_first` of the top. As in a derivation's tree, words have positions if they are out of order, and
    several roots get one above.
    """
    *order, top = branches
    starts = (branch.node.extent[0] for branch in order if branch.node.is_word)
    is_in_order = all(before < after for before, after in pairwise(starts))
    rows: dict[int, tuple[Tree | str, ...]] = {}

    def below(branch: Branch) -> tuple[Tree | str, ...]:
        return tuple([tree for child in branch.children for tree in rows[id(child)]])

    for branch in order:
        node = branch.node
        value = rules.built.get(branch.rule, node.label)
        if node.is_word:
            rows[id(branch)] = (str(value) if is_in_order else Leaf(str(value), node.extent[0]),)
        else:
            rows[id(branch)] = (
                below(branch) if isinstance(node.label, Helper) else (Tree(value, below(branch)),)
            )
    roots = below(top)
    return roots[0] if len(roots) == 1 and isinstance(roots[0], Tree) else Tree("", roots)
