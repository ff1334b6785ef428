"""The heaviest derivation of a given tree, found node by node from the words up.

A tree hides a grammar's helper symbols, so the children of each node are parsed, as CKY parses words: with the
helpers' rules over every stretch of them, and then with the node's own rules over them all.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from deductive.basics.terms import Terminal
from deductive.basics.text import normalize
from deductive.grammars.grammar import Grammar
from deductive.semirings.standard import score
from deductive.trees.node import fold
from deductive.trees.tree import Tree
from deductive.workbench.grammar_tools.rewrites import Rewrite, Symbol
from deductive.workbench.grammar_tools.tree_weight.local_trees import LocalTrees, Made, Refusal, local_trees
from deductive.workbench.grammar_tools.tree_weight.product import Factor, Product

#: A cycle of helpers that gains weight would improve for ever.
_MOST_ROUNDS = 100


class _Analysis(NamedTuple):
    """The best derivation of a symbol in some state, and whether there are others."""

    symbol: Symbol
    state: Hashable = None
    factors: tuple[Factor, ...] = ()
    score: float = 0.0
    has_others: bool = False


#: The analyses of one stretch, by symbol and state.
_Cell = dict[Symbol, dict[Hashable, _Analysis]]


class _NoMatch(Exception):
    """Its arguments are a `Product`'s reason and missing rule."""


def match(grammar: Grammar, tree: Tree) -> Product:
    terminals = list(map(normalize, tree.leaves()))
    for arc in grammar.read(tree.leaves()).arcs:
        terminals[arc.start] = arc.word
    kind = local_trees(grammar, terminals)
    words = ({Terminal(word): {None: _Analysis(Terminal(word))}} for word in terminals)
    try:
        top: _Cell = fold(tree, _Matcher(kind).node, lambda _: next(words), share=False)  # type: ignore[arg-type]
    except _NoMatch as failure:
        return Product(tree, reason=failure.args[0], missing=failure.args[1])
    rooted: _Cell = {}
    for analysis in (analysis for states in top.values() for analysis in states.values()):
        if (factors := kind.root(analysis.symbol, analysis.state)) is not None:
            _offer(rooted, _joined(None, None, factors, [analysis]))
    if not rooted:
        return Product(
            tree, reason=f"the grammar starts at `{grammar.start}`, not at `{kind.spelled(tree, [*top])}`"
        )
    return Product(tree, rooted[None][None].factors, rooted[None][None].has_others)


class _Matcher:
    def __init__(self, kind: LocalTrees) -> None:
        self._kind = kind
        #: By the label of the left side, which is `None` for a helper, and by the first symbol, if there is one.
        self._rewrites: dict[tuple[str | None, Symbol], list[Rewrite]] = defaultdict(list)
        for rewrite in kind.rewrites:
            self._rewrites[kind.label(rewrite.lhs), next(iter(rewrite.rhs), None)].append(rewrite)

    def node(self, node: Tree, children: list[_Cell]) -> _Cell:
        chart: dict[int, dict[int, _Cell]] = defaultdict(dict)
        for start, cell in enumerate(children):
            chart[start][start + 1] = dict(cell)
        refusals: list[Refusal] = []

        def fill(cell: _Cell, label: str | None, start: int, end: int) -> bool:
            firsts = dict.fromkeys([None, *(symbol for found in chart[start].values() for symbol in found)])
            changed = False
            for rewrite in (r for first in firsts for r in self._rewrites.get((label, first), ())):
                for parts in list(_splits(chart, rewrite.rhs, start, end)):
                    states = [part.state for part in parts if type(part.symbol) is not Terminal]
                    made = self._kind.apply(rewrite, states, node)
                    if isinstance(made, Made):
                        changed |= _offer(cell, _joined(rewrite.lhs, made.state, (made.factor,), parts))
                    elif made:
                        refusals.append(made)
            return changed

        for width in range(len(children) + 1):
            for start in range(len(children) + 1 - width):
                helpers: _Cell = {}
                for _ in range(_MOST_ROUNDS):
                    if not fill(helpers, None, start, start + width):
                        break
                    chart[start].setdefault(start + width, {}).update(helpers)
        whole: _Cell = {}
        if not fill(whole, self._kind.node_label(node), 0, len(children)):
            raise self._failure(node, children, refusals)
        return whole

    def _failure(self, node: Tree, children: list[_Cell], refusals: list[Refusal]) -> _NoMatch:
        if refusals:
            nearest = max(refusals, key=lambda refusal: refusal.path)
            return _NoMatch(f"features clash in `{' '.join(node.leaves())}`: {nearest.reason}", None)
        names = [
            self._kind.spelled(child, [*cell]) if isinstance(child, Tree) else str(Terminal(child))
            for child, cell in zip(node.children, children, strict=True)
        ]
        missing = f"{self._kind.spelled(node, [])} -> {' '.join(names) or 'ε'}"
        return _NoMatch(f"the grammar has no rule `{missing}`", missing)


def _splits(
    chart: dict[int, dict[int, _Cell]], symbols: Sequence[Symbol], start: int, end: int
) -> Iterator[tuple[_Analysis, ...]]:
    partial: list[tuple[int, tuple[_Analysis, ...]]] = [(start, ())]
    for symbol in symbols:
        partial = [
            (reached, (*before, analysis))
            for at, before in partial
            for reached, cell in chart[at].items()
            if reached <= end and symbol in cell
            for analysis in cell[symbol].values()
        ]
    return (parts for at, parts in partial if at == end)


def _joined(
    symbol: Symbol, state: Hashable, own: tuple[Factor, ...], parts: Sequence[_Analysis]
) -> _Analysis:
    factors = (*own, *(factor for part in parts for factor in part.factors))
    total = sum(score(factor.weight) for factor in own) + sum(part.score for part in parts)
    return _Analysis(symbol, state, factors, total, any(part.has_others for part in parts))


def _offer(cell: _Cell, offered: _Analysis) -> bool:
    """Keep the heavier, and say whether the cell has changed."""
    states = cell.setdefault(offered.symbol, {})
    known = states.get(offered.state)
    if known is not None:
        has_others = known.has_others or offered.has_others or known.factors != offered.factors
        offered = (offered if offered.score > known.score else known)._replace(has_others=has_others)
    states[offered.state] = offered
    return offered != known
