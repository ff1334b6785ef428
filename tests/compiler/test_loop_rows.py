"""Rows of inputs that run backwards, begin beyond the array or an instance's length, or are only summed."""

import numpy as np
import pytest

from deductive import Distribution, InputError
from deductive.compiler.kernel.passes import Kind
from deductive.compiler.kernel.print_c import print_c
from deductive.compiler.loops.planner import plan_loops
from deductive.language.loading import read_program

FAR = 14
PROGRAM = read_program(
    f"""input score(I: position, K: position)  input gate(J: position)  item cell(I: position, J: position)
    axiom read: score(I, {FAR} - J), gate(J) --- cell(I, J)  goal cell(_, _) if length(_)"""
)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_a_row_that_runs_backwards_has_just_the_facts_within_each_length(kind):
    # More instances of the greatest length than one group holds.
    lengths = np.array([11] * 10 + [10, 9, 8, 7, 11, 9])
    scores = np.random.default_rng(0).standard_normal((len(lengths), 12, 10)).astype(kind)
    i, k, n = np.arange(12)[:, None], np.arange(10), lengths[:, None, None]
    weights = np.exp(scores.astype(float)) * ((i <= n) & (k <= n) & (FAR - k <= n))
    totals = weights.sum((1, 2))
    # No derivation uses the entries that the array is too short for.
    gate = np.where(FAR - np.arange(12) < 10, 0, -np.inf).astype(kind)
    found = Distribution(PROGRAM, {"score": scores, "gate": gate}, lengths, threads=1, backend="native")
    np.testing.assert_allclose(found.marginals["score"], weights / totals[:, None, None], rtol=1e-5)
    np.testing.assert_allclose(found.log_partition, np.log(totals), rtol=1e-5)
    assert found.schedule == "loops"


@pytest.mark.parametrize("labels", [3, 8, 13])
@pytest.mark.parametrize("layout", [np.asarray, np.float32, np.asfortranarray])
def test_the_best_of_a_row_of_labels_sees_each_label_and_no_padding(labels, layout):
    program = read_program(
        "input score(I: position, L: int) item at(I: position) axiom begin: --- at(0) "
        "rule read: at(I), score(I + 1, _) --- at(I + 1) goal at(_) if length(_)"
    )
    lengths = np.array([labels, labels - 1, labels, 1, labels])
    scores = np.zeros((5, labels + 1, labels))
    scores[:, 1:] = np.eye(labels) * np.arange(1, 6)[:, None, None]
    scores[np.arange(labels + 1) > lengths[:, None]] = np.nan
    found = Distribution(program, {"score": layout(scores)}, lengths)
    np.testing.assert_array_equal(found.max, lengths * np.arange(1, 6))
    assert found.schedule == "loops" and "sum_weights" in print_c(plan_loops(program), Kind())
    scores[2, 1, -1] = np.nan
    with pytest.raises(InputError, match=rf"nan at score\[1, {labels - 1}\] of instance 2"):
        _ = Distribution(program, {"score": layout(scores)}, lengths).max


def test_terms_are_not_jammed_where_the_inner_loop_depends_on_them():
    """The paths whose states never fall are the multisets of states."""
    program = read_program(
        "include hmm rule step: forward(P, I), move(P, Q), emit(I, Q) --- if P <= Q forward(Q, I + 1)"
    )
    scores = {"initial": np.zeros(9), "move": np.zeros((9, 9)), "emit": np.zeros((4, 9))}
    assert Distribution(program, scores, [4, 3, 2], schedule="loops").count.tolist() == [495, 165, 45]


def test_a_register_holds_only_the_cell_of_the_turn_before():
    """Steps of one and two make Fibonacci's numbers."""
    program = read_program("""
        input step(I: position)  item at(I: position)
        axiom begin: --- at(0)
        rule short: at(I), step(I) --- at(I + 1)
        rule long: at(I), step(I) --- at(I + 2)
        goal at(N) if length(N)""")
    assert Distribution(program, {"step": np.zeros(11)}, [10, 9, 5], schedule="loops").count.tolist() == [
        89,
        55,
        8,
    ]
    assert "previous0" in print_c(plan_loops(program), Kind())
