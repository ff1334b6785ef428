"""A file's text, and what a dialect makes of it."""

import re
from collections.abc import Iterator, Sequence, Set
from functools import cached_property
from itertools import islice
from typing import NamedTuple, Protocol

from attrs import frozen

from deductive.basics.errors import InputError, Location
from deductive.basics.patterns import regex
from deductive.grammars import checks
from deductive.grammars.production import Nonterminal, Production
from deductive.trees.other_formats import DEPENDENCIES

_CONTENT = regex(r"^[^\S\n]*+(?!#|//)(\S.*)", re.MULTILINE)
_COMMENT = regex(r"\s#")
# What a spreadsheet writes where a formula failed, which would pass for a comment: in any language, if it is a cell.
_ERRORS = r"DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|N/A"
_ERROR_CELL = regex(rf"#(?<![^\s\[(;:]#)(?:{_ERRORS}|[¡¿]?[A-Z/0]{{3,12}}[!?](?=\t))(?![^\s\])])")
_SAMPLED = 50


@frozen(slots=False)
class Source:
    text: str
    path: str

    @property
    def is_model(self) -> bool:
        return re.match(r"(?:\s*+#.*+)*+\s*+%model\b", self.text) is not None

    @property
    def is_converted(self) -> bool:
        return re.match(r"\s*#%converted\b", self.text) is not None

    @cached_property
    def sample(self) -> list[str]:
        """The first lines, without comments. A dialect is told by these, and then holds all lines to its form."""
        found = islice(_CONTENT.finditer(self.text), _SAMPLED)
        return [_COMMENT.split(line[1][:10_000], 1)[0].rstrip() for line in found]

    def mostly(self, form: re.Pattern[str]) -> bool:
        """Whether most lines of the sample begin in this form."""
        return 2 * sum(1 for line in self.sample if form.match(line)) > len(self.sample)

    def rows(self, comments: bool = False) -> Iterator[tuple[list[str], Location]]:
        """The fields of each line that is not blank. Only with `comments` may the first begin with `#`."""
        for number, line in enumerate(self.text.split("\n"), 1):
            if (fields := line.split()) and (comments or fields[0][0] != "#"):
                yield fields, Location(self.path, number, 1, line)

    def refuse_other_files(self) -> None:
        """Refuse a table that is no grammar, or that has lost a cell."""
        if re.match(DEPENDENCIES, self.text[:100_000], re.MULTILINE):
            raise InputError(f"{self.path} is in a CoNLL format, for dependencies, and is not a grammar")
        if "#" in self.text and not self.is_model and (cell := _ERROR_CELL.search(self.text)):
            place = within(Location(self.path, 1, 1, self.text), cell.start())
            hint = "Mend the cell. If this is a word, put it in quotes."
            raise InputError(f"`{cell[0]}` is a spreadsheet's error, in place of a value", place, hint)

    def has_no_rules(self, hint: str) -> InputError:
        return InputError(f"{self.path} has no rules", hint=hint)


def within(line: Location, index: int) -> Location:
    """The place of a character of a text, which may have several lines."""
    text, index = line.text, max(0, index)
    begin = text.rfind("\n", 0, index) + 1
    own = text[begin:].partition("\n")[0]
    return Location(line.path, line.line + text.count("\n", 0, begin), index - begin + 1, own)


def place_of(symbol: str, line: Location) -> Location:
    return within(line, line.text.rfind(symbol))


class Draft(NamedTuple):
    """One file's part of a plain grammar."""

    productions: Sequence[Production]
    weighted: bool = True
    #: The start symbols that the file names.
    starts: Sequence[Nonterminal] = ()
    #: Whether the dialect's start, if none is named, is `ROOT` or the like, and not the first rule's left side.
    rooted: bool = True
    #: The left sides whose rules were made from `?`, `*` and `+`. Their weights are not meant to sum to one.
    expanded: Set[Nonterminal] = frozenset()


class Dialect(Protocol):
    """A file of a plain grammar. Whether a bare symbol is a word depends on the labels of all the files."""

    @property
    def labels(self) -> Set[str]:
        """The symbols that have a rule in this file."""

    def draft(self, labels: Set[str]) -> Draft:
        """The file's rules, given the symbols that have a rule in any file."""


class Listed(NamedTuple):
    """A dialect whose lines say which symbols are words. `advice` is for a label with no rule."""

    productions: Sequence[Production]
    advice: str

    @property
    def labels(self) -> Set[str]:
        return {str(production.lhs) for production in self.productions}

    def draft(self, labels: Set[str]) -> Draft:
        checks.warn_of_undefined(self.productions, labels, self.advice)
        return Draft(self.productions)
