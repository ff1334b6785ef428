"""The one lexer of right sides: words, weights, bars and comments. A subclass says what a symbol looks like."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias, TypeVar

from deductive.basics.errors import InputError, Location
from deductive.basics.patterns import regex
from deductive.basics.terms import Terminal
from deductive.grammars.formats.lines import Line
from deductive.grammars.formats.quotes import QUOTED, unquote
from deductive.grammars.formats.weights import read_weight
from deductive.grammars.notation import EPSILONS, QUOTES

#: A `Terminal` is a quoted word, a `float` a weight and `None` a bar. A `str` is a label or a bare word, which
#: only the whole file can tell apart. A subclass may add other types.
Token: TypeAlias = Any
#: A left side, a right side, the weight if one was written, and the line.
Alternative: TypeAlias = tuple[Any, tuple[Token, ...], float | None, Location]
#: In place of a token, for text that stands for nothing.
NOTHING = object()

#: `[x]` and `S[dcl]` are labels. What begins as a number does, or names a number, is meant as a weight.
WEIGHT_START = regex(r"\[\s*+(?:[-+−.,]*+\d|(?i:[-+]?(?:inf|infinity|nan))\s*\]|\])")

_VISIBLE = regex(r"\S")
_NLTK_LABEL = r"[\w/][\w/^<>-]{0,200}+"
_BEFORE_QUOTE = regex(rf"""({_NLTK_LABEL})(?=(?:'[^'\s][^']*+'|"[^"\s][^"]*+")({_NLTK_LABEL})?)""")
_CAN_FOLLOW_QUOTE = regex(r"""$|\\$|[\s|\[#]|'[^']+'|"[^"]+"|\??\w|/[\w/]""")
_BEFORE_APOSTROPHE = regex(r"(\w+)['’]")
_CLITIC = regex(r"['’](?:s|d|m|ll|re|ve|em)", re.IGNORECASE)


class Operator(NamedTuple):
    """A token of extended BNF."""

    mark: str
    location: Location | None = None


class QuoteError(InputError):
    """A quote is misplaced, unless it is only a character of a bare word."""


class Lexer(ABC):
    """`labels` are the names that have a rule. Without `quotes`, a quote is a character like any other."""

    #: Whether a weight may stand between symbols, as in NLTK, and not only first or last.
    takes_weights_anywhere = False

    def __init__(self, labels: Set[str], quotes: bool = True) -> None:
        self.labels, self.quotes = labels, quotes
        #: Whether anything was quoted.
        self.met_quotes = False
        #: The comments that end a rule's line, each with its offset.
        self.comments: list[tuple[Line, int]] = []

    @abstractmethod
    def left_side(self, line: Line) -> Any:
        """What the rule that begins on this line rewrites."""

    @abstractmethod
    def symbol(self, line: Line, start: int) -> tuple[Token, int]:
        """The symbol that begins at an offset of the body, and the offset of its end."""

    def alternatives(self, rules: Sequence[Line]) -> list[Alternative]:
        found: list[Alternative] = []
        lhs: Any = None
        rhs: list[Token] = []
        weight: float | None = None
        is_first = False
        location = rules[0].location if rules else Location("", 0)
        for line in rules:
            if line.kind == "rule":
                if line is not rules[0]:
                    found.append((lhs, tuple(rhs), weight, location))
                lhs, rhs, weight, location = self.left_side(line), [], None, line.location
            elif not rhs and weight is None and not line.body.startswith("|"):
                location = line.location
            for token in self.tokens(line):
                if token is None:
                    found.append((lhs, tuple(rhs), weight, location))
                    rhs, weight, location = [], None, line.location
                elif type(token) is float:
                    if weight is not None:
                        raise self._after_weight(line, "this alternative has two weights")
                    weight, is_first = token, not rhs
                elif weight is None or is_first or self.takes_weights_anywhere:
                    rhs.append(token)
                else:
                    raise self._after_weight(line, "a symbol follows the rule's weight")
        return [*found, (lhs, tuple(rhs), weight, location)] if rules else []

    def tokens(self, line: Line) -> list[Token]:
        return [token for token, _ in self.scan(line)]

    def scan(self, line: Line) -> Iterator[tuple[Token, int]]:
        """Each token with its offset in the body."""
        end = 0
        while found := _VISIBLE.search(line.body, end):
            token, end = self.token(line, found.start())
            if token is not NOTHING:
                yield token, found.start()

    def token(self, line: Line, start: int) -> tuple[Token, int]:
        body, first = line.body, line.body[start]
        if first == "|":
            return None, start + 1
        if first == "#" or (first == "/" and self._is_slash_comment(body, start)):
            self.comments.append((line, start))
            return NOTHING, len(body)
        if first == "\\" and start == len(body) - 1:
            return NOTHING, len(body)
        if first == "[" and WEIGHT_START.match(body, start):
            if (end := body.find("]", start)) < 0:
                raise InputError("this weight has no closing `]`", line.at(start))
            return read_weight(body[start + 1 : end], line.at(start)), end + 1
        if self.quotes and (first in QUOTES or body.startswith('word"', start)):
            self.met_quotes = True
            return self._terminal(line, start)
        token, end = self.symbol(line, start)
        return NOTHING if body[start:end] in EPSILONS and token not in self.labels else token, end

    def end_at_quote(self, body: str, start: int) -> int | None:
        """Where the label of `A'b'` ends. In `N'` and `O'Neil's` the quote is part of the symbol."""
        found = _BEFORE_QUOTE.match(body, start) if self.quotes else None
        if not found or found[1] not in self.labels or body[start : found.end() + 1] in self.labels:
            return None
        return found.end() if not found[2] or found[2] in self.labels else None

    def can_follow_quote(self, body: str, end: int) -> bool:
        """`'a''b'` and `'a'B` are two symbols, as in NLTK. `'don't'` is a slip."""
        early = _BEFORE_APOSTROPHE.match(body, end)
        return early[1] in self.labels if early else _CAN_FOLLOW_QUOTE.match(body, end) is not None

    def _after_weight(self, line: Line, message: str) -> InputError:
        pairs = pairwise(self.scan(line))
        offsets = (at for (token, _), (after, at) in pairs if type(token) is float and after is not None)
        hint = "An alternative is over after its weight. Is a `|` missing?"
        return InputError(message, line.at(next(offsets, 0)), hint)

    def _is_slash_comment(self, body: str, start: int) -> bool:
        """`// the subject` is one. In `E // E` and `+ | // | -` the slashes are a word."""
        if not body.startswith("//", start):
            return False
        fields = body[start + 2 :].partition("|")[0].split()
        return any(field[0].isalpha() and field not in self.labels for field in fields)

    def _terminal(self, line: Line, start: int) -> tuple[Terminal, int]:
        quoted = QUOTED.match(line.body, start)
        if not quoted:
            hint = 'Close each quote. A word with an apostrophe goes in double quotes: "\'s".'
            raise QuoteError("this quote is never closed", line.at(start), hint)
        if len(quoted[0]) == 2:
            hint = """Write ε for an empty side, "''" for the word, or give the label a rule: '' -> "''"."""
            raise InputError(f"`{quoted[0]}` could be an empty side, a word or a label", line.at(start), hint)
        if not self.can_follow_quote(line.body, quoted.end()):
            hint = 'Put a space or a `|` between symbols. A word with an apostrophe goes in double quotes: "don\'t".'
            raise QuoteError("a quoted word ends here, and more text touches it", line.at(quoted.end()), hint)
        return Terminal(unquote(quoted[0], line.at(start))), quoted.end()


AnyLexer = TypeVar("AnyLexer", bound=Lexer)


def second_arrow(location: Location) -> InputError:
    hint = "Write one rule on a line. If the arrow is a word, put it in quotes."
    return InputError("this rule has a second arrow", location, hint)


def lex(make: Callable[[bool], AnyLexer], rules: Sequence[Line]) -> tuple[list[Alternative], AnyLexer]:
    """The alternatives, and the lexer that read them. `make` gives one with or without quotes.

    A quote that opens no word, as in `'ll`, is a slip where words are quoted, and a letter where they are bare.
    """
    lexer = make(True)
    try:
        return lexer.alternatives(rules), lexer
    except QuoteError:
        if not words_are_bare(rules, lexer.labels):
            raise
    lexer = make(False)
    return lexer.alternatives(rules), lexer


def words_are_bare(rules: Iterable[Line], labels: Set[str]) -> bool:
    fields = {field for line in rules for field in line.body.partition(" #")[0].split()} - labels
    bare = sum(1 for field in fields if (field.isalpha() and field.islower()) or _CLITIC.fullmatch(field))
    # One word in quotes outweighs a few slips. A treebank's `'n'` does not outweigh its other words.
    return bare > 4 * sum(1 for field in fields if field[-1] in QUOTES and field[0] in QUOTES and field[1:-1])
