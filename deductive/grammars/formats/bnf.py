"""BNF's labels, which need no spaces (`<bit><bits>`), and the operators of extended BNF (`Det? Adj* N`).

Each operator is also a word of some grammar, as in `E -> E + E | ( E )`. Where words are bare, a file has operators
only if one of them touches a label.
"""

import re
from collections.abc import Sequence, Set

from deductive.basics.errors import InputError
from deductive.basics.patterns import regex
from deductive.grammars.formats import bare
from deductive.grammars.formats.labels import ANGLED, LabelLexer
from deductive.grammars.formats.lexer import WEIGHT_START, Lexer, Operator, Token
from deductive.grammars.formats.lines import Line

_NAME = rf"{ANGLED.pattern}|[^\s|()?*+]++"
# A name after an opening parenthesis, a name before `?`, `*` or `+`, or a parenthesis before one.
_OPERAND = regex(rf"(?<![^\s|(])(?:\(({_NAME})(?=[\s|)])|({_NAME})[?*+](?![^\s|)]))|\)[?*+](?![^\s|)])")
_ONLY_TAGS = regex(r"(?=.*\s)(?:[A-Z][\w$]*+|[\s|()?*+])++")
_RANGE = regex(r"\[\^?(?:\w-\w)++[^\s\]]*+\]")
# In `E + E` and `E+E` the mark stands between two symbols, and belongs to neither.
_INFIX = regex(r"(?<![^\s|(])(?<!\)\s)[?*+]|[?*+][\w(]")


class BnfLexer(LabelLexer):
    """A symbol ends at one of the `operators`, and where an angled label begins."""

    #: Whether the notation leaves no doubt that a mark without quotes is an operator.
    has_only_operators = False

    def __init__(self, labels: Set[str], quotes: bool, operators: str) -> None:
        super().__init__(labels, quotes)
        self._operators, self._depth, self._is_angled = operators, 0, any(map(ANGLED.fullmatch, labels))
        stops = WEIGHT_START.pattern + f"|{ANGLED.pattern}" * self._is_angled
        self._label = re.compile(rf"{ANGLED.pattern}|.(?:(?!{stops})[^\s|{re.escape(operators)}])*+")

    def tokens(self, line: Line) -> list[Token]:
        if line.kind == "rule":
            self._depth = 0
        is_simple = not (self._depth or self._is_angled) and "\\" not in line.body
        return super().tokens(line) if is_simple else Lexer.tokens(self, line)

    def token(self, line: Line, start: int) -> tuple[Token, int]:
        mark = line.body[start]
        if characters := _RANGE.match(line.body, start):
            hint = "Words are matched whole. List them: `'0' | '1' | '2'`."
            raise InputError(f"`{characters[0][:40]}` is a class of characters", line.at(start), hint)
        is_operator = mark in self._operators and mark not in self.labels
        is_operator = is_operator and not WEIGHT_START.match(line.body, start)
        if is_operator and not self.has_only_operators and _INFIX.match(line.body, start):
            hint = "Quote all the words. An operator touches the symbol before it, as in `Adj* N`."
            raise InputError(f"this `{mark}` could be an operator or a word", line.at(start), hint)
        if is_operator or (mark == "|" and self._depth > 0):
            self._depth += (mark in "([{") - (mark in ")]}")
            return Operator(mark, line.at(start)), start + 1
        token, end = super().token(line, start)
        if type(token) is float and (self._depth > 0 or line.body[end : end + 1] in ("?", "*", "+")):
            raise InputError("a weight belongs to a whole alternative, not to a part", line.at(start))
        return token, end

    def end_of_label(self, body: str, start: int) -> int:
        label = self._label.match(body, start)
        assert label
        return label.end()

    def can_follow_quote(self, body: str, end: int) -> bool:
        return body[end : end + 1] in f"<{self._operators}" or super().can_follow_quote(body, end)


def operators_of(rules: Sequence[Line], labels: Set[str], others: Set[str], quoted: bool) -> str | None:
    """The marks that are operators, if the file is BNF. `others` have no rule when it is read as if it were not."""
    if not re.search(r"[?*+(\[<]", marks := " ".join(others)):
        return None
    bracketed = re.findall(r"(?<!\S)\[([^\s\]]*)", marks)
    if quoted and (re.search(r"[?*+(]|(?<!\S)\[(?![a-z])", marks) or not labels.isdisjoint(bracketed)):
        return "?*+()[]"
    is_angled = any(map(ANGLED.fullmatch, labels))
    has_groups = not is_angled and not bare.are_letters(labels)
    for body in (line.body.partition(" #")[0] for line in rules):
        for grouped, repeated in _OPERAND.findall(body):
            is_label = not (name := grouped or repeated) or name in labels or _ONLY_TAGS.fullmatch(body)
            if is_label and (has_groups or not grouped):
                return "?*+()"
    return "" if is_angled else None
