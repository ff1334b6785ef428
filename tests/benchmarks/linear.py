"""Linear time where the job is linear, each beside its peer in one run.

    python -m tests.benchmarks.linear [--only long_inputs facts shortest_paths chart cycle]

Times are CPU seconds, the least of a few runs, and every answer is checked.
"""

import heapq
import random
import re
import tempfile
import time
from pathlib import Path

from deductive import Grammar, Parser
from deductive.language.facts import load_facts
from deductive.language.loading import load_program, read_program
from tests.benchmarks.isolation import in_a_new_process
from tests.benchmarks.speed import run_parts, show, show_cost, show_speedup
from tests.intersection import PROGRAM, Intersection
from tests.long_inputs import LANGUAGES
from tests.support import ROOT

PATHS = ROOT / "docs" / "examples" / "shortest-path.rules"
#: Lark's Earley parser is quadratic on right recursion, so it is stopped after this many times our time.
PATIENCE = 5


def least_times(*actions, runs=3):
    """They take turns, so that a change in the machine's load falls on all."""

    def seconds(action):
        began = time.process_time()
        action()
        return time.process_time() - began

    return list(map(min, zip(*([seconds(action) for action in actions] for _ in range(runs)), strict=True)))


def ours(name, length):
    text, sentence = LANGUAGES[name]
    parser = Parser(None, Grammar.from_string(text))

    def parse(words):
        result = parser.parse(words)
        assert result.value == 1 and result.tree.leaves() == words

    parse(sentence(2000))
    words = sentence(length)
    return least_times(lambda: parse(words), runs=1)[0]


def larks(name, algorithm, length, most):
    """Its seconds, or `None` if that is more than `most`."""
    import signal

    import lark

    def stop(*_):
        raise TimeoutError

    text, sentence = LANGUAGES[name]
    rules = re.sub(r"\b[A-Z]\w*", lambda symbol: f"r_{symbol[0].lower()}", text).replace("'", '"')
    rules = "\n".join(line.strip().replace(" ->", ":") for line in rules.splitlines())
    options = {"start": rules.split(":")[0], "parser": algorithm, "lexer": "basic"}
    parser, words = lark.Lark(rules + '\n%ignore " "', **options), " ".join(sentence(length))
    signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, most)
    try:
        return least_times(lambda: parser.parse(words), runs=1)[0]
    except TimeoutError:
        return None
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def long_inputs():
    for name in LANGUAGES:
        runs = [[in_a_new_process(ours, name, length) for length in (10_000, 100_000)] for _ in range(3)]
        (short, _), (long, megabytes) = map(min, zip(*runs, strict=True))
        show_cost(f"{name}, 100,000 tokens beside 10,000", long, short)
        show(f"{name}, memory", f"{megabytes:.0f} MB")
        for length, seconds in ((10_000, short), (100_000, long)):
            work = f"{name}, {length:,} tokens, beside lark's Earley parser"
            if peer := in_a_new_process(larks, name, "earley", length, PATIENCE * seconds)[0]:
                show_speedup(work, seconds, peer)
            else:
                show(work, f"{seconds:.3f} s", "stopped", f"over {PATIENCE} times as fast")
        limit = in_a_new_process(larks, name, "lalr", 100_000, 60)[0]
        show(
            f"{name}, beside lark's LALR",
            f"{long:.3f} s",
            f"{limit:.3f} s",
            f"{long / limit:.1f} times the time",
        )


def roads(side):
    """A grid of two-way roads with random lengths."""
    chance = random.Random(0)
    steps = ((x, y, x + dx, y + dy) for x in range(side) for y in range(side) for dx, dy in ((0, 1), (1, 0)))
    pairs = [(f"p{x}_{y}", f"p{u}_{v}") for x, y, u, v in steps if max(u, v) < side]
    return {road: chance.randint(1, 99) for pair in pairs for road in (pair, pair[::-1])}


def facts():
    program = load_program(PATHS)
    with tempfile.TemporaryDirectory() as folder:
        small, large, rules = (Path(folder, name) for name in ("small.facts", "large.facts", "rules.pcfg"))
        for path, side in ((small, 159), (large, 501)):
            path.write_text("".join(f"road({u}, {v}) {km}\n" for (u, v), km in roads(side).items()))
        rules.write_text("".join(f"{u} -> {v} 'road' [{km}]\n" for (u, v), km in roads(159).items()))
        assert len(load_facts(small, program)["road"]) == len(Grammar.load(rules).productions) == 100_488
        loads = (
            lambda: load_facts(small, program),
            lambda: load_facts(large, program),
            lambda: Grammar.load(rules),
        )
        some, many, peer = least_times(*loads)
    show_cost("Loading 1,000,000 facts, beside 100,000", many, some)
    show_speedup("Loading 100,000 facts, beside as many rules of a grammar", some, peer)


def dijkstra(lengths, source, target):
    leaving, done, queue = {}, {}, [(0, source)]
    for (start, end), length in lengths.items():
        leaving.setdefault(start, []).append((end, length))
    while queue:
        distance, place = heapq.heappop(queue)
        if place not in done:
            done[place] = distance
            for end, length in leaving[place]:
                heapq.heappush(queue, (distance + length, end))
    return done[target]


def shortest_paths():
    def solver(side):
        lengths, target = roads(side), f"p{side - 1}_{side - 1}"
        given, least = (
            {"road": lengths, "source": ["p0_0"], "target": [target]},
            dijkstra(lengths, "p0_0", target),
        )

        def solve():
            result = Parser(PATHS, facts=given, semiring="tropical", backend="native").parse()
            assert result.value == least and result.tree.label == target

        return solve, lambda: dijkstra(lengths, "p0_0", target)

    some, _, many, peer = least_times(*solver(101), *solver(317))
    show_cost("A shortest path among 400,000 roads, beside 40,000", many, some)
    show(
        "The same, beside Dijkstra in Python",
        f"{many:.3f} s",
        f"{peer:.3f} s",
        f"{many / peer:.1f} times the time",
    )


def chart():
    program = read_program(
        """input edge(U: int, V: int)  item path(U: int, V: int)
        axiom one: edge(U, V) --- path(U, V)  rule more: path(U, V), edge(V, W) --- path(U, W)  goal path(_, _)"""
    )
    edges = {(node, node + 1): 0.99 for node in range(1612)}
    for semiring in ("boolean", "counting", "viterbi", "inside"):
        parser, results = Parser(program, None, semiring, facts={"edge": edges}, backend="native"), []

        def read(results=results):
            assert sum(1 for _ in results.pop().items("path").items()) == 1612 * 1613 // 2

        deriving, reading = least_times(lambda p=parser, kept=results: kept.append(p.parse()), read)
        show_cost(f"Reading 1.3 million items under `{semiring}`, beside deriving them", reading, deriving)


def cycle():
    problem = Intersection(1 - 1e-6)
    parser = Parser(PROGRAM, None, "inside", facts=problem.facts, backend="native")

    def check(total):
        assert abs(total - problem.total) < 1e-9

    seconds = least_times(lambda: check(parser.parse().value), lambda: check(problem.iterated()))
    show_speedup("A nearly critical cycle of 125 items, beside numpy's iteration", *seconds)


if __name__ == "__main__":
    run_parts(__doc__, long_inputs, facts, shortest_paths, chart, cycle)
