"""`deductive run`."""

from typing import Annotated, Literal

from deductive.basics.errors import InputError
from deductive.cli import options
from deductive.cli.answers import Wishes, decoder, tree_count
from deductive.cli.corpus_run import answer_all, tracer
from deductive.cli.flags import Option
from deductive.cli.formats import PICTURES, VIEWS, Style, subject_of
from deductive.cli.grammar_files import without_grammar
from deductive.cli.parsing import Parsing
from deductive.cli.plugins import load_plugins
from deductive.cli.sentences import Sentences
from deductive.parsing.parser import Parser

EXAMPLES = (
    "run shortest-paths.rules --facts roads.facts --semiring tropical",
    "run eisner --facts arcs.npz --semiring inside --stats",
    'run hmm.rules --facts weather.facts "walk shop clean" --format json',
)


def command(
    spec: options.SpecArgument,
    sentences: options.SentenceArguments = None,
    facts: options.Facts = None,
    input: options.Input = None,
    keep_blank: options.KeepBlank = False,
    semiring: options.SemiringName = None,
    backend: options.Backend = "auto",
    plugin: options.Plugins = None,
    agenda: options.Agenda = None,
    first: options.First = False,
    beam: options.Beam = None,
    beam_size: options.BeamSize = None,
    coarse: options.Coarse = None,
    threshold: options.Threshold = None,
    schedule: options.Schedule = None,
    format: Annotated[
        Literal["text", "json", "bracket", "chart", "derivation", "search", "latex", "svg"],
        Option("--format", help="json and bracket give one line a sentence."),
    ] = "text",
    draw: options.Draw = None,
    raw: options.Raw = False,
    trees: options.Trees = None,
    decode: options.Decode = None,
    stats: options.Stats = False,
    trace: options.Trace = False,
    max_items: options.MaxItems = None,
    timeout: options.Timeout = None,
    jobs: options.Jobs = 1,
) -> None:
    """Run any deduction on facts, with no grammar.

    It shows the value, each goal item, and the best tree or derivation. Sentences, if any, give `word` facts.
    """
    subject = subject_of(format, draw)
    count = 0 if subject in VIEWS and trees is None else tree_count(trees)
    plugins = load_plugins(plugin)
    program = without_grammar(spec, facts)
    source = Sentences(sentences or ([] if input else [""]), input, keep_blank)
    builds = program.builds_trees
    if format in ("bracket", *PICTURES) and subject not in VIEWS and not (builds and count != 0):
        raise InputError(f"--format {format} needs a spec that builds trees, and --trees above 0")
    derivation = subject == "derivation" or (format == "text" and not builds and count != 0)
    wishes = Wishes(count if builds else 0, derivation=derivation, stats=stats, timeout=timeout)
    parser = Parser(
        program,
        None,
        semiring,
        backend=backend,
        facts=facts,
        agenda=agenda or ("depth-first" if subject == "search" else None),
        first=first,
        beam=beam,
        beam_size=beam_size,
        coarse=coarse,
        threshold=threshold,
        schedule=schedule,
        decode=decoder(decode, wishes),
        max_items=max_items,
        timeout=timeout,
    )
    work = Parsing(
        parser, wishes, Style.of(format, parser, draw, raw), goals=format not in ("bracket", *PICTURES)
    )
    before = tracer(work.trace if trace else lambda line: (), work.style.is_prose)
    answer_all(work, source, jobs=jobs, plugins=plugins, before=before)
