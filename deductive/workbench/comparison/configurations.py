"""The parsers of a comparison: their names, and which of them answer the same question."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from deductive.basics.errors import InputError
from deductive.basics.text import public_name
from deductive.grammars.grammar import Grammar
from deductive.language.loading import load_program
from deductive.language.syntax import Program
from deductive.parsing.parser import Parser, settings_of
from deductive.parsing.sources import find_sources
from deductive.semirings.laws import semiring_name

Spec: TypeAlias = str | os.PathLike[str] | Program
#: What `compare` takes.
Wanted: TypeAlias = Spec | Parser | Sequence[Spec | Parser] | Mapping[str, Spec | Parser] | None
#: What is compared if nothing is named. Stacks, and the states of an automaton, may be exponentially many.
_USUAL = (
    *("bottom-up-chart", "bottom-up-chart-filtered", "cky", "earley", "earley-dotted", "eisner-satta"),
    *("feature-earley", "feature-left-corner", "left-corner", "lexicalized"),
    *("top-down-chart", "top-down-chart-filtered"),
)


class Configuration(NamedTuple):
    """`spec` is the spec's name, unless the comparison has given it another."""

    name: str
    spec: str
    parser: Parser

    @property
    def semiring(self) -> str:
        return semiring_name(self.parser.semiring)


def configurations(grammar: Grammar | None, wanted: Wanted, **options: Any) -> list[Configuration]:
    """A spec gets a parser of its own, with the grammar and the options."""
    if isinstance(wanted, str | os.PathLike | Program | Parser):
        wanted = [wanted]
    given = list(wanted.values() if isinstance(wanted, Mapping) else wanted or ())
    has_parsers = any(isinstance(member, Parser) for member in given)
    if not (isinstance(grammar, Grammar) or (grammar is None and has_parsers)):
        hint = 'compare(Grammar.load(path), sentences, ["cky", "earley"])'
        raise InputError("a comparison takes a Grammar, sentences and then specs or parsers", hint=hint)
    if has_parsers and (named := [name for name, value in options.items() if value is not None]):
        hint = "Give it to each Parser."
        raise InputError(f"`{named[0]}` cannot change a parser that is already made", hint=hint)
    for member in given:
        if not isinstance(member, str | os.PathLike | Program | Parser):
            raise InputError(f"a configuration is a Parser or a spec, and not a {type(member).__name__}")
    given = given or [*chart_specs(grammar)]
    parsers = [each if isinstance(each, Parser) else Parser(each, grammar, **options) for each in given]
    if isinstance(wanted, Mapping) and wanted:
        names = distinct(map(str, wanted))
        return [Configuration(name, parser.spec, parser) for name, parser in zip(names, parsers, strict=True)]
    names = spec_names(given, parsers)
    return [Configuration(name, name, parser) for name, parser in zip(names, parsers, strict=True)]


def spec_names(specs: Sequence[object], parsers: Sequence[Parser]) -> list[str]:
    """Each spec's name, or its path where two have one name."""
    uses = Counter(parser.spec for parser in parsers)
    return distinct(
        public_name(spec) if uses[parser.spec] > 1 and isinstance(spec, str | os.PathLike) else parser.spec
        for spec, parser in zip(specs, parsers, strict=True)
    )


def distinct(names: Iterable[str]) -> list[str]:
    """A name that came before gets its place in the list after it."""
    found: list[str] = []
    for name in names:
        while name in found:
            name = f"{name} ({len(found) + 1})"
        found.append(name)
    return found


def chart_specs(grammar: Grammar | None) -> list[str]:
    """Those of the usual strategies that take the grammar, its own first."""
    assert grammar
    names = []
    for name in dict.fromkeys([grammar.default_spec, *_USUAL]):
        program = load_program(name)
        with suppress(InputError):
            find_sources(program, grammar, {})
            names += [] if any(grammar.breach(each.name) for each in program.requires) else [name]
    return names


def share_a_model(first: Configuration, second: Configuration) -> bool:
    """Whether they give each tree the same weight. An input that only one has, such as a table, guides its search."""
    ours, theirs = settings_of(first.parser), settings_of(second.parser)
    ranks_alike = first.semiring == second.semiring or not (ours.search.scoring or theirs.search.scoring)
    return (
        ranks_alike
        and (ours.grammar is theirs.grammar or ours.grammar == theirs.grammar)
        and all(ours.facts[name] == theirs.facts[name] for name in ours.facts if name in theirs.facts)
        and all(
            np.array_equal(scores, theirs.scores[name])
            for name, scores in ours.scores.items()
            if name in theirs.scores
        )
    )
