"""The log partition and its gradient, beside SuPar and torch-struct.

    python -m tests.benchmarks.gradients [--only speed memory threads] [--models NAME ...]

Scores are float32 tensors that were just drawn, and the work runs from them to their `grad`. The two sides take turns,
every answer is checked, and the median of the rounds counts. Times are CPU seconds on one thread, save that `threads`
goes by the wall clock, and so needs two idle cores.
"""

import statistics
import time
from dataclasses import replace

import torch

from deductive import Distribution
from tests.benchmarks.arrays import main
from tests.benchmarks.isolation import in_a_new_process, peak_megabytes, reset_peak
from tests.benchmarks.speed import show
from tests.models import peers
from tests.models.models import MODELS

EVERY = {model.name: model for model in MODELS if model.name in peers.PEERS}


def log_partition(name, scores, lengths):
    found = Distribution(name, scores, lengths)
    assert found.schedule != "agenda"
    return found.log_partition


def timed(side, model, seed, clock=time.process_time):
    """The seconds for each instance, and the values."""
    scores, lengths = peers.draw(model, torch.float32, seed)
    began = clock()
    values = side(model.name, scores, lengths)
    values.sum().backward()
    return (clock() - began) / model.batch, values.detach()


def median_round(first, second, rounds):
    """The ratio of the second's time to the first's, and the two times. One more round warms up."""
    times = []
    for seed in range(rounds + 1):
        (one, values), (other, expected) = first(seed), second(seed)
        torch.testing.assert_close(values, expected, rtol=1e-4, atol=0)
        times.append((other / one, one, other))
    ratio, *pair = sorted(times[1:])[rounds // 2]
    return ratio, [f"{1e3 * one:.3g} ms" for one in pair]


def speedup(model):
    ratio, times = median_round(
        lambda seed: timed(log_partition, model, seed),
        lambda seed: timed(peers.log_partition, model, seed),
        7,
    )
    show(f"an instance of {model.name}", *times, f"{ratio:.1f} times as fast")
    return ratio


def speed(models):
    torch.set_num_threads(1)
    if len(ratios := list(map(speedup, models))) == len(EVERY):
        mean = statistics.geometric_mean(ratios)
        show("geometric mean", "", "", f"{mean:.1f} times as fast")


def batch_megabytes(side, name):
    """What a batch takes beyond its scores. A small one has loaded the code."""
    torch.set_num_threads(1)
    timed(side, replace(model := EVERY[name], length=3), 0)
    scores, lengths = peers.draw(model, torch.float32)
    before = reset_peak()
    side(name, scores, lengths).sum().backward()
    return peak_megabytes() - before


def memory(models):
    for model in models:
        ours, theirs = (
            in_a_new_process(batch_megabytes, side, model.name)[0]
            for side in (log_partition, peers.log_partition)
        )
        figures = f"{ours:.1f} MB", f"{theirs:.1f} MB", f"{ours / theirs:.2f} of the memory"
        show(f"a batch of {model.name}", *figures)


def gain_of_two_threads(model):
    def on(threads, seed):
        torch.set_num_threads(threads)
        return timed(log_partition, model, seed, time.perf_counter)

    ratio, times = median_round(lambda seed: on(2, seed), lambda seed: on(1, seed), 21)
    work = f"{model.name}, in a batch of {model.batch}, on two threads beside one"
    show(work, *times, f"{ratio:.2f} times as fast")


def threads(models):
    for model in models:
        gain_of_two_threads(model)
        gain_of_two_threads(replace(model, batch=4 * model.batch))


if __name__ == "__main__":
    main(__doc__, {"speed": speed, "memory": memory, "threads": threads}, EVERY)
