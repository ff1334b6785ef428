"""`deductive prefix`."""

import heapq
import math
from itertools import accumulate
from typing import Annotated, Any, NamedTuple

from deductive.basics.errors import LimitError
from deductive.cli import options
from deductive.cli.corpus_run import answer_all
from deductive.cli.grammar_files import grammar_record, load_grammar
from deductive.cli.journal import digest, file_digest, protect
from deductive.cli.output import json_line
from deductive.cli.parsing import Reply, unknown_words
from deductive.cli.sentences import Line, Sentences
from deductive.grammars.grammar import Grammar
from deductive.parsing.prefixes import Prefixes, PrefixParser, PrefixState, surprisals
from deductive.semirings.standard import exponential
from deductive.trees.brackets import shown
from deductive.workbench.layout import table, value_text

EXAMPLES = (
    'prefix grammar.pcfg "time flies like an arrow"',
    'prefix grammar.pcfg "time flies" --next 5',
    "prefix grammar.pcfg --input stimuli.txt --format json -o surprisal.jsonl",
)


def command(
    grammar: options.GrammarFile,
    sentences: options.SentenceArguments = None,
    input: options.Input = None,
    keep_blank: options.KeepBlank = False,
    next: Annotated[
        int | None, options.flag("--next", "K", "Show the K likeliest next words after each prefix.", min=1)
    ] = None,
    lexicon: options.Lexicon = None,
    normalize: options.Normalize = False,
    start: options.Start = None,
    backend: options.Backend = "auto",
    format: options.Format = "text",
    max_items: options.MaxItems = None,
    timeout: options.Timeout = None,
    jobs: options.Jobs = 1,
    cluster: options.Cluster = None,
    output: options.Output = None,
    resume: options.Resume = False,
) -> None:
    """Give each prefix's probability and each word's surprisal.

    A prefix's probability is the total of all sentences that begin with it. Surprisal is in bits.
    """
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
    }
    work = _Prefixing(parser, loaded, format, next)
    answer_all(work, source, output=output, asked=asked or None, resume=resume, jobs=jobs, cluster=cluster)


#: Words with their probabilities. `None` is the end of the sentence.
_Likeliest = list[tuple[str | None, float]]


class _Prefixing(NamedTuple):
    parser: PrefixParser
    grammar: Grammar
    format: str
    next: int | None

    def __call__(self, line: Line) -> Reply:
        try:
            found, following = (
                self._stepwise(line, self.next) if self.next else (self.parser.parse(line.text), [])
            )
        except LimitError as error:
            return self.crashed(line, error.with_traceback(None))
        return self._reply(line, found, following, None)

    def crashed(self, line: Line, error: LimitError) -> Reply:
        return self._reply(line, Prefixes([], [], [], []), [], error)

    def _stepwise(self, line: Line, most: int) -> tuple[Prefixes, list[_Likeliest]]:
        tokens, logs, following = line.text.split(), [], []
        for state in accumulate(tokens, PrefixState.advance, initial=self.parser.start()):
            logs.append(state.log_prefix)
            following.append(heapq.nsmallest(most, state.next_words().items(), key=_rank))
        unknown = list(self.grammar.read(tokens).unknown_words)
        return Prefixes(tokens, logs[1:], surprisals(logs), unknown), following

    def _reply(
        self, line: Line, found: Prefixes, following: list[_Likeliest], error: LimitError | None
    ) -> Reply:
        if self.format == "json":
            fields: dict[str, Any] = {
                "sentence": line.sentence,
                "log_prefix": [log if math.isfinite(log) else None for log in found.log_prefix],
                "surprisal": [bits if math.isfinite(bits) else None for bits in found.surprisal],
                "unknown_words": found.unknown_words,
            }
            if self.next:
                fields["next_words"] = [
                    [{"word": w, "probability": p} for w, p in some] for some in following
                ]
            return Reply(line, json_line(fields | ({"error": error.message} if error else {})), [], error)
        remark = f"error: {error.message}" if error else unknown_words(found.unknown_words, self.grammar)
        return Reply(
            line, self._table(found, following) + f"{shown(remark)}\n" * bool(remark) + "\n", [], error
        )

    def _table(self, found: Prefixes, following: list[_Likeliest]) -> str:
        heading = "word", "prefix", "surprisal"
        rows = [
            (word, value_text(exponential(log), log), f"{bits:.3f}")
            for word, log, bits in zip(found.tokens, found.log_prefix, found.surprisal, strict=True)
        ]
        if not following:
            return table([heading, *rows], right=(2,))
        weighted = self.grammar.weighted
        texts = (
            "  ".join(
                ("(end)" if word is None else word) + f" {round(p, 14) if p > 1e-6 else p:.3g}" * weighted
                for word, p in some
            )
            for some in following
        )
        lines = zip([heading, ("", "", ""), *rows], ["next", *texts], strict=True)
        return table([(*row[: 3 if weighted else 1], text) for row, text in lines], right=(2,) * weighted)


def _rank(entry: tuple[str | None, float]) -> tuple[float, str]:
    """Words that tie come in alphabetical order, whatever the last bits that a back end gave them."""
    return -round(math.log(entry[1] or math.ulp(0)), 9), entry[0] or ""
