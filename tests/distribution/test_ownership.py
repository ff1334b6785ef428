"""Changes in place, and copies."""

import copy
import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from deductive import Distribution, InputError
from deductive.parsing.distribution.inputs.ownership import LARGE


@pytest.fixture(params=["numpy", "torch", "inference"])
def zeros(request):
    if request.param == "numpy":
        yield np.zeros
        return
    torch = pytest.importorskip("torch")
    with torch.inference_mode(request.param == "inference"):
        yield torch.zeros


def eisner(arc):
    return Distribution("eisner", {"arc": arc}, 3)


def test_small_scores_may_be_changed_at_any_time(zeros):
    untouched, asked = eisner(arc := zeros((4, 4))), eisner(arc)
    gold, _ = asked.argmax, asked.log_partition
    arc += 2 * gold["arc"]
    for trees in (untouched, asked):
        assert_allclose(
            [trees.log_prob(gold), trees.max, trees.entropy], [-math.log(7), 0, math.log(7)], rtol=1e-6
        )


@pytest.mark.parametrize("first", ["max", "log_partition", "marginals"])
def test_one_changed_entry_of_large_scores_is_noticed(zeros, first):
    trees, other = eisner(arc := zeros((LARGE // 16, 4, 4))), eisner(zeros((LARGE // 16, 4, 4)))
    getattr(trees, first)
    gold = trees.topk(1)[0]
    arc[5, 0, 1] += 1
    for ask in (
        lambda: trees.log_prob(gold),
        lambda: trees.entropy,
        lambda: trees.argmax,
        lambda: other.kl(trees),
    ):
        with pytest.raises(InputError, match="`arc` was changed in place"):
            ask()


def test_a_large_buffer_that_is_filled_again_is_noticed_and_spoils_no_earlier_answer(zeros):
    untouched, asked = eisner(arc := zeros((LARGE // 16, 4, 4))), eisner(arc)
    assert not asked.max.any()
    arc += 1
    assert not asked.max.any()
    with pytest.raises(InputError, match="`arc` was changed in place"):
        assert untouched.max.any()


@pytest.mark.parametrize("size", [2, LARGE])
def test_a_member_may_be_changed(zeros, size):
    trees = eisner(zeros((size, 4, 4)))
    for _ in range(3):
        for member, right in {
            "log_partition": math.log(7),
            "entropy": math.log(7),
            "count": 7,
            "max": 0,
        }.items():
            assert_allclose(value := getattr(trees, member), right, rtol=1e-6)
            value -= 1
        for member in ("marginals", "argmax"):
            assert_allclose((structure := getattr(trees, member))["arc"].sum((1, 2)), 3, rtol=1e-6)
            structure["arc"] *= 2
            structure.clear()


def test_the_list_of_trees_may_be_changed():
    spans = Distribution("spans", {"score": np.ones((2, 2, 1))}, [1, 1])
    spans.trees.pop()
    assert [tree.log_weight for tree in spans.trees] == [1, 1]


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))]
)
@pytest.mark.parametrize(
    ("shape", "lengths", "counts"),
    [((3, 2), 3, 8), ((3, 2), [3, 2], [8, 4]), ((1, 3, 2), 3, [8]), ((2, 3, 2), [1, 3], [2, 8])],
)
def test_a_distribution_can_be_copied(zeros, duplicate, shape, lengths, counts):
    tags = Distribution("chain", {"emit": zeros(shape), "move": zeros((2, 2))}, lengths)
    assert tags.count.tolist() == duplicate(tags).count.tolist() == counts
    assert_allclose(tags.kl(duplicate(tags)), 0, atol=1e-6)


def test_a_deep_copy_has_its_own_large_scores(zeros):
    trees = copy.deepcopy(eisner(arc := zeros((LARGE // 16, 4, 4))))
    arc += 1
    assert not trees.max.any()
