"""A tree made fit for an LCFRS: no phrase has more than one gap, nor has what is left of it after any child."""

import unicodedata
from bisect import bisect
from collections.abc import Sequence
from functools import reduce
from itertools import accumulate, groupby
from operator import or_
from typing import Any, NamedTuple

from deductive.grammars.lcfrs.order import Order, order_of
from deductive.grammars.spelling import BRACKET_WORDS
from deductive.learning.labels import is_preterminal
from deductive.learning.treebank import normalized
from deductive.trees.gaps import placed, run_count
from deductive.trees.node import fold, position_of, words
from deductive.trees.tree import Tree


class Phrase(Tree):
    """A node that knows, for each child, how its parts stand among those of the later children."""

    __slots__ = ("orders",)
    orders: list[Order | None]


class _Item(NamedTuple):
    """A subtree or a word, with its positions as the bits of a number, and its children."""

    tree: Tree | str
    positions: int
    children: "Sequence[_Item]" = ()


def narrowed(tree: Tree) -> Tree:
    """Of a tree, raw or normalized. Each node of the result is a `Phrase`, unless there are no words."""
    tree = placed(normalized(tree, gaps=True))
    if not tree.children:
        return tree
    strays = [child for child in tree.children if _is_punctuation(child)]
    is_stray = set(map(id, strays))
    root = Tree(tree.label, tuple(child for child in tree.children if id(child) not in is_stray))
    others = sorted(position_of(word) or 0 for word in words(root))
    # Each mark waits for the lowest phrase that has the words on both sides of it, or else for the root.
    waiting: list[tuple[int, _Item]] = []
    for stray in strays:
        assert isinstance(stray, Tree)
        mark = _phrase(stray.label, _word(stray.children[0]))
        after = bisect(others, mark.positions.bit_length() - 1)
        waiting.append((1 << others[after - 1] | 1 << others[after] if 0 < after < len(others) else -1, mark))

    def node(old: Tree, below: list[list[_Item]]) -> list[_Item]:
        children = [child for items in below for child in items]
        covered = -1 if old is root else _union(children)
        children += [mark for sides, mark in waiting if sides & covered == sides]
        waiting[:] = [(sides, mark) for sides, mark in waiting if sides & covered != sides]
        raised: list[_Item] = []
        while run_count(_union(children)) > 2:
            run = min(_runs(_union(children)), key=int.bit_count)
            raised += [child for child in children if child.positions & run]
            children = [child for child in children if not child.positions & run]
        return [_phrase(old.label, children), *raised] if children else raised

    (whole,) = fold(root, node, _word, share=False)
    assert isinstance(whole.tree, Tree)
    return whole.tree


def _is_punctuation(node: Tree | str) -> bool:
    if not (isinstance(node, Tree) and is_preterminal(node)):
        return False
    word = str(node.children[0])
    return word in BRACKET_WORDS.values() or all(unicodedata.category(sign)[0] in "PS" for sign in word)


def _word(word: Tree | str) -> list[_Item]:
    return [_Item(str(word), 1 << (position_of(word) or 0))]


def _union(items: Sequence[_Item]) -> int:
    return reduce(or_, (item.positions for item in items), 0)


def _runs(positions: int) -> list[int]:
    runs = []
    while positions:
        # Adding the lowest bit carries through the lowest run, and so clears it.
        runs.append(positions & ~(positions + (positions & -positions)))
        positions ^= runs[-1]
    return runs


def _phrase(label: str, children: list[_Item]) -> _Item:
    """Where the children interleave too much, the smallest of those with a gap gives way to its own."""
    while True:
        children = sorted(children, key=lambda child: child.positions & -child.positions)
        rests = [*accumulate((child.positions for child in reversed(children)), or_)][::-1]
        if max(map(run_count, rests)) <= 2:
            break
        gapped = (child for child in children if run_count(child.positions) > 1)
        smallest = min(gapped, key=lambda child: child.positions.bit_count())
        children = [*(child for child in children if child is not smallest), *smallest.children]
    subtrees: Any = tuple(child.tree for child in children)
    phrase = Phrase(label, subtrees)
    phrase.orders = [_order(child.positions, rest) for child, rest in zip(children, rests, strict=True)]
    return _Item(phrase, rests[0], children)


def _order(first: int, both: int) -> Order | None:
    if run_count(first) == run_count(both) == 1:
        return None
    parts = []
    for run in _runs(both):
        owners = (1 - (first >> at & 1) for at in range(run.bit_length() - run.bit_count(), run.bit_length()))
        parts.append(tuple(owner for owner, _ in groupby(owners)))
    return order_of(tuple(parts))
