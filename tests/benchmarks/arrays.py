"""Specs over arrays of scores, beside plain loops in C.

    python -m tests.benchmarks.arrays [--only speed alone memory build] [--models NAME ...]

Times are CPU seconds on one core, from making the `Distribution` to its `max`, on scores that were just drawn.
The two sides take turns, every answer is checked, and the median of the rounds counts.
`alone` times `argmax` for one instance of 25 words, many times over, beside C that also traces the best structure.
That C is timed alone, and then as Python would call it to get the structure as an array.
"""

import argparse
import ctypes
import statistics
import time
from dataclasses import replace

import numpy as np

from deductive import Distribution
from tests.benchmarks.isolation import cpu_seconds, empty_cache, in_a_new_process, peak_megabytes, reset_peak
from tests.benchmarks.speed import show, show_heading
from tests.models.models import MODELS, library
from tests.models.others.models import OTHERS, spec_of

EVERY = {model.name: model for model in (*MODELS, *OTHERS)}

#: The values that each model's items have, in an instance of its usual length n.
ITEMS = {
    "eisner": lambda n: 5 * n**2 / 2,
    "sibling": lambda n: 5 * n**2 / 2,
    "spans": lambda n, labels: n**2,
    "chain": lambda n, states: 2 * n * states,
    "semi-markov": lambda n, states, longest: 2 * n * states,
    "dense-pcfg": lambda n, phrases, symbols: n * symbols + phrases * n**2 / 2,
    "lcfrs": lambda n, symbols: symbols * (n**2 / 2 + n**4 / 24),
}


def speedup(model, rounds=15):
    times = []
    for seed in range(rounds + 1):
        scores, lengths = model.draw(seed)
        began = time.process_time()
        found = Distribution(spec_of(model), scores, lengths, threads=1)
        best = found.max
        ours = time.process_time() - began
        expected, peer = model.baseline(scores, lengths, best=True)
        np.testing.assert_allclose(best, expected, atol=1e-8)
        assert found.schedule == "loops"
        times.append((peer / ours, ours, peer))
        del found  # Or else the next round's time would include freeing these scores.
    ratio, ours, peer = sorted(times[1:])[rounds // 2]
    each = 1e3 / model.batch
    figures = f"{ours * each:.4f} ms", f"{peer * each:.4f} ms", f"{ratio:.2f} times as fast"
    show(f"`max`, {model.name}", *figures)
    return ratio


def speed(models):
    for group, name in ((MODELS, "the seven"), (OTHERS, "the others")):
        ratios = [speedup(model) for model in group if model in models]
        if len(ratios) == len(group):
            mean = statistics.geometric_mean(ratios)
            show(f"geometric mean of {name}", "", "", f"{mean:.2f} times as fast")


def traced_in_c(model, length, scores, calls):
    """The CPU seconds of a call, and the entries of the first input that the best structure uses."""
    peer, used = library(model.folder, True, "argmax.c"), (ctypes.c_int * (2 * length))()
    arrays = (ctypes.c_void_p * len(scores))(*(array.ctypes.data for array in scores.values()))
    kernel, (labels,) = getattr(peer, f"argmax_{model.name}"), model.sizes or (0,)
    began = time.process_time()
    count = peer.repeat(calls, kernel, length, arrays, labels, used)
    return (time.process_time() - began) / calls, sorted(used[:count])


def traced_from_python(model, length, scores, calls):
    """The CPU seconds of a call that goes from the arrays to the first input's structure, and checks nothing."""
    peer, (labels,), first = (
        library(model.folder, True, "argmax.c"),
        model.sizes or (0,),
        next(iter(scores.values())),
    )
    kernel, pointers = getattr(peer, f"argmax_{model.name}"), ctypes.c_void_p * len(scores)
    entries = np.ctypeslib.as_array(used := (ctypes.c_int * (2 * length))())
    began = time.process_time()
    for _ in range(calls):
        arrays = pointers(*[array.ctypes.data for array in scores.values()])
        structure = np.zeros(first.shape)
        structure.put(entries[: peer.repeat(1, kernel, length, arrays, labels, used)], 1)
    return (time.process_time() - began) / calls


def alone(models, calls=50):
    for model in (model for model in models if model.name in ("chain", "eisner", "spans")):
        short, times = replace(model, length=25, batch=15), []
        for _, scores in short.instances(short.draw()[0], [short.length] * short.batch):
            began = time.process_time()
            for _ in range(calls):
                structure = dict(Distribution(model.name, scores, short.length).argmax)
            ours = (time.process_time() - began) / calls
            peer, used = traced_in_c(model, short.length, scores, calls)
            assert list(np.flatnonzero(structure[next(iter(scores))])) == used
            times.append((ours, peer, traced_from_python(model, short.length, scores, calls)))
        for place, work in (
            (1, f"`argmax`, {model.name}, one instance of 25 words"),
            (2, "beside the C called from Python"),
        ):
            ratio, ours, peer = statistics.median_low(
                (own[0] / own[place], own[0], own[place]) for own in times
            )
            show(work, f"{1e6 * ours:.1f} µs", f"{1e6 * peer:.1f} µs", f"{ratio:.1f} times the time")


def batch_megabytes(name, copies):
    """Of the scores, and of all that is taken for them and for their marginals."""
    model = EVERY[name]
    assert Distribution(name, *model.draw(), threads=1).marginals
    before, random = reset_peak(), np.random.default_rng(0)
    size = model.batch * copies
    scores = {
        name: random.standard_normal(shape if name in model.shared else (size, *shape))
        for name, shape in model.shapes(model.length, *model.sizes).items()
    }
    assert Distribution(name, scores, [model.length] * size, threads=1).marginals
    return sum(array.nbytes for array in scores.values()) / 2**20, peak_megabytes() - before


def memory(models):
    for model in (model for model in models if model in MODELS):
        copies = 2 if model.batch < 32 else 8
        (scores, taken), _ = in_a_new_process(batch_megabytes, model.name, copies)
        need = scores + model.batch * copies * ITEMS[model.name](model.length, *model.sizes) * 8 / 2**20
        figures = f"{taken:.1f} MB", f"{need:.1f} MB", f"{taken / need:.2f} times"
        show(f"memory for `marginals`, {model.name}, beside its scores and items", *figures)


def first_call(name, member):
    scores, lengths = EVERY[name].draw()
    began = cpu_seconds()
    getattr(
        Distribution(
            spec_of(EVERY[name]),
            {n: s[:3] if n not in EVERY[name].shared else s for n, s in scores.items()},
            lengths[:3],
        ),
        member,
    )
    return cpu_seconds() - began


def build(models):
    for model in models:
        with empty_cache():
            seconds, _ = in_a_new_process(first_call, model.name, "max")
        show(f"first `max`, {model.name}, with an empty cache", f"{seconds:.1f} s")


def main(description, parts, models):
    options = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    options.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    options.add_argument("--models", nargs="+", choices=models, default=list(models))
    chosen = options.parse_args()
    show_heading()
    for name in chosen.only:
        parts[name]([models[model] for model in chosen.models])


if __name__ == "__main__":
    main(__doc__, {"speed": speed, "alone": alone, "memory": memory, "build": build}, EVERY)
