"""A structure that a user gives, checked against a distribution."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from deductive.basics.errors import InputError
from deductive.parsing.distribution.arrays import Named, is_tensor
from deductive.parsing.distribution.problem import Problem
from deductive.parsing.distribution.reading import check_names
from deductive.runtime.loops.batch import Array

#: The least step above one that float32 has. Sums of its multiples are exact.
_GRAIN = 2.0**-23


class Counts(NamedTuple):
    """The entries of one input that are not zero."""

    shape: tuple[int, ...]
    indices: tuple[Array, ...]
    times: Array

    def mask(self, used: Any = True, unused: Any = False) -> Array:
        mask = np.full(self.shape, unused)
        mask[self.indices] = used
        return mask


def read_structure(given: Named, problem: Problem) -> dict[str, Counts]:
    library, single, compiled = problem.library, problem.single, problem.compiled
    check_names(given, compiled.inputs, compiled.program.name, "structures")
    structure = {}
    for name, array in given.items():
        if is_tensor(array) != (library.name == "PyTorch"):
            raise InputError(f"the scores are {library.name}'s, and the structure's `{name}` is not")
        counts = library.to_numpy(library.floats(array, f"the structure's `{name}`", masked=0))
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


def structure_score(structure: Mapping[str, Counts], problem: Problem) -> Any:
    library, scores, size = problem.library, problem.scores, len(problem.batch.lengths)
    total = library.from_numpy(np.zeros(size))
    for name, (_, (instances, *entries), times) in structure.items():
        at = np.minimum(instances, len(scores[name]) - 1), *entries
        used = scores[name][tuple(map(library.from_numpy, at))]
        total = total + library.add_up(instances, used * library.from_numpy(times), size)
    return total


def partial_score(structure: Mapping[str, Counts], problem: Problem) -> Any:
    """The log of the total weight of the derivations that use only its facts of the inputs that it has."""
    library, unused, masked = problem.library, problem.compiled.unused_score, dict(problem.scores)
    for name, counts in structure.items():
        kept = counts.mask()
        if unused > -math.inf:
            kept |= problem.batch.scores[name] == -math.inf
        masked[name] = library.where(library.from_numpy(kept), masked[name], unused)
    return problem.with_scores(masked, library).log_totals(best=False)


def find_derivable(problem: Problem, structure: Mapping[str, Counts]) -> Array:
    """Whether some derivation uses only the structure's facts, and can use each as often as it says.

    A partial structure of zeros and ones only says which facts are allowed. If there is no such derivation that is
    an error, save where the instance has none at all or the structure is all zeros.

    To find one with given counts is hard in general. But under any weights for the facts, the structure's weight must
    lie between the least and the most that a derivation has. Under irregular weights it equals that of a derivation
    only if the counts are the same.
    """
    compiled, size = problem.compiled, len(problem.batch.lengths)

    def added(values: Mapping[str, Array]) -> Array:
        parts = (np.bincount(structure[name].indices[0], some, size) for name, some in values.items())
        return sum(parts, np.zeros(size))

    sizes = added({name: counts.times for name, counts in structure.items()})
    repeats = added({name: counts.times - 1 for name, counts in structure.items()})
    counted = (structure.keys() == compiled.inputs.keys()) | (repeats > 0)
    generator = np.random.default_rng(0)
    weights = {
        name: counted[counts.indices[0]] * (1 + _GRAIN * generator.integers(1 << 12, size=len(counts.times)))
        for name, counts in structure.items()
    }
    own = added({name: counts.times * weights[name] for name, counts in structure.items()})
    # Round a cycle there is no most that a derivation can use.
    most = _best_total(problem, structure, weights, sign=int(compiled.is_acyclic))
    derivable: Array = most >= own * compiled.is_acyclic - _GRAIN / 2
    if (derivable & counted & (abs(most - own) > _GRAIN / 2)).any():
        derivable &= -_best_total(problem, structure, weights, sign=-1) <= own + _GRAIN / 2
    if (wrong := ~derivable & (sizes > 0) & (problem.totals(best=False) > -math.inf)).any():
        instance = int(wrong.argmax())
        if most[instance] < 0:
            cause = "none uses only its facts"
        elif compiled.is_acyclic and most[instance] < sizes[instance]:
            cause = (
                f"it has {sizes[instance]:.0f} facts, and none uses more than {int(most[instance])} of them"
            )
        else:
            cause = "none uses each of its facts as often as it says"
        raise InputError(
            f"no derivation of spec {compiled.program.name} makes the structure of instance {instance}: {cause}",
            hint="To sum over the derivations that agree with a part of one, set the other scores to -inf.",
        )
    return derivable


def _best_total(
    problem: Problem, structure: Mapping[str, Counts], weights: Mapping[str, Array], sign: int
) -> Array:
    """Of the derivations that use only the structure's facts, each with its weight times the sign."""
    facts, unused = problem.batch.facts, np.float32(problem.compiled.unused_score)
    scores = {name: np.broadcast_to(np.float32(0), array.shape) for name, array in facts.items()}
    scores |= {name: counts.mask(sign * weights[name], unused) for name, counts in structure.items()}
    if unused > -math.inf:
        scores = {
            name: np.where(facts[name] == -math.inf, facts[name], array) for name, array in scores.items()
        }
    return problem.with_scores(scores).totals(best=True)
