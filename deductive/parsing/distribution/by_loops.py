"""A batch on the loops that were compiled for its spec."""

import math
import random
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from deductive.compiler.declined import Declined
from deductive.compiler.kernel.passes import Numbers
from deductive.forest.building import TreeBuilder
from deductive.language.syntax import Program
from deductive.parsing.distribution.solver import Solver
from deductive.runtime.loops.batch import Array, Arrays, Batch, Solution
from deductive.runtime.loops.bindings import Bindings
from deductive.runtime.loops.kernel import Code, Kernel
from deductive.runtime.native.declarations import c
from deductive.runtime.native.forest import NativeForest
from deductive.trees.tree import Tree

#: The length at which a batch shows how fast its totals grow.
_START = 8


class LoopsSolver(Solver):
    schedule = "loops"

    def __init__(self, program: Program, code: Code, threads: int) -> None:
        self._program, self._code, self._threads = program, code, threads

    def best(self, batch: Batch, structure: bool) -> Solution:
        found = batch.structure(np.empty) if structure else None
        kernel = Kernel(self._code, "BEST", batch, structure=found).run(self._threads)
        self._check(batch, kernel)
        return Solution(kernel.totals, found)

    def sums(self, batch: Batch, structure: bool) -> Solution:
        found = batch.structure(np.empty) if structure else None
        totals, exponents = self._sum(batch, structure=found)
        logs = np.log(totals, out=np.full_like(totals, -math.inf), where=totals > 0)
        return Solution(logs + math.log(2) * exponents, found)

    def derivative(self, batch: Batch, directions: Sequence[Arrays]) -> dict[str, Array]:
        self._sum(batch, structure=(found := batch.structure(np.empty)), directions=directions)
        return found

    def mean(self, batch: Batch, values: Arrays) -> Array:
        return self._sum(batch, directions=[values])[0]

    def count(self, batch: Batch) -> Array:
        totals, exponents = self._sum(batch, unweighted=True)
        with np.errstate(over="ignore"):
            return np.ldexp(totals, exponents.astype(np.intc))

    def _sum(self, batch: Batch, **wanted: Any) -> tuple[Array, Array]:
        """In plain doubles. The groups that leave their range are run again with other scores, or with exponents."""
        plain = Kernel(self._code, "PLAIN", batch, **wanted).run(self._threads)
        for numbers in ("PLAIN", "WIDE") if plain.has_failures else ():
            if not (again := plain.statuses == c.OUT_OF_RANGE).any():
                break
            if found := self._levelled(batch, again, wanted) if numbers == "PLAIN" else (batch, 0.0):
                other = Kernel(self._code, numbers, found[0], again, **wanted).run(self._threads)
                other.exponents += found[1] / math.log(2)
                for results in ("totals", "exponents", "statuses"):
                    getattr(plain, results)[again] = getattr(other, results)[again]
        self._check(batch, plain)
        return plain.totals, plain.exponents

    def _levelled(self, batch: Batch, chosen: Array, wanted: Mapping[str, Any]) -> tuple[Batch, Any] | None:
        """The same distributions with totals near one, as a short start predicts. And the log of what each lost."""
        if wanted.get("unweighted") or batch.lengths[chosen].max() < 4 * _START or not self._code.conserved:
            return None
        first = chosen & (chosen.cumsum() <= 4)
        start = Kernel(
            self._code, "PLAIN", batch._replace(lengths=np.minimum(batch.lengths, _START)), first
        ).run(1)
        if start.has_failures or not start.totals[first].all():
            return None
        name = min(self._code.conserved, key=lambda name: batch.scores[name].size)
        rate, constant = self._code.conserved[name]
        shift = round(np.log(start.totals[first]).mean() / max(rate * _START + constant, 1) * 16) / 16
        scores = {**batch.scores, name: np.subtract(batch.scores[name], shift, dtype=float)}
        return batch._replace(scores=scores), shift * (rate * batch.lengths + constant)

    def _check(self, batch: Batch, kernel: Kernel) -> None:
        if not kernel.has_failures:
            return
        if (kernel.statuses == c.UNSETTLED).any():
            raise Declined("a cycle of inferences does not settle when it is iterated")
        if (suspects := kernel.statuses == c.SUSPECT).any():
            kernel = Kernel(self._code, "BEST", batch, suspects).run(self._threads)
        if (poisoned := kernel.statuses == c.NOT_A_NUMBER).any():
            kernel = Kernel(self._code, "BEST", batch, np.arange(len(poisoned)) == poisoned.argmax())
            instance, forest = next(kernel.forests())
            forest.credit_next()
            name = self._code.inputs[kernel.host.message[0]]
            raise batch.refusal(instance, name, kernel.host.message[1 : batch.scores[name].ndim])

    def _forests(self, batch: Batch, numbers: Numbers) -> Iterator[tuple[Kernel, int, NativeForest]]:
        """Of the instances that have a derivation."""
        totals = (self.best if numbers == "BEST" else self.sums)(batch, False).totals
        kernel = Kernel(self._code, numbers, batch, totals > -math.inf)
        return ((kernel, instance, forest) for instance, forest in kernel.forests())

    def ranked(self, batch: Batch, structures: Sequence[Arrays]) -> None:
        for kernel, _, forest in self._forests(batch, "BEST"):
            for structure in structures:
                kernel.credit_into(forest, structure)
                forest.credit_next()

    def sampled(
        self, batch: Batch, structures: Sequence[Arrays], generators: Sequence[random.Random]
    ) -> None:
        for kernel, instance, forest in self._forests(batch, "WIDE"):
            for structure in structures:
                kernel.credit_into(forest, structure)
                forest.credit_sample(generators[instance].getrandbits(63))

    def trees(self, batch: Batch) -> list[Tree | None]:
        trees: list[Tree | None] = [None] * len(batch.lengths)
        for kernel, instance, forest in self._forests(batch, "BEST"):
            labels: Any = Bindings(kernel, forest)
            builder = TreeBuilder(self._program.rules, labels)
            for _, records in islice(forest.derivations(), 1):
                trees[instance] = builder.build(records)
        return trees
