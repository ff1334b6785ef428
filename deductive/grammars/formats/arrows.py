"""Plain rules with arrows: NLTK's notation, and all that people do to it."""

from collections.abc import Iterator, Set

from deductive.basics.errors import Location
from deductive.basics.patterns import regex
from deductive.basics.terms import UNSTATED, Helper
from deductive.basics.text import suffix
from deductive.grammars import checks
from deductive.grammars.formats import bare, bnf, ebnf, expressions, lookalikes, weight_marks
from deductive.grammars.formats.labels import LabelLexer, label_of
from deductive.grammars.formats.lexer import Alternative, QuoteError, lex
from deductive.grammars.formats.lines import Layout, of_kind
from deductive.grammars.formats.quotes import QUOTED_LABEL, unquote
from deductive.grammars.formats.source import Draft, Source
from deductive.grammars.formats.starts import Start, named_starts
from deductive.grammars.notation import ARROW, HELPERS
from deductive.grammars.production import Nonterminal, Production, Symbol

_RULE = regex(rf"%\s*start\b|.*?(?:{ARROW.pattern})")
_HELPER_NAME = regex(rf"({QUOTED_LABEL.pattern})|\S+")


def fits(source: Source) -> bool:
    return any(map(_RULE.match, source.sample[:1])) or source.mostly(_RULE)


class Arrows:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._is_bnf = ebnf.fits(source)
        self._has_strings = self._is_bnf and ebnf.has_strings(source)
        self._is_gbnf = self._is_bnf and ebnf.is_gbnf(source)
        lines = (ebnf.EbnfLayout() if self._has_strings else Layout()).lines(source)
        if not lines:
            raise source.has_no_rules("A rule is `S -> NP VP`, or `NP -> 'time'`.")
        self._headings = list(of_kind(lines, "directive", "start"))
        rules = list(of_kind(lines, "rule", "more"))
        # A `.gbnf` file has no weights, so a number in a comment is no more than that.
        self._may_weigh = suffix(source.path) != ".gbnf"
        self._respelled = weight_marks.respelled(rules) if self._may_weigh else weight_marks.Respelled(rules)
        self._rules = self._respelled.lines
        if self._has_strings:
            # In GBNF a `.` is any character.
            self._rules = ebnf.without_terminators(self._rules, ";" if self._is_gbnf else ";.")
        firsts = {line.name: line for line in reversed(self._rules)}
        self._named = {name: label_of(line) for name, line in reversed(firsts.items())}
        self.labels = set(self._named.values())

    def draft(self, labels: Set[str]) -> Draft:
        # A label that was given in quotes is that label only in quotes.
        in_quotes = {label for name, label in self._named.items() if name != label}
        unquoted = labels - (in_quotes - self._named.keys())
        alternatives, lexer = self._lexed(unquoted)
        symbols, starts = lexer.others(), named_starts(self._headings, lexer, "plain")
        defined = {*labels, *lexer.quoted_labels}
        for start in starts:
            start.require(defined)

        others, quoted = symbols - defined, lexer.met_quotes or bool(in_quotes) or self._has_strings
        weighed = bare.with_weights(alternatives, others, quoted)
        if weighed is not alternatives:
            alternatives, others = weighed, others & bare.symbols_of(weighed)
        if self._may_weigh:
            self._respelled.check(alternatives)
        if quoted:
            lookalikes.check_labels(alternatives, others, self._is_bnf)
        else:
            bare.check_comments(lexer.comments, others | defined)
            bare.require_words(alternatives, others, defined)
            alternatives = bare.with_words(alternatives, others)
            lookalikes.check_words(alternatives, labels)

        weighted = any(weight is not None for _, _, weight, _ in alternatives)
        productions = [Production(a, rhs, UNSTATED if w is None else w, at) for a, rhs, w, at in alternatives]
        expanded: Set[Nonterminal] = frozenset()
        if isinstance(lexer, bnf.BnfLexer):
            productions, expanded = expressions.expanded(productions, self._is_bnf)
        if (quoted and others) or lexer.quoted_labels:
            checks.warn_of_undefined(productions, labels)
        symbols_of_starts, choices = _weighed_starts(starts)
        if self._is_gbnf and not starts and "root" in self.labels:
            symbols_of_starts = ["root"]
        rooted = bool(self._respelled.mark) or not quoted
        draft = Draft(productions + choices, weighted or bool(choices), symbols_of_starts, rooted, expanded)
        return _with_helpers(draft, self._source) if HELPERS in self._source.text else draft

    def _lexed(self, labels: Set[str]) -> tuple[list[Alternative], LabelLexer]:
        """The alternatives and their lexer. A file is read as BNF only if that makes more sense."""
        if self._is_bnf:
            ebnf.refuse_classes(self._rules, labels, self._is_gbnf, self._has_strings)
        if self._has_strings:
            lexer: LabelLexer = ebnf.EbnfLexer(labels, True, "?*+()[]{}")
            return lexer.alternatives(self._rules), lexer
        try:
            alternatives, lexer = lex(lambda quotes: LabelLexer(labels, quotes, self._rules), self._rules)
        except QuoteError:
            # What touches the quote may be an operator, as in `'the'?`. If not, the error comes again.
            lexer = bnf.BnfLexer(labels, True, "?*+()[]")
        else:
            operators = bnf.operators_of(self._rules, labels, lexer.others(), lexer.met_quotes)
            if operators is None:
                return alternatives, lexer
            lexer = bnf.BnfLexer(labels, lexer.quotes, operators)
        return lexer.alternatives(self._rules), lexer


def _weighed_starts(starts: list[Start]) -> tuple[list[Nonterminal], list[Production]]:
    """The start symbols. If they have weights, a hidden one chooses among them by its rules."""
    if all(start.weight == 1 for start in starts):
        return [start.symbol for start in starts], []
    top = Helper("START")
    return [top], [Production(top, (start.symbol,), start.weight, start.location) for start in starts]


def _helper_names(source: Source) -> Iterator[str]:
    for number, line in enumerate(source.text.split("\n"), 1):
        for name in _HELPER_NAME.finditer(line, len(HELPERS)) if line.startswith(HELPERS) else ():
            place = Location(source.path, number, name.start() + 1, line)
            yield unquote(name[1], place) if name[1] else name[0]


def _with_helpers(draft: Draft, source: Source) -> Draft:
    helpers: dict[Symbol, Helper] = {name: Helper(name) for name in _helper_names(source)}
    productions = [
        Production(helpers.get(p.lhs, p.lhs), tuple(map(helpers.get, p.rhs, p.rhs)), p.weight, p.location)
        for p in draft.productions
    ]
    return draft._replace(productions=productions, starts=[helpers.get(s, s) for s in draft.starts])
