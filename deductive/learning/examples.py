"""What EM learns from: sentences, or trees whose brackets the parses of their words may not cross."""

from collections.abc import Sequence

from deductive.trees.tree import Tree

Sentence = str | Sequence[str] | Tree


def words_of(sentence: Sentence) -> Sequence[str]:
    if isinstance(sentence, Tree):
        return sentence.leaves()
    return sentence.split() if isinstance(sentence, str) else sentence


def brackets_of(sentence: Sentence) -> Tree | None:
    return sentence if isinstance(sentence, Tree) else None
