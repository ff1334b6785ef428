"""`deductive explain`."""

from itertools import islice
from typing import Annotated

from deductive.basics.errors import InputError, LimitError
from deductive.basics.text import write_atomically
from deductive.cli import options
from deductive.cli.flags import Argument, Exit
from deductive.cli.grammar_files import is_spec, load_grammar, spec_files, without_grammar
from deductive.cli.journal import protect
from deductive.cli.messages import complain
from deductive.cli.options import flag
from deductive.cli.output import json_line, write
from deductive.cli.plugins import WithPlugins, load_plugins
from deductive.cli.sentences import Line, Sentences
from deductive.language.loading import load_program
from deductive.parsing.parser import Parser
from deductive.workbench.explanation import explain

EXAMPLES = (
    'explain grammar.pcfg "time flies like an arrow"',
    "explain grammar.pcfg \"time flies like an arrow\" --spec earley --item 'span(NP, 0, 2)'",
    'explain grammar.fcfg "these fish swims"',
    "explain shortest-paths.rules --facts roads.facts --item 'path(a, _)'",
    'explain grammar.pcfg "time flies like an arrow" --html chart.html',
)


def command(
    grammar: Annotated[str, Argument(metavar="GRAMMAR|SPEC", help="A grammar, or a spec that needs none.")],
    sentences: options.SentenceArguments = None,
    input: options.Input = None,
    tagged: options.Tagged = False,
    item: Annotated[
        str | None,
        flag(
            "--item",
            "ITEM",
            "As in 'span(NP, 0, 2)' or 'NP [0,2]', with _ for anything. By default the goal.",
        ),
    ] = None,
    html: Annotated[
        str | None, flag("--html", "FILE", "Also write the chart as a page that works offline.")
    ] = None,
    lexicon: options.Lexicon = None,
    normalize: options.Normalize = False,
    spec: options.Spec = None,
    start: options.Start = None,
    semiring: options.SemiringName = None,
    backend: options.Backend = "auto",
    plugin: options.Plugins = None,
    facts: options.Facts = None,
    agenda: options.Agenda = None,
    first: options.First = False,
    beam: options.Beam = None,
    beam_size: options.BeamSize = None,
    coarse: options.Coarse = None,
    threshold: options.Threshold = None,
    force: options.Force = False,
    max_items: options.MaxItems = None,
    timeout: options.Timeout = None,
    format: options.Format = "text",
    raw: options.Raw = False,
) -> None:
    """Show why an item holds, or why a sentence has no parse."""
    plugins = load_plugins(plugin)
    has_grammar = bool(spec or lexicon) or not is_spec(grammar)
    if has_grammar:
        program, source = None if spec is None else load_program(spec), Sentences(sentences, input)
    else:
        program = without_grammar(grammar, facts)
        source = Sentences(sentences or ([] if input else [""]), input)
    protect(html, [grammar, *(lexicon or ()), source.path, facts, *spec_files(program), *(plugin or ())])
    lines = source if html is None else _only_one(source)
    parser = Parser(
        program,
        load_grammar(grammar, lexicon, normalize, tagged, semiring) if has_grammar else None,
        semiring,
        backend=backend,
        start=options.start_symbols(start),
        facts=facts,
        agenda=agenda,
        first=first,
        beam=beam,
        beam_size=beam_size,
        coarse=coarse,
        threshold=threshold,
        force=force,
        max_items=max_items,
        timeout=timeout,
    )

    def report(line: Line) -> None:
        tokens, tags = line.tokens(tagged, parser.grammar)
        explanation = explain(parser, tokens, item, tags=tags, raw=raw)
        if html != "-":
            write(json_line(explanation.to_dict()) if format == "json" else f"{explanation}\n")
        if html is not None:
            write_atomically(html, explanation.to_html())

    stopped = False
    for number, line in enumerate(lines):
        write("\n" * (number > 0 and format == "text"))
        try:
            WithPlugins(report, plugins)(line)
        except LimitError as error:
            stopped = True
            complain(f"{line.place}: {error}")
            write(json_line({"sentence": line.sentence, "error": error.message}) * (format == "json"))
    if stopped:
        raise Exit(1)


def _only_one(source: Sentences) -> list[Line]:
    if len(lines := list(islice(source, 2))) != 1:
        raise InputError("--html shows one sentence", hint="Give it as one argument, in quotes.")
    return lines
