"""Rules with the arrow `::=`, as in Wirth's EBNF and llama.cpp's GBNF.

    root ::= ("lift" | "set down") load{1,3} ["now"]

Where words are quoted, every bracket, `?`, `*` and `+` is an operator, and a string may have escapes. These formats
describe characters, and a sentence here is words: a string stands for its words, and a class of characters is refused.
"""

import re
from collections.abc import Iterator, Set

from deductive.basics.errors import InputError
from deductive.basics.patterns import regex
from deductive.basics.terms import Terminal
from deductive.basics.text import normalize, suffix
from deductive.grammars.formats.bnf import BnfLexer
from deductive.grammars.formats.expressions import COUNT
from deductive.grammars.formats.labels import ANGLED
from deductive.grammars.formats.lexer import Operator, Token
from deductive.grammars.formats.lines import Layout, Line
from deductive.grammars.formats.quotes import QUOTED
from deductive.grammars.formats.source import Source
from deductive.grammars.formats.weights import NUMBER
from deductive.grammars.notation import ARROW

_STRING = regex(r"""'\\'(?!')|'(?:[^'\\\n]|\\.)*+'|"(?:[^"\\\n]|\\.)*+\"""")
_HAS_STRING = regex(rf"^[^#\n]*?(?<!\w)(?:{QUOTED.pattern})(?!\w)", re.MULTILINE)
_ESCAPE = regex(r"\\(x[\da-f]{2}|(?-i:u|U0000)(?!d[89a-f])[\da-f]{4}|U00(?:0[1-9a-f]|10)[\da-f]{4}|.)", re.I)
_ESCAPED = {"n": "\n", "r": "\r", "t": "\t"} | {mark: mark for mark in "\\\"'[]"}
_NAME = regex(rf"{ANGLED.pattern}|[\w$-]++")
_NO_OPERATOR = regex(rf"""{_STRING.pattern}|\[(?:\\.|[^\]\s])*+\]|\[[^\]"']*+\]""")
_MAY_OPEN = regex(r"[({#]|\[(?![-\d.e]+\])|[|=]\s*$")
# What could be a class of characters, after all that could hide one. The W3C writes a character as `#x20`.
_BRACKET = regex(rf"""{_STRING.pattern}|(#x[\dA-F]+\b|\[(?:\\.|[^\]])*+\]?|\{{.+\}})|#.*|\w\[\w+\]""")
_MAY_BE_CLASS = regex(r"\{|#x|\[(?![01]\.\d+\])")
_WEIGHT = regex(rf"\[\s*(?![-+]|0\d){NUMBER.pattern}\s*\]")
_TERMINATOR = regex(r"""(?<=[\s'">)\]}?*+])[;.](?=\s*+(?:#[^'"]*)?$)""")


def fits(source: Source) -> bool:
    """Whether the first arrow is `::=`."""
    arrow = next(filter(None, map(ARROW.search, source.sample)), None)
    return arrow is not None and arrow[0] == "::=" and '"' not in arrow.string[: arrow.start()]


def is_gbnf(source: Source) -> bool:
    return suffix(source.path) == ".gbnf" or bool(re.search(r"^ *root\s*::=", source.text, re.MULTILINE))


def has_strings(source: Source) -> bool:
    return suffix(source.path) == ".gbnf" or _HAS_STRING.search(source.text) is not None


class EbnfLayout(Layout):
    """A rule also goes on while a bracket is open, and after an arrow that ends its line."""

    def numbered(self, source: Source) -> Iterator[tuple[int, str]]:
        depth, is_open = 0, False
        for number, line in super().numbered(source):
            is_plain = not (is_open or _MAY_OPEN.search(line))
            marks = "" if is_plain else _NO_OPERATOR.sub("s", line).partition("#")[0].strip()
            self._goes_on = is_open and marks[:1] != "%" and not ARROW.search(marks)
            yield number, line
            if marks:
                depth = depth * self._goes_on + sum((mark in "([{") - (mark in ")]}") for mark in marks)
                is_open = depth > 0 or marks.endswith(("|", "::="))

    def continues(self, text: str) -> bool:
        return self._goes_on or super().continues(text)


class EbnfLexer(BnfLexer):
    has_only_operators = True

    def token(self, line: Line, start: int) -> tuple[Token, int]:
        body = line.body
        if count := COUNT.match(body, start):
            return Operator(count[0], line.at(start)), count.end()
        if (string := _STRING.match(body, start)) and string[0] not in self.labels:
            # `'don't'` is a slip, and `"a"b` two symbols.
            if body[start] == '"' or self.can_follow_quote(body, string.end()):
                self.met_quotes = True
                return Terminal(_unescaped(string[0][1:-1], line, start + 1)), string.end()
        elif not string and body[start] == '"':
            raise InputError("this quote is never closed", line.at(start), r'A backslash is written "\\".')
        if (name := _NAME.match(body, start)) and name[0] in self.labels and body.startswith('"', name.end()):
            return name[0], name.end()
        return super().token(line, start)


def _unescaped(text: str, line: Line, offset: int) -> str:
    def character(escape: re.Match[str]) -> str:
        if escape[1] not in _ESCAPED and len(escape[1]) == 1:
            hint = r"The escapes are \", \\, \[, \], \n, \r, \t, \xe9, \u00e9 and \U0001f34b."
            raise InputError(f"`{escape[0]}` is not an escape", line.at(offset + escape.start()), hint)
        return _ESCAPED.get(escape[1]) or chr(int(escape[1][1:], 16))

    return normalize(_ESCAPE.sub(character, text))


def without_terminators(rules: list[Line], marks: str) -> list[Line]:
    """Without the mark that ends every rule, if one of these does."""
    lasts = {(place - 1) % len(rules) for place, line in enumerate(rules) if line.kind == "rule"}
    if not all((end := _TERMINATOR.search(" " + rules[place].body)) and end[0] in marks for place in lasts):
        return rules
    bodies = {place: _TERMINATOR.sub(" ", " " + rules[place].body)[1:] for place in lasts}
    return [line._replace(body=bodies.get(place, line.body)) for place, line in enumerate(rules)]


def refuse_classes(rules: list[Line], labels: Set[str], is_gbnf: bool, has_strings: bool) -> None:
    """Square brackets hold a weight or, outside GBNF, an option. `[10]` is one only among other weights."""
    are_weighted = not is_gbnf and all(re.search(r"\[[-\d./eE]+\]\s*(?:#.*)?$", line.body) for line in rules)
    are_weighted |= any(re.search(r"\[\d*\.\d+\]", line.body) for line in rules if "[" in line.body)
    for line in (line for line in rules if _MAY_BE_CLASS.search(line.body)):
        for found in _BRACKET.finditer(line.body):
            if not (text := found[1]) or text in labels or text == "[" or (has_strings and text[0] == "{"):
                continue
            if _WEIGHT.fullmatch(text) and (are_weighted or not text[1:-1].strip().isdigit()):
                continue
            place, rest = line.at(found.start()), line.body[found.start() :].lstrip("[({ ")
            first = _STRING.match(rest) or _NAME.match(rest)
            is_option = first and (first[0] in labels or first[0][0] in "'\"<") and not is_gbnf
            if not has_strings and (is_option or text[0] == "{"):
                hint = "Quote all the words: then brackets without quotes are an option or a repeat."
                raise InputError("these brackets could be an operator or words", place, hint)
            if not is_option:
                hint = 'Words match whole, so list them: "0" | "1". An option is ( )?, and a weight [1.0].'
                raise InputError(f"`{text[:40]}` is a class of characters", place, hint)
