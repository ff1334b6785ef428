"""`deductive replay`."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal, NamedTuple

from deductive.basics import decoding
from deductive.basics.errors import DeductiveError, LimitError
from deductive.cli import options
from deductive.cli.corpus_run import answer_all
from deductive.cli.flags import Argument, Option
from deductive.cli.grammar_files import spec_files
from deductive.cli.journal import digest, file_digest, protect
from deductive.cli.output import json_line
from deductive.cli.parsing import Reply
from deductive.cli.plugins import load_plugins
from deductive.cli.sentences import Line, Sentences
from deductive.cli.word_rows import word_rows
from deductive.learning.treebank import located_treebank, tree_files
from deductive.parsing.parser import Parser
from deductive.parsing.replay.replay import Replay
from deductive.parsing.replay.replayer import require_trees
from deductive.parsing.replay.target import UnmadeTreeError
from deductive.trees.brackets import shown
from deductive.trees.tree import Tree
from deductive.workbench.layout import table

EXAMPLES = (
    "replay left-corner-stack stimuli.mrg",
    "replay top-down treebank/ --format csv -o predictors.csv",
    "replay my-strategy.rules stimuli.mrg --format derivation",
)


def command(
    spec: options.SpecArgument,
    treebanks: Annotated[
        list[str], Argument(metavar="TREEBANK", help="Files or folders of bracketed trees.")
    ],
    facts: options.Facts = None,
    plugin: options.Plugins = None,
    format: Annotated[
        Literal["text", "json", "csv", "derivation"],
        Option(
            "--format", help="json is one object a tree, csv a row for each word, and derivation every step."
        ),
    ] = "text",
    max_items: options.MaxItems = None,
    timeout: options.Timeout = None,
    jobs: options.Jobs = 1,
    cluster: options.Cluster = None,
    output: options.Output = None,
    resume: options.Resume = False,
) -> None:
    """Give the steps and the stack's depth at each word of given trees.

    Each tree is derived by the strategy from its own rules. One that it cannot make gives exit status 1.
    """
    plugins = load_plugins(plugin)
    parser = Parser(spec, facts=facts, backend="python", max_items=max_items, timeout=timeout)
    require_trees(parser.program)
    sources = sorted(spec_files(parser.program))
    files = [file for path in treebanks for file in tree_files(path)]
    protect(output, [*sources, *files, facts, *(plugin or ())])
    asked = {
        "spec": digest(*map(file_digest, sources)),
        "facts": file_digest(facts),
        "plugins": digest(*map(file_digest, plugin or ())),
        "--encoding": decoding.named(None),
        "options": digest("replay", format, max_items, timeout),
    }
    places: dict[str, Any] = {"jobs": jobs, "cluster": cluster, "plugins": plugins}
    answer_all(
        _Replaying(parser, format), _Trees(treebanks), output=output, asked=asked, resume=resume, **places
    )


class _Trees(Sentences):
    """Each line is a tree in brackets."""

    def __init__(self, paths: Sequence[str]) -> None:
        self.arguments, self.path = [], None
        self._trees: Iterator[Line] = (
            Line(str(tree), location.line, location.path, ordinal)
            for ordinal, (tree, location) in enumerate(located_treebank(paths), 1)
        )

    def __next__(self) -> Line:
        return next(self._trees)

    def count(self) -> None:
        return None


class _Replaying(NamedTuple):
    parser: Parser
    format: str

    def __call__(self, line: Line) -> Reply:
        tree = Tree.from_string(line.text)
        try:
            return self._reply(line, tree.leaves(), self.parser.replay(tree) if tree.children else None, None)
        except (UnmadeTreeError, LimitError) as error:
            # The tree is no bad input, so the status is that of a limit or a failed check.
            return self.crashed(line, LimitError(error.message, hint=error.hint))

    def crashed(self, line: Line, error: LimitError) -> Reply:
        return self._reply(line, Tree.from_string(line.text).leaves(), None, error)

    def _reply(
        self, line: Line, words: list[str], replay: Replay | None, error: DeductiveError | None
    ) -> Reply:
        columns = {"steps": replay.steps if replay else [], "depth": replay.depth if replay else []}
        if self.format == "csv":
            text = word_rows(line.ordinal, words, columns)
        elif self.format == "json":
            text = json_line(
                {"sentence": " ".join(words), **columns} | ({"error": error.message} if error else {})
            )
        elif error or not replay:
            text = (
                shown(" ".join(words)) + "\n" + (f"error: {shown(error.message)}\n" if error else "") + "\n"
            )
        elif self.format == "derivation":
            text = f"{replay}\n\n"
        else:
            text = (
                table([("word", *columns), *zip(words, *columns.values(), strict=True)], right=(1, 2)) + "\n"
            )
        return Reply(line, text, [], error)
