"""One instance's arrays, as the agenda needs them: cut to its length, and with no bad score in any derivation."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from deductive.basics.errors import CycleError
from deductive.forest.deduction import Deduction
from deductive.language.syntax import Relation
from deductive.runtime.batches.batch import TOO_HIGH, Array, Arrays, in_common

#: Sums with a greater log have lost all that tells good derivations apart. So the best one stands for them all.
VAST = 1e15
#: More than the weights of any grammar add up to.
_MARK = 1e9


def cut(relations: Mapping[str, Relation], arrays: Arrays, instance: int, length: int) -> dict[str, Array]:
    """Each axis of positions runs to the length, with NaN where its array does not."""
    found = {}
    for name, array in arrays.items():
        places = relations[name].positions
        shape = [length + 1 if axis in places else size for axis, size in enumerate(array.shape[1:])]
        common = in_common(shape, array.shape[1:])
        found[name] = np.full(shape, math.nan)
        found[name][common] = array[min(instance, len(array) - 1), ...][common]
    return found


def without_bad_scores(scores: Arrays) -> dict[str, Array]:
    return {name: np.where(array < TOO_HIGH, array, -math.inf) for name, array in scores.items()}


def find_bad_score(scores: Arrays, deduce: Callable[[Arrays], Deduction]) -> tuple[str, Any] | None:
    """One that a derivation uses. If only they have a score, the best derivation has as many of them as any."""
    bad = {name: ~(array < TOO_HIGH) for name, array in scores.items()}
    if not any(array.any() for array in bad.values()):
        return None
    marked = {name: np.where(array == -math.inf, array, _MARK * bad[name]) for name, array in scores.items()}
    if (deduction := deduce(marked)).log_total("viterbi") < _MARK / 2:
        return None
    facts: list[Any] = [
        (name, tuple(row)) for name, array in bad.items() for row in np.argwhere(array).tolist()
    ]
    with suppress(CycleError):
        facts = [(term.functor, term.arguments) for step in deduction.steps() for term in step.antecedents]
    return next(((name, row) for name, row in facts if name in bad and bad[name][row]), None)
