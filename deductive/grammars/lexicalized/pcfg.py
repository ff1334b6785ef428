"""A lexicalized grammar whose rules are all written out."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import count
from typing import Any

from attrs import evolve

from deductive.basics.errors import InputError
from deductive.basics.terms import (
    UNSTATED,
    UNWEIGHTED,
    Fact,
    Helper,
    Term,
    Terminal,
    Unstated,
    Value,
    arcs_along,
)
from deductive.basics.text import normalize
from deductive.grammars import checks, requirements
from deductive.grammars.grammar import Breach, Reading, untagged
from deductive.grammars.lexicalized.grammar import FIRST, LAST, ONLY, SHAPES, LexicalizedGrammar
from deductive.grammars.lexicalized.rule import Constituent, Rule, binarize
from deductive.grammars.notation import write_weight
from deductive.grammars.plain import PlainGrammar
from deductive.grammars.production import Production
from deductive.grammars.proportions import proportions
from deductive.trees.node import fold
from deductive.trees.tree import Tree


class LexicalizedPCFG(LexicalizedGrammar):
    """Rules, and the weight of each root. Treat it as immutable. A rule given twice is kept once."""

    def __init__(
        self, rules: Iterable[Rule], roots: Mapping[Constituent, float], weighted: bool = True
    ) -> None:
        self.rules, self.roots, self._weighted = _distinct(rules), dict(roots), weighted
        if not self.roots:
            raise InputError("a lexicalized grammar needs a root")
        for root, weight in self.roots.items():
            _check_weight(f"%root {root}", weight)
        self._binarized = binarize(self.rules)
        self._anchors: dict[str, list[Fact]] = {}
        self._weights: dict[str, dict[tuple[Value, ...], float]] = {shape: {} for shape in SHAPES}
        self._categories: dict[str, dict[Value, None]] = defaultdict(dict)
        for rule in self._binarized:
            self._index(rule)

    def _index(self, rule: Rule) -> None:
        category, word = rule.lhs.label, rule.lhs.word
        self._categories[word][category] = None
        if labels := [child.label for child in rule.rhs if isinstance(child, Constituent)]:
            shape = ONLY if len(labels) == 1 else (FIRST, LAST)[rule.head]
            dependents = [child.word for index, child in enumerate(rule.rhs) if index != rule.head]
            self._weights[shape][category, *labels, word, *dependents] = rule.weight
        else:
            anchors = self._anchors.setdefault(self._terminal(rule.lhs).word, [])
            anchors.append(((category, Terminal(word)), rule.weight))

    def _terminal(self, lhs: Constituent) -> Terminal:
        """What a sentence must have, for a constituent to stand directly over its word."""
        return Terminal(lhs.word)

    @property
    def start(self) -> Value:
        return next(iter(self.roots)).label

    @property
    def weighted(self) -> bool:
        return self._weighted

    def with_start(self, symbols: Sequence[str] | None) -> "LexicalizedPCFG":
        """A symbol is `NP(dog)`, or `NP` for any head. Roots keep their weights, and others weigh one."""
        named: dict[str, dict[Constituent, float]] = defaultdict(dict)
        rooted = {root.label for root in self.roots}
        for lhs in (rule.lhs for rule in self.rules):
            named[str(lhs)][lhs] = self.roots.get(lhs, UNSTATED)
            if lhs in self.roots or lhs.label not in rooted:
                named[str(lhs.label)][lhs] = self.roots.get(lhs, UNSTATED)
        roots: dict[Constituent, float] = {}
        for symbol in list(named) if symbols is None else map(normalize, symbols):
            checks.require_symbol(symbol, named)
            roots |= named[symbol]
        return LexicalizedPCFG(self.rules, roots, self.weighted)

    def normalized(self) -> "LexicalizedPCFG":
        weights = proportions((rule.lhs, rule.weight) for rule in self.rules)
        rules = (evolve(rule, weight=weight) for rule, weight in zip(self.rules, weights, strict=True))
        of_roots = proportions((None, weight) for weight in self.roots.values())
        return LexicalizedPCFG(rules, dict(zip(self.roots, of_roots, strict=True)))

    def facts(self, relation: str) -> Iterable[Fact] | None:
        if relation not in SHAPES:
            return self._plain.facts(relation)
        width = 2 if relation == ONLY else 3
        return [
            (shape, UNWEIGHTED) for shape in dict.fromkeys(key[:width] for key in self._weights[relation])
        ]

    def anchors(self, terminal: str) -> Iterable[Fact]:
        return self._anchors.get(terminal, ())

    def weigher(self, shape: str) -> Callable[..., float | None]:
        return lambda *columns: self._weights[shape].get(columns)

    def root_weight(self, category: Any, head: Any) -> float | None:
        return self.roots.get(Constituent(category, head))

    def label(self, category: Any) -> str | None:
        return None if isinstance(category, Helper) else str(category)

    def read(self, tokens: Sequence[str], tags: Sequence[str] | None = None) -> Reading:
        if tags is not None:
            raise untagged(self)
        words = [self._word(token) for token in tokens]
        arcs = [arc for arc in arcs_along(words) if arc.word in self._anchors]
        return Reading(arcs, list(dict.fromkeys(word for word in words if word not in self._anchors)))

    def _word(self, token: str) -> str:
        return token if token in self._anchors else normalize(token)

    def sentence_facts(self, tokens: Sequence[str]) -> Mapping[str, Iterable[Fact]]:
        """Nothing is pruned: a category is plausible over any span that has a word to head it."""
        by_token = [self._categories.get(self._word(token), {}) for token in tokens]
        plausible: list[Fact] = []
        for start in range(len(tokens)):
            categories: dict[Value, None] = {}
            for end in range(start + 1, len(tokens) + 1):
                categories |= by_token[end - 1]
                plausible += [((category, start, end), 1.0) for category in categories]
        return {"plausible": plausible}

    def breach(self, requirement: str) -> Breach | None:
        return requirements.breach(requirement, [rule.production() for rule in self.rules])

    @cached_property
    def _spelled_out(self) -> dict[str, tuple[Constituent, bool]]:
        """The plain grammar's nonterminals, each with its constituent and whether that is a head child."""
        constituents = dict.fromkeys(rule.lhs for rule in self._binarized)
        return {_name(c, starred): (c, starred) for c in constituents for starred in (False, True)}

    @cached_property
    def _plain(self) -> PlainGrammar:
        """The same derivations for specs that know nothing of heads. Its nonterminals are `*VP(saw)`."""
        start = Helper("%root")
        productions = [Production(start, (_name(root, False),), p) for root, p in self.roots.items()]
        for rule in self._binarized:
            rhs = tuple(
                self._terminal(rule.lhs)
                if isinstance(child, Terminal)
                else _name(child, len(rule.rhs) > 1 and index == rule.head)
                for index, child in enumerate(rule.rhs)
            )
            productions += [Production(_name(rule.lhs, star), rhs, rule.weight) for star in (False, True)]
        used = {start, *(symbol for production in productions for symbol in production.rhs)}
        kept = [p for p in productions if p.lhs in used or isinstance(p.rhs[0], Terminal)]
        return PlainGrammar(kept, [start], self.weighted)

    def finish(self, tree: Tree, tokens: Sequence[str]) -> Tree:
        if not isinstance(tree.label, Term) and tree.label in self._spelled_out:
            tree = self._with_head_positions(tree)
        return super().finish(tree, tokens)

    def _with_head_positions(self, tree: Tree) -> Tree:
        """From a tree of the plain grammar to the one that a lexicalized spec would have built."""
        positions = count()

        def node(raw: Tree, below: list[tuple[Tree | str, int, bool]]) -> tuple[Tree | str, int, bool]:
            constituent, starred = self._spelled_out[raw.label]
            head = max(below, key=lambda child: child[2])[1]
            label = Term("node", constituent.label, head)
            return Tree(label, tuple(child[0] for child in below), log_weight=raw.log_weight), head, starred

        rebuilt, _, _ = fold(tree, node, lambda word: (word, next(positions), False), share=False)
        assert isinstance(rebuilt, Tree)
        return rebuilt

    def to_text(self) -> str:
        lines = [(f"%root {root}", weight) for root, weight in self.roots.items()]
        lines += [(str(rule), rule.weight) for rule in self.rules]
        return "".join(
            f"{line} {write_weight(weight)}\n"
            if (self.weighted or weight != 1) and not isinstance(weight, Unstated)
            else line + "\n"
            for line, weight in lines
        )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, LexicalizedPCFG):
            return NotImplemented
        mine, theirs = (({r: r.weight for r in g.rules}, g.roots, g.weighted) for g in (self, other))
        return mine == theirs

    def __hash__(self) -> int:
        return hash(len(self.rules))

    def __reduce__(self) -> tuple[Any, ...]:
        return LexicalizedPCFG, (self.rules, self.roots, self.weighted)

    def __repr__(self) -> str:
        return f"<{self.kind} grammar: {len(self.rules)} rules, start {self.start}>"


def _distinct(rules: Iterable[Rule]) -> tuple[Rule, ...]:
    found: dict[Rule, Rule] = {}
    for rule in rules:
        _check_weight(rule, rule.weight)
        if (first := found.setdefault(rule, rule)).weight != rule.weight:
            raise checks.conflict(str(rule), first.weight, first.location, rule.weight, rule.location)
    return tuple(found)


def _check_weight(owner: object, weight: float) -> None:
    if not 0 <= weight < math.inf:
        raise InputError(f"the weight of `{owner}` is {weight}", hint="A weight is finite and not negative.")


def _name(constituent: Constituent, starred: bool) -> str:
    # No label is spelled with a `#` in front, so a helper's name is its own.
    return "*" * starred + "#" * isinstance(constituent.label, Helper) + str(constituent)
