"""BNF's labels, which need no spaces (`<bit><bits>`), and the operators of extended BNF (`Det? Adj* N`).

Each operator is also a word of some grammar, as in `E -> E + E | ( E )`. So a file is first drawn as *outlines*,
a character for each token, and those say whether it uses operators:

    L  a label that has a rule          W  a word in quotes          p  punctuation
    X  another symbol with a capital    x  any other symbol          an operator, a bar or a space: itself
"""

import re
from collections.abc import Sequence, Set

from deductive.basics.errors import InputError, warn
from deductive.basics.patterns import regex
from deductive.basics.terms import Terminal
from deductive.grammars.formats import bare
from deductive.grammars.formats.labels import ANGLED, LabelLexer
from deductive.grammars.formats.lexer import WEIGHT_START, Lexer, Operator, Token
from deductive.grammars.formats.lines import Line

_OPERATORS = "?*+()[]{}"
_POSTFIX = r"[?*+]++(?![^ |)\]}\n])"
# `( E )` as a whole alternative is how grammars of arithmetic write parentheses that are words.
_ENCLOSING = regex(r"(?:^|\|) ?\([^()|\n]*+\) ?(?=\||$)", re.MULTILINE)
_QUOTED_USE = regex(rf"[LWXx)\]}}][?*+]|\) ?{_POSTFIX}|(?:\(|(?<![LXx])\[)[^\n()\[\]LWX]*+[LWX]")
_BARE_REPEAT = regex(rf"(?:L|[LXx] ?\)){_POSTFIX}|^(?=[ LX()?*+]*$).*(?:X[?*+] | X[?*+]$)", re.MULTILINE)
_BARE_GROUP = regex(r"(?<![^ |\n])\((?=[LXx])[ LXx|]*[LX][ LXx|]*(?<! )\)(?![^ |\n])")
_RANGE = regex(r"\[\^?(?:\w-\w)++[^\s\]]*+\]")
_TERMINATOR = regex(r"""(?<=[\s'">)\]}?*+])[;.](?=\s*+(?:#[^'"]*)?$)""")
_EMPTY = regex(r"""(?<![^\s|(])""(?![^\s|);.])|('[^']*+'|"[^"]++")""")
_WORD_LIKE = regex(r"(?<![LXx)\]}?*+])[?*+]|[?*+][LXx(]")


class RangeError(InputError):
    """`[a-z]` is no option, and no weight."""


class BnfLexer(LabelLexer):
    """A symbol ends at one of the `operators`, and where an angled label begins."""

    def __init__(self, labels: Set[str], quotes: bool, operators: str) -> None:
        super().__init__(labels, quotes)
        self._operators, self._depth = operators, 0
        stops = (
            rf"{WEIGHT_START.pattern}|{ANGLED.pattern}"
            if any(map(ANGLED.fullmatch, labels))
            else WEIGHT_START.pattern
        )
        self._label = re.compile(rf"{ANGLED.pattern}|.(?:(?!{stops})[^\s|{re.escape(operators)}])*+")

    def tokens(self, line: Line) -> list[Token]:
        if line.kind == "rule":
            self._depth = 0
        return [token for token, _ in self.scan(line)]

    def token(self, line: Line, start: int) -> tuple[Token, int]:
        mark = line.body[start]
        if characters := _RANGE.match(line.body, start):
            hint = "Words are matched whole. List them: `'0' | '1' | '2'`."
            raise RangeError(f"`{characters[0][:40]}` is a range of characters", line.at(start), hint)
        is_operator = (
            mark in self._operators and mark not in self.labels and not WEIGHT_START.match(line.body, start)
        )
        if is_operator or (mark == "|" and self._depth > 0):
            self._depth += (mark in "([{") - (mark in ")]}")
            return Operator(mark, line.at(start)), start + 1
        return super().token(line, start)

    def end_of_label(self, body: str, start: int) -> int:
        label = self._label.match(body, start)
        assert label
        return label.end()

    def can_follow_quote(self, body: str, end: int) -> bool:
        return body[end : end + 1] in f"<{self._operators}" or super().can_follow_quote(body, end)


def respelled(rules: list[Line]) -> list[Line]:
    """Without the `;` or `.` that ends every rule, and with `ε` for `""`. Only a file with `::=` has these."""
    if not _has_bnf_arrow(rules) or not any('"' in line.body or "'" in line.body for line in rules):
        return rules
    lasts = {place - 1 for place, line in enumerate(rules) if place and line.kind == "rule"} | {
        len(rules) - 1
    }
    are_ended = all(_TERMINATOR.search(" " + rules[place].body) for place in lasts)
    lines = []
    for place, line in enumerate(rules):
        body = _EMPTY.sub(lambda found: found[0] if found[1] else "ε ", line.body)
        lines.append(
            line._replace(body=_TERMINATOR.sub(" ", " " + body)[1:] if are_ended and place in lasts else body)
        )
    return lines


def _has_bnf_arrow(rules: Sequence[Line]) -> bool:
    return any("::=" in line.location.text for line in rules[:1])


def may_hold(symbols: Set[str]) -> bool:
    """A quick test, of the symbols that have no rule when the file is not read as BNF."""
    return re.search(r"[?*+(\[{<]", "".join(symbols)) is not None


def lexer_for(rules: Sequence[Line], labels: Set[str], quotes: bool, is_plain: bool) -> BnfLexer | None:
    """The lexer of a file that is BNF. `is_plain` says whether the lexer without operators could read it."""
    marked = [line for line in rules if may_hold({line.body})]
    is_wirths = _has_bnf_arrow(rules)
    try:
        lexer = BnfLexer(labels, quotes, _OPERATORS)
        outlines = [_outline(line, lexer) for line in marked]
    except InputError as error:
        if isinstance(error, RangeError) and is_wirths:
            raise
        return None
    text, angled = "\n".join(outlines), {label for label in labels if ANGLED.fullmatch(label)}
    if quotes and any(
        re.search(r"""(?<!\w)(?:'[^']+'|"[^"]+")""", line.body.partition(" #")[0]) for line in rules
    ):
        if _QUOTED_USE.search(_ENCLOSING.sub("", text) if is_plain else text) or (is_wirths and "{" in text):
            return BnfLexer(labels, quotes, _OPERATORS if is_wirths else "?*+()[]")
    elif _BARE_REPEAT.search(text) or (
        _BARE_GROUP.search(text) and not angled and not bare.are_letters(labels)
    ):
        for line, outline in zip(marked, outlines, strict=True):
            if _WORD_LIKE.search(outline) or _ENCLOSING.search(outline):
                hint = "Quote all the words: then `?`, `*`, `+` and brackets without quotes are operators."
                raise InputError("a mark in this rule could be an operator or a word", line.location, hint)
        return BnfLexer(labels, quotes, _OPERATORS if is_wirths else "?*+()")
    if not any(_runs_together(line.body, angled) for line in marked):
        return None
    for line, outline in zip(marked, outlines, strict=True):
        if re.search(r"(?<![^ ])[\[{][Lx]", outline):
            warn(
                f"{line.location}: brackets are read as words. To have them mean options or repeats, quote the words."
            )
            break
    return BnfLexer(labels, quotes, "")


def _runs_together(body: str, angled: Set[str]) -> bool:
    """Whether an angled label is other than a field between spaces."""
    fields = body.replace("|", " ").split()
    return any(label in angled and label not in fields for label in ANGLED.findall(body))


def _outline(line: Line, lexer: Lexer) -> str:
    drawn = []
    for token, offset in lexer.scan(line):
        if isinstance(token, float):
            continue
        if isinstance(token, Operator | None):
            letter = token.mark if token else "|"
        elif isinstance(token, Terminal):
            letter = "W"
        elif token in lexer.labels:
            letter = "L"
        else:
            letter = "X" if token[:1].isupper() else "x" if any(map(str.isalnum, token)) else "p"
        drawn.append(" " * line.body[offset - 1 : offset].isspace() + letter)
    return "".join(drawn).lstrip()
