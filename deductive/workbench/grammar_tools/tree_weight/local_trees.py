"""How a rule of each kind of grammar makes one node of a given tree."""

from collections.abc import Hashable, Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple

from deductive.basics.terms import Helper, Terminal
from deductive.features.clashes import Clash
from deductive.features.free_variables import anonymous
from deductive.features.structure import FeatureStructure, from_graph, graph_of
from deductive.grammars.feature.dotted import Dotted
from deductive.grammars.feature.grammar import FeatureGrammar
from deductive.grammars.feature.rule import Rule
from deductive.grammars.grammar import Grammar
from deductive.grammars.lexicalized.grammar import LAST, SHAPES, LexicalizedGrammar
from deductive.grammars.lexicalized.pcfg import LexicalizedPCFG
from deductive.grammars.plain import PlainGrammar
from deductive.trees.tree import Tree
from deductive.workbench.grammar_tools.context_free import not_a_grammar
from deductive.workbench.grammar_tools.rewrites import Rewrite, Symbol
from deductive.workbench.grammar_tools.tree_weight.product import Factor
from deductive.workbench.grammar_tools.unification import as_daughter, is_start, local_weight


class Made(NamedTuple):
    """`state` is what the rules above need to know beside the symbol: a head, or features."""

    state: Hashable
    factor: Factor


class Refusal(NamedTuple):
    """A rule has the node's shape, but its features clash. A longer `path` is a nearer miss."""

    reason: str
    path: int


class LocalTrees:
    """For a plain grammar. The others refine it."""

    def __init__(self, grammar: Any, rewrites: Iterable[Rewrite]) -> None:
        self.grammar, self.rewrites = grammar, list(rewrites)

    def label(self, symbol: Symbol) -> str | None:
        """What a tree calls the symbol, or `None` if its children stand in its place."""
        if type(symbol) is Helper:
            return None
        return str(self.grammar.shown_label(symbol))

    def node_label(self, node: Tree) -> str:
        return str(node.label)

    def apply(self, rewrite: Rewrite, states: Sequence[Any], node: Tree) -> Made | Refusal | None:
        return Made(None, Factor(str(rewrite.rule), rewrite.rule.weight, rewrite.rule.location))

    def root(self, symbol: Symbol, state: Any) -> tuple[Factor, ...] | None:
        """What it costs to be the root, if it may be. A hidden start symbol may choose the root by a rule."""
        if symbol in self.grammar.starts:
            return ()
        hidden = [start for start in self.grammar.starts if type(start) is Helper]
        rules = (each.rule for each in self.rewrites if each.lhs in hidden and each.rhs == (symbol,))
        return next(((Factor(str(rule), rule.weight, rule.location),) for rule in rules), None)

    def spelled(self, node: Tree, symbols: Sequence[Symbol]) -> str:
        """A node as the grammar would write it in a rule, given the symbols that it can be."""
        return str(node.label)


class _Lexicalized(LocalTrees):
    def label(self, symbol: Any) -> str | None:
        return str(symbol.label)

    def apply(self, rewrite: Rewrite, states: Sequence[Any], node: Tree) -> Made | Refusal | None:
        rule = rewrite.rule
        fits = node.head in (None, rule.lhs.word) and getattr(node.head, "child", rule.head) == rule.head
        return super().apply(rewrite, states, node) if fits else None

    def root(self, symbol: Symbol, state: Any) -> tuple[Factor, ...] | None:
        weight = self.grammar.roots.get(symbol)
        return None if weight is None else (Factor(f"%root {symbol}", weight),)

    def spelled(self, node: Tree, symbols: Sequence[Symbol]) -> str:
        if len(symbols) == 1:
            return str(symbols[0])
        return f"{node.label}({node.head})" if node.head else str(node.label)


class _Model(LocalTrees):
    """A lexicalized grammar that computes its weights. A state is a head."""

    def __init__(self, grammar: LexicalizedGrammar, terminals: Iterable[str]) -> None:
        rewrites = [
            Rewrite(columns[0], columns[1:], rule=shape)
            for shape in SHAPES
            for columns, _ in grammar.facts(shape) or ()
        ]
        for terminal in dict.fromkeys(terminals):
            for (category, head), weight in grammar.anchors(terminal):
                made = Made(head, Factor(f"{category}({head}) -> {Terminal(terminal)}", weight))
                rewrites.append(Rewrite(category, (Terminal(terminal),), rule=made))
        super().__init__(grammar, rewrites)

    def label(self, symbol: Symbol) -> str | None:
        label: str | None = self.grammar.label(symbol)
        return label

    def apply(self, rewrite: Rewrite, states: Sequence[Any], node: Tree) -> Made | Refusal | None:
        if isinstance(rewrite.rule, Made):
            return rewrite.rule
        heads = states[::-1] if rewrite.rule == LAST else states
        weight = self.grammar.weigher(rewrite.rule)(rewrite.lhs, *rewrite.rhs, *heads)
        children = " ".join(f"{symbol}({head})" for symbol, head in zip(rewrite.rhs, states, strict=True))
        return Made(heads[0], Factor(f"{rewrite.lhs}({heads[0]}) -> {children}", weight))

    def root(self, symbol: Symbol, state: Any) -> tuple[Factor, ...] | None:
        weight = self.grammar.root_weight(symbol, state)
        return None if weight is None else (Factor(f"%root {symbol}({state})", weight),)


class _Categories(NamedTuple):
    """A node's features from the words alone, which decide its weight, and with what the tree's labels add."""

    from_words: FeatureStructure
    labelled: FeatureStructure


class _Feature(LocalTrees):
    """All categories but helpers are the one symbol "", and unification tells them apart."""

    def __init__(self, grammar: FeatureGrammar) -> None:
        def rewrite(rule: Rule) -> Rewrite:
            symbols = (grammar.symbol_of(str(name)) for name in rule.names)
            mother, *daughters = (symbol if type(symbol) is Helper else "" for symbol in symbols)
            return Rewrite(mother, rule.right_side(daughters), rule=rule)

        super().__init__(grammar, map(rewrite, grammar.rules))
        # What a tree calls a free variable depends on the rest of the tree, so labels are matched without the names.
        self._read = cache(lambda label: from_graph(anonymous(graph_of(FeatureStructure(label)))))

    def node_label(self, node: Tree) -> str:
        return ""

    def apply(self, rewrite: Rewrite, states: Sequence[_Categories], node: Tree) -> Made | Refusal | None:
        rule: Rule = rewrite.rule
        label = self._read(str(rule.names[0] if rule.is_helper else node.label))
        names = label.name, *(state.labelled.name for state in states)
        if any(
            isinstance(own, str) and name not in (own, None)
            for own, name in zip(rule.names, names, strict=True)
        ):
            return None
        dotted = Dotted.begin(Rule(anonymous(rule.graph), rule.words) if rule.free_variables else rule)
        for state in states:
            daughter = as_daughter(graph_of(state.labelled))
            if (moved := dotted.unify(daughter)) is None:
                return _refusal(rule, state.labelled.name, dotted.clash(daughter))
            dotted = moved
        mother = from_graph(dotted.bindings)
        # A bare name stands for a category with a slash too.
        labelled = mother if str(label) == mother.name else mother.unify(label)
        if labelled is None:
            return _refusal(rule, label.name, mother.clash(label))
        if (
            made := local_weight(self.grammar, rule, [graph_of(state.from_words) for state in states])
        ) is None:
            return None
        return Made(
            _Categories(from_graph(made[0].bindings), labelled), Factor(str(rule), made[1], rule.location)
        )

    def root(self, symbol: Symbol, state: _Categories) -> tuple[Factor, ...] | None:
        return () if is_start(state.labelled, self.grammar.starts) else None

    def spelled(self, node: Tree, symbols: Sequence[Symbol]) -> str:
        return self._read(str(node.label)).name or str(node.label)


def _refusal(rule: Rule, name: str | None, clash: Clash | None) -> Refusal | None:
    if clash is None:
        return None
    path = " ".join([name or "?", *clash.path])
    return Refusal(f"`{rule}` wants <{path}> = {clash.first}, but it is {clash.second}", len(clash.path))


def local_trees(grammar: Grammar, terminals: Iterable[str]) -> LocalTrees:
    if isinstance(grammar, PlainGrammar):
        return LocalTrees(grammar, (Rewrite(p.lhs, p.rhs, rule=p) for p in grammar.productions))
    if isinstance(grammar, LexicalizedPCFG):
        return _Lexicalized(grammar, (Rewrite(r.lhs, r.rhs, rule=r) for r in grammar.rules))
    if isinstance(grammar, LexicalizedGrammar):
        return _Model(grammar, terminals)
    if isinstance(grammar, FeatureGrammar):
        return _Feature(grammar)
    raise not_a_grammar(grammar)
