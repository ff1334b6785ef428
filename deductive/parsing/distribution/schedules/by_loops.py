"""A batch on the loops that were compiled for its spec."""

import math
import random
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from deductive.compiler.declined import Declined
from deductive.compiler.kernel.passes import Numbers
from deductive.forest.building import TreeBuilder
from deductive.language.syntax import Program
from deductive.runtime.batches.batch import Array, Arrays, Batch
from deductive.runtime.batches.solution import Solution, tabulated
from deductive.runtime.loops.bindings import Bindings
from deductive.runtime.loops.kernel import EXPONENTS, STATUSES, TOTALS, Code, Kernel
from deductive.runtime.native.declarations import c
from deductive.runtime.native.forest import NativeForest
from deductive.trees.tree import Tree

#: The length at which a batch shows how fast its totals grow.
_START = 8


class OnLoops:
    """A question that it cannot answer raises `Declined`."""

    def __init__(self, program: Program, code: Code) -> None:
        self._program, self.code = program, code

    def best(self, batch: Batch, names: Collection[str]) -> Solution:
        """With the counts of these inputs."""
        found = batch.structure(np.empty, names) if names else None
        if not (kernel := Kernel(self.code, "BEST", batch, structure=found)).run(batch.threads):
            self._check(batch, kernel.results[STATUSES])
        return tabulated(batch, kernel.results[TOTALS], found)

    def sums(self, batch: Batch, names: Collection[str]) -> Solution:
        found = batch.structure(np.empty, names) if names else None
        totals, exponents = self._sum(batch, structure=found)
        logs = np.log(totals, out=np.full_like(totals, -math.inf), where=totals > 0)
        return tabulated(batch, logs + math.log(2) * exponents, found)

    def derivative(self, batch: Batch, directions: Sequence[Arrays], names: Collection[str]) -> Solution:
        """The mixed derivative of the marginals, once in each direction. For one direction, its mean is the total."""
        found = batch.structure(np.empty, names) if names else None
        return tabulated(batch, self._sum(batch, structure=found, directions=directions)[0], found)

    def mean(self, batch: Batch, values: Arrays) -> Array:
        """The expected sum of the values of a derivation's facts. They are finite."""
        return self._sum(batch, directions=[values])[0]

    def count(self, batch: Batch) -> Array:
        totals, exponents = self._sum(batch, unweighted=True)
        with np.errstate(over="ignore"):
            return np.ldexp(totals, exponents.astype(np.intc))

    def _sum(self, batch: Batch, **wanted: Any) -> tuple[Array, Array]:
        """In plain doubles. The groups that leave their range are run again with other scores, or with exponents."""
        plain = Kernel(self.code, "PLAIN", batch, **wanted)
        if not plain.run(batch.threads):
            for numbers in ("PLAIN", "WIDE"):
                if not (again := plain.results[STATUSES] == c.OUT_OF_RANGE).any():
                    break
                if found := self._levelled(batch, again, wanted) if numbers == "PLAIN" else (batch, 0.0):
                    (other := Kernel(self.code, numbers, found[0], again, **wanted)).run(batch.threads)
                    other.results[EXPONENTS] += found[1] / math.log(2)
                    plain.results[:, again] = other.results[:, again]
            self._check(batch, plain.results[STATUSES])
        return plain.results[TOTALS], plain.results[EXPONENTS]

    def _levelled(self, batch: Batch, chosen: Array, wanted: Mapping[str, Any]) -> tuple[Batch, Any] | None:
        """The same distributions with totals near one, as a short start predicts. And the log of what each lost."""
        if wanted.get("unweighted") or batch.lengths[chosen].max() < 4 * _START or not self.code.conserved:
            return None
        first = chosen & (chosen.cumsum() <= 4)
        start = Kernel(self.code, "PLAIN", batch._replace(lengths=np.minimum(batch.lengths, _START)), first)
        if not (start.run(1) and (totals := start.results[TOTALS, first]).all()):
            return None
        name = min(self.code.conserved, key=lambda name: batch.scores[name].size)
        rate, constant = self.code.conserved[name]
        shift = round(np.log(totals).mean() / max(rate * _START + constant, 1) * 16) / 16
        scores = {**batch.scores, name: np.subtract(batch.scores[name], shift, dtype=float)}
        return batch._replace(scores=scores), shift * (rate * batch.lengths + constant)

    def _check(self, batch: Batch, statuses: Array) -> None:
        if (statuses == c.UNSETTLED).any():
            raise Declined("a cycle of inferences does not settle when it is iterated")
        if (suspects := statuses == c.SUSPECT).any():
            (kernel := Kernel(self.code, "BEST", batch, suspects)).run(batch.threads)
            statuses = kernel.results[STATUSES]
        if (poisoned := statuses == c.NOT_A_NUMBER).any():
            kernel = Kernel(self.code, "BEST", batch, np.arange(len(poisoned)) == poisoned.argmax())
            instance, forest = next(kernel.forests())
            forest.credit_next()
            name = self.code.inputs[kernel.host.message[0]]
            raise batch.refusal(instance, name, kernel.host.message[1 : batch.scores[name].ndim])

    def _forests(self, batch: Batch, numbers: Numbers) -> Iterator[tuple[Kernel, int, NativeForest]]:
        """Of the instances that have a derivation."""
        totals = (self.best if numbers == "BEST" else self.sums)(batch, ())[0]
        kernel = Kernel(self.code, numbers, batch, totals > -math.inf)
        return ((kernel, instance, forest) for instance, forest in kernel.forests())

    def ranked(self, batch: Batch, structures: Sequence[Arrays]) -> None:
        """Count the facts of the best derivations, one in each structure."""
        for kernel, _, forest in self._forests(batch, "BEST"):
            for structure in structures:
                kernel.credit_into(forest, structure)
                forest.credit_next()

    def sampled(
        self, batch: Batch, structures: Sequence[Arrays], generators: Sequence[random.Random]
    ) -> None:
        """The same for samples. Each instance has its own generator."""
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
