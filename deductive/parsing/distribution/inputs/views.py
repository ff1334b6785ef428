"""The arrays of a spec's views (compiler/lookups.py), gathered from the user's, and their counts added back."""

import math
import operator
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from deductive.basics.errors import InputError
from deductive.compiler.lookups import View
from deductive.language.printing import written
from deductive.language.syntax import (
    Along,
    Atom,
    Compound,
    Constant,
    Pattern,
    Relation,
    Variable,
    is_arithmetic,
    rewrite,
)
from deductive.runtime.batches.batch import Array, Arrays, Batch, in_common
from deductive.runtime.batches.memory import require_room
from deductive.runtime.batches.operations import Shape, Tensor

_OPERATORS: dict[str, Any] = {
    "+": operator.add,
    "-": operator.sub,
    "#min": np.minimum,
    "#max": np.maximum,
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class Numbers(NamedTuple):
    """The whole numbers of a batch, on the host, each with a batch axis.

    `values` has the lookups, and `sizes` how many values each may have. `sequences` has the second lengths.
    """

    values: Arrays
    sizes: Mapping[str, int]
    sequences: Arrays


class Viewing:
    """One view of one batch. Its indices have the batch and the view's axes, of size one where they do not vary."""

    def __init__(
        self,
        view: View,
        relations: Mapping[str, Relation],
        shapes: Mapping[str, Shape],
        numbers: Numbers,
        lengths: Array,
    ) -> None:
        self._view, self._relations, self._numbers, self._lengths = view, relations, numbers, lengths
        self.source = view.entry.relation if isinstance(view.entry, Atom) else None
        self._stored = shapes[self.source] if self.source else ()
        self.shape = tuple(self._size(*place, shapes) for place in view.like)
        what = f"the {' by '.join(f'{size:,}' for size in self.shape)} entries of `{written(view.entry)}`"
        require_room(
            32.0 * len(lengths) * math.prod(self.shape),
            what,
            "Use smaller whole numbers, or shorter instances.",
        )
        #: The lookups that are read past the end of an axis of positions, with that axis, and where.
        self._lacking: list[tuple[Compound, int, Array]] = []
        self._is_whole = self.source is not None and view.entry.arguments == view.axes

    def _size(self, name: str, axis: int, shapes: Mapping[str, Shape]) -> int:
        own = (
            shapes[name]
            if name in shapes
            else (*self._numbers.values[name].shape[1:], self._numbers.sizes[name])
        )
        if (ends := self._ends(name, axis)) is None:
            return own[axis]
        size = int(ends.max(initial=0)) + 1
        # The schedules know when a position is beyond an array.
        return min(size, own[axis]) if name == self.source and ends is self._lengths else size

    def _ends(self, name: str, axis: int) -> Array | None:
        """Each instance's last value, if the column counts along a sequence."""
        column = self._relations[name].columns[axis]
        if isinstance(column, Along):
            return self._numbers.sequences[column.sequence]
        return self._lengths if column.type == "position" else None

    def _spread(self, values: Array, axis: int) -> Array:
        return values.reshape([-1 if own == axis else 1 for own in range(1 + len(self.shape))])

    def _evaluate(self, pattern: Pattern, tests: list[Array]) -> Array:
        """`tests` gains what must hold for it to have a value."""
        if isinstance(pattern, Constant):
            return self._spread(np.array([pattern.value]), 0)
        if isinstance(pattern, Variable):
            axis = self._view.axes.index(pattern)
            return self._spread(np.arange(self.shape[axis]), axis + 1)
        if is_arithmetic(pattern):
            return _OPERATORS[pattern.functor](*(self._evaluate(part, tests) for part in pattern.arguments))  # type: ignore[no-any-return]
        array = self._numbers.values[pattern.functor]
        keys = self._indices(pattern.functor, pattern.arguments, tests)
        value = array[self._cells(keys, array.shape)] if array.size else self._spread(np.array([-1]), 0)
        for axis, (key, size) in enumerate(zip(keys, array.shape[1:], strict=True)):
            if self._ends(pattern.functor, axis) is None:
                tests.append(key < size)
            elif (key >= size).any():
                self._lacking.append((pattern, axis, key >= size))
                value = np.where(key >= size, 0, value)
        tests += self._within(pattern.functor, len(keys), value)
        return value

    def _indices(self, name: str, arguments: Sequence[Pattern], tests: list[Array]) -> list[Array]:
        indices = [self._evaluate(argument, tests) for argument in arguments]
        for axis, (argument, index) in enumerate(zip(arguments, indices, strict=True)):
            # The schedules cut off a view's own positions.
            if not (
                name == self.source and isinstance(argument, Variable) and self._is_cut(argument, name, axis)
            ):
                tests += self._within(name, axis, index)
        return indices

    def _is_cut(self, variable: Variable, name: str, axis: int) -> bool:
        return (
            self._ends(name, axis)
            is self._lengths
            is self._ends(*self._view.like[self._view.axes.index(variable)])
        )

    def _within(self, name: str, axis: int, index: Array) -> list[Array]:
        if (ends := self._ends(name, axis)) is None:
            return [index >= 0]
        return [index >= 0, index <= self._spread(ends[:1] if (ends == ends[:1]).all() else ends, 0)]

    def _cells(self, indices: Sequence[Array], shape: Sequence[int]) -> tuple[Array, ...]:
        """With the instance first, and each kept within its axis."""
        within = (index.clip(0, size - 1) for index, size in zip(indices, shape[1:], strict=True))
        return self._spread(np.arange(shape[0]), 0), *within

    @cached_property
    def _located(self) -> tuple[list[Array], Array, Array]:
        """The indices of each entry in the source, whether it is a fact at all, and whether the source has it."""
        entry, tests, stored = self._view.entry, list[Array](), list[Array]()
        if not isinstance(entry, Atom):
            sides = [self._evaluate(side, tests) for side in entry.arguments]
            tests += [~is_lacking for *_, is_lacking in self._lacking]
            return [], self._all([*tests, _OPERATORS[entry.operator](*sides)]), self._all([])
        indices = self._indices(entry.relation, entry.arguments, tests)
        for axis, (argument, index) in enumerate(zip(entry.arguments, indices, strict=True)):
            is_label = isinstance(argument, Variable | Constant) and self._ends(entry.relation, axis) is None
            (tests if is_label else stored).append(index < self._stored[axis])
        return (
            indices,
            self._all(tests),
            self._all([*stored, *(~is_lacking for *_, is_lacking in self._lacking)]),
        )

    def _all(self, tests: Sequence[Array]) -> Array:
        return reduce(
            operator.and_, (test for test in tests if not test.all()), self._spread(np.array([True]), 0)
        )

    def gather(self, batch: Batch, arrays: Arrays, absent: float, missing: float) -> Tensor:
        """With `absent` where there is no fact, and `missing` where the source is too short."""
        operations, (indices, is_fact, is_stored) = batch.operations, self._located
        if self.source is None:
            mask = np.where(is_fact, np.float32(0), np.float32(absent))
            return operations.from_host(np.broadcast_to(mask, (len(mask), *self.shape)).copy())
        source = arrays[self.source]
        if self._is_whole or 0 in source.shape:
            found = operations.full((len(source), *self.shape), missing, source.dtype)
            if self._is_whole:
                found[self._common] = source[self._common]
            is_stored = self._all([])
        else:
            found = source[tuple(map(operations.from_host, self._cells(indices, source.shape)))]
        if (is_read := is_fact & is_stored).all():
            return found
        others = operations.cast(operations.from_host(np.where(is_fact, missing, absent)), source.dtype)
        return operations.xp.where(operations.from_host(is_read), found, others)

    @property
    def _common(self) -> tuple[slice, ...]:
        return slice(None), *in_common(self.shape, self._stored)

    def add_back(self, batch: Batch, counts: Tensor, total: Tensor) -> None:
        """`total` is contiguous. An entry that is no fact has no count, so it may go anywhere."""
        operations = batch.operations
        if self._is_whole:
            total[self._common] += operations.sum_to(counts, (len(total), *counts.shape[1:]))[self._common]
        elif 0 not in total.shape:
            cells = enumerate(self._cells(self._located[0], total.shape))
            steps = sorted((index * math.prod(total.shape[axis + 1 :]) for axis, index in cells), key=np.size)
            places = operations.xp.broadcast_to(
                reduce(operator.add, map(operations.from_host, steps)), counts.shape
            )
            operations.add_at(total.reshape(-1), places.reshape(-1), counts.reshape(-1))

    def refusal(self, batch: Batch, instance: int, cell: Sequence[int]) -> InputError:
        """For an entry of the view that is no score."""
        assert self.source
        values: dict[Pattern, Pattern] = dict(zip(self._view.axes, map(Constant, cell), strict=True))

        def at_cell(array: Array) -> int:
            return int(
                array[
                    tuple(
                        min(own, size - 1) for own, size in zip((instance, *cell), array.shape, strict=True)
                    )
                ]
            )

        found = [
            cell[self._view.axes.index(argument)] if isinstance(argument, Variable) else at_cell(index)
            for argument, index in zip(self._view.entry.arguments, self._located[0], strict=True)
        ]
        for lookup, axis, _ in (lacking for lacking in self._lacking if at_cell(lacking[2])):
            size = self._numbers.values[lookup.functor].shape[axis + 1]
            return InputError(
                f"instance {instance} does not fit `{lookup.functor}`: a derivation uses "
                f"`{written(rewrite(lookup, values.get))}`, and the axis of column {axis + 1} has size {size}",
                hint="Positions run from 0 to the length. Pad the array with -1 if it has no such fact, "
                "or keep the rule within it by a condition.",
            )
        for axis, (argument, column) in enumerate(
            zip(self._view.entry.arguments, self._relations[self.source].columns, strict=True)
        ):
            size, entry = self._stored[axis], f"{self.source}{found}"
            if found[axis] >= size and not isinstance(argument, Variable | Constant):
                return InputError(
                    f"`{written(rewrite(argument, values.get))}` of instance {instance} is {found[axis]}, "
                    f"and column {axis + 1} of `{self.source}` has size {size}"
                )
            if found[axis] >= size and isinstance(column, Along):
                length = self._numbers.sequences[column.sequence][instance]
                return InputError(
                    f"the length {length} of sequence `{column.sequence}` in instance {instance} does not fit "
                    f"`{self.source}`: a derivation uses {entry}, and the axis of column {axis + 1} has size {size}"
                )
        return batch.refusal(instance, self.source, found)


class Views:
    """`plain` has the inputs that the rules still read as they are, and `asked` those that conditions read."""

    def __init__(
        self, viewings: Mapping[str, Viewing], plain: Collection[str], asked: Collection[str]
    ) -> None:
        self.viewings, self._plain, self._asked = viewings, plain, asked

    def shapes(self, given: Mapping[str, Shape]) -> dict[str, Shape]:
        return {name: given[name] for name in self._plain} | {
            name: own.shape for name, own in self.viewings.items()
        }

    def gathered(self, batch: Batch) -> Batch:
        def refuse(instance: int, name: str, cell: Sequence[int]) -> InputError:
            if name in self._plain:
                return batch.refusal(instance, name, cell)
            return self.viewings[name].refusal(batch, instance, cell)

        scores = self.arrays(batch, batch.scores, -math.inf, math.nan)
        facts = (
            scores if batch.facts is batch.scores else self.arrays(batch, batch.facts, -math.inf, math.nan)
        )
        # To a condition, an entry that an array lacks is no fact.
        asked = (name for name, viewing in self.viewings.items() if name in self._asked and viewing.source)
        facts = facts | {
            name: self.viewings[name].gather(batch, batch.facts, -math.inf, -math.inf) for name in asked
        }
        return batch._replace(scores=scores, facts=facts, refuse=refuse)

    def arrays(self, batch: Batch, given: Arrays, absent: float = 0, missing: float = 0) -> dict[str, Tensor]:
        found = {
            name: viewing.gather(batch, given, absent, missing) for name, viewing in self.viewings.items()
        }
        return {name: given[name] for name in self._plain} | found

    def names(self, sources: Collection[str]) -> list[str]:
        """Those whose counts make up the counts of these inputs."""
        viewed = (name for name, viewing in self.viewings.items() if viewing.source in sources)
        return [*(name for name in sources if name in self._plain), *viewed]

    def added_back(
        self, batch: Batch, counts: Arrays, names: Collection[str], summed: bool
    ) -> dict[str, Tensor]:
        """If `summed`, an input that the batch shares has one array of counts."""
        found = {name: counts[name] for name in names if name in self._plain}
        for name in (name for name in names if name not in self._plain):
            source = batch.scores[name]
            size = len(source) if summed else len(batch.lengths)
            found[name] = batch.operations.full((size, *source.shape[1:]), 0, source.dtype)
            for view, viewing in self.viewings.items():
                if viewing.source == name:
                    viewing.add_back(batch, counts[view], found[name])
        return found
