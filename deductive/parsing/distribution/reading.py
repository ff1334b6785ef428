"""A distribution's arguments, checked."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from deductive.basics.errors import InputError, LimitError, suggestion
from deductive.basics.terms import LARGEST_NUMBER
from deductive.language.syntax import Relation
from deductive.parsing.distribution.arrays import Named, Numpy, is_tensor
from deductive.parsing.distribution.compiled import Compiled
from deductive.parsing.distribution.labels import check_labels
from deductive.parsing.distribution.ownership import copied, is_large
from deductive.runtime.loops.batch import Array

_LENGTHS = "`lengths`"


class Arguments(NamedTuple):
    """Each of `scores` has a batch axis, of size 1 if it is shared. If `single`, results are to have none."""

    scores: dict[str, Any]
    lengths: Array
    single: bool


def check_names(given: Named, inputs: Mapping[str, Relation], spec: str, what: str) -> None:
    if not isinstance(given, Mapping):
        example = ", ".join(f'"{name}": …' for name in inputs)
        raise InputError(f"{what} map each input's name to an array", hint=f"Write {{{example}}}.")
    for name in given:
        if name not in inputs:
            hint = suggestion(str(name), inputs) or f"Its inputs are: {', '.join(inputs)}."
            raise InputError(f"spec {spec} has no input `{name}`", hint=hint)


def read_array(library: Numpy, relation: Relation, given: Any, is_mask: bool, batch: bool = True) -> Any:
    name, columns = relation.name, len(relation.columns)
    array = (library.mask if is_mask else library.scores)(given, name)
    if array.ndim not in (columns, columns + batch):
        message = f"input `{name}` has the shape {tuple(array.shape)}, with {array.ndim} axes"
        raise InputError(message, hint=axes_hint(relation, batch))
    return array


def read_arguments(compiled: Compiled, library: Numpy, given: Named, lengths: Any) -> Arguments:
    scores, sizes = {}, {}
    for name, relation in compiled.inputs.items():
        if name not in given:
            raise InputError(f"input `{name}` has no scores", relation.location, axes_hint(relation))
        array = library.taken(read_array(library, relation, given[name], name in compiled.masks))
        scores[name] = array = array if is_large(array) else copied(array)
        if array.ndim > len(relation.columns):
            sizes[name] = len(array)
        else:
            scores[name] = array[None]
    for name, constant in compiled.constants.items():
        scores[name] = library.from_numpy(constant)
    lengths, longest = read_lengths(lengths)
    if lengths.ndim:
        sizes[_LENGTHS] = len(lengths)
    else:
        lengths = np.full(next(iter(sizes.values()), 1), lengths)
    for size in sizes.values():
        if size != len(lengths):
            raise _different_sizes(sizes)
    check_fit(compiled.position_axes, scores, longest)
    check_labels(compiled.labels, scores)
    return Arguments(scores, lengths, not sizes)


def _different_sizes(sizes: Mapping[str, int]) -> InputError:
    listed = (
        f"{size} in {name if name == _LENGTHS else f'axis 0 of `{name}`'}" for name, size in sizes.items()
    )
    hint = "An input that it shares has no batch axis."
    return InputError(f"the batch has different sizes: {', '.join(listed)}", hint=hint)


def axes_hint(relation: Relation, batch: bool = True) -> str:
    axes = [column.name for column in relation.columns]
    takes = f"`{relation.name}` takes an array of the shape [{', '.join(axes)}]"
    return (
        f"{takes}, or [{', '.join(['batch', *axes])}]."
        if batch
        else f"{takes}. A batch needs `Distribution`."
    )


def read_lengths(given: Any) -> tuple[Array, int]:
    """A copy of them, and the greatest."""
    try:
        lengths = np.asarray(given.numpy(force=True) if is_tensor(given) else given)
    except (ValueError, TypeError, RuntimeError):
        lengths = np.asarray(None)
    kind, has_masked = (
        lengths.dtype.kind,
        isinstance(given, np.ndarray) and type(given) is not np.ndarray and np.ma.is_masked(given),
    )
    if (
        lengths.ndim > 1
        or has_masked
        or not (kind in "iu" or (kind == "f" and (lengths == np.floor(lengths)).all()))
    ):
        raise InputError("`lengths` is a whole number, or one for each instance")
    listed = sorted(lengths.tolist() if lengths.ndim else [lengths.item()]) or [0]
    if listed[0] < 0:
        raise InputError(f"`lengths` has {listed[0]}, and a length is at least 0")
    if listed[-1] > LARGEST_NUMBER:
        raise LimitError(f"`lengths` has {listed[-1]}, and the limit is {LARGEST_NUMBER:,}")
    return lengths.astype(np.int64), int(listed[-1])


def check_fit(axes: Iterable[tuple[str, int]], scores: Named, longest: int) -> None:
    """A length that is far too great for all these axes is refused before any work.

    A near miss shows when a derivation meets it.
    """
    sizes = []
    for name, axis in axes:
        if longest <= 2 * (size := scores[name].shape[1 + axis]) + 16:
            return
        sizes.append((size, name, axis))
    if sizes:
        size, name, axis = max(sizes)
        raise InputError(
            f"the length {longest} does not fit `{name}`: the axis of column {axis + 1} has size {size}"
        )
