"""A command's grammar, from its GRAMMAR argument and the flags that go with it."""

import os
import re
import warnings

from deductive.basics import decoding
from deductive.basics.errors import InputError
from deductive.basics.patterns import regex
from deductive.basics.text import read_text, suffix
from deductive.cli.journal import digest, file_digest
from deductive.grammars.checks import MissingRuleWarning, SumWarning
from deductive.grammars.formats.joining import reader_of
from deductive.grammars.formats.kinds import KINDS
from deductive.grammars.formats.source import Source
from deductive.grammars.grammar import Grammar
from deductive.language.facts import load_functions
from deductive.language.loading import load_program
from deductive.language.shipped import shipped_models, shipped_specs
from deductive.language.syntax import Declaration, Program
from deductive.semirings.semiring import find_semiring, has_costs

_DECLARATION = regex(r"^\s*(goal|item|input|include|requires)\s+[\w\"]|^\s*(rule|axiom)\s+\w+\s*:", re.M)


def is_grammar(name: str) -> bool:
    """Told by the suffix or, if that is not a grammar's, by whether it declares anything."""
    if name == "-" or suffix(name) in KINDS:
        return True
    if name in shipped_specs() or os.path.exists(f"{name}.rules") or not os.path.isfile(name):
        return False
    source = Source(read_text(name), name)
    # Other parsers name their grammars `.rules`.
    return not _DECLARATION.search(source.text) and (suffix(name) != ".rules" or bool(reader_of(source)))


def is_spec(name: str) -> bool:
    """A name that is of no file and no shipped spec is neither a grammar nor a spec."""
    return (os.path.isfile(name) or name in shipped_specs() + shipped_models()) and not is_grammar(name)


def load_grammar(
    path: str, lexicon: list[str] | None, normalize: bool, tagged: bool = False, semiring: str | None = None
) -> Grammar:
    if "-" in (lexicon or ()):
        raise InputError("--lexicon takes a file, not standard input")
    with warnings.catch_warnings():
        if semiring and has_costs(find_semiring(semiring)):
            warnings.simplefilter("ignore", SumWarning)
        if tagged:  # A tag needs no rule of its own.
            warnings.simplefilter("ignore", MissingRuleWarning)
        try:
            grammar = Grammar.load(path, lexicon=lexicon, normalize=normalize)
        except InputError:
            if lexicon or not is_spec(path):
                raise
            hint = "A spec goes after --spec. To run one with no grammar, use `deductive run`."
            raise InputError(f"{path} is a spec, and a grammar is wanted here", hint=hint) from None
    if not tagged:
        return grammar
    from deductive.grammars.tagged import with_tags

    return with_tags(grammar)


def without_grammar(spec: str, facts: str | None) -> Program:
    """A spec whose inputs all come from the facts, or from hooks."""
    program = load_program(spec)
    supplied = load_functions(None, program)
    read = [name for name, one in program.relations.items() if one.kind in ("input", "grammar")]
    if facts is None and (wanted := [name for name in read if name not in supplied]):
        hint = "Give them with --facts FILE. For a grammar, use `deductive parse`."
        raise InputError(f"spec {program.name} needs facts for {', '.join(wanted)}", hint=hint)
    return program


def spec_files(*programs: Program | None) -> set[str]:
    """The files that these specs were read from, with those that they include."""
    parts: list[Program | Declaration] = []
    for program in filter(None, programs):
        parts += [program, *program.relations.values(), *program.rules, *program.goals, *program.displays]
    return {part.location.path for part in parts if part.location}


def spec_record(program: Program) -> str:
    """What must be the same of a spec for `--resume`. One with no estimates has the digest that it always had."""
    return digest(program, *program.estimates.clauses, *program.estimates.rules)


def grammar_record(path: str, lexicon: list[str] | None, normalize: bool) -> dict[str, object]:
    """What must be the same for `--resume`. A flag that is not given is `None`, as in a record that lacks it."""
    return {
        "grammar": file_digest(path),
        "lexicon": digest(list(map(file_digest, lexicon))) if lexicon else None,
        "--normalize": normalize or None,
        "--encoding": decoding.named(None),
    }
