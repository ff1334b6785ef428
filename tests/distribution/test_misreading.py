"""An array is read as its author meant it, or refused with the cause."""

import math
from collections import Counter
from itertools import pairwise, product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from deductive import Distribution, InputError, Parser, Spec
from tests.distribution.brute_force import dependency_trees

each_backend = pytest.mark.parametrize("backend", ["native", "python"])
ALLOWED = Spec.from_string("""
    include chain
    input allowed(I: position, Q: int)
    rule read: before(Q, I), emit(I, Q) --- if allowed(I, Q)  after(Q, I + 1)""")
CHAIN = {"emit": np.zeros((3, 2)), "move": np.zeros((2, 2))}
ONE_HOT = np.eye(2, dtype=int)[[0, 1, 0]]


def by_distribution(spec, scores, length):
    return Distribution(spec, scores, length).count


def by_parser(spec, scores, length):
    return Parser(spec, None, "counting").parse(scores=scores, facts={"length": [(length,)]}).value


def by_tensors(spec, scores, length):
    torch = pytest.importorskip("torch")
    return by_distribution(spec, {name: torch.tensor(array) for name, array in scores.items()}, length)


def zeros(**shapes):
    return {name: np.zeros(shape) for name, shape in shapes.items()}


@pytest.mark.parametrize("count", [by_distribution, by_parser])
@pytest.mark.parametrize("kind", [float, np.float32, int])
def test_a_masked_entry_is_no_fact(count, kind):
    arc = np.ma.array(np.zeros((4, 4), kind), mask=np.arange(16).reshape(4, 4) == 1)
    expected = sum(heads[1] != 0 for heads in dependency_trees(3))
    assert count("eisner", {"arc": arc}, 3) == count("eisner", {"arc": list(arc)}, 3) == expected


def test_a_masked_count_is_zero_and_a_masked_length_is_none():
    gold = np.ma.array(np.ones((3, 2)), mask=1 - ONE_HOT)
    assert Distribution("chain", CHAIN, 3).log_prob({"emit": gold}) == pytest.approx(-math.log(8))
    with pytest.raises(InputError, match="`lengths` is a whole number"):
        Distribution("chain", CHAIN, np.ma.array([3, 2], mask=[False, True]))


@pytest.mark.slow
@pytest.mark.parametrize("count", [by_distribution, by_parser, by_tensors])
def test_a_mask_has_booleans_or_logs_and_no_whole_numbers(count):
    for allowed in (ONE_HOT > 0, (ONE_HOT > 0).tolist(), np.where(ONE_HOT, 0, -np.inf)):
        assert count(ALLOWED, CHAIN | {"allowed": allowed}, 3) == 1
    assert count(ALLOWED, CHAIN | {"allowed": np.zeros((3, 2))}, 3) == 8
    for allowed in (
        ONE_HOT,
        0 * ONE_HOT,
        ONE_HOT.astype(np.uint8),
        1.0 * ONE_HOT,
        np.vstack([ONE_HOT, [np.nan, -np.inf]]),
        -1e9 * ONE_HOT,
        ONE_HOT.tolist(),
    ):
        with pytest.raises(InputError, match=r"`allowed` is a mask.*whole numbers"):
            count(ALLOWED, CHAIN | {"allowed": allowed}, 3)


@pytest.mark.parametrize("count", [by_distribution, by_parser])
@pytest.mark.parametrize(
    ("spec", "scores"),
    [
        *(("chain", zeros(emit=(3, 3), move=shape)) for shape in [(2, 2), (3, 2), (2, 3), (4, 4)]),
        ("hmm", zeros(emit=(3, 3), move=(2, 2), initial=3)),
        ("hmm", zeros(emit=(3, 3), move=(3, 3), initial=2)),
        ("semi-markov", zeros(segment=(3, 2, 3), move=(2, 2))),
        ("dense-pcfg", zeros(emit=(3, 4), rewrite=(2, 3, 3), root=2)),
        ("dense-pcfg", zeros(emit=(3, 2), rewrite=(2, 3, 3), root=2)),
        ("lcfrs", zeros(emit=(3, 3), **dict.fromkeys(["concat", "pair", "wrap", "cross"], (2, 2, 2)))),
        (ALLOWED, zeros(emit=(3, 3), move=(3, 3), allowed=(3, 2))),
    ],
)
def test_axes_of_the_same_labels_must_agree(count, spec, scores):
    with pytest.raises(
        InputError, match=r"axes of the same labels differ in size: column \d of `\w+` has \d"
    ):
        count(spec, scores, 3)


@pytest.mark.slow
@pytest.mark.parametrize("count", [by_distribution, by_parser])
def test_axes_may_differ_where_the_spec_gives_a_reason(count):
    for roots in (2, 3):
        assert count("dense-pcfg", zeros(emit=(2, 3), rewrite=(2, 3, 3), root=roots), 2) == 2 * 3 * 3
    with_a_start_state = Spec.from_string("""
        input emit(I: position, Q: int)  input move(P: int, Q: int)  item at(I: position, Q: int)
        axiom begin: --- at(0, 2)
        rule step: at(I, P), move(P, Q), emit(I, Q) --- at(I + 1, Q)
        goal at(N, _) if length(N)""")
    assert count(with_a_start_state, zeros(emit=(3, 2), move=(3, 2)), 3) == 8
    assert (
        count(
            "tests/models/others/alignment.rules",
            {"match": np.zeros((3, 4)), "last": np.array([False, True])},
            3,
        )
        == 2
    )


@each_backend
def test_counts_are_accepted_just_if_a_derivation_has_them(backend):
    tags, emit = (
        Distribution("chain", zeros(emit=(4, 2), move=(2, 2)), 4, backend=backend),
        np.eye(2)[[0, 0, 0, 1]],
    )
    for move in ([[1, 2], [0, 0]], [[1, 1], [0, 1]], [[1, 1], [0, 0]], [[3, 1], [0, 0]]):
        with pytest.raises(InputError, match="no derivation of spec chain makes the structure"):
            tags.log_prob({"emit": emit, "move": np.array(move)})
    assert tags.log_prob({"emit": emit, "move": np.array([[2, 1], [0, 0]])}) == pytest.approx(-math.log(16))
    for partial in ({"move": np.diag([99, 0])}, {"move": np.diag([2, 0])}, {"emit": 2 * emit}):
        with pytest.raises(InputError, match="no derivation of spec chain makes the structure"):
            tags.log_prob(partial)
    for states in product(range(2), repeat=4):
        moves = Counter(pairwise(states))
        within = sum(set(pairwise(other)) <= set(moves) for other in product(range(2), repeat=4))
        move = np.array([[moves[p, q] for q in range(2)] for p in range(2)])
        assert tags.log_prob({"move": move}) == pytest.approx(math.log(within / 16))


def test_a_partial_structure_of_ones_may_allow_several_tags():
    allowed = np.array([[1, 1], [0, 1], [1, 0]])
    assert Distribution("chain", CHAIN, 3).log_prob({"emit": allowed}) == pytest.approx(math.log(2 / 8))


@pytest.mark.parametrize("kind", ["int32", "int64"])
def test_whole_numbers_keep_their_digits(kind):
    torch = pytest.importorskip("torch")
    for arc in (np.full((4, 4), 2**24 + 1, kind), torch.full((4, 4), 2**24 + 1, dtype=getattr(torch, kind))):
        assert Distribution("eisner", {"arc": arc}, 3).max.item() == 3 * (2**24 + 1)
        assert Parser("eisner").parse(scores={"arc": arc}).log_value == pytest.approx(
            3 * (2**24 + 1), abs=0.1
        )


@each_backend
@pytest.mark.parametrize("scale", [1e16, 1e25, 1e40, 1e200])
@pytest.mark.parametrize("shift", [-5, 0, 5])
def test_huge_scores_keep_their_order(backend, scale, shift):
    arc = (np.random.default_rng(1).standard_normal((5, 5)) + shift) * scale
    scores = {tuple(heads.items()): sum(arc[h, m] for m, h in heads.items()) for heads in dependency_trees(4)}
    best, expected = max(scores, key=scores.get), np.zeros((5, 5))
    for word, head in best:
        expected[head, word] = 1
    found = Distribution("eisner", {"arc": arc}, 4, backend=backend)
    assert_allclose([found.max, found.log_partition], scores[best], rtol=1e-12)
    for structure in (found.argmax, found.marginals, *found.topk(1), *found.sample(2, seed=0)):
        assert_array_equal(structure["arc"], expected)


@pytest.mark.slow
@each_backend
@pytest.mark.parametrize(
    ("rules", "steps"),
    [
        ("axiom a: --- at(0)  rule r: at(I), gap --- at(I + 1)  goal at(N) if length(N)", 3),
        ("axiom a: --- at(0)  rule r: at(I), gap --- if K = I + 1 at(K)  goal at(N) if length(N)", 3),
        ("axiom a: --- if length(N) at(N)  rule r: at(I), gap --- at(I - 1)  goal at(0)", 3),
        ("axiom a: --- at(0)  rule r: at(I), gap --- at(I + 1)  goal at(N + 100) if length(N)", 103),
    ],
)
def test_a_step_needs_no_guard(backend, rules, steps):
    spec = Spec.from_string(f"input gap()  item at(I: position)  {rules}")
    found = Distribution(spec, {"gap": np.array(-1.0)}, 3, backend=backend)
    assert_allclose([found.log_partition, found.max, found.count], [-steps, -steps, 1])
    assert_allclose([found.marginals["gap"], found.argmax["gap"]], steps)
