"""The tables of one batch, which the printed code fills a box at a time.

Along a dense label, mantissas far below the greatest may underflow. So each gets a small floor, which is more than
all that can have been lost. The total is then an upper bound, and outside.py measures what share of it the floors
have. Without dense labels all numbers are logs, and nothing can be lost.
"""

import math
from collections.abc import Sequence
from functools import reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np

from deductive.compiler.arrays.plan import AT_LEAST_ZERO, Finish, Operand
from deductive.compiler.loops.joins import GOAL, LONGEST, MASKS, Access
from deductive.runtime.arrays.code import Code
from deductive.runtime.arrays.contraction import Contraction
from deductive.runtime.arrays.tables import Table, Window
from deductive.runtime.arrays.weights import LOWEST, Form, Weigher
from deductive.runtime.batches.batch import Batch
from deductive.runtime.batches.memory import require_room
from deductive.runtime.batches.operations import Tensor

#: A box with more scales than this is cut in two.
_MOST_SCALES = 1 << 21
#: A number that is this many times its floor owes nothing to it, in float32 and in wider types.
_CLEAR = {True: 1e12, False: 1e20}


class Kind(NamedTuple):
    """With `dense`, labels share scales, and mantissas have this `dtype`. With `best`, a sum is a maximum."""

    dtype: Any
    dense: bool = True
    best: bool = False


class Added(NamedTuple):
    """`ratios` bring the scale of each point to that of its cell, if they are known already. There may be none.

    For the best derivation, `improved` says in which cells this box beat all those before it.
    """

    head: Window
    factors: list[Window]
    ratios: list[Tensor] | None = None
    improved: Tensor = None


class Finished(NamedTuple):
    """The mantissas of each cell were divided by `top`."""

    cells: Window
    top: Tensor


class Allocated(NamedTuple):
    name: str
    table: Table


class Chart:
    """`tape` has all that was done, in order. If the batch has a direction, mantissas are complex.

    If it `watches` its floors, `is_near_floor` says whether any number is so small that its floor might count.
    """

    def __init__(self, code: Code, batch: Batch, kind: Kind, watches: bool = False) -> None:
        self.code, self.batch, self.kind, self.direction = code, batch, kind, batch.direction
        self.operations, self._xp, lengths = batch.operations, batch.operations.xp, batch.lengths
        self._weigher = Weigher(self.operations, kind.dtype, lengths if np.ptp(lengths) else lengths[:1])
        self.floor = 1e-30 if kind.dtype == self._xp.float32 else 1e-290
        self._real = self._xp.float32 if kind.dtype == self._xp.float32 else self._xp.float64
        self._watches, self.is_near_floor = watches, self.operations.full((), 0, self._xp.float64) > 0
        self.tables: dict[str, Table] = {}
        self._facts: dict[str, Table] = {}
        self.tape: list[Added | Finished | Allocated] = []
        shapes = {name: array.shape[1:] for name, array in batch.scores.items()}
        sizes = code.sizes(shapes)
        self._parameters = dict(zip(code.plan.system.sizes, sizes, strict=True)) | {
            LONGEST: int(lengths.max())
        }
        code.run(self, lengths.tolist(), sizes)
        self.goal = self.tables[GOAL]

    def _dense(self, access: Access) -> tuple[int, ...]:
        return self.code.plan.dense_in(access) if self.kind.dense else ()

    def allocate(self, number: int, columns: Sequence[range]) -> None:
        name, full, size = self.code.tables[number], self.operations.full, len(self.batch.lengths)
        if name in self.code.flags and all(
            len(self.batch.facts[source]) == 1 for source in self.code.flags[name]
        ):
            size = 1
        shape, dense = list(map(len, columns)), self._dense(Access(name, ()))
        if self.operations.device == "cpu":
            what = f"the tables for instances of length {self.batch.lengths.max()}"
            require_room(16.0 * size * math.prod(shape), what, "Use shorter instances or fewer labels.")
        scaled = [1 if axis in dense else own for axis, own in enumerate(shape)]
        has_mantissas = self.direction is not None or (self.kind.dense and name in self.code.with_mantissas)
        mantissa = full((size, *shape), 0, self.kind.dtype) if has_mantissas else None
        scale = full((size, *scaled), -math.inf, self._xp.float64)
        raw = self.operations.copy(scale) if has_mantissas else None
        self.tables[name] = Table(scale, mantissa, [values.start for values in columns], raw)
        self.tape.append(Allocated(name, self.tables[name]))

    def _table(self, access: Access) -> Table:
        """An input is weighed when it is first read."""
        name, inputs = access.source, self.code.plan.system.inputs
        tables = self._facts if access.role != "weight" and name in inputs else self.tables
        if name in tables:
            return tables[name]
        if name in MASKS:
            return tables.setdefault(name, self._weigher.mask(name))
        shape = [reach.size(self._parameters) for reach in self.code.plan.reach[name, tables is self.tables]]
        form = Form(shape, inputs[name].positions, self._dense(access))
        if tables is self._facts:
            return tables.setdefault(name, self._weigher.facts(self.batch.facts[name], form))
        direction = self.direction and self.direction[name]
        return tables.setdefault(
            name, self._weigher.table(self.batch.scores[name], form, direction=direction)
        )

    def _window(self, operand: Operand, cell: Sequence[int], counts: Sequence[int]) -> Window:
        if operand.access.source == AT_LEAST_ZERO:
            moves = [step * (count - 1) for step, count in zip(operand.steps[0], counts, strict=True)]
            ends = (
                cell[0] + sum(move for move in moves if move < 0),
                cell[0] + sum(move for move in moves if move > 0),
            )
            table = self._weigher.at_least_zero(*ends)
        else:
            table = self._table(operand.access)
        return Window(self.operations, table, operand, cell, counts)

    def add(self, number: int, counts: Sequence[int], *cells: Sequence[int], whole: bool = True) -> None:
        if min(counts, default=1) < 1:
            return
        step: Any = self.code.operations[number]
        operands = step.head, *step.factors
        head, *factors = [self._window(*pair, counts) for pair in zip(operands, cells, strict=True)]
        if len(self.batch.lengths) * math.prod(counts) > _MOST_SCALES:
            shape = np.max([window.scale.shape for window in (head, *factors)], 0)
            if shape.prod() > _MOST_SCALES and shape[1:].max() > 1:
                return self._add_halves(number, counts, cells, int(shape[1:].argmax()))
        add = self._add_logs if head.table.mantissa is None else self._add_weights
        self.tape.append(add(head, factors, self.scales(factors, len(counts)), whole and step.alone))

    def _add_halves(
        self, number: int, counts: Sequence[int], cells: Sequence[Sequence[int]], axis: int
    ) -> None:
        step: Any = self.code.operations[number]
        half = counts[axis] // 2
        moved = [
            [index + half * steps[axis] for index, steps in zip(cell, operand.steps, strict=True)]
            for cell, operand in zip(cells, (step.head, *step.factors), strict=True)
        ]
        self.add(number, [*counts[:axis], half, *counts[axis + 1 :]], *cells, whole=False)
        self.add(number, [*counts[:axis], counts[axis] - half, *counts[axis + 1 :]], *moved, whole=False)

    def scales(self, factors: Sequence[Window], axes: int) -> Tensor:
        """Of the product at each point. The small ones are added first."""
        scales = []
        for factor in (factor for factor in factors if not (factor.operand.is_truth and self.kind.dense)):
            access = factor.operand.access
            is_asked = access.role != "weight" and access.source in self.code.plan.system.tables
            scales.append(self._xp.log(self._truths(factor, self._xp.float64)) if is_asked else factor.scale)
        if len(scales) > 2:
            scales.sort(key=lambda scale: math.prod(scale.shape))
        return reduce(add, scales) if scales else self.operations.full((1,) * (1 + axes), 0, self._xp.float64)

    def _truths(self, factor: Window, dtype: Any) -> Tensor:
        scale, role = factor.scale, factor.operand.access.role
        return self.operations.cast(scale > -math.inf if role == "present" else scale == -math.inf, dtype)

    def mantissas(self, factors: Sequence[Window]) -> list[Tensor]:
        """Those that are not simply one."""
        is_complex, inputs = self.direction is not None, self.code.plan.system.inputs
        truths = [
            self._truths(factor, self.kind.dtype)
            for factor in factors
            if factor.operand.is_truth and self.kind.dense
        ]
        return truths + [
            factor.mantissa
            for factor in factors
            if factor.table.mantissa is not None
            and (factor.operand.access.source in inputs or factor.table.width > 1 or is_complex)
            and (factor.operand.access.role == "weight" or factor.operand.access.source in inputs)
        ]

    def ratios(self, scales: Tensor, greater: Tensor) -> Tensor:
        """exp(scales - greater), as a factor of mantissas."""
        gaps = self.operations.cast(scales - greater.clip(LOWEST), self._real)
        return self.operations.cast(self._xp.exp(gaps, out=gaps), self.kind.dtype)

    def _add_logs(self, head: Window, factors: list[Window], scales: Tensor, alone: bool) -> Added:
        xp, cells = self._xp, head.raw
        top = self.operations.max_to(scales, cells.shape)
        if self.kind.best:
            improved = top > cells
            xp.maximum(cells, top, out=cells)
            return Added(head, factors, improved=improved)
        if top is not scales:
            top = top + xp.log(self.operations.sum_to(self.ratios(scales, top), cells.shape))
        if not alone:
            xp.logaddexp(cells, top, out=cells)
            return Added(head, factors)
        cells[...] = top
        return Added(head, factors, [] if top is scales else None)

    def _add_weights(self, head: Window, factors: list[Window], scales: Tensor, alone: bool) -> Added:
        """The cells take the greatest scale so far, and what they held is brought to it."""
        raw, mantissas = head.raw, self.mantissas(factors)
        top = self.operations.max_to(scales, raw.shape)
        if not alone:
            top, rows = self._xp.maximum(top, raw), head.rows(head.table.mantissa)
            rows *= self.ratios(raw, top)[..., None]
        ratios = [] if top is scales and mantissas else [self.ratios(scales, top)]
        Contraction(self.operations).add(head.mantissa, ratios + mantissas, head.innermost)
        raw[...] = top
        return Added(head, factors, ratios if alone else None)

    def finish(self, number: int, counts: Sequence[int], cell: Sequence[int]) -> None:
        """The greatest mantissa of each cell becomes one."""
        step: Any = self.code.operations[number]
        table = self.tables[step.cells.access.source]
        if table.mantissa is None or min((*counts, *table.shape), default=1) < 1:
            return
        cells = self._whole_cells(step, table, cell, counts)
        rows = cells.rows(table.mantissa)
        rows += self.floor
        top = self._xp.amax(rows.real, -1, keepdims=True)
        if self._watches:
            is_near = self._xp.amin(rows.real, -1) < self.floor * _CLEAR[self.kind.dtype == self._xp.float32]
            self.is_near_floor = self.is_near_floor | (is_near & (cells.raw > -math.inf)).any()
        rows /= top
        self._xp.add(cells.raw, self._xp.log(top[..., 0]), out=cells.scale)
        self.tape.append(Finished(cells, top))

    def _whole_cells(self, step: Finish, table: Table, cell: Sequence[int], counts: Sequence[int]) -> Window:
        """Where the dense labels have scales of their own, the box gains an axis for each."""
        operand, labels = step.cells, table.shape[len(cell) :]
        if not self.kind.dense and labels:
            own = np.eye(len(operand.steps), dtype=int)[:, len(cell) :].tolist()
            steps = tuple((*along, *more) for along, more in zip(operand.steps, own, strict=True))
            operand, counts = Operand(operand.access, steps, (), ()), (*counts, *labels)
        return Window(self.operations, table, operand, cell, counts)
