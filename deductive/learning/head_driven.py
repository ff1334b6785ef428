"""The counts of a head-driven model, from a treebank."""

from collections.abc import Iterable

from deductive.basics.errors import InputError
from deductive.grammars.lexicalized.counts import Child, Counts, Occurrence, Phrase, Site
from deductive.grammars.lexicalized.lexicon import head_form
from deductive.grammars.lexicalized.model import HeadDrivenModel
from deductive.learning.heads import HeadRules
from deductive.learning.labels import is_preterminal
from deductive.trees.node import fold
from deductive.trees.tree import Tree

#: A child as its parent sees it and, if it is a phrase, that phrase before its site is known.
_Found = tuple[Child, Phrase | None]


def induce_head_driven(trees: Iterable[Tree], rules: HeadRules | None = None) -> HeadDrivenModel:
    """A model of trees such as `read_treebank` gives. Heads are found by `rules`, by default for English."""
    counts = Counts()
    for tree in trees:
        _count(tree, rules or HeadRules.load(), counts)
    if not counts.words:
        raise InputError("there are no trees with words to learn from")
    return HeadDrivenModel(counts)


def _count(tree: Tree, rules: HeadRules, counts: Counts) -> None:
    words: list[Occurrence] = []

    def leaf(word: str) -> _Found | None:
        words.append(Occurrence("", word, first=not words))
        return Child(None, "", head_form(word)), None

    def node(subtree: Tree, below: list[_Found | None]) -> _Found | None:
        label = str(subtree.label)
        if is_preterminal(subtree) and subtree is not tree:
            words[-1] = words[-1]._replace(tag=label)
            return Child(None, label, head_form(words[-1].word)), None
        chosen = rules.head_child(subtree, [found[0].word if found else None for found in below])
        if chosen is None:
            return None
        head, kept = sum(map(bool, below[:chosen])), list(filter(None, below))
        for index, (_, phrase) in enumerate(kept):
            if phrase:
                counts.phrases[phrase._replace(site=Site(label, index == head))] += 1
        children = tuple(child for child, _ in kept)
        return children[head]._replace(label=label), Phrase(None, label, children, head)

    if (root := fold(tree, node, leaf, share=False)) and root[1]:
        counts.phrases[root[1]] += 1
        counts.words.update(words)
