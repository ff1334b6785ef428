"""Tabular LR beside Earley, and the predictors for each word: entropy, and a tree's replay.

    python -m tests.benchmarks.predictors [--only lr entropy replay growth]

The method is that of `speed`.
"""

import math
import subprocess
import sys
from itertools import accumulate
from resource import RUSAGE_CHILDREN, getrusage

import numpy as np

from deductive import Grammar, Parser, PrefixParser
from deductive.learning.treebank import read_treebank
from deductive.parsing.prefixes import with_entropies
from tests.benchmarks.baseline import GRAMMAR, wsj_sentences
from tests.benchmarks.speed import in_turns, run_parts, show, show_cost, timed
from tests.replay.shapes import SHAPES
from tests.support import DATA, published_counts

STRATEGIES = (
    "top-down",
    "shift-reduce",
    "left-corner-stack",
    "generalized-left-corner",
    "earley",
    "cky",
    "tabular-lr",
)


def lr():
    grammar, rows = Grammar.load(DATA / "large_grammars" / "atis.cfg"), published_counts("atis")

    def timer(spec):
        parser = Parser(spec, grammar, "counting")

        def check(count, sentence):
            assert parser.parse(sentence).value == count

        return lambda rows: timed(check, rows)

    timers = timer("tabular-lr"), timer("earley")
    show("ATIS by `tabular-lr`, as it makes its table", f"{in_turns(rows, *timers)[0]:.3f} s")
    show_cost("ATIS twenty times by `tabular-lr`, beside `earley`", *in_turns(rows * 20, *timers))


def entropy_of_all_trees(grammar):
    """Grenander's linear solve, for a grammar of relative frequencies."""
    number = {symbol: at for at, symbol in enumerate(grammar.nonterminals)}
    children, own = np.zeros((len(number), len(number))), np.zeros(len(number))
    for rule in grammar.productions:
        own[number[rule.lhs]] -= rule.weight * math.log2(rule.weight)
        for symbol in filter(number.__contains__, rule.rhs):
            children[number[rule.lhs], number[symbol]] += rule.weight
    return np.linalg.solve(np.eye(len(number)) - children, own)[number[grammar.start]]


def entropy():
    parser, rows = PrefixParser(Grammar.load(GRAMMAR)), [(tokens,) for tokens, _ in wsj_sentences()]
    assert math.isclose(parser.start().entropy, entropy_of_all_trees(Grammar.load(GRAMMAR)), rel_tol=1e-9)

    def timer(function):
        function(*rows[4])
        return lambda rows: timed(function, rows)

    def states(tokens):
        return accumulate(tokens, lambda state, word: state.advance(word), initial=parser.start())

    def command(*flags):
        before = sum(getrusage(RUSAGE_CHILDREN)[:2])
        arguments = ["prefix", GRAMMAR, "--input", DATA / "wsj" / "sentences.txt", "--format", "csv", *flags]
        subprocess.run([sys.executable, "-m", "deductive", *arguments], check=True, capture_output=True)
        return sum(getrusage(RUSAGE_CHILDREN)[:2]) - before

    both, alone = timer(lambda tokens: with_entropies(parser, tokens)), timer(parser.parse)
    show_cost(
        f"Entropy and surprisal of {sum(len(*row) for row in rows):,} words, beside surprisal",
        *in_turns(rows, both, alone),
    )
    show_cost("The command with `--entropy`, beside without", command("--entropy"), command())
    both = timer(lambda tokens: [(state.log_prefix, state.entropy) for state in states(tokens)])
    alone = timer(lambda tokens: [state.log_prefix for state in states(tokens)])
    show_cost("The same from states, on 40 sentences", *in_turns(rows[:40], both, alone))


def replay():
    rows = [(tree,) for tree in read_treebank(DATA / "wsj" / "test")]
    for spec in STRATEGIES:
        show(f"A WSJ test tree by `{spec}`", f"{1000 * timed(Parser(spec).replay, rows) / len(rows):.1f} ms")


def growth():
    for spec in STRATEGIES:
        parser = Parser(spec)
        parser.replay(SHAPES[0](1))
        small, large = (timed(parser.replay, [(shape(size),) for shape in SHAPES]) for size in (500, 5000))
        show_cost(f"`{spec}` on three trees of 5,000 levels, beside 500", large, small)


if __name__ == "__main__":
    run_parts(__doc__, lr, entropy, replay, growth)
