"""The reader of feature grammars."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence, Set
from contextlib import suppress
from functools import partial
from typing import Any

from attrs import evolve

from deductive.basics.errors import InputError, Location, warn
from deductive.basics.terms import UNSTATED, Terminal
from deductive.features import syntax
from deductive.features.atoms import NAME
from deductive.features.builder import Builder
from deductive.features.definitions import Definitions
from deductive.features.logic import uses_drt
from deductive.features.spelling import can_be_name
from deductive.features.structure import FeatureStructure, from_graph
from deductive.features.workspace import Compound, Graph
from deductive.grammars import checks
from deductive.grammars.feature.grammar import FeatureGrammar
from deductive.grammars.feature.repeats import Expander
from deductive.grammars.feature.rule import CATEGORIES, Rule
from deductive.grammars.formats import bare
from deductive.grammars.formats.categories import (
    CategoryLexer,
    FeatureLayout,
    OperatorLexer,
    Written,
    name_of,
)
from deductive.grammars.formats.definitions import DIRECTIVES, DefinitionLines
from deductive.grammars.formats.expressions import expression_of, have_options
from deductive.grammars.formats.lexer import Alternative, Lexer, Operator, Token, lex
from deductive.grammars.formats.lines import Line
from deductive.grammars.formats.lookalikes import check_words
from deductive.grammars.formats.path_equations import impose
from deductive.grammars.formats.source import Source, within
from deductive.grammars.formats.starts import named_starts
from deductive.grammars.formats.statements import Statements
from deductive.grammars.notation import HELPERS
from deductive.grammars.production import Symbol
from deductive.grammars.regular import Expression

_COMMENT = re.compile(r"^[^\S\n]*#.*", re.MULTILINE)
_HELPERS = re.compile(rf"^{HELPERS}(.*)", re.MULTILINE)
_QUOTE_THE_WORDS = "For an option or a repeat, quote all the words."


def read(sources: Sequence[Source], warn_of_sums: bool = True) -> FeatureGrammar:
    statements = Statements(sources, FeatureLayout(), "A rule is `S -> NP[NUM=?n] VP[NUM=?n]`.")
    names = {name_of(line.name) for line in statements.rules}
    alternatives, lexer = _lexed(statements.rules, names)
    alternatives = _interpreted(alternatives, names, lexer)
    statements.check_weights(alternatives)
    drt = any(uses_drt(_COMMENT.sub("", source.text)) for source in sources)
    defining = DefinitionLines(line for line in statements.headings if line.name.lower() in DIRECTIVES)
    reader = _Reader(drt, definitions := defining.resolved(drt))
    rules, expanded = reader.rules(alternatives)
    rules = _with_helpers(rules, sources)
    starts: list[Any] = []
    headings = [line for line in statements.headings if line.name.lower() not in DIRECTIVES]
    for start in named_starts(headings, lexer, "feature"):
        if start.stands_alone:
            start.require(names, name_of(start.symbol))
        if start.weight != 1:
            raise InputError("a start category has no weight", start.location, "Give it to a rule above.")
        starts.append(start.symbol)
    starts = starts or [alternatives[0][0].lhs]
    weighted = any(weight is not None for _, _, weight, _ in alternatives)
    grammar = FeatureGrammar(rules, map(reader.category, starts), weighted, definitions)
    defining.warn_of_slips(reader.drafts())
    for written in starts:
        grammar.require_rule(reader.category(written), written.locate())
    if all(isinstance(name, str) for rule in rules for name in rule.names):
        checks.warn_of_undefined(grammar.backbone.productions)
        checks.warn_of_spaces(grammar.backbone.productions)
    if weighted and warn_of_sums:
        expanded |= {rule.names[0] for rule in rules if rule.is_helper}
        _warn_of_sums([rule for rule in grammar.rules if rule.names[0] not in expanded])
    return grammar


def _lexed(lines: Sequence[Line], names: Set[str]) -> tuple[list[Alternative], Lexer]:
    """Where words are bare there are no operators, since each of those could be a word."""
    try:
        alternatives, lexer = lex(partial(OperatorLexer, names), lines)
    except InputError:
        with suppress(InputError):
            if not (found := lex(partial(CategoryLexer, names), lines))[1].met_quotes:
                return found
        raise
    return (alternatives, lexer) if lexer.met_quotes else lex(partial(CategoryLexer, names), lines)


def _with_helpers(rules: list[Rule], sources: Sequence[Source]) -> list[Rule]:
    """A grammar that was written out lists the helpers of its repeats."""
    helpers = {name for source in sources for line in _HELPERS.findall(source.text) for name in line.split()}
    for rule in rules if helpers else ():
        symbols = rule.right_side(rule.names[1:])
        if not helpers.isdisjoint(symbols[1:]) or (rule.names[0] in helpers and helpers.issuperset(symbols)):
            hint = f"Take it out of the `{HELPERS.strip()}` line, and it is a category like any other."
            raise InputError("a helper stands only before other symbols, and has some", rule.location, hint)
    return [evolve(rule, is_helper=True) if rule.names[0] in helpers else rule for rule in rules]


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
    for symbol in (symbol for _, rhs, _, _ in alternatives for symbol in rhs if isinstance(symbol, Written)):
        if symbol in ("?", "*", "+") and symbol.line.body[: symbol.offset].endswith("]"):
            warn(f"{symbol.locate()}: this `{symbol}` is a word. {_QUOTE_THE_WORDS}")
        elif re.match(r"\(+[^\d(].*\[", symbol):
            raise InputError("a `(` touches this category", symbol.locate(), _QUOTE_THE_WORDS)
    alternatives = bare.with_words(alternatives, others)
    check_words([(name_of(owner.lhs), rhs, w, at) for owner, rhs, w, at in alternatives], names)
    return alternatives


class _Reader:
    def __init__(self, drt: bool, definitions: Definitions) -> None:
        self._builder = partial(Builder, drt, definitions)
        self._drafts: dict[tuple[Written, str], Any] = {}

    def drafts(self) -> Iterator[tuple[Any, Location]]:
        """Each different category and line of equations, with the place of its first use."""
        return ((draft, written.locate()) for (written, _), draft in self._drafts.items())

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
        builder = self._builder()
        graph = builder.freeze(self._build(builder, written), written.locate())
        _require_name(graph, 0, written.locate())
        return from_graph(graph)

    def rules(self, alternatives: Sequence[Alternative]) -> tuple[list[Rule], set[str | int]]:
        """The rules, and the names whose rules have options or repeats."""
        regular = [rhs for _, rhs, _, _ in alternatives if Operator in map(type, rhs)]
        are_options = have_options(regular)
        written = (
            (*(owner.lhs for owner, *_ in alternatives), *bare.symbols_of(alternatives)) if regular else ()
        )
        expander, rules, expanded = Expander(map(name_of, written)), list[Rule](), set[str | int]()
        for statement, rhs, weight, line in alternatives:
            builder, symbols = self._builder(), tuple(token for token in rhs if type(token) is not Operator)
            rule, categories = self._rule(builder, (statement, symbols, weight, line))
            if len(symbols) == len(rhs):
                rules.append(rule)
                continue
            with_variables = Compound(CATEGORIES, (*categories, *builder.variables.values()))
            rules += expander.rules(
                rule, builder.freeze(with_variables, line), partial(_arranged, rhs, are_options)
            )
            expanded.add(rule.names[0])
        return rules, expanded

    def _rule(self, builder: Builder, alternative: Alternative) -> tuple[Rule, tuple[int, ...]]:
        """The rule, and the cells of its categories."""
        statement, rhs, weight, line = alternative
        location = within(line, 0)
        symbols = [
            None if isinstance(s, Terminal) else self._build(builder, s) for s in (statement.lhs, *rhs)
        ]
        for written in statement.equations:
            for sides in self._parse(written, "equations"):
                impose(builder, symbols, sides, written.locate)
        categories = tuple(symbol for symbol in symbols if symbol is not None)
        words = tuple(symbol if isinstance(symbol, Terminal) else None for symbol in rhs)
        graph = builder.freeze(Compound(CATEGORIES, categories), location)
        rule = Rule(graph, words, UNSTATED if weight is None else weight, location)
        for category in rule.categories:
            _require_name(rule.graph, category, location)
        return rule, categories


def _arranged(tokens: Sequence[Token], are_options: bool, symbols: Sequence[Symbol]) -> Expression:
    """The expression of a right side, with these in the places of its symbols."""
    remaining = iter(symbols)
    return expression_of(
        [token if type(token) is Operator else next(remaining) for token in tokens], are_options
    )


def _require_name(graph: Graph, category: int, location: Location) -> None:
    shape, values = graph[category]
    if not can_be_name(graph, values[shape.index(NAME)]):
        raise InputError("a category's name must be a word or a variable", location)
