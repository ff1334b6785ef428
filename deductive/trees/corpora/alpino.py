"""Alpino's XML, which Lassy has too: nested nodes, in which each word says where it begins.

    <alpino_ds><node cat="top"> <node begin="0" word="wek" pos="verb"/> … </node></alpino_ds>

A node with only an `index` repeats another, and is left out. Categories are put in capitals, as disco-dop does.
"""

from deductive.basics.errors import InputError
from deductive.trees.corpora.elements import Element
from deductive.trees.corpora.graph import Vertex, tree_of
from deductive.trees.node import Leaf
from deductive.trees.tree import Tree

SENTENCE = "alpino_ds"


def read(sentence: Element) -> Tree:
    vertices: dict[str, Vertex] = {}
    nodes: list[tuple[Element, str | None]] = [(top, None) for top in sentence.named("node")]
    if not nodes:
        raise InputError("this sentence has no `<node>`", sentence.place, "Add its tree, or remove it.")
    for number, (node, parent) in enumerate(nodes):
        if children := node.named("node"):
            vertices[str(number)] = Vertex(node.value("cat").upper(), None, parent, node.place)
            nodes += [(child, str(number)) for child in children]
        elif "word" in node.attributes or node.attributes.keys().isdisjoint(("index", "cat")):
            word, begin = node.value("word"), node.value("begin")
            if not (begin.isdecimal() and len(begin) < 10):
                hint = "It is the word's position, counted from 0."
                raise InputError(f"`begin` is `{begin[:40]}`, and not a whole number", node.place, hint)
            vertices[str(number)] = Vertex(
                node.value("pt", "pos"), Leaf(word, int(begin)), parent, node.place
            )
    return tree_of(vertices)
