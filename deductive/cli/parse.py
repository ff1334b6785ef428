"""`deductive parse`."""

import os
from typing import Annotated, Any, Literal

from deductive.basics.errors import InputError
from deductive.cli import options
from deductive.cli.answers import MOST_TREES, Wishes, decoder, tree_count
from deductive.cli.corpus_run import answer_all, tracer
from deductive.cli.flags import Option
from deductive.cli.formats import PICTURES, TREES_ONLY, VIEWS, Style, subject_of
from deductive.cli.grammar_files import grammar_record, load_grammar, spec_files, spec_record
from deductive.cli.journal import digest, file_digest, protect
from deductive.cli.messages import note
from deductive.cli.options import flag
from deductive.cli.parsing import Parsing
from deductive.cli.plugins import load_plugins
from deductive.cli.sentences import Sentences
from deductive.language.loading import load_program
from deductive.parsing.lattice import Lattice
from deductive.parsing.parser import Parser, settings_of
from deductive.runtime.search import Search
from deductive.semirings import find_semiring

EXAMPLES = (
    'parse grammar.pcfg "time flies like an arrow" --trees 3',
    'parse grammar.cfg "cats scratch people" --spec shift-reduce --format derivation',
    'parse grammar.pcfg "time flies like an arrow" --semiring inside --format chart',
    'parse grammar.pcfg "time flies like an arrow" --format latex --draw chart',
    "parse grammar.pcfg --input sentences.txt --semiring inside --format json",
    "parse model.pcfg --input corpus.txt --format bracket --jobs 8 -o parsed.mrg --resume",
)
#: The flags that must be the same for `--resume`, beside the contents of files.
_SHAPING = (
    "start semiring trees format stats agenda first sample seed posteriors min_posterior tagged no_prune "
    "keep_blank max_items timeout draw raw force beam beam_size coarse"
)


def command(
    grammar: options.GrammarFile,
    sentences: options.SentenceArguments = None,
    input: options.Input = None,
    lattice: Annotated[str | None, flag("--lattice", "FILE", "Parse this word lattice.")] = None,
    tagged: options.Tagged = False,
    keep_blank: options.KeepBlank = False,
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
    schedule: options.Schedule = None,
    force: options.Force = False,
    no_prune: Annotated[
        bool, Option("--no-prune", help="Parse a head-driven, latent or discontinuous model exhaustively.")
    ] = False,
    format: Annotated[
        Literal["text", "json", "bracket", "conllu", "arcs", "chart", "derivation", "search", "latex", "svg"],
        Option(
            "--format",
            help="text, arcs, chart, derivation or search for a reader; json, bracket, conllu, latex or svg.",
            metavar="FORMAT",
        ),
    ] = "text",
    draw: options.Draw = None,
    raw: options.Raw = False,
    trees: options.Trees = None,
    decode: options.Decode = None,
    sample: Annotated[
        int | None, flag("--sample", "N", "Show N trees drawn by their probability.", min=1, max=MOST_TREES)
    ] = None,
    seed: Annotated[int | None, flag("--seed", "N", "Make --sample repeatable.", min=0)] = None,
    posteriors: Annotated[bool, Option("--posteriors", help="Show the probability of each span.")] = False,
    min_posterior: Annotated[
        float | None,
        flag("--min-posterior", "P", "Show only the spans with at least this much.", min=0, max=1),
    ] = None,
    heads: options.Heads = None,
    stats: options.Stats = False,
    trace: options.Trace = False,
    max_items: options.MaxItems = None,
    timeout: options.Timeout = None,
    jobs: options.Jobs = 1,
    cluster: options.Cluster = None,
    output: options.Output = None,
    resume: options.Resume = False,
) -> None:
    """Parse sentences with a grammar.

    With no SENTENCE, --input or --lattice, sentences are read from standard input.
    """
    flags = dict(locals())
    least = min_posterior or 0.0 if posteriors or min_posterior is not None else None
    subject = subject_of(format, draw)
    count = sample or (0 if subject in VIEWS and trees is None else tree_count(trees))
    wishes = Wishes(count, sample is not None, seed, least, subject == "derivation", stats, timeout)
    _refuse_clashes(flags, wishes, subject)

    # Whatever is quick to check comes before a grammar that may be slow to load.
    plugins = load_plugins(plugin)
    program = None if spec is None else load_program(spec)
    algebra = None if semiring is None else find_semiring(semiring)
    Search(agenda, beam=beam or 0.0, beam_size=beam_size, threshold=threshold)
    source = Sentences([lattice] if lattice else sentences, input, keep_blank)
    files = (
        grammar,
        *(lexicon or ()),
        source.path,
        lattice,
        facts,
        heads,
        *spec_files(program),
        *(plugin or ()),
    )
    protect(output, files)
    arcs = Lattice.load(lattice) if lattice else None
    loaded = load_grammar(grammar, lexicon, normalize, tagged, semiring)
    if subject == "search":
        from deductive.workbench.views.search import require_search

        require_search(program or load_program(loaded.default_spec))
        agenda = agenda or "depth-first"
    parser = Parser(
        program,
        loaded,
        algebra,
        backend=backend,
        start=options.start_symbols(start),
        facts=facts,
        agenda=agenda,
        first=first,
        beam=beam,
        beam_size=beam_size,
        coarse=coarse,
        threshold=threshold,
        schedule=schedule,
        decode=decoder(decode, wishes),
        force=force,
        max_items=max_items,
        timeout=timeout,
        prune=not no_prune,
    )
    program = parser.program
    if _holds_only_trees(format, subject) and not program.builds_trees:
        hint = "No rule says `builds` after its consequent. Use --format text, json, chart or derivation."
        raise InputError(f"spec {program.name} builds no trees", hint=hint)
    style = Style.of(format, parser, draw, raw)
    if heads:
        from deductive.learning.heads import HeadRules

        style = style._replace(heads=HeadRules.load(heads))
    work = Parsing(parser, wishes, style, tagged, arcs)

    asked = output and {
        **grammar_record(grammar, lexicon, normalize),
        "input": digest(source.arguments, file_digest(input), file_digest(lattice)),
        "spec": spec_record(program),
        "plugins": digest([each.source for each in plugins]),
        "facts": file_digest(facts),
        "head rules": file_digest(heads),
        **{f"--{name.replace('_', '-')}": flags[name] or None for name in _SHAPING.split()},
        "--seed": seed,
        "--threshold": threshold,
        "--decode": None if (used := settings_of(parser).decode) == "best" else used,
    }
    before = tracer(work.trace if trace else lambda line: (), style.is_prose and not output)
    places: dict[str, Any] = {"jobs": jobs, "cluster": cluster, "plugins": plugins, "before": before}
    if (
        not answer_all(work, source, output=output, asked=asked or None, resume=resume, **places)
        and sentences
    ):
        _advise(sentences)


def _holds_only_trees(format: str, subject: str) -> bool:
    return format in (*TREES_ONLY, *PICTURES, "arcs") and subject not in VIEWS


def _refuse_clashes(flags: dict[str, Any], wishes: Wishes, subject: str) -> None:
    format = flags["format"]
    clashes = {
        "--lattice takes the place of sentences, --input and --tagged": flags["lattice"]
        and (flags["sentences"] or flags["input"] or flags["tagged"]),
        "give --trees or --sample, not both": wishes.sample and flags["trees"] is not None,
        "--min-posterior is from 0 to 1": not 0 <= (wishes.posteriors or 0) <= 1,
        "--seed is for --sample": wishes.seed is not None and not wishes.sample,
        "--heads is for --format conllu, and for arcs": flags["heads"]
        and format != "conllu"
        and subject != "arcs",
        f"--format {format} holds only trees, so --trees 0 would leave nothing": _holds_only_trees(
            format, subject
        )
        and wishes.trees == 0,
        f"--format {format} has no place for posteriors: use text or json": format in (*TREES_ONLY, *PICTURES)
        and wishes.posteriors is not None,
        "standard input cannot hold both the grammar and the sentences": flags["grammar"] == "-"
        and (flags["input"] == "-" or not (flags["sentences"] or flags["input"] or flags["lattice"])),
    }
    for message, holds in clashes.items():
        if holds:
            raise InputError(message)


def _advise(arguments: list[str]) -> None:
    """Two slips that look like a sentence with no parse."""
    if any(len(argument.split()) != 1 for argument in arguments):
        return
    if os.path.isfile(arguments[0]):
        note(f"To parse the sentences in the file {arguments[0]}, write --input before its name.")
    elif len(arguments) > 1:
        note(
            f'Each argument is a sentence. For one of several words, use quotes: "{" ".join(arguments[:50])}"'
        )
