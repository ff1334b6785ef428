"""Each way of not filling the whole chart, beside the parse that it saves on, in one run.

    python -m tests.benchmarks.search [--only coarse beams lcfrs best_first within]

The method is that of `speed`. The large grammar is the Berkeley parser's, with the sentences whose words it knows.
"""

import math
from functools import cache

from deductive import Grammar, Parser
from tests.benchmarks.baseline import GRAMMAR, Baseline, wsj_sentences
from tests.benchmarks.research import alpino
from tests.benchmarks.speed import in_turns, run_parts, show, show_speedup, timed
from tests.support import DATA

SUBSTATES, PARENTS = r"_\d+", r"\^<.*>"
A_STAR = {"agenda": "best-first", "first": True}


@cache
def large():
    sentences = (DATA / "wsj" / "berkeley.sentences.txt").read_text().splitlines()
    grammar = Grammar.load(DATA / "wsj" / "berkeley.grammar.gz", lexicon=DATA / "wsj" / "berkeley.lexicon.gz")
    return grammar, [(sentence.split(),) for sentence in sentences]


@cache
def small(shortest=1, longest=40):
    return Grammar.load(GRAMMAR), [
        (tokens,) for tokens, _ in wsj_sentences(longest) if len(tokens) >= shortest
    ]


def race(rows, question, *parsers):
    """The seconds that each parser takes, and its log values."""
    logs = [[] for _ in parsers]

    def timer(parser, found):
        def parse(tokens):
            found.append((result := parser.parse(tokens)).log_value or -math.inf)
            question(result)

        for row in rows[:3]:
            parse(*row)
        found.clear()
        return lambda some: timed(parse, some)

    return in_turns(rows, *map(timer, parsers, logs)), logs


def near(logs, exact, nats):
    return f"{sum(log >= best - nats for log, best in zip(logs, exact, strict=True)) / len(exact):.0%}"


def coarse():
    grammar, rows = large()
    parsers = [Parser("cky", grammar, "inside", **options) for options in ({}, {"coarse": SUBSTATES})]
    (whole, pruned), (exact, logs) = race(rows, lambda result: result.posteriors(1e-4), *parsers)
    show_speedup("Posteriors on the large grammar with `coarse`, beside exhaustive", pruned, whole)
    show("The same, values within 0.05 nats", near(logs, exact, 0.05))


def beams():
    for name, (grammar, rows) in {"the large grammar": large(), "binarized.pcfg": small()}.items():
        parsers = [Parser("cky", grammar, **options) for options in ({}, {"beam": 1e-4}, {"beam_size": 20})]
        (whole, *seconds), (exact, *logs) = race(rows, lambda result: result.tree, *parsers)
        for beam, own, found in zip(("1e-4", "20 items"), seconds, logs, strict=True):
            show_speedup(
                f"A beam of {beam} on {name}, where {near(found, exact, 1e-6)} keep their best parse",
                own,
                whole,
            )


def lcfrs():
    facts, sentences = alpino.load(30)
    parsers = [Parser(alpino.SPEC, facts=facts, **options) for options in ({}, {"beam": 1e-3})]
    (whole, own), (exact, found) = race(
        [(tags,) for tags in sentences[:5]], lambda result: result.tree, *parsers
    )
    show_speedup(
        f"A beam of 1e-3 on an LCFRS, where {near(found, exact, 1e-6)} keep their best parse", own, whole
    )


def best_first():
    grammar, rows = small(20, 30)
    parsers = [
        Parser(spec, grammar, **A_STAR, **more)
        for spec, more in (("cky", {}), ("cky", {"coarse": PARENTS}), ("cky-astar", {}))
    ]
    (plain, *seconds), (exact, *logs) = race(rows, lambda result: result.tree, *parsers)
    assert all(near(found, exact, 1e-9) == "100%" for found in logs)
    for name, own in zip(("`coarse`", "SX"), seconds, strict=True):
        show_speedup(f"A* by {name}, beside best-first, on 20 to 30 words", own, plain)
    known = [row for row in wsj_sentences(30) if len(row[0]) >= 20]
    ours, peer = in_turns(
        known, lambda some: timed(lambda tokens, _: parsers[0].parse(tokens).tree, some), Baseline().seconds
    )
    show_speedup("Best-first, beside cky.c", ours, peer)


def within():
    grammar, rows = small()

    def timer(parser, is_constrained):
        def count(tokens, tree):
            parser.parse(tokens, within=tree if is_constrained else None).expected_counts()

        count(*trees[0])
        return lambda some: timed(count, some)

    parsers = [Parser(spec, grammar, "inside") for spec in ("cky", "earley")]
    trees = [(tokens, tree) for (tokens,) in rows if (tree := parsers[0].parse(tokens).tree)]
    for parser in parsers:
        seconds = in_turns(trees, timer(parser, True), timer(parser, False))
        show_speedup(f"Expected counts by `{parser.spec}` within the best tree, beside free", *seconds)


if __name__ == "__main__":
    run_parts(__doc__, coarse, beams, lcfrs, best_first, within)
