"""What brute force needs to know of each kind of grammar: how a rule applies, and how its trees look."""

from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, Protocol, cast

from deductive.basics.errors import InputError
from deductive.basics.terms import Helper
from deductive.features.free_variables import apart
from deductive.features.structure import from_graph, graph_of
from deductive.features.workspace import Workspace
from deductive.grammars.feature.grammar import FeatureGrammar
from deductive.grammars.grammar import Grammar
from deductive.grammars.lcfrs.grammar import LCFRS
from deductive.grammars.lexicalized.grammar import HeadWord
from deductive.grammars.lexicalized.pcfg import LexicalizedPCFG
from deductive.grammars.plain import PlainGrammar
from deductive.trees.node import position_of
from deductive.trees.tree import Tree


class Derivation(NamedTuple):
    rule: Any
    children: "tuple[Derivation | str, ...]"


class Kind(Protocol):
    """What differs between the kinds of grammar."""

    rules: Sequence[Any]

    def right_side(self, rule: Any) -> Sequence[Any]:
        """Terminals, and the names of categories. `None` stands for any name."""

    def name(self, category: Any) -> Hashable: ...

    def apply(self, rule: Any, categories: tuple[Any, ...]) -> tuple[Any, Hashable] | None:
        """The category that the rule makes of these, and what tells this local tree from others over them."""

    def root_weight(self, category: Any) -> float | None: ...

    def tree(self, derivation: Derivation) -> Tree: ...


class _Plain:
    def __init__(self, rules: Sequence[Any], roots: dict[Any, float]) -> None:
        self.rules, self._roots = rules, roots

    def right_side(self, rule: Any) -> Sequence[Any]:
        return tuple(rule.rhs)

    def name(self, category: Hashable) -> Hashable:
        return category

    def apply(self, rule: Any, categories: tuple[Any, ...]) -> tuple[Any, Hashable] | None:
        return rule.lhs, id(rule)

    def root_weight(self, category: Any) -> float | None:
        return self._roots.get(category)

    def tree(self, derivation: Derivation) -> Tree:
        children: list[Tree | str] = []
        for child in derivation.children:
            made = child if isinstance(child, str) else self.tree(child)
            children += made.children if isinstance(made, Tree) and type(made.label) is Helper else [made]
        return Tree(derivation.rule.lhs, tuple(children))


class _Gapped(_Plain):
    def __init__(self, grammar: LCFRS) -> None:
        super().__init__(grammar.productions, dict.fromkeys(grammar.starts, 1.0))
        self._grammar = grammar

    def tree(self, derivation: Derivation) -> Tree:
        tree = super().tree(derivation)
        return Tree(self._grammar.shown_label(tree.label), tuple(sorted(tree.children, key=_first_position)))


def _first_position(child: Tree | str) -> int:
    return position_of(child if isinstance(child, str) else child.leaves()[0]) or 0


class _Lexicalized(_Plain):
    def tree(self, derivation: Derivation) -> Tree:
        rule = derivation.rule
        children = tuple(
            child if isinstance(child, str) else self.tree(child) for child in derivation.children
        )
        return Tree(rule.lhs.label, children, HeadWord.of(rule.lhs.word, rule.head))


@lru_cache(maxsize=4096)
def _instance(rule: Any, categories: tuple[Any, ...]) -> tuple[Any, Hashable] | None:
    workspace, taken = Workspace([]), set[str]()
    workspace.load(apart(rule.graph, taken))
    for daughter, category in zip(rule.categories[1:], categories, strict=True):
        if not workspace.unify(daughter, workspace.load(apart(category, taken))):
            return None
    return workspace.freeze(rule.categories[0]), workspace.freeze(0)


@lru_cache(maxsize=4096)
def _spelled(category: Any) -> str:
    return str(from_graph(category))


class _Feature:
    """A category is a frozen graph, with what the words below it have bound."""

    def __init__(self, grammar: FeatureGrammar) -> None:
        self.rules: Sequence[Any] = grammar.rules
        self._starts = grammar.starts

    def right_side(self, rule: Any) -> Sequence[Any]:
        return tuple(rule.right_side(name if isinstance(name, str) else None for name in rule.names[1:]))

    def name(self, category: Any) -> Hashable:
        return from_graph(category).name

    def apply(self, rule: Any, categories: tuple[Any, ...]) -> tuple[Any, Hashable] | None:
        return _instance(rule, categories)

    def root_weight(self, category: Any) -> float | None:
        return 1.0 if any(start.unify(from_graph(category)) for start in self._starts) else None

    def tree(self, derivation: Derivation) -> Tree:
        workspace, taken = Workspace([]), set[str]()

        def join(part: Derivation) -> Tree:
            children = [child if isinstance(child, str) else join(child) for child in part.children]
            offset = workspace.load(apart(part.rule.graph, taken))
            mother, *daughters = (offset + category for category in part.rule.categories)
            for daughter, child in zip(daughters, (c for c in children if isinstance(c, Tree)), strict=True):
                workspace.unify(daughter, child.label)
            if isinstance(first := next(iter(part.children), ""), Derivation) and first.rule.is_helper:
                children[:1] = cast(Tree, children[0]).children
            return Tree(mother, tuple(children))

        def spell(node: Tree) -> Tree:
            children = tuple(child if isinstance(child, str) else spell(child) for child in node.children)
            return Tree(_spelled(workspace.freeze(node.label)), children)

        joined = join(derivation)
        root = from_graph(workspace.freeze(joined.label))
        start = next(start for start in self._starts if start.unify(root))
        workspace.unify(joined.label, workspace.load(graph_of(start)))
        return spell(joined)


def kind_of(grammar: Grammar) -> Kind:
    if isinstance(grammar, PlainGrammar):
        return _Plain(grammar.productions, dict.fromkeys(grammar.starts, 1.0))
    if isinstance(grammar, LCFRS):
        return _Gapped(grammar)
    if isinstance(grammar, LexicalizedPCFG):
        return _Lexicalized(grammar.rules, grammar.roots)
    if isinstance(grammar, FeatureGrammar):
        return _Feature(grammar)
    raise InputError("brute force needs a grammar whose rules are all written out")
