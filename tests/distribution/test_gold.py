"""Whole numbers out and in: `best`, `posteriors`, and the forms of a structure that `log_prob` takes."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from deductive import Distribution, InputError, Spec
from tests.distribution.brute_force import brute_force, distribution, draw, flat, shapes_of

each_schedule = pytest.mark.parametrize(
    "options", [{"schedule": "loops"}, {"schedule": "arrays"}, {"backend": "python"}], ids=str
)


def of_input(model, name, row):
    """One input's part of a row of brute force."""
    sizes = [np.prod(shape) for shape in shapes_of(model).values()]
    return dict(zip(shapes_of(model), np.split(row, np.cumsum(sizes)[:-1]), strict=True))[name].reshape(
        shapes_of(model)[name]
    )


@each_schedule
@pytest.mark.parametrize(
    ("model", "name"), [("eisner", "arc"), ("chain", "move"), ("spans", "score"), ("ctc", "emit")]
)
def test_best_lists_the_facts_of_an_input_and_log_prob_takes_them(model, name, options):
    scores, lengths = draw(model)
    found = distribution(model, scores, lengths, **options)
    log_probs = found.log_prob({own: found.best(own) for own in scores})
    for rows, log_prob, right in zip(found.best(name), log_probs, brute_force(model, scores), strict=True):
        counts = (
            of_input(model, name, right.structures[right.scores.argmax()])
            if len(right.scores)
            else np.zeros(0, int)
        )
        assert rows.tolist() == sorted(
            list(cell) for cell, times in np.ndenumerate(counts) for _ in range(times)
        )
        assert rows.dtype.kind == "i" and log_prob == pytest.approx(right.log_probs.max(initial=-np.inf))


@each_schedule
def test_items_have_posteriors_and_a_best_derivation(options):
    """A span is used just where one of its scores is, and `after` just where its last token's is."""
    scores, lengths = draw("spans")
    found = Distribution("spans", scores, lengths, **options)
    for at, right in enumerate(brute_force("spans", scores)):
        assert_allclose(
            found.posteriors("span")[at],
            of_input("spans", "score", right.probs @ right.structures).sum(-1),
            atol=1e-12,
        )
        best = of_input("spans", "score", right.structures[right.scores.argmax()])
        assert_array_equal(found.best("span")[at], np.argwhere(best.any(-1)))
    scores, lengths = draw("chain")
    found = Distribution("chain", scores, lengths, **options)
    assert found.posteriors("after").shape == (4, 3, 5)
    for at, right in enumerate(brute_force("chain", scores)):
        expected = of_input("chain", "emit", right.probs @ right.structures)
        assert_allclose(found.posteriors("after")[at, :, 1:].T, expected, atol=1e-12)
        assert_allclose(found.posteriors("emit")[at], expected, atol=1e-12)


@each_schedule
def test_the_spans_of_a_pcfg(options):
    """Of the two trees over three words, the left one weighs 3 and the right one 1."""
    emit, rewrite = np.full((3, 3), -np.inf), np.full((2, 3, 3), -np.inf)
    emit[:, 2], rewrite[0, 1, 2], rewrite[0, 2, 1], rewrite[1, 2, 2] = 0, np.log(3), 0, 0
    found = Distribution("dense-pcfg", {"emit": emit, "rewrite": rewrite, "root": [0, -np.inf]}, 3, **options)
    left = [[0, 0, 3], [1, 0, 2], [2, 0, 1], [2, 1, 2], [2, 2, 3]]
    expected = np.zeros((3, 4, 4))
    expected[tuple(np.transpose(left))] = 1
    expected[1, 0, 2], expected[1, 1, 3] = 0.75, 0.25
    assert found.best("span").tolist() == left and found.best("sentence").shape == (1, 0)
    assert_allclose(found.posteriors("span"), expected, atol=1e-12)
    assert np.exp(found.log_prob({"span": left})) == pytest.approx(0.75)


@each_schedule
def test_an_item_along_a_second_sequence(options):
    """Three frames take two tokens in two ways."""
    found = Distribution("alignment", {"match": np.zeros((3, 2))}, 3, sequences={"tokens": 2}, **options)
    assert_allclose(found.posteriors("path"), [[0, 0, 0], [1, 0, 0], [0.5, 0.5, 0], [0, 1, 0]], atol=1e-12)


def test_an_item_may_lie_past_the_length():
    spec = Spec.from_string("""
        input emit(I: position)  item at(I: position)
        axiom begin: emit(I) --- if length(N), I < N at(I + 3)
        goal at(_)""")
    assert_allclose(Distribution(spec, {"emit": np.log([1, 3])}, 2).posteriors("at"), [0, 0, 0, 0.25, 0.75])


@pytest.mark.parametrize(
    ("rule", "name", "message"),
    [
        ("at(I - 1, 0)", "at", "column I of `at` may be negative"),
        ("at(I, left)", "at", "column S of `at` holds something other than numbers"),
        ("at(I, 0)", "ta", "no item or input of scores `ta`"),
    ],
)
def test_what_fits_in_no_array_is_refused(rule, name, message):
    spec = Spec.from_string(
        f"input emit(I: position) item at(I: position, S: term) axiom a: emit(I) --- {rule} goal at(_, _)"
    )
    with pytest.raises(InputError, match=message):
        Distribution(spec, {"emit": np.zeros(3)}, 2).posteriors(name)


def log_probs_of(model, scores, structure):
    """Of the derivations that use only the structure's facts of its one input."""
    banned = {
        name: (structure[name] == 0) if name in structure else np.zeros(shape)
        for name, shape in shapes_of(model).items()
    }
    rights = enumerate(brute_force(model, scores))
    return [
        np.logaddexp.reduce(right.log_probs[right.structures @ flat(model, banned, at) == 0])
        for at, right in rights
    ]


@pytest.mark.parametrize("padding", [0, -100, 77])
def test_gold_tags(padding):
    scores, lengths = draw("crf")
    tags = np.array([[0, 2, 1, 1], [2, 2, 0, 0], [1, 0, 0, 0], [2, 0, 0, 0]])
    expected = log_probs_of("crf", scores, {"emit": np.eye(3)[tags]})
    tags[np.arange(4) >= np.array(lengths)[:, None]] = padding
    ragged = [own[:length] for own, length in zip(tags, lengths, strict=True)]
    for given in (tags, tags.tolist(), ragged, [own.tolist() for own in ragged]):
        assert_allclose(Distribution("crf", scores, lengths).log_prob({"emit": given}), expected)


def test_gold_heads_and_spans():
    scores, lengths = draw("eisner")
    heads, found = (
        np.array([[0, 2, 0, 4, 2], [0, 0, 1, 0, 0], [0, 3, 3, 0, 0], [0, 0, 0, 0, 0]]),
        Distribution("eisner", scores, lengths),
    )
    expected = log_probs_of("eisner", scores, {"arc": np.eye(5)[heads].transpose(0, 2, 1)})
    assert_allclose([found.log_prob({"arc": heads}), found.log_prob({"arc -> H": heads})], [expected] * 2)
    with pytest.raises(
        InputError, match=r"has the shape \(4, 4\), and whole numbers for its column H need \(4, 5\)"
    ):
        found.log_prob({"arc": heads[:, 1:].tolist()}, strict=False)
    scores, lengths = draw("spans")
    found = Distribution("spans", scores, lengths)
    gold = found.sample(1, seed=0)[0]["score"]
    rows, chart = list(map(np.argwhere, gold)), np.where(gold.any(-1), gold.argmax(-1), -1)
    padded = np.array([np.pad(own, [(0, 7 - len(own)), (0, 0)], constant_values=-1) for own in rows])
    for given in (rows, [list(map(tuple, own.tolist())) for own in rows], padded, chart):
        assert_allclose(found.log_prob({"score": given}), log_probs_of("spans", scores, {"score": gold}))


@pytest.mark.parametrize("length", [1, 2, 3])
def test_every_best_path_over_two_tags_is_read_back(length):
    paths = np.array(list(product(range(2), repeat=length)))
    for tags in (paths, *paths[:, None]):
        found = Distribution(
            "chain", {"emit": np.log(1 + 2 * np.eye(2)[tags]), "move": np.zeros((2, 2))}, length
        )
        for given in (found.best("emit"), np.eye(2, dtype=int)[tags], np.eye(2, dtype=int)[tags].tolist()):
            assert_allclose(np.exp(found.log_prob({"emit": given})), 0.75**length)


def test_an_array_with_two_readings_is_refused_and_a_bad_instance_spoils_no_other():
    scores = {"emit": np.zeros((2, 2)), "move": np.zeros((2, 2))}
    with pytest.raises(InputError, match="can be read in two ways"):
        Distribution("chain", scores, 2).log_prob({"emit": np.array([[0, 1], [1, 1]])})
    rows = [[(0, 0), (1, 1)], [(0, 0), (0, 1)]]
    assert np.exp(
        Distribution("chain", scores, [2, 2]).log_prob({"emit": rows}, strict=False)
    ) == pytest.approx([0.25, 0])


def test_no_rows_are_no_structure():
    found = Distribution("spans", {"score": np.full((1, 3, 3, 1), -np.inf)}, [2])
    assert found.log_prob({"span": [rows.tolist() for rows in found.best("span")]}).tolist() == [-np.inf]


def test_rows_that_have_the_shape_of_counts_are_still_read():
    emit = np.log([[1, 3], [4, 1], [1, 1.5]])
    found = Distribution("chain", {"emit": emit, "move": np.zeros((2, 2))}, 3)
    for given in (found.best("emit"), np.array([[0, 1], [1, 0], [0, 1]]), np.array([1, 0, 1])):
        assert np.exp(found.log_prob({"emit": given})) == pytest.approx(0.75 * 0.8 * 0.6)


@pytest.mark.parametrize(
    ("structure", "message"),
    [
        ({"emit": [[0, 1, 3], [0, 0, 0]]}, r"`emit` has 3 at \[2\] of instance 0, and column Q has size 3"),
        ({"emit": [[(0, 1), (3, 1)], []]}, r"has the row \[3, 1\] in instance 0"),
        ({"emit": [[(0, 1)], [], []]}, "has rows for 3 instances, and the batch has 2"),
        ({"emit": np.zeros((2, 4), int)}, r"whole numbers for its column Q need \(2, 3\)"),
        ({"emit": np.zeros((2, 2), int)}, r"has the shape \(2, 2\), and whole numbers for its column Q need"),
        ({"emit": np.zeros((2, 3))}, r"has the shape \(2, 3\), and needs \(2, 3, 3\)"),
        ({"emit -> R": np.zeros((2, 3), int)}, "has no column `R`"),
    ],
)
def test_a_bad_gold_structure_is_named(structure, message):
    with pytest.raises(InputError, match=message):
        Distribution("chain", {"emit": np.zeros((3, 3)), "move": np.zeros((3, 3))}, [3, 2]).log_prob(
            structure
        )


def test_one_gold_structure_that_no_derivation_makes_can_be_left_out():
    torch = pytest.importorskip("torch")
    arc, crossing = (
        torch.zeros(2, 5, 5, requires_grad=True),
        {"arc": torch.tensor([[0, 0, 1, 2, 3], [0, 3, 0, 2, 1]])},
    )
    found = Distribution("eisner", {"arc": arc}, [4, 4])
    with pytest.raises(InputError, match="makes the structure of instance 1"):
        found.log_prob(crossing)
    log_probs = found.log_prob(crossing, strict=False)
    assert log_probs.tolist() == pytest.approx([-np.log(30), -np.inf])
    log_probs.sum().backward()
    assert arc.grad[0].abs().sum() > 1 and not arc.grad[1].any()


@pytest.mark.parametrize("single", [False, True])
def test_samples_come_stacked_and_log_prob_takes_them_so(single):
    scores, lengths = draw("eisner")
    rights = brute_force("eisner", scores)
    found = (
        Distribution("eisner", {"arc": scores["arc"][0]}, 4)
        if single
        else Distribution("eisner", scores, lengths)
    )
    listed, shaped, batch = found.sample(6, seed=0), found.sample((2, 3), seed=0), () if single else (4,)
    assert listed["arc"].shape == (6, *batch, 5, 5) and shaped["arc"].shape == (2, 3, *batch, 5, 5)
    assert_array_equal(listed["arc"], [structure["arc"] for structure in listed])
    used = (listed["arc"] * (scores["arc"][0] if single else scores["arc"])).sum((-1, -2))
    expected = used - (rights[0].log_partition if single else [right.log_partition for right in rights])
    assert_allclose(
        [found.log_prob(listed), found.log_prob({"arc": listed["arc"]})], [expected] * 2, atol=1e-12
    )
    assert_allclose(found.log_prob(shaped), expected.reshape(2, 3, *batch), atol=1e-12)
    assert found.log_prob(found.sample(0)).shape == (0, *batch)


def test_posteriors_have_gradients():
    torch = pytest.importorskip("torch")
    scores, lengths = draw("spans")
    score = torch.tensor(scores["score"], requires_grad=True)
    assert torch.autograd.gradcheck(
        lambda score: Distribution("spans", {"score": score}, lengths).posteriors("bare"),
        score,
        fast_mode=True,
    )
