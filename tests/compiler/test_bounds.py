"""Bounds in the sentence's length: the published ones, and the growth of the work that is really done."""

import math

import pytest

from deductive import Parser
from deductive.compiler.bounds import bounds
from deductive.language.loading import load_program, read_program
from deductive.language.shipped import SHIPPED
from tests.support import ROOT


@pytest.mark.parametrize(
    ("spec", "time", "space"),
    [
        ("cky", 3, 2),
        ("earley", 3, 2),
        ("left-corner", 3, 2),
        ("lexicalized", 5, 3),
        ("eisner-satta", 4, 3),
        ("eisner", 3, 2),
        ("lcfrs", 6, 4),
        ("chain", 1, 1),
        (ROOT / "docs/examples/hmm.rules", 1, 1),
        (ROOT / "docs/examples/tag.rules", 6, 4),
    ],
)
def test_the_bounds_are_the_published_ones(spec, time, space):
    found = bounds(load_program(spec))
    assert (found.time, found.space, found.growing) == (time, space, ())


def test_a_stack_is_not_taken_for_a_polynomial():
    assert bounds(load_program("shift-reduce")).growing


def test_positions_that_determine_each_other_count_once():
    text = """item s(I: position, J: position) goal s(_, _)
        axiom a: word(_, I, J), word(_, J, K), length(N) --- s(I, K + 1)"""
    assert (bounds(read_program(text)).time, bounds(read_program(text)).space) == (1, 1)


@pytest.mark.parametrize("kind", ["int", "term"])
@pytest.mark.parametrize("spec", ["cky", "earley"])
def test_positions_count_under_any_type(spec, kind):
    found = bounds(read_program((SHIPPED / f"{spec}.rules").read_text().replace(": position", f": {kind}")))
    assert (found.time, found.space) == (3, 2)


def test_a_column_that_only_the_goal_shows_to_be_a_position_counts():
    text = """input leaf(I: int, K: int) item s(I: int, K: int) goal s(0, N) if length(N)
        axiom a: leaf(I, K) --- s(I, K)  rule b: s(I, J), s(J, K) --- s(I, K)"""
    assert bounds(read_program(text)).by_rule == {"a": 2, "b": 3}


@pytest.mark.parametrize(
    ("rule", "exponent"),
    [
        ("s(I, J), s(J, K) --- s(I, K)", 3),
        ("s(I, J), s(J, K) --- if K - I <= 4 s(I, K)", 1),
        ("s(I, J), s(J, K) --- if J - I = K - J s(I, K)", 2),
        ("s(I, J), word(_, J, K) --- s(I, K)", 2),
        ("s(0, J), word(_, J, K) --- s(0, K)", 1),
        ("s(0, J), word(_, J, K) --- if length(K) s(0, K)", 0),
        ("s(I, J), s(K, L) --- if J = K, M = max(J, L) s(min(I, K), M)", 3),
        ("s(I, J), word(_, _, K) --- if J = I + 1, I != K s(I, K)", 2),
    ],
)
def test_a_bound_is_the_growth_of_the_inferences(rule, exponent):
    text = "item s(I: position, K: position) axiom a: word(_, I, K) --- s(I, K) goal s(0, N) if length(N)"
    program = read_program(f"{text} rule r: {rule}")
    parser = Parser(program, None, "boolean", backend="python")
    short, long = (1 + parser.parse(["a"] * length).stats.inferences - length for length in (16, 32))
    assert bounds(program).by_rule["r"] == exponent
    # A convex bound does not see that only widths of 1, 2, 4, 8 are halves.
    assert math.log2(long / short) == pytest.approx(exponent, abs=0.7 if "J - I = K - J" in rule else 0.3)


@pytest.mark.parametrize(
    ("rule", "exponent"),
    [
        ("s(I, J), s(J, K), size(K - I) --- s(I, K)", 3),
        ("s(I, J), s(J, K), size(min(J - I, K - J)) --- s(I, K)", 3),
        ("s(I, J), size(W) --- if position(J + W) s(I, J + W)", 2),
    ],
)
def test_a_column_that_is_indexed_by_a_width_grows_with_the_sentence(rule, exponent):
    text = (
        "input size(W: int) item s(I: position, K: position) axiom a: word(_, I, K) --- s(I, K) goal s(0, _)"
    )
    assert bounds(read_program(f"{text} rule r: {rule}")).by_rule["r"] == exponent


def test_a_rule_too_wide_to_reason_about_gets_the_plain_count():
    names = [f"I{number}" for number in range(14)]
    reads = ", ".join(f"position({name})" for name in names)
    box = ", ".join(f"{name} > 0, {name} < 9" for name in names)
    text = f"item s() goal s axiom a: {reads} --- if {box}, {' + '.join(names)} < 99 s"
    assert bounds(read_program(text)).time == 14
