"""Speed beside each peer, and growth, in one run.

    python -m tests.benchmarks.speed [--only wsj queries large alvey python shell growth]

Times are CPU seconds on one core, and every answer is checked. Both sides of a row take turns on a few
sentences at a time, so that a change in the machine's load falls on both. Making a parser, which for the
peers is loading and compiling, is left out on both sides, save in the rows for Alvey, loading and the shell.
"""

import argparse
import gc
import math
import os
import subprocess
import sys
import tempfile
import time
import warnings

from deductive import Grammar, Parser, PrefixParser
from tests.benchmarks.baseline import GRAMMAR, Baseline, wsj_sentences
from tests.benchmarks.isolation import in_a_new_process, peak_megabytes
from tests.support import CASES, DATA, ROOT, published_counts

REWRITTEN = ROOT / "tests" / "runtime" / "unusual" / "cky-rewritten.rules"


def show_heading():
    print("| Work | Deductive | Peer | Ratio |\n|---|---|---|---|")


def show(work, ours, peer="", ratio=""):
    print(f"| {work} | {ours} | {peer} | {ratio} |", flush=True)


def show_speedup(work, ours, peer):
    show(work, f"{ours:.3f} s", f"{peer:.3f} s", f"{peer / ours:.3g} times as fast")


def show_cost(work, ours, peer):
    show(work, f"{ours:.3f} s", f"{peer:.3f} s", f"{ours / peer:.2f} times the time")


def timed(function, rows):
    began = time.process_time()
    for row in rows:
        function(*row)
    return time.process_time() - began


def in_turns(rows, *timers):
    totals = [0.0] * len(timers)
    for start in range(0, len(rows), 10):
        totals = [
            total + timer(rows[start : start + 10]) for total, timer in zip(totals, timers, strict=True)
        ]
    return totals


def wsj_timer(spec, semiring, trees=1, backend="native"):
    parser = Parser(spec, Grammar.load(GRAMMAR), semiring, backend=backend)

    def check(tokens, row):
        result = parser.parse(tokens)
        if semiring == "boolean":
            assert result.value == (row["log_viterbi"] is not None)
            return
        assert abs((result.log_value or 0) - (row[f"log_{semiring}"] or 0)) < 1e-6
        if semiring == "viterbi" and result.log_value:
            assert abs(max(tree.log_weight for tree in result.trees(trees)) - row["log_viterbi"]) < 1e-6

    check(*wsj_sentences()[4])
    return lambda rows: timed(check, rows)


def wsj():
    rows = [("cky", "viterbi"), ("cky", "inside"), ("cky", "boolean")]
    rows += [("earley", "viterbi"), ("left-corner", "viterbi")]
    timers = [wsj_timer(spec, semiring) for spec, semiring in rows]
    peer, rewritten, *ours = in_turns(
        wsj_sentences(), Baseline().seconds, wsj_timer(REWRITTEN, "viterbi"), *timers
    )
    for (spec, semiring), seconds in zip(rows, ours, strict=True):
        show_speedup(f"`{spec}`, `{semiring}`, beside cky.c", seconds, peer)
    show_cost("CKY rewritten, beside `cky`", rewritten, ours[0])


def queries():
    prefixes = PrefixParser(Grammar.load(GRAMMAR), backend="native")

    def check(tokens, row):
        assert prefixes.parse(tokens).log_prefix[-1] >= (row["log_inside"] or -math.inf)

    check(*wsj_sentences()[4])
    sentences = wsj_sentences(longest=1000)
    timers = wsj_timer("cky", "viterbi"), wsj_timer("cky", "viterbi", trees=100), wsj_timer("cky", "inside")
    best, hundred, inside, all_prefixes = in_turns(sentences, *timers, lambda rows: timed(check, rows))
    show_cost("The 100 best trees, beside the best", hundred, best)
    each = 1000 * hundred / len(sentences)
    show("The 100 best trees, for a sentence", f"{each:.1f} ms")
    show_cost("All prefixes, beside `inside`", all_prefixes, inside)
    for work, job in (("`cky`, best tree", 1), ("the 100 best trees", 100), ("all prefixes", 0)):
        _, megabytes = in_a_new_process(corpus_run, 1, job)
        show(f"Memory, {work}", f"{megabytes:.0f} MB")


def make_parser(path):
    return Parser(None, Grammar.load(path), "counting", backend="native")


def large():
    import nltk

    def load_in_nltk(path):
        return nltk.CFG.fromstring(path.read_text("latin-1"))

    for name in ("atis", "commandtalk"):
        path = DATA / "large_grammars" / f"{name}.cfg"
        ours = make_parser(path)
        theirs = nltk.parse.earleychart.IncrementalLeftCornerChartParser(load_in_nltk(path))

        def count(expected, sentence, parser=ours):
            assert parser.parse(sentence).value == expected

        def fill_chart(expected, sentence, parser=theirs):
            """NLTK is not asked to count, which would have it list the trees."""
            try:
                chart = parser.chart_parse(sentence.split())
            except ValueError:
                assert expected == 0
            else:
                whole = chart.select(start=0, end=len(sentence.split()), lhs=parser.grammar().start())
                assert any(edge.is_complete() for edge in whole) == (expected > 0)

        rows = published_counts(name)
        seconds = in_turns(rows, lambda some: timed(count, some), lambda some: timed(fill_chart, some))
        show_speedup(f"{path.name}, `counting`, beside NLTK's left-corner parser", *seconds)
        loads = [min(timed(load, [[path]]) for _ in range(3)) for load in (make_parser, load_in_nltk)]
        show_speedup(f"Loading {path.name} and making the parser, beside NLTK's loading", *loads)


def alvey():
    from tests.benchmarks.alvey import timings

    ours, theirs = timings()
    show_speedup("alvey.fcfg, 129 sentences, beside NLTK's FeatureChartParser", ours.parsing, theirs.parsing)
    show_speedup("Loading alvey.fcfg, beside NLTK", ours.loading, theirs.loading)
    show("Memory, Alvey", f"{ours.megabytes:.0f} MB", f"{theirs.megabytes:.0f} MB")


def python():
    import nltk

    theirs = nltk.ViterbiParser(nltk.PCFG.fromstring(GRAMMAR.read_text()), max_time=None)

    def check(tokens, row):
        logs = [math.log(tree.prob()) for tree in theirs.parse(tokens)]
        assert abs(sum(logs) - (row["log_viterbi"] or 0)) < 1e-6

    ours = wsj_timer("cky", "viterbi", backend="python")
    seconds = in_turns(wsj_sentences(longest=10), ours, lambda rows: timed(check, rows))
    show_speedup("Python back end, `cky`, `viterbi`, beside NLTK's ViterbiParser", *seconds)


def shell():
    """Wall time, the least of several runs. Both sides have their bytecode, as after `pip install`."""

    def seconds(*arguments, expected="", **environment):
        environment |= {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": f"{folder}/bytecode"}
        began = time.perf_counter()
        done = subprocess.run(
            [sys.executable, *arguments], capture_output=True, text=True, env=os.environ | environment
        )
        assert done.returncode == 0 and expected in done.stdout
        return time.perf_counter() - began

    def parse(cache):
        command = "-m", "deductive", "parse", CASES / "time-flies.pcfg", "time flies like an arrow"
        return seconds(*command, expected="arrow", DEDUCTIVE_CACHE=cache)

    with tempfile.TemporaryDirectory() as folder:
        cold = min(parse(f"{folder}/{run}") for run in range(3))
        ours, theirs = map(
            min, zip(*((parse(f"{folder}/0"), seconds("-c", "import nltk")) for _ in range(9)), strict=True)
        )
    show_speedup("A small grammar from the shell, beside `import nltk`", ours, theirs)
    show("The same with a cold cache", f"{cold:.2f} s")


def corpus_run(times, trees):
    grammar = Grammar.load(GRAMMAR)
    parser = Parser("cky", grammar, backend="native") if trees else PrefixParser(grammar, backend="native")
    for tokens, _ in wsj_sentences(longest=1000) * times:
        result = parser.parse(tokens)
        assert len(list(result.trees(trees))) <= trees if trees else len(result.log_prefix) == len(tokens)


def long_sentence(length, semiring):
    """Test sentences, joined by commas and cut in pieces. Returns the seconds for a piece, and a log value."""
    clauses = [tokens[:-1] for tokens, row in wsj_sentences() if row["log_viterbi"] and tokens[-1] == "."]
    words = [word for clause in clauses for word in (*clause, ",")]
    parser = Parser("cky", Grammar.load(GRAMMAR), semiring, backend="native")
    assert parser.parse(clauses[0]).tree
    began, starts = time.process_time(), range(0, 250, length)
    for start in starts:
        result = parser.parse([*words[start : start + length - 1], "."])
        assert (
            semiring == "inside" or not result.tree or abs(result.tree.log_weight - result.log_value) < 1e-6
        )
    return (time.process_time() - began) / len(starts), result.log_value


def long_list(length):
    """Returns seconds, and the megabytes before the parse."""
    parser = Parser("earley", Grammar.from_string("L -> L 'x' | 'x'"), backend="native")
    assert parser.parse("x x").tree
    gc.collect()
    before, began = peak_megabytes(), time.process_time()
    result = parser.parse(["x"] * length)
    assert result.value == 1 and len(result.tree.leaves()) == length
    return time.process_time() - began, before


def growth():
    logs = []
    for semiring in ("viterbi", "inside"):
        ((short, _), _), ((long, log), megabytes) = (
            in_a_new_process(long_sentence, n, semiring) for n in (25, 250)
        )
        logs.append(log)
        show_cost(f"250 words beside 25, `{semiring}` (log value {log:.0f})", long, short)
        show(f"Memory, 250 words, `{semiring}`", f"{megabytes:.0f} MB")
    assert -math.inf < logs[0] < logs[1] < -745, (
        "the inside value must be above the best tree's, and below a double"
    )
    ((short, base), small), ((long, _), big) = (in_a_new_process(long_list, n) for n in (10_000, 100_000))
    show_cost("`earley` on a list of 100,000 beside 10,000", long, short)
    ratio = (big - base) / (small - base)
    show("The same, memory added", f"{big - base:.0f} MB", f"{small - base:.0f} MB", f"{ratio:.1f} times")
    (_, once), (_, tenfold) = (in_a_new_process(corpus_run, times, 1) for times in (1, 10))
    figure = f"{tenfold / once:.2f} times"
    show("Memory, 2,450 sentences beside 245", f"{tenfold:.0f} MB", f"{once:.0f} MB", figure)


def run_parts(description, *functions):
    """A benchmark's command line: all its parts, or those that `--only` names."""
    parts = {part.__name__: part for part in functions}
    options = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    options.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    warnings.simplefilter("ignore")
    show_heading()
    for name in options.parse_args().only:
        parts[name]()


if __name__ == "__main__":
    run_parts(__doc__, wsj, queries, large, alvey, python, shell, growth)
