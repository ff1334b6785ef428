"""The inputs of whole numbers and the lengths of second sequences that a user gives, checked."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from deductive.basics.errors import InputError, suggestion
from deductive.language.syntax import Along, OfSequence, Relation
from deductive.parsing.distribution.inputs.arrays import is_tensor
from deductive.parsing.distribution.inputs.labels import Labels
from deductive.parsing.distribution.inputs.reading import Shapes, check_axes, read_lengths
from deductive.parsing.distribution.inputs.views import Numbers
from deductive.runtime.batches.batch import Array, Arrays

_INTEGERS = "Give integers, with -1 for none."


def whole_numbers(given: Any, what: str) -> Array:
    """A copy, on the host. What `numpy.ma` masks is negative. A tensor on `meta` has no numbers, so any will do."""
    if is_tensor(given) and given.is_floating_point() and given.numel():
        raise InputError(f"{what} holds whole numbers, not {given.dtype}", hint=_INTEGERS)
    try:
        if is_tensor(given):
            given = np.zeros(given.shape, int) if given.is_meta else given.numpy(force=True)
        array = np.ma.asarray(given)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{what} is not an array of whole numbers: {error}") from None
    if array.dtype.kind not in "iu" and array.size:
        raise InputError(f"{what} holds whole numbers, not {array.dtype}", hint=_INTEGERS)
    # The largest of an unsigned type must not turn negative.
    within = np.ma.minimum(array, 1 << 62) if array.dtype == np.uint64 else array
    return np.asarray(np.ma.filled(within.astype(np.int64), -1))


def read_lookup(relation: Relation, given: Any, batch: bool = True) -> Array:
    check_axes(relation, (array := whole_numbers(given, f"input `{relation.name}`")).shape, batch)
    return array


def read_sequences(names: list[str], given: Any, spec: str) -> dict[str, Array]:
    if not isinstance(given := {} if given is None else given, Mapping):
        raise InputError("`sequences` maps the name of each second sequence to its lengths")
    for name in given:
        if name not in names:
            hint = suggestion(str(name), names) or f"It declares {', '.join(names) or 'none'}."
            raise InputError(f"spec {spec} has no sequence `{name}`", hint=hint)
    for name in (name for name in names if name not in given):
        hint = f'Give one for each instance, as in sequences={{"{name}": lengths}}.'
        raise InputError(f"sequence `{name}` of spec {spec} has no lengths", hint=hint)
    return {name: read_lengths(given[name], f'sequences["{name}"]')[0] for name in names}


def sequence_masks(relations: Mapping[str, Relation], sequences: Arrays) -> dict[str, Array]:
    """The scores of `length(target, M)` and of `position(target, U)`, as far as the spec has them."""
    masks = {}
    for name, relation in relations.items():
        if isinstance(relation, OfSequence):
            ends = sequences[relation.sequence][:, None]
            places = np.arange(ends.max(initial=0) + 1)
            holds = places == ends if relation.measure == "length" else places <= ends
            masks[name] = np.where(holds, np.float32(0), np.float32(-math.inf))
    return masks


def without_padding(
    relations: Mapping[str, Relation], numbers: Numbers, lengths: Array, last: bool
) -> Numbers:
    """With no value past an instance's length and, unless the `last` is kept, none at it."""
    values = {
        name: np.where(_within(relations[name], array, lengths, numbers.sequences, last), array.clip(-1), -1)
        for name, array in numbers.values.items()
    }
    return numbers._replace(values=values)


def are_same(first: Numbers, second: Numbers) -> bool:
    pairs = (first.values, second.values), (first.sequences, second.sequences)
    return all(np.array_equal(own[name], other[name]) for own, other in pairs for name in own)


def _within(relation: Relation, array: Array, lengths: Array, sequences: Arrays, last: bool) -> Array:
    """For each instance, which entries of a lookup lie before its lengths or, with `last`, at them."""
    found, axes = np.ones((len(lengths), *array.shape[1:]), bool), array.ndim - 1
    for axis, column in enumerate(relation.columns[:-1]):
        if isinstance(column, Along) or column.type == "position":
            ends = sequences[column.sequence] if isinstance(column, Along) else lengths
            places = np.arange(array.shape[axis + 1]).reshape(-1, *[1] * (axes - axis - 1))
            found &= places < ends.reshape(-1, *[1] * axes) + last
    return found


def check_ends(
    relations: Mapping[str, Relation], shapes: Shapes, lengths: Array, sequences: Arrays, lookups: Arrays
) -> None:
    """An axis along a second sequence has an entry for each of its members, and so has a lookup's along the first."""
    for name, shape in shapes.items():
        for axis, (column, size) in enumerate(zip(relations[name].columns, shape, strict=False)):
            if isinstance(column, Along):
                ends, whose = sequences[column.sequence], f"of sequence `{column.sequence}` in"
            elif name in lookups and column.type == "position":
                ends, whose = lengths, "of"
            else:
                continue
            if ends.max(initial=0) > size:
                raise InputError(
                    f"the length {ends.max()} {whose} instance {ends.argmax()} does not fit `{name}`: "
                    f"the axis of column {axis + 1} has size {size}"
                )


def count_values(
    relation: Relation, array: Array, labels: list[Labels], shapes: Shapes, lengths: Array, sequences: Arrays
) -> int:
    """How many values a lookup may have. One beyond the axis that it indexes is refused, unless it is padding.

    The entry at an instance's very length may be padding or not. It is refused when a derivation reads it.
    """
    name, last = relation.name, len(relation.columns) - 1
    is_inside, is_read = (_within(relation, array, lengths, sequences, end) for end in (False, True))
    fellows = next((own.axes for own in labels if (name, last) in own.axes), [])
    sizes = [
        (shapes[other][axis], other, axis) for other, axis in fellows if axis < len(shapes.get(other, ()))
    ]
    value = relation.columns[-1]
    if isinstance(value, Along) or value.type == "position":
        ends = sequences[value.sequence] if isinstance(value, Along) else lengths
        most, limit = ends.reshape(-1, *[1] * last), "past the end of its sequence"
    elif sizes:
        size, other, axis = max(sizes)
        most, limit = np.array(size - 1), f"and column {axis + 1} of `{other}` has size {size}"
    else:
        return int(np.where(is_read, array, 0).max(initial=0)) + 1
    for instance, *cell in np.argwhere(is_inside & (array > most))[:1].tolist():
        found = array[(min(instance, len(array) - 1), *cell)]
        raise InputError(f"input `{name}` has {found} at {name}{cell} of instance {instance}, {limit}")
    return int(most.max(initial=0)) + 1
