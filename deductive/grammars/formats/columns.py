"""Rules with no arrow: `.gr` files and BitPar's, those with the weight last, and Michael Collins's counts.

1   ROOT   S .                       ROOT   S .        1.0        4 BINARYRULE S NP VP
3   NP     Det Noun   # a comment    NP     Det Noun   0.75       3 UNARYRULE Noun bees
"""

import re
from collections import Counter
from collections.abc import Iterator, Set
from functools import cached_property

from deductive.basics.errors import InputError, Location
from deductive.basics.patterns import regex
from deductive.basics.terms import Terminal
from deductive.grammars import checks
from deductive.grammars.formats import bare, lookalikes
from deductive.grammars.formats.lexer import Alternative
from deductive.grammars.formats.source import Draft, Source
from deductive.grammars.formats.weights import NUMBER, Weights, count_the_rules
from deductive.grammars.notation import ARROW, EPSILONS
from deductive.grammars.production import Production, Symbol

# A weight with a decimal comma is refused later, as a weight.
_WEIGHT = r"[-+]?\.?\d[-+\d.,/eE]*"
_WEIGHT_FIRST, _WEIGHT_LAST = regex(rf"{_WEIGHT}\s+\S"), regex(rf"\S.*\s{_WEIGHT}$")
# `#` is also a treebank's tag and word, so a comment begins only after the weight.
_COMMENT = regex(rf"(?<=[\d.])\s+#(?!\S*\s+{_WEIGHT}\s*$).*")
_POUND_RULE = regex(rf"#(?:\t\S+\t| +# +){_WEIGHT}\s*")
_COUNT = regex(r"\s*\S+\s+(?:NONTERMINAL|UNARYRULE\s+\S+|BINARYRULE\s+\S+\s+\S+)\s+\S+\s*$")
_IN_QUOTES = regex(r"'.+'|\".+\"")


def reader_of(source: Source) -> "type[Columns] | None":
    forms = (_COUNT, RuleCounts), (_WEIGHT_FIRST, Columns), (_WEIGHT_LAST, WeightLast)
    return next((reader for form, reader in forms if source.mostly(form)), None)


class Columns:
    form = "a weight, a left side and a right side: `1 S NP VP`"

    def __init__(self, source: Source) -> None:
        self._rows = list(self.rows(source))
        for fields, location in self._rows:
            if len(fields) < 2 or ARROW.fullmatch(fields[1]):
                raise self._fault("this line is not a rule", location)
        self.labels = {fields[1] for fields, _ in self._rows}
        numbers = [fields[0] for fields, _ in self._rows]
        if numbers[3:] and numbers[0] in ("0", "1") and count_the_rules(numbers):
            raise self._fault("the numbers of these rules could count them, or be weights", self._rows[0][1])

    def rows(self, source: Source) -> Iterator[tuple[list[str], Location]]:
        """Each line's fields, with the weight first."""
        return source.rows()

    def draft(self, labels: Set[str]) -> Draft:
        weights, blanks = Weights(), EPSILONS - labels
        alternatives: list[Alternative] = []
        for (weight, lhs, *rhs), location in self._rows:
            if "#" in location.text or not blanks.isdisjoint(rhs):
                rhs = [symbol for symbol in _before_comment(rhs, labels) if symbol not in blanks]
            if len(rhs) > 1 and (ARROW.fullmatch(rhs[0]) or ("|" in rhs[1:-1] and "|" not in labels)):
                raise self._fault("this rule has an arrow or a `|`", location)
            alternatives.append((lhs, tuple(rhs), weights.of(weight, location), location))
        symbols = bare.symbols_of(alternatives)
        self._refuse_other_columns(alternatives, labels, symbols)
        alternatives = bare.with_words(alternatives, words := symbols - labels)
        if words and all(map(_IN_QUOTES.fullmatch, words)):
            alternatives = [(lhs, tuple(map(_unquoted, rhs)), w, at) for lhs, rhs, w, at in alternatives]
        elif words:
            lookalikes.check_words(alternatives, labels)
        productions = [Production(lhs, rhs, w or 0.0, at) for lhs, rhs, w, at in alternatives]
        return Draft(checks.added_up(productions))

    def _refuse_other_columns(self, rules: list[Alternative], labels: Set[str], symbols: Set[str]) -> None:
        """A second number, or a remark after a tab, would pass for a word or a left side."""
        is_flat = labels == self.labels and labels.isdisjoint(symbols)
        numbers = set(filter(NUMBER.fullmatch, self.labels))
        idle = self.labels - symbols - {lhs for lhs, *_ in rules[:1]} if labels == self.labels else set()
        for lhs, rhs, _, location in rules:
            # Some programs number their labels, but in whole numbers, and the rules then use them.
            if lhs in numbers and (is_flat or lhs in idle or not lhs.isdigit()):
                raise self._fault(f"`{lhs[:40]}` could be a second weight, or a left side", location)
            if not rhs and lhs in idle:
                raise self._fault(f"`{lhs[:40]}` has no right side and no use. Is it a total?", location)
            if len(rhs) > 1 and (strays := [symbol for symbol in rhs if symbol not in labels]):
                if number := next(filter(NUMBER.fullmatch, strays), None):
                    raise self._fault(f"`{number[:40]}` could be a second weight, or a word", location)
                columns = re.split(r"\s*\t\s*", location.text.partition("#")[0].strip())
                if len(columns) > 3 and self._has_three_columns and not _IN_QUOTES.fullmatch(strays[-1]):
                    raise self._fault("this line has a fourth column, which could be a remark", location)
        if is_flat and len(labels) > 1:
            raise self._fault("no rule uses another's left side. Is this a file for --lexicon?", rules[0][3])

    @cached_property
    def _has_three_columns(self) -> bool:
        """Whether tabs part the columns, and spaces the symbols of a right side."""
        return any(re.match(r"\s*\S+\t+\S+\t+\S+ +[^\s#]|\s*\S+\t+\S+ +\S", at.text) for _, at in self._rows)

    def _fault(self, message: str, location: Location) -> InputError:
        hint = f"With no arrow, a line is {self.form}. For a word that could be a column, quote all words."
        return InputError(message, location, hint)


class WeightLast(Columns):
    form = "a left side, a right side and a weight: `S NP VP 1`"

    def rows(self, source: Source) -> Iterator[tuple[list[str], Location]]:
        for fields, location in source.rows(comments=True):
            if fields[0][0] != "#" or _POUND_RULE.fullmatch(location.text):
                *sides, weight = _COMMENT.sub("", location.text).split() if "#" in location.text else fields
                yield [weight, *sides], location


class RuleCounts(Columns):
    form = "like `4 NONTERMINAL S`, `4 BINARYRULE S N V` or `3 UNARYRULE N bees`"

    def rows(self, source: Source) -> Iterator[tuple[list[str], Location]]:
        for fields, location in source.rows():
            if not _COUNT.match(location.text):
                raise self._fault("this line is not a count", location)
            count, kind, lhs, *rhs = fields
            if rhs:
                yield [count, lhs, *([f"'{rhs[0]}'"] if kind == "UNARYRULE" else rhs)], location

    def draft(self, labels: Set[str]) -> Draft:
        """The start symbols are those that the treebank has more often than it has them as children."""
        draft, roots = super().draft(labels), Counter[Symbol]()
        for production in draft.productions:
            roots[production.lhs] += round(production.weight)
            for symbol in production.rhs:
                roots[symbol] -= round(production.weight)
        return draft._replace(starts=[str(root) for root, _ in (+roots).most_common()])


def _before_comment(rhs: list[str], labels: Set[str]) -> list[str]:
    """`#` is a symbol where it is all of a right side, or is a treebank's tag among other labels."""
    for place, symbol in enumerate(rhs if len(rhs) > 1 else ()):
        if symbol[0] == "#" and not labels >= set(rhs[place:]):
            return rhs[:place]
    return rhs


def _unquoted(symbol: str | Terminal) -> str | Terminal:
    return Terminal(symbol.word[1:-1] or symbol.word) if isinstance(symbol, Terminal) else symbol
