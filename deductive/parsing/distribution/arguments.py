"""From a distribution's arguments to its problem."""

from typing import Any

from deductive.basics.errors import InputError
from deductive.parsing.distribution.compiled import Compiled
from deductive.parsing.distribution.inputs.arrays import NUMPY, Named
from deductive.parsing.distribution.inputs.labels import check_labels
from deductive.parsing.distribution.inputs.ownership import copied, is_large
from deductive.parsing.distribution.inputs.reading import (
    axes_hint,
    check_axes,
    check_fit,
    check_names,
    library_of,
    read_lengths,
)
from deductive.parsing.distribution.inputs.views import Numbers
from deductive.parsing.distribution.inputs.whole_numbers import (
    check_ends,
    count_values,
    read_lookup,
    read_sequences,
    sequence_masks,
)
from deductive.parsing.distribution.problem import Given, Options, Problem


def read_problem(compiled: Compiled, given: Named, lengths: Any, sequences: Any, options: Options) -> Problem:
    """Small arrays are copied. Each gets a batch axis, of size 1 if it is shared."""
    given = dict(given) if hasattr(given, "keys") else given  # A `ParameterDict` is no `Mapping`.
    check_names(given, compiled.given, compiled.program.name, "scores")
    library, arrays, shapes, sizes = library_of(given, compiled.lookups), {}, {}, {}
    for name, relation in compiled.given.items():
        if name not in given:
            what = "numbers" if name in compiled.lookups else "scores"
            raise InputError(f"input `{name}` has no {what}", relation.location, axes_hint(relation))
        if name in compiled.lookups:
            array = read_lookup(relation, given[name])
        else:
            array = library.taken(
                (library.mask if name in compiled.masks else library.scores)(given[name], name)
            )
            check_axes(relation, array.shape)
            array = array if is_large(array) else copied(array)
        if array.ndim == len(relation.columns) - (name in compiled.lookups):
            array = array[None]
        else:
            sizes[f"axis 0 of `{name}`"] = len(array)
        arrays[name], shapes[name] = array, array.shape[1:]
    lengths, longest = read_lengths(lengths)
    ends = (
        {}
        if sequences is None and not compiled.sequences
        else read_sequences(compiled.sequences, sequences, compiled.program.name)
    )
    if lengths.ndim:
        sizes["`lengths`"] = len(lengths)
    if ends:
        sizes |= {f'`sequences["{name}"]`': len(own) for name, own in ends.items() if own.ndim}
    if len(set(sizes.values())) > 1:
        listed = ", ".join(f"{size} in {place}" for place, size in sizes.items())
        hint = "An input that it shares has no batch axis."
        raise InputError(f"the batch has different sizes: {listed}", hint=hint)
    size = next(iter(sizes.values()), 1)
    lengths = lengths if lengths.ndim else lengths.repeat(size)
    check_fit(compiled.position_axes, shapes, longest)
    check_labels(compiled.labels, shapes)
    numbers, own = None, compiled.constants
    if ends or compiled.lookups:
        ends = {name: own if own.ndim else own.repeat(size) for name, own in ends.items()}
        values = {name: arrays.pop(name) for name in compiled.lookups}
        check_ends(compiled.given, shapes, lengths, ends, values)
        counts = {
            name: count_values(compiled.lookups[name], array, compiled.labels, shapes, lengths, ends)
            for name, array in values.items()
        }
        numbers, own = Numbers(values, counts, ends), own | sequence_masks(compiled.declared, ends)
    for name, array in own.items():
        arrays[name] = library.from_numpy(array)
    kind = Problem
    if library is not NUMPY:
        from deductive.parsing.distribution.gradients import TensorProblem

        kind = TensorProblem
    return kind(compiled, library, Given(arrays, arrays, lengths, numbers, not sizes), options)
