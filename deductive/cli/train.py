"""`deductive train`."""

import json
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, NamedTuple

from deductive.basics.errors import InputError, LimitError
from deductive.basics.text import write_atomically
from deductive.cli import options
from deductive.cli.e_step import EStep
from deductive.cli.flags import Exit
from deductive.cli.grammar_files import grammar_record, load_grammar, spec_files
from deductive.cli.journal import (
    digest,
    file_digest,
    heading,
    is_stream,
    protect,
    record_path,
    require_same,
)
from deductive.cli.messages import complain, note
from deductive.cli.options import flag
from deductive.cli.output import json_line, write
from deductive.cli.parsing import unknown_words
from deductive.cli.plugins import load_plugins
from deductive.cli.saving import check_destination, require_writable, save
from deductive.cli.sentences import Sentences
from deductive.grammars.grammar import Grammar
from deductive.language.loading import load_program
from deductive.learning.em import Reweighing, normalized, rounds
from deductive.learning.examples import words_of
from deductive.learning.treebank import located_treebank, tree_files
from deductive.trees.tree import Tree

EXAMPLES = (
    "train grammar.pcfg --input sentences.txt --iterations 20 -o trained.pcfg",
    "train grammar.pcfg --trees treebank/ -o trained.pcfg",
    "train grammar.pcfg --input sentences.txt --iterations 50 --jobs 8 -o trained.pcfg --resume",
)


class _State(NamedTuple):
    """All that a round leaves. `left_out` and `stopped` hold the numbers of examples."""

    log_likelihoods: list[float]
    left_out: list[int]
    stopped: list[int]
    grammar: str
    suffix: str = "cfg"


class _Example(NamedTuple):
    #: That of its line, or its place among the trees.
    number: int
    place: str
    sentence: str | Tree


def command(
    grammar: options.GrammarFile,
    output: options.GrammarOutput,
    input: options.Input = None,
    trees: Annotated[
        str | None,
        flag("--trees", "TREEBANK", "Learn from the parses that cross none of these trees' brackets."),
    ] = None,
    iterations: Annotated[int, flag("--iterations", "N", "Rounds in all.", min=1, show_default=True)] = 10,
    lexicon: options.Lexicon = None,
    normalize: options.Normalize = False,
    spec: options.Spec = None,
    backend: options.Backend = "auto",
    plugin: options.Plugins = None,
    format: options.Format = "text",
    max_items: options.MaxItems = None,
    timeout: options.Timeout = None,
    jobs: options.Jobs = 1,
    cluster: options.Cluster = None,
    resume: options.Resume = False,
) -> None:
    """Re-estimate a grammar's weights on sentences, by inside-outside EM.

    It shows the log-likelihood with which each round begins, and writes the grammar as each round ends.
    """
    if (input is None) == (trees is None):
        raise InputError("give either --input, for sentences, or --trees, for a treebank")
    protect(output, [grammar, *(lexicon or ()), *(tree_files(trees) if trees else [input]), *(plugin or ())])
    require_writable(output)
    if resume and is_stream(output):
        raise InputError("--resume needs -o FILE, the file that the earlier run wrote")
    plugins = load_plugins(plugin)
    program = None if spec is None else load_program(spec)
    protect(output, spec_files(program))
    lines = _examples(input, trees)
    asked = {
        **grammar_record(grammar, lexicon, normalize),
        "input": digest([(line.number, str(line.sentence)) for line in lines]),
        "spec": digest(program),
        "plugins": digest([each.source for each in plugins]),
        "--max-items": max_items,
        "--timeout": timeout,
    }
    state = _recall(output, asked) if resume else _State([], [], [], "")
    if (done := len(state.log_likelihoods)) > iterations:
        raise InputError(f"cannot resume {output}: {done} rounds are done, and --iterations is {iterations}")
    if done:
        note(f"resuming after round {done}")
    current = normalized(
        Grammar.from_string(state.grammar, state.suffix)
        if done
        else load_grammar(grammar, lexicon, normalize)
    )
    check_destination(output, current.kind)
    suffix = "fcfg" if current.kind == "feature" else "cfg"
    left_out = set(state.left_out)
    lines = [line for line in lines if line.number not in left_out]

    parsing = {"spec": program, "backend": backend, "max_items": max_items, "timeout": timeout}
    e_step = EStep(parsing, jobs, cluster, plugins)
    # A limit is on the parse of a sentence in each round.
    may_keep = backend != "python" and (max_items, timeout) == (None, None)
    sentences = [line.sentence for line in lines]
    training = rounds(current, sentences, Reweighing(e_step, program, jobs) if may_keep else e_step)
    for number in range(done + 1, iterations + 1):
        try:
            found = next(training)
        except InputError:
            if not e_step.stopped.keys() >= {line.sentence for line in lines} or not lines:
                raise
            raise LimitError(f"every sentence was {e_step.stopped[lines[0].sentence]}") from None
        dropped = [lines[index] for index in found.unparsed if lines[index].number not in left_out]
        left_out.update(line.number for line in dropped)
        stopped = state.stopped + [line.number for line in dropped if line.sentence in e_step.stopped]
        _report(dropped, e_step, current)
        state = _State(
            [*state.log_likelihoods, found.log_likelihood],
            sorted(left_out),
            stopped,
            found.grammar.to_text(),
            suffix,
        )
        if not is_stream(output):
            write_atomically(record_path(output), heading(asked) + json.dumps(state._asdict()) + "\n")
            save(state.grammar, output)
        fields = {"round": number, "log_likelihood": found.log_likelihood}
        fields |= {"sentences": len(lines) - len(found.unparsed), "left_out": len(left_out)}
        text = json_line(fields) if format == "json" else _ROUND.format(**fields)
        note(text.rstrip()) if output in ("-", "/dev/stdout") else write(text)
    if done == iterations or is_stream(output):
        save(state.grammar, output)
    if state.stopped:
        raise Exit(1)


_ROUND = "round {round}: log-likelihood {log_likelihood:.6f} over {sentences:,} sentences\n"


def _examples(input: str | None, trees: str | None) -> list[_Example]:
    if trees is None:
        lines = Sentences(None, input, keep_blank=True)
        return [_Example(line.number, line.place, line.sentence) for line in lines if line.sentence]
    located = enumerate(located_treebank(trees, gaps=True), 1)
    return [_Example(number, f"{at.path}:{at.line}", tree) for number, (tree, at) in located if tree.children]


def _recall(output: str, asked: Mapping[str, Any]) -> _State:
    """The record of `output`: what was asked, and then the state. With neither file, training begins."""
    try:
        with open(record_path(output), "rb") as record:
            require_same(output, record.readline(), asked)
            return _State(**json.loads(record.readline()))
    except (OSError, ValueError, TypeError):
        if file_digest(output) not in (None, asked["grammar"]):
            require_same(output, "", asked)
    return _State([], [], [], "")


def _report(dropped: Sequence[_Example], e_step: EStep, grammar: Grammar) -> None:
    for line in dropped:
        if error := e_step.stopped.get(line.sentence):
            complain(f"{line.place}: {error.message}; the sentence is left out")
        else:
            words = words_of(line.sentence)
            why = unknown_words(list(grammar.read(words).unknown_words), grammar)
            where = " within its brackets" * isinstance(line.sentence, Tree)
            note(
                f"{line.place}: no parse{where}, so it is left out: {why or ' '.join(words)[:200]}",
                "warning:",
                "yellow",
            )
