"""Listings: a rule and its weight on each line, and no quotes, as programs print a treebank's grammar.

    SYM -> | ; 0.01        NN -> #1 0.002        0.5 X -> *T*-1

Nothing is escaped there, so a field that is all of a right side is a word, whatever it looks like.
"""

from collections.abc import Sequence, Set
from functools import cached_property

from deductive.basics.patterns import regex
from deductive.grammars.formats.lexer import words_are_bare
from deductive.grammars.formats.lines import Line
from deductive.grammars.formats.weights import NUMBER
from deductive.grammars.notation import EPSILONS

_WEIGHT = regex(rf"\[{NUMBER.pattern}\]|{NUMBER.pattern}")
_BETWEEN_LABELS = regex(r"[?*+()\[\]{}|]|(?=<)|(?<=>)")


class Listing:
    def __init__(self, rules: Sequence[Line], labels: Set[str]) -> None:
        self._rules, self._labels = rules, labels

    def has_word(self, line: Line, field: str) -> bool:
        """Whether the field is the line's one word. `Adj*` is still a label and an operator."""
        fields = line.body.split() if len(line.body) < 2000 else []
        if len(fields) != 2 or field not in fields or field in EPSILONS or _WEIGHT.fullmatch(field):
            return False
        is_word = self._labels.isdisjoint(_BETWEEN_LABELS.split(field))
        return is_word and any(map(_WEIGHT.fullmatch, fields)) and self._fits

    @cached_property
    def _fits(self) -> bool:
        return words_are_bare(self._rules, self._labels) and all(map(_has_weight, self._rules))


def _has_weight(line: Line) -> bool:
    fields = line.body.split()
    return line.kind == "rule" and any(map(_WEIGHT.fullmatch, fields[-1:] + fields[:1]))
