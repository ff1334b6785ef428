"""An LCFRS, as the context-free grammar of its derivations with an `Order` on each rule that needs one."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self, cast

from deductive.basics.errors import InputError
from deductive.basics.terms import UNWEIGHTED, Fact, Helper, Terminal, Value, Word
from deductive.grammars.grammar import Breach, Grammar, Reading
from deductive.grammars.induced import InducedGrammar
from deductive.grammars.lcfrs.binarize import binarize
from deductive.grammars.lcfrs.order import Order, Parts, Rule, parts_named
from deductive.grammars.lcfrs.parts import PartsGrammar, numbers_of_parts, parts_grammar
from deductive.grammars.lcfrs.writer import write
from deductive.grammars.plain import PlainGrammar
from deductive.grammars.production import Nonterminal, Production
from deductive.trees.tree import Tree, rebuild

#: The relations of the binarized rules. Each name spells the order of the parts of the children B and C.
_NAMES = "b b_b bb bc bcb bcbc b_c bc_c bc_b b_cb b_bc bc_bc bc_cb bcb_c b_cbc"
ORDERS = {name: parts_named(name.translate(str.maketrans("bc_", "01,"))) for name in _NAMES.split()}
_RELATIONS: dict[Parts, str] = {parts: name for name, parts in ORDERS.items()}
#: A written grammar with no more rules for phrases than this is fast enough without pruning.
_FEW_RULES = 100
#: What disco-dop adds to a label: its parents and, if it has a gap, the number of its parts.
_PARENTS, _PART_COUNT = re.compile(r"(?<=.)\^<.*>"), re.compile(r"(?<=.)_2\Z")
#: What an induced model adds: the parent, and the earlier children.
_CONTEXT = re.compile(r"\^[^|]*|(?<=\|<).*")


class LCFRS(Grammar):
    """No rule is empty, and each symbol has one part or two. Treat it as immutable."""

    kind: ClassVar[str] = "discontinuous"
    default_spec: ClassVar[str] = "lcfrs-cky"
    has_gaps: ClassVar[bool] = True
    #: Chosen on a held-out part of a treebank's training trees.
    threshold: ClassVar[float] = 3e-3

    def __init__(self, derivations: PlainGrammar) -> None:
        self.derivations, self.productions, self.starts = (
            derivations,
            derivations.productions,
            derivations.starts,
        )

    @property
    def default_decoder(self) -> str:  # type: ignore[override]
        return self.derivations.default_decoder

    @property
    def start(self) -> Nonterminal:
        return self.derivations.start

    @property
    def weighted(self) -> bool:
        return self.derivations.weighted

    @property
    def words(self) -> frozenset[str]:
        return self.derivations.words

    @cached_property
    def nonterminals(self) -> tuple[Nonterminal, ...]:
        return tuple(symbol for symbol in self.derivations.nonterminals if type(symbol) is not Order)

    @cached_property
    def gapped(self) -> frozenset[Nonterminal]:
        """The symbols that have two parts."""
        return frozenset(
            p.lhs for p in self.productions if type(order := p.rhs[-1]) is Order and order.has_gap()
        )

    @cached_property
    def binarized(self) -> dict[Rule, Production | None]:
        return binarize(self.productions)

    def with_start(self, symbols: Sequence[str] | None) -> Self:
        changed = self.derivations.with_start(symbols)
        if not (starts := [start for start in changed.starts if start not in self.gapped]):
            raise InputError(
                f"`{changed.start}` has a gap, so it is no sentence", hint="Name another start symbol."
            )
        changed.starts = tuple(starts)
        return type(self)(changed)

    def normalized(self) -> Self:
        return type(self)(self.derivations.normalized())

    def with_productions(self, productions: Iterable[Production], weighted: bool | None = None) -> Self:
        return type(self)(self.derivations.with_productions(productions, weighted))

    def facts(self, relation: str) -> Iterable[Fact] | None:
        if relation == "nonterminal":
            return [((symbol,), UNWEIGHTED) for symbol in self.nonterminals]
        return (
            self.derivations.facts(relation)
            if relation in ("start", "terminal")
            else self._facts.get(relation)
        )

    @cached_property
    def _weights(self) -> dict[Rule, float]:
        return {rule: source.weight if source else UNWEIGHTED for rule, source in self.binarized.items()}

    @cached_property
    def _facts(self) -> dict[str, list[Fact]]:
        facts: dict[str, list[Fact]] = {name: [] for name in ("lexical", *ORDERS)}
        for (lhs, children, parts), weight in self._weights.items():
            relation = "lexical" if type(children[0]) is Terminal else _RELATIONS[parts]
            facts[relation].append(((lhs, *children), weight))
        return facts

    def production_of(self, relation: str, columns: Sequence[Any]) -> Production | None:
        """The production whose weight a fact carries, if any does."""
        if relation not in self._facts:
            return None
        children = tuple(Terminal(str(child)) if isinstance(child, Word) else child for child in columns[1:])
        return self.binarized.get(Rule(columns[0], children, ORDERS.get(relation, ORDERS["b"])))

    def read(self, tokens: Sequence[str], tags: Sequence[str] | None = None) -> Reading:
        return self.derivations.read(tokens, tags)

    @cached_property
    def backbone(self) -> PlainGrammar:
        """Which symbols have which children, without their order or any weights."""
        rules = (Production(p.lhs, Rule.of(p).children, location=p.location) for p in self.productions)
        return PlainGrammar(rules, self.starts, weighted=False)

    def breach(self, requirement: str) -> Breach | None:
        return self.backbone.breach(requirement)

    @property
    def coarse(self) -> PlainGrammar | None:
        """The grammar of the phrases' parts, if this one is worth pruning and its weights are probabilities."""
        return self._parts.grammar if self._is_pruned else None

    @cached_property
    def levels(self) -> Sequence[str]:
        """A Markovized model's parts are pruned in their turn by their bare labels, if those are far fewer."""
        if not (type(self.derivations) is InducedGrammar and self._is_pruned):
            return ()
        bare = {_CONTEXT.sub("", str(symbol)) for symbol in self.nonterminals}
        return [_CONTEXT.pattern] if 8 * len(bare) < len(self.nonterminals) else ()

    @cached_property
    def _is_pruned(self) -> bool:
        totals: dict[Nonterminal, float] = defaultdict(float)
        for production in self.productions:
            # The rules that are added for tagged tokens take nothing from the others.
            totals[production.lhs] += 0 if production.weight is UNWEIGHTED else production.weight
        is_large = sum(type(rule.children[0]) is not Terminal for rule in self.binarized) > _FEW_RULES
        is_model = isinstance(self.derivations, InducedGrammar)
        return (is_model or is_large) and self.weighted and max(totals.values(), default=0) < 1 + 1e-4

    @cached_property
    def _parts(self) -> PartsGrammar:
        return parts_grammar(self.derivations, self._weights)

    def plausible(self, nodes: Iterable[tuple[Any, ...]]) -> list[Fact]:
        parts = self._parts.parts
        return [((*parts[label], start, end), 1.0) for label, start, end in nodes if label in parts]

    def sentence_facts(self, tokens: Sequence[str]) -> Mapping[str, Iterable[Fact]]:
        phrases = (rule for rule in self.binarized if type(rule.children[0]) is not Terminal)
        parts = dict.fromkeys(
            (rule.lhs, part) for rule in phrases for part in numbers_of_parts(len(rule.parts))
        )
        spans = [(start, end) for end in range(len(tokens) + 1) for start in range(end)]
        return {"plausible": [((*part, *span), 1.0) for part in parts for span in spans]}

    @cached_property
    def members(self) -> Sequence[Self]:
        return [type(self)(cast(PlainGrammar, member)) for member in self.derivations.members]

    def shown_label(self, built: Value) -> Value | None:
        if isinstance(self.derivations, InducedGrammar) or not isinstance(built, str):
            return self.derivations.shown_label(built)
        return _PARENTS.sub("", _PART_COUNT.sub("", built) if built in self.gapped else built)

    def rule_label(self, built: Value) -> Value | None:
        return self.derivations.rule_label(built) if isinstance(built, Helper) else self.shown_label(built)

    def finish(self, tree: Tree, tokens: Sequence[str]) -> Tree:
        """The tokens are in the order of the tree."""
        finished = self.derivations.finish(tree, tokens)
        if isinstance(self.derivations, InducedGrammar):
            return finished
        (shown,) = rebuild(finished, lambda node, children: [Tree(self.shown_label(node.label), children)])
        assert isinstance(shown, Tree)
        shown.log_weight = tree.log_weight
        return shown

    def to_text(self) -> str:
        return write(self.derivations)

    def __eq__(self, other: object) -> bool:
        return self.derivations == other.derivations if isinstance(other, LCFRS) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.derivations)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.derivations,)

    def __repr__(self) -> str:
        return f"<{self.kind} grammar: {len(self.productions)} productions, start {self.start}>"
