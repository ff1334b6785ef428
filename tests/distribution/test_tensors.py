"""Distributions of PyTorch's tensors, and their gradients."""

import copy
import multiprocessing
import pickle
import subprocess
import sys
from dataclasses import replace
from functools import partial
from unittest import mock

import numpy as np
import pytest

from deductive import Distribution, InputError
from deductive.parsing.distribution.inputs.ownership import LARGE
from deductive.runtime.loops import kernel
from deductive.runtime.loops.kernel import Kernel
from deductive.runtime.loops.threads import openmp_team
from tests.distribution import brute_force
from tests.models.models import MODELS

torch = pytest.importorskip("torch")
close, forward_ad = torch.testing.assert_close, torch.autograd.forward_ad


def draw(model, seed=0, dtype=torch.float64):
    scores, lengths = brute_force.draw(model, seed)
    return {name: torch.tensor(one, dtype=dtype, requires_grad=True) for name, one in scores.items()}, lengths


def every_member(model, schedule="loops"):
    """A function from two sets of scores to all that has a gradient, and its arguments."""
    (ours, lengths), (theirs, _) = draw(model), draw(model, seed=1)
    options = {"loops": {}, "arrays": {"schedule": "arrays"}, "agenda": {"backend": "python"}}[schedule]
    gold = brute_force.distribution(model, ours, lengths, **options).argmax
    given = next(name for name in gold if name not in brute_force.SHARED)

    def members(*tensors):
        p, q = (
            brute_force.distribution(model, dict(zip(ours, half, strict=True)), lengths, **options)
            for half in (tensors[: len(ours)], tensors[len(ours) :])
        )
        values = [p.log_partition, p.max, p.log_prob(gold), p.log_prob({given: gold[given]})]
        values += [p.entropy, p.cross_entropy(q), p.kl(q), *p.marginals.values()]
        assert p.schedule == schedule
        joined = torch.cat([one.flatten() for one in values])
        return joined[joined > -torch.inf]

    return members, (*ours.values(), *theirs.values())


@pytest.mark.slow(keep=2)
@pytest.mark.parametrize("model", brute_force.MODELS)
def test_gradcheck_and_gradgradcheck(model):
    torch.manual_seed(0)
    members, tensors = every_member(model)
    assert torch.autograd.gradcheck(members, tensors, fast_mode=True, atol=1e-7, rtol=1e-5)
    assert torch.autograd.gradgradcheck(members, tensors, fast_mode=True, atol=1e-7, rtol=1e-5)


def test_the_agenda_has_gradients_too():
    torch.manual_seed(0)
    assert torch.autograd.gradcheck(*every_member("eisner", "agenda"), fast_mode=True)


@pytest.mark.slow(keep=3)
@pytest.mark.parametrize("model", brute_force.MODELS)
def test_array_operations_have_gradients_too(model):
    torch.manual_seed(0)
    assert torch.autograd.gradcheck(*every_member(model, "arrays"), fast_mode=True, atol=1e-7, rtol=1e-5)


SIZES = {"eisner": (), "sibling": (), "spans": (5,), "chain": (6,), "dense-pcfg": (3, 7)}


@pytest.mark.parametrize("model", [one for one in MODELS if one.name in SIZES], ids=lambda model: model.name)
def test_values_and_marginals_are_those_of_supar_and_torch_struct(model):
    peers = pytest.importorskip("tests.models.peers")
    scores, lengths = peers.draw(replace(model, length=10, sizes=SIZES[model.name], batch=5), torch.float64)
    theirs, found = (
        peers.log_partition(model.name, scores, lengths),
        Distribution(model.name, scores, lengths),
    )
    close(found.log_partition, theirs.double(), rtol=1e-6, atol=0)
    expected, ours = (
        torch.autograd.grad(one.sum(), list(scores.values())) for one in (theirs, found.log_partition)
    )
    for name, right, gradient in zip(scores, expected, ours, strict=True):
        close(gradient, found.marginals[name].sum_to_size(gradient.shape))
        if name == "sibling":
            # SuPar has no score for a first dependent.
            gradient = gradient * (1 - torch.eye(11))[:, :, None]
        close(gradient, right, rtol=0, atol=1e-5)


def test_ctc_is_pytorchs():
    torch.manual_seed(0)
    logits = torch.randn(5, 30, 4, dtype=torch.float64, requires_grad=True)
    labels, frames, sizes = (
        torch.randint(1, 4, (5, 8)),
        torch.tensor([30, 25, 17, 9, 4]),
        torch.tensor([8, 5, 0, 3, 8]),
    )
    emit = logits.log_softmax(-1)
    ours = -Distribution(
        "ctc", {"emit": emit, "label": labels}, frames, sequences={"target": sizes}
    ).log_partition
    arguments = emit.transpose(0, 1), labels, frames, sizes
    close(ours, torch.nn.functional.ctc_loss(*arguments, reduction="none"))
    theirs = torch.nn.functional.ctc_loss(*arguments, reduction="sum", zero_infinity=True)
    close(*(torch.autograd.grad(loss, logits, retain_graph=True) for loss in (ours.sum(), theirs)))
    assert ours[-1] == torch.inf


def test_partial_annotation_gives_no_nan():
    (scores, lengths), allowed = draw("eisner"), torch.ones(5, 5, dtype=torch.bool)
    allowed[1:, 2] = False
    full = Distribution("eisner", scores, lengths)
    part = Distribution("eisner", {"arc": scores["arc"].masked_fill(~allowed, -torch.inf)}, lengths)
    for loss in (
        part.log_partition - full.log_partition,
        part.entropy,
        part.kl(full),
        part.marginals["arc"] ** 2,
    ):
        (gradient,) = torch.autograd.grad(loss.sum(), scores["arc"], create_graph=True)
        (second,) = torch.autograd.grad((gradient**2).sum(), scores["arc"], retain_graph=True)
        assert gradient.isfinite().all() and second.isfinite().all() and second.any()


@pytest.mark.parametrize("member", ["log_partition", "max", "entropy"])
def test_an_instance_with_no_derivation_does_not_spoil_its_batch(member):
    scores, lengths = draw("chain")
    blocked = scores["emit"].clone()
    blocked[1, 1] = -torch.inf
    found, whole = (
        Distribution("chain", scores | {"emit": blocked}, lengths),
        Distribution("chain", scores, lengths),
    )
    assert getattr(found, member)[1] == (0 if member == "entropy" else -torch.inf)
    assert not any(one[1].any() for one in found.marginals.values())
    losses = (getattr(found, member) ** 2).sum(), (getattr(whole, member)[[0, 2, 3]] ** 2).sum()
    close(*(torch.autograd.grad(loss, list(scores.values())) for loss in losses))


@pytest.mark.parametrize(
    ("given", "returned"),
    [("float64", "float64"), ("float32", "float32"), ("float16", "float32"), ("bfloat16", "float32")],
)
def test_each_precision(given, returned):
    scores, lengths = draw("chain", dtype=getattr(torch, given))
    right = brute_force.brute_force(
        "chain", {name: one.detach().double().numpy() for name, one in scores.items()}
    )
    found = Distribution("chain", scores, torch.tensor(lengths))
    close(
        found.log_partition,
        torch.tensor([one.log_partition for one in right], dtype=getattr(torch, returned)),
    )
    (found.log_partition + found.entropy).sum().backward()
    assert scores["move"].grad.dtype == getattr(torch, given)
    assert found.marginals["emit"].dtype == found.argmax["emit"].dtype == getattr(torch, returned)


def test_a_view_is_as_good_as_a_copy():
    torch.manual_seed(0)
    base = torch.randn(6, 8, 4, dtype=torch.float64, requires_grad=True)
    views = {"emit": base.permute(2, 1, 0)[:, ::2, 1::2], "move": base[0, :3, :1].expand(4, 3, 3)}
    assert not any(one.is_contiguous() for one in views.values())
    found = []
    for scores in (views, {name: one.contiguous() for name, one in views.items()}):
        loss = Distribution("chain", scores, [4, 2, 3, 1]).entropy
        found.append((loss, torch.autograd.grad(loss.sum(), base, retain_graph=True)))
    close(*found)


def test_a_value_asked_for_without_gradients_is_not_kept_for_training():
    scores, lengths = draw("eisner")
    found = Distribution("eisner", scores, lengths)
    with torch.no_grad():
        assert not found.log_partition.requires_grad
    assert found.log_partition.requires_grad


def test_changing_a_result_changes_no_other():
    scores, lengths = draw("eisner")
    expected = Distribution("eisner", scores, lengths)
    found = Distribution("eisner", scores, lengths)
    with torch.no_grad():
        found.marginals["arc"].zero_()
        found.argmax["arc"].zero_()
    assert found.log_partition.requires_grad and found.marginals["arc"].detach().zero_().sum() == 0
    close(
        *(
            torch.autograd.grad((one.log_partition + one.max).sum(), scores["arc"])
            for one in (found, expected)
        )
    )


def test_losses_that_share_a_distribution_each_have_their_gradient():
    scores, lengths = draw("eisner")
    found = Distribution("eisner", scores, lengths)
    samples, right = found.sample(3, seed=0), brute_force.brute_force("eisner", brute_force.draw("eisner")[0])
    marginals = torch.tensor(np.array([one.probs @ one.structures for one in right])).reshape(4, 5, 5)
    losses = [weight * found.log_prob(one).sum() for weight, one in enumerate(samples, 2)]
    with mock.patch.object(Kernel, "run", autospec=True, side_effect=Kernel.run) as run:
        for weight, (loss, sample) in enumerate(zip(losses, samples, strict=True), 2):
            (gradient,) = torch.autograd.grad(loss, scores["arc"], retain_graph=True)
            close(gradient, weight * (sample["arc"] - marginals))
    assert not run.called
    close(torch.autograd.grad(losses[0], scores["arc"])[0], 2 * (samples[0]["arc"] - marginals))
    close(found.marginals["arc"], marginals)


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_the_least_number_is_as_good_a_mask_as_minus_infinity(dtype):
    (scores, lengths), masked = draw("eisner", dtype=dtype), torch.zeros(4, 5, 5, dtype=torch.bool)
    masked[:, 1, 2] = masked[:, 0, 3] = masked[1, :, 1] = True
    gradients = []
    for low in (torch.finfo(dtype).min, -torch.inf):
        found = Distribution("eisner", {"arc": scores["arc"].masked_fill(masked, low)}, lengths)
        gradients += torch.autograd.grad(found.entropy.sum(), scores["arc"])
    close(*gradients)


def test_a_vectorized_jacobian():
    scores, lengths = draw("eisner")
    jacobian = torch.autograd.functional.jacobian(
        lambda arc: Distribution("eisner", {"arc": arc}, lengths).log_partition, scores["arc"], vectorize=True
    )
    close(jacobian.sum(0), Distribution("eisner", scores, lengths).marginals["arc"])


def test_pytorchs_seed_fixes_the_samples():
    found, drawn = Distribution("chain", *draw("chain")), []
    for seed in (1, 1, 2):
        torch.manual_seed(seed)
        drawn += [[one["emit"].tolist() for one in found.sample(5)] for _ in range(2)]
    assert drawn[:2] == drawn[2:4] != drawn[4:] and drawn[0] != drawn[1]


def test_scores_may_be_a_modules_parameters():
    scores, lengths = draw("chain")
    parameters = torch.nn.ParameterDict(scores)
    Distribution("chain", parameters, lengths).log_partition.sum().backward()
    assert parameters["move"].grad.sum().item() == pytest.approx(sum(lengths) - len(lengths))


def test_the_threads_are_pytorchs():
    with (
        mock.patch.object(torch, "get_num_threads", return_value=3),
        mock.patch.object(kernel, "openmp_team", return_value=None) as team,
    ):
        assert Distribution("eisner", {"arc": torch.zeros(40, 5, 5)}, 4).max.isfinite().all()
    assert [call.args for call in team.call_args_list] == [(3,)]


def test_numpy_and_pytorch_do_not_mix():
    (tensors, lengths), (arrays, _) = draw("chain"), brute_force.draw("chain")
    with pytest.raises(InputError, match="`emit` is a PyTorch tensor, and `move` is not"):
        Distribution("chain", tensors | {"move": arrays["move"]}, lengths)
    ours, theirs = Distribution("chain", tensors, lengths), Distribution("chain", arrays, lengths)
    with pytest.raises(InputError, match="one has PyTorch's arrays, and the other numpy's"):
        ours.kl(theirs)
    with pytest.raises(InputError, match="the scores are PyTorch's, and the structure's `emit` is not"):
        ours.log_prob(theirs.argmax)


def test_tensors_that_are_no_scores_are_refused():
    for arc in (torch.eye(3).to_sparse(), torch.eye(3) * 1j):
        with pytest.raises(InputError, match="`arc` must be a dense tensor of real numbers"):
            Distribution("eisner", {"arc": arc}, 2)
    with pytest.raises(InputError, match="`arc` holds booleans"):
        Distribution("eisner", {"arc": torch.eye(3) > 0}, 2)


def test_pytorch_is_not_imported_for_numpy():
    program = (
        "import sys, numpy, deductive\n"
        "found = deductive.Distribution('eisner', {'arc': numpy.zeros((4, 4))}, 3, backend='python')\n"
        "print(found.entropy, 'torch' in sys.modules)"
    )
    entropy, imported = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert (float(entropy), imported) == (pytest.approx(np.log(7)), "False")


def test_pytorchs_own_threads_do_the_work_with_the_same_bits_and_not_after_a_fork(request):
    request.addfinalizer(partial(torch.set_num_threads, torch.get_num_threads()))
    torch.set_num_threads(2)
    arc = torch.randn(40, 9, 9, generator=torch.Generator().manual_seed(0))

    def marginals(threads=None):
        return Distribution("eisner", {"arc": arc}, 8, threads=threads).marginals["arc"].numpy().tobytes()

    with mock.patch.object(kernel, "openmp_team", wraps=openmp_team) as team:
        assert marginals() == marginals(1) == marginals(3)
    assert [bool(openmp_team(*call.args)) for call in team.call_args_list] == [True, False, False]
    child = multiprocessing.get_context("fork").Process(target=marginals, daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0


@pytest.mark.parametrize("model", ["eisner", "chain", "ctc"])
def test_forward_mode_alone_and_over_reverse_mode(model):
    torch.manual_seed(0)
    members, tensors = every_member(model)
    options = {"fast_mode": True, "atol": 1e-7, "rtol": 1e-5, "check_undefined_grad": False}
    assert torch.autograd.gradcheck(
        members, tensors, check_forward_ad=True, check_backward_ad=False, **options
    )
    assert torch.autograd.gradgradcheck(
        members, tensors, check_fwd_over_rev=True, check_rev_over_rev=False, **options
    )


@pytest.mark.parametrize("recording", [True, False])
def test_a_tangent_passes_a_mask_and_a_gradient_that_makes_no_graph(recording):
    """Of the two trees on two words, one has the arc from the root to the first."""
    weights, direction = (1 - torch.eye(3)).requires_grad_(), torch.zeros(3, 3)
    direction[0, 1] = 1
    with forward_ad.dual_level(), torch.set_grad_enabled(recording):
        arc = forward_ad.make_dual(weights, direction).log()
        trees = Distribution("eisner", {"arc": arc}, 2)
        found = [trees.log_partition, trees.marginals["arc"][0, 1]]
        if recording:
            found.append(torch.autograd.grad(trees.log_partition, arc)[0][0, 1])
        tangents = [forward_ad.unpack_dual(value).tangent.item() for value in found]
    assert tangents == pytest.approx([0.5, 0.25, 0.25][: len(found)])


@pytest.mark.filterwarnings("ignore")
def test_a_trace_is_refused():
    from torch.fx.experimental.proxy_tensor import make_fx

    trees = Distribution("eisner", {"arc": torch.zeros(3, 3)}, 2)
    for function in (
        lambda arc: Distribution("eisner", {"arc": arc}, 2).log_partition,
        lambda arc: trees.log_prob({"arc": arc}),
    ):
        for trace in (torch.jit.trace, lambda traced, arc: make_fx(traced)(arc)):
            with pytest.raises(InputError, match="cannot be traced"):
                trace(function, trees.argmax["arc"])


@pytest.mark.parametrize("size", [2, LARGE])
def test_a_distribution_that_is_made_under_no_grad_is_a_constant(size):
    scores = {
        "emit": torch.zeros(size, 3, 2, requires_grad=True),
        "move": torch.zeros(2, 2, requires_grad=True),
    }
    with torch.no_grad():
        tags = Distribution("chain", scores, 3)
    assert not any(
        value.requires_grad for value in (tags.log_partition, tags.entropy, tags.marginals["emit"])
    )


def test_a_deep_copy_passes_gradients_on_and_a_pickle_has_none():
    arc = torch.zeros(4, 4, requires_grad=True)
    trees = Distribution("eisner", {"arc": 2 * arc}, 3)
    copy.deepcopy(trees).log_partition.backward()
    assert arc.grad.sum().item() == pytest.approx(6)
    assert not pickle.loads(pickle.dumps(trees)).log_partition.requires_grad
