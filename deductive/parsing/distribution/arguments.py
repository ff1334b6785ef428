"""From a distribution's arguments to its problem."""

from typing import Any

from deductive.basics.errors import InputError
from deductive.parsing.distribution.arrays import NUMPY, Named
from deductive.parsing.distribution.compiled import Compiled
from deductive.parsing.distribution.labels import check_labels
from deductive.parsing.distribution.ownership import copied, is_large
from deductive.parsing.distribution.problem import Problem
from deductive.parsing.distribution.reading import (
    axes_hint,
    check_axes,
    check_fit,
    check_names,
    library_of,
    read_lengths,
)
from deductive.runtime.loops.batch import Batch


def read_problem(
    compiled: Compiled, given: Named, lengths: Any, threads: int | None, backend: str, schedule: str | None
) -> Problem:
    """Small arrays are copied. Each gets a batch axis, of size 1 if it is shared."""
    given = dict(given) if hasattr(given, "keys") else given  # A `ParameterDict` is no `Mapping`.
    check_names(given, compiled.inputs, compiled.program.name, "scores")
    library, scores, shapes, sizes = library_of(given), {}, {}, {}
    for name, relation in compiled.inputs.items():
        if name not in given:
            raise InputError(f"input `{name}` has no scores", relation.location, axes_hint(relation))
        array = library.taken((library.mask if name in compiled.masks else library.scores)(given[name], name))
        check_axes(relation, array.shape)
        array = array if is_large(array) else copied(array)
        if array.ndim == len(relation.columns):
            array = array[None]
        else:
            sizes[f"axis 0 of `{name}`"] = len(array)
        scores[name], shapes[name] = array, array.shape[1:]
    scores |= {name: library.from_numpy(constant) for name, constant in compiled.constants.items()}
    lengths, longest = read_lengths(lengths)
    if lengths.ndim:
        sizes["`lengths`"] = len(lengths)
    else:
        lengths = lengths.repeat(next(iter(sizes.values()), 1))
    if len(set(sizes.values())) > 1:
        listed = ", ".join(f"{size} in {place}" for place, size in sizes.items())
        hint = "An input that it shares has no batch axis."
        raise InputError(f"the batch has different sizes: {listed}", hint=hint)
    check_fit(compiled.position_axes, shapes, longest)
    check_labels(compiled.labels, shapes)
    arrays, kind = {name: library.to_numpy(array) for name, array in scores.items()}, Problem
    if library is not NUMPY:
        from deductive.parsing.distribution.gradients import TensorProblem

        kind = TensorProblem
    return kind(
        compiled, library, scores, Batch(arrays, arrays, lengths, threads), not sizes, backend, schedule
    )
