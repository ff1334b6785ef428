"""Text to syntax, with lark."""

import itertools
import math
import re
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Any

from attrs import evolve
from lark import Lark, Token, Transformer_NonRecursive, UnexpectedInput, UnexpectedToken, v_args
from lark.exceptions import VisitError

from deductive.basics.errors import InputError, Location, suggestion
from deductive.basics.terms import LARGEST_NUMBER, Terminal
from deductive.language import syntax as s
from deductive.language.displays import read_template
from deductive.language.sequences import sequence_relations
from deductive.language.syntax import DEEPEST_TERM

_KEYWORDS = (
    "item input rule axiom goal estimate requires include without builds order given shows over awaiting "
    "attaches if sequence"
)
_TOKEN_NAMES = {
    "NAME": "a lower-case name",
    "VARIABLE": "a Variable",
    "LABEL": "a name",
    "NUMBER": "a number",
    "_BAR": "a bar of three or more dashes",
    "COMPARATOR": "a comparison",
    "COLON": "`:`",
    "COMMA": "`,`",
    "RPAR": "`)`",
    "RSQB": "`]`",
    "_IF": "`if`",
    "RULE": "a declaration",
}
_NEGATE = "Write `if not item(…)` below the bar. For a comparison use its opposite, such as `!=` or `>=`."
_HOOK = "A hook can compute it."
_ESTIMATE = "Write `estimate span(A, I, K) by prior(A)`, with any conditions after `if`."
#: The text before a syntax error and after it, with what to say.
_IMPOSSIBLE = (
    (r"\bnot(\s+not)?|\bnot\s*\(.*", r".", "only one relation after `if` can be negated", _NEGATE),
    (r"^\s*estimate\s(?!.*\bby\b).*\)\s*\w*", r"(?!by\b).", "an estimate has `by` after its item", _ESTIMATE),
    (r"", r"not\s", "only one relation after `if` can be negated", _NEGATE),
    (r"\bif|,", r"(!|~|¬|\\\+)\s*[a-z]", "negation is written `not`", _NEGATE),
    (r"[\w)]", r"(or\b|;|\|\|)", "a rule has no `or`", "Write a rule for each alternative."),
    (r"\bor", r".", "a rule has no `or`", "Write a rule for each alternative."),
    (r"[\w)]", r"[*/%^]", "the only arithmetic is `+`, `-`, `min` and `max`", _HOOK),
    (
        r"[(=<>+]\s*-?\d+|\([^()]*,\s*-?\d+",
        r"\.\d",
        "columns hold only whole numbers",
        "A weight stands by itself, above the bar.",
    ),
    (
        r"(\bif|,)\s*\d+",
        r"\.\d",
        "a weight is no side condition",
        "Put it among the antecedents, above the bar.",
    ),
)


@cache
def _parser() -> Lark:
    grammar = files(__package__).joinpath("rules.lark").read_text("utf-8")
    return Lark(grammar, parser="lalr", start="spec", maybe_placeholders=True)


def parse(text: str, path: str) -> list[Any]:
    """The declarations of a spec."""
    builder = _Builder(text, path)
    try:
        return list(builder.transform(_parser().parse(text)))
    except UnexpectedInput as error:
        raise _explain(error, builder) from None
    except VisitError as error:
        raise error.orig_exc from None


def _explain(error: UnexpectedInput, builder: "_Builder") -> InputError:
    state: Any = error.interactive_parser
    accepted = state.accepts() if state else set()
    expected = [name for token, name in _TOKEN_NAMES.items() if token in accepted]
    hint = f"Expected {' or '.join(expected)}." if expected else None
    if impossible := _beyond_the_language(builder.place(getattr(error, "token", error))):
        return impossible
    if not isinstance(error, UnexpectedToken):
        place = builder.place(error)
        found = place.text[place.column - 1 : place.column]
        message = "this quote is never closed" if found in "'\"" else f"unexpected character {found!r}"
        return InputError(message, place, hint)
    place = builder.place(error.token)
    if error.token.type == "$END":
        return InputError("the file ends too soon", evolve(place, column=error.token.end_column or 1), hint)
    before = place.text[: place.column - 1]
    if re.match(r"shows?\b", error.token) or re.search(r"\bshows?\s*$", before):
        forms = 'Write `item span(…) shows "{A}"`, after any `order`, or `show span(A, I, K) as "{A}"`.'
        return InputError(f"unexpected `{error.token}`", place, forms)
    if re.search(r"(^|-{3,})\s*$", before) and "RULE" in accepted and error.token.type == "NAME":
        hint = "A rule has one consequent. Side conditions follow the bar after `if`."
    elif error.token.type == "VARIABLE" and re.match(r"\w+\s*[<>=!]", place.text[place.column - 1 :]):
        hint = "A comparison is a side condition: put it below the bar, after `if`."
    if error.token == "," and re.match(r"\d,\d", place.text[place.column - 2 :]):
        return InputError("unexpected `,`", place, "A weight has a decimal point, not a comma.")
    if "RULE" in accepted or error.token.type != "NAME":
        # A misspelt keyword is read as a name, so the parser may stop one token after it.
        for word in re.finditer(
            r"\b[A-Za-z]{3,}\b(?!\s*[(,):])", place.text[: place.column - 1 + len(error.token)]
        ):
            if word[0] not in _KEYWORDS.split() and (close := suggestion(word[0], _KEYWORDS.split())):
                return InputError(f"unexpected `{word[0]}`", evolve(place, column=word.start() + 1), close)
    return InputError(f"unexpected `{error.token}`", place, hint)


def _beyond_the_language(place: Location) -> InputError | None:
    """What people try, and no spec can say."""
    before, after = place.text[: place.column - 1], place.text[place.column - 1 :]
    for ending, beginning, message, hint in _IMPOSSIBLE:
        if re.search(rf"(?:{ending})\s*$", before) and re.match(beginning, after):
            return InputError(message, place, hint)
    return None


def _unquote(token: Token) -> str:
    return re.sub(r"\\(.)", r"\1", token[1:-1])


@v_args(inline=True)
class _Builder(Transformer_NonRecursive[Token, Any]):
    """A method for each rule of rules.lark."""

    def __init__(self, text: str, path: str) -> None:
        super().__init__()
        self._depths: dict[int, tuple[s.Compound, int]] = {}
        self._lines, self._path = text.split("\n"), path
        self._blanks = itertools.count()

    def place(self, token: Token | UnexpectedInput) -> Location:
        line = token.line or 1
        return Location(self._path, line, token.column or 1, self._lines[line - 1])

    def _compound(self, functor: str, arguments: tuple[s.Pattern, ...], place: Location | None) -> s.Pattern:
        compound = s.Compound(functor, arguments, location=place)
        depths = [1 + self._depths.get(id(argument), (None, 0))[1] for argument in arguments]
        self._depths[id(compound)] = compound, max(depths)
        if max(depths) > DEEPEST_TERM:
            raise InputError(f"this term has more than {DEEPEST_TERM} levels or list members", place)
        return compound

    def _sequence(self, *members: Any) -> tuple[Any, ...]:
        return members

    columns = order = given = antecedents = conditions = tail = templates = _sequence

    def spec(self, *declarations: Any) -> list[s.Declaration]:
        return [one for some in declarations for one in (some if isinstance(some, tuple) else [some])]

    def include(self, name: Token, *left_out: Token) -> tuple[s.Mention, ...]:
        path = _unquote(name) if name.type == "STRING" else str(name)
        without = (s.Mention("without", str(rule), location=self.place(rule)) for rule in left_out)
        return s.Mention("include", path, location=self.place(name)), *without

    def requires(self, *names: Token) -> tuple[s.Mention, ...]:
        return tuple(s.Mention("requires", str(name), location=self.place(name)) for name in names)

    def sequence(self, name: Token) -> tuple[s.Relation, ...]:
        return sequence_relations(str(name), self.place(name))

    def item(
        self,
        name: Token,
        columns: tuple[s.Column, ...],
        order: tuple[s.Pattern, ...] | None,
        templates: tuple[Token, ...] | None,
    ) -> tuple[s.Declaration, ...]:
        relation = s.Relation(str(name), columns, "item", order=order or (), location=self.place(name))
        return self._with_display(relation, templates)

    def input(
        self,
        name: Token,
        columns: tuple[s.Column, ...],
        looked_up: s.Column | None,
        given: tuple[Token, ...] | None,
        templates: tuple[Token, ...] | None,
    ) -> tuple[s.Declaration, ...]:
        if looked_up:
            if looked_up.type not in ("int", "position") or given:
                message = "what follows `->` is an `int` or a `position`, from an array and not `given`"
                raise InputError(message, looked_up.location)
            lookup = s.Lookup(str(name), (*columns, looked_up), "input", location=self.place(name))
            return self._with_display(lookup, templates)
        names = [column.name for column in columns]
        for token in given or ():
            if token not in names:
                raise InputError(
                    f"`{name}` has no column `{token}`", self.place(token), suggestion(token, names)
                )
        known = None if given is None else tuple(sorted({names.index(token) for token in given}))
        relation = s.Relation(str(name), columns, "input", given=known, location=self.place(name))
        return self._with_display(relation, templates)

    def _with_display(
        self, relation: s.Relation, templates: Sequence[Token] | None
    ) -> tuple[s.Declaration, ...]:
        names = [column.name for column in relation.columns]
        return (relation, self._display(relation.name, names, templates)) if templates else (relation,)

    def show(self, name: Token, *rest: Any) -> s.Display:
        return self._display(str(name), rest[:-1], rest[-1])

    def _display(self, name: str, columns: Sequence[str], templates: Sequence[Token]) -> s.Display:
        read = tuple(read_template(_unquote(token), columns, self.place(token)) for token in templates)
        return s.Display(name, len(columns), read, location=self.place(templates[0]))

    def column(self, name: Token, type_: Token, sequence: Token | None) -> s.Column:
        if sequence is None:
            return s.Column(str(name), str(type_), location=self.place(type_))
        if type_ != "position":
            raise InputError("only a `position` counts along a sequence", self.place(type_))
        return s.Along(str(name), "int", sequence=str(sequence), location=self.place(sequence))

    def rule(self, keyword: Token, name: Token, *rest: Any) -> s.Rule:
        antecedents, conditions, consequent, builds, attaches = rest
        flags = attaches is not None, keyword == "axiom"
        return s.Rule(
            str(name), antecedents, conditions, consequent, builds, *flags, location=self.place(name)
        )

    def goal(self, item: s.Atom, conditions: tuple[s.Condition, ...]) -> s.Goal:
        return s.Goal(item, conditions, location=item.location)

    def estimate(
        self, item: s.Atom, by: Token, factors: tuple[s.Atom, ...], conditions: tuple[s.Condition, ...]
    ) -> s.Estimate:
        if by != "by" or not factors:
            raise InputError(
                "an estimate has `by` after its item, and then weights", self.place(by), _ESTIMATE
            )
        return s.Estimate("estimate", factors, (item, *conditions), item, location=item.location)

    def builds(self, label: s.Pattern, over: s.Pattern | None, awaiting: s.Pattern | None) -> s.Builds:
        return s.Builds(label, over, awaiting)

    def comparison(self, left: s.Pattern, operator: Token, right: s.Pattern) -> s.Comparison:
        return s.Comparison(str(operator), (left, right), location=self.place(operator))

    def negation(self, keyword: Token, atom: s.Atom) -> s.Negation:
        return s.Negation(atom, location=self.place(keyword))

    def weight(self, number: Token) -> s.Atom:
        if math.isinf(value := float(number)) or (not value and re.match("[^eE]*[1-9]", number)):
            raise InputError(f"the weight {number} is beyond the range of a double", self.place(number))
        return s.Atom(str(number), (), location=self.place(number))

    def atom(self, name: Token, *arguments: s.Pattern) -> s.Atom:
        return s.Atom(str(name), arguments, location=self.place(name))

    def sum(self, left: s.Pattern, operator: Token, right: s.Pattern) -> s.Pattern:
        return self._compound(str(operator), (left, right), self.place(operator))

    def negative(self, minus: Token, term: s.Pattern) -> s.Pattern:
        if isinstance(term, s.Constant) and isinstance(term.value, int):
            return s.Constant(-term.value, location=self.place(minus))
        return self.sum(s.Constant(0), minus, term)

    def variable(self, name: Token) -> s.Variable:
        return s.Variable(f"_#{next(self._blanks)}" if name == "_" else str(name), location=self.place(name))

    def number(self, digits: Token) -> s.Constant:
        if float(digits) > LARGEST_NUMBER:
            raise InputError(f"numbers go up to {LARGEST_NUMBER:,}", self.place(digits))
        return s.Constant(int(float(digits)), location=self.place(digits))

    def quoted(self, token: Token) -> s.Constant:
        return s.Constant(_unquote(token), location=self.place(token))

    def string(self, token: Token) -> s.Constant:
        return s.Constant(Terminal(_unquote(token)), location=self.place(token))

    def compound(self, atom: s.Atom) -> s.Pattern:
        if not atom.arguments and atom.relation[0].isupper():
            return s.Variable(atom.relation, location=atom.location)
        if not atom.arguments:
            return s.Constant(atom.relation, location=atom.location)
        return self._compound(atom.relation, atom.arguments, atom.location)

    def list(self, bracket: Token, *members: Any) -> s.Pattern:
        place = self.place(bracket)
        rest: s.Pattern = s.Constant((), location=place)
        for member in reversed(members):
            rest = member[0] if isinstance(member, tuple) else self._compound(s.CONS, (member, rest), place)
        return rest
