"""The sweep on rules with gates or paraphrases, held to the Python agenda."""

import math
import random
from functools import cache

import numpy as np
import pytest

from deductive import Grammar, Lattice, Parser, Word
from deductive.compiler.declined import Declined
from deductive.compiler.sweep.planner import plan_sweep
from deductive.language.loading import read_program
from deductive.parsing.parser import searching
from deductive.parsing.result import origin_of
from tests.engines import SEMIRINGS, close, running_on, was_swept

pytestmark = pytest.mark.filterwarnings("ignore:.*sum to")

INPUTS = """
input score(I: position, K: position)  input size(W: int)  input tag(A: symbol, I: position)
input veto(A: symbol, I: position, K: position)  input kind(A: symbol, L: int)
input labelled(I: position, L: int, K: position)
"""
COMBINE = "rule combine: binary(A, B, C), span(B, I, J), span(C, J, K){} --- {} span(A, I, K) builds A"
FINISH = "rule finish: edge(A, [], I, K){} --- {} span(A, I, K) builds A"
SPECS = {
    "scores": ("cky", COMBINE.format(", score(I, K)", "")),
    "width": ("cky", COMBINE.format("", "if length(N), min(K - I, N - K + 1) <= 3")),
    "shifted": ("cky", COMBINE.format(", size(K - I), score(K, I + 1)", "if not veto(_, I, K - 1)")),
    "symbols": (
        "cky",
        COMBINE.format(", labelled(I, L, K), kind(A, L), score(I, K)", "if not veto(A, I, K)"),
    ),
    "on a cycle": ("cky", "rule raise: score(I, K), unary(A, B), span(B, I, K) --- span(A, I, K) builds A"),
    "tags": ("cky", "axiom scan: lexical(A, W), word(W, I, I + 1), tag(A, I) --- span(A, I, I + 1) builds A"),
    "sentence": (
        "cky",
        "item top(S: symbol) rule top: span(S, 0, N), size(N) --- if start(S), length(N) top(S) goal top(_)",
    ),
    "skipping": (
        "cky",
        "rule skip: span(A, I, J), word(_, J, K), 0.01 --- span(A, I, K) "
        "rule drop: span(_, I, J), span(A, J, K), score(I, K), 0.02 --- span(A, I, K)",
    ),
    "earley": ("earley", FINISH.format(", score(I, K)", "if not veto(A, I, K), K < I + 20")),
    "flags": ("earley", "rule expect: --- if edge(_, [B | _], _, J), not veto(B, J, J + 1) want(B, J)"),
    "next word": ("earley", "rule scan: edge(A, [W | R], I, K - 1), word(W, K - 1, K) --- edge(A, R, I, K)"),
}
#: An X is only ever on the left, so its gate takes whole rows. The last grammar is swept from the right.
GRAMMARS = {
    "plain": "S -> S S [0.31] | T [0.23] | 'a' [0.47] | T S [0.11]\nT -> 'a' [0.37] | S T [0.41] | 'b' [0.59]",
    "leftward": "S -> X T [0.31] | 'a' [0.47] | T T [0.2]\nX -> S T [0.6] | T S [0.4]\nT -> 'a' [0.37] | 'b' [0.59]",
    "cyclic": "S -> S T [0.13] | T [0.23] | 'a' [0.47]\nT -> [0.07] | S [0.17] | 'b' [0.59]",
    "rightward": "S -> T S [0.31] | 'a' [0.47] | 'b' [0.29]\nT -> 'a' [0.37] | 'b' [0.59]",
}


@cache
def program(name):
    base, rules = SPECS[name]
    return read_program(f"include {base} {INPUTS} {rules}")


def brought(length, seed):
    numbers, choice = np.random.default_rng(seed), random.Random(seed)
    shapes = {"score": (length + 1,) * 2, "size": (length + 1,), "labelled": (length + 1, 2, length + 1)}
    scores = {name: -numbers.random(shape) for name, shape in shapes.items()}
    scores["score"][1, 3] = -np.inf
    starts = range(1, length)
    veto = {(choice.choice("STX"), start, start + choice.randint(1, 3)) for start in starts[::2]}
    tag = {
        (symbol, at): choice.random() for symbol in "ST" for at in range(length) if at != 1 or symbol == "T"
    }
    return {"scores": scores, "facts": {"veto": sorted(veto), "tag": tag}}


def both(name, grammar, semiring):
    options = {"facts": {"kind": [("S", 0), ("T", 1)], "size": []}}
    parser = Parser(
        program(name), Grammar.from_string(GRAMMARS[grammar]), semiring, backend="native", **options
    )
    return searching(parser, schedule="sweep"), Parser(
        parser.program, parser.grammar, semiring, backend="python", **options
    )


@pytest.mark.slow(keep=2)
@pytest.mark.filterwarnings("ignore:.*beyond")
@pytest.mark.parametrize("grammar", GRAMMARS)
@pytest.mark.parametrize("name", SPECS)
def test_every_answer_is_the_agendas(name, grammar):
    """Ten words reach past one block of a row."""
    for semiring in SEMIRINGS:
        parsers = both(name, grammar, semiring)
        for seed, sentence in enumerate(["a b a a b a b a a b", "a b a"]):
            swept, expected = (one.parse(sentence, **brought(len(sentence.split()), seed)) for one in parsers)
            assert swept.value == close(expected.value)
            assert dict(swept.items("span")) == close(dict(expected.items("span")))
            assert dict(swept.goals) == close(dict(expected.goals))
            if semiring == "inside":
                assert dict(swept.expected_counts()) == pytest.approx(
                    dict(expected.expected_counts()), abs=1e-9
                )
            if semiring == "viterbi":
                weights = [[tree.log_weight for tree in one.trees(8)] for one in (swept, expected)]
                assert weights[0] == close(weights[1]) and swept.stats == expected.stats
                assert sorted(map(str, swept.derivation())) == sorted(map(str, expected.derivation())) or (
                    weights[1][0] == close(weights[1][1])
                )
            assert was_swept(swept)
            if semiring == "inside":
                assert swept.posteriors() == pytest.approx(expected.posteriors(), abs=1e-9)
                assert was_swept(swept) or (name == "skipping" and "two labels" in swept.stats.reason)


@pytest.mark.slow
def test_the_cases_have_parses_and_one_is_swept_from_the_right():
    for name in SPECS:
        result = both(name, "rightward", "counting")[0].parse("a b a", **brought(3, 1))
        assert both(name, "plain", "counting")[0].parse("a b a a b a b a a b", **brought(10, 0)).value > 1, (
            name
        )
        with origin_of(result).deduction() as deduction:
            assert deduction.session.tables.grounding.plan.leftwards or name != "scores"


def unasked(name, *arguments, **options):
    """As for an input that is large enough to be worth any schedule."""
    parser = Parser(
        program(name), Grammar.from_string(GRAMMARS["plain"]), "inside", facts={"kind": [], "size": []}
    )
    return parser.parse(*arguments, **options)


@pytest.mark.slow
def test_the_sweep_keeps_the_scores_that_are_beyond_a_double():
    words = ["a"] * 60
    plain, high = (
        unasked("scores", words, scores={"score": np.full((61, 61), one)}) for one in (0.0, 1000.0)
    )
    assert high.log_value == close(plain.log_value + 59 * 1000)
    assert [one.stats.schedule for one in (plain, high)] == ["sweep", "sweep"]


def test_a_word_that_is_longer_than_one_step_is_not_taken_for_one():
    lattice = Lattice([(0, 1, "a", 0.5), (1, 2, "b", 0.5), (0, 2, "a", 0.5)])
    swept, expected = (one.parse(lattice) for one in both("next word", "plain", "inside"))
    assert swept.value == close(expected.value) and "longer than one step" in swept.stats.reason


@pytest.mark.slow
def test_a_gate_tells_unknown_words_apart():
    spec = read_program(
        "include left-corner input tag(W: symbol, I: position) axiom scan: word(W, I, K), tag(W, I) --- span(W, I, K)"
    )
    parser = searching(Parser(spec, Grammar.from_string("S -> 'a'")), schedule="sweep")
    assert was_swept(parser.parse("a", facts={"tag": [(Word("a"), 0)]}))
    result = parser.parse("z y", facts={"tag": [(Word("z"), 0)]})
    assert result.stats.items == 2 and list(result.items("span")) == [("z", 0, 1)]


@pytest.mark.slow
def test_a_gate_of_weight_zero_keeps_its_items():
    with running_on("sweep"):
        result = unasked("scores", "a a", facts={"score": {(0, 2): 0.0}})
        assert (result.value, result.log_value) == (0, None) and ("S", 0, 2) in result.items("span")
        assert result.tree.log_weight == -math.inf and was_swept(result)


@pytest.mark.parametrize(
    ("above", "below", "reason"),
    [
        (", tag(A, J)", "", "reads `tag` for each symbol at each split"),
        (", labelled(I, L, K)", "", "takes L from an input"),
        ("", "if nonterminal(X), tag(X, I)", "asks whether `tag` holds for some X"),
    ],
)
def test_what_is_no_gate_is_named(above, below, reason):
    with pytest.raises(Declined, match=f"rule `combine` {reason}"):
        plan_sweep(read_program(f"include cky {INPUTS} {COMBINE.format(above, below)}"))


@pytest.mark.slow
def test_a_word_that_a_rule_ignores_does_not_multiply_its_ground_rules_and_one_that_it_keeps_is_declined():
    size = 1100
    grammar = Grammar.from_string("\n".join(f"A{n} -> 'w{n}'" for n in range(size)))
    skipping = "include cky rule skip: span(A, I, J), word(W, J, K) --- {} span(A, I, K)"
    ignoring, keeping = (
        Parser(read_program(skipping.format(test)), grammar) for test in ("", "if W != A, W != x")
    )
    with origin_of(result := ignoring.parse("w0 w1 w2 w3 w4 w5")).deduction() as deduction:
        assert result.value == 1 and len(deduction.session.tables.grounding.out) < 4 * size
    result = keeping.parse("w0 w1 w2 w3 w4 w5")
    assert result.value == 1 and "pair so many symbols" in result.stats.reason
