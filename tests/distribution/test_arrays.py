"""Array operations: beside the agenda on random specs, at the edges of float32, and on a device."""

import os
from importlib import import_module
from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from deductive import Distribution, InputError, Spec
from deductive.compiler.arrays.plan import Allocate, Loop
from deductive.compiler.arrays.planner import plan_arrays
from deductive.compiler.declined import Declined, attempt
from deductive.compiler.loops.partial_sums import depth
from deductive.compiler.loops.planner import array_system
from deductive.compiler.polyhedra.affine import variable
from deductive.language.loading import load_program, read_program
from deductive.parsing.distribution.schedules import by_arrays, fastest
from deductive.parsing.distribution.schedules.by_loops import OnLoops
from deductive.runtime.arrays import chart, contraction
from deductive.runtime.loops import kernel
from deductive.runtime.native.toolchain import BuildError
from tests.compiler.test_loops_against_the_agenda import LENGTHS, a_spec_with_derivations
from tests.distribution.brute_force import MODELS, brute_force, distribution, draw, flat
from tests.models.models import MODELS as TIMED
from tests.models.others.models import OTHERS, spec_of

torch = pytest.importorskip("torch")
DEVICES = ["cpu", *["cuda"] * torch.cuda.is_available()]
each_library = pytest.mark.parametrize("device", [None, *DEVICES])


def on(device, scores, dtype=np.float64):
    arrays = {name: np.asarray(array, dtype) for name, array in scores.items()}
    return {name: torch.tensor(array, device=device) if device else array for name, array in arrays.items()}


def host(array):
    return array.numpy(force=True) if torch.is_tensor(array) else array


@pytest.fixture
def kinds():
    """The kind of number of each chart that is filled, with the size of its batch."""
    seen, make = [], chart.Chart

    def recorded(code, batch, kind, **options):
        seen.append(
            (
                str(np.dtype(str(kind.dtype)[6:] if isinstance(kind.dtype, torch.dtype) else kind.dtype))
                if kind.dense
                else "logs",
                len(batch.lengths),
            )
        )
        return make(code, batch, kind, **options)

    with mock.patch.object(by_arrays, "Chart", recorded):
        yield seen


@pytest.mark.slow(keep=2)
@pytest.mark.parametrize("case", range(int(os.environ.get("DEDUCTIVE_SPECS", 20))))
def test_random_specs_agree_with_the_agenda(case):
    for own in range(100 * case, 100 * case + 100):
        seed, program, scores, agenda = a_spec_with_derivations(own)
        if not isinstance(attempt(plan_arrays, program), Declined):
            break
    print(seed)
    found = Distribution(program, on(DEVICES[-1] if case % 2 else None, scores), LENGTHS, schedule="arrays")
    for member in ("max", "log_partition", "count", "entropy"):
        assert_allclose(host(getattr(found, member)), getattr(agenda, member), atol=1e-7)
    for name in scores:
        assert_allclose(host(found.marginals[name]), agenda.marginals[name], atol=1e-8)
    used = [host(found.argmax[name]) * np.nan_to_num(scores[name], neginf=0) for name in scores]
    right = [agenda.argmax[name] * np.nan_to_num(scores[name], neginf=0) for name in scores]
    assert_allclose(
        *(sum(part.reshape(len(LENGTHS), -1).sum(1) for part in parts) for parts in (used, right))
    )


@pytest.mark.slow(keep=2)
@pytest.mark.parametrize("model", [*TIMED, *OTHERS], ids=lambda model: model.name)
def test_other_dynamic_programs_agree_with_the_agenda(model):
    """Their grids, bands and triangles need every kind of box."""
    random, lengths = np.random.default_rng(0), [5, 4]
    shapes = model.shapes(5, *(min(size, 3) for size in model.sizes))
    scores = {name: random.standard_normal((2, *shape)) for name, shape in shapes.items()}
    right = Distribution(spec_of(model), scores, lengths, schedule="agenda", backend="python")
    found = Distribution(spec_of(model), on("cpu", scores), lengths, schedule="arrays")
    assert_allclose([host(found.log_partition), host(found.max)], [right.log_partition, right.max])
    for name in scores:
        assert_allclose(host(found.marginals[name]), right.marginals[name], atol=1e-9)


@each_library
def test_starts_and_widths_read_backwards(device):
    spec = Spec.from_string("""
        input score(W: position, I: position)  input cut(J: position)  item span(W: position, I: position)
        axiom leaf: score(1, I) --- if length(N), I < N span(1, I)
        rule split: span(V, I), span(W, I + V), cut(I + V), score(V + W, I) --- span(V + W, I)
        goal span(N, 0) if length(N)""")
    random = np.random.default_rng(0)
    scores = {"score": random.normal(size=(7, 7)), "cut": random.normal(size=7)}
    found, right = (
        Distribution(spec, on(device, scores), [6, 4], schedule="arrays"),
        Distribution(spec, scores, [6, 4], backend="python"),
    )
    assert host(found.count).tolist() == [42, 5]
    for name in scores:
        assert_allclose(host(found.marginals[name]), right.marginals[name], atol=1e-12)
        assert_array_equal(host(found.argmax[name]), right.argmax[name])


@pytest.mark.slow(keep=4)
@each_library
@pytest.mark.parametrize("scale", [1, 30, 1000])
@pytest.mark.parametrize("model", MODELS)
def test_float32_at_any_scale(model, scale, device):
    scores, lengths = draw(model, scale=scale)
    scores = {name: array.astype(np.float32).astype(float) for name, array in scores.items()}
    found = distribution(model, on(device, scores, np.float32), lengths, schedule="arrays")
    marginals = {name: host(array) for name, array in found.marginals.items()}
    for at, right in enumerate(brute_force(model, scores)):
        assert_allclose(host(found.log_partition)[at], right.log_partition, rtol=1e-6, atol=1e-5)
        assert_allclose(flat(model, marginals, at), right.probs @ right.structures, atol=1e-4)
        assert not flat(model, marginals, at)[~right.structures.any(0)].any()


@each_library
@pytest.mark.parametrize(("gap", "wider"), [(1, []), (100, ["float64"]), (1000, ["float64", "logs"])])
def test_only_the_instance_that_needs_it_is_done_again_wider(device, kinds, gap, wider):
    """The states never mix. In the second instance, state 1 falls behind twice, and wins in the end."""
    emit = np.zeros((2, 7, 2))
    emit[1, :2, 1], emit[1, 2:, 0] = -gap, -gap / 2
    scores = on(
        device, {"emit": emit, "move": np.where(np.eye(2), 0, -np.inf), "initial": np.zeros(2)}, np.float32
    )
    found = Distribution("hmm", scores, [7, 7], schedule="arrays")
    assert_allclose(host(found.marginals["initial"])[:, 1], [0.5, 1 / (1 + np.exp(-gap / 2))], rtol=1e-6)
    assert_allclose(host(found.log_partition), [np.log(2), np.logaddexp(-2 * gap, -2.5 * gap)], rtol=1e-6)
    assert kinds == [("float32", 2), *((kind, 1) for kind in wider)]


def large_hmm(device="cpu", states=256, batch=8):
    torch.manual_seed(0)
    shapes = {"initial": (states,), "move": (states, states), "emit": (batch, 6, states)}
    return {name: torch.randn(shape).to(device).requires_grad_() for name, shape in shapes.items()}


def forward_algorithm(initial, move, emit):
    forward = initial + emit[:, 0]
    for step in emit.unbind(1)[1:]:
        forward = (forward[:, :, None] + move).logsumexp(1) + step
    return forward.logsumexp(1)


@pytest.mark.parametrize("mask", [None, -1e9, -torch.inf])
@pytest.mark.parametrize("device", DEVICES)
def test_matrix_products_are_chosen_and_masks_need_no_second_pass(device, mask, kinds):
    scores, weights = large_hmm(device, 512), torch.arange(8.0, device=device) - 3
    masked = {
        name: array if mask is None else array.masked_fill(array < -0.5, mask)
        for name, array in scores.items()
    }
    found = Distribution("hmm", masked, 6, schedule=None if device == "cpu" else "arrays")
    right = forward_algorithm(**{name: array.clamp(-1e9) for name, array in masked.items()})
    gradients = (
        torch.autograd.grad(own @ weights, [*scores.values()], retain_graph=True)
        for own in (found.log_partition, right)
    )
    torch.testing.assert_close(*gradients, rtol=1e-4, atol=1e-5)
    torch.testing.assert_close(found.log_partition, right)
    assert (found.schedule, kinds) == ("arrays", [("float32", 8)])
    assert Distribution("hmm", large_hmm(states=16), 6).schedule == "loops"


def test_a_matrix_along_a_second_sequence_needs_no_second_pass(kinds):
    """Its arrays have no entry for the length itself, and no rule reads one."""
    spec = Spec.from_string("""
        sequence source
        input initial(Q: position(source))  input move(P: position(source), Q: position(source))
        input emit(I: position, Q: position(source))  item at(I: position, Q: position(source))
        axiom begin: initial(Q), emit(0, Q) --- if length(source, M), Q < M at(1, Q)
        rule step: at(I, P), move(P, Q), emit(I, Q) --- if length(source, M), Q < M at(I + 1, Q)
        goal at(N, _) if length(N)""")
    found = Distribution(spec, scores := large_hmm(states=5), 6, sequences={"source": 5}, schedule="arrays")
    torch.testing.assert_close(found.log_partition, forward_algorithm(**scores))
    assert kinds == [("float32", 8)]


@each_library
@pytest.mark.parametrize(("gap", "passes"), [(1, 0), (45, 1)])
def test_a_total_alone_needs_a_backward_pass_only_near_the_floor(device, gap, passes):
    emit = np.zeros((3, 2))
    emit[0, 1] = -gap
    scores = on(device, {"emit": emit, "move": np.zeros((2, 2)), "initial": np.zeros(2)}, np.float32)
    with mock.patch.object(by_arrays, "Outside", wraps=by_arrays.Outside) as outside:
        total = Distribution("hmm", scores, [3, 2], schedule="arrays").log_partition
    assert_allclose(host(total), np.log([4, 2]) + np.logaddexp(0, -gap), rtol=1e-6)
    assert outside.call_count == passes


@each_library
@pytest.mark.parametrize("shared", [True, False])
@pytest.mark.parametrize("test", ["not banned(P, Q)", "P != Q", "P <= Q + 1, not banned(Q, P)"])
def test_a_condition_on_two_labels_leaves_a_matrix_product(device, shared, test):
    spec = Spec.from_string(f"""
        include hmm
        input banned(P: int, Q: int)
        rule step: forward(P, I), move(P, Q), emit(I, Q) --- if {test} forward(Q, I + 1)""")
    scores = {name: array.detach().numpy() for name, array in large_hmm(states=4, batch=2).items()}
    scores["banned"] = np.where(
        np.random.default_rng(0).random((4, 4) if shared else (2, 4, 4)) < 0.3, 0.5, -np.inf
    )
    right = Distribution(spec, on(None, scores), [6, 4], backend="python")
    with mock.patch.object(
        chart.Chart, "_add_weights", autospec=True, side_effect=chart.Chart._add_weights
    ) as adding:
        found = Distribution(spec, on(device, scores), [6, 4], schedule="arrays")
        assert_allclose(host(found.marginals["move"]), right.marginals["move"], atol=1e-12)
    assert_allclose([host(found.max), host(found.entropy)], [right.max, right.entropy])
    large = large_hmm(states=1024) | {"banned": torch.zeros(1024, 1024)}
    if "<=" not in test:
        assert Distribution(spec, large, 6).schedule == "arrays"
    assert (
        adding.call_count < 25 and max(np.prod(call.args[3].shape[1:]) for call in adding.call_args_list) <= 3
    )


def test_a_count_is_exact_beside_large_matrices():
    found = Distribution("hmm", large_hmm(states=1001), 5)
    assert found.schedule == "arrays" and found.count.tolist() == [1001**5] * 8


def test_autocast_does_not_narrow_the_products():
    scores = large_hmm(states=64)
    right = forward_algorithm(**scores)
    with torch.autocast("cpu", torch.bfloat16):
        found = Distribution("hmm", scores, 6, schedule="arrays").log_partition
        gradient = torch.autograd.grad(found.sum(), scores["move"])
    torch.testing.assert_close((found, gradient), (right, torch.autograd.grad(right.sum(), scores["move"])))


def test_what_has_no_derivation_or_no_score_among_large_matrices():
    scores = {name: array.detach() for name, array in large_hmm(states=512).items()}
    right = forward_algorithm(**scores)
    scores["emit"][1, 2, 1:] = scores["emit"][1, 3, 1:] = scores["move"][0, 0] = -torch.inf
    scores["emit"][2, 5] = torch.nan
    found = Distribution("hmm", scores, [6, 6, 5, 6, 6, 6, 6, 6])
    assert (
        found.schedule == "arrays"
        and found.log_partition[1] == -torch.inf
        and not found.marginals["emit"][1].any()
    )
    torch.testing.assert_close(found.log_partition[3:], right[3:])
    with pytest.raises(InputError, match=r"nan at emit\[5, \d+\] of instance 2"):
        _ = Distribution("hmm", scores, 6).log_partition


def test_the_gradient_of_a_shared_matrix_is_one_product():
    found, finish = Distribution("hmm", scores := large_hmm(states=512), 6), contraction.Pending.finish
    waiting = []
    with mock.patch.object(
        contraction.Pending, "finish", lambda own: waiting.append(len(own._waiting)) or finish(own)
    ):
        torch.autograd.grad(found.log_partition.sum(), scores["move"])
    assert max(waiting) == 5


@pytest.mark.parametrize("member", ["log_partition", "max"])
def test_the_loops_count_a_shared_input_a_few_instances_at_a_time_and_only_if_it_needs_a_gradient(member):
    scores, weights, asked = large_hmm(states=4, batch=20), torch.randn(20), []
    right = torch.autograd.grad(
        getattr(Distribution("hmm", scores, 6, backend="python"), member) @ weights, scores["move"]
    )
    scores["initial"].requires_grad_(False)
    question = getattr(OnLoops, name := {"max": "best", "log_partition": "sums"}[member])

    def recorded(own, batch, names):
        asked.append((len(batch.lengths), sorted(names)))
        return question(own, batch, names)

    with mock.patch.object(fastest, "_MOST_SHARED", 100), mock.patch.object(OnLoops, name, recorded):
        (getattr(Distribution("hmm", scores, 6), member) @ weights).backward()
    torch.testing.assert_close((scores["move"].grad,), right)
    assert asked == [(20, []), *((size, ["emit", "move"]) for size in (8, 8, 4))]


@pytest.mark.parametrize("model", ["eisner", "spans", "chain", "alignment"])
def test_ties_break_as_on_the_agenda(model):
    scores, lengths = draw(model, scale=0)
    found, right = (
        distribution(model, scores, lengths, **own) for own in ({"schedule": "arrays"}, {"backend": "python"})
    )
    for name in scores:
        assert_array_equal(found.argmax[name], right.argmax[name])


@each_library
def test_labels_that_order_a_cell_have_scales_of_their_own(device):
    """A path takes any of five states in rising order, each at a weight of 3."""
    spec = Spec.from_string("""
        input move(P: int, Q: int)  item at(Q: int)
        axiom begin: --- if move(0, 0) at(0)
        rule rise: at(P), move(P, Q) --- if P < Q at(Q)
        goal at(_)""")
    found = Distribution(spec, on(device, {"move": np.full((6, 6), np.log(3))}), 0, schedule="arrays")
    assert_allclose(host(found.log_partition), 5 * np.log(4))


def test_a_shared_gradient_has_the_share_of_an_instance_that_was_done_again(kinds):
    """The second has a NaN that no derivation uses, beside scores that do."""
    scores, weights = large_hmm(states=3, batch=3), torch.tensor([1.0, 2, 3])
    initial = scores["initial"].masked_fill(torch.arange(3) == 0, -torch.inf)
    right = forward_algorithm(initial, scores["move"], scores["emit"])
    emit = scores["emit"].detach().clone()
    emit[1, 0, 0] = torch.nan
    found = Distribution(
        "hmm", scores | {"initial": initial, "emit": emit}, 6, schedule="arrays"
    ).log_partition
    gradients = [torch.autograd.grad(own @ weights, scores["move"]) for own in (found, right)]
    torch.testing.assert_close((found, gradients[0]), (right, gradients[1]))
    assert kinds == [("float32", 3), ("float64", 1), ("logs", 1)]


@pytest.mark.parametrize("schedule", ["loops", "arrays"])
def test_a_label_that_a_short_axis_lacks_is_absent(schedule):
    spec = Spec.from_string("""
        include dense-pcfg
        item rooted(A: int)
        axiom rooted: root(A) --- rooted(A)
        rule finish: span(A, 0, N) --- if length(N), not rooted(A) sentence""")
    scores = {"emit": np.zeros((1, 8)), "rewrite": np.zeros((2, 8, 8)), "root": np.zeros(2)}
    assert Distribution(spec, scores, 1, schedule=schedule).count == 6


def test_a_large_box_is_cut_up():
    scores, lengths = draw("dense-pcfg")
    with mock.patch.object(chart, "_MOST_SCALES", 8):
        found = Distribution("dense-pcfg", scores, lengths, schedule="arrays")
        for at, right in enumerate(brute_force("dense-pcfg", scores)):
            assert_array_equal(flat("dense-pcfg", found.argmax, at), right.structures[right.scores.argmax()])
            assert_allclose(
                flat("dense-pcfg", found.marginals, at), right.probs @ right.structures, atol=1e-12
            )


@pytest.mark.parametrize("schedule", ["loops", "arrays"])
def test_only_the_symbols_that_have_rules_stand_over_wide_spans(schedule):
    short, program = [("rewrite", 0), ("root", 0)], load_program("dense-pcfg")
    tables, has_rules = array_system(program, short).tables, variable("$rewrite.0") - 1 - variable("@0")
    assert [table.domain.implies(has_rules) for table in tables.values() if table.relation == "span"] == [
        True,
        False,
    ]
    random = np.random.default_rng(0)
    scores = {
        "emit": random.normal(size=(3, 5, 6)),
        "rewrite": random.normal(size=(2, 6, 6)),
        "root": random.normal(size=2),
    }
    found, right = (
        Distribution(program, scores, [5, 1, 3], **own)
        for own in ({"schedule": schedule}, {"backend": "python"})
    )
    assert found._problem.schedule._situation.short == set(short)
    assert_allclose(found.posteriors("span"), right.posteriors("span"), atol=1e-12)
    for name in scores:
        assert_allclose(found.marginals[name], right.marginals[name], atol=1e-12)
        assert_array_equal(found.argmax[name], right.argmax[name])
        assert_array_equal(found.topk(3)[name], right.topk(3)[name])


def test_a_tensor_of_low_rank_is_never_multiplied_out():
    """In one rule, as its paper has it."""
    program = read_program("""
        input emit(I: position, A: int)  input h(A: int, R: int)  input l(B: int, R: int)  input r(C: int, R: int)
        item span(A: int, I: position, K: position)
        axiom scan: emit(I, A) --- span(A, I, I + 1)
        rule combine: h(A, R), l(B, R), r(C, R), span(B, I, J), span(C, J, K) --- span(A, I, K)
        goal span(0, 0, N) if length(N)""")
    assert max(map(depth, plan_arrays(program).system.joins)) == 4


def test_a_partial_sum_lasts_for_one_rank_and_a_grid_goes_by_diagonals():
    def ranked(steps):
        return [step for step in steps if isinstance(step, Loop) and step.space.ranges]

    (loop,) = ranked(plan_arrays(load_program("dense-pcfg")).steps)
    assert [step.table[:8] for step in loop.body if isinstance(step, Allocate)] == ["#partial"]
    (edits,) = (model for model in OTHERS if model.name == "edits")
    assert not ranked(ranked(plan_arrays(load_program(spec_of(edits))).steps)[-1].body)


@pytest.mark.parametrize("model", MODELS)
def test_tensors_stay_on_their_device(model):
    """Nothing can be copied from `meta`."""
    scores, lengths = draw(model)
    tensors = {name: array.requires_grad_() for name, array in on("meta", scores, np.float32).items()}
    found, other = (distribution(model, tensors, lengths) for _ in range(2))
    values = [found.log_partition, found.max, found.entropy, found.kl(other), found.log_prob(found.argmax)]
    assert found.schedule == "arrays" and found.count.is_meta
    assert {(value.device.type, value.dtype, *value.shape) for value in values} == {
        ("meta", torch.float32, len(lengths))
    }
    loss = sum(value.sum() for value in (*values, *found.marginals.values()))
    for gradient, tensor in zip(
        torch.autograd.grad(loss, [*tensors.values()]), tensors.values(), strict=True
    ):
        assert gradient.is_meta and gradient.shape == tensor.shape


def test_whole_numbers_and_masks_on_a_device():
    emit, label = torch.zeros(2, 5, 3, device="meta"), torch.ones(2, 2, dtype=torch.long)
    found = Distribution(
        "ctc", {"emit": emit, "label": label.to("meta")}, [5, 4], sequences={"target": [2, 1]}
    )
    assert found.posteriors("says").shape == (2, 6, 3) and found.log_prob({"emit": emit.argmax(-1)}).is_meta
    with pytest.raises(InputError, match="`emit` is on meta, and the scores are not"):
        Distribution("hmm", large_hmm(states=2, batch=2), 5).log_prob({"emit": emit.argmax(-1)})
    with pytest.raises(InputError, match="`emit` is on meta, and `label` on cpu"):
        Distribution("ctc", {"emit": emit, "label": label}, [5, 4], sequences={"target": [2, 1]})
    with pytest.raises(InputError, match="the device `meta` has none"):
        found.sample(1)


def test_from_another_device_the_loops_get_only_what_is_gathered():
    """The CPU stands in for that device."""
    operations, emit = (
        import_module("deductive.runtime.batches.tensors").operations_on(torch.device("cpu")),
        torch.randn(2, 6, 50).log_softmax(-1).requires_grad_(),
    )
    label = torch.tensor([[3, 9], [40, 0]])
    right = -torch.nn.functional.ctc_loss(emit.transpose(0, 1), label, [6, 5], [2, 1], reduction="none")
    with (
        mock.patch.object(operations, "device", "cuda"),
        mock.patch.object(operations, "to_host", wraps=operations.to_host) as copy,
    ):
        found = Distribution("ctc", {"emit": emit, "label": label}, [6, 5], sequences={"target": [2, 1]})
        torch.testing.assert_close(found.log_partition, right)
        (found.log_partition + found.entropy + found.max).sum().backward()
        assert found.schedule == "loops" and max(call.args[0].numel() for call in copy.call_args_list) < 50
        assert found.log_prob(found.sample(2)).isfinite().all() and found.count.tolist() == [70, 15]
        assert Distribution("eisner", {"arc": torch.zeros(3, 3)}, 2).argmax["arc"].sum() == 2
    assert emit.grad.sum() == pytest.approx(2 * 11, abs=1e-4)


def test_with_no_c_compiler_arrays_answer():
    scores, lengths = draw("eisner")
    spec = Spec.from_string("include eisner")
    with (
        mock.patch.object(kernel, "runtime", side_effect=BuildError("no compiler here")),
        pytest.warns(match="no compiler here"),
    ):
        found, right = Distribution(spec, scores, lengths), brute_force("eisner", scores)
        assert_allclose(found.log_partition, [own.log_partition for own in right])
        assert_array_equal(flat("eisner", found.topk(1)[0], 0), right[0].structures[right[0].scores.argmax()])
    assert (found.schedule, found.reason) == ("arrays", None)


def test_what_array_operations_cannot_do_is_refused_with_the_reason():
    cyclic = Spec.from_string(
        "input a(I: position) item b(I: position) axiom x: a(I) --- b(I) rule y: b(I), 0.5 --- b(I) goal b(0)"
    )
    with pytest.raises(InputError, match="`arrays` cannot serve: an item of `b` may depend on itself"):
        Distribution(cyclic, {"a": np.zeros(2)}, 1, schedule="arrays")
