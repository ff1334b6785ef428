"""The symbols of a feature grammar: categories, and the path equations after them.

The lexer only finds where each ends. Big grammars say the same category many times, and giving lark each
distinct one once, and not the whole file, is what makes them load faster than in NLTK.
"""

import re
from collections.abc import Callable, Iterator, Set

from attrs import define, field

from deductive.basics.errors import InputError, Location
from deductive.features.builder import locate_in
from deductive.features.syntax import FORMULA, STRING
from deductive.grammars.formats.lexer import NOTHING, Lexer, Operator, Token, second_arrow
from deductive.grammars.formats.lines import Layout, Line
from deductive.grammars.formats.quotes import QUOTED
from deductive.grammars.formats.source import Source
from deductive.grammars.notation import ARROW, EPSILONS, QUOTES

_HEAD = re.compile(rf"(?:\(\d+\) *(?=[\w?]))?(?:(?!{ARROW.pattern})(?:[^\s|\[\\]|\\(?!$)))*+")
# A `?` before a name begins a variable, a number in parentheses before one is a tag, and `1e+3` is a weight.
_OPERATOR = re.compile(r"\((?!\d+\) *[\w?\[])|[)*]|\?(?!\w)|\+(?![\d.])")
_OPERAND = re.compile(
    rf"(?:\(\d+\) *(?=[\w?\[])|(?!{ARROW.pattern}|{_OPERATOR.pattern})(?:[^\s|\[\\]|\\(?!$)))*+"
)
_MAX_GROUPS = 30
_LOOSE_BAR = re.compile(r"[^][{#]*?\s\|")
# A type's members may go on over lines that end or begin with a bar.
_TYPE = re.compile(
    r"[^\S\n]*%\s*type\b(?:[^#\n]*[|=][^\S\n]*(?:#.*)?\n(?!.*(?:%|>|→|::=))|.*\n(?=[^\S\n]*\|))*.*"
)
_NAME = re.compile(r"(?:\(\d+\) *)?([^\s\[/]*)")
_WEIGHT = re.compile(r"\[([^\S\n]*+(?:[-+−.,]*+\d[-+−.,/%\deE ]*+|(?i:[-+]?(?:inf|infinity|nan)) *))\]")
_EQUATION = re.compile(r"[\[{]?\s*(?:[<⟨〈]\s*[\w$?]|\?\w+\s*=(?!=?>))|[{}][^\S\n]*$", re.MULTILINE)
_OPENING = re.compile(r"[^\S\n]*\[")
# A bracket, what can hide one, or a quote or term that is left open. A prime, as in `N'`, opens nothing.
_INSIDE = re.compile(rf"(?=[][<{QUOTES}#])(?:([][])|(?<!\S)#.*|#|(?<=\w)(?<!\b[ur])'|{FORMULA}|{STRING}|(.))")
_OUTSIDE = re.compile(
    rf"(?P<end>\n|(?<![^\s\]|{QUOTES}])#|(?<![^\s\]])(?=\S)(?:{_EQUATION.pattern}))"
    rf"|(?P<word>(?<![\w'])(?:{QUOTED.pattern}))|(?P<arrow>{ARROW.pattern})|(?P<bracket>\[)",
    re.MULTILINE,
)


class Written(str):
    """A piece of a line, and where it begins in the body."""

    line: Line
    offset: int

    @classmethod
    def of(cls, line: Line, start: int, end: int) -> "Written":
        written = cls(line.body[start:end])
        written.line, written.offset = line, start
        return written

    def locate(self, offset: int = 0) -> Location:
        return self.line.at(self.offset + offset)


@define(eq=False)
class Statement:
    """A left side, and the lines of equations that hold for all its alternatives."""

    lhs: Written
    equations: list[Written] = field(factory=list)


def name_of(category: str) -> str:
    match = _NAME.match(category)
    assert match
    return match[1]


class FeatureLayout(Layout):
    """A category may run over several lines, and hold arrows. Equations belong to the rule above."""

    def numbered(self, source: Source) -> Iterator[tuple[int, str]]:
        text, begin, number = source.text, 0, 1
        while begin < len(text):
            line = text[begin : _end_of_line(text, begin)]
            if "%" in line and (definition := _TYPE.match(text, begin)):
                yield number, (line := definition[0])
            elif "#" in line or line.count("[") != line.count("]"):
                marks = _outside(text, begin, lambda offset: locate_in(text, source.path, offset))
                stop = next((mark.start() for mark in marks if mark["end"] is not None), len(text))
                line = text[begin : _end_of_line(text, stop)]
                code = text[begin:stop].rstrip()
                yield number, code if code.endswith("|") and text[stop : stop + 1] == "#" else line
            else:
                yield number, line
            begin, number = begin + len(line) + 1, number + line.count("\n") + 1

    def is_comment(self, text: str) -> bool:
        return text.startswith(("#", "//"))

    def continues(self, text: str) -> bool:
        return text[0] == "|" or _EQUATION.match(text) is not None

    def split_at_arrow(self, text: str) -> tuple[str, str] | None:
        try:
            mark = next(_outside(text, 0, lambda _: Location("", 0)), None)
        except InputError:
            # The lexer will say where.
            return text, ""
        return (
            (text[: mark.start()].rstrip(), text[mark.end() :].lstrip()) if mark and mark["arrow"] else None
        )


class CategoryLexer(Lexer):
    #: A category up to a bracket, or what follows one.
    _head = _HEAD

    def __init__(self, names: Set[str], quotes: bool = True) -> None:
        super().__init__(names, quotes)
        self._statement: Statement | None = None

    def left_side(self, line: Line) -> Statement:
        text = line.location.text
        if self._statement and ARROW.match(text.lstrip()):
            lhs = self._statement.lhs
        else:
            left = line._replace(body=text[max(0, text.find(line.name)) :])
            lhs, end = self.symbol(left, 0)
            if rest := line.name[end:].lstrip():
                hint = "A rule has one category before its arrow."
                raise InputError("expected an arrow", left.at(len(line.name) - len(rest)), hint)
        self._statement = Statement(lhs)
        return self._statement

    def token(self, line: Line, start: int) -> tuple[Token, int]:
        if self._statement and line.kind in ("rule", "more"):
            if _EQUATION.match(line.body, start):
                _refuse_bar(line, start)
                self._statement.equations.append(Written.of(line, start, len(line.body)))
                return NOTHING, len(line.body)
            if self._statement.equations and line.body[start] != "#":
                hint = "Write it as a rule of its own."
                raise InputError("an alternative follows the equations", line.at(start), hint)
        return super().token(line, start)

    def can_follow_quote(self, body: str, end: int) -> bool:
        return super().can_follow_quote(body, end) or _EQUATION.match(body, end) is not None

    def symbol(self, line: Line, start: int) -> tuple[Written, int]:
        """A category or a bare word."""
        body = line.body
        end = self.end_at_quote(body, start) or _end_of_category(line, start, self._head)
        if end == start:
            raise (
                second_arrow(line.at(end))
                if ARROW.match(body, end)
                else InputError("expected a category", line.at(end))
            )
        return Written.of(line, start, end), end


class OperatorLexer(CategoryLexer):
    """For a file whose words are quoted, where `?`, `*`, `+` and parentheses can only be options and repeats."""

    _head = _OPERAND
    _depth = 0

    def left_side(self, line: Line) -> Statement:
        self._depth = 0
        return super().left_side(line)

    def token(self, line: Line, start: int) -> tuple[Token, int]:
        mark = line.body[start]
        if not (mark == "|" and self._depth > 0) and not (
            mark in "()?*+" and _OPERATOR.match(line.body, start)
        ):
            token, end = super().token(line, start)
            if type(token) is float and self._depth > 0:
                raise InputError("a weight belongs to a whole alternative, not to a part", line.at(start))
            return token, end
        if self._statement and self._statement.equations and line.kind != "directive":
            return super().token(line, start)
        self._depth += (mark == "(") - (mark == ")")
        if self._depth > _MAX_GROUPS:
            raise InputError(
                f"groups are nested more than {_MAX_GROUPS} deep, which is the limit", line.at(start)
            )
        if mark in "?*+" and line.body[start - 1 : start] in " \t\xa0?*+":
            hint = (
                "An operator touches the symbol before it, as in `Adj* N`. If it is a word, put it in quotes."
            )
            raise InputError(f"this `{mark}` follows no symbol", line.at(start), hint)
        return Operator(mark, line.at(start)), start + 1

    def can_follow_quote(self, body: str, end: int) -> bool:
        return super().can_follow_quote(body, end) or _OPERATOR.match(body, end) is not None


def _refuse_bar(line: Line, start: int) -> None:
    """In `A -> B <B f> = x | C` the bar could part two atoms, or two alternatives."""
    if (start or line.kind == "rule") and (bar := _LOOSE_BAR.match(line.body, start)):
        hint = "Write a set without spaces, as `nom|acc`. Write an alternative as a rule of its own."
        raise InputError("this `|` could be in a set, or begin an alternative", line.at(bar.end() - 1), hint)


def _end_of_category(line: Line, start: int, pattern: re.Pattern[str]) -> int:
    body, end = line.body, start
    while head := pattern.match(body, end):
        end, opening = head.end(), _OPENING.match(body, head.end())
        if not opening or _is_annotation(body, opening.end() - 1, end) or body[start:end] in EPSILONS:
            break
        end = _closing(body, opening.end() - 1, line.at)
        if not body.startswith("/", end):
            break
    return end


def _is_annotation(body: str, bracket: int, end_of_name: int) -> bool:
    """Whether the bracket holds a weight or equations. `V[+3]` has a feature."""
    is_flag = bracket == end_of_name and body[bracket + 1 : bracket + 2] in ("+", "-")
    return not is_flag and any(pattern.match(body, bracket) for pattern in (_WEIGHT, _EQUATION))


def _closing(text: str, opening: int, locate: Callable[[int], Location]) -> int:
    """The offset after the bracket that closes this one."""
    depth = 0
    for match in _INSIDE.finditer(text, opening):
        if match[2]:
            raise InputError(f"this `{match[2]}` is never closed", locate(match.start()))
        if match[1]:
            depth += 1 if match[1] == "[" else -1
        if not depth:
            return match.end()
    raise InputError("this `[` is never closed", locate(opening), "Add the `]` that is missing.")


def _outside(text: str, at: int, locate: Callable[[int], Location]) -> Iterator[re.Match[str]]:
    """The arrows and words outside all brackets, and where categories end: at a comment, equation or new line."""
    while mark := _OUTSIDE.search(text, at):
        if mark["bracket"]:
            at = _closing(text, mark.start(), locate)
        else:
            yield mark
            at = mark.end()


def _end_of_line(text: str, at: int) -> int:
    end = text.find("\n", at)
    return len(text) if end < 0 else end
