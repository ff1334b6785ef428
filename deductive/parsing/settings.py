"""A parser's arguments, checked."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

from attrs import Factory, evolve, frozen

from deductive.basics.arithmetic import with_standard_arithmetic
from deductive.basics.errors import InputError, suggestion
from deductive.basics.hooks import Hook
from deductive.basics.terms import Fact
from deductive.basics.text import suffix
from deductive.forest.deduction import native_semiring
from deductive.grammars.grammar import Grammar
from deductive.language.facts import FactSource, load_facts, load_functions
from deductive.language.syntax import Program
from deductive.parsing.programs import program_of
from deductive.parsing.requirements import check_requirements
from deductive.parsing.sources import find_sources
from deductive.parsing.weights import computes_weights, find_scoring, stated_weights, takes_any_weight
from deductive.runtime.search import Level, Priority, Search
from deductive.semirings import Inside, Semiring, Viterbi, find_semiring
from deductive.semirings.laws import check_laws

BACKENDS = ("auto", "python", "native")
DECODERS = ("best", "max-rule", "max-constituent")
#: As `start`: every nonterminal is a start symbol.
ANY_SYMBOL = "*"


@frozen(eq=False)
class Settings:
    """All that a parser is, and all of it that is pickled."""

    program: Program
    grammar: Grammar | None
    facts: Mapping[str, list[Fact]]
    semiring: Semiring[Any]
    search: Search
    backend: str = "auto"
    timeout: float | None = None
    prune: bool = True
    force: bool = False
    #: Whether no spec was named, so that another with the same values and trees may answer for a long input.
    any_spec: bool = False
    #: The requirement that the grammar breaks, if only a parse is sure to end the search.
    breach: str | None = None
    #: What the user gave for each `input … given`.
    functions: Mapping[str, Hook] = Factory(dict)
    #: Arrays of log weights, which stand for more facts.
    scores: Mapping[str, Any] = Factory(dict)
    #: Whether no semiring was named, so that the weights of a sentence may choose it.
    any_semiring: bool = False
    decode: str = "best"


def check_backend(backend: str) -> None:
    if backend not in BACKENDS:
        hint = suggestion(str(backend), BACKENDS) or f"The back ends are {', '.join(BACKENDS)}."
        raise InputError(f"unknown back end `{backend}`", hint=hint)


@with_standard_arithmetic
def read_settings(
    spec: str | os.PathLike[str] | Program | None,
    grammar: Grammar | None,
    semiring: str | Semiring[Any] | type[Semiring[Any]] | None,
    backend: str,
    start: str | Sequence[str] | None = None,
    facts: FactSource | None = None,
    agenda: str | Priority | None = None,
    first: bool = False,
    max_items: int | None = None,
    timeout: float | None = None,
    prune: bool = True,
    force: bool = False,
    schedule: str | None = None,
) -> Settings:
    if not isinstance(grammar, Grammar | None) or isinstance(spec, Grammar):
        raise InputError("a parser takes a spec and then a Grammar", hint='Parser("cky", Grammar.load(path))')
    check_backend(backend)
    if timeout is not None and not timeout > 0:
        raise InputError(f"the timeout must be more than 0 seconds, not {timeout}")
    any_spec = not spec
    if (spec := spec or (grammar.default_spec if grammar else None)) is None:
        raise InputError("a parser needs a spec or a grammar")
    if grammar and start is not None:
        grammar = grammar.with_start(
            None if start == ANY_SYMBOL else [start] if isinstance(start, str) else start
        )
    program = program_of(spec)
    algebra = find_semiring(semiring) if semiring else None
    facts, scores = split_archive(facts, program, grammar is not None)
    functions = load_functions(facts, program)
    rows = {} if facts is None else load_facts(facts, program, bool(algebra and takes_any_weight(algebra)))
    if algebra is None:
        weighted = bool(scores) or (grammar and grammar.weighted) or computes_weights(program, functions)
        weighted = weighted or any(weight != 1 for _, (_, weight) in stated_weights(program, rows))
        algebra = find_semiring("viterbi" if weighted else "counting")
    if native_semiring(algebra) != algebra.name:
        check_laws(algebra)
    search = Search(
        agenda,
        first,
        max_items,
        find_scoring(algebra, program, rows, functions),
        schedule,
        schedule is not None,
    )
    options = backend, timeout, prune, force, any_spec
    settings = Settings(program, None, rows, algebra, search, *options, None, functions, scores, not semiring)
    return with_grammar(settings, grammar) if grammar else settings


def _is_ordinary(settings: Settings) -> bool:
    """Whether it weighs probabilities in no order of its own, so that a grammar may say how it is best parsed."""
    return settings.search.is_free and type(settings.semiring) in (Inside, Viterbi)


def with_decoder(settings: Settings, decode: str | None) -> Settings:
    if decode is None:
        decode = settings.grammar.default_decoder if settings.grammar and _is_ordinary(settings) else "best"
    if decode not in DECODERS:
        hint = suggestion(str(decode), DECODERS) or f"The decoders are {', '.join(DECODERS)}."
        raise InputError(f"unknown decoder `{decode}`", hint=hint)
    if decode != "best" and settings.search.scoring:
        message = f"`{decode}` needs posteriors, and this semiring's weights are not probabilities"
        raise InputError(message, hint="Use `inside`.")
    if (
        settings.any_semiring
        and settings.grammar
        and "best" not in (decode, settings.grammar.default_decoder)
    ):
        # Such a grammar's trees have many derivations each, and the weight of the best one says little.
        settings = evolve(settings, semiring=Inside(), any_semiring=False)
    return evolve(settings, decode=decode)


def with_pruning(
    settings: Settings,
    beam: float | None,
    beam_size: int | None,
    coarse: Level | Sequence[Level] | None,
    threshold: float | None,
) -> Settings:
    levels: Sequence[Any] = [] if coarse is None else coarse if isinstance(coarse, list | tuple) else [coarse]
    grammar, sums = settings.grammar, native_semiring(settings.semiring) == "inside"
    if coarse is None and grammar and settings.prune and _is_ordinary(settings) and not (beam or beam_size):
        levels = grammar.levels
    search = evolve(
        settings.search,
        beam=beam or 0.0,
        beam_size=beam_size,
        sums=sums,
        coarse=tuple(map(_level, levels)),
        threshold=threshold,
    )
    if threshold and not (levels or (grammar and grammar.coarse)):
        raise InputError(
            "a threshold needs a coarser grammar to prune with", hint="Give `coarse` too, or use a beam."
        )
    if levels and grammar and grammar.kind == "feature":
        raise InputError(
            "`coarse` merges nonterminals, and the categories of a feature grammar are structures",
            hint="Use a beam.",
        )
    return evolve(settings, search=search)


def _level(level: Any) -> Level:
    if not (callable(level) or isinstance(level, Mapping | str | re.Pattern)):
        raise InputError(
            f"`coarse` takes a function, a mapping, a regular expression or a list of these, and not {level!r}"
        )
    try:
        return re.compile(level) if isinstance(level, str) else level
    except re.error as error:
        raise InputError(f"`coarse` is no regular expression: `{level}`: {error}") from None


def split_archive(
    source: FactSource | None, program: Program, has_grammar: bool
) -> tuple[FactSource | None, dict[str, Any]]:
    """The facts and the scores. Only an .npz file has scores, and its one fact may be a `length`."""
    if not (isinstance(source, str | os.PathLike) and suffix(source) == ".npz"):
        return source, {}
    from deductive.parsing.distribution.sentence_scores import load_archive, read_scores

    arrays, length = load_archive(source)
    return {} if length is None else {"length": [length]}, read_scores(program, arrays, has_grammar)


def with_grammar(settings: Settings, grammar: Grammar) -> Settings:
    """Raises `InputError` if the spec cannot take it."""
    search, breach = settings.search, None
    if settings.program.requires:
        # A grammar of the wrong kind is the greater fault.
        find_sources(settings.program, grammar, settings.facts, settings.functions)
        search, breach = check_requirements(settings.program, grammar, search, settings.force)
    return evolve(settings, grammar=grammar, search=search, breach=breach)
