"""TIGER-XML: a sentence lists its words in order, and then its phrases, each with edges to its children.

    <s><graph root="n1">
      <terminals> <t id="t1" word="wake" pos="V"/> … </terminals>
      <nonterminals> <nt id="n1" cat="VP"> <edge idref="t1"/> … </nt> </nonterminals>
    </graph></s>

Secondary edges are no part of the tree. What has no parent, as punctuation often has not, hangs from the root.
"""

from deductive.basics.errors import InputError
from deductive.trees.corpora.elements import Element
from deductive.trees.corpora.graph import Vertex, require_children, tree_of
from deductive.trees.node import Leaf
from deductive.trees.tree import Tree

SENTENCE = "s"


def read(sentence: Element) -> Tree:
    if len(graphs := sentence.named("graph")) != 1:
        message = f"this sentence has {len(graphs)} elements `<graph>`"
        raise InputError(message, sentence.place, "In TIGER-XML it has one.")
    words = [word for group in graphs[0].named("terminals") for word in group.named("t")]
    phrases = [phrase for group in graphs[0].named("nonterminals") for phrase in group.named("nt")]
    vertices: dict[str, Vertex] = {}
    for position, node in enumerate(words + phrases):
        if (name := node.value("id")) in vertices:
            raise InputError(f"the sentence has two nodes `{name}`", node.place, "Give each its own `id`.")
        leaf = Leaf(node.value("word"), position) if position < len(words) else None
        vertices[name] = Vertex(node.value("pos" if leaf else "cat"), leaf, None, node.place)
    for phrase in phrases:
        for edge in phrase.named("edge"):
            if (name := edge.value("idref")) not in vertices:
                raise InputError(f"the sentence has no node `{name}`", edge.place, "Mend the `idref`.")
            if vertices[name].parent:
                hint = "A node has one parent. Make the other edge a `<secedge>`."
                raise InputError(f"this is the second edge to `{name}`", edge.place, hint)
            vertices[name] = vertices[name]._replace(parent=phrase.value("id"))
    if graphs[0].attributes.get("root") and (root := graphs[0].value("root")) not in vertices:
        hint = "Words are `<t>` under `<terminals>`, and phrases are `<nt>` under `<nonterminals>`."
        raise InputError(f"the sentence has no node `{root[:40]}`, which is its root", graphs[0].place, hint)
    # Corpora differ in which end of a secondary edge has the element.
    secondary = {node.value("id") for node in phrases if node.named("secedge")}
    secondary |= {
        edge.attributes.get("idref", "") for node in words + phrases for edge in node.named("secedge")
    }
    require_children(vertices, secondary)
    tops = tree_of(vertices).children
    # A virtual root that leaves the punctuation out is still the root.
    lifted = (top.children if isinstance(top, Tree) and top.label == "VROOT" else [top] for top in tops)
    return Tree("", tuple(top for group in lifted for top in group))
