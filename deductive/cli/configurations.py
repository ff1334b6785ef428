"""The parsers of `compare`, from `--spec` and `--with`."""

import functools
import inspect
import os
import shlex
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import click

from deductive.basics.errors import InputError
from deductive.basics.text import public_name
from deductive.cli import parse
from deductive.cli.flags import Command
from deductive.cli.grammar_files import grammar_record, load_grammar, spec_files, spec_record
from deductive.cli.journal import file_digest
from deductive.cli.options import start_symbols
from deductive.grammars.grammar import Grammar
from deductive.parsing.parser import Parser
from deductive.workbench.comparison.configurations import Configuration, chart_specs, distinct, spec_names

Flags = Mapping[str, Any]
#: A flag of `parse` that has the name of one of these arguments is given to `Parser` as it is.
_ARGUMENTS = inspect.signature(Parser).parameters.keys() - {"grammar"}
_FILES = ("grammar", "lexicon", "spec", "facts")


class Configured(NamedTuple):
    """The configurations, and the flags that made each."""

    configurations: list[Configuration]
    flags: list[Flags]

    @property
    def files(self) -> list[str | None]:
        named = [
            path for own in self.flags for path in (own["grammar"], own.get("facts"), *(own["lexicon"] or ()))
        ]
        return [*named, *spec_files(*(parser.program for _, _, parser in self.configurations))]

    def record(self) -> dict[str, object]:
        """What must be the same for `--resume`."""
        free = (*_FILES, "backend")
        return {
            "grammar": [
                grammar_record(own["grammar"], own["lexicon"], own["normalize"]) for own in self.flags
            ],
            "spec": [spec_record(parser.program) for _, _, parser in self.configurations],
            "facts": [file_digest(own.get("facts")) for own in self.flags],
            "names": [configuration.name for configuration in self.configurations],
            "flags": [{name: own[name] for name in own if name not in free} for own in self.flags],
        }


def configure(common: Flags, specs: Sequence[str], withs: Sequence[str], tagged: bool) -> Configured:
    """`common` has the command's own flags, which hold unless a `--with` has others."""
    named = [_read(text) for text in withs]

    @functools.cache
    def loaded(path: str, lexicon: tuple[str, ...], normalize: bool, semiring: str | None) -> Grammar:
        return load_grammar(path, list(lexicon) or None, normalize, tagged, semiring)

    def grammar_of(flags: Flags) -> Grammar:
        return loaded(flags["grammar"], tuple(flags["lexicon"] or ()), flags["normalize"], flags["semiring"])

    def parser_of(flags: Flags) -> Parser:
        arguments = {name: value for name, value in flags.items() if name in _ARGUMENTS}
        arguments |= {"start": start_symbols(flags["start"]), "prune": not flags.get("no_prune")}
        return Parser(arguments.pop("spec", None), grammar_of(flags), **arguments)

    specs = specs if specs or withs else chart_specs(grammar_of(common))
    every: list[Flags] = [{**common, "spec": spec} for spec in specs]
    parsers = list(map(parser_of, every))
    names = spec_names(specs, parsers)
    shown_specs = list(names)
    for name, own in named:
        # The lexicon of one grammar is not that of another.
        every.append({**common, **({"lexicon": None} if "grammar" in own else {}), **own})
        try:
            parsers.append(parser_of(every[-1]))
        except InputError as error:
            hint = "\n".join(filter(None, [error.hint, f'This is for --with "{name}".']))
            raise InputError(error.message, error.location, hint) from None
        names.append(name or parsers[-1].spec)
        shown_specs.append(parsers[-1].spec)
    return Configured(list(map(Configuration, distinct(names), shown_specs, parsers)), every)


@functools.cache
def _reader() -> click.Command:
    """It takes the flags of `parse` that shape the parser, so that a new one needs no word here."""
    shaping = _ARGUMENTS | {"lexicon", "normalize", "no_prune"}
    flags = [flag for flag in Command("parse", parse.command, "").params if flag.name in shaping]
    own = [click.Option(["--grammar"]), click.Option(["--name"])]
    return click.Command("--with", params=[*flags, *own], add_help_option=False)


def _read(text: str) -> tuple[str, dict[str, Any]]:
    """The name of a configuration, and the flags that it gives. Nothing in the text is expanded or run."""
    try:
        words = shlex.split(text)
        context = _reader().make_context("--with", list(words))
    except (ValueError, click.UsageError) as error:
        reason = error.format_message() if isinstance(error, click.UsageError) else str(error)
        hint = f"It takes {', '.join(flag.opts[0] for flag in _reader().params)}."
        raise InputError(f'--with "{text}": {reason}', hint=hint) from None
    given: dict[str, Any] = {
        name: list(value) if isinstance(value, tuple) else value
        for name, value in context.params.items()
        if context.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE
    }
    if given.get("grammar") == "-":
        raise InputError(f'--with "{text}": --grammar takes a file, not standard input')
    return given.pop("name", None) or " ".join(map(_without_folders, words)), given


def _without_folders(word: str) -> str:
    """A name goes into tables for others, so a file in it is called as `public_name` calls it."""
    flag, equals, value = word.partition("=") if word.startswith("--") else ("", "", word)
    is_file = os.path.isfile(value) or os.path.isfile(f"{value}.rules")
    return flag + equals + public_name(value) if is_file else word
