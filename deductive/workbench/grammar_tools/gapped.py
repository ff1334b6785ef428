"""An LCFRS for the tools: its derivations are context-free, and only the order of their words is not."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

from deductive.basics.errors import LimitError, Location
from deductive.basics.terms import Terminal
from deductive.grammars.lcfrs.order import Parts, Rule, arranged
from deductive.grammars.lcfrs.writer import rule_text
from deductive.grammars.production import Nonterminal
from deductive.trees.node import fold
from deductive.trees.tree import Tree
from deductive.workbench.grammar_tools.rewrites import TOP, Rewrite, Symbol, longest

#: The yields of all symbols that are kept while sentences are listed.
_MOST_YIELDS = 500_000

#: The words of each part of a phrase.
_Yield: TypeAlias = tuple[tuple[str, ...], ...]


class Step(NamedTuple):
    """A rule with a right side that has only its children."""

    lhs: Nonterminal
    rhs: tuple[Any, ...]
    parts: Parts
    weight: float
    location: Location | None

    def __str__(self) -> str:
        return rule_text(Rule(self.lhs, self.rhs, self.parts))


def positions_of(tree: Tree) -> list[int]:
    """Those of the words, in the order of a tree whose nodes have their rules' parts as `features`."""
    numbers = itertools.count()

    def node(subtree: Tree, children: list[list[list[int]]]) -> list[list[int]]:
        return [list(itertools.chain(*part)) for part in arranged(subtree.features, children)]

    (spoken,) = fold(tree, node, lambda _: [[next(numbers)]], share=False)
    return sorted(range(len(spoken)), key=spoken.__getitem__)


def gapped_sentences(rewrites: Sequence[Rewrite], max_length: float) -> Iterator[tuple[str, ...]]:
    """Each once: shortest first, and then in alphabetical order. The rewrites are `useful`."""
    yields: dict[Symbol, dict[int, set[_Yield]]] = defaultdict(dict)
    for word in {symbol for rewrite in rewrites for symbol in rewrite.rhs if isinstance(symbol, Terminal)}:
        yields[word][1] = {((word.word,),)}
    unary, room = [rewrite for rewrite in rewrites if len(rewrite.rhs) == 1], _MOST_YIELDS
    last = min(max_length, longest(rewrites)) if rewrites else 0
    for length in itertools.takewhile(lambda length: length <= last, itertools.count(1)):
        # No rule is empty, so only one with a single child reads yields of the length that is being made.
        pending = rewrites
        while pending:
            before = room
            for rewrite in pending:
                for made in _yields_of(rewrite, length, yields):
                    if made not in (own := yields[rewrite.lhs].setdefault(length, set())):
                        own.add(made)
                        if (room := room - 1) < 0:
                            message = f"the grammar has too many phrases of {length} words to list"
                            raise LimitError(message, hint="Give a smaller --max-length, or draw sentences.")
            pending = unary if room < before else []
        yield from sorted(sentence for (sentence,) in yields[TOP].get(length, ()))


def _yields_of(
    rewrite: Rewrite, length: int, yields: dict[Symbol, dict[int, set[_Yield]]]
) -> Iterator[_Yield]:
    parts = rewrite.rule.parts if rewrite.rule else ((0,),)
    *others, final = (yields[symbol] for symbol in rewrite.rhs)
    for lengths in itertools.product(*others):
        choices = [own[size] for own, size in zip(others, lengths, strict=True)]
        if rest := final.get(length - sum(lengths)):
            for children in itertools.product(*choices, rest):
                yield tuple(tuple(itertools.chain(*part)) for part in arranged(parts, children))
