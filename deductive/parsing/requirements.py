"""Hold a grammar to what a spec `requires`, unless the search ends without it."""

from itertools import islice

from attrs import evolve

from deductive.basics.errors import InputError, warn
from deductive.grammars.grammar import Grammar
from deductive.language.loading import load_program
from deductive.language.shipped import shipped_specs
from deductive.language.syntax import Program
from deductive.parsing.sources import find_sources
from deductive.runtime.search import Search

#: Without one of these a strategy still reaches every parse, but has endless branches too.
ABOUT_ENDING = ("no_left_recursion", "no_hidden_left_recursion", "no_unary_cycles")
#: The limit on items, unless another is given, for a search that was forced and may not end.
FORCED_ITEMS = 100_000


def check_requirements(
    program: Program, grammar: Grammar, search: Search, force: bool
) -> tuple[Search, str | None]:
    """The search to run, and what the grammar breaks if only a parse is sure to end that search."""
    excused = None
    for requirement in program.requires:
        if not (breach := grammar.breach(requirement.name)):
            continue
        message = f"spec {program.name} requires {requirement.name}, which `{breach.production}` breaks"
        is_about_ending = requirement.name in ABOUT_ENDING
        if force and is_about_ending:
            warn(f"{message}, so it may not end")
            search = evolve(search, max_items=search.max_items or FORCED_ITEMS)
        elif force:
            warn(f"{message}, so it may give wrong answers")
        elif is_about_ending and search.first and search.policy in ("breadth-first", "best-first"):
            excused = excused or message
        else:
            names = dict.fromkeys([grammar.default_spec, *sorted(shipped_specs(), key=len)])
            able = islice((name for name in names if _takes(name, grammar)), 3)
            hints = [
                f"Use a spec that takes this grammar, such as {', '.join(able)}.",
                *["With --agenda breadth-first --first, this one ends at a parse."] * is_about_ending,
                "--force runs it as it is" + ", until it meets --max-items" * is_about_ending + ".",
            ]
            raise InputError(message, breach.location, "\n".join(hints))
    return search, excused


def _takes(spec: str, grammar: Grammar) -> bool:
    try:
        program = load_program(spec)
        find_sources(program, grammar, {})
    except InputError:
        return False
    builds = program.builds_trees and "length" in program.relations
    return builds and not any(grammar.breach(requirement.name) for requirement in program.requires)
