"""The backward pass over a chart's tape: outside values for the tables, and from those the counts of any input."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from deductive.runtime.arrays.chart import Added, Allocated, Chart, Finished
from deductive.runtime.arrays.contraction import Contraction, Pending
from deductive.runtime.arrays.tables import Table, Window
from deductive.runtime.arrays.weights import POISON, STEP, stored
from deductive.runtime.batches.operations import Tensor


class Outside:
    """Of the `live` instances. `doubts` has for each the share of its total that may come from floors."""

    def __init__(self, chart: Chart, live: Tensor) -> None:
        self._chart, self._operations, self._xp = chart, chart.operations, chart.operations.xp
        self._size, self._tables = len(chart.batch.lengths), chart.code.plan.system.tables
        self._chosen: dict[int, Tensor] = {}
        self.doubts = self._operations.full((self._size,), 0, self._xp.float64)
        seed = self._operations.cast(live, chart.kind.dtype)
        chart.goal.outside = (
            seed if chart.goal.mantissa is None else seed / self._xp.where(live, chart.goal.mantissa, 1)
        )
        for done in reversed(chart.tape):
            if isinstance(done, Finished):
                self._unscale(done)
            elif isinstance(done, Allocated):
                self._close(*done)
            elif done.head.table.outside is not None:
                self._pass_down(done)

    def _close(self, name: str, table: Table) -> None:
        """All its outside values have been passed down."""
        if table.outside is not None and table.mantissa is not None:
            self.doubts += self._chart.floor * table.outside.real.reshape(self._size, -1).sum(-1)
        if name not in self._chart.code.from_inputs:
            table.outside = None

    def _unscale(self, done: Finished) -> None:
        """From here on they are the derivatives by the mantissas as they were when they got their floors."""
        if (outside := done.cells.table.outside) is not None:
            rows = done.cells.rows(outside)
            rows /= done.top

    def _pass_down(self, added: Added) -> None:
        if self._chart.kind.best:
            # Of the boxes that improved a cell, the last has its best inference, and takes all its count.
            counts = added.head.of(added.head.table.outside)
            self._chosen[id(added)] = chosen = counts * added.improved
            counts -= chosen
        factors = [factor for factor in _weighed(added) if factor.operand.access.source in self._tables]
        contraction, above = Contraction(self._operations), self._above(added) if factors else []
        for factor in factors:
            table = factor.table
            if table.outside is None:
                table.outside = self._zeros(self._size, table)
            for target, operands in factor.targets(table.outside, above + self._beside(added, factor)):
                contraction.add(target, operands, factor.innermost)

    def _zeros(self, size: int, table: Table) -> Tensor:
        return self._operations.full((size, *table.shape), 0, self._chart.kind.dtype)

    def _above(self, added: Added) -> list[Tensor]:
        """Their product, times the mantissas of the factors, is each inference's expected count."""
        chart, head = self._chart, added.head
        if added.ratios is not None:
            return [*added.ratios, head.of(head.table.outside)]
        scales = chart.scales(added.factors, len(head.counts))
        if chart.kind.best:
            return [self._first_best(scales, head), self._chosen[id(added)]]
        return [chart.ratios(scales, head.raw), head.of(head.table.outside)]

    def _first_best(self, scales: Tensor, head: Window) -> Tensor:
        """One at the best point of each cell, and else zero."""
        summed = [
            axis
            for axis, (size, own) in enumerate(zip(scales.shape, head.raw.shape, strict=True))
            if size > own
        ]
        order = [*(axis for axis in range(scales.ndim) if axis not in summed), *summed]
        moved = self._operations.permuted(scales, order)
        flat = moved.reshape(*moved.shape[: scales.ndim - len(summed)], -1)
        points = self._operations.arange(flat.shape[-1]) == flat.argmax(-1)[..., None]
        ones = self._operations.cast(points, self._chart.kind.dtype).reshape(moved.shape)
        return self._operations.permuted(ones, np.argsort(order).tolist())

    def _beside(self, added: Added, factor: Window) -> list[Tensor]:
        return self._chart.mantissas([other for other in added.factors if other is not factor])

    def counts(self, names: Collection[str], weights: Tensor, sure: Tensor, keep: bool) -> dict[str, Tensor]:
        """As `Counts` gives them, for the instances that are `sure`. What is within an instance's doubt is zero."""
        chart, found, is_summed = self._chart, {}, weights is not None
        factors = self._xp.where(sure, weights, 0) if is_summed else sure
        # The inputs of each instance come last, when most tables are gone.
        waiting = {
            name: self._uses(name) for name in sorted(names, key=lambda name: len(chart.batch.scores[name]))
        }
        for name in list(waiting):
            if not keep:
                self._free_all_but(waiting)
            size = len(chart.batch.scores[name]) if is_summed else self._size
            counts = found[name] = self._as_given(
                name, size, self._slopes(name, waiting.pop(name), size, factors)
            )
            if not is_summed and chart.kind.dense and chart.direction is None:
                doubts = self._operations.cast(self._xp.where(sure, 2 * self.doubts, 0), counts.dtype)
                counts *= counts > doubts.reshape(-1, *[1] * (counts.ndim - 1))
        return found

    def _uses(self, name: str) -> list[tuple[Added, Window]]:
        """Where an input gave its weight to something that the goal can use."""
        tape = (
            done
            for done in self._chart.tape
            if isinstance(done, Added) and done.head.table.outside is not None
        )
        return [
            (added, factor)
            for added in tape
            for factor in _weighed(added)
            if factor.operand.access.source == name
        ]

    def _free_all_but(self, uses: Mapping[str, list[tuple[Added, Window]]]) -> None:
        """The arrays that these inputs' counts do not read."""
        products = [added for own in uses.values() for added, _ in own]
        heads = {added.head.table for added in products}
        factors = {factor.table for added in products for factor in added.factors}
        for table in (done.table for done in self._chart.tape if isinstance(done, Allocated)):
            table.outside = table.outside if table in heads else None
            table.mantissa = table.mantissa if table in factors else None

    def find_poison(self) -> tuple[str, list[int]]:
        """An entry that the best derivation of the only instance uses, and that is no score."""
        for name in self._chart.batch.scores:
            if (counts := self._slopes(name, self._uses(name), 1, self.doubts + 1)) is not None:
                is_used = (counts > 0) & (self._chart.tables[name].scale >= POISON)
                for _, *cell in np.argwhere(self._operations.to_host(is_used)).tolist():
                    return name, cell
        raise AssertionError("a poisoned total has a poisoned fact")

    def _slopes(self, name: str, uses: list[tuple[Added, Window]], size: int, weights: Tensor) -> Tensor:
        """The weighted derivatives by an input's mantissas, if it has any uses."""
        if not uses:
            return None
        chart, pending = self._chart, dict[object, Pending]()
        table, weights = chart.tables[name], self._operations.cast(weights, chart.kind.dtype)
        slopes = self._zeros(max(size, 1 if table.mantissa is None else len(table.mantissa)), table)
        for added, factor in uses:
            first, *others = self._above(added)
            operands = [
                first * weights.reshape(-1, *[1] * (first.ndim - 1)),
                *others,
                *self._beside(added, factor),
            ]
            for target, own in factor.targets(slopes, operands):
                if factor.operand.serial or any(chart.code.plan.system.inputs[name].positions):
                    Contraction(self._operations).add(target, own, factor.innermost)
                else:
                    key = id(factor.operand), *factor.cell, *target.shape
                    pending.setdefault(key, Pending(self._operations, target, factor.innermost)).add(own)
        for products in pending.values():
            products.finish()
        return slopes

    def _as_given(self, name: str, size: int, slopes: Tensor) -> Tensor:
        """From the derivatives by an input's mantissas to counts, in the shape and the type of its array."""
        operations, scores = self._operations, self._chart.batch.scores[name]
        if slopes is not None:
            if (mantissa := self._chart.tables[name].mantissa) is not None:
                slopes *= mantissa
            slopes = slopes if self._chart.direction is None else slopes.imag / STEP
            slopes = operations.sum_to(slopes, (size, *slopes.shape[1:]))
            if slopes.shape[1:] == scores.shape[1:]:
                return operations.cast(slopes, scores.dtype)
        counts = operations.full((size, *scores.shape[1:]), 0, scores.dtype)
        if slopes is not None:
            common = stored(slopes.shape[1:], scores.shape)
            counts[common] = slopes[common]
        return counts


def _weighed(added: Added) -> Iterator[Window]:
    return (factor for factor in added.factors if factor.operand.access.role == "weight")
