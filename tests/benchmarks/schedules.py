"""Other specs, semirings, orders of search and questions, on the WSJ test sentences.

    python -m tests.benchmarks.schedules [--only others questions release] [--release FOLDER]

The method is that of `speed`. FOLDER is another checkout, with which this one takes turns and compares answers.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import time
import warnings

import pytest

from deductive import Grammar, Parser
from deductive.basics.terms import Terminal
from deductive.grammars.production import Production
from tests.benchmarks.baseline import GRAMMAR, Baseline, wsj_sentences
from tests.benchmarks.speed import in_turns, show_cost, show_heading, show_speedup, timed
from tests.support import DATA, ROOT, published_counts

#: Times one parser in a process of its own: for each line of sentences, the seconds that they took, and the answers.
WORKER = """
import json, sys, time, warnings
from deductive import Grammar, Parser, PrefixParser
warnings.simplefilter("ignore")
path, spec, semiring, trees = json.loads(sys.argv[1])
grammar = Grammar.load(path) if path.startswith("/") else Grammar.from_string(path)
parser = PrefixParser(grammar) if spec == "prefix" else Parser(spec, grammar, semiring)

def answer(result):
    if spec == "prefix":
        return result.log_prefix[-1]
    return (result.log_value or float(result.value)) + sum(1 for _ in (result.trees(trees) if trees else ()))

for line in sys.stdin:
    began = time.process_time()
    answers = [answer(parser.parse(sentence)) for sentence in line.split("\\t")]
    print(json.dumps([time.process_time() - began, answers]), flush=True)
"""


def timer(parser, field="log_viterbi"):
    def check(tokens, row):
        result = parser.parse(tokens)
        log = -result.value if parser.semiring.name == "tropical" else result.log_value
        assert math.isclose(-math.inf if log is None else log, row[field] or -math.inf, abs_tol=1e-6)
        assert field != "log_viterbi" or bool(result.tree) == (row[field] is not None)

    check(*wsj_sentences()[4])
    return lambda rows: timed(check, rows)


def others():
    grammar = Grammar.load(GRAMMAR)
    costs = grammar.reweighted({(p.lhs, p.rhs): 0.0 - math.log(p.weight) for p in grammar.productions})
    unused = grammar.with_productions([*grammar.productions, Production("NP", (Terminal("unheard"),), 0.0)])
    rows = {
        "`cky`, best first, to the first goal": timer(
            Parser("cky", grammar, agenda="best-first", first=True)
        ),
        "`cky`, `tropical`": timer(Parser("cky", costs, "tropical")),
        "`earley`, `inside`, with a rule of weight 0": timer(
            Parser("earley", unused, "inside"), "log_inside"
        ),
        "`bottom-up-chart-filtered`": timer(Parser("bottom-up-chart-filtered", grammar)),
        "`top-down-chart-filtered`": timer(Parser("top-down-chart-filtered", grammar)),
    }
    peer, *ours = in_turns(wsj_sentences(25), Baseline().seconds, *rows.values())
    for work, seconds in zip(rows, ours, strict=True):
        show_speedup(f"{work}, up to 25 words, beside cky.c", seconds, peer)


def questions():
    """A question's time is beside that of the parse that it is asked of, which is under the semiring that it needs."""
    grammar = Grammar.load(GRAMMAR)
    ways = [(spec, None, 25) for spec in ("cky", "earley", "left-corner", "bottom-up-chart-filtered")]
    for spec, agenda, longest in [*ways, ("top-down-chart-filtered", None, 15), ("cky", "breadth-first", 12)]:
        for question, semiring in (("expected_counts", "inside"), ("derivation", "viterbi")):
            parser, parsing, asking = Parser(spec, grammar, semiring, agenda=agenda), 0, 0
            getattr(parser.parse(wsj_sentences()[4][0]), question)()
            for tokens, row in wsj_sentences(longest):
                began = time.process_time()
                result = parser.parse(tokens)
                parsed = time.process_time()
                assert bool(len(getattr(result, question)())) == (row["log_viterbi"] is not None)
                parsing, asking = parsing + parsed - began, asking + time.process_time() - parsed
            work = f"`{question}()`, `{spec}` on the {result.stats.schedule}, beside the parse"
            show_cost(work, asking, parsing)


def _works():
    """Each is a grammar, a spec, a semiring and a number of trees, with sentences."""
    wsj, large = [" ".join(tokens) for tokens, _ in wsj_sentences()], DATA / "large_grammars"
    atis, commandtalk, alvey = (
        [sentence for _, sentence in published_counts(name)] for name in ("atis", "commandtalk", "alvey")
    )
    long = " ".join(" ".join(wsj).split()[:250])
    return {
        "`cky`, `viterbi`": ((GRAMMAR, "cky", "viterbi", 1), wsj * 3),
        "`cky`, `inside`": ((GRAMMAR, "cky", "inside", 0), wsj * 3),
        "`cky`, `boolean`": ((GRAMMAR, "cky", "boolean", 0), wsj * 3),
        "`earley`, `viterbi`": ((GRAMMAR, "earley", "viterbi", 1), wsj * 2),
        "ATIS": ((large / "atis.cfg", None, "counting", 0), atis * 10),
        "CommandTalk": ((large / "commandtalk.cfg", None, "counting", 0), commandtalk * 10),
        "Alvey": ((large / "alvey.fcfg", None, "counting", 0), alvey[:129]),
        "The 100 best trees": ((GRAMMAR, "cky", "viterbi", 100), wsj),
        "All prefixes": ((GRAMMAR, "prefix", None, 0), wsj[:100]),
        "250 words, `viterbi`": ((GRAMMAR, "cky", "viterbi", 1), [long] * 2),
        "`earley` on a list of 100,000": (
            ("L -> L 'x' | 'x'", "earley", "counting", 1),
            ["x " * 100_000] * 2,
        ),
    }


def release(folder):
    def worker(root, arguments):
        command = [sys.executable, "-c", WORKER, json.dumps(arguments, default=str)]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        return subprocess.Popen(command, cwd=root, env=os.environ | {"PYTHONPATH": str(root)}, **pipes)

    def ask(process, sentences):
        print("\t".join(sentences), file=process.stdin, flush=True)
        return json.loads(process.stdout.readline())

    for work, (arguments, sentences) in _works().items():
        with worker(ROOT, arguments) as ours, worker(folder, arguments) as theirs:
            seconds, sides, step = {ours: 0.0, theirs: 0.0}, [ours, theirs], 1 + len(sentences) // 70
            for side in sides:
                ask(side, sentences[:step])
            for start in range(0, len(sentences), step):
                sides.reverse()
                turns = {side: ask(side, sentences[start : start + step]) for side in sides}
                assert turns[ours][1] == pytest.approx(turns[theirs][1])
                seconds = {side: seconds[side] + turns[side][0] for side in sides}
            show_speedup(f"{work}, beside the other checkout", seconds[ours], seconds[theirs])


def main():
    options = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    options.add_argument("--only", nargs="+", choices=["others", "questions", "release"])
    options.add_argument("--release", metavar="FOLDER")
    chosen = options.parse_args()
    if "release" in (chosen.only or ()) and not chosen.release:
        options.error("`release` needs --release FOLDER")
    parts = {"others": others, "questions": questions, "release": lambda: release(chosen.release)}
    warnings.simplefilter("ignore")
    show_heading()
    for name in chosen.only or list(parts)[: 2 + bool(chosen.release)]:
        parts[name]()


if __name__ == "__main__":
    main()
