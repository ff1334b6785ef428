"""Trees from derivations: what `builds` and `attaches` mean.

A derivation yields a row of trees: those of its antecedents side by side, as its rule then changes them.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

from deductive.basics.collector import collector_paused
from deductive.basics.terms import Helper
from deductive.language.syntax import Rule
from deductive.runtime.pool import Pool
from deductive.runtime.records import LEAF_RULE, Records
from deductive.trees.node import Leaf
from deductive.trees.tree import Tree


class Unfinished(NamedTuple):
    """A node that awaits `gaps` more children, and is the next child of `parent`."""

    label: Any
    children: "Row"
    gaps: int
    parent: "Unfinished | None" = None


Row: TypeAlias = tuple[Any, ...]
#: The ends of words that are out of order. They are so beside any others too.
_DISORDER = -math.inf, math.inf
_LABELS_KEPT = 1 << 16


def keeps_a_stack(rule: Rule) -> bool:
    builds = rule.builds
    return rule.attaches or (builds is not None and (builds.over, builds.awaiting) != (None, None))


class TreeBuilder:
    """It serves all the forests whose labels are codes of one pool."""

    def __init__(self, rules: Sequence[Rule], pool: Pool) -> None:
        self._rules, self._decode = rules, lru_cache(_LABELS_KEPT)(pool.decode)
        self._stacking = {number for number, rule in enumerate(rules) if keeps_a_stack(rule)}
        self._plain = {number for number, rule in enumerate(rules) if rule.builds} - self._stacking

    def build(self, records: Records) -> Tree:
        """The tree of a forest's first derivation."""
        return next(self.build_each([(0.0, records)]))[1]

    def build_each(
        self, derivations: Iterable[tuple[float, Records]], in_order: bool = False
    ) -> Iterator[tuple[float, Tree]]:
        """Takes the runs of records of one forest, in order. Trees share what their derivations share.

        A tree's words have their positions if they are out of the sentence's order. `in_order` promises that none are.
        """
        order = None if in_order else _Order()
        # The rows with bare words, and those with positions. Each catches up only when a tree needs it.
        rows: tuple[list[Row], list[Row]] = [], []
        unread: tuple[list[Records], list[Records]] = [], []
        for score, records in derivations:
            unread[0].append(records)
            if order:
                unread[1].append(records)
            with collector_paused():
                placed = order is not None and not order.holds(records)
                for run in unread[placed]:
                    self._add_rows(rows[placed], run, placed)
                unread[placed].clear()
            yield score, _only_tree(rows[placed][-1])

    def _add_rows(self, rows: list[Row], records: Records, placed: bool) -> None:
        """A row for each record. If `placed`, words have their positions."""
        decode, plain, stacking = self._decode, self._plain, self._stacking
        fields = iter(records)
        for rule, code, count in zip(fields, fields, fields, strict=True):
            if count == 1:
                row = rows[next(fields)]
            elif count == 2:
                row = rows[next(fields)] + rows[next(fields)]
            else:
                row = _side_by_side(rows, islice(fields, count)) if count else ()
            if rule in plain:
                if type(label := decode(code)) is not Helper:
                    row = (_node(label, row) if stacking else Tree(label, row),)
            elif rule <= LEAF_RULE:
                word = str(decode(code))
                row = (Leaf(word, LEAF_RULE - rule) if placed else word,)
            elif rule in stacking:
                row = self._restack(self._rules[rule], code, row)
            rows.append(row)

    def _restack(self, rule: Rule, code: int, row: Row) -> Row:
        if rule.builds:
            parts: Any = self._decode(code)
            is_bare = rule.builds.over is None and rule.builds.awaiting is None
            label, over, awaiting = (parts, None, ()) if is_bare else parts
            kept = max(0, len(row) - _length(over)) if rule.builds.over is not None else 0
            gaps = _length(awaiting)
            row = (*row[:kept], Unfinished(label, row[kept:], gaps) if gaps else _node(label, row[kept:]))
        if rule.attaches and len(row) > 1 and isinstance(row[-2], Unfinished):
            row = (*row[:-2], _attach(row[-1], row[-2]))
        return row


class _Order:
    """For each record: the positions of its first word and its last, `None` if it has none, or `_DISORDER`."""

    def __init__(self) -> None:
        self._ends: list[tuple[float, float] | None] = []

    def holds(self, records: Records) -> bool:
        """Take in a run of records. Whether the words of the last are in the sentence's order."""
        ends, at, end = self._ends, 0, len(records)
        while at < end:
            count = records[at + 2]
            if count:
                own = ends[records[at + 3]]
                for child in records[at + 4 : at + 3 + count] if count > 1 else ():
                    if other := ends[child]:
                        own = other if not own else (own[0], other[1]) if own[1] <= other[0] else _DISORDER
            else:
                own = (position, position) if (position := LEAF_RULE - records[at]) >= 0 else None
            ends.append(own)
            at += 3 + count
        return ends[-1] is not _DISORDER


def _side_by_side(rows: list[Row], numbers: Iterable[int]) -> Row:
    return tuple(tree for number in numbers for tree in rows[number])


def _only_tree(row: Row) -> Tree:
    """A root of its own, to bear the weight. A row that is not one tree goes under a root with no label."""
    top = _node("", row)
    only = top.children[0] if len(top.children) == 1 else None
    return Tree(only.label, only.children) if isinstance(only, Tree) else top


def _length(members: Any) -> int:
    return len(members) if isinstance(members, tuple) else 1


def _attach(child: Any, parent: Unfinished | None) -> Any:
    """Fill the parent's first gap. What is left is the innermost node that still has one, or the whole tree."""
    if isinstance(child, Unfinished):
        spine = [child]
        while spine[-1].parent:
            spine.append(spine[-1].parent)
        for node in reversed(spine):
            parent = Unfinished(node.label, node.children, node.gaps, parent)
        return parent
    while parent:
        children = (*parent.children, child)
        if parent.gaps > 1:
            return Unfinished(parent.label, children, parent.gaps - 1, parent.parent)
        child, parent = _node(parent.label, children), parent.parent
    return child


def _node(label: Any, row: Row) -> Tree:
    """On a stack a helper stays one tree until it becomes a child. A gap that was never filled is left out."""
    children: list[Tree | str] = []
    for child in row:
        while isinstance(child, Unfinished):
            child = _attach(_node(child.label, child.children), child.parent)
        children += child.children if isinstance(child, Tree) and type(child.label) is Helper else [child]
    return Tree(label, tuple(children))
