"""The reader of feature grammars."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence, Set
from typing import Any

from deductive.basics.errors import InputError, Location
from deductive.basics.terms import UNSTATED, Terminal
from deductive.features import syntax
from deductive.features.atoms import NAME
from deductive.features.builder import Builder
from deductive.features.logic import uses_drt
from deductive.features.spelling import can_be_name
from deductive.features.structure import FeatureStructure, from_graph
from deductive.features.workspace import Compound, Graph
from deductive.grammars import checks
from deductive.grammars.feature.grammar import FeatureGrammar
from deductive.grammars.feature.rule import CATEGORIES, Rule
from deductive.grammars.formats import bare
from deductive.grammars.formats.categories import CategoryLexer, FeatureLayout, Written, name_of
from deductive.grammars.formats.lexer import Alternative, Lexer, lex
from deductive.grammars.formats.lookalikes import check_words
from deductive.grammars.formats.path_equations import impose
from deductive.grammars.formats.source import Source, within
from deductive.grammars.formats.starts import named_starts
from deductive.grammars.formats.statements import Statements

_COMMENT = re.compile(r"^[^\S\n]*#.*", re.MULTILINE)


def read(sources: Sequence[Source], warn_of_sums: bool = True) -> FeatureGrammar:
    statements = Statements(sources, FeatureLayout(), "A rule is `S -> NP[NUM=?n] VP[NUM=?n]`.")
    names = {name_of(line.name) for line in statements.rules}
    alternatives, lexer = lex(lambda quotes: CategoryLexer(names, quotes), statements.rules)
    alternatives = _interpreted(alternatives, names, lexer)
    statements.check_weights(alternatives)
    reader = _Reader(drt=any(uses_drt(_COMMENT.sub("", source.text)) for source in sources))
    rules = list(map(reader.rule, alternatives))
    starts: list[Any] = []
    for start in named_starts(statements.headings, lexer, "feature"):
        if start.stands_alone:
            start.require(names, name_of(start.symbol))
        if start.weight != 1:
            raise InputError("a start category has no weight", start.location, "Give it to a rule above.")
        starts.append(start.symbol)
    starts = starts or [alternatives[0][0].lhs]
    weighted = any(weight is not None for _, _, weight, _ in alternatives)
    grammar = FeatureGrammar(rules, map(reader.category, starts), weighted)
    for written in starts:
        grammar.require_rule(reader.category(written), written.locate())
    if all(isinstance(name, str) for rule in rules for name in rule.names):
        checks.warn_of_undefined(grammar.backbone.productions)
        checks.warn_of_spaces(grammar.backbone.productions)
    if weighted and warn_of_sums:
        _warn_of_sums(grammar.rules)
    return grammar


def _warn_of_sums(rules: Sequence[Rule]) -> None:
    """Weights may sum to one for each name, or for each left side with its features."""
    totals: dict[str | int, float] = defaultdict(float)
    for rule in rules:
        totals[rule.names[0]] += rule.weight
    doubtful = [rule for rule in rules if not math.isclose(totals[rule.names[0]], 1, abs_tol=1e-6)]
    checks.warn_of_sums((rule.spelled()[0][0], rule.weight, rule.location) for rule in doubtful)


def _interpreted(alternatives: list[Alternative], names: Set[str], lexer: Lexer) -> list[Alternative]:
    """With the bare symbols that have neither features nor a rule as weights, or as words."""
    symbols = bare.symbols_of(alternatives)
    others = {s for s in symbols if name_of(s) not in names and not re.search(r"\[|^\?\w", s)}
    alternatives = bare.with_weights(alternatives, others, lexer.met_quotes)
    if lexer.met_quotes:
        return alternatives
    bare.require_words(alternatives, others, names)
    alternatives = bare.with_words(alternatives, others)
    check_words([(name_of(owner.lhs), rhs, w, at) for owner, rhs, w, at in alternatives], names)
    return alternatives


class _Reader:
    def __init__(self, drt: bool) -> None:
        self._drt = drt
        self._drafts: dict[tuple[str, str], Any] = {}

    def _parse(self, written: Written, start: str) -> Any:
        if (written, start) not in self._drafts:
            self._drafts[written, start] = syntax.parse(str(written), start, written.locate)
        return self._drafts[written, start]

    def _build(self, builder: Builder, written: Written) -> int:
        root = builder.build(self._parse(written, "category"), written.locate)
        if NAME not in builder.workspace.follow(root)[1]:
            hint = "Write the name before the bracket, as in `NP[NUM=sg]`."
            raise InputError("this category has no name", written.locate(), hint)
        return root

    def category(self, written: Written) -> FeatureStructure:
        builder = Builder(self._drt)
        graph = builder.freeze(self._build(builder, written), written.locate())
        _require_name(graph, 0, written.locate())
        return from_graph(graph)

    def rule(self, alternative: Alternative) -> Rule:
        statement, rhs, weight, line = alternative
        builder, location = Builder(self._drt), within(line, 0)
        symbols = [
            None if isinstance(s, Terminal) else self._build(builder, s) for s in (statement.lhs, *rhs)
        ]
        for written in statement.equations:
            for sides in self._parse(written, "equations"):
                impose(builder, symbols, sides, written.locate)
        categories = Compound(CATEGORIES, tuple(symbol for symbol in symbols if symbol is not None))
        words = tuple(symbol if isinstance(symbol, Terminal) else None for symbol in rhs)
        graph = builder.freeze(categories, location)
        rule = Rule(graph, words, UNSTATED if weight is None else weight, location)
        for category in rule.categories:
            _require_name(rule.graph, category, location)
        return rule


def _require_name(graph: Graph, category: int, location: Location) -> None:
    shape, values = graph[category]
    if not can_be_name(graph, values[shape.index(NAME)]):
        raise InputError("a category's name must be a word or a variable", location)
