"""`deductive check GRAMMAR`."""

import warnings
from typing import Annotated

from deductive.basics.errors import DeductiveWarning, InputError
from deductive.basics.text import public_name
from deductive.cli.flags import Argument, Exit
from deductive.cli.grammar_files import is_grammar, load_grammar
from deductive.cli.output import json_line, write
from deductive.cli.starting import started
from deductive.language.shipped import shipped_specs

SpecOrGrammar = Annotated[
    str,
    Argument(metavar="GRAMMAR|SPEC", help="A file, or a shipped spec's name.", names=shipped_specs),
]
#: The reader's warnings of what the report says in full.
_REPORTED = ".*(do not sum to one|used but never defined)"


def is_meant(name: str, emit: str | None, start: list[str] | None, has_grammar_flags: bool) -> bool:
    """Whether a grammar is to be checked, and not a spec."""
    meant = has_grammar_flags or is_grammar(name)
    if meant and emit:
        raise InputError(f"--emit is for a spec, and {name} is a grammar")
    if start and not meant:
        raise InputError(f"--start is for a grammar, and {name} is taken for a spec")
    return meant


def report(
    path: str, lexicon: list[str] | None, normalize: bool, start: list[str] | None, format: str
) -> None:
    from deductive.workbench.grammar_tools.checking import check_grammar

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", _REPORTED, DeductiveWarning)
        grammar = load_grammar(path, lexicon, normalize)
    found = check_grammar(started(grammar, start))
    write(json_line({"grammar": public_name(path)} | found.to_dict()) if format == "json" else f"{found}\n")
    if not found.ok:
        raise Exit(1)
