"""`deductive prefix`."""

import heapq
import math
from collections.abc import Sequence
from itertools import accumulate
from typing import Annotated, Any, NamedTuple

from deductive.basics.errors import InputError, LimitError
from deductive.cli import options
from deductive.cli.corpus_run import answer_all
from deductive.cli.flags import Option
from deductive.cli.grammar_files import grammar_record, load_grammar
from deductive.cli.journal import digest, file_digest, protect
from deductive.cli.output import json_line
from deductive.cli.parsing import Reply, unknown_words
from deductive.cli.sentences import Line, Sentences
from deductive.cli.word_rows import word_rows
from deductive.grammars.grammar import Grammar
from deductive.parsing.prefix_entropy import reductions
from deductive.parsing.prefixes import Prefixes, PrefixParser, PrefixState, surprisals, with_entropies
from deductive.semirings.standard import exponential
from deductive.trees.brackets import shown
from deductive.workbench.layout import table, value_text

EXAMPLES = (
    'prefix grammar.pcfg "time flies like an arrow"',
    'prefix grammar.pcfg "time flies" --next 5',
    "prefix grammar.pcfg --input stimuli.txt --format json -o surprisal.jsonl",
    "prefix grammar.pcfg --input stimuli.txt --entropy --format csv -o predictors.csv",
)


def command(
    grammar: options.GrammarFile,
    sentences: options.SentenceArguments = None,
    input: options.Input = None,
    keep_blank: options.KeepBlank = False,
    next: Annotated[
        int | None, options.flag("--next", "K", "Show the K likeliest next words after each prefix.", min=1)
    ] = None,
    entropy: Annotated[
        bool, Option("--entropy", help="Add the entropy of the trees after each word, and its reduction.")
    ] = False,
    lexicon: options.Lexicon = None,
    normalize: options.Normalize = False,
    start: options.Start = None,
    backend: options.Backend = "auto",
    format: options.WordFormat = "text",
    max_items: options.MaxItems = None,
    timeout: options.Timeout = None,
    jobs: options.Jobs = 1,
    cluster: options.Cluster = None,
    output: options.Output = None,
    resume: options.Resume = False,
) -> None:
    """Give each prefix's probability and each word's surprisal.

    A prefix's probability is the total of all sentences that begin with it. Surprisal and entropy are in bits.
    """
    if next and format == "csv":
        raise InputError("--format csv has no column for --next", hint="Use --format json.")
    source = Sentences(sentences, input, keep_blank)
    protect(output, [grammar, *(lexicon or ()), source.path])
    loaded = load_grammar(grammar, lexicon, normalize)
    parser = PrefixParser(
        loaded, backend=backend, start=options.start_symbols(start), max_items=max_items, timeout=timeout
    )
    asked = output and {
        **grammar_record(grammar, lexicon, normalize),
        "input": digest(source.arguments, file_digest(input)),
        "options": digest("prefix", keep_blank, start, format, max_items, timeout, *[next] * bool(next)),
        "--entropy": entropy or None,
    }
    work = _Prefixing(parser, loaded, format, next, entropy)
    answer_all(work, source, output=output, asked=asked or None, resume=resume, jobs=jobs, cluster=cluster)


#: Words with their probabilities. `None` is the end of the sentence.
_Likeliest = list[tuple[str | None, float]]


class _Answer(NamedTuple):
    """`following` and `entropies` are empty unless they were asked for, and else begin with the empty prefix."""

    prefixes: Prefixes
    following: Sequence[_Likeliest] = ()
    entropies: Sequence[float | None] = ()


class _Prefixing(NamedTuple):
    parser: PrefixParser
    grammar: Grammar
    format: str
    next: int | None
    entropy: bool

    def __call__(self, line: Line) -> Reply:
        try:
            return self._reply(line, self._answer(line.text.split()), None)
        except LimitError as error:
            return self.crashed(line, error.with_traceback(None))

    def crashed(self, line: Line, error: LimitError) -> Reply:
        return self._reply(line, _Answer(Prefixes([], [], [], [])), error)

    def _answer(self, tokens: list[str]) -> _Answer:
        if self.next:
            return self._stepwise(tokens, self.next)
        if self.entropy:
            prefixes, entropies = with_entropies(self.parser, tokens)
            return _Answer(prefixes, entropies=entropies)
        return _Answer(self.parser.parse(tokens))

    def _stepwise(self, tokens: list[str], most: int) -> _Answer:
        logs, following, entropies = [], [], []
        for state in accumulate(tokens, PrefixState.advance, initial=self.parser.start()):
            logs.append(state.log_prefix)
            following.append(heapq.nsmallest(most, state.next_words().items(), key=_rank))
            if self.entropy:
                entropies.append(state.entropy)
        unknown = list(self.grammar.read(tokens).unknown_words)
        return _Answer(Prefixes(tokens, logs[1:], surprisals(logs), unknown), following, entropies)

    def _reply(self, line: Line, answer: _Answer, error: LimitError | None) -> Reply:
        if self.format == "json":
            fields = self._record(line, answer) | ({"error": error.message} if error else {})
            return Reply(line, json_line(fields), [], error)
        remark = unknown_words(answer.prefixes.unknown_words, self.grammar)
        if self.format == "csv":
            fields = self._record(line, answer)
            columns = {name: fields[name] for name in ("log_prefix", "surprisal")}
            if self.entropy:
                columns |= {"entropy": answer.entropies[1:], "entropy_reduction": fields["entropy_reduction"]}
            return Reply(
                line, word_rows(line.ordinal, line.text.split(), columns), [remark] * bool(remark), error
            )
        remark = f"error: {error.message}" if error else remark
        return Reply(line, self._table(answer) + f"{shown(remark)}\n" * bool(remark) + "\n", [], error)

    def _record(self, line: Line, answer: _Answer) -> dict[str, Any]:
        prefixes = answer.prefixes
        fields: dict[str, Any] = {
            "sentence": line.sentence,
            "log_prefix": [log if math.isfinite(log) else None for log in prefixes.log_prefix],
            "surprisal": [bits if math.isfinite(bits) else None for bits in prefixes.surprisal],
            "unknown_words": prefixes.unknown_words,
        }
        if self.entropy:
            fields |= {"entropy": answer.entropies, "entropy_reduction": reductions(answer.entropies)}
        if self.next:
            fields["next_words"] = [
                [{"word": word, "probability": share} for word, share in some] for some in answer.following
            ]
        return fields

    def _table(self, answer: _Answer) -> str:
        """Each column has a cell for the empty prefix. Its row is shown only with entropies or next words."""
        prefixes, following, entropies = answer
        columns = {"word": ["", *prefixes.tokens]}
        if self.grammar.weighted or not following:
            columns["prefix"] = ["", *(value_text(exponential(log), log) for log in prefixes.log_prefix)]
            columns["surprisal"] = _bits([None, *prefixes.surprisal])
        if entropies:
            columns |= {"entropy": _bits(entropies), "reduction": _bits([None, *reductions(entropies)])}
        if following:
            columns["next"] = list(map(self._listed, following))
        first, *rows = zip(*columns.values(), strict=True)
        right = [at for at, name in enumerate(columns) if name in ("surprisal", "entropy", "reduction")]
        return table([tuple(columns), *[first] * bool(entropies or following), *rows], right=right)

    def _listed(self, likeliest: _Likeliest) -> str:
        return "  ".join(
            ("(end)" if word is None else word)
            + f" {round(share, 14) if share > 1e-6 else share:.3g}" * self.grammar.weighted
            for word, share in likeliest
        )


def _bits(numbers: Sequence[float | None]) -> list[str]:
    return ["" if bits is None else f"{bits:.3f}" for bits in numbers]


def _rank(entry: tuple[str | None, float]) -> tuple[float, str]:
    """Words that tie come in alphabetical order, whatever the last bits that a back end gave them."""
    return -round(math.log(entry[1] or math.ulp(0)), 9), entry[0] or ""
