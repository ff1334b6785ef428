"""Distributions under `torch.func` and `torch.compile`.

The right answer is the same transform of `Listed`, which is plain PyTorch over a list of all derivations.
"""

import copy
import gc
import pickle
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import deductive
from deductive import Distribution, InputError, Spec
from deductive.parsing.distribution.inputs.ownership import LARGE
from tests.distribution import brute_force

torch = pytest.importorskip("torch")

from torch._dynamo.testing import CompileCounterWithBackend  # noqa: E402
from torch.func import grad, hessian, jacfwd, jacrev, jvp, vmap  # noqa: E402

from deductive.parsing.distribution.transforms import answering  # noqa: E402

close = torch.testing.assert_close
compiled = partial(torch.compile, fullgraph=True, backend="aot_eager")
LENGTHS = [4, 2, 3]
CHAIN = Path(__file__).parents[2] / "specs" / "models" / "chain.rules"


@pytest.fixture(autouse=True)
def fresh():
    torch.manual_seed(0)
    torch.compiler.reset()


def draw(*shape):
    return torch.randn(shape, dtype=torch.float64)


def ours(emit, move, lengths):
    return Distribution("chain", {"emit": emit, "move": move}, lengths)


class Listed:
    """`chain` with three states and up to four tokens. A row of `ROWS` counts a derivation's facts."""

    ROWS = torch.tensor(np.concatenate([brute_force.structures("chain", n) for n in range(1, 5)])).double()

    def __init__(self, emit, move, lengths):
        self.emit, self.move = emit, move
        self.fits = self.ROWS[:, :12].sum(1) == torch.as_tensor(lengths)[..., None]
        self.scores = emit.flatten(-2) @ self.ROWS[:, :12].T + move.flatten(-2) @ self.ROWS[:, 12:].T
        masked = self.scores.where(self.fits, -1e30)
        self.log_partition, (self.max, best) = masked.logsumexp(-1), masked.max(-1)
        self.probs = masked.softmax(-1)
        self.count = self.fits.sum(-1).double().expand(self.max.shape)
        self.marginals = self.structure(self.probs @ self.ROWS)
        self.argmax = self.structure((best[..., None] == torch.arange(len(self.ROWS))).double() @ self.ROWS)
        self.entropy = self.cross_entropy(self)

    def structure(self, rows):
        return {"emit": rows[..., :12].unflatten(-1, (4, 3)), "move": rows[..., 12:].unflatten(-1, (3, 3))}

    def posteriors(self, _):
        """Of `after(Q, I)`, which holds where token I - 1 is in the state Q."""
        return torch.nn.functional.pad(self.marginals["emit"].mT, (1, 0))

    def topk(self, k):
        ranked = self.scores.where(self.fits, -1e30).topk(k).indices.movedim(-1, 0)
        return self.structure((ranked[..., None] == torch.arange(len(self.ROWS))).double() @ self.ROWS)

    def cross_entropy(self, other):
        return other.log_partition - (self.probs * other.scores).sum(-1)

    def kl(self, other):
        return self.cross_entropy(other) - self.entropy

    def log_prob(self, structure):
        emit = structure["emit"]
        move = emit[..., :-1, :].mT @ emit[..., 1:, :]
        return (emit * self.emit).sum((-1, -2)) + (move * self.move).sum((-1, -2)) - self.log_partition


def gold(lengths):
    """The states 2, 0, 1, 1, as far as each length goes."""
    within = torch.arange(4) < torch.as_tensor(lengths)[..., None]
    return torch.eye(3, dtype=torch.float64)[[2, 0, 1, 1]] * within[..., None]


def flat(structure):
    return torch.cat([structure["emit"].flatten(-2), structure["move"].flatten(-2)], -1)


#: Each is given a function that makes a distribution, and that function's arguments.
QUESTIONS = {
    "log_partition": lambda make, *given: make(*given).log_partition,
    "max": lambda make, *given: make(*given).max,
    "marginals": lambda make, *given: flat(make(*given).marginals),
    "argmax": lambda make, *given: flat(make(*given).argmax) * given[1].sum(),
    "count": lambda make, *given: make(*given).count * given[1].sum(),
    "posteriors": lambda make, *given: make(*given).posteriors("after")[..., :3],
    "topk": lambda make, *given: flat(make(*given).topk(2)) * given[1].sum(),
    "entropy": lambda make, *given: make(*given).entropy,
    "log_prob": lambda make, *given: make(*given).log_prob({"emit": gold(given[2])}),
    "cross_entropy": lambda make, emit, move, n: make(emit, move, n).cross_entropy(make(-emit, move.mT, n)),
    "kl": lambda make, emit, move, n: make(emit.sin(), move, n).kl(make(emit, move * 2, n)),
}
every_question = pytest.mark.parametrize("question", QUESTIONS.values(), ids=QUESTIONS)


def loss(function):
    """Its gradient differs from instance to instance."""
    return lambda *given: function(*given).sin().sum()


def agree(transform, question, *given):
    close(transform(partial(question, ours))(*given), transform(partial(question, Listed))(*given))


@every_question
def test_gradients_and_jacobians(question):
    given = draw(3, 4, 3), draw(3, 3), LENGTHS
    agree(lambda function: grad(loss(function), (0, 1)), question, *given)
    agree(lambda function: jacrev(function, (0, 1)), question, *given)
    agree(lambda function: jacfwd(function, 1), question, *given)


@every_question
def test_a_tangent(question):
    primals, tangents = (draw(3, 4, 3), draw(3, 3)), (draw(3, 4, 3), draw(3, 3))

    def along(function):
        return lambda: jvp(lambda emit, move: function(emit, move, LENGTHS), primals, tangents)

    agree(along, question)


@every_question
def test_a_gradient_for_each_sample(question):
    given = draw(3, 4, 3), draw(3, 3), torch.tensor(LENGTHS)
    agree(lambda function: vmap(grad(loss(function), (0, 1)), (0, None, 0)), question, *given)


@every_question
@pytest.mark.parametrize("axes", [(1, None, None), (None, 2, None), (None, None, 0), (1, 2, 0)], ids=str)
def test_a_map_over_batches(question, axes):
    stacks = draw(3, 2, 4, 3), draw(3, 3, 2), torch.tensor([LENGTHS, [1, 3, 3]])
    given = [
        stack.select(usual, 0) if axis is None else stack
        for stack, axis, usual in zip(stacks, axes, (1, 2, 0), strict=True)
    ]
    agree(lambda function: vmap(function, axes), question, *given)
    agree(lambda function: grad(loss(vmap(function, axes)), (0, 1)), question, *given)
    agree(lambda function: vmap(grad(loss(function), (0, 1)), axes), question, *given)


@pytest.mark.parametrize("name", ["log_partition", "max", "log_prob", "entropy"])
@pytest.mark.parametrize("outer", [jacfwd, jacrev])
@pytest.mark.parametrize("inner", [jacfwd, jacrev])
def test_second_derivatives_in_every_order_of_modes(name, outer, inner):
    given = draw(4, 3), draw(3, 3), 3
    agree(lambda function: outer(inner(loss(function), (0, 1)), (0, 1)), QUESTIONS[name], *given)


def test_a_hessian_needs_no_third_derivative_which_the_arrays_lack():
    def total(emit, move):
        return Distribution("chain", {"emit": emit, "move": move}, 3, schedule="arrays").log_partition

    given = draw(4, 3), draw(3, 3)
    close(hessian(total, 1)(*given), hessian(lambda *given: Listed(*given, 3).log_partition, 1)(*given))


def test_maps_within_maps():
    question, given = QUESTIONS["log_partition"], (draw(2, 3, 4, 3), draw(3, 3, 3), torch.tensor(LENGTHS))
    agree(lambda function: vmap(vmap(function), (0, None, None)), question, *given)
    agree(lambda function: vmap(vmap(hessian(function, 1)), (0, None, None)), question, *given)
    agree(lambda function: vmap(jacrev(vmap(function), 1), (0, None, None)), question, *given)


def test_a_map_over_structures_alone():
    emit, move = draw(2, 4, 3), draw(3, 3)
    states = torch.eye(3, dtype=torch.float64)[torch.randint(3, (5, 2, 4))]
    agree(vmap, lambda make, states: make(emit, move, 4).log_prob({"emit": states}), states)


#: The forms of a structure for two sentences of the lengths 3 and 2, with the states 2, 0, 1 and 2, 0.
FORMS = {
    "tags": {"emit": torch.tensor([[2, 0, 1, -1], [2, 0, -1, -1]])},
    "a named column": {"emit -> Q": [[2, 0, 1], [2, 0, 0]]},
    "ragged rows": {"emit": [[[0, 2], [1, 0], [2, 1]], [[0, 2], [1, 0]]]},
    "items": {"after": [torch.tensor([[2, 1], [0, 2], [1, 3]]), torch.tensor([[2, 1], [0, 2]])]},
}


@pytest.mark.parametrize("structure", FORMS.values(), ids=FORMS)
def test_a_structure_in_whole_numbers(structure):
    def found(emit, move):
        return ours(emit, move, [3, 2]).log_prob(structure)

    def wanted(emit, move):
        return Listed(emit, move, [3, 2]).log_prob({"emit": gold([3, 2])})

    emit, move = draw(5, 2, 4, 3), draw(3, 3)
    close(*(vmap(jacrev(function), (0, None))(emit, move) for function in (found, wanted)))
    close(compiled(found)(emit[0], move), wanted(emit[0], move))


def test_a_map_over_tags_of_which_one_row_has_no_derivation():
    def found(emit, tags):
        return ours(emit, move, 4).log_prob({"emit": tags}, strict=False)

    emit, move, tags = draw(2, 4, 3), draw(3, 3), torch.tensor([[2, 0, 1, 1], [2, -1, 1, 1]])
    first = Listed(emit[0], move, 4).log_prob({"emit": gold(4)})
    close(vmap(found)(emit, tags), torch.stack([first, first - torch.inf]))


@pytest.mark.parametrize("transform", [partial(vmap, randomness="different"), compiled])
@pytest.mark.parametrize("count", [6, (3, 2)], ids=str)
def test_samples_come_stacked_and_log_prob_takes_them_so(transform, count):
    def drawn(emit):
        found = ours(emit, move, 4)
        samples = found.sample(count)
        return samples["emit"], found.log_prob(samples), Listed(emit, move, 4).log_prob(samples)

    emit, move = draw(2, 4, 3).expand(5, 2, 4, 3) / 4, draw(3, 3) / 4
    samples, found, wanted = transform(drawn)(emit[0] if transform is compiled else emit)
    close(found, wanted)
    assert samples.sum(-1).eq(1).all() and samples.numel() in (6 * 24, 5 * 6 * 24)
    assert not torch.equal(samples[0], samples[1])


def test_samples_follow_pytorchs_seed_and_its_rules_for_randomness():
    def drawn(emit):
        return ours(emit, torch.zeros(3, 3), 4).sample(8)["emit"]

    emit = draw(4, 3).expand(2, 4, 3)
    torch.manual_seed(1)
    wanted = drawn(emit[0])
    torch.manual_seed(1)
    close(vmap(drawn, randomness="same")(emit), torch.stack([wanted, wanted]))
    with pytest.raises(RuntimeError, match="randomness"):
        vmap(drawn)(emit)


def test_ctc_with_whole_numbers_and_a_second_length():
    def found(emit, labels, frames, sizes):
        scores = {"emit": emit.log_softmax(-1), "label": labels}
        return -Distribution("ctc", scores, frames, sequences={"target": sizes}).log_partition

    emit, labels = draw(3, 6, 4).requires_grad_(), torch.tensor([[1, 1, 3], [2, 3, 0], [3, 0, 0]])
    given = emit, labels, torch.tensor([6, 4, 5]), torch.tensor([3, 2, 1])
    wanted = torch.nn.functional.ctc_loss(emit.log_softmax(-1).transpose(0, 1), *given[1:], reduction="none")
    (gradient,) = torch.autograd.grad(wanted.sum(), emit)
    close(vmap(torch.func.grad_and_value(found))(*given), (gradient, wanted))
    as_lists = [tensor.tolist() for tensor in given[1:]]
    close(vmap(found, (0, None, None, None))(emit[None].expand(2, -1, -1, -1), *as_lists)[1], wanted)
    for rest in (given[1:], as_lists):
        close(torch.autograd.grad(compiled(found, dynamic=True)(emit, *rest).sum(), emit), (gradient,))


def test_a_distribution_from_outside_is_used_inside():
    emit, move, other = draw(3, 4, 3), draw(3, 3), draw(3, 4, 3)

    def against(make):
        teacher = make(other, move, LENGTHS)

        def distance(emit):
            student = make(emit, move, LENGTHS)
            overlap = (teacher.marginals["emit"] * teacher.argmax["emit"] * emit).sum((1, 2))
            return teacher.kl(student) + student.cross_entropy(teacher) + overlap

        return distance

    close(jacrev(against(ours))(emit), jacrev(against(Listed))(emit))


def test_a_distribution_from_inside_is_used_outside():
    first, second = ((draw(3, 4, 3), draw(3, 3), LENGTHS) for _ in range(2))
    returned, wanted = compiled(ours)(*second), Listed(*second)
    close(ours(*first).kl(returned), Listed(*first).kl(wanted))
    for same in (returned, copy.deepcopy(returned), pickle.loads(pickle.dumps(returned))):
        close(same.entropy, wanted.entropy)


def test_ordinary_autograd_goes_through_a_map():
    given = draw(3, 4, 3).requires_grad_(), draw(3, 3).requires_grad_(), torch.tensor(LENGTHS)

    def backward(function):
        return lambda: torch.autograd.grad(loss(vmap(function, (0, None, 0)))(*given), given[:2])

    agree(backward, QUESTIONS["entropy"])


def test_a_probability_of_zero_has_a_tangent_that_is_no_number():
    weights = torch.tensor([[0.5, 0.5, 0.0]], dtype=torch.float64)
    total = jacfwd(lambda weights: ours(weights.log(), torch.zeros(3, 3), 1).log_partition)(weights)
    close(total, torch.tensor([[1.0, 1.0, 0.0]], dtype=torch.float64))


@every_question
def test_a_compiled_function_has_no_break(question):
    given = draw(3, 4, 3).requires_grad_(), draw(3, 3).requires_grad_(), LENGTHS
    found, wanted = compiled(partial(question, ours))(*given), question(Listed, *given)
    close(found, wanted)
    close(
        *(
            torch.autograd.grad(value.sin().sum(), given[:2], materialize_grads=True)
            for value in (found, wanted)
        )
    )


@pytest.mark.parametrize("derivative", [grad, jacfwd])
def test_transforms_are_compiled_too(derivative):
    given, question = (draw(3, 4, 3), draw(3, 3), torch.tensor(LENGTHS)), QUESTIONS["log_partition"]

    def each(make):
        return vmap(derivative(lambda *given: question(make, *given), (0, 1)), (0, None, 0))

    close(compiled(each(ours))(*given), each(Listed)(*given))


@pytest.mark.parametrize("kind", [list, torch.tensor, np.array])
def test_one_graph_serves_all_sizes_and_lengths(kind):
    counter = CompileCounterWithBackend("aot_eager")

    @torch.compile(fullgraph=True, dynamic=True, backend=counter)
    def trees(arc, lengths):
        found = Distribution("eisner", {"arc": arc}, lengths)
        return found.log_partition.exp(), found.marginals["arc"].sum((1, 2))

    # There are 1, 2, 7, 30, 143, 728 and 3,876 projective trees.
    for lengths, counts in ([5, 2], [143, 2]), ([3, 7], [7, 3876]), ([1, 6], [1, 728]), ([4, 4], [30, 30]):
        arc = torch.zeros(2, max(lengths) + 1, max(lengths) + 1, requires_grad=True)
        close(trees(arc, kind(lengths)), (torch.tensor(counts).float(), torch.tensor(lengths).float()))
    assert counter.frame_count == 1


def test_a_spec_is_a_name_a_path_or_an_object_and_each_has_its_own_answer():
    doubled = Spec.from_string("include chain\naxiom again:  --- if emit(0, Q)  before(Q, 0)")
    emit, move = draw(4, 3), draw(3, 3)

    @compiled
    def totals(first, second):
        scores = {"emit": emit, "move": move}
        return [deductive.Distribution(spec, scores, 4, backend="python").count for spec in (first, second)]

    assert totals("chain", doubled) == [81, 162]
    assert totals(doubled, CHAIN) == [162, 81]
    assert totals(Spec.load("chain"), str(CHAIN)) == [81, 81]


@pytest.mark.parametrize(
    "dtypes", [("float32", "float32"), ("float32", "float64"), ("bfloat16", "int64")], ids=str
)
@pytest.mark.parametrize(("shape", "lengths"), [((4, 3), 3), ((4, 3), [3, 2]), ((1, 4, 3), 3)], ids=str)
def test_a_trace_foresees_each_shape_and_dtype(dtypes, shape, lengths):
    def members(emit, move):
        found = ours(emit, move, lengths)
        values = [found.log_partition, found.count, found.entropy, *found.marginals.values()]
        return [torch.zeros_like(value) + value for value in (*values, *found.argmax.values())]

    emit, move = (
        draw(*sizes).to(getattr(torch, dtype)) for sizes, dtype in zip((shape, (3, 3)), dtypes, strict=True)
    )
    close(compiled(members)(emit, move), members(emit, move))


@pytest.mark.slow
def test_inductor_trains_with_large_inputs_whose_memory_it_reuses():
    emit, move = draw(LARGE // 8, 4, 3).requires_grad_(), draw(3, 3).requires_grad_()
    lengths = torch.randint(1, 5, (len(emit),))

    def objective(make, emit, move):
        found = make(emit * 2, move, lengths)
        return (found.entropy + found.log_partition + (found.marginals["emit"] * 3 + emit).sum((1, 2))).sum()

    found = torch.compile(partial(objective, ours), fullgraph=True, dynamic=True)(emit, move)
    wanted = objective(Listed, emit, move)
    close(found, wanted)
    close(*(torch.autograd.grad(value, (emit, move)) for value in (found, wanted)))


def backward(function):
    return lambda emit, *rest: function(emit.requires_grad_(), *rest).sum().backward()


@pytest.mark.parametrize(
    "transform",
    [
        lambda function: grad(loss(function)),
        lambda function: grad(loss(vmap(function, (0, None, 0))), 1),
        lambda function: vmap(grad(function, (0, 1)), (0, None, 0)),
        lambda function: backward(compiled(function)),
    ],
)
def test_a_gradient_does_not_repeat_the_forward_pass_and_frees_it(transform):
    with mock.patch.object(answering, "distribution_of", wraps=answering.distribution_of) as made:
        transform(lambda *given: ours(*given).log_partition)(draw(3, 4, 3), draw(3, 3), torch.tensor(LENGTHS))
    assert made.call_count == 1
    gc.collect()
    assert not answering._recordings


def test_it_is_a_distribution_of_the_scores_that_it_was_made_with():
    def changed_later(emit):
        scores = emit.clone()
        found = ours(scores, torch.zeros(3, 3), 2)
        scores += 1
        assert isinstance(found, Distribution)
        return found.max

    emit = draw(5, 2, 3)
    for function in (vmap(changed_later), compiled(changed_later)):
        close(function(emit), emit.amax(2).sum(1))


def test_no_grad_and_inference_mode():
    given = draw(3, 4, 3).requires_grad_(), draw(3, 3), LENGTHS
    for mode in (torch.no_grad, torch.inference_mode):
        with mode():
            found = compiled(lambda: flat(ours(*given).marginals))()
        close(found, flat(Listed(*given).marginals))
        assert not found.requires_grad


@pytest.mark.parametrize("transform", [vmap, compiled, lambda function: grad(loss(function))])
@pytest.mark.parametrize(
    ("scores", "lengths", "message"),
    [
        (lambda emit: {"emit": emit}, 2, "input `move` has no scores"),
        (lambda emit: {"emit": emit, "mvoe": emit}, 2, "has no input `mvoe`"),
        (lambda emit: {"emit": emit, "move": torch.zeros(3, 3)}, [1, 2, 2], "the batch has different sizes"),
        (lambda emit: {"emit": emit, "move": torch.zeros(3, 3)}, -1, "a length is at least 0"),
        (lambda emit: {"emit": emit * torch.nan, "move": torch.zeros(3, 3)}, 2, "(?i)nan"),
    ],
)
def test_a_mistake_gets_its_usual_error(transform, scores, lengths, message):
    emit = draw(2, 2, 4, 3) if transform is vmap else draw(2, 4, 3)
    with pytest.raises(InputError, match=message):
        transform(lambda emit: Distribution("chain", scores(emit), lengths).log_partition)(emit)


def test_what_is_no_tensor_is_refused_under_a_transform_and_breaks_a_compiled_graph():
    def best(score):
        found = Distribution("spans", {"score": score * 2}, 1)
        return found.best("score").tolist(), found.trees.label

    score = torch.tensor([0.0, 1.0]).expand(2, 2, 2)
    with pytest.raises(InputError, match="`best` is no tensor"):
        vmap(best)(score[None])
    assert torch.compile(best, backend="aot_eager")(score) == ([[0, 1, 1]], "1")
