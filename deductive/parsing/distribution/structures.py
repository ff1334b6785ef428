"""A structure that a user gives, checked against a distribution."""

import math
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from deductive.basics.errors import InputError
from deductive.language.syntax import written_name
from deductive.parsing.distribution.gold import Counts, readings, split_key
from deductive.parsing.distribution.inputs.arrays import Named
from deductive.parsing.distribution.inputs.reading import check_names
from deductive.parsing.distribution.probes import probe_of, require_relation
from deductive.parsing.distribution.problem import Problem
from deductive.runtime.batches.batch import Array

#: The least step above one that float32 has. Sums of its multiples are exact.
_GRAIN = 2.0**-23


def log_probability(given: Named, problem: Problem, strict: bool) -> Any:
    """Of one structure for each instance. Its keys may also name items."""
    if not isinstance(given, Mapping):
        check_names(given, problem.compiled.inputs, problem.compiled.program.name, "structures")
    keys = {key: split_key(key) for key in given}
    for name, _ in keys.values():
        require_relation(problem.compiled.program, name, problem.compiled.inputs)
    items = {name for name, _ in keys.values()} - problem.compiled.inputs.keys()
    own, library = problem.probed(items) if items else problem, problem.library
    keys = {key: (probe_of(name) if name in items else name, column) for key, (name, column) in keys.items()}
    choices = product(*(readings(*keys[key], given[key], own) for key in keys))
    names, are_lists = (
        [name for name, _ in keys.values()],
        all(isinstance(form, list | tuple) for form in given.values()),
    )
    structure, derivable, refusal = _meant(
        [dict(zip(names, choice, strict=True)) for choice in choices], own, are_lists
    )
    if refusal and strict:
        raise refusal
    score = (structure_score if _is_whole(structure, own) and not own.compiled.constants else partial_score)(
        structure, own
    )
    total = problem.log_totals(best=False)
    possible = library.from_numpy(derivable) & (score > -math.inf) & (total > -math.inf)
    return library.where(possible, score - library.where(possible, total, 0.0), -math.inf)


def _meant(
    structures: list[dict[str, Counts]], problem: Problem, are_lists: bool
) -> tuple[dict[str, Counts], Array, InputError | None]:
    """The reading of which the most instances are derivable. In a tie, lists are rows, and arrays are refused."""
    found = [(structure, *find_derivable(problem, structure)) for structure in structures]
    most = max(derivable.sum() for _, derivable, _ in found)
    first, *others = (reading for reading in found if reading[1].sum() == most)
    for other, name in product(others if most and not are_lists else (), first[0]):
        ours, theirs = (own[name].mask(own[name].times, 0.0) for own in (first[0], other[0]))
        if (ours != theirs).any():
            raise InputError(
                f"the structure's `{written_name(name)}` can be read in two ways, since its sizes agree",
                hint="Give counts as floats or booleans, and rows as a list.",
            )
    return first


def _is_whole(structure: Mapping[str, Counts], problem: Problem) -> bool:
    return structure.keys() == problem.compiled.inputs.keys() and not any(
        counts.allowed for counts in structure.values()
    )


def structure_score(structure: Mapping[str, Counts], problem: Problem) -> Any:
    library, scores, size = problem.library, problem.scores, len(problem.batch.lengths)
    total = library.from_numpy(np.zeros(size))
    for name, (_, (instances, *entries), times, _) in structure.items():
        at = np.minimum(instances, len(scores[name]) - 1), *entries
        used = scores[name][tuple(map(library.from_numpy, at))]
        total = total + library.add_up(instances, used * library.from_numpy(times), size)
    return total


def partial_score(structure: Mapping[str, Counts], problem: Problem) -> Any:
    """The log of the total weight of the derivations that use only its facts of the inputs that it has."""
    library, unused, masked = problem.library, problem.compiled.plans.unused_score, dict(problem.scores)
    for name, counts in structure.items():
        kept = library.from_numpy(counts.mask())
        if unused > -math.inf:
            kept = kept | (masked[name] == -math.inf)
        masked[name] = library.where(kept, masked[name], unused)
    return problem.with_scores(masked, differentiable=True).log_totals(best=False)


def find_derivable(problem: Problem, structure: Mapping[str, Counts]) -> tuple[Array, InputError | None]:
    """Whether some derivation uses only the structure's facts, and can use each as often as it says.

    A partial structure of zeros and ones only says which facts are allowed. If there is no such derivation there is
    a refusal too, save where the instance has none at all or the structure is all zeros.

    To find one with given counts is hard in general. But under any weights for the facts, the structure's weight must
    lie between the least and the most that a derivation has. Under irregular weights it equals that of a derivation
    only if the counts are the same.
    """
    compiled, size = problem.compiled, len(problem.batch.lengths)
    if problem.operations.device == "meta":
        return np.ones(size, bool), None

    def added(values: Mapping[str, Array]) -> Array:
        parts = (np.bincount(structure[name].indices[0], some, size) for name, some in values.items())
        return sum(parts, np.zeros(size))

    sizes = added({name: counts.times for name, counts in structure.items()})
    repeats = added({name: counts.times - 1 for name, counts in structure.items()})
    counted = _is_whole(structure, problem) | (repeats > 0)
    generator = np.random.default_rng(0)
    weights = {
        name: counted[counts.indices[0]] * (1 + _GRAIN * generator.integers(1 << 12, size=len(counts.times)))
        for name, counts in structure.items()
    }
    own = added({name: counts.times * weights[name] for name, counts in structure.items()})
    # Round a cycle there is no most that a derivation can use.
    most = _best_total(problem, structure, weights, sign=int(compiled.plans.is_acyclic))
    derivable: Array = most >= own * compiled.plans.is_acyclic - _GRAIN / 2
    if (derivable & counted & (abs(most - own) > _GRAIN / 2)).any():
        derivable &= -_best_total(problem, structure, weights, sign=-1) <= own + _GRAIN / 2
    if (
        wrong := ~derivable & (sizes > 0) & problem.operations.to_host(problem.totals(best=False) > -math.inf)
    ).any():
        instance = int(wrong.argmax())
        if most[instance] < 0:
            cause = "none uses only its facts"
        elif compiled.plans.is_acyclic and most[instance] < sizes[instance]:
            cause = (
                f"it has {sizes[instance]:.0f} facts, and none uses more than {int(most[instance])} of them"
            )
        else:
            cause = "none uses each of its facts as often as it says"
        return derivable, InputError(
            f"no derivation of spec {compiled.program.name} makes the structure of instance {instance}: {cause}",
            hint="With strict=False it gets -inf, and no gradient. "
            "To sum over the derivations that agree with a part of one, set the other scores to -inf.",
        )
    return derivable, None


def _best_total(
    problem: Problem, structure: Mapping[str, Counts], weights: Mapping[str, Array], sign: int
) -> Array:
    """Of the derivations that use only the structure's facts, each with its weight times the sign."""
    operations, facts = problem.operations, problem.batch.facts
    unused, weighed = (
        np.float32(problem.compiled.plans.unused_score),
        [*problem.compiled.inputs, *problem.compiled.constants],
    )
    scores = {name: np.broadcast_to(np.float32(0), facts[name].shape) for name in weighed}
    scores |= {name: counts.mask(sign * weights[name], unused) for name, counts in structure.items()}
    if unused > -math.inf:
        absent = {name: operations.to_host(facts[name] == -math.inf) for name in scores}
        scores = {
            name: np.where(absent[name], np.float32(-math.inf), array) for name, array in scores.items()
        }
    return operations.to_host(problem.with_scores({**problem.scores, **scores}).totals(best=True))
