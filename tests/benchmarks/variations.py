"""Variations on CKY and Earley that a user might write, on the WSJ test sentences of up to 25 words.

    python -m tests.benchmarks.variations

The method is that of `speed`. Scores are all 0 and no bracket is crossed, so the published values hold.
"""

import math
import time
import warnings

import numpy as np

from deductive import Grammar, Parser
from deductive.language.loading import load_program, read_program
from deductive.parsing.parser import searching
from tests.benchmarks.baseline import GRAMMAR, Baseline, wsj_sentences
from tests.benchmarks.speed import in_turns, show_cost, show_heading, show_speedup, timed
from tests.support import ROOT

SCORED = """
include cky without combine
input score(I: position, K: position)
rule scored: binary(A, B, C), span(B, I, J), span(C, J, K), score(I, K) --- span(A, I, K) builds A
"""
BRACKETED = """
include earley without finish
input crossing(I: position, K: position)
rule close: edge(A, [], I, K) --- if not crossing(I, K) span(A, I, K) builds A
"""
SPLIT = """
include cky without combine
input split(I: position, J: position, K: position)
rule scored: binary(A, B, C), span(B, I, J), span(C, J, K), split(I, J, K) --- span(A, I, K) builds A
"""
#: Each with its schedule, and what a sentence of n words brings.
SPECS = {
    "CKY with a score for each span": (
        read_program(SCORED),
        "sweep",
        lambda n: {"scores": {"score": np.zeros((n + 1,) * 2)}},
    ),
    "Earley with brackets as facts": (
        read_program(BRACKETED),
        "sweep",
        lambda n: {"facts": {"crossing": [(n, n)]}},
    ),
    "CKY with a score for each split": (
        read_program(SPLIT),
        "sweep",
        lambda n: {"scores": {"split": np.zeros((n + 1,) * 3)}},
    ),
    "CKY over starts and lengths": (
        load_program(ROOT / "tests/runtime/unusual/cky-lengths.rules"),
        "sweep",
        lambda n: {},
    ),
}


def timer(parser, brought):
    def check(tokens, row):
        result = parser.parse(tokens, **brought(len(tokens)))
        assert math.isclose(result.log_value or -math.inf, row["log_viterbi"] or -math.inf, abs_tol=1e-6)
        assert bool(result.tree) == (row["log_viterbi"] is not None)

    for sentence in wsj_sentences(25)[:8]:
        check(*sentence)
    return lambda rows: timed(check, rows)


def question(parser, schedule, brought, name):
    parsing = asking = 0
    for tokens, _ in [row for row in wsj_sentences(25) if len(row[0]) > 10]:
        began = time.process_time()
        result = parser.parse(tokens, **brought(len(tokens)))
        parsed = time.process_time()
        getattr(result, name)()
        assert result.stats.schedule == schedule
        parsing, asking = parsing + parsed - began, asking + time.process_time() - parsed
    return asking, parsing


def main():
    warnings.simplefilter("ignore")
    grammar, baseline = Grammar.load(GRAMMAR), Baseline()
    show_heading()
    for work, (program, schedule, brought) in SPECS.items():
        best, inside = Parser(program, grammar), Parser(program, grammar, "inside")
        timers = timer(best, brought), timer(searching(best, schedule="agenda"), brought)
        peer, ours, agenda = in_turns(wsj_sentences(25), baseline.seconds, *timers)
        show_speedup(f"{work}, beside cky.c", ours, peer)
        show_speedup(f"{work}, beside the agenda", ours, agenda)
        for parser, name in ((inside, "expected_counts"), (best, "derivation")):
            question(parser, schedule, brought, name)
            show_cost(f"{work}: `{name}()`, beside the parse", *question(parser, schedule, brought, name))


if __name__ == "__main__":
    main()
