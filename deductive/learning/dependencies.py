"""Trees as dependencies between their words, and back.

Each word keeps the phrases that it heads, and which of its governor's phrases it joins, so nothing is lost
but the phrases that have no words.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from attrs import Factory, define, evolve, frozen

from deductive.basics.errors import InputError
from deductive.grammars.lexicalized.grammar import HeadWord
from deductive.learning.heads import HeadRules
from deductive.trees.node import Leaf, fold, position_of
from deductive.trees.node import words as words_of
from deductive.trees.tree import Tree


@frozen
class Dependent:
    """A word of a sentence. Words count from 1, and the root's `governor` is 0.

    `phrases` are the labels of the phrases that the word heads, from the smallest. The largest is a child
    of its governor's phrase number `joins`, which also counts from 1.
    """

    word: str
    tag: str | None
    governor: int
    phrases: tuple[str, ...] = ()
    joins: int = 1


@define
class _Word:
    word: str
    number: int
    tag: str | None = None
    governor: int = 0
    phrases: list[str] = Factory(list)
    joins: int = 1


def to_dependencies(tree: Tree, rules: HeadRules | None = None) -> list[Dependent]:
    """Heads come from the tree where it has them, and otherwise from the rules."""
    rules = rules or HeadRules.load()
    words: list[_Word] = []
    places = [position_of(word) or 0 for word in words_of(tree)]
    numbers = {at: number for number, at in enumerate(sorted(range(len(places)), key=places.__getitem__), 1)}

    def leaf(word: str) -> _Word | None:
        words.append(_Word(str(word), numbers[len(words)]))
        return words[-1]

    def node(phrase: Tree, heads: list[_Word | None]) -> _Word | None:
        chosen = rules.head_child(phrase, [head.word if head else None for head in heads])
        if chosen is None or (governor := heads[chosen]) is None:
            return None
        if len(heads) == 1 and isinstance(phrase.children[0], str):
            governor.tag = str(phrase.label)
            return governor
        governor.phrases.append(str(phrase.label))
        for head in heads:
            if head and head is not governor:
                head.governor, head.joins = governor.number, len(governor.phrases)
        return governor

    fold(tree, node, leaf, share=False)
    words.sort(key=lambda word: word.number)
    return [Dependent(w.word, w.tag, w.governor, tuple(w.phrases), w.joins) for w in words]


class CrossingError(InputError):
    """Arcs cross, so some phrase would have a gap."""


class _Built(NamedTuple):
    tree: Tree | str
    first: int
    last: int


def to_tree(sentence: Sequence[Dependent], heads: bool = False, gaps: bool = False) -> Tree:
    """The inverse of `to_dependencies`. With `heads`, each node has its head word. With `gaps`, each word has its
    position, and arcs may cross.

    A word that has dependents and lists no phrases heads a single one, named for its tag: `NOUNP`.
    """
    dependents = _dependents(sentence)
    order = _top_down(sentence, dependents)
    built: dict[int, _Built] = {}
    for number in reversed(order):
        word = sentence[number - 1]
        top = _Built(Leaf(word.word, number - 1) if gaps else word.word, number, number)
        if word.tag is not None:
            top = _phrase(word.tag, [top], top, word.word if heads else None)
        needs_phrase = dependents[number] or (word.tag is None and not word.governor)
        phrases = word.phrases or ((f"{word.tag or 'X'}P",) if needs_phrase else ())
        levels: list[list[_Built]] = [[] for _ in phrases]
        for dependent in dependents[number]:
            if not 1 <= (joins := sentence[dependent - 1].joins) <= len(phrases):
                message = f"{_name(sentence, dependent)} joins phrase {joins} of {_name(sentence, number)}"
                raise InputError(f"{message}, which heads {len(phrases)}")
            levels[joins - 1].append(built.pop(dependent))
        for label, joining in zip(phrases, levels, strict=True):
            parts = sorted([top, *joining], key=lambda part: part.first)
            if not gaps and any(a.last + 1 != b.first for a, b in pairwise(parts)):
                hint = "Only projective dependencies, whose arcs do not cross, make a tree of phrases."
                raise CrossingError(f"a phrase of {_name(sentence, number)} has a gap in it", hint=hint)
            top = _phrase(label, parts, top, word.word if heads else None)
        built[number] = top
    root = built[order[0]].tree
    assert isinstance(root, Tree)
    return root


def lifted(sentence: Sequence[Dependent]) -> list[Dependent]:
    """While arcs cross, the shortest of them moves up to its governor's governor."""
    words = list(sentence)
    while crossing := _crossing(words):
        number = min(crossing, key=lambda number: abs(words[number - 1].governor - number))
        governor = words[words[number - 1].governor - 1]
        words[number - 1] = evolve(words[number - 1], governor=governor.governor, joins=governor.joins)
    return words


def _crossing(sentence: Sequence[Dependent]) -> list[int]:
    """The words whose arc passes over a word that is not below their governor. A set of words is a set of bits."""
    below = [1 << number for number in range(len(sentence) + 1)]
    for number in reversed(_top_down(sentence, _dependents(sentence))):
        below[sentence[number - 1].governor] |= below[number]
    return [
        number
        for number, word in enumerate(sentence, 1)
        if abs((1 << number) - (1 << word.governor)) & ~below[word.governor]
    ]


def _top_down(sentence: Sequence[Dependent], dependents: list[list[int]]) -> list[int]:
    order = list(dependents[0])
    for number in order:
        order += dependents[number]
    if len(order) < len(sentence):
        lost = min(set(range(1, len(sentence) + 1)) - set(order))
        raise InputError(f"the governors of {_name(sentence, lost)} go round in a cycle")
    return order


def _dependents(sentence: Sequence[Dependent]) -> list[list[int]]:
    dependents: list[list[int]] = [[] for _ in range(len(sentence) + 1)]
    for number, word in enumerate(sentence, 1):
        if not 0 <= word.governor <= len(sentence):
            raise InputError(f"{_name(sentence, number)} depends on word {word.governor}, and there is none")
        dependents[word.governor].append(number)
    if len(dependents[0]) != 1:
        raise InputError(f"a sentence has one root, and this has {len(dependents[0])}")
    return dependents


def _phrase(label: str, parts: list[_Built], head_child: _Built, word: str | None) -> _Built:
    child = sum(part.first < head_child.first for part in parts)
    head = None if word is None else HeadWord.of(word, child)
    return _Built(Tree(label, tuple(part.tree for part in parts), head), parts[0].first, parts[-1].last)


def _name(sentence: Sequence[Dependent], number: int) -> str:
    return f"word {number} (`{sentence[number - 1].word[:40]}`)"
