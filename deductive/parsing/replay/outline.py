"""A tree as arrays. Its nodes and words are numbered in preorder, so a first child follows its parent."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import TypeAlias

from deductive.basics.terms import Terminal, Value
from deductive.basics.text import normalize
from deductive.grammars.production import Production, Symbol
from deductive.trees.node import position_of, walk
from deductive.trees.tree import Tree

#: What is known of a node's children: their labels and words, or only how many they are.
Shape: TypeAlias = tuple[Value, ...] | int


class Outline:
    """For each number: its `parent`, which for the root is -1; its `rank` among its siblings; the number `after` its
    subtree; the words before its `start` and its `end`; and the `top` of its spine, the chain of first children.
    """

    def __init__(self, tree: Tree) -> None:
        self.nodes: list[Tree | str] = []
        self.parent: list[int] = []
        self.rank: list[int] = []
        self.start: list[int] = []
        self.top: list[int] = []
        #: The number of the word at each position.
        self.word_at: dict[int, int] = {}
        path: list[int] = []
        for number, (node, depth) in enumerate(walk(tree)):
            self.nodes.append(node)
            self.parent.append(path[depth - 1] if depth else -1)
            self.rank.append(self.rank[path[depth]] + 1 if depth < len(path) else 0)
            self.start.append(len(self.word_at))
            self.top.append(self.top[-1] if depth and not self.rank[-1] else number)
            path[depth:] = [number]
            if not isinstance(node, Tree):
                position = position_of(node)
                self.word_at[len(self.word_at) if position is None else position] = number
        self.after = list(range(1, len(self.nodes) + 1))
        for number in range(len(self.nodes) - 1, 0, -1):
            self.after[self.parent[number]] = max(self.after[self.parent[number]], self.after[number])
        starts = [*self.start, len(self.word_at)]
        self.end = [starts[after] for after in self.after]

    @cached_property
    def phrases(self) -> dict[int, Tree]:
        """All but the words."""
        return {number: node for number, node in enumerate(self.nodes) if isinstance(node, Tree)}

    @cached_property
    def productions(self) -> dict[int, Production]:
        return {
            number: Production(node.label, tuple(map(symbol_of, node.children)))
            for number, node in self.phrases.items()
        }

    @cached_property
    def children(self) -> dict[int, tuple[Value, ...]]:
        """Their labels and words."""
        return {number: tuple(map(_name, node.children)) for number, node in self.phrases.items()}

    @cached_property
    def symbols(self) -> set[Value]:
        return set(map(_name, self.nodes))

    def edges(self, number: int) -> Iterator[int]:
        """The positions at which a node or one of its children begins or ends."""
        yield self.start[number]
        child = number + 1
        while child < self.after[number]:
            yield self.end[child]
            child = self.after[child]

    def next_sibling(self, number: int) -> int | None:
        after = self.after[number]
        return after if after < len(self.nodes) and self.parent[after] == self.parent[number] else None

    def starting_at(self, position: int) -> range:
        return range(bisect_left(self.start, position), bisect_left(self.start, position + 1))

    def with_shape(self, shape: Shape, among: range) -> Iterator[int]:
        """The outermost first."""
        numbers = self._by_shape.get(shape, ())
        return map(
            numbers.__getitem__, range(bisect_left(numbers, among.start), bisect_left(numbers, among.stop))
        )

    @cached_property
    def _by_shape(self) -> dict[Shape, list[int]]:
        by_shape = defaultdict[Shape, list[int]](list)
        for number, node in self.phrases.items():
            by_shape[len(node.children)].append(number)
            by_shape[self.children[number]].append(number)
        return by_shape


def symbol_of(child: Tree | str) -> Symbol:
    symbol: Symbol = child.label if isinstance(child, Tree) else Terminal(normalize(str(child)))
    return symbol


def _name(child: Tree | str) -> Value:
    return symbol.word if isinstance(symbol := symbol_of(child), Terminal) else symbol
