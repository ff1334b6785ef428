"""The arrays of a table, and the strided views of them that a box reads and writes.

A number is its mantissa times the exponential of its scale. Scales are in float64, and have one entry along each
dense label. A table with no mantissas is simply one of logs.
"""

import math
from collections.abc import Sequence
from itertools import product
from operator import mul, sub
from typing import Any, TypeAlias

from deductive.compiler.arrays.plan import Operand
from deductive.runtime.batches.operations import Operations, Shape, Tensor

#: The offset, the shape and the strides of a view, without the batch.
Layout: TypeAlias = tuple[int, list[int], list[int]]


class Table:
    """Each array has the batch first. `firsts` has the least value of each column.

    While a cell is added to, its mantissas go by its `raw` scale. Once it is finished they go by `scale`.
    `outside` has for each mantissa the derivative of the log total. Without mantissas, that is an expected count.
    """

    outside: Tensor = None

    def __init__(self, scale: Tensor, mantissa: Tensor, firsts: Sequence[int], raw: Tensor = None) -> None:
        self.scale, self.mantissa, self.firsts = scale, mantissa, firsts
        self.raw = scale if raw is None else raw
        self.shape: Shape = tuple((scale if mantissa is None else mantissa).shape[1:])
        #: How many mantissas share a scale.
        self.width = math.prod(self.shape) // max(1, math.prod(scale.shape[1:]))
        self._strides = _strides(scale.shape[1:]), _strides(self.shape)
        self._steps: dict[int, tuple[Operand, list[list[int]]]] = {}

    def layouts(self, operand: Operand, cell: Sequence[int], counts: Sequence[int]) -> list[Layout]:
        """Of a box's scales, and of its mantissas. No stride is negative, since PyTorch has no such views."""
        if id(operand) not in self._steps:
            moves = list(zip(*operand.steps, strict=True)) or [()] * len(counts)
            self._steps[id(operand)] = (
                operand,
                [[sum(map(mul, move, own)) for move in moves] for own in self._strides],
            )
        found, place = [], list(map(sub, cell, self.firsts))
        for strides, steps in zip(
            self._strides[: 1 + (self.width > 1)], self._steps[id(operand)][1], strict=False
        ):
            offset = sum(map(mul, place, strides))
            if operand.backwards:
                offset += sum(min(step, 0) * (count - 1) for step, count in zip(steps, counts, strict=True))
            found.append(
                (
                    offset,
                    [count if step else 1 for count, step in zip(counts, steps, strict=True)],
                    list(map(abs, steps)),
                )
            )
        return found


def _strides(shape: Shape) -> list[int]:
    """Zero along an axis with one entry."""
    return [math.prod(shape[axis + 1 :]) * (size > 1) for axis, size in enumerate(shape)]


class Window:
    """The cells of a table that a box reaches from its first `cell`. Each view has the batch and the box's axes."""

    def __init__(
        self,
        operations: Operations,
        table: Table,
        operand: Operand,
        cell: Sequence[int],
        counts: Sequence[int],
    ) -> None:
        self._operations, self.table, self.operand, self.counts = operations, table, operand, counts
        self.cell, layouts = cell, table.layouts(operand, cell, counts)
        self._scale_layout, self._whole_layout = layouts[0], layouts[-1]

    def _view(self, array: Tensor, layout: Layout) -> Tensor:
        offset, shape, steps = layout
        sizes = array.shape
        return self._operations.strided(array, offset, [sizes[0], *shape], [math.prod(sizes[1:]), *steps])

    @property
    def scale(self) -> Tensor:
        return self._read(self._view(self.table.scale, self._scale_layout))

    @property
    def raw(self) -> Tensor:
        return self._view(self.table.raw, self._scale_layout)

    def _read(self, view: Tensor) -> Tensor:
        axes = self.operand.backwards
        return self._operations.xp.flip(view, [axis + 1 for axis in axes]) if axes else view

    @property
    def mantissa(self) -> Tensor:
        return self._read(self._view(self.table.mantissa, self._whole_layout))

    @property
    def innermost(self) -> int:
        """The axis along which the cells lie closest."""
        _, shape, steps = self._whole_layout
        return min([(step, axis + 1) for axis, step in enumerate(steps) if shape[axis] > 1], default=(0, 0))[
            1
        ]

    def of(self, array: Tensor) -> Tensor:
        """The same cells of an array that is laid out as the table is. They are in order only for a head."""
        return self._view(array, self._whole_layout)

    def rows(self, array: Tensor) -> Tensor:
        """All the entries that share this window's scales, along one more axis. The dense columns are the last."""
        (offset, shape, steps), width = self._scale_layout, self.table.width
        return self._view(array, (offset * width, [*shape, width], [*[step * width for step in steps], 1]))

    def targets(self, array: Tensor, operands: list[Tensor]) -> list[tuple[Tensor, list[Tensor]]]:
        """Views of the array in which no two points meet, each with the part of the operands that is to be added."""
        view, serial = self.of(array), self.operand.serial
        operands = list(map(self._read, operands))
        if not serial:
            return [(view, operands)]
        found = []
        for values in product(*[range(view.shape[axis + 1]) for axis in serial]):
            at = {
                axis + 1: value
                for axis, value in zip(serial, values, strict=True)
                if view.shape[axis + 1] > 1
            }
            found.append((_slice(view, at), [_slice(operand, at) for operand in operands]))
        return found


def _slice(array: Tensor, at: dict[int, int]) -> Any:
    sizes = enumerate(array.shape)
    return array[
        tuple(
            [
                slice(at[axis], at[axis] + 1) if axis in at and size > 1 else slice(None)
                for axis, size in sizes
            ]
        )
    ]
