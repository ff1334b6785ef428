"""Every member of a distribution, for every shipped model, against brute force."""

from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from deductive import Distribution, Tree
from deductive.language.loading import read_program
from deductive.language.shipped import shipped_models
from tests.distribution.brute_force import MODELS, brute_force, distribution, draw, flat

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=MODELS)
def model(request):
    return request.param


@pytest.fixture(params=["loops", "arrays", "agenda"])
def make(request):
    """Makes distributions, and sees at the end that each was answered by the schedule that was meant."""
    options, made = {"loops": {}, "arrays": {"schedule": "arrays"}, "agenda": {"backend": "python"}}, []

    def make(*arguments):
        made.append(distribution(*arguments, **options[request.param]))
        return made[-1]

    yield make
    assert {one.schedule for one in made} == {request.param}


def test_every_shipped_model_is_tested():
    assert sorted(MODELS) == sorted(shipped_models())


@pytest.mark.slow(keep=8)
@pytest.mark.parametrize("scale", [1, 1000])
def test_values_and_structures(model, make, scale):
    scores, lengths = draw(model, scale=scale)
    found = make(model, scores, lengths)
    for at, right in enumerate(brute_force(model, scores)):
        assert found.count[at] == len(right.scores)
        assert_allclose(found.log_partition[at], right.log_partition, rtol=0, atol=1e-9)
        assert_allclose(found.max[at], right.scores.max(initial=-np.inf), rtol=0, atol=1e-9)
        assert_allclose(flat(model, found.marginals, at), right.probs @ right.structures, atol=1e-9)
        assert_allclose(found.entropy[at], -right.probs @ right.log_probs, atol=1e-7)
        best = right.structures[right.scores.argmax()] if len(right.scores) else 0
        assert_array_equal(flat(model, found.argmax, at), best)


@pytest.mark.slow(keep=4)
def test_cross_entropy_and_kl(model, make):
    (ours, lengths), (theirs, _) = draw(model), draw(model, seed=1)
    p, q = make(model, ours, lengths), make(model, theirs, lengths)
    pairs = list(zip(brute_force(model, ours), brute_force(model, theirs), strict=True))
    assert_allclose(p.cross_entropy(q), [-a.probs @ b.log_probs for a, b in pairs], atol=1e-9)
    assert_allclose(p.kl(q), [a.probs @ (a.log_probs - b.log_probs) for a, b in pairs], atol=1e-9)


@pytest.mark.slow(keep=8)
def test_the_k_best_and_their_log_probs(model, make):
    scores, lengths = draw(model)
    found = make(model, scores, lengths)
    for rank, structure in enumerate(found.topk(4)):
        log_probs = found.log_prob(structure)
        for at, right in enumerate(brute_force(model, scores)):
            if rank < len(right.scores):
                chosen = np.argsort(-right.scores)[rank]
                assert_array_equal(flat(model, structure, at), right.structures[chosen])
                assert_allclose(log_probs[at], right.log_probs[chosen], atol=1e-9)
            else:
                assert not flat(model, structure, at).any() and log_probs[at] == -np.inf


@pytest.mark.slow(keep=4)
def test_samples_come_as_often_as_they_should(model, make):
    scores, lengths = draw(model)
    samples = make(model, scores, lengths).sample(400, seed=0)
    for at, right in enumerate(brute_force(model, scores)):
        rows = np.array([flat(model, sample, at) for sample in samples]).astype(np.int8)
        assert (
            set(map(bytes, rows)) <= set(map(bytes, right.structures))
            if len(right.scores)
            else not rows.any()
        )
        mean = right.probs @ right.structures
        variance = np.maximum(right.probs @ right.structures**2 - mean**2, 0)
        assert (abs(rows.mean(0) - mean) <= 4.5 * np.sqrt(variance / 400) + 0.01).all()


def test_whole_samples_have_their_probabilities(make):
    scores, lengths = draw("eisner")
    right = brute_force("eisner", scores)[2]
    samples = make("eisner", scores, lengths).sample(3000, seed=1)
    seen = Counter(bytes(flat("eisner", sample, 2).astype(np.int8)) for sample in samples)
    counts, expected = np.array([seen[bytes(row)] for row in right.structures]), 3000 * right.probs
    # Chi squared, with six degrees of freedom, passes 22.5 once in a thousand.
    assert len(counts) == 7 and ((counts - expected) ** 2 / expected).sum() < 22.5


@pytest.mark.slow
def test_a_seed_fixes_the_samples(make):
    found = make("chain", *draw("chain"))
    first, again, other = ([one["emit"].tolist() for one in found.sample(5, seed)] for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.slow(keep=2)
@pytest.mark.parametrize(("model", "given"), [("chain", "emit"), ("sibling", "arc"), ("dense-pcfg", "emit")])
def test_inputs_that_a_structure_leaves_out_are_summed_over(model, given, make):
    scores, lengths = draw(model)
    found = make(model, scores, lengths)
    gold = found.sample(1, seed=3)[0]
    banned = {name: (one == 0) & (name == given) for name, one in gold.items()}
    expected = [
        np.logaddexp.reduce(right.log_probs[right.structures @ flat(model, banned, at) == 0])
        for at, right in enumerate(brute_force(model, scores))
    ]
    assert_allclose(found.log_prob({given: gold[given]}), expected, atol=1e-9)


@pytest.mark.slow(keep=1)
@pytest.mark.parametrize("test", ["if", "if not"])
def test_a_condition_on_an_item_sees_facts_that_a_structure_lacks(make, test):
    """A step is open where the token could have had label 1, or else where it could not."""
    program = read_program(f"""
        input emit(I: position, Q: int)
        input toll(I: position)
        item could(I: position)
        item at(I: position)
        axiom could: emit(I, 1) --- could(I)
        axiom begin: --- at(0)
        rule step: at(I), emit(I, _), toll(I) --- {test} could(I) at(I + 1)
        goal at(N) if length(N)
    """)
    emit = np.log([[1, 2, 3], [4, 5, 6]]) + np.array([0, 0 if test == "if" else -np.inf, 0])
    found, gold = make(program, {"emit": emit, "toll": np.ones(2)}, 2), {"emit": np.eye(3)[[0, 2]]}
    expected = np.log(1 * 6 / np.exp(emit).sum(1).prod())
    assert_allclose([found.log_prob(gold), found.log_prob(gold | {"toll": np.ones(2)})], expected)


def test_what_the_other_forbids_makes_kl_infinite(make):
    scores, lengths = draw("eisner")
    masked = {"arc": scores["arc"].copy()}
    masked["arc"][0, 0, 1] = -np.inf
    full, part = make("eisner", scores, lengths), make("eisner", masked, lengths)
    assert_allclose(full.kl(part), [np.inf, 0, 0, 0], atol=1e-12)
    assert_allclose(part.kl(full), full.log_partition - part.log_partition, atol=1e-12)


@pytest.mark.parametrize("low", [-1e9, -1e30, float(np.finfo(np.float32).min), np.finfo(float).min])
def test_a_very_low_score_is_a_mask(make, low):
    """The second instance cannot do without it."""
    scores, lengths = draw("eisner")
    masked = np.zeros((4, 5, 5), bool)
    masked[:, 1, 2] = masked[:, 0, 3] = masked[1, :, 1] = True
    found, exact = (
        make("eisner", {"arc": np.where(masked, one, scores["arc"])}, lengths) for one in (low, -np.inf)
    )
    others = [0, 2, 3]
    assert_allclose(found.marginals["arc"][others], exact.marginals["arc"][others], atol=1e-12)
    assert_allclose(found.entropy[others], exact.entropy[others], atol=1e-12)
    assert_allclose(found.marginals["arc"][1].sum(0), [0, 1, 1, 0, 0], atol=1e-6)
    assert max(found.log_partition[1], -1e250) == pytest.approx(max(low, -1e250))
    assert 0 <= found.entropy[1] <= np.log(2)


@pytest.mark.slow
def test_kl_is_infinite_however_unlikely_what_the_other_forbids(make):
    ours, theirs = (make("eisner", {"arc": np.where(np.eye(3, k=2), one, 0)}, 2) for one in (-5e3, -np.inf))
    assert ours.kl(theirs) == np.inf


def test_trees(make):
    score = np.zeros((3, 4, 4, 3))
    for start, end, label in [(0, 3, 2), (0, 1, 1), (1, 3, 1), (1, 2, 2), (2, 3, 1)]:
        score[:, start, end, label] = 1
    score[2] = -np.inf
    trees = make("spans", {"score": score}, [3, 1, 3]).trees
    assert trees == [Tree("2", [Tree("1"), Tree("1", [Tree("2"), Tree("1")])]), Tree("1"), None]
    assert trees[0].log_weight == pytest.approx(5)


@pytest.mark.parametrize("padding", [np.nan, np.inf, 1e30])
def test_padding_may_hold_anything(make, padding):
    scores, lengths = draw("eisner")
    expected = brute_force("eisner", scores)
    for arc, length in zip(scores["arc"], lengths, strict=True):
        arc[length + 1 :] = arc[:, length + 1 :] = arc[:, 0] = padding
        np.fill_diagonal(arc, padding)
    found = make("eisner", scores, lengths)
    for at, right in enumerate(expected):
        assert_allclose([found.max[at], found.log_partition[at]], [right.scores.max(), right.log_partition])
        assert_allclose(flat("eisner", found.marginals, at), right.probs @ right.structures, atol=1e-12)
        assert_allclose(found.entropy[at], -right.probs @ right.log_probs, atol=1e-12)


def test_one_instance_has_no_batch_axis(make):
    scores, lengths = draw("eisner")
    right = brute_force("eisner", scores)[0]
    found = make("eisner", {"arc": scores["arc"][0]}, lengths[0])
    assert np.shape(found.max) == np.shape(found.entropy) == np.shape(found.count) == ()
    assert_allclose(found.marginals["arc"], (right.probs @ right.structures).reshape(5, 5), atol=1e-12)
    assert found.log_prob(found.argmax) == pytest.approx(right.log_probs.max())


@pytest.mark.slow
def test_an_empty_batch(make):
    found = make("eisner", {"arc": np.zeros((0, 3, 3))}, [])
    assert found.log_partition.shape == found.entropy.shape == found.log_prob(found.argmax).shape == (0,)
    assert found.marginals["arc"].shape == found.sample(1)[0]["arc"].shape == (0, 3, 3)


def test_float32_gives_float32(make):
    scores, lengths = draw("chain")
    found = make("chain", {name: one.astype(np.float32) for name, one in scores.items()}, lengths)
    values = [found.max, found.log_partition, found.entropy, found.kl(found), found.log_prob(found.argmax)]
    structures = [found.marginals, found.argmax, *found.topk(1), *found.sample(1)]
    assert {one.dtype.name for one in values + [one["move"] for one in structures]} == {"float32"}
    assert_allclose(
        found.log_partition, [one.log_partition for one in brute_force("chain", scores)], rtol=1e-6
    )


@pytest.mark.parametrize("make", ["loops", "agenda"], indirect=True)
def test_a_cycle_is_summed(make):
    program = read_program("""
        input emit(I: position)
        input stay(I: position)
        item at(I: position)
        axiom begin: --- at(0)
        rule stay: at(I), stay(I) --- at(I)
        rule step: at(I), emit(I), 0.5 --- at(I + 1)
        goal at(N) if length(N)
    """)
    found = make(program, {"emit": np.zeros(2), "stay": np.log([0.5, 0.75, 0.2])}, 2)
    assert found.log_partition == pytest.approx(np.log(2 * 4 * 1.25 / 4))
    assert_allclose(found.marginals["stay"], [1, 3, 0.25])


def test_a_spec_that_has_no_loops_says_so():
    program = read_program("""
        input emit(I: position, Q: int)
        item said(I: position, Past: list)
        axiom begin: --- said(0, [])
        rule step: said(I, Past), emit(I, Q) --- if append(Past, [Q], All) said(I + 1, All)
        goal said(N, _) if length(N)
    """)
    emit = np.random.default_rng(0).standard_normal((3, 2))
    with pytest.warns(match="runs on the agenda"):
        found = Distribution(program, {"emit": emit}, 3)
    assert found.log_partition == pytest.approx(np.logaddexp.reduce(emit, 1).sum())
    assert found.schedule == "agenda" and "step" in found.reason
