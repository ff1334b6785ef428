"""Each kind of grammar as rewrites, and the way back from a derivation to the grammar's own tree."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, Generic, TypeVar

from deductive.basics.errors import InputError, LimitError
from deductive.basics.terms import Helper, Terminal
from deductive.features.structure import from_graph
from deductive.grammars.equations import REALS
from deductive.grammars.feature.grammar import FeatureGrammar
from deductive.grammars.feature.rule import Rule
from deductive.grammars.grammar import Grammar
from deductive.grammars.lcfrs.grammar import LCFRS
from deductive.grammars.lcfrs.order import Rule as GappedRule
from deductive.grammars.lexicalized.grammar import HeadWord
from deductive.grammars.lexicalized.model import HeadDrivenModel
from deductive.grammars.lexicalized.pcfg import LexicalizedPCFG
from deductive.grammars.plain import PlainGrammar
from deductive.grammars.production import Production
from deductive.semirings.standard import log_of_score, score
from deductive.trees.gaps import in_order, with_positions
from deductive.trees.tree import Tree, rebuild
from deductive.workbench.grammar_tools.enumeration import sentences
from deductive.workbench.grammar_tools.gapped import Step, gapped_sentences, positions_of
from deductive.workbench.grammar_tools.grounding import ground
from deductive.workbench.grammar_tools.rewrites import TOP, Rewrite, Symbol
from deductive.workbench.grammar_tools.unification import is_start, local_weight

Kind = TypeVar("Kind", bound=Grammar)
Children = tuple[Tree | str, ...]


class ContextFree(Generic[Kind]):
    """`backbone` has the rules over the symbols as written. `rewrites` differs from it only by knowing features."""

    #: Whether `rewrites` has had to leave all features out.
    ignores_features = False

    def __init__(self, grammar: Kind, rules: Sequence[Any], roots: dict[Any, float]) -> None:
        self.grammar = grammar
        self.backbone = [Rewrite(TOP, (root,), REALS.weight(weight)) for root, weight in roots.items()]
        self.backbone += [Rewrite(rule.lhs, rule.rhs, REALS.weight(rule.weight), rule) for rule in rules]
        self.rules, self.rewrites = rules, self.backbone

    @cached_property
    def spoken(self) -> list[Rewrite]:
        """The rewrites whose words can be tokens. A model's classes of unknown words have spaces, and cannot."""
        return [rewrite for rewrite in self.rewrites if all(map(_can_be_typed, rewrite.rhs))]

    def sentences(self, rewrites: Sequence[Rewrite], max_length: float) -> Iterator[tuple[str, ...]]:
        """Those of some of its rewrites, which are `useful`, shortest first."""
        return sentences(rewrites, max_length)

    def name(self, rule: Any) -> str:
        """Its left side, without features."""
        return str(rule.lhs)

    def tree(self, rules: Sequence[Any]) -> Tree | None:
        """From the rules of a leftmost derivation. `None` if their features clash."""
        built: list[Tree] = []
        log_weight = 0.0
        for rule in reversed(rules):
            children = tuple(s.word if type(s) is Terminal else built.pop() for s in self._right_side(rule))
            if (made := self._node(rule, children)) is None:
                return None
            built.append(made[0])
            log_weight += score(made[1])
        if (tree := self._finished(built[0])) is not None:
            tree.log_weight = log_of_score(log_weight + score(self._root_weight(rules[0])))
        return tree

    def _right_side(self, rule: Any) -> Sequence[Symbol]:
        return tuple(rule.rhs)

    def _node(self, rule: Any, children: Children) -> tuple[Tree, float] | None:
        return Tree(rule.lhs, children), rule.weight

    def _root_weight(self, rule: Any) -> float:
        return 1.0

    def _finished(self, tree: Tree) -> Tree | None:
        def shown(node: Tree, children: Children) -> list[Tree | str]:
            return [*children] if type(node.label) is Helper else [Tree(node.label, children)]

        tops = rebuild(tree, shown)
        root = tops[0] if len(tops) == 1 and isinstance(tops[0], Tree) else Tree("", tuple(tops))
        return self.grammar.finish(root, root.leaves())


class _Lexicalized(ContextFree[LexicalizedPCFG]):
    def _node(self, rule: Any, children: Children) -> tuple[Tree, float] | None:
        return Tree(rule.lhs.label, children, HeadWord.of(rule.lhs.word, rule.head)), rule.weight

    def _root_weight(self, rule: Any) -> float:
        return self.grammar.roots[rule.lhs]

    def _finished(self, tree: Tree) -> Tree | None:
        return tree


class _Gapped(ContextFree[LCFRS]):
    def __init__(self, grammar: LCFRS) -> None:
        steps = [Step(*GappedRule.of(rule), rule.weight, rule.location) for rule in grammar.productions]
        super().__init__(grammar, steps, dict.fromkeys(grammar.starts, 1.0))

    def sentences(self, rewrites: Sequence[Rewrite], max_length: float) -> Iterator[tuple[str, ...]]:
        return gapped_sentences(rewrites, max_length)

    def _node(self, rule: Step, children: Children) -> tuple[Tree, float] | None:
        return Tree(rule.lhs, children, features=rule.parts), rule.weight

    def _finished(self, tree: Tree) -> Tree | None:
        finished = super()._finished(tree)
        return finished and in_order(with_positions(finished, positions_of(tree)))


class _Feature(ContextFree[FeatureGrammar]):
    def __init__(self, grammar: FeatureGrammar) -> None:
        super().__init__(grammar, grammar.backbone.productions, dict.fromkeys(grammar.backbone.starts, 1.0))
        self.rules = grammar.rules
        try:
            self.rewrites = ground(grammar)
        except LimitError:
            self.rewrites, self.ignores_features = ground(grammar, names_only=True), True

    def name(self, rule: Rule) -> str:
        return name if isinstance(name := rule.names[0], str) else "?"

    def _right_side(self, rule: Rule) -> Sequence[Symbol]:
        return rule.words

    def _node(self, rule: Rule, children: Children) -> tuple[Tree, float] | None:
        made = local_weight(self.grammar, rule, [c.label.bindings for c in children if isinstance(c, Tree)])
        return made and (Tree(made[0], children), made[1])

    def _finished(self, tree: Tree) -> Tree | None:
        fits = is_start(from_graph(tree.label.bindings), self.grammar.starts)
        return self.grammar.finish(tree, tree.leaves()) if fits else None


def context_free(grammar: Grammar) -> ContextFree[Any]:
    if isinstance(grammar, PlainGrammar):
        return ContextFree(grammar, grammar.productions, dict.fromkeys(grammar.starts, 1.0))
    if isinstance(grammar, LCFRS):
        return _Gapped(grammar)
    if isinstance(grammar, LexicalizedPCFG):
        return _Lexicalized(grammar, grammar.rules, grammar.roots)
    if isinstance(grammar, FeatureGrammar):
        return _Feature(grammar)
    if isinstance(grammar, HeadDrivenModel):
        return ContextFree(grammar, _skeleton(grammar), dict.fromkeys(grammar.coarse.starts, 1.0))
    raise not_a_grammar(grammar)


def _skeleton(model: HeadDrivenModel) -> list[Production]:
    """The model's sentences, without their weights."""
    rules = [rule for rule in model.coarse.productions if type(rule.rhs[0]) is not Terminal]
    for entry in model.lexicon.entries:
        rules += [Production(str(tag), (Terminal(entry),)) for (tag, _), _ in model.anchors(entry)]
    return rules


def not_a_grammar(thing: object) -> InputError:
    if isinstance(thing, Grammar):
        hint = "`parse`, `explain`, `compare` and `test` take it."
        return InputError(f"this needs productions, and a {thing.kind} grammar has none", hint=hint)
    return InputError(f"this takes a Grammar, not a {type(thing).__name__}", hint="Use `Grammar.load`.")


def _can_be_typed(symbol: Symbol) -> bool:
    return type(symbol) is not Terminal or symbol.word.split() == [symbol.word]
