"""Every local tree that an LCFRS, as written, has over a sentence: each rule is tried on each choice of children."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from typing import Any, TypeAlias

from deductive.basics.errors import LimitError
from deductive.basics.terms import Terminal
from deductive.grammars.lcfrs.grammar import LCFRS
from deductive.grammars.lcfrs.order import Rule, arranged
from deductive.trees.node import Leaf
from deductive.workbench.reference.local_trees import TOP, LocalTree, Phrase, on_parses

#: The start and the end of each part of a phrase. A phrase's category is its symbol with these.
Ranges: TypeAlias = tuple[tuple[int, int], ...]


def expand_with_gaps(grammar: LCFRS, tokens: Sequence[str], effort: float) -> dict[Phrase, list[LocalTree]]:
    """The phrases that lie on a parse. Raises `LimitError` if a round has more than `effort` choices to try."""
    known: dict[Any, dict[Ranges, Phrase | str]] = defaultdict(dict)
    for position, token in enumerate(tokens):
        known[Terminal(token)][((position, position + 1),)] = Leaf(token, position)
    ways: dict[Phrase, list[LocalTree]] = {}
    while True:
        found = defaultdict(list)
        for phrase, way in _local_trees(grammar, known, effort):
            found[phrase].append(way)
        if len(found) == len(ways):
            break
        ways = found
        for phrase in ways:
            known[phrase.category[0]][phrase.category[1]] = phrase
    roots = (known[start].get(((0, len(tokens)),)) for start in grammar.starts)
    return on_parses({**found, TOP: [LocalTree(None, 1.0, (root,)) for root in roots if root]})


def _local_trees(
    grammar: LCFRS, known: dict[Any, dict[Ranges, Phrase | str]], effort: float
) -> Iterator[tuple[Phrase, LocalTree]]:
    for production in grammar.productions:
        lhs, symbols, parts = Rule.of(production)
        if (effort := effort - math.prod(len(known[symbol]) for symbol in symbols)) < 0:
            raise LimitError("the sentence has too many splits for brute force")
        for choice in product(*(known[symbol] for symbol in symbols)):
            pieces = arranged(parts, choice)
            ranges = tuple((part[0][0], part[-1][1]) for part in pieces)
            touch = all(left[1] == right[0] for part in pieces for left, right in pairwise(part))
            if touch and all(left[1] <= right[0] for left, right in pairwise(ranges)):
                children = tuple(known[symbol][own] for symbol, own in zip(symbols, choice, strict=True))
                phrase = Phrase((lhs, ranges), ranges[0][0], ranges[-1][1])
                yield phrase, LocalTree(production, production.weight, children)
