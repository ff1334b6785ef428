"""One instance with the shapes of an earlier one goes a shorter way, which must keep every check and promise."""

import copy
from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from deductive import Distribution, InputError
from deductive.parsing.distribution import distribution
from deductive.parsing.distribution.inputs.ownership import LARGE

#: The labels of a small input, and of one that is too large to be copied.
LABELS = 3, LARGE // 8


def spans(score, length=2):
    return Distribution("spans", {"score": score}, length)


def drawn(labels, seed=0, dtype=float):
    """Scores for two words, after others of the same kind have been decoded."""
    assert spans(np.zeros((3, 3, labels), dtype)).argmax
    return np.random.default_rng(seed).standard_normal((3, 3, labels)).astype(dtype)


def best_of(score):
    """Two words have one bracketing, and each of its spans takes its best label."""
    structure = np.zeros_like(score)
    for start, end in (0, 1), (1, 2), (0, 2):
        structure[start, end, score[start, end].argmax()] = 1
    return structure


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("order", ["C", "F"])
def test_it_gives_the_best_structure_and_then_every_other_answer(labels, dtype, order):
    score = np.asarray(drawn(labels, dtype=dtype), order=order)
    with mock.patch.object(distribution, "read_problem", side_effect=AssertionError):
        found = spans(score)
        for _ in range(3):
            structure = found.argmax["score"]
            assert_array_equal(structure, best_of(score), strict=True)
            structure += 1
        assert_allclose(found.max, (score * best_of(score)).sum(), rtol=1e-6)
        assert_array_equal(found.argmax["score"], best_of(score))
        assert_allclose(found.marginals["score"].sum(), 3, rtol=1e-5)
    assert found.count == copy.deepcopy(found).count == labels**3


def test_small_scores_may_be_changed():
    right = best_of(score := drawn(LABELS[0]))
    found = spans(score)
    score *= -1
    assert_array_equal(found.argmax["score"], right)


@pytest.mark.parametrize("first", ["schedule", "argmax", "max"])
def test_a_change_to_large_scores_is_noticed(first):
    found = spans(score := drawn(LABELS[1]))
    getattr(found, first)
    if first == "schedule":
        score += 1
    else:
        score[0, 1, 1] = 9
    with pytest.raises(InputError, match="`score` was changed in place"):
        assert found.argmax
    untouched = spans(score)
    score += 1
    with pytest.raises(InputError, match="`score` was changed in place"):
        assert untouched.argmax


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_bad_score_is_named(labels, bad):
    score = drawn(labels)
    score[1, 0] = bad
    assert_array_equal(spans(score).argmax["score"], best_of(score))
    score[1, 2, 1] = bad
    with pytest.raises(InputError, match=r"score\[1, 2, 1\]"):
        assert spans(score).argmax


def test_arguments_that_only_look_the_same_are_read_in_full():
    score = drawn(LABELS[0])
    assert spans(score, 1).argmax["score"].sum() == 1
    for scores, length, message in (
        ({"scores": score}, 2, "has no input `scores`"),
        ({"score": score, "more": score}, 2, "has no input `more`"),
        ({"score": score > 0}, 2, "holds booleans"),
        ({"score": score}, True, "`lengths` is a whole number"),
        ({"score": score}, 3, "does not fit"),
    ):
        with pytest.raises(InputError, match=message):
            assert Distribution("spans", scores, length).argmax
    with pytest.raises(InputError, match="`threads`"):
        Distribution("spans", {"score": score}, 2, threads=0)
    masked = np.ma.masked_array(score, best_of(score) > 0)
    assert_array_equal(spans(masked).argmax["score"], best_of(masked.filled(-np.inf)))
    assert_array_equal(spans(score.astype(">f8")).argmax["score"], best_of(score))
    assert Distribution("spans", {"score": score}, 2, schedule="agenda").schedule == "agenda"


@pytest.mark.parametrize("name", ["spans", "spans.rules"])
def test_a_file_that_appears_takes_the_place_of_a_shipped_model(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    score = drawn(LABELS[0])
    (tmp_path / name).write_text(
        "input other(I: position)\nitem done\naxiom only: other(0) --- done\ngoal done\n"
    )
    with pytest.raises(InputError, match="has no input `score`"):
        spans(score)
