"""`deductive compare`."""

import os
import sys
import time
from typing import Annotated, Any, Literal

from attrs import frozen

from deductive.basics.errors import InputError, LimitError
from deductive.basics.text import write_atomically
from deductive.cli import options
from deductive.cli.configurations import configure
from deductive.cli.figures import prepare, save_figures
from deductive.cli.flags import Exit, Option
from deductive.cli.gold import GoldSentences
from deductive.cli.journal import Journal, digest, file_digest, is_stream, protect
from deductive.cli.messages import complain, note
from deductive.cli.options import flag
from deductive.cli.output import json_line
from deductive.cli.plugins import load_plugins
from deductive.cli.saving import require_writable
from deductive.cli.sentences import Line, Sentences, spread
from deductive.language.shipped import shipped_specs
from deductive.learning.parameters import Parameters
from deductive.workbench.comparison.comparison import Comparison
from deductive.workbench.comparison.gold import scored
from deductive.workbench.comparison.measuring import Measurer
from deductive.workbench.comparison.rows import Row
from deductive.workbench.comparison.spreadsheet import Spreadsheet

EXAMPLES = (
    'compare grammar.cfg "cats scratch people" --spec earley --spec my-strategy.rules',
    "compare grammar.cfg --input sentences.txt --spec cky --spec left-corner --html report.html",
    'compare model.pcfg --gold test.mrg --with "--spec cky" --with "--agenda best-first --first" --format latex',
    "compare model.pcfg --gold test.mrg --jobs 4 --format csv -o rows.csv --resume --figures paper",
)
#: The flags of a parser that the command takes for all of them.
_COMMON = ("grammar", "lexicon", "normalize", "start", "semiring", "backend", "max_items", "timeout")
#: These formats have a line for each row. The others are written at the end.
_STREAMED = ("json", "csv")
#: Where no bar can be drawn and no row shows, a note says this often how far the run is.
_NOTE_SECONDS = 15


@frozen
class _Work:
    measurer: Measurer
    tagged: bool

    def __call__(self, line: Line) -> tuple[Line, list[Row]]:
        return line, self.measurer(*self._tokens(line))

    def _tokens(self, line: Line) -> tuple[list[str], list[str] | None]:
        return line.tokens(self.tagged, self.measurer.configurations[0].parser.grammar)

    def crashed(self, line: Line, error: LimitError) -> tuple[Line, list[Row]]:
        return line, self.measurer.crashed(self._tokens(line)[0], error)


def command(
    grammar: options.GrammarFile,
    sentences: options.SentenceArguments = None,
    input: options.Input = None,
    gold: Annotated[
        str | None, flag("--gold", "TREEBANK", "The right trees. With no sentences, their words are parsed.")
    ] = None,
    params: options.ScoringParameters = None,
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
    with_: Annotated[
        list[str] | None,
        flag("--with", "FLAGS", "A parser, by the flags of `parse`, and --grammar and --name. Repeat it."),
    ] = None,
    start: options.Start = None,
    semiring: options.SemiringName = None,
    backend: options.Backend = "auto",
    plugin: options.Plugins = None,
    by_rule: Annotated[
        bool, Option("--by-rule", help="Count useful items and each rule's work in large charts too.")
    ] = False,
    format: Annotated[
        Literal["text", "latex", "json", "csv"],
        Option("--format", help="json and csv give a line for each sentence and parser."),
    ] = "text",
    html: Annotated[
        str | None, flag("--html", "FILE", "Also write a page with the plots, and the charts side by side.")
    ] = None,
    figures: Annotated[
        str | None,
        flag("--figures", "FOLDER", "Also write the table in LaTeX, and the plots as SVG and PDF."),
    ] = None,
    max_items: options.MaxItems = None,
    timeout: options.Timeout = None,
    jobs: options.Jobs = 1,
    cluster: options.Cluster = None,
    output: options.Output = None,
    resume: options.Resume = False,
) -> None:
    """Run several parsers on the same sentences, and compare their work and their accuracy.

    The exit status is 1 if exact values differ, or a parser meets a limit.
    """
    common = {name: value for name, value in locals().items() if name in _COMMON}
    reads_input = input == "-" or not (sentences or input or gold)
    if reads_input + (grammar == "-") + (gold == "-") > 1:
        raise InputError("standard input can hold only one of the grammar, the sentences and the gold trees")
    if params and not gold:
        raise InputError("--params is for --gold")
    plugins, parameters = load_plugins(plugin), Parameters.load(params) if params else Parameters()
    golden = GoldSentences(sentences, input, keep_blank, gold, tagged, parameters) if gold else None
    source = golden or Sentences(sentences, input, keep_blank)
    configured = configure(common, spec or (), with_ or (), tagged)
    inputs = [*configured.files, source.path, params, *(golden.files if golden else ()), *(plugin or ())]
    _check_outputs([output, html, *(prepare(figures) if figures else ())], inputs)

    compared = configured.configurations
    work = _Work(Measurer(compared, by_rule, times_trees=bool(gold)), tagged)
    comparison, sheet, journal = Comparison(compared), Spreadsheet(compared), Journal(output)
    asked = output and {
        **configured.record(),
        "input": digest(source.arguments, file_digest(input)),
        "gold trees": golden and digest(list(map(file_digest, golden.files))),
        "plugins": digest([each.source for each in plugins]),
        "--params": file_digest(params),
        "--format": format if format in _STREAMED else None,
        **{"--tagged": tagged, "--keep-blank": keep_blank, "--by-rule": by_rule},
    }

    def recall(memo: Any) -> None:
        comparison.add(list(map(Row.from_memo, memo)))
        if golden:
            golden.trees.popleft()

    def spelled(rows: list[Row]) -> str:
        if format == "csv":
            return sheet.heading() * (not journal.done) + "".join(map(sheet.line, rows))
        return "".join(json_line(row.to_json()) for row in rows) if format == "json" else ""

    shows_rows, noted = format in _STREAMED and output is None, time.monotonic()
    with journal.opened(asked or {}, resume, source, recall):
        if journal.done:
            note(f"resuming after sentence {journal.done:,}")
        places: dict[str, Any] = {"jobs": jobs, "cluster": cluster, "plugins": plugins, "done": journal.done}
        with spread(
            work, source, work.crashed, bar=not (shows_rows and journal.is_terminal), **places
        ) as done:
            for line, rows in done:
                rows = scored(rows, compared, golden.trees.popleft(), parameters) if golden else rows
                faults = [f"{row.name}: {row.error}" for row in rows if row.error]
                faults += ["the values differ"] * any(row.disputed for row in rows)
                comparison.add(rows)
                journal.add(
                    line, spelled(rows), int(bool(faults)), output and [row.to_memo() for row in rows]
                )
                for fault in faults if format != "text" else ():
                    complain(f"{line.place}: {fault}")
                if time.monotonic() - noted > _NOTE_SECONDS and not (shows_rows or _has_terminal()):
                    noted = time.monotonic()
                    note(f"sentences done: {journal.done:,}")
        if format in _STREAMED:
            journal.end(spelled([]))
        else:
            comparison.require_sentences()
            journal.end(f"{comparison if format == 'text' else comparison.to_latex()}\n")
    if html or figures:
        comparison.require_sentences()
    if figures:
        save_figures(comparison, figures)
    if html:
        write_atomically(html, comparison.to_html())
    if journal.statuses[1]:
        raise Exit(1)


def _has_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _check_outputs(outputs: list[str | None], inputs: list[str | None]) -> None:
    """Refuse now what could only fail after all the work."""
    files = [path for path in outputs if path is not None and not is_stream(path)]
    for number, path in enumerate(files):
        protect(path, inputs)
        require_writable(path)
        if os.path.realpath(path) in map(os.path.realpath, files[:number]):
            raise InputError(f"two outputs would be written to {path}", hint="Give one another name.")
