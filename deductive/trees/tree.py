"""The tree type."""

from collections.abc import Callable, Iterator
from functools import reduce
from operator import iadd
from typing import Any

from deductive.basics.errors import Location
from deductive.trees import brackets, nltk_trees
from deductive.trees.node import Node, fold, has_positions, position_of, walk, words

#: A node's fields, with the index of an earlier record in place of each subtree.
_Record = tuple[Any, tuple[int | str, ...], str | None, Any, float | None]


class Tree(Node):
    """A label over subtrees and words. Treat it as immutable: trees share their subtrees.

    `head` is the node's head word, under a lexicalized grammar. Under a feature grammar the label spells
    the features out, and `features` is the structure itself. `log_weight` is set on the root of a parse.
    Where the words are out of the sentence's order, as under a phrase with a gap, each has a `position`.
    Trees are equal when their labels, heads and children are, and the positions of their words.
    """

    __slots__ = ()

    @staticmethod
    def from_string(text: str) -> "Tree":
        """The one tree that the text holds in brackets."""
        from deductive.trees import reader

        return reader.read_tree(Tree, text)

    @staticmethod
    def from_nltk(tree: Any) -> "Tree":
        return nltk_trees.from_nltk(Tree, tree)

    def to_nltk(self) -> Any:
        return nltk_trees.to_nltk(self)

    def leaves(self) -> list[str]:
        """The words, in the order of the sentence."""
        if has_positions(self):
            return sorted(words(self), key=lambda word: position_of(word) or 0)
        return list(words(self))

    def subtrees(self) -> Iterator["Tree"]:
        """This tree and every node under it, parents first, from left to right."""
        return (node for node, _ in walk(self) if isinstance(node, Tree))

    def draw(self, width: int | None = None) -> str:
        """A picture for a terminal of this width, by default the present one."""
        from deductive.trees import drawing

        return drawing.draw(self, width)

    def to_svg(self) -> str:
        from deductive.trees import export

        return export.to_svg(self)

    def to_latex(self) -> str:
        """An environment of the `forest` package."""
        from deductive.trees import export

        return export.to_latex(self)

    def _repr_svg_(self) -> str:
        return self.to_svg()

    def __str__(self) -> str:
        return brackets.write_tree(self)

    def __repr__(self) -> str:
        return f"Tree.from_string({str(self)!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        records: list[_Record] = []

        def record(node: Tree, children: list[int | str]) -> int | str:
            records.append((node.label, tuple(children), node.head, node.features, node.log_weight))
            return len(records) - 1

        fold(self, record, lambda word: word if isinstance(word, str) else str(word))
        return _from_records, (records,)


#: What `(())` reads as: the line of a sentence that has no parse.
NO_PARSE = Tree("", (Tree(""),))


def _from_records(records: list[_Record]) -> Tree:
    nodes: list[Tree] = []
    for label, indices, head, features, log_weight in records:
        children = tuple(nodes[index] if isinstance(index, int) else index for index in indices)
        nodes.append(Tree(label, children, head, features, log_weight))
    return nodes[-1]


def read_trees(text: str, path: str = "<string>") -> Iterator[Tree]:
    """The trees of a text, however it is cut into lines. Penn's outer bracket has the label `""`."""
    return (tree for tree, _ in located_trees(text, path))


def located_trees(text: str, path: str = "<string>") -> Iterator[tuple[Tree, Location]]:
    """Each tree, with the place of its first bracket."""
    from deductive.trees import reader

    return reader.located_trees(Tree, text, path)


def rebuild(
    tree: Tree,
    node: Callable[[Tree, tuple[Tree | str, ...]], list[Tree | str]],
    leaf: Callable[[str], str] = lambda word: word,
    *,
    share: bool = True,
) -> list[Tree | str]:
    """A `fold` in which `node` gets a subtree and its new children, and lists what stands in its place.

    An empty list deletes the node, and the list of the children splices it out.
    """

    def replace(old: Tree, parts: list[list[Tree | str]]) -> list[Tree | str]:
        return node(old, tuple(parts[0] if len(parts) == 1 else reduce(iadd, parts, [])))

    return fold(tree, replace, lambda word: [leaf(word)], share=share)
