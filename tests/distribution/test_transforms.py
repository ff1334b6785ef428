"""Distributions under `torch.func` and `torch.compile`.

The right answer is the same transform of `Listed`, which is plain PyTorch over a list of all derivations.
"""

import gc
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import deductive
from deductive import Distribution, InputError, Spec
from deductive.parsing.distribution.ownership import LARGE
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


def test_maps_within_maps():
    question, given = QUESTIONS["log_partition"], (draw(2, 3, 4, 3), draw(3, 3, 3), torch.tensor(LENGTHS))
    agree(lambda function: vmap(vmap(function), (0, None, None)), question, *given)
    agree(lambda function: vmap(vmap(hessian(function, 1)), (0, None, None)), question, *given)
    agree(lambda function: vmap(jacrev(vmap(function), 1), (0, None, None)), question, *given)


def test_a_map_over_structures_alone():
    emit, move = draw(2, 4, 3), draw(3, 3)
    states = torch.eye(3, dtype=torch.float64)[torch.randint(3, (5, 2, 4))]
    agree(vmap, lambda make, states: make(emit, move, 4).log_prob({"emit": states}), states)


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


def test_transforms_are_compiled_too():
    given, question = (draw(3, 4, 3), draw(3, 3), torch.tensor(LENGTHS)), QUESTIONS["log_partition"]

    def each(make):
        return vmap(grad(lambda *given: question(make, *given), (0, 1)), (0, None, 0))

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


def test_trees_are_refused_under_a_transform_and_break_a_compiled_graph():
    def best(score):
        return Distribution("spans", {"score": score * 2}, 1).trees

    score = torch.tensor([0.0, 1.0]).expand(2, 2, 2)
    with pytest.raises(InputError, match="`trees` is no tensor"):
        vmap(best)(score[None])
    assert torch.compile(best, backend="aot_eager")(score).label == "1"
