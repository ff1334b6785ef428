"""A structure that a user gives, checked against a distribution."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from deductive.basics.errors import InputError
from deductive.parsing.distribution.arrays import Named, Numpy, is_tensor
from deductive.parsing.distribution.problem import Problem
from deductive.parsing.distribution.reading import check_names
from deductive.runtime.loops.batch import Array


class Counts(NamedTuple):
    """The entries of one input that are not zero."""

    shape: tuple[int, ...]
    indices: tuple[Array, ...]
    times: Array

    def mask(self, used: Any = True, unused: Any = False) -> Array:
        mask = np.full(self.shape, unused)
        mask[self.indices] = used
        return mask


def read_structure(given: Named, problem: Problem, library: Numpy, single: bool) -> dict[str, Counts]:
    check_names(given, problem.compiled.inputs, problem.compiled.program.name, "structures")
    structure = {}
    for name, array in given.items():
        if is_tensor(array) != (library.name == "PyTorch"):
            raise InputError(f"the scores are {library.name}'s, and the structure's `{name}` is not")
        counts = library.to_numpy(library.floats(array, f"the structure's `{name}`"))
        shape = (len(problem.batch.lengths), *problem.batch.scores[name].shape[1:])
        if counts.shape != shape and not (single and counts.shape == shape[1:]):
            raise InputError(
                f"the structure's `{name}` has the shape {counts.shape}, and needs {shape[single:]}",
                hint="A structure counts how often each instance uses each fact, so it has a batch axis.",
            )
        structure[name] = _used(name, counts.reshape(shape))
    return structure


def _used(name: str, counts: Array) -> Counts:
    indices = np.unravel_index(np.flatnonzero(counts != 0), counts.shape)
    times = counts[indices].astype(float)
    if (wrong := ~(np.isfinite(times) & (times > 0) & (times == np.floor(times)))).any():
        instance, *entry = (int(axis[wrong.argmax()]) for axis in indices)
        place = f"{name}{entry} of instance {instance}"
        raise InputError(f"the structure has {times[wrong][0]} at {place}, which is no count")
    return Counts(counts.shape, indices, times)


def structure_score(structure: Mapping[str, Counts], problem: Problem, library: Numpy, scores: Named) -> Any:
    size = len(problem.batch.lengths)
    total = library.from_numpy(np.zeros(size))
    for name, (_, (instances, *entries), times) in structure.items():
        at = np.minimum(instances, len(scores[name]) - 1), *entries
        used = scores[name][tuple(map(library.from_numpy, at))]
        total = total + library.add_up(instances, used * library.from_numpy(times), size)
    return total


def partial_score(structure: Mapping[str, Counts], problem: Problem, library: Numpy, scores: Named) -> Any:
    """The log of the total weight of the derivations that use only its facts of the inputs that it has."""
    unused, masked = problem.compiled.unused_score, dict(scores)
    for name, counts in structure.items():
        kept = counts.mask()
        if unused > -math.inf:
            kept |= problem.batch.scores[name] == -math.inf
        masked[name] = library.where(library.from_numpy(kept), scores[name], unused)
    arrays = {name: library.to_numpy(one) for name, one in masked.items()}
    return library.totals(problem.with_scores(arrays), masked, best=False)


def find_derivable(problem: Problem, structure: Mapping[str, Counts]) -> Array:
    """Whether some derivation uses only the structure's facts and, unless it is partial, as many as it has.

    If none does that is an error, save where the instance has no derivation or the structure is all zeros.
    """
    compiled, facts, size = problem.compiled, problem.batch.facts, len(problem.batch.lengths)
    sizes = sum((np.bincount(one.indices[0], one.times, size) for one in structure.values()), np.zeros(size))
    # Round a cycle there is no most that a derivation can use.
    counted = structure.keys() == compiled.inputs.keys() and compiled.is_acyclic
    scores = {name: np.broadcast_to(np.float32(0), one.shape) for name, one in facts.items()}
    unused = np.float32(compiled.unused_score)
    scores |= {name: one.mask(np.float32(counted), unused) for name, one in structure.items()}
    if unused > -math.inf:
        scores = {name: np.where(facts[name] == -math.inf, facts[name], one) for name, one in scores.items()}
    most = problem.with_scores(scores).totals(best=True)
    derivable: Array = most >= sizes * counted
    if (wrong := ~derivable & (sizes > 0) & (problem.totals(best=False) > -math.inf)).any():
        instance = int(wrong.argmax())
        cause = f"it has {sizes[instance]:.0f} facts, and none uses more than {most[instance]:.0f} of them"
        raise InputError(
            f"no derivation of spec {compiled.program.name} makes the structure of instance {instance}: "
            + ("none uses only its facts" if most[instance] < 0 else cause),
            hint="To sum over the derivations that agree with a part of one, set the other scores to -inf.",
        )
    return derivable
