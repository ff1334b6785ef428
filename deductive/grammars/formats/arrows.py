"""Plain rules with arrows: NLTK's notation, and all that people do to it."""

from collections.abc import Iterator, Set

from deductive.basics.errors import InputError, Location
from deductive.basics.patterns import regex
from deductive.basics.terms import UNSTATED, Helper
from deductive.grammars import checks
from deductive.grammars.formats import bare, bnf, weight_marks
from deductive.grammars.formats.labels import LabelLexer, label_of
from deductive.grammars.formats.lexer import Alternative, lex
from deductive.grammars.formats.lines import Layout, of_kind
from deductive.grammars.formats.lookalikes import warn_of_lookalikes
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
        lines = Layout().lines(source)
        if not lines:
            raise source.has_no_rules("A rule is `S -> NP VP`, or `NP -> 'time'`.")
        self._headings = list(of_kind(lines, "directive", "start"))
        self._respelled = weight_marks.respelled(list(of_kind(lines, "rule", "more")))
        self._rules = bnf.respelled(self._respelled.lines)
        self._named: dict[str, str] = {}
        for line in self._rules:
            if line.name not in self._named:
                self._named[line.name] = label_of(line)
        self.labels = set(self._named.values())

    def draft(self, labels: Set[str]) -> Draft:
        # A label that was given in quotes is that label only in quotes.
        in_quotes = {label for name, label in self._named.items() if name != label}
        unquoted = labels - (in_quotes - self._named.keys())
        alternatives, lexer = self._lexed(unquoted)
        symbols = lexer.others()
        starts = named_starts(self._headings, lexer, "plain")
        defined = {*labels, *lexer.quoted_labels}
        for start in starts:
            start.require(defined)

        others, quoted = symbols - defined, lexer.met_quotes or bool(in_quotes)
        weighed = bare.with_weights(alternatives, others, quoted)
        if weighed is not alternatives:
            others &= bare.symbols_of(weighed)
        alternatives = weighed
        self._respelled.check(alternatives)
        if not quoted:
            bare.check_comments(lexer.comments, others | defined)
            bare.require_words(alternatives, others, defined)
            alternatives = bare.with_words(alternatives, others)
            warn_of_lookalikes(alternatives, labels)

        weighted = any(weight is not None for _, _, weight, _ in alternatives)
        productions = [Production(a, rhs, UNSTATED if w is None else w, at) for a, rhs, w, at in alternatives]
        expanded: Set[Nonterminal] = frozenset()
        if isinstance(lexer, bnf.BnfLexer):
            from deductive.grammars.formats import expressions

            productions, expanded = expressions.expanded(productions)
        if (quoted and others) or lexer.quoted_labels:
            checks.warn_of_undefined(productions, labels)
        symbols_of_starts, choices = _weighed_starts(starts)
        draft = Draft(
            productions + choices,
            weighted or bool(choices),
            symbols_of_starts,
            bool(self._respelled.mark),
            expanded,
        )
        return _with_helpers(draft, self._source) if HELPERS in self._source.text else draft

    def _lexed(self, labels: Set[str]) -> tuple[list[Alternative], LabelLexer]:
        """The alternatives and their lexer. A file is read as BNF only if that makes more sense."""
        try:
            alternatives, lexer = lex(lambda quotes: LabelLexer(labels, quotes, self._rules), self._rules)
        except InputError:
            if not (other := bnf.lexer_for(self._rules, labels, quotes=True, is_plain=False)):
                raise
        else:
            is_marked = bnf.may_hold(lexer.others())
            other = bnf.lexer_for(self._rules, labels, lexer.quotes, is_plain=True) if is_marked else None
            if not other:
                return alternatives, lexer
        return other.alternatives(self._rules), other


def _weighed_starts(starts: list[Start]) -> tuple[list[Nonterminal], list[Production]]:
    """The start symbols. If they have weights, a hidden one chooses among them by its rules."""
    if all(start.weight == 1 for start in starts):
        return [start.symbol for start in starts], []
    top = Helper("START")
    return [top], [Production(top, (start.symbol,), start.weight, start.location) for start in starts]


def _helper_names(source: Source) -> Iterator[str]:
    for number, line in enumerate(source.text.split("\n"), 1):
        for name in _HELPER_NAME.finditer(line, len(HELPERS)) if line.startswith(HELPERS) else ():
            yield (
                unquote(name[1], Location(source.path, number, name.start() + 1, line))
                if name[1]
                else name[0]
            )


def _with_helpers(draft: Draft, source: Source) -> Draft:
    helpers: dict[Symbol, Helper] = {name: Helper(name) for name in _helper_names(source)}
    productions = [
        Production(helpers.get(p.lhs, p.lhs), tuple(map(helpers.get, p.rhs, p.rhs)), p.weight, p.location)
        for p in draft.productions
    ]
    return draft._replace(productions=productions, starts=[helpers.get(s, s) for s in draft.starts])
