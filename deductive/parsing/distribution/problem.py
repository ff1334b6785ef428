"""A batch with its spec. Each question is written once, and goes to the fastest schedule that can answer it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from deductive.compiler.declined import Declined
from deductive.parsing.distribution.arrays import NUMPY, Named, Numpy
from deductive.parsing.distribution.by_agenda import OnAgenda, is_vast, weigh
from deductive.parsing.distribution.by_loops import OnLoops
from deductive.parsing.distribution.compiled import Compiled
from deductive.parsing.distribution.instances import TOO_HIGH
from deductive.parsing.fallback import fall_back
from deductive.runtime.loops.batch import Array, Arrays, Batch, Solution
from deductive.runtime.loops.kernel import FEW
from deductive.runtime.native.toolchain import BuildError
from deductive.runtime.search import cannot_serve


class Problem:
    """`scores` are those of the batch, as the user's library has them. If `single`, results have no batch axis.

    `wanted` is the schedule that was asked for, and `reason` says why it is the agenda, if it is.
    """

    def __init__(
        self,
        compiled: Compiled,
        library: Numpy,
        scores: Named,
        batch: Batch,
        single: bool,
        backend: str,
        wanted: str | None,
    ) -> None:
        self.compiled, self.library, self.scores, self.batch = compiled, library, scores, batch
        self.single, self.backend, self.wanted = single, backend, wanted
        self.solutions: dict[bool, Solution] = {}
        self._claims = {False: 0, True: 0}
        self.reason: str | None = None
        if isinstance(loops := compiled.loops(len(batch.lengths) <= FEW, backend, wanted), OnLoops):
            self.schedule: OnLoops | OnAgenda = loops
        else:
            self._use_agenda(loops)

    def _use_agenda(self, reason: str | None) -> None:
        if self.wanted not in (None, "agenda"):
            raise cannot_serve(self.wanted, reason)
        if reason and self.backend != "python":
            self.compiled.warn_of_agenda(reason)
        self.schedule, self.reason = self.compiled.agenda(self.backend, self.batch), reason

    def with_scores(self, scores: Named, library: Numpy = NUMPY) -> "Problem":
        """Conditions still see this one's facts."""
        batch = self.batch._replace(scores={name: library.to_numpy(array) for name, array in scores.items()})
        kind = Problem if library is NUMPY else type(self)
        return kind(self.compiled, library, scores, batch, self.single, self.backend, self.wanted)

    def ask(self, question: str, *arguments: Any) -> Any:
        """A question is a method that both schedules have."""
        try:
            return getattr(self.schedule, question)(self.batch, *arguments)
        except Declined as reason:
            self._use_agenda(str(reason))
        except BuildError as error:
            self.backend = fall_back(self.backend, error)
            self._use_agenda(error.message)
        return getattr(self.schedule, question)(self.batch, *arguments)

    def solve(self, best: bool, structure: bool) -> Solution:
        """The best derivations, or the sums over all."""
        if not (found := self.solutions.get(best)) or (structure and found[1] is None):
            totals, counts = self.ask("best" if best else "sums", structure)
            if not best and (vast := is_vast(totals)).any():
                top, top_counts = self.solve(True, structure)
                totals[vast] = top[vast]
                for name, array in (counts or {}).items():
                    array[vast] = (top_counts or {})[name][vast]
            found = self.solutions[best] = totals, counts
        return found

    def totals(self, best: bool) -> Array:
        return self.solve(best, structure=False)[0]

    def log_totals(self, best: bool) -> Any:
        """This, `marginals` and `cross_entropy` are in the user's library, and are what it may differentiate."""
        return self.library.from_numpy(self.totals(best).copy())

    def marginals(self) -> Named:
        return self.structure(best=False)

    def cross_entropy(self, other: "Problem") -> Any:
        return self.cross_entropies(other)

    def still_holds(self, wanted: bool | None) -> bool:
        """Whether the arrays still give the totals that were found in them. The best are the cheaper to find.

        If the best structure is `wanted` next, or with `False` the expected one, the pass that finds it serves.
        """
        if not self.solutions:
            return True
        best = wanted if wanted is not None and wanted in self.solutions else max(self.solutions)
        again = self.with_scores(self.batch.scores).solve(best, structure=best is wanted)
        holds = bool(np.allclose(again[0], self.totals(best), rtol=1e-12, atol=1e-12))
        if holds and best is wanted:
            self.solutions[best] = again
        return holds

    def claim(self, best: bool) -> None:
        """Find the structure along with the totals, and keep it until it is taken."""
        self.solve(best, structure=True)
        self._claims[best] += 1

    def structure(self, best: bool, claimed: bool = False) -> dict[str, Array]:
        """The best or the expected one, in arrays that the caller may change. The last to want it needs no copy."""
        totals, structure = self.solve(best, structure=True)
        self._claims[best] = max(0, self._claims[best] - claimed)
        if self._claims[best]:
            return {name: array.copy() for name, array in (structure or {}).items()}
        self.solutions[best] = totals, None
        return structure or {}

    def derivative(self, directions: Sequence[Arrays]) -> dict[str, Array]:
        """Of the marginals, once in each direction."""
        if not directions:
            return self.structure(best=False)
        found: dict[str, Array] = self.ask("derivative", directions)
        for array in found.values():
            array[is_vast(self.totals(best=False))] = 0
        return found

    def cross_entropies(self, other: "Problem") -> Array:
        values = {name: _finite(array) for name, array in other.batch.scores.items()}
        ours, theirs = self.totals(best=False), other.totals(best=False)
        means = self.ask("mean", values)
        if (vast := is_vast(ours)).any():
            means[vast] = weigh(self.structure(best=True), values, len(means))[vast]
        found = theirs - means
        # What is left of two vast numbers may be only their rounding.
        found[found < 1e-13 * abs(np.where(vast, means, 0))] = 0
        if other is not self:
            found[(theirs == -math.inf) | self._may_use_what_is_not_in(other)] = math.inf
        return np.where(ours > -math.inf, found, 0)

    def _may_use_what_is_not_in(self, other: "Problem") -> Array:
        absent = {name: array == -math.inf for name, array in self.batch.scores.items()}
        lost = {name: (array == -math.inf) > absent[name] for name, array in other.batch.scores.items()}
        if not any(array.any() for array in lost.values()):
            return np.zeros(len(self.batch.lengths), bool)
        marks = {name: np.where(absent[name], np.float32(-math.inf), array) for name, array in lost.items()}
        return self.with_scores(marks).totals(best=True) > 0


def _finite(array: Array) -> Array:
    """With 0 for what is no score, and nothing so low that a sum of several would overflow."""
    found = array if (known := np.isfinite(array)).all() else np.where(known, array, 0)
    return found.clip(-TOO_HIGH, TOO_HIGH) if found.itemsize == 8 else found
