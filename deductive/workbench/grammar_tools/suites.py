"""Test suites: sentences that a grammar must accept, reject, or give so many parses."""

import math
import os
import re
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

from deductive.basics.errors import DeductiveWarning, InputError, LimitError, Location, warn
from deductive.basics.terms import Terminal
from deductive.basics.text import PathLike, read_text
from deductive.grammars.grammar import Grammar
from deductive.parsing.parser import Parser
from deductive.parsing.result import trees_if_any
from deductive.trees.brackets import shown
from deductive.trees.tree import Tree
from deductive.workbench.diagnosis import gist
from deductive.workbench.layout import value_text
from deductive.workbench.notation.categories import contrasted

#: NLTK's marks for a comment.
_COMMENTS = ("#", "%", ";")
_PREFIX = re.compile(r"([0-9]{1,4000}|inf|true|false)\s*:|[*∗]", re.IGNORECASE)
_NAMED = {"inf": math.inf, "true": True, "false": False, None: False}
_ODD_COUNT = re.compile(r"[-+]?[0-9][0-9,.]*\s*:\s")
_FORM = "A line is a sentence. Put `* ` before one that must fail, or `3: ` for its number of parses."
#: The parses that are shown of a sentence that has the wrong number.
_MOST_TREES = 3


class Case(NamedTuple):
    """`expected` is a number of parses, or whether there is any."""

    location: Location
    tokens: list[str]
    expected: bool | int | float


class Outcome(NamedTuple):
    """`parses` is `None` if a limit was met. `reason` says why there is no parse, and `trees` are some unwanted."""

    case: Case
    parses: int | float | None
    reason: str | None = None
    trees: tuple[Tree, ...] = ()

    @property
    def passed(self) -> bool:
        expected = self.case.expected
        return self.parses is not None and expected == (
            self.parses > 0 if type(expected) is bool else self.parses
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "line": self.case.location.line,
            "sentence": " ".join(self.case.tokens),
            "expected": self.case.expected,
            "parses": self.parses,
            "passed": self.passed,
            "reason": self.reason,
            "trees": list(map(str, self.trees)),
        }

    def __str__(self) -> str:
        at, tokens, expected = self.case
        found = "" if self.parses is None else f", and found {_parses(self.parses)}"
        lines = [f"{at.path}:{at.line}: {'passed' if self.passed else 'failed'}: {' '.join(tokens)}"]
        details = [f"expected {_parses(expected)}{found}", self.reason, *contrasted(self.trees)]
        return "\n".join(map(shown, lines + [f"    {detail}" for detail in details if detail]))

    def __repr__(self) -> str:
        return str(self)


def run_suite(
    grammar: Grammar, suite: PathLike, *, encoding: str | None = None, **options: Any
) -> Iterator[Outcome]:
    """An outcome for each line of the file, in order. `options` are those of `Parser`, with `spec`."""
    parser = Parser(options.pop("spec", None), grammar, "counting", encoding=encoding, **options)
    cases = list(
        read_suite(
            read_text(suite, encoding=encoding), "<stdin>" if suite == "-" else os.fspath(suite), grammar
        )
    )
    if not cases:
        raise InputError(f"{os.fspath(suite)} has no sentences", hint=_FORM)
    return (_outcome(case, parser) for case in cases)


def read_suite(text: str, path: str, grammar: Grammar) -> Iterator[Case]:
    """A first token such as `10:30` or `*T*` is no mark if the grammar has that word."""
    words = {
        terminal.word for (terminal,), _ in grammar.facts("terminal") or () if isinstance(terminal, Terminal)
    }
    for number, line in enumerate(text.split("\n"), 1):
        place = Location(path, number, 1, line)
        if not (line := line.strip()) or line.startswith(_COMMENTS):
            continue
        first = line.split()[0]
        if (prefix := _PREFIX.match(line)) is None or (first in words and len(first) > prefix.end()):
            if _ODD_COUNT.match(line) and first not in words:
                raise InputError("a number of parses is written in digits alone", place, _FORM)
            yield Case(place, line.split(), True)
            continue
        mark = prefix[1] and prefix[1].lower()
        yield Case(place, line[prefix.end() :].split(), _NAMED[mark] if mark in _NAMED else int(mark))


def _outcome(case: Case, parser: Parser) -> Outcome:
    try:
        result = parser.parse(case.tokens)
    except LimitError as error:
        return Outcome(case, None, error.message)
    outcome = Outcome(case, result.value)
    if outcome.passed:
        if case.expected is False and result.unknown_words:
            at = case.location
            warn(f"{at.path}:{at.line}: this line passes, but may test nothing: {gist(parser, case.tokens)}")
        return outcome
    if not result.value:
        return outcome._replace(reason=gist(parser, case.tokens))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeductiveWarning)
        return outcome._replace(trees=tuple(trees_if_any(result, _MOST_TREES)))


def _parses(count: bool | int | float) -> str:
    if not count or count is True:
        return "a parse" if count else "no parse"
    return f"{'endlessly many' if count == math.inf else value_text(count)} parse{'s' * (count != 1)}"
