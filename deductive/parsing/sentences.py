"""From what a user gives to parse to the arcs of its words."""

from collections.abc import Mapping, Sequence
from itertools import repeat
from typing import Any, NamedTuple, TypeAlias

from deductive.basics.collector import collector_paused
from deductive.basics.errors import InputError, LimitError
from deductive.basics.terms import Arc, Fact, arcs_along
from deductive.basics.text import normalize
from deductive.grammars.grammar import Grammar, Reading
from deductive.grammars.spelling import BRACKET_WORDS
from deductive.parsing.lattice import LONGEST_INPUT, Lattice
from deductive.trees.brackets import label_text
from deductive.trees.tree import Tree, rebuild

SentenceLike: TypeAlias = str | Sequence[str] | Lattice
#: Never changed. A `MappingProxyType` could not be pickled.
_NOTHING: Mapping[str, Any] = {}


class Sentence(NamedTuple):
    """A lattice has no `tokens`."""

    tokens: Sequence[str]
    tags: Sequence[str] | None
    arcs: Sequence[Arc]
    unknown_words: Sequence[str]
    length: int
    is_lattice: bool = False
    facts: Mapping[str, list[Fact]] = _NOTHING
    scores: Mapping[str, Any] = _NOTHING
    #: Those of the tree that its parses have to keep within, if there is one.
    phrases: frozenset[int] | None = None

    @property
    def brought(self) -> frozenset[str]:
        """The relations for which the sentence has its own facts or scores."""
        return frozenset((*self.facts, *self.scores))


def read_sentence(sentence: SentenceLike, tags: Sequence[str] | None, grammar: Grammar | None) -> Sentence:
    if isinstance(sentence, Lattice):
        if tags is not None:
            raise InputError("a lattice takes no tags, since its words have no one order")
        return _read_lattice(sentence, grammar)
    tokens = sentence.split() if isinstance(sentence, str) else list(sentence)
    if not all(map(isinstance, tokens, repeat(str))):
        raise InputError("a sentence is a string, a list of strings or a Lattice")
    if len(tokens) > LONGEST_INPUT:
        raise LimitError(f"a sentence has at most {LONGEST_INPUT:,} tokens, and this one has {len(tokens):,}")
    if tags is not None and len(tags) != len(tokens):
        raise InputError(f"there are {len(tokens)} tokens and {len(tags)} tags")
    with collector_paused():
        arcs, unknown_words = _read_tokens(tokens, tags, grammar)
    return Sentence(tokens, tags, arcs, unknown_words, len(tokens))


def keeping_within(sentence: Sentence, tree: Any) -> Sentence:
    from deductive.search.brackets import phrases_of

    if sentence.is_lattice:
        raise InputError("a lattice takes no tree to keep within, since its words have no one order")
    tree = (
        Tree.from_string(tree)
        if isinstance(tree, str)
        else Tree.from_nltk(tree)
        if hasattr(tree, "treepositions")
        else tree
    )
    if not isinstance(tree, Tree):
        raise InputError(f"`within` takes a Tree or its brackets, and not {type(tree).__name__}")
    return sentence._replace(phrases=phrases_of(tree, sentence.tokens, BRACKET_WORDS))


def _read_tokens(tokens: Sequence[str], tags: Sequence[str] | None, grammar: Grammar | None) -> Reading:
    if not grammar:
        return Reading(arcs_along(tokens), [])
    reading = grammar.read(tokens, tags)
    if not reading.unknown_words:
        return reading
    # No production has such a word, but a rule or a hook may still read it.
    unknown = set(reading.unknown_words)
    unread = [arc for arc in arcs_along(map(normalize, tokens)) if arc.word in unknown]
    return Reading([*reading.arcs, *unread], reading.unknown_words)


def _read_lattice(lattice: Lattice, grammar: Grammar | None) -> Sentence:
    weights: dict[tuple[str, int, int], float] = {}
    unknown: dict[str, None] = {}
    for start, end, word, weight in lattice.arcs:
        # A model reads a sentence's first word in its own way, so any other is read after a copy of itself.
        tokens = [word] * (2 if start else 1)
        reading = _read_tokens(tokens, None, grammar)
        unknown.update(dict.fromkeys(reading.unknown_words))
        for arc in (arc for arc in reading.arcs if arc.end == len(tokens)):
            # Two words that a model reads as one terminal are one arc, of their total weight.
            key = arc.word, start, end
            product = weight if arc.weight == 1 else weight * arc.weight
            weights[key] = weights[key] + product if key in weights else product
    arcs = [Arc(*key, weight) for key, weight in weights.items()]
    length = max((end for _, end, _, _ in lattice.arcs), default=0)
    return Sentence([], None, arcs, list(unknown), length, is_lattice=True)


def finish_without_grammar(tree: Tree) -> Tree:
    """Labels as text."""
    (finished,) = rebuild(tree, lambda node, children: [Tree(label_text(node.label), children)])
    assert isinstance(finished, Tree)
    return finished
