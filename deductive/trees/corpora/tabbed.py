"""disco-dop's brackets with something after a tab: a comment or, in its older files, the sentence.

(S (VP (V 0) (PRT 2)) (NP 1))    wake her up
"""

import re
from collections.abc import Iterator

from deductive.basics.errors import InputError, Location
from deductive.trees.corpora.graph import Entry, entries_of
from deductive.trees.node import Leaf, has_positions
from deductive.trees.tree import Tree, located_trees, rebuild

_FIRST_TREE = re.compile(r"\s*+(?:\([^\s()]*+ ?|\d++(?:=[^\s()]++)?\)++ ?)++\t[^\s(]")


def unescaped(word: str) -> str:
    """In brackets, with or without a tab, disco-dop writes a word's parentheses as `#LRB#` and `#RRB#`."""
    if "RB#" not in word:
        return word
    text = word.replace("#LRB#", "(").replace("#RRB#", ")")
    return Leaf(text, word.position) if isinstance(word, Leaf) else text


def fits(head: str) -> bool:
    return _FIRST_TREE.match(head) is not None


def read(text: str, path: str) -> Iterator[Entry]:
    lines = enumerate(text.split("\n"), 1)
    return entries_of((Location(path, number, 1, line) for number, line in lines if line.strip()), _tree)


def _tree(line: Location) -> tuple[Tree, Location]:
    brackets, sentence, *_ = *line.text.strip().split("\t"), ""
    try:
        trees = [tree for tree, _ in located_trees(brackets)]
    except InputError as fault:
        raise InputError(fault.message, line, fault.hint) from None
    if len(trees) != 1:
        raise InputError(f"this line has {len(trees)} trees", line, "Put each tree on a line of its own.")
    tree, words = trees[0], sentence.split()
    if has_positions(tree):
        return tree, line
    if sorted(tree.leaves()) != sorted(map(str, range(len(words)))):
        message = f"the tree's leaves are not the positions of the {len(words)} words after the tab"
        raise InputError(message, line, "Each word's position, counted from 0, stands once in the tree.")
    (worded,) = rebuild(
        tree, lambda node, children: [Tree(node.label, children)], lambda at: Leaf(words[int(at)], int(at))
    )
    assert isinstance(worded, Tree)
    return worded, line
