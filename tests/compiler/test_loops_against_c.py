"""More dynamic programs, at sizes with whole squares of lanes and with rests."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

from deductive import Distribution, LimitError
from deductive.compiler.loops.planner import plan_loops
from deductive.language.loading import load_program
from deductive.runtime.batches import memory
from deductive.runtime.loops import kernel
from tests.models.others.models import OTHERS, spec_of

SMALL = {model.name: replace(model, length=19, batch=11) for model in OTHERS}

LAYOUTS = {
    "in order": lambda array: array,
    "float32": lambda array: array.astype(np.float32),
    "transposed": np.asfortranarray,
    "backwards": lambda array: np.ascontiguousarray(array[..., ::-1])[..., ::-1],
}


def drawn(model):
    """Scores that float32 holds exactly."""
    scores, lengths = model.draw()
    return {name: array.astype(np.float32).astype(float) for name, array in scores.items()}, lengths


@pytest.mark.slow(keep=3)
@pytest.mark.parametrize("name", SMALL)
def test_the_best_score_is_that_of_plain_loops(name):
    scores, lengths = drawn(model := SMALL[name])
    expected, _ = model.baseline(scores, lengths, best=True)
    for layout, change in LAYOUTS.items():
        found = Distribution(spec_of(model), {one: change(array) for one, array in scores.items()}, lengths)
        np.testing.assert_allclose(found.max, expected, rtol=1e-6 if layout == "float32" else 1e-12)
        assert found.schedule == "loops"


@pytest.mark.slow(keep=1)
@pytest.mark.parametrize(
    ("name", "scale"), [("edits", 1), ("transducer", 1), ("triangles", 1), ("hmm", 1), ("hmm", 512)]
)
def test_marginals_are_the_slopes_of_plain_loops(name, scale):
    scores, lengths = drawn(model := SMALL[name])
    scores = {one: scale * array for one, array in scores.items()}
    direction, _ = model.draw(seed=1)
    ends = [
        model.baseline({one: scores[one] + step * direction[one] for one in scores}, lengths, best=False)[0]
        for step in (1e-5, -1e-5)
    ]
    for change in LAYOUTS.values():
        found = Distribution(spec_of(model), {one: change(array) for one, array in scores.items()}, lengths)
        slopes = sum((found.marginals[one] * direction[one]).reshape(11, -1).sum(1) for one in scores)
        np.testing.assert_allclose(slopes, (ends[0] - ends[1]) / 2e-5, atol=1e-4)
        np.testing.assert_allclose(found.log_partition, (ends[0] + ends[1]) / 2, rtol=1e-6)
        assert found.schedule == "loops"


@pytest.mark.slow(keep=1)
@pytest.mark.parametrize("name", ["edits", "hmm", "transducer"])
def test_rolling_tables_keep_the_rows_that_far_shorter_instances_end_in(name):
    scores, _ = drawn(model := SMALL[name])
    lengths = np.array([19, 2, 3, 18, 17, 16, 15, 11, 10, 19, 4])
    found = Distribution(spec_of(model), scores, lengths)
    np.testing.assert_allclose(found.max, model.baseline(scores, lengths, best=True)[0], rtol=1e-12)
    np.testing.assert_allclose(
        found.log_partition, model.baseline(scores, lengths, best=False)[0], rtol=1e-12
    )
    assert plan_loops(load_program(spec_of(model))).rolling


def test_a_total_needs_no_room_for_a_table_that_rolls_and_a_structure_does():
    size, gap = 3000, np.full(3000, -1.0)
    scores = {"swap": np.broadcast_to(np.float32(0), (size, size)), "drop": gap, "add": gap}
    with (
        mock.patch.object(kernel, "free_memory", return_value=1 << 26),
        mock.patch.object(memory, "free_memory", return_value=1 << 26),
    ):
        found = Distribution(spec_of(SMALL["edits"]), scores, size)
        assert found.max == 0
        with pytest.raises(LimitError, match="the tables for instances of length 3000"):
            found.topk(1)


@pytest.mark.slow
@pytest.mark.parametrize("states", [1, 3, 4, 5, 9])
@pytest.mark.parametrize("batch", [1, 5])
def test_a_matrix_product_takes_each_term_once_however_many_are_left_over(states, batch):
    model = replace(SMALL["hmm"], sizes=(states,), batch=batch)
    scores, lengths = drawn(model)
    scores["emit"][:, 7, :-1] = -np.inf
    expected, _ = model.baseline(scores, lengths, best=False)
    np.testing.assert_allclose(Distribution("hmm", scores, lengths).log_partition, expected, rtol=1e-12)


def test_an_input_that_the_batch_shares_gives_what_its_copies_give():
    scores, lengths = drawn(model := SMALL["hmm"])
    apart = scores | {"move": np.tile(scores["move"], (11, 1, 1))}
    apart["move"][3] += 1
    expected = model.baseline(scores, lengths, best=True)[0] + (np.arange(11) == 3) * (lengths - 1)
    np.testing.assert_allclose(Distribution("hmm", apart, lengths).max, expected)


def test_padding_in_the_middle_of_a_row_is_no_fact():
    scores, lengths = drawn(model := SMALL["triangles"])
    lengths[1:4] = 2, 9, 10
    expected, _ = model.baseline(scores, lengths, best=False)
    for array, length in zip(scores["triangle"], lengths, strict=True):
        array[:, :, length + 1 :] = np.nan
    np.testing.assert_allclose(Distribution(model.spec, scores, lengths).log_partition, expected)
