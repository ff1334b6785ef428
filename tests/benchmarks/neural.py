"""Neural models at their real size, beside the PyTorch that an expert writes for them.

    python -m tests.benchmarks.neural [--only speed arrays memory gpu] [--models NAME ...]

The work runs from float32 scores to the log partition and its gradient. The two sides take turns, every answer is
checked, and the median of the rounds counts. Times are CPU seconds on one thread, save that `gpu` goes by the wall
clock. `arrays` forces array operations, also on the models of tests.benchmarks.gradients.
"""

import time
from functools import partial

import torch

from deductive import Distribution
from tests.benchmarks import gradients
from tests.benchmarks.arrays import main
from tests.benchmarks.isolation import in_a_new_process, peak_megabytes, reset_peak
from tests.benchmarks.speed import show
from tests.models import peers
from tests.models.neural import MATRICES, MODELS


def ours(name, scores, schedule=None):
    (batch, length), label = scores[MODELS[name].first].shape[:2], scores.get("label")
    sequences = None if label is None else {"target": label.shape[1]}
    return Distribution(
        MODELS[name].spec, scores, [length] * batch, sequences=sequences, schedule=schedule
    ).log_partition


def theirs(name, scores):
    return MODELS[name].peer(**scores)


def draw(name, seed, device="cpu"):
    torch.manual_seed(seed)
    return {
        key: array.to(device).contiguous().requires_grad_(array.is_floating_point())
        for key, array in MODELS[name].draw().items()
    }


def timed(side, name, seed, device="cpu"):
    """The seconds, and the values with a sample of the gradients. `ctc_loss` adds exp(emit) to its gradient."""
    scores, clock = draw(name, seed, device), time.process_time if device == "cpu" else time.perf_counter
    leaves = [array for array in scores.values() if array.requires_grad]
    torch.cuda.synchronize() if device == "cuda" else None
    began = clock()
    values = side(name, scores)
    found = torch.autograd.grad(values.sum(), leaves)
    values = values.detach().cpu()
    seconds = clock() - began
    if (side, name) == (theirs, "ctc"):
        found = [found[0] + leaves[0].detach().exp()]
    return seconds, torch.cat([values, *(10 + own.flatten()[::97].cpu() / 50 for own in found)])


def compare(name, side, device="cpu"):
    torch.set_num_threads(1)
    ratio, times = gradients.median_round(
        *(partial(timed, own, name, device=device) for own in (side, theirs)), 5
    )
    show(name, *times, f"{ratio:.2f} times as fast")


def speed(names):
    for name in names:
        compare(name, ours)


def arrays(names):
    for name in names:
        compare(name, partial(ours, schedule="arrays"))

    def forced(name, scores, lengths):
        return Distribution(name, scores, lengths, schedule="arrays").log_partition

    for model in gradients.EVERY.values() if len(names) == len(MODELS) else ():
        ratio, times = gradients.median_round(
            *(partial(gradients.timed, own, model) for own in (forced, peers.log_partition)), 3
        )
        show(f"an instance of {model.name}", *times, f"{ratio:.2f} times as fast")


def gpu(names):
    for name in names if torch.cuda.is_available() else ():
        if name in MATRICES:
            compare(name, ours, "cuda")


def megabytes(side, name):
    """What a batch takes beyond its scores, once the code is loaded."""
    torch.set_num_threads(1)
    timed(side, name, 0)
    scores = draw(name, 1)
    before = reset_peak()
    side(name, scores).sum().backward()
    return peak_megabytes() - before


def memory(names):
    for name in names:
        own, peer = (in_a_new_process(megabytes, side, name)[0] for side in (ours, theirs))
        show(name, f"{own:.0f} MB", f"{peer:.0f} MB", f"{own / peer:.2f} of the memory")


if __name__ == "__main__":
    main(
        __doc__,
        {"speed": speed, "arrays": arrays, "memory": memory, "gpu": gpu},
        {name: name for name in MODELS},
    )
