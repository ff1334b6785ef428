"""`deductive test`."""

from typing import Annotated

from deductive.basics.errors import InputError
from deductive.cli import options
from deductive.cli.flags import Argument, Exit
from deductive.cli.grammar_files import load_grammar
from deductive.cli.output import json_line, write
from deductive.cli.plugins import load_plugins
from deductive.workbench.grammar_tools.suites import run_suite

EXAMPLES = ("test grammar.fcfg suite.txt", "test atis.cfg atis_sentences.txt --format json")


def command(
    grammar: options.GrammarFile,
    suite: Annotated[str, Argument(metavar="SUITE", help="Sentences, one a line. `-` is standard input.")],
    lexicon: options.Lexicon = None,
    normalize: options.Normalize = False,
    spec: options.Spec = None,
    start: options.Start = None,
    backend: options.Backend = "auto",
    plugin: options.Plugins = None,
    format: options.Format = "text",
    max_items: options.MaxItems = None,
    timeout: options.Timeout = None,
) -> None:
    """Run a suite of sentences, and explain each failure.

    A sentence must parse. With `* ` before it, it must not, and with `3: ` it must have three parses.
    """
    if grammar == suite == "-":
        raise InputError("standard input cannot hold both the grammar and the suite")
    load_plugins(plugin)
    outcomes = run_suite(
        load_grammar(grammar, lexicon, normalize),
        suite,
        spec=spec,
        start=options.start_symbols(start),
        backend=backend,
        max_items=max_items,
        timeout=timeout,
    )
    passed = failed = 0
    for outcome in outcomes:
        passed, failed = passed + outcome.passed, failed + (not outcome.passed)
        if format == "json":
            write(json_line(outcome.to_dict()))
        elif not outcome.passed:
            write(f"{outcome}\n")
    if format == "text":
        write(f"{passed:,} passed, {failed:,} failed\n")
    if failed:
        raise Exit(1)
