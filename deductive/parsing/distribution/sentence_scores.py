"""One sentence's scores, checked as a distribution's are."""

import math
import os
import zipfile
import zlib
from collections.abc import Callable, Container, Sequence

import numpy as np

from deductive.basics.errors import InputError, LimitError
from deductive.forest.deduction import Deduction
from deductive.language.sequences import sequence_names
from deductive.language.syntax import Along, Lookup, OfSequence, Program
from deductive.parsing.distribution.inputs.arrays import Named, require_no_tracing
from deductive.parsing.distribution.inputs.labels import Labels, check_labels
from deductive.parsing.distribution.inputs.reading import (
    axes_hint,
    check_axes,
    check_fit,
    check_names,
    library_of,
    mask_inputs,
    position_axes,
    read_lengths,
    require_numbers,
    user_inputs,
)
from deductive.parsing.distribution.inputs.whole_numbers import (
    check_ends,
    count_values,
    read_lookup,
    sequence_masks,
)
from deductive.parsing.distribution.schedules.instances import cut, find_bad_score, without_bad_scores
from deductive.runtime.batches.batch import Array, Arrays, Batch

#: From scores and a length, to their deduction under a semiring in which scores are the logs of weights.
Deduce = Callable[[Arrays, int], Deduction]


def read_scores(program: Program, given: Named, has_grammar: bool) -> dict[str, Array]:
    """Copies, since a result may parse again long after."""
    inputs, masks, scores = user_inputs(program), mask_inputs(program), {}
    require_no_tracing()
    check_names(given, inputs, program.name, "scores")
    for name, array in given.items():
        relation, library = inputs[name], library_of({name: array})
        if isinstance(relation, Lookup | OfSequence):
            scores[name] = (
                read_lengths(array, name)[0]
                if isinstance(relation, OfSequence)
                else read_lookup(relation, array, batch=False)
            )
            continue
        for column in relation.columns:
            if column.type == "list" or (has_grammar and column.type == "symbol"):
                message = f"column {column.name} of `{name}` is a {column.type}, which cannot index an array"
                raise InputError(message, column.location, "Give its facts, with their weights, as `facts`.")
        scores[name] = library.to_numpy(
            (library.mask if name in masks else library.scores)(array, name)
        ).astype(float)
        check_axes(relation, scores[name].shape, batch=False)
    require_numbers(program, scores)
    return scores


def as_masks(program: Program, labels: Sequence[Labels], given: Arrays) -> dict[str, Array]:
    """With a row of scores for each whole number, and each axis along a second sequence cut or padded to its length.

    Unless `length(target)` is among the arrays, that length is the size of the shortest such axis.
    """
    relations, shapes = program.relations, {name: array.shape for name, array in given.items()}
    along = [
        (name, axis, column.sequence)
        for name, shape in shapes.items()
        for axis, column in enumerate(relations[name].columns[: len(shape)])
        if isinstance(column, Along)
    ]
    ends = {}
    for name in sequence_names(relations):
        sizes = [shapes[own][axis] for own, axis, sequence in along if sequence == name]
        if (end := given.get(f"length({name})", min(sizes, default=None))) is not None:
            if np.size(end) != 1:
                raise InputError(
                    f"`length({name})` has {np.size(end)} numbers", hint="A batch needs `Distribution`."
                )
            ends[name] = np.array(end).reshape(1)
    check_ends(relations, shapes, np.zeros(1), ends, {})
    known = {
        name: own for name, own in relations.items() if isinstance(own, OfSequence) and own.sequence in ends
    }
    found = dict(given) | {name: mask[0] for name, mask in sequence_masks(known, ends).items()}
    for name in (name for name in given if isinstance(relations[name], Lookup)):
        longest = np.array([max(size for shape in shapes.values() for size in (0, *shape))])
        size = count_values(relations[name], given[name][None], list(labels), shapes, longest, ends)
        size = (
            max(size, int(given[name].max(initial=0)) + 1)
            if relations[name].columns[-1].type == "position"
            else size
        )
        found[name] = np.where(given[name][..., None] == np.arange(size), 0, -math.inf)
    for name, axis, sequence in along:
        kept = found[name][(slice(None),) * axis + (slice(ends[sequence][0] + 1),)]
        widths = [(0, (own == axis) * (ends[sequence][0] + 1 - size)) for own, size in enumerate(kept.shape)]
        found[name] = np.pad(
            kept,
            widths,
            constant_values=-math.inf
            if isinstance(relations[name], Lookup) or name in mask_inputs(program)
            else math.nan,
        )
    return found


def load_archive(path: str | os.PathLike[str]) -> tuple[dict[str, Array], int | None]:
    """The arrays of a file from `numpy.savez`, and its `length` if it has one. Nothing is ever unpickled."""
    arrays, hint = {}, "Write it with numpy.savez(path, name=array, …), with arrays of numbers."
    try:
        with zipfile.ZipFile(path) as archive:
            for member in archive.namelist():
                with archive.open(member) as stream:
                    try:
                        array = np.lib.format.read_array(stream, allow_pickle=False)
                    except ValueError as error:
                        cause = "it holds Python objects" if "pickle" in str(error) else error
                        raise InputError(f"cannot read `{member}` in {path}: {cause}", hint=hint) from None
                arrays[member.removesuffix(".npy")] = array
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{path} is not an archive of arrays: {error}", hint=hint) from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except MemoryError:
        raise LimitError(f"the arrays of {path} do not fit in memory") from None
    if not arrays:
        raise InputError(f"{path} has no arrays", hint=hint)
    if "length" not in arrays:
        return arrays, None
    if (length := arrays.pop("length")).size != 1:
        raise InputError(
            f"`length` in {path} has {length.size} numbers", hint="A batch needs `Distribution`."
        )
    return arrays, read_lengths(length.reshape(()))[1]


def require_inputs(program: Program, given: Container[str]) -> None:
    for name, relation in user_inputs(program).items():
        if isinstance(relation, OfSequence):
            if relation.measure == "length" and name not in given:
                hint = f'Give the score "{name}" as a number, or the fact length({relation.sequence}, M).'
                raise InputError(f"sequence `{relation.sequence}` has no length", relation.location, hint)
        elif relation.kind == "input" and name not in given:
            raise InputError(
                f"input `{name}` has no scores", relation.location, axes_hint(relation, batch=False)
            )


def usable_scores(
    program: Program, labels: Sequence[Labels], scores: Arrays, length: int, deduce: Deduce
) -> Arrays:
    """Raises `InputError` if a derivation uses an entry that is no score, or is not there."""
    arrays = {name: array[None] for name, array in scores.items()}
    shapes = {name: array.shape for name, array in scores.items()}
    check_fit(position_axes({name: program.relations[name] for name in scores}), shapes, length)
    check_labels(labels, shapes)
    own = cut(program.relations, arrays, 0, length)
    if bad := find_bad_score(own, lambda marked: deduce(marked, length)):
        raise Batch(arrays, arrays, np.array([length])).refusal(0, *bad)
    return without_bad_scores(own)


def greatest_length(program: Program, scores: Arrays, deduce: Deduce) -> int:
    """That the shapes fit. An axis has an entry for each token or else for each position, which is one more."""
    places = {name: program.relations[name].positions for name in scores}
    if not (sizes := [array.shape[axis] for name, array in scores.items() for axis in places[name]]):
        return 0
    shapes = {
        name: np.where((array == -math.inf) & (not places[name]), array, 0.0)[None]
        for name, array in scores.items()
    }
    own = cut(program.relations, shapes, 0, size := min(sizes))
    if find_bad_score(own, lambda marked: deduce(marked, size)):
        return max(0, size - 1)
    # An entry that only a condition reads shows by the derivations that it allows.
    without, within = (
        deduce(
            {name: np.nan_to_num(array, nan=missing, neginf=-math.inf) for name, array in own.items()}, size
        ).log_total("viterbi")
        for missing in (-math.inf, 0)
    )
    return max(0, size - (without < within))
