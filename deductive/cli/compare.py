"""`deductive compare`."""

from typing import Annotated, Literal

from attrs import frozen

from deductive.basics.errors import InputError, LimitError
from deductive.basics.text import write_atomically
from deductive.cli import options
from deductive.cli.flags import Exit, Option
from deductive.cli.grammar_files import load_grammar, spec_files
from deductive.cli.journal import protect
from deductive.cli.messages import complain
from deductive.cli.options import flag
from deductive.cli.output import json_line, write
from deductive.cli.plugins import load_plugins
from deductive.cli.sentences import Line, Sentences, spread
from deductive.language.shipped import shipped_specs
from deductive.workbench.comparison.comparison import Comparison
from deductive.workbench.comparison.measuring import Measurer, Row, agree
from deductive.workbench.comparison.spreadsheet import Spreadsheet

EXAMPLES = (
    'compare grammar.cfg "cats scratch people" --spec earley --spec my-strategy.rules',
    "compare grammar.cfg --input sentences.txt --spec cky --spec left-corner --html report.html",
    "compare grammar.pcfg --input sentences.txt --jobs 4 --format csv",
)


@frozen
class _Work:
    measurer: Measurer
    tagged: bool

    def __call__(self, line: Line) -> tuple[Line, list[Row]]:
        return line, self.measurer(*line.tokens(self.tagged))

    def crashed(self, line: Line, error: LimitError) -> tuple[Line, list[Row]]:
        return line, self.measurer.crashed(line.tokens(self.tagged)[0], error)


def command(
    grammar: options.GrammarFile,
    sentences: options.SentenceArguments = None,
    input: options.Input = None,
    tagged: options.Tagged = False,
    keep_blank: options.KeepBlank = False,
    lexicon: options.Lexicon = None,
    normalize: options.Normalize = False,
    spec: Annotated[
        list[str] | None,
        flag(
            "--spec",
            "NAME|PATH",
            "A strategy. Repeat it. By default, the shipped chart strategies that take the grammar.",
            names=shipped_specs,
        ),
    ] = None,
    start: options.Start = None,
    semiring: options.SemiringName = None,
    backend: options.Backend = "auto",
    plugin: options.Plugins = None,
    format: Annotated[
        Literal["text", "json", "csv"],
        Option("--format", help="json and csv give a line for each sentence and spec."),
    ] = "text",
    html: Annotated[
        str | None, flag("--html", "FILE", "Also write a page with the charts side by side.")
    ] = None,
    max_items: options.MaxItems = None,
    timeout: options.Timeout = None,
    jobs: options.Jobs = 1,
    cluster: options.Cluster = None,
) -> None:
    """Run several strategies on the same sentences, and compare their work.

    The exit status is 1 if their values differ, or one meets a limit.
    """
    if grammar == "-" and (input == "-" or not (sentences or input)):
        raise InputError("standard input cannot hold both the grammar and the sentences")
    plugins, source = load_plugins(plugin), Sentences(sentences, input, keep_blank)
    limits = {"max_items": max_items, "timeout": timeout}
    measurer = Measurer(
        load_grammar(grammar, lexicon, normalize, tagged, semiring),
        spec,
        semiring=semiring,
        backend=backend,
        start=options.start_symbols(start),
        **limits,
    )
    protect(
        html,
        [grammar, *(lexicon or ()), source.path, *spec_files(*measurer.programs.values()), *(plugin or ())],
    )
    work, sheet = _Work(measurer, tagged), Spreadsheet(measurer.programs)
    kept, failed = [], False
    if format == "csv":
        write(sheet.heading())
    with spread(
        work, source, work.crashed, jobs=jobs, cluster=cluster, plugins=plugins, bar=format == "text"
    ) as done:
        for line, rows in done:
            faults = [f"{row.spec}: {row.error}" for row in rows if row.error]
            faults += [] if agree(rows) else ["the values differ"]
            failed |= bool(faults)
            if format == "text" or html:
                kept.append(rows)
            if format != "text":
                write(
                    "".join(sheet.line(row) if format == "csv" else json_line(row.to_json()) for row in rows)
                )
                for fault in faults:
                    complain(f"{line.place}: {fault}")
    if format == "text":
        write(f"{Comparison(measurer, kept)}\n")
    if html:
        write_atomically(html, Comparison(measurer, kept).to_html())
    if failed:
        raise Exit(1)
