"""A batch as operations on whole arrays, in the library and on the device that has them."""

import math
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

from deductive.basics.collector import collector_paused
from deductive.compiler.declined import Declined
from deductive.language.syntax import Program
from deductive.parsing.distribution.schedules.instances import VAST
from deductive.runtime.arrays.chart import Chart, Kind
from deductive.runtime.arrays.code import Code
from deductive.runtime.arrays.outside import Outside
from deductive.runtime.arrays.weights import POISON, STEP
from deductive.runtime.batches.batch import Arrays, Batch
from deductive.runtime.batches.operations import Tensor
from deductive.runtime.batches.solution import Solution, mended

#: The share of a total that may be due to floors, for mantissas of four bytes and of more.
_MOST_DOUBT = {True: 1e-7, False: 1e-15}


class OnArrays:
    """Its questions are those of `OnLoops`, but for the ones that walk a forest.

    Sums are tried in the scores' own precision. An instance that may have lost something to underflow is done again
    in float64, and then by `widest`, if that is given, or else with a scale for every number.
    """

    def __init__(self, program: Program, code: Code, widest: Callable[..., Solution] | None = None) -> None:
        self._inputs = [name for name in code.plan.system.inputs if program.relations[name].kind != "weight"]
        self._code, self._widest = code, widest

    def best(self, batch: Batch, names: Collection[str]) -> Solution:
        return self._solve(batch, Kind(batch.operations.xp.float64, dense=False, best=True), bool(names))[0]

    def sums(self, batch: Batch, names: Collection[str]) -> Solution:
        xp, is_single = batch.operations.xp, all(batch.scores[name].itemsize == 4 for name in self._inputs)
        return self._widening(batch, [xp.float32] * is_single + [xp.float64], None, names)

    def derivative(self, batch: Batch, directions: Sequence[Arrays], names: Collection[str]) -> Solution:
        if len(directions) > 1:
            raise Declined("they give derivatives only up to the second")
        return self._widening(batch, [batch.operations.xp.complex128], directions[0], names)

    def mean(self, batch: Batch, values: Arrays) -> Tensor:
        return self.derivative(batch, [values], ()).totals

    def count(self, batch: Batch) -> Tensor:
        """From a logarithm, so a count beyond 2**40 is right to twelve digits."""
        xp, cast = batch.operations.xp, batch.operations.cast
        scores = {
            name: cast(xp.where(xp.isfinite(array), 0, array), xp.float64)
            for name, array in batch.scores.items()
        }
        with batch.operations.quietly():
            return xp.round(xp.exp(self.sums(batch._replace(scores=scores), ()).totals))

    def _widening(
        self, batch: Batch, dtypes: list[Any], direction: Arrays | None, names: Collection[str]
    ) -> Solution:
        def again(batch: Batch, level: int) -> Solution:
            own = batch.direction
            if level == len(dtypes):
                if self._widest:
                    question = ("derivative", batch, [own]) if own else ("sums", batch)
                    return self._widest(*question, names)
                return self._solve(batch, Kind(dtypes[-1], dense=False), bool(names))[0]
            found, is_unsure = self._solve(batch, Kind(dtypes[level]), bool(names))
            return mended(batch, found, is_unsure, lambda some: again(some, level + 1))

        return again(batch._replace(direction=direction), 0)

    def _solve(self, batch: Batch, kind: Kind, counted: bool) -> tuple[Solution, Tensor]:
        """And which instances need more range than this kind of number has."""
        operations, xp = batch.operations, batch.operations.xp
        if not len(batch.lengths):
            totals, shapes = operations.full((0,), 0, xp.float64), batch.scores.items()
            none = {name: operations.full((0, *array.shape[1:]), 0, array.dtype) for name, array in shapes}
            return Solution(totals, lambda names, weights=None, keep=True: none), totals > 0
        has_floors = kind.dense and bool(self._code.with_mantissas)
        with operations.quietly(), collector_paused():
            chart = Chart(self._code, batch, kind, watches=has_floors and not counted)
            totals = operations.copy(chart.goal.scale)
            is_poisoned = totals > POISON / 2
            if not has_floors and operations.any(is_poisoned):
                raise self._refusal(batch.only(np.flatnonzero(operations.to_host(is_poisoned))[:1]))
            live = abs(totals) < (math.inf if kind.best else VAST)
            outside = Outside(chart, live) if counted or operations.any(chart.is_near_floor) else None
        is_unsure = (totals > -math.inf) & ~live & has_floors
        if has_floors and outside:
            is_unsure |= ~(outside.doubts <= _MOST_DOUBT[kind.dtype == xp.float32])
        if batch.direction is not None:
            totals = xp.where(live, chart.goal.mantissa.imag / STEP, 0)

        def counts(names: Collection[str], weights: Tensor = None, keep: bool = True) -> dict[str, Tensor]:
            assert outside
            with operations.quietly():
                return outside.counts(names, weights, ~is_unsure, keep)

        if not counted:
            outside = None
        return Solution(totals, counts), is_unsure

    def _refusal(self, instance: Batch) -> Exception:
        """Its best derivation uses an entry that is no score."""
        kind = Kind(instance.operations.xp.float64, dense=False, best=True)
        chart = Chart(self._code, instance._replace(direction=None), kind)
        return instance.refusal(0, *Outside(chart, chart.goal.scale > 0).find_poison())
