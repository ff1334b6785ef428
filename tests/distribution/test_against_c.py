"""The models against plain loops in C, and on several threads."""

import sys
import threading
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose

from deductive import Distribution
from deductive.runtime.loops.kernel import Kernel
from tests.models.models import MODELS

#: Nineteen instances fill two groups of eight lanes, and a part of a third.
SIZES = {"spans": (11,), "chain": (9,), "semi-markov": (5, 3), "dense-pcfg": (3, 7), "lcfrs": (2,)}
NATIVE = [replace(model, length=9, sizes=SIZES.get(model.name, ()), batch=19) for model in MODELS]
PYTHON = [replace(model, length=5, batch=3) for model in NATIVE]

each_case = pytest.mark.parametrize(
    ("model", "backend"),
    [(model, "native") for model in NATIVE] + [(model, "python") for model in PYTHON],
    ids=lambda one: getattr(one, "name", one),
)
each_scale = pytest.mark.parametrize("scale", [1, 1000])


@pytest.mark.slow(keep=2)
@each_case
@each_scale
def test_values_are_those_of_the_c(model, backend, scale):
    scores, lengths = model.draw(scale=scale)
    found = Distribution(model.name, scores, lengths, backend=backend)
    assert_allclose(found.max, model.baseline(scores, lengths, best=True)[0], rtol=0, atol=1e-8)
    assert_allclose(found.log_partition, model.baseline(scores, lengths, best=False)[0], rtol=0, atol=1e-8)
    assert len(set(lengths)) > 1 and found.schedule == ("loops" if backend == "native" else "agenda")


@pytest.mark.slow(keep=2)
@each_case
@each_scale
def test_structures_are_the_finite_differences_of_the_c(model, backend, scale):
    scores, lengths = model.draw(scale=scale)
    found, random, step = (
        Distribution(model.name, scores, lengths, backend=backend),
        np.random.default_rng(1),
        1e-5,
    )
    for name, array in scores.items():
        direction = random.standard_normal(array.shape)
        for best, structure in ((False, found.marginals), (True, found.argmax)):
            above, below = (
                model.baseline(scores | {name: array + sign * step * direction}, lengths, best)[0]
                for sign in (1, -1)
            )
            slopes = (structure[name] * direction).reshape(model.batch, -1).sum(1)
            assert_allclose(slopes, (above - below) / (2 * step), rtol=0, atol=1e-5 if scale > 1 else 1e-7)


@pytest.mark.slow(keep=1)
@pytest.mark.parametrize("model", NATIVE, ids=lambda model: model.name)
def test_any_number_of_threads_gives_the_same_bits(model):
    scores, lengths = model.draw()
    # One group has to be summed again with exponents.
    next(one for name, one in scores.items() if name not in model.shared)[5] *= 1000

    def bits(threads):
        found = Distribution(model.name, scores, lengths, threads=threads)
        structures = [found.marginals, found.argmax, *found.sample(2, seed=0)]
        arrays = [
            found.max,
            found.log_partition,
            found.entropy,
            *(a for one in structures for a in one.values()),
        ]
        assert found.schedule == "loops"
        return [one.tobytes() for one in arrays]

    assert bits(1) == bits(2) == bits(7)


def test_large_grammars_go_in_smaller_groups():
    model = replace(
        next(one for one in NATIVE if one.name == "dense-pcfg"), length=4, sizes=(30, 70), batch=6
    )
    scores, lengths = model.draw()
    with mock.patch.object(Kernel, "run", autospec=True, side_effect=Kernel.run) as run:
        found = Distribution(model.name, scores, lengths)
        assert_allclose(found.marginals["rewrite"].sum((1, 2, 3)), lengths - 1)
    assert_allclose(found.log_partition, model.baseline(scores, lengths, best=False)[0], rtol=0, atol=1e-8)
    assert run.call_args.args[0].library.loops_lanes() <= 4


def test_python_goes_on_while_the_loops_run():
    found = Distribution("eisner", {"arc": np.zeros((201, 201))}, [200] * 16, threads=1)
    worker, turns = threading.Thread(target=lambda: found.max), 0
    worker.start()
    while worker.is_alive():
        # A thread whose latest frame is the call of the loops is in native code, or about to be.
        frame = sys._current_frames().get(worker.ident)
        turns += bool(frame and frame.f_code.co_qualname == "Kernel.run")
    assert turns > 100
