"""Weights that are marked otherwise than by square brackets, or stand before their rule.

    S -> NP VP ; 0.5        S -> NP VP # 0.5        S -> NP VP (0.5)        0.5 S -> NP VP

A mark counts if most alternatives of the file end with it, and then all must: else `;` is a word, and `#` a
comment. The lines are respelled as `S -> NP VP [0.5]`, so that the lexer has one form to know.
"""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from deductive.basics.errors import InputError
from deductive.basics.patterns import regex
from deductive.grammars.formats.lexer import Alternative
from deductive.grammars.formats.lines import Line
from deductive.grammars.formats.source import within
from deductive.grammars.formats.weights import NUMBER, count_the_rules

_WEIGHT = rf"\s*+({NUMBER.pattern})"
# In `CD -> #1 # 0.5` the weight is the last number.
_THEN = rf"(?=\s*+(?:\||\\?$|#|//))(?!(?<=#\d)\s+#\s*{NUMBER.pattern}$)"
# Few files need these, and they are slow to compile, so they are left as text.
_AFTER = {
    mark: rf"\s?{opening}{_WEIGHT}{closing}{_THEN}"
    for mark, opening, closing in [
        (";", ";", ""),
        (":", r"(?:(?<!\d):|:(?=\s))", ""),
        ("#", r"(?<![^\s'\"])#", ""),
        ("(", r"\(", r"\s*+\)"),
        (",", r",(?=\s)", ""),
        ("<", "<", ">"),
        ("{", r"\{(?!\s*\d+\s*\})", r"\}"),
    ]
}
# Mark Johnson's programs take a second number, a prior for training. `1.` and `(1)` number a rule.
_BEFORE = regex(
    rf"(?!\d+\.\s|\(\d+\))[\[(]?({NUMBER.pattern})[\])]?(?:\s++{NUMBER.pattern})?(?:\s*+:)?\s++(\S.*)",
    re.DOTALL,
)
_OWN_WEIGHT = regex(rf"\[\s*{NUMBER.pattern}\s*\]|\s{NUMBER.pattern}\s+#")
# A probability, or a count.
_NUMBER_IN_COMMENT = regex(
    r"\s#\s*+(?:\w+\s*[=:]\s*)?(?:0?[.,]\d|1\.0++(?!\d)|\d+/\d+$|[\d.]+(?:[eE]-\d|%)|(-?\d+(?:\.\d+)?)(?![^\s,;]))"
)


class Respelled(NamedTuple):
    """`mark` is the file's mark, "before" for weights before the rules, or nothing."""

    lines: list[Line]
    mark: str = ""

    def check(self, alternatives: Sequence[Alternative]) -> None:
        """Refuse the file if a weight was lost on the way from the lines to their alternatives."""
        if self.mark == "before":
            firsts = {line.location.line for line in self.lines if line.kind == "rule"}
            for (_, _, weight, above), (*_, location) in pairwise(alternatives):
                is_own_rule = location.line != above.line and location.line in firsts
                if weight is not None and not is_own_rule and _BEFORE.match(above.text.lstrip()):
                    hint = "Write each alternative as a rule of its own."
                    raise InputError("one weight stands before several alternatives", within(above, 0), hint)
            return
        unweighted = [location for _, _, weight, location in alternatives if weight is None]
        if unweighted and self.mark:
            hint = "End each with its weight, and no remark but after another `#`. Quote a word that is `|` or `#`."
            raise InputError("an alternative here does not end in a weight, as most do", unweighted[0], hint)
        comments = {at: _NUMBER_IN_COMMENT.search(at.text) for at in unweighted if "#" in at.text}
        counts = [found[1] for found in comments.values() if found and found[1]]
        are_counts = 2 * len(counts) >= len({at.line for at in unweighted}) and not count_the_rules(counts)
        for location in (at for at, found in comments.items() if found and (are_counts or not found[1])):
            hint = "Write a weight in brackets: [0.5]. Move a comment to a line of its own."
            raise InputError("the number after `#` could be a weight, or a comment", location, hint)


def respelled(lines: list[Line]) -> Respelled:
    """`lines` are those of a file's rules."""
    if leading := _leading(lines):
        return Respelled(leading, "before")
    for mark, text in _AFTER.items():
        if any(mark in line.body and re.search(text, line.body) for line in lines[:5]):
            pattern = re.compile(text)
            numbers = [number for line in lines for number in pattern.findall(line.body)]
            size = sum((line.kind == "rule") + _bars(line, pattern) for line in lines)
            # Where the other lines end in a bare weight, the colon of `NP -> NP : 0.5` is a treebank's tag.
            ends = (end for line in lines if not pattern.search(line.body) for end in line.body.split()[-1:])
            is_usual = size / 2 < len(numbers) < size and not any(map(NUMBER.fullmatch, ends))
            if (len(numbers) >= size or is_usual) and _are_weights(mark, numbers, lines):
                return Respelled([_bracketed(line, pattern) for line in lines], mark)
    return Respelled(lines)


def _bracketed(line: Line, pattern: re.Pattern[str]) -> Line:
    body = pattern.sub(lambda found: f" [{found[1]}]".ljust(len(found[0])), line.body)
    return Line(line.kind, line.name, body, line.location)


def _bars(line: Line, weight: re.Pattern[str]) -> int:
    """In `SYM -> | ; 0.5` the bar is a word."""
    bars = f" {line.body} ".count(" | ")
    return 0 if bars and line.kind == "rule" and weight.sub("", line.body).strip() == "|" else bars


def _are_weights(mark: str, numbers: list[str], lines: list[Line]) -> bool:
    if {line.name for line in lines}.issuperset(numbers):
        return False
    if mark == "#":
        owning = sum(1 for line in lines if _OWN_WEIGHT.search(line.body))
        return not count_the_rules(numbers) and 2 * owning < len(lines)
    if mark == "(" and count_the_rules(numbers):
        raise _numbered(lines[0])
    return True


def _leading(lines: list[Line]) -> list[Line] | None:
    names = {name: _BEFORE.fullmatch(name) for name in {line.name for line in lines} if len(name.split()) > 1}
    if not any(names.values()):
        return None
    found = [names.get(line.name) for line in lines]
    if count_the_rules([m[1] for m, line in zip(found, lines, strict=True) if m and line.kind == "rule"]):
        raise _numbered(lines[0])
    return [
        Line(line.kind, m[2], f"[{m[1]}] " * (line.kind == "rule") + line.body, line.location) if m else line
        for m, line in zip(found, lines, strict=True)
    ]


def _numbered(line: Line) -> InputError:
    hint = "Remove the numbers. If they are weights, write them in brackets after the rules: `A -> B C [2]`."
    return InputError("the numbers of these rules could count them, or be weights", line.location, hint)
