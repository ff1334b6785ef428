"""Scores and facts that come with one sentence."""

import math
import re

import numpy as np
import pytest

from deductive import Grammar, InputError, Parser, Spec
from tests.distribution.brute_force import MODELS, TARGETS, brute_force, draw, lengths_of, shapes_of

each_backend = pytest.mark.parametrize("backend", ["native", "python"])

RESCORED = """
    input bonus(I: position, K: position)
    item span(A: symbol, I: position, K: position)
    axiom scan:    lexical(A, W), word(W, I, K)  ---  span(A, I, K) builds A
    rule combine:  binary(A, B, C), span(B, I, J), span(C, J, K), bonus(I, K)  ---  span(A, I, K) builds A
    goal span(S, 0, N) if start(S), length(N)
"""
GRAMMAR = "S -> L X [0.7] | X R [0.3]\nL -> X X [1.0]\nR -> X X [1.0]\nX -> 'x' [1.0]"
LEFT, RIGHT = "(S (L (X x) (X x)) (X x))", "(S (X x) (R (X x) (X x)))"


def first_instance(model):
    """Its scores, and its derivations."""
    scores, _ = draw(model)
    own = {name: one[0] if one.ndim > len(shapes_of(model)[name]) else one for name, one in scores.items()}
    return own, brute_force(model, scores)[0]


@pytest.mark.parametrize("model", MODELS)
def test_the_shapes_give_the_length(model):
    scores, right = first_instance(model)
    if model in ("ctc", "rnnt"):
        scores["label"] = TARGETS[lengths_of(model)[0]]
    result = Parser(model, semiring="inside", backend="python").parse(scores=scores)
    assert result.log_value == pytest.approx(right.log_partition)


@each_backend
def test_each_semiring(backend):
    scores, right = first_instance("eisner")
    expected = {
        "viterbi": math.exp(right.scores.max()),
        "inside": math.exp(right.log_partition),
        "counting": len(right.scores),
        "boolean": True,
    }
    for semiring, value in expected.items():
        result = Parser("eisner", semiring=semiring, backend=backend).parse(scores=scores)
        assert result.value == pytest.approx(value)
    assert result.stats.schedule == ("loops" if backend == "native" else "agenda")


@each_backend
def test_expected_counts_and_the_derivation(backend):
    scores, right = first_instance("eisner")
    result = Parser("eisner", backend=backend).parse(scores=scores)
    marginals = (right.probs @ right.structures).reshape(5, 5)
    expected = {("arc", tuple(at)): marginals[tuple(at)] for at in np.argwhere(marginals).tolist()}
    assert dict(result.expected_counts()) == pytest.approx(expected)
    best = np.argwhere(right.structures[right.scores.argmax()].reshape(5, 5))
    assert sorted(re.findall(r"arc\(.*?\)", str(result.derivation()))) == [f"arc({h}, {m})" for h, m in best]


@each_backend
def test_span_scores_rescore_a_grammar(backend):
    parser = Parser(Spec.from_string(RESCORED), Grammar.from_string(GRAMMAR), backend=backend)
    bonus = np.zeros((4, 4))
    plain = parser.parse("x x x", scores={"bonus": bonus})
    bonus[1, 3] = math.log(10)
    rescored = parser.parse("x x x", scores={"bonus": bonus})
    assert (str(plain.tree), plain.value) == (LEFT, pytest.approx(0.7))
    assert (str(rescored.tree), rescored.value) == (RIGHT, pytest.approx(3))


@each_backend
def test_each_sentence_has_its_own_facts(backend):
    parser = Parser(Spec.from_string(RESCORED), Grammar.from_string(GRAMMAR), backend=backend)
    results = [
        parser.parse("x x x", facts={"bonus": rows})
        for rows in ([(0, 2), (0, 3)], {(1, 3): 0.5, (0, 3): 1}, [(0, 3)])
    ]
    assert [str(one.tree) for one in results] == [LEFT, RIGHT, "None"]
    assert [one.value for one in results] == pytest.approx([0.7, 0.15, 0])


def test_a_rule_that_reads_words_gives_the_tree_its_leaves():
    spec = Spec.from_string("include spans\naxiom leaf: word(_, I, K) --- bare(I, K)")
    score = np.zeros((3, 3, 2))
    score[0, 2, 1] = score[0, 1, 0] = score[1, 2, 0] = 1
    assert str(Parser(spec).parse("seals swim", scores={"score": score}).tree) == "(1 (0 seals) (0 swim))"


@pytest.mark.parametrize(
    ("sentence", "given", "message"),
    [
        ("a b c", {"scores": {"arc": np.zeros((3, 3))}}, "the length 3 of instance 0 does not fit `arc`"),
        ("a b", {"scores": {"arc": np.full((3, 3), np.nan)}}, "input `arc` has nan"),
        ("a b", {"scores": {"arc": np.zeros((1, 3, 3))}}, "A batch needs `Distribution`"),
        ("a b", {"scores": {"arcs": np.zeros((3, 3))}}, "no input `arcs`"),
        ("a", {"scores": {"arc": np.zeros((2, 2))}, "facts": {"arc": [(0, 1)]}}, "both facts and scores"),
    ],
)
def test_bad_input(sentence, given, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Parser("eisner").parse(sentence, **given)
