"""Cuts a file of rules with arrows into lines, and tells what each is."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from deductive.basics.errors import InputError, Location
from deductive.basics.patterns import regex
from deductive.grammars.formats.quotes import JSON_STRING, QUOTED, QUOTED_LABEL
from deductive.grammars.formats.source import Source, within
from deductive.grammars.formats.weights import NUMBER
from deductive.grammars.notation import ARROW, QUOTES

_DIRECTIVE = regex(r"%\s*([A-Za-z]\w*)(?:\s+|$)")
_WEIGHED = rf"\s*+[;:#(\[]?\s*+({NUMBER.pattern})[)\]]?"
# A treebank's tag for the pound sign has the one rule that begins like a comment.
_POUND_RULE = regex(
    rf"""#(?:[\^_]\S+)?\s+--?>\s+(?:(?:(?:'[^'\s]+'|"[^"\s]+"|\[[-+.\deE]+\]|\|)\s*)+|#|\S++(?=\s){_WEIGHED})"""
)
_QUOTED_SIDE = regex(rf"{QUOTED_LABEL.pattern}(?:\((?:word{JSON_STRING}|[^\s()]+)\))?")
_START = regex(rf"(\S{{1,200}}?)(?:(?=[\s;:\[]){_WEIGHED})?(?:\s+#.*)?")


class Line(NamedTuple):
    """A line that is neither blank nor a comment.

    `kind` is "rule", "more" for a line that goes on with the rule above, "directive", or "start" for a symbol
    that stands alone above the rules. `name` is the rule's left side or the directive's name, and `body` is
    the rest of the line, with any comment. A rule's bodies read as one: the line break between them is a space.
    """

    kind: str
    name: str
    body: str
    location: Location

    def at(self, offset: int) -> Location:
        """The place of a character of the body."""
        return within(self.location, len(self.location.text) - len(self.body) + offset)


class Layout:
    """A rule goes on after a `\\` or a `|` at the end of a line, and at a line that begins with `|`."""

    def lines(self, source: Source) -> list[Line]:
        found: list[Line] = []
        path, lhs, above, has_rules, unfinished = source.path, None, "", False, ""
        for number, whole in self.numbered(source):
            whole = unfinished + whole.rstrip()
            fields = whole.split(None, 2)
            if not fields or (fields[0][0] in "#/" and self.is_comment(whole.lstrip())):
                continue
            location = Location(path, number, 1, whole)
            # Nearly every line of a large grammar is `A -> ...`, and needs no closer look.
            common = len(fields) == 3 and fields[1] in ("->", "::=") and not unfinished and above[-1:] != "\\"
            if common and fields[0] != "|" and '"' not in fields[0] and "[" not in fields[0]:
                lhs, has_rules = fields[0], True
                # Twice as fast as a call.
                found.append(tuple.__new__(Line, ("rule", lhs, fields[2], location)))
            elif line := self._classify(location, lhs, above, has_rules):
                found.append(line)
                lhs = line.name if line.kind in ("rule", "more") else None
                has_rules, unfinished = has_rules or lhs is not None, ""
            else:
                unfinished = whole[:-1] + " "
                continue
            above = whole
        if unfinished:
            raise _no_arrow(location, lhs)
        return found

    def numbered(self, source: Source) -> Iterable[tuple[int, str]]:
        return enumerate(source.text.split("\n"), 1)

    def is_comment(self, text: str) -> bool:
        if text[0] == "#":
            return not _POUND_RULE.fullmatch(text)
        return text.startswith("//") and not ARROW.fullmatch("".join(text.split(None, 2)[1:2]))

    def continues(self, text: str) -> bool:
        """Whether a line belongs to the rule above, however that ends."""
        return text[0] == "|"

    def split_at_arrow(self, text: str) -> tuple[str, str] | None:
        """The two sides of a rule. An arrow between spaces goes before one in a label, as in `NP/<-LRB->`."""
        quoted = _QUOTED_SIDE.match(text)
        start = quoted.end() if quoted else 0
        fields = text[start:].split(None, 2)
        if not quoted and len(fields) > 1:
            if ARROW.fullmatch(fields[1]):
                return fields[0], "".join(fields[2:])
            if NUMBER.fullmatch(fields[0]) and (arrow := ARROW.match("".join(fields[2:]))):
                return f"{fields[0]} {fields[1]}", fields[2][arrow.end() :].lstrip()
        arrow = ARROW.search(text, start)
        if not arrow or re.search(rf"(?:^|\s)[{QUOTES}#]", text[start : arrow.start()]):
            return None
        return text[: arrow.start()].rstrip(), text[arrow.end() :].lstrip()

    def _classify(self, location: Location, lhs: str | None, above: str, has_rules: bool) -> Line | None:
        """Nothing, for a left side whose arrow is on the next line."""
        text = location.text.lstrip()
        if lhs is not None and (self.continues(text) or _goes_on(above)):
            # A bar at the end of one line and at the beginning of the next is one bar.
            return Line("more", lhs, text.removeprefix("|") if above.endswith("|") else text, location)
        if (directive := _DIRECTIVE.match(text)) and not ARROW.match(text, directive.end()):
            return Line("directive", directive[1], text[directive.end() :], location)
        if sides := self.split_at_arrow(text):
            if sides[0]:
                return Line("rule", *sides, location)
            if lhs is None:
                hint = "Write a nonterminal before the arrow."
                raise InputError("this rule has no left side", within(location, 0), hint)
            return Line("rule", lhs, sides[1], location)
        if lhs is not None and above.partition(" #")[0].rstrip().endswith("|"):
            return Line("more", lhs, text, location)
        if self.continues(text):
            raise InputError("there is no rule above for this line to continue", within(location, 0))
        if _goes_on(text) and len(text) < 10_000:
            return None
        # Below a rule, a symbol alone is more likely the rest of that rule.
        if not has_rules and (start := _START.fullmatch(text)):
            body = f"{start[1]} [{start[2]}]" if start[2] else start[1]
            return Line("start", "start", body.ljust(len(text)), location)
        raise _no_arrow(location, lhs)


def _goes_on(line: str) -> bool:
    return line[-1:] == "\\" and "#" not in QUOTED.sub("", line)


def _no_arrow(location: Location, lhs: str | None) -> InputError:
    hint = "A rule is `A -> B C`. If this is a title or a comment, begin it with `#`."
    if lhs is not None:
        hint += " If it continues the rule above, begin it with `|`, or end that line with `\\`."
    else:
        hint += " A lexicon goes after --lexicon, beside a file of rules."
    return InputError("this line is not a rule: it has no arrow", within(location, 0), hint)


def of_kind(lines: Iterable[Line], *kinds: str) -> Iterator[Line]:
    return (line for line in lines if line.kind in kinds)
