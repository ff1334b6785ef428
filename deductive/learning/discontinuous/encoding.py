"""Trees with gaps as ordinary binary trees, so that latent substates can be learned for them as for any others.

The label of a node with a gap says in which order its children's parts come. For any other node that follows from
which of its children have gaps. Tabs, which no treebank's label has, set these marks apart.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from deductive.basics.terms import Helper
from deductive.grammars.induced import annotated, treebank_label
from deductive.grammars.latent import LatentGrammar
from deductive.grammars.lcfrs.grammar import LCFRS
from deductive.grammars.lcfrs.order import Parts, Rule, parts_named
from deductive.grammars.production import Nonterminal, Production, Symbol
from deductive.learning.discontinuous.narrowing import Phrase, narrowed
from deductive.trees.node import fold
from deductive.trees.tree import Tree

#: The order of a phrase with no gap, by how many of its children have one.
_FILLED: dict[int, Parts] = {1: ((0, 1, 0),), 2: ((0, 1, 0, 1),)}


def encoded(trees: Iterable[Tree]) -> Iterator[Tree]:
    for tree in map(narrowed, trees):
        if tree.children and isinstance(binary := fold(tree, _binary, str, share=False), Tree):
            yield binary


def _binary(phrase: Tree, children: list[Tree | str]) -> Tree | str:
    assert isinstance(phrase, Phrase)
    for at in reversed(range(max(1, len(children) - 1))):
        order = phrase.orders[at]
        marks = f"\t{'@' if at else ''}\t{order if order and order.has_gap() else ''}"
        children[at:] = [Tree(phrase.label + marks if marks.strip() else phrase.label, tuple(children[at:]))]
    return children[0]


class _Decoded(NamedTuple):
    symbol: Nonterminal
    #: Only if it has a gap.
    parts: Parts | None = None


def decoded(grammar: LatentGrammar) -> LCFRS:
    """From a grammar of `encoded` trees."""

    @cache
    def decode(symbol: Symbol) -> _Decoded | None:
        if not (isinstance(symbol, str) and "\t" in symbol):
            return None
        label, is_rest, order = treebank_label(symbol).rsplit("\t", 2)
        name = annotated(label) + f"^^{order}" * bool(order) + "".join(symbol.partition("^")[1:])
        return _Decoded(Helper(f"@{name}") if is_rest else name, parts_named(order) if order else None)

    def production(old: Production) -> Production:
        below = list(map(decode, old.rhs))
        children = tuple(new.symbol if new else child for new, child in zip(below, old.rhs, strict=True))
        lhs, parts = decode(old.lhs) or _Decoded(old.lhs)
        parts = parts or _FILLED.get(sum(bool(new and new.parts) for new in below))
        return (
            Rule(lhs, children, parts).production(old.weight)
            if parts
            else Production(lhs, children, old.weight)
        )

    return LCFRS(grammar.with_productions(map(production, grammar.productions)))
