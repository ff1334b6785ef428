"""Grammars whose categories are feature structures."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, ClassVar

from attrs import evolve

from deductive.basics.errors import InputError, LimitError, Location
from deductive.basics.terms import UNWEIGHTED, Fact, Helper, Terminal, Unstated, Value
from deductive.basics.text import clean
from deductive.features.atoms import SLASH
from deductive.features.definitions import NO_DEFINITIONS, Definitions
from deductive.features.spelling import spelled_name
from deductive.features.structure import FeatureStructure, from_graph, graph_of
from deductive.grammars import checks
from deductive.grammars.feature import trees
from deductive.grammars.feature.dotted import Dotted
from deductive.grammars.feature.flags import with_signs
from deductive.grammars.feature.relations import Relations, weight_of
from deductive.grammars.feature.repeats import barred
from deductive.grammars.feature.rule import Rule
from deductive.grammars.grammar import Breach, Grammar, Reading, untagged
from deductive.grammars.notation import HELPERS, write_weight
from deductive.grammars.plain import PlainGrammar
from deductive.grammars.production import Nonterminal, Production
from deductive.grammars.proportions import proportions
from deductive.trees.tree import Tree

_MAX_NAMINGS = 100_000


class FeatureGrammar(Grammar):
    """Rules and start categories. Treat it as immutable. A rule given twice is kept once.

    The rules have their types and templates written out. `definitions` is kept for start categories given later.
    """

    kind: ClassVar[str] = "feature"
    default_spec: ClassVar[str] = "feature-left-corner"

    def __init__(
        self,
        rules: Iterable[Rule],
        starts: Iterable[FeatureStructure],
        weighted: bool,
        definitions: Definitions = NO_DEFINITIONS,
    ) -> None:
        rules, starts = list(rules), list(starts)
        self._definitions = definitions
        self._helpers = dict.fromkeys(str(rule.names[0]) for rule in rules if rule.is_helper)
        if helpers := self._helpers.keys():
            rules = [evolve(rule, graph=barred(rule.graph, rule.categories, helpers)) for rule in rules]
            starts = [from_graph(barred(graph_of(start), [0], helpers)) for start in starts]
        graphs = [*(rule.graph for rule in rules), *map(graph_of, starts)]
        if (signed := with_signs(graphs)) is not graphs:
            starts = list(map(from_graph, signed[len(rules) :]))
            rules = [evolve(rule, graph=graph) for rule, graph in zip(rules, signed, strict=False)]
        distinct: dict[Rule, Rule] = {}
        for rule in rules:
            if (first := distinct.setdefault(rule, rule)).weight != rule.weight:
                raise checks.conflict(str(rule), first.weight, first.location, rule.weight, rule.location)
        self.rules = tuple(distinct)
        self.starts = tuple(dict.fromkeys(starts))
        self._weighted = weighted
        if not self.starts:
            raise InputError("a grammar needs a start symbol")

    @property
    def start(self) -> FeatureStructure:
        return self.starts[0]

    @property
    def weighted(self) -> bool:
        return self._weighted

    def with_start(self, symbols: Sequence[str] | None) -> "FeatureGrammar":
        """A symbol may have features: `NP[NUM=pl]`."""
        # The reader loads lark, which a grammar that was made in another way can do without.
        from deductive.features.builder import read_graph

        if symbols is None:
            symbols = ["?name", f"?name[{SLASH}=?gap]"]
        starts = [
            from_graph(read_graph(clean(symbol), self._definitions))
            if isinstance(symbol, str)
            else FeatureStructure(symbol)
            for symbol in ([symbols] if isinstance(symbols, str) else symbols)
        ]
        for start in starts:
            self.require_rule(start)
        return FeatureGrammar(self.rules, starts, self.weighted, self._definitions)

    def normalized(self) -> "FeatureGrammar":
        """A left side is a category with its features."""
        weights = proportions((rule.spelled()[0][0], rule.weight) for rule in self.rules)
        return self.with_rules(
            evolve(rule, weight=weight) for rule, weight in zip(self.rules, weights, strict=True)
        )

    def with_rules(self, rules: Iterable[Rule]) -> "FeatureGrammar":
        """A weighted grammar with other rules, and all else the same."""
        return FeatureGrammar(rules, self.starts, True, self._definitions)

    def require_rule(self, start: FeatureStructure, location: Location | None = None) -> None:
        """Refuse a start category whose name no rule has."""
        if start.name is not None and not any(isinstance(rule.names[0], int) for rule in self.rules):
            checks.require_symbol(start.name, self._names, location)

    @cached_property
    def _names(self) -> dict[str, None]:
        names = (name for rule in self.rules if isinstance(name := rule.names[0], str) and not rule.is_helper)
        sets = (rule.graph[name][0] for rule in self.rules if isinstance(name := rule.names[0], int))
        listed = (member for atoms in sets if atoms and not atoms.negated for member in sorted(atoms.listed))
        return dict.fromkeys([*names, *filter(None, map(spelled_name, listed))])

    def symbol_of(self, name: str) -> Nonterminal:
        """What the backbone has for a category's name."""
        return Helper(name) if name in self._helpers else name

    @cached_property
    def _outlines(self) -> dict[Production, list[Rule]]:
        """Each production of the backbone, and the rules behind it."""
        outlines: dict[Production, list[Rule]] = {}
        for rule in self.rules:
            for production in self._namings(rule):
                outlines.setdefault(production, []).append(rule)
        return outlines

    def _namings(self, rule: Rule) -> Iterator[Production]:
        variables = list(dict.fromkeys(name for name in rule.names if isinstance(name, int)))
        choices = [[name for name in self._names if rule.may_be_called(at, name)] for at in variables]
        if math.prod(map(len, choices)) > _MAX_NAMINGS:
            message = (
                f"the variable names in this rule stand for more than the limit of {_MAX_NAMINGS:,} rules"
            )
            raise LimitError(message, rule.location)
        for names in itertools.product(*choices):
            chosen = dict(zip(variables, names, strict=True))
            mother, *daughters = (
                chosen[name] if isinstance(name, int) else self.symbol_of(name) for name in rule.names
            )
            yield Production(mother, rule.right_side(daughters), location=rule.location)

    @cached_property
    def backbone(self) -> PlainGrammar:
        """The grammar without its features and weights, which has every parse of this one and more."""
        starts = [name for start in self.starts for name in ([start.name] if start.name else self._names)]
        return PlainGrammar(self._outlines, starts, weighted=False)

    def clash(self, tree: Tree) -> trees.RuleClash | None:
        """Why the features reject a parse under the backbone, if they do."""
        return trees.clash(tree, self._outlines, self.starts)

    @cached_property
    def _relations(self) -> Relations:
        return Relations(self.rules, self.starts, self.weighted)

    def shares(self, finished: Dotted) -> list[tuple[Rule, float]]:
        """The rules whose weights a fact of `mother` carries, each with its share of the fact's uses.

        A local tree that is made in several ways has the sum of their weights.
        """
        ways = self._relations.ways(finished)
        total = sum(map(weight_of, ways))
        return [(rule, weight_of(way) / total) for way in ways for rule in way]

    def facts(self, relation: str) -> Iterable[Fact] | None:
        if relation == "start":
            return [((start,), UNWEIGHTED) for start in self.starts]
        if relation == "terminal":
            return self._lexicon.facts(relation)
        return self._relations.phrase() if relation == "phrase" else None

    def function(self, relation: str) -> Callable[..., Iterable[Fact]] | None:
        return getattr(self._relations, relation) if relation in ("entry", "fits", "mother") else None

    @cached_property
    def _lexicon(self) -> PlainGrammar:
        words: Iterable[Terminal] = dict.fromkeys(word for rule in self.rules for word in rule.words if word)
        return PlainGrammar([Production("word", (word,)) for word in words], ["word"], weighted=False)

    def read(self, tokens: Sequence[str], tags: Sequence[str] | None = None) -> Reading:
        if tags is not None:
            raise untagged(self)
        return self._lexicon.read(tokens)

    def breach(self, requirement: str) -> Breach | None:
        return self.backbone.breach(requirement)

    def shown_label(self, built: Value) -> Value | None:
        """A node's category as the chart knows it, from below."""
        return None if isinstance(built, Dotted) and built.rule.is_helper else str(built)

    def rule_label(self, built: Value) -> Value:
        """A helper is a node to a decoder, since `finish` needs its rule to unify the tree."""
        return str(built)

    def may_show(self, built: Value, node: Tree, tokens: Sequence[str]) -> bool:
        """The node may have more bindings, from above. One that was read from text has only its label."""
        if not isinstance(built, Dotted):
            return False
        mother = built.mother()
        if node.features is None:
            return bool(node.label.startswith(mother.name or ""))
        return mother.unify(node.features) is not None

    def finish(self, tree: Tree, tokens: Sequence[str]) -> Tree:
        return trees.with_final_bindings(tree, self.starts)

    def to_text(self) -> str:
        lines = [f"%start {' '.join(map(str, self.starts))}"]
        lines += [HELPERS + " ".join(self._helpers)] * bool(self._helpers)
        for rule in self.rules:
            lines.append(
                "\n    ".join(
                    rule.lines(
                        write_weight(rule.weight)
                        if self.weighted and not isinstance(rule.weight, Unstated)
                        else ""
                    )
                )
            )
        return "\n".join(lines) + "\n"

    def to_nltk(self) -> Any:
        from deductive.grammars.feature.nltk_grammars import to_nltk

        return to_nltk(self.rules, self.starts, self.weighted)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, FeatureGrammar):
            return NotImplemented
        mine, theirs = ({rule: rule.weight for rule in grammar.rules} for grammar in (self, other))
        return (mine, self.starts, self.weighted) == (theirs, other.starts, other.weighted)

    def __hash__(self) -> int:
        return hash((len(self.rules), self.starts))

    def __reduce__(self) -> tuple[Any, ...]:
        return FeatureGrammar, (self.rules, self.starts, self.weighted, self._definitions)

    def __repr__(self) -> str:
        return f"<{self.kind} grammar: {len(self.rules)} productions, start {self.start}>"
