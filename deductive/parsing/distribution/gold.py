"""The forms in which a user may give a structure: counts, whole numbers in place of one axis, or rows."""

from collections.abc import Callable, Mapping, Sized
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from deductive.basics.errors import InputError, suggestion
from deductive.language.syntax import Relation, written_name
from deductive.parsing.distribution.inputs.arrays import is_tensor
from deductive.parsing.distribution.inputs.whole_numbers import whole_numbers
from deductive.parsing.distribution.problem import Problem
from deductive.runtime.batches.batch import Array, unstacked


class Counts(NamedTuple):
    """The entries of one input that are not zero. If they are only `allowed`, a derivation need not use them all."""

    shape: tuple[int, ...]
    indices: tuple[Array, ...]
    times: Array
    allowed: bool = False

    def mask(self, used: Any = True, unused: Any = False) -> Array:
        mask = np.full(self.shape, unused)
        mask[self.indices] = used
        return mask


class Stacked(list[dict[str, Any]]):
    """A list of structures. An input's name gives all their arrays as one, with a first axis for the list."""

    def __init__(self, arrays: Mapping[str, Any], count: int) -> None:
        super().__init__(unstacked(arrays, count))
        self._arrays = arrays

    def __getitem__(self, key: Any) -> Any:
        return self._arrays[key] if isinstance(key, str) else super().__getitem__(key)


def split_key(key: Any) -> tuple[str, str | None]:
    """`"arc -> H"` names a relation, and the column that whole numbers give."""
    name, arrow, column = str(key).partition("->")
    return name.strip(), column.strip() if arrow else None


def unstack(given: Any, problem: Problem) -> tuple[tuple[int, ...], list[Any]] | None:
    """If it holds several structures: the shape of their axes, and each of them."""
    shapes = {name: _shape(name, problem)[problem.single :] for name in problem.scores}
    if not (axes := stacked_axes(given, shapes, problem.single)):
        return None
    if isinstance(given, Mapping):
        return axes, [{name: array[at] for name, array in given.items()} for at in np.ndindex(axes)]
    return axes, list(given)


def stacked_axes(given: Any, shapes: Mapping[str, tuple[int, ...]], single: bool) -> tuple[int, ...]:
    """The axes along which it holds several structures, each of which would have these shapes."""
    if isinstance(given, list | tuple) and all(isinstance(structure, Mapping) for structure in given):
        return (len(given),)
    leading = []
    for name, array in given.items() if isinstance(given, Mapping) else ():
        if name not in shapes or not hasattr(array, "shape"):
            return ()
        if (extra := len(array.shape) - len(shapes[name])) < 1 or tuple(array.shape[extra:]) != shapes[name]:
            return ()
        leading.append(tuple(array.shape[:extra]))
    is_stack = leading and all(axes == leading[0] for axes in leading) and not (single and leading[0] == (1,))
    return leading[0] if is_stack else ()


def _shape(name: str, problem: Problem) -> tuple[int, ...]:
    return len(problem.batch.lengths), *problem.scores[name].shape[1:]


def readings(name: str, column: str | None, given: Any, problem: Problem) -> list[Counts]:
    """What it may mean, rows first. There are several only where the sizes of axes happen to agree."""
    relation, shape = problem.compiled.inputs[name], _shape(name, problem)
    what = f"the structure's `{written_name(name)}`"
    if is_tensor(given) and given.is_meta and problem.library.operations.device != "meta":
        raise InputError(f"{what} is on meta, and the scores are not")
    is_list = isinstance(given, list | tuple) and not problem.single
    sizes = (
        {len(own) for own in given if isinstance(own, Sized) and getattr(own, "ndim", True)}
        if is_list
        else set()
    )
    if len(sizes) > 1 or sizes == {0}:
        instances = [whole_numbers(own, what) for own in given]
        if column is None and all(
            rows.shape == (0,) or rows.shape[1:] == (len(relation.columns),) for rows in instances
        ):
            return [_from_rows(what, instances, shape)]
        given = _padded(what, instances)
    array = _on_host(given, what, problem)
    own, forms = array[None] if problem.single else array, list[Callable[[], Counts]]()
    fits_counts = column is None and array.shape in (shape, shape[problem.single :])
    is_whole = array.dtype.kind == "i" and own.shape[:1] == shape[:1]
    if is_whole and column is None and own.shape[2:] == (len(relation.columns),):
        could_list = bool(relation.positions) or isinstance(given, list | tuple)
        # What may be counts is rows only if it is padded, or sorted as those of `best` are.
        if not fits_counts or (
            could_list and ((own < 0).any() or all(rows == sorted(rows) for rows in own.tolist()))
        ):
            forms.append(lambda: _from_rows(what, own, shape))
    if fits_counts:
        forms.append(lambda: _from_counts(what, array.reshape(shape), shape))
    if is_whole and own.ndim == len(relation.columns):
        forms.append(lambda: _from_values(what, own, shape, relation, column, problem))
    if not forms:
        raise InputError(
            f"{what} has the shape {array.shape}, and needs {shape[problem.single :]}",
            hint="A structure counts how often each instance uses each fact, so it has a batch axis. "
            "Whole numbers may stand for one axis, or list the facts as rows.",
        )
    found, errors = [], []
    for form in forms:
        try:
            found.append(form())
        except InputError as error:
            errors.append(error)
    if not found:
        raise errors[-1 if fits_counts else 0]
    return found


def _padded(what: str, instances: list[Array]) -> Array:
    """Whole numbers for each instance's own length, as one array."""
    if len({own.ndim for own in instances}) > 1:
        raise InputError(f"{what} has different numbers of axes for different instances")
    padded = np.full((len(instances), *np.max([own.shape for own in instances], 0)), -1)
    for at, own in enumerate(instances):
        padded[at][tuple(map(slice, own.shape))] = own
    return padded


def _on_host(given: Any, what: str, problem: Problem) -> Array:
    """Whole numbers stay so, and may be in any library. Counts are in that of the scores."""
    library = problem.library
    if isinstance(given, list | tuple) and given and all(map(is_tensor, given)):
        parts = [_on_host(part, what, problem) for part in given]
        return np.array(parts) if len({part.shape for part in parts}) == 1 else _padded(what, parts)
    with suppress(InputError):
        return whole_numbers(given.filled(0) if np.ma.is_masked(given) else given, what)
    if is_tensor(given) != (library.name == "PyTorch"):
        raise InputError(f"the scores are {library.name}'s, and {what} is not")
    counts = library.floats(given, what, masked=0)
    return np.zeros(counts.shape) if library.operations.device == "meta" else library.to_numpy(counts)


def _from_counts(what: str, counts: Array, shape: tuple[int, ...]) -> Counts:
    indices = np.unravel_index(np.flatnonzero(counts != 0), shape)
    times = counts[indices].astype(float)
    if (wrong := ~(np.isfinite(times) & (times > 0) & (times == np.floor(times)))).any():
        instance, *entry = (int(axis[wrong.argmax()]) for axis in indices)
        raise InputError(f"{what} has {times[wrong][0]} at {entry} of instance {instance}, which is no count")
    return Counts(shape, indices, times)


def _from_rows(what: str, instances: Any, shape: tuple[int, ...]) -> Counts:
    """A row with a negative number is padding."""
    if len(instances) != shape[0]:
        raise InputError(f"{what} has rows for {len(instances)} instances, and the batch has {shape[0]}")
    numbered = [
        np.insert(rows.reshape(len(rows), len(shape) - 1), 0, at, 1) for at, rows in enumerate(instances)
    ]
    rows = np.concatenate([np.zeros((0, len(shape)), int), *numbered])
    rows, times = np.unique(rows[(rows >= 0).all(1)], axis=0, return_counts=True)
    for instance, *row in rows[(rows >= shape).any(1)].tolist():
        raise InputError(
            f"{what} has the row {row} in instance {instance}, and its axes have the sizes {shape[1:]}"
        )
    return Counts(shape, tuple(rows.T), times.astype(float))


def _from_values(
    what: str,
    values: Array,
    shape: tuple[int, ...],
    relation: Relation,
    column: str | None,
    problem: Problem,
) -> Counts:
    """They give the named column. Else the last label, as a tag is, or else the first position, as a head is."""
    names = [own.name for own in relation.columns]
    if column is not None and column not in names:
        raise InputError(f"{what} has no column `{column}`", hint=suggestion(column, names))
    labels = [at for at in range(len(names)) if at not in relation.positions]
    place = 1 + (names.index(column) if column else labels[-1] if labels else 0)
    others = shape[:place] + shape[place + 1 :]
    longest, plans = int(problem.batch.lengths.max(initial=0)), problem.compiled.plans
    # They need less padding than the scores have.
    least = [
        min(size, longest + plans.reads_the_end(relation.name, at)) if at in relation.positions else size
        for at, size in enumerate(shape[1:])
        if at + 1 != place
    ]
    if not all(
        low <= size <= high for low, size, high in zip(least, values.shape[1:], others[1:], strict=True)
    ):
        raise InputError(
            f"{what} has the shape {values.shape[problem.single :]}, "
            f"and whole numbers for its column {names[place - 1]} need {others[problem.single :]}"
        )
    keys = np.nonzero(values >= 0)
    rows = np.insert(np.array(keys), place, values[keys], 0)
    is_beyond = rows[place] >= shape[place]
    positions = rows[[at + 1 for at in relation.positions if at + 1 != place]]
    for instance, *row in rows.T[is_beyond & (positions < problem.batch.lengths[rows[0]]).all(0)].tolist():
        raise InputError(
            f"{what} has {row.pop(place - 1)} at {row} of instance {instance}, "
            f"and column {names[place - 1]} has size {shape[place]}"
        )
    return Counts(shape, tuple(rows[:, ~is_beyond]), np.ones((~is_beyond).sum()), allowed=True)
