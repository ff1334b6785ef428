"""A spec's inputs, and the arrays and lengths that are given for them, checked."""

import math
from collections.abc import Container, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from deductive.basics.errors import InputError, LimitError, suggestion
from deductive.basics.terms import LARGEST_NUMBER
from deductive.compiler.loops.signatures import input_relations
from deductive.language.syntax import (
    Column,
    Constant,
    Lookup,
    Program,
    Relation,
    Variable,
    is_arithmetic,
    reads,
)
from deductive.parsing.distribution.inputs.arrays import NUMPY, Named, Numpy, is_tensor
from deductive.runtime.batches.batch import Array

#: For each input, the sizes of its columns' axes.
Shapes: TypeAlias = Mapping[str, tuple[int, ...]]


def user_inputs(program: Program) -> dict[str, Relation]:
    return {
        name: relation for name, relation in input_relations(program).items() if relation.kind != "weight"
    }


def asked_about(program: Program) -> set[str]:
    """The relations that some condition reads."""
    conditions = [rule.conditions for rule in program.rules] + [goal.conditions for goal in program.goals]
    return {atom.relation for some in conditions for atom in reads(some)}


def mask_inputs(program: Program) -> set[str]:
    """Those that only conditions read, so that their scores count for nothing."""
    weighed = {atom.relation for rule in program.rules for atom in rule.antecedents}
    return asked_about(program) & user_inputs(program).keys() - weighed


def constant_scores(program: Program) -> dict[str, Array]:
    """Of the numbers among the antecedents, each of which is an input with no columns that the batch shares."""
    weights = [name for name, relation in program.relations.items() if relation.kind == "weight"]
    if negative := [name for name in weights if float(name) < 0]:
        raise InputError(f"spec {program.name} has the weight {negative[0]}, which has no logarithm")
    return {name: np.array([math.log(float(name)) if float(name) else -math.inf]) for name in weights}


def position_axes(inputs: Mapping[str, Relation]) -> list[tuple[str, int]]:
    return [(name, axis) for name, relation in inputs.items() for axis in relation.positions]


def require_numbers(program: Program, names: Container[str]) -> None:
    """These inputs are arrays. A rule that looks in argument for anything but a number would never fire."""
    for body in [rule.body for rule in program.rules] + [goal.body for goal in program.goals]:
        for atom in (atom for atom in reads(body) if atom.relation in names):
            for column, argument in zip(
                program.relations[atom.relation].columns, atom.arguments, strict=True
            ):
                is_number = isinstance(argument, Constant) and isinstance(argument.value, int)
                if not (is_number or is_arithmetic(argument) or isinstance(argument, Variable)):
                    message = f"`{atom.relation}` is an array, so only a number can stand in its column {column.name}"
                    raise InputError(
                        message, argument.location, "Write the index that this value has on that axis."
                    )


def library_of(given: Named, lookups: Container[str] = ()) -> Numpy:
    """Whole numbers may be numpy's, or lists, beside tensors."""
    if not (tensors := [name for name, array in given.items() if is_tensor(array)]):
        return NUMPY
    scores = {name: array for name, array in given.items() if name not in lookups or name in tensors}
    if others := [name for name in scores if name not in tensors]:
        raise InputError(
            f"`{tensors[0]}` is a PyTorch tensor, and `{others[0]}` is not",
            hint="Give all inputs as numpy arrays, or all as tensors.",
        )
    from deductive.parsing.distribution.inputs.tensors import Torch

    return Torch(scores)


def check_names(given: Named, inputs: Mapping[str, Relation], spec: str, what: str) -> None:
    if not isinstance(given, Mapping):
        example = ", ".join(f'"{name}": …' for name in inputs)
        raise InputError(f"{what} map each input's name to an array", hint=f"Write {{{example}}}.")
    for name in given:
        if name not in inputs:
            hint = suggestion(str(name), inputs) or f"Its inputs are: {', '.join(inputs)}."
            raise InputError(f"spec {spec} has no input `{name}`", hint=hint)


def check_axes(relation: Relation, shape: tuple[int, ...], batch: bool = True) -> None:
    if len(shape) - len(_axes(relation)) not in (0, batch):
        message = f"input `{relation.name}` has the shape {tuple(shape)}, with {len(shape)} axes"
        raise InputError(message, hint=axes_hint(relation, batch))


def _axes(relation: Relation) -> tuple[Column, ...]:
    return relation.columns[:-1] if isinstance(relation, Lookup) else relation.columns


def axes_hint(relation: Relation, batch: bool = True) -> str:
    axes = [column.name for column in _axes(relation)]
    takes = f"`{relation.name}` takes an array of the shape [{', '.join(axes)}]"
    return (
        f"{takes}, or [{', '.join(['batch', *axes])}]."
        if batch
        else f"{takes}. A batch needs `Distribution`."
    )


def read_lengths(given: Any, name: str = "lengths") -> tuple[Array, int]:
    """A copy of them, and the greatest."""
    if is_tensor(given) and given.is_meta:
        raise InputError(
            f"`{name}` is on the device `meta`, which has no numbers",
            hint="Give a list, or a tensor on the CPU.",
        )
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
        raise InputError(f"`{name}` is a whole number, or one for each instance")
    listed = sorted(lengths.tolist() if lengths.ndim else [lengths.item()]) or [0]
    if listed[0] < 0:
        raise InputError(f"`{name}` has {listed[0]}, and a length is at least 0")
    if listed[-1] > LARGEST_NUMBER:
        raise LimitError(f"`{name}` has {listed[-1]}, and the limit is {LARGEST_NUMBER:,}")
    return lengths.astype(np.int64), int(listed[-1])


def check_fit(axes: Iterable[tuple[str, int]], shapes: Shapes, longest: int) -> None:
    """A length that is far too great for all these axes is refused before any work.

    A near miss shows when a derivation meets it.
    """
    sizes = []
    for name, axis in axes:
        if longest <= 2 * (size := shapes[name][axis]) + 16:
            return
        sizes.append((size, name, axis))
    if sizes:
        size, name, axis = max(sizes)
        raise InputError(
            f"the length {longest} does not fit `{name}`: the axis of column {axis + 1} has size {size}"
        )
