"""What `compare` costs, and whether its times are right.

    python -m tests.benchmarks.comparing [--only cost busy memory]

It runs as a command, on the WSJ test sentences of up to 40 words. The peer is a plain loop of `parse` over the same
sentences, in another process. A command's time includes starting, loading the grammar and making the parsers.
"""

import json
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from deductive import Grammar, Parser
from deductive.workbench.comparison.configurations import chart_specs
from tests.benchmarks.baseline import GRAMMAR, wsj_sentences
from tests.benchmarks.scale import measured
from tests.benchmarks.speed import run_parts, show, show_cost, timed


def compared(sentences, *flags):
    """The command's cost, and the seconds that it reports for each spec. Every value is checked."""
    with tempfile.TemporaryDirectory() as scratch:
        corpus, rows = Path(scratch) / "corpus.txt", Path(scratch) / "rows.jsonl"
        corpus.write_text("".join(" ".join(tokens) + "\n" for tokens, _ in sentences))
        files = "--input", corpus, "--format", "json", "-o", rows, "--figures", scratch
        cost = measured("-m", "deductive", "compare", GRAMMAR, *files, *flags)
        expected, seconds = {" ".join(tokens): row["log_viterbi"] for tokens, row in sentences}, Counter()
        for row in map(json.loads, rows.read_text().splitlines()):
            assert (
                abs((row["log_value"] or 0) - (expected[row["sentence"]] or 0)) < 1e-6 and row["inferences"]
            )
            seconds[row["name"]] += row["seconds"]
    return cost, seconds


def parsing_seconds(specs, sentences):
    grammar, seconds = Grammar.load(GRAMMAR), {}
    for spec in specs:
        parser, rows = Parser(spec, grammar), [[tokens] for tokens, _ in sentences]
        timed(parser.parse, rows[:5])
        seconds[spec] = timed(parser.parse, rows)
    return seconds


def show_times(reported, separate, circumstance=""):
    for spec, seconds in reported.items():
        show_cost(f"The time reported for `{spec}`{circumstance}", seconds, separate[spec])


def cost():
    sentences = wsj_sentences()
    separate = parsing_seconds(chart_specs(Grammar.load(GRAMMAR)), sentences)
    taken, reported = compared(sentences)
    show_cost(f"{len(reported)} strategies, work counted", taken.cpu_seconds, sum(separate.values()))
    show("Their memory", f"{taken.megabytes:.0f} MB")
    show_times(reported, separate)


def busy():
    sentences, specs = wsj_sentences(), ["cky", "earley", "left-corner"]
    separate = parsing_seconds(specs, sentences)
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as neighbour:
        try:
            _, reported = compared(sentences, *(f"--spec={spec}" for spec in specs))
        finally:
            neighbour.kill()
    show_times(reported, separate, ", with a core kept busy")


def memory():
    sentences = wsj_sentences()
    once, tenfold = (compared(sentences * times, "--spec=cky", "--spec=left-corner")[0] for times in (1, 10))
    ratio = f"{tenfold.megabytes / once.megabytes:.2f} times"
    show("Memory, ten times the sentences", f"{tenfold.megabytes:.0f} MB", f"{once.megabytes:.0f} MB", ratio)


if __name__ == "__main__":
    run_parts(__doc__, cost, busy, memory)
