"""The tables of one input, filled in one semiring."""

import math
from ctypes import c_double
from typing import Any

import numpy as np

from deductive.compiler.declined import Declined
from deductive.compiler.kernel.passes import Numbers
from deductive.compiler.kernel.spelling import table_numbers
from deductive.compiler.loops.cores import core_of
from deductive.runtime.batches.batch import Array
from deductive.runtime.loops.kernel import EXPONENTS, TOTALS, Kernel
from deductive.runtime.loops.prepared import WEIGHTED, Work
from deductive.runtime.native.declarations import c, elements
from deductive.runtime.native.forest import NativeForest
from deductive.runtime.native.library import require_done
from deductive.runtime.search import Clock

_REASONS = {
    c.UNSETTLED: "a cycle of inferences does not settle when it is iterated",
    c.TOO_MUCH_MEMORY: "its tables would meet the limit of memory",
}


class Filling:
    """With `outside`, it counts too: `marginals` of the arrays, and `counts` of the ground rules and of the facts."""

    def __init__(
        self, work: Work, numbers: Numbers, semiring: str, clock: Clock, outside: bool = False
    ) -> None:
        self.work, self.numbers, self._semiring, batch = work, numbers, semiring, work.batch
        self.marginals = {
            name: np.empty((1,) + (0,) * (array.ndim - 1) if name in work.facts else array.shape)
            for name, array in (batch.scores.items() if outside else ())
        }
        #: These go by the name of the facts, or `None` for the ground rules.
        self.counts: dict[str | None, Array] = {}
        self._weights: dict[str | None, Array] = {}
        structure, unweighted = self.marginals if outside else None, semiring == "counting"
        with clock.paused():
            code = work.prepared.code
            self.kernel = Kernel(
                code,
                numbers,
                batch,
                structure=structure,
                unweighted=unweighted,
                poll=clock.poll,
                outside=outside,
            )
        self._outside, self._completed, self._clock = outside, set[str](), clock

    def fill(self, beam: Any = None) -> bool:
        """False if a number leaves the range of its kind."""
        if (grounds := self._grounds()) is None:
            return False
        self._loops, status = self.kernel.fill(grounds, self._weights, beam)
        self._clock.poll()
        if status not in (c.DONE, c.OUT_OF_RANGE):
            raise Declined(_REASONS.get(status, "a score is too large for the loops"))
        return bool(status == c.DONE)

    def _grounds(self) -> Any:
        prepared, library = self.work.prepared, self.kernel.library
        described = (c.ground_t * len(prepared.code.grounds))()
        if not (rules := prepared.rules):
            return described
        for name, facts in [(None, None), *self.work.facts.items()]:
            semiring = self._semiring
            weights = (
                prepared.weigh(
                    library, semiring, facts.scores if semiring in WEIGHTED else np.zeros(len(facts.scores))
                )
                if facts
                else prepared.weights(library, semiring)
            )
            if weights is None:
                return None
            self._weights[name] = weights
        self.counts = {
            name: np.zeros(len(weights)) for name, weights in self._weights.items() if self._outside
        }
        for at, ground in enumerate(prepared.code.grounds):
            if ground.facts:
                described[at], start = rules.describe_facts(ground.number, self.work.facts[ground.facts]), 0
            else:
                described[at] = rules.described(ground)
                start = -1 if ground.copied else rules.joins[ground.number].stretch.start
            described[at].weights = self._weights[ground.facts][start:].ctypes.data
            if self._outside:
                described[at].counts = elements(self.counts[ground.facts][start:], c_double)
        return described

    @property
    def total(self) -> tuple[float, int]:
        """A best score, or a sum. That is times two to the power of the second."""
        return float(self.kernel.results[TOTALS, 0]), int(self.kernel.results[EXPONENTS, 0])

    @property
    def log_total(self) -> float:
        total, exponent = self.total
        if self.numbers == "BEST":
            return total
        return math.log(total) + math.log(2) * exponent if total else -math.inf

    @property
    def dropped(self) -> int:
        """How many items its beam has left out, the goal items among them."""
        return int(self.kernel.library.loops_dropped(self._loops))

    def cells(self, table: int) -> Any:
        return self.kernel.library.loops_cells(self._loops, table)

    def forest(self) -> NativeForest:
        forest, rules = self.kernel.forest(self._loops, 0), self.work.prepared.rules
        return rules.factors.attached(forest, self._semiring) if rules else forest

    def select(self, table: str, least: float | None) -> tuple[Array, Array]:
        """For each item of the table, its signature and indices, and the logs of its inside and outside values.

        With `least`, only those on a parse that are used so often or more.
        """
        library, plan, found = self.kernel.library, self.kernel.code.plan, c.selected_t()
        tables = table_numbers(plan)
        number = tables[table]
        if least is not None and core_of(table) in tables and table not in self._completed:
            self._completed.add(table)
            library.loops_add_core(self._loops, number, tables[core_of(table)])
        require_done(library.loops_select(self._loops, number, least is not None, least or 0.0, found))
        width = 1 + len(plan.system.tables[table].positions)
        if not found.count:
            return np.zeros((0, width), np.intc), np.zeros((0, 2))
        arrays = (found.indices, (found.count, width)), (found.logs, (found.count, 2))
        indices, logs = (np.ctypeslib.as_array(*array).copy() for array in arrays)
        return indices, logs
