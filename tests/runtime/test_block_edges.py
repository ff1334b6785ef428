"""Inputs whose lengths lie round the edges of the sweep's blocks, which have 8 doubles or 64 booleans."""

import itertools
import math
import random
from collections import Counter
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from deductive import Grammar, Lattice, Parser
from deductive.language.loading import read_program
from deductive.parsing.parser import searching
from deductive.runtime.sweep import simplifying
from tests.matrices import Matrices, cells

pytestmark = pytest.mark.filterwarnings("ignore:.*sum to")

GRAMMARS = {
    "dense": """S -> S T [0.3] | T [0.2] | 'a' S 'b' [0.15] | T S T [0.05]
                T -> 'a' [0.35] | 'b' [0.4] | 'b' T [0.1] | S 'a' [0.12]""",
    "cyclic": """S -> S T [0.3] | T [0.2] | E S F [0.1] | 'a' S 'b' [0.15]
                 T -> 'a' [0.35] | 'b' E [0.4] | U [0.2]
                 U -> S [0.1] | F T 'b' [0.3]
                 E -> [0.4] | F F [0.2] | 'a' [0.05]
                 F -> E [0.3] | [0.25]""",
    # Few spans hold, so that a wrong bit shows. W is never wanted.
    "nested": """S -> 'a' S 'b' S [0.4] | [0.45] | 'b' 'b' S 'a' S [0.05] | 'a' [0.1] | W 'c' [0.1]
                 W -> 'b' 'a' [0.3]""",
}
UNUSUAL = Path(__file__).with_name("unusual")
#: Between them they have joins, filters, projections and look-aheads, in both directions.
SPECS = ["cky", "earley", "left-corner", "bottom-up-chart-filtered", UNUSUAL / "earley-leftwards.rules"]
LENGTHS = [7, 8, 9, 16, 17, 24, 25, 26, 33, 34]
LONG = [63, 64, 65, 66, 130]


def sweeping(lengths, grammars=GRAMMARS):
    """Each spec meets each grammar and each length, though not every pair of them."""
    ways = [(spec, "sweep") for spec in SPECS] + [("cky", "agenda")]
    cases = [
        (spec, schedule, name, tuple(lengths[(i + j) % len(grammars) :: len(grammars)]))
        for (i, (spec, schedule)), (j, name) in itertools.product(enumerate(ways), enumerate(grammars))
    ]
    return pytest.mark.parametrize(
        ("spec", "schedule", "name", "lengths"),
        cases,
        ids=[f"{Path(c[0]).stem}-{c[1]}-{c[2]}" for c in cases],
    )


@cache
def parser(spec, schedule, name, semiring):
    with mock.patch.object(simplifying, "WORTH_FOLDING", 0):
        plain = Parser(spec, Grammar.from_string(GRAMMARS[name]), semiring, backend="native")
        return searching(plain, schedule=schedule)


@cache
def problem(name, length, lattice=False):
    """Words that the grammar derives. A lattice has other arcs too."""
    chance = random.Random(length)
    words = _nested(length, chance) if name == "nested" else chance.choices("ab", k=length)
    arcs = [(place, place + 1, word, 1.0) for place, word in enumerate(words)]
    if lattice:
        starts = chance.sample(range(length - 2), length // 3)
        arcs += [
            (start, start + chance.randint(2, 3), chance.choice("ab"), chance.random()) for start in starts
        ]
    return Lattice(arcs) if lattice else words, Matrices(Grammar.from_string(GRAMMARS[name]), arcs)


def _nested(length, chance):
    if length < 2:
        return ["a"] * length
    opening, closing = (["b", "b"], ["a"]) if length > 2 and chance.random() < 0.3 else (["a"], ["b"])
    rest = length - len(opening) - 1
    inner = chance.randint(0, rest)
    return [*opening, *_nested(inner, chance), *closing, *_nested(rest - inner, chance)]


def assert_close(found, expected):
    assert found.keys() == expected.keys()
    assert np.allclose([float(found[key]) for key in expected], list(expected.values()), rtol=1e-9, atol=0)


def check_spans(result, spec, expected, whole):
    """A filter may leave spans out, and a spec may have symbols of its own."""
    assert float(result.value) == pytest.approx(expected[whole], rel=1e-9, abs=0)
    symbols = {symbol for symbol, _, _ in expected}
    spans = {key: value for key, value in result.items("span").items() if key[0] in symbols}
    assert_close(spans, expected if spec == "cky" else {key: expected[key] for key in (whole, *spans)})


@pytest.mark.slow(keep=6)
@sweeping(LENGTHS + LONG)
def test_the_same_spans_hold(spec, schedule, name, lengths):
    for length in lengths:
        words, oracle = problem(name, length)
        result = parser(spec, schedule, name, "boolean").parse(words)
        check_spans(result, spec, dict.fromkeys(cells(oracle.inside), 1), ("S", 0, length))
        assert result.stats.schedule == schedule


@pytest.mark.slow(keep=1)
@pytest.mark.parametrize("spec", SPECS, ids=lambda spec: Path(spec).stem)
def test_a_sweep_derives_as_many_items_and_inferences_as_the_agenda(spec):
    for name, length in [("nested", 66), ("nested", 130), ("cyclic", 17), ("dense", 9)]:
        swept, plain = (
            parser(spec, schedule, name, "boolean").parse(problem(name, length)[0]).stats
            for schedule in ("sweep", "agenda")
        )
        assert (swept, swept.schedule, plain.schedule) == (plain, "sweep", "agenda")


@sweeping(LENGTHS + LONG[:-1], ["dense", "nested"])
def test_counts(spec, schedule, name, lengths):
    for length in lengths[:: 1 if name == "nested" else 3]:
        words, oracle = problem(name, length)
        result = parser(spec, schedule, name, "counting").parse(words)
        check_spans(result, spec, cells(oracle.counting), ("S", 0, length))
        assert result.stats.schedule == schedule


@pytest.mark.slow(keep=6)
@sweeping([*LENGTHS, 64, 65])
def test_best_values_trees_and_derivations(spec, schedule, name, lengths):
    for length in lengths:
        words, oracle = problem(name, length)
        result = parser(spec, schedule, name, "viterbi").parse(words)
        check_spans(result, spec, cells(oracle.viterbi), ("S", 0, length))
        trees = list(result.trees(4))
        assert trees[0].log_weight == pytest.approx(math.log(oracle.viterbi["S"][0, -1]))
        assert len(set(trees)) == len(trees) and all(tree.leaves() == words for tree in trees)
        assert [tree.log_weight for tree in trees] == pytest.approx(list(map(oracle.log_weight, trees)))
        steps = result.derivation()
        scanned = [fact.arguments for step in steps for fact in step.antecedents if fact.functor == "word"]
        assert set(scanned) == {(word, place, place + 1) for place, word in enumerate(words)}
        assert result.stats.schedule == schedule


@pytest.mark.slow(keep=6)
@sweeping([*LENGTHS, 64, 65, 66])
@pytest.mark.parametrize("lattice", [False, True], ids=["sentence", "lattice"])
def test_inside_values_posteriors_and_expected_counts(spec, schedule, name, lengths, lattice):
    for length in lengths[::3] if lattice else lengths:
        given, oracle = problem(name, length, lattice)
        result = (engine := parser(spec, schedule, name, "inside")).parse(given)
        check_spans(result, spec, cells(oracle.inside), ("S", 0, length))
        assert_close(result.posteriors(), oracle.posteriors(oracle.inside))
        words, rules = {}, Counter()
        for (relation, columns), count in result.expected_counts().items():
            if relation == "word":
                words[columns] = count
            elif production := engine.grammar.production_of(relation, columns):
                rules[production] += count
        assert_close(words, oracle.posteriors(oracle.words))
        assert_close(rules, oracle.expected_counts())
        assert result.stats.schedule == schedule


#: The shipped specs' filters only save work, so a wrong bit in one seldom shows. These decide which trees there are.
GATED = read_program(
    """include cky
    item open(I: position)  item tail(I: position, K: position)
    item reached(K: position)  item before(I: position)
    axiom first: --- open(0)
    axiom after: --- if word("a", _, K) open(K)
    rule grow: span('Tail', I, J), word(_, J, K), 0.25 --- span('Tail', I, K) builds 'Tail'
    rule gate: span('Tail', I, K) --- if open(I) tail(I, K)
    rule reach: tail(_, K) --- reached(K)
    rule reopen: --- if reached(K), word("c", _, K) open(K)
    rule join: tail(I, J), span('S', J, K), 0.5 --- span('S', I, K) builds 'S'
    rule look: span('Tail', I, _) --- before(I)
    rule combine: binary(A, B, C), span(B, I, J), span(C, J, K) --- if open(I) span(A, I, K) builds A"""
)
TAILS = "S -> S S [0.3] | 'a' [0.3] | 'b' [0.2] | 'c' [0.1] | Tail [0.1]\nTail -> 'c' [0.5]"


@pytest.mark.slow(keep=1)
@pytest.mark.parametrize("semiring", ["boolean", "inside", "viterbi"])
@pytest.mark.parametrize("worth_folding", [0, math.inf])
def test_a_filter_that_changes_the_answer_holds_in_every_block(semiring, worth_folding, monkeypatch):
    monkeypatch.setattr(simplifying, "WORTH_FOLDING", worth_folding)
    plain = Parser(GATED, Grammar.from_string(TAILS), semiring, backend="native")
    parsers = [searching(plain, schedule=schedule) for schedule in ("sweep", "agenda")]
    drawn = [random.Random(length).choices("abc", k=length) for length in (9, 17, 25, 131)]
    # In the last, a tail starts where the filter fails, and none starts 64 places on, where it holds.
    for words in [*drawn, list("cab"), list("abc" + "a" * 64 + "bcbb")]:
        swept, expected = (parser.parse(words) for parser in parsers)
        assert swept.value == pytest.approx(expected.value, rel=1e-9, abs=0)
        assert_close(swept.items("span"), expected.items("span"))
        if semiring == "inside":
            assert_close(swept.expected_counts(), expected.expected_counts())
        assert (swept.stats, swept.stats.reason) == (expected.stats, None)
