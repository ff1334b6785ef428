"""Which schedule runs, that one which is named is kept to, and what is refused at once."""

import io
import math
import pickle
import sys
import time
from unittest import mock

import numpy as np
import pytest

from deductive import Distribution, Grammar, InputError, LimitError, Parser, Spec
from deductive.forest.deduction import Deduction
from deductive.runtime.loops import kernel
from deductive.runtime.native import cache
from tests.engines import close

CATALAN = Grammar.from_string("S -> S S [0.5] | 'a' [0.5]")


@pytest.mark.parametrize("schedule", ["sweep", "loops", "agenda"])
def test_a_schedule_that_is_named_runs_however_small_the_input(schedule):
    result = Parser("cky", CATALAN, "counting", schedule=schedule).parse("a a a a")
    assert (result.value, result.stats.schedule, result.stats.reason) == (5, schedule, None)


@pytest.mark.parametrize(
    ("spec", "options", "reason"),
    [
        ("shift-reduce", {"schedule": "sweep"}, "`sweep` cannot serve: "),
        ("cky", {"schedule": "loops", "agenda": "depth-first"}, "an order of search"),
        ("cky", {"schedule": "sweep", "backend": "python"}, "the Python back end"),
        ("cky", {"schedule": "sweep", "semiring": "fractions"}, "valued in Python"),
        ("cky", {"schedule": "swep"}, "unknown schedule `swep`"),
    ],
)
def test_one_that_cannot_serve_is_refused_with_the_reason(spec, options, reason):
    with pytest.raises(InputError, match=reason):
        Parser(spec, CATALAN, **options).parse("a a")


def test_a_distribution_takes_a_schedule():
    scores = {"arc": np.zeros((4, 4))}
    for schedule in ("loops", "agenda"):
        found = pickle.loads(pickle.dumps(Distribution("eisner", scores, 3, schedule=schedule)))
        assert (found.count, found.schedule) == (7, schedule)
    with pytest.raises(InputError, match="`sweep` cannot serve"):
        Distribution("eisner", scores, 3, schedule="sweep")


def test_to_read_the_schedule_counts_nothing():
    result = Parser("cky", CATALAN).parse("a a a")
    with mock.patch.object(Deduction, "work", side_effect=AssertionError):
        stats = result.stats
        assert stats.schedule == "agenda" and "too small" in stats.reason
    items, inferences = stats
    assert (items, inferences) == (6, 7) == stats == pickle.loads(pickle.dumps(stats))


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"semiring": "counting"}, {"schedule": "agenda"}])
def test_an_input_that_no_limit_could_admit_is_refused_by_its_start(options):
    with pytest.raises(LimitError, match="100,000 words would need about"):
        Parser("cky", CATALAN, **options).parse("a " * 100_000)


@pytest.mark.parametrize("weight", [0.5, 0.99, 0.9999])
def test_a_heavy_cycle_stays_on_the_sweep(weight):
    """Each of the five nodes of the two trees may go round it."""
    text = f"S -> S S [0.25] | 'a' [0.5] | Q [{weight}]\nQ -> S [1.0]"
    result = Parser("cky", Grammar.from_string(text), "inside", schedule="sweep").parse("a a a")
    assert result.value == close(2 * 0.25**2 * 0.5**3 / (1 - weight) ** 5)
    assert result.marginals("span")["Q", 0, 3] == close(weight / (1 - weight))


def test_a_cycle_of_empty_spans_that_is_not_linear():
    """x = 0.4 x^2 + 0.6 has the roots 1 and 1.5."""
    grammar = Grammar.from_string("S -> E 'a' [1.0]\nE -> E E [0.4] | [0.6]")
    result = Parser("earley", grammar, "inside", schedule="sweep").parse("a")
    assert result.value == close(1) and result.marginals("span")["E", 0, 0] == close(1 / (1 - 0.8))


@pytest.mark.slow
@pytest.mark.parametrize(("mask", "share"), [(-1e9, 0), (-800, 0), (math.log(0.5), 1 / 3)])
def test_a_very_low_score_is_a_mask_on_the_sweep(mask, share):
    spec = """include cky without combine input score(I: position, K: position)
    rule combine: binary(A, B, C), span(B, I, J), span(C, J, K), score(I, K) --- span(A, I, K) builds A"""
    parser, score = Parser(Spec.from_string(spec), CATALAN, "inside", schedule="sweep"), np.zeros((4, 4))
    score[0, 2] = mask
    assert parser.parse("a a a", scores={"score": score}).posteriors().get(("S", 0, 2), 0) == close(share)
    assert parser.parse("a a", scores={"score": score[:3, :3]}).log_value == close(mask + math.log(1 / 8))


@pytest.mark.parametrize("low", [-9.0, 9.0])
def test_scores_that_are_shifted_need_no_exponents(low, monkeypatch):
    kinds, built_for = [], kernel.Code.built_for
    monkeypatch.setattr(
        kernel.Code,
        "built_for",
        lambda code, kind, *rest: kinds.append(kind.numbers) or built_for(code, kind, *rest),
    )
    found = Distribution(
        "chain", {"emit": np.full((3, 200, 2), low), "move": np.zeros((2, 2))}, [200, 150, 1]
    )
    assert found.marginals["emit"][0] == close(np.full((200, 2), 0.5))
    assert found.log_partition == close(np.array([200, 150, 1]) * (low + math.log(2))) and "WIDE" not in kinds


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_slow_build_says_so_on_a_terminal(is_terminal, monkeypatch):
    monkeypatch.setattr(cache, "PATIENCE", 0.0)
    monkeypatch.setattr(sys, "stderr", said := io.StringIO())
    said.isatty = lambda: is_terminal
    with cache._notice_if_slow():
        for _ in range(200 if is_terminal else 5):
            time.sleep(0 if said.getvalue() else 0.01)
    assert ("building native code" in said.getvalue()) == is_terminal
