"""A batch of numpy arrays with its spec. Each question goes to the fastest schedule that can answer it."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from deductive.compiler.declined import Declined
from deductive.parsing.distribution.by_loops import LoopsSolver
from deductive.parsing.distribution.compiled import Compiled
from deductive.parsing.distribution.solver import Solver, finite, is_vast, weigh
from deductive.parsing.fallback import fall_back
from deductive.runtime.loops.batch import Array, Arrays, Batch, Solution
from deductive.runtime.loops.kernel import FEW
from deductive.runtime.native.toolchain import BuildError
from deductive.runtime.search import cannot_serve

Answer = TypeVar("Answer")


class Problem:
    """`reason` says why it is on the agenda, if it is."""

    def __init__(
        self, compiled: Compiled, batch: Batch, threads: int, backend: str, wanted: str | None = None
    ) -> None:
        self.compiled, self.batch, self.threads, self.backend = compiled, batch, threads, backend
        self._solutions: dict[bool, Solution] = {}
        self._claims = {False: 0, True: 0}
        self.reason: str | None = None
        self.wanted = wanted
        faster, reason = compiled.choice(backend != "python", wanted)
        if not faster:
            self._use_agenda(reason)
        elif isinstance(code := compiled.code, Declined):
            self._use_agenda(str(code))
        else:
            self.solver: Solver = LoopsSolver(
                compiled.program, code if len(batch.lengths) > FEW else compiled.lone_code, threads
            )

    def _use_agenda(self, reason: str | None) -> None:
        if self.wanted not in (None, "agenda"):
            raise cannot_serve(self.wanted, reason)
        if reason and self.backend != "python":
            self.compiled.warn_of_agenda(reason)
        self.solver, self.reason = self.compiled.agenda(self.backend, self.batch), reason

    def with_scores(self, scores: Arrays) -> "Problem":
        """Conditions still see this one's facts."""
        batch = Batch(scores, self.batch.facts, self.batch.lengths)
        return Problem(self.compiled, batch, self.threads, self.backend, self.wanted)

    def ask(self, question: Callable[[Solver, Batch], Answer]) -> Answer:
        try:
            return question(self.solver, self.batch)
        except Declined as reason:
            self._use_agenda(str(reason))
        except BuildError as error:
            self.backend = fall_back(self.backend, error)
            self._use_agenda(error.message)
        return question(self.solver, self.batch)

    def solve(self, best: bool, structure: bool) -> Solution:
        """The best derivations, or the sums over all."""
        if best not in self._solutions or (structure and self._solutions[best].structure is None):
            found = self.ask(lambda solver, batch: (solver.best if best else solver.sums)(batch, structure))
            if not best and (vast := is_vast(found.totals)).any():
                top = self.solve(True, structure)
                found.totals[vast] = top.totals[vast]
                for name, one in (found.structure or {}).items():
                    one[vast] = (top.structure or {})[name][vast]
            self._solutions[best] = found
        return self._solutions[best]

    def totals(self, best: bool) -> Array:
        return self.solve(best, structure=False).totals

    def still_holds(self, wanted: bool | None) -> bool:
        """Whether the arrays still give the totals that were found in them. The best are the cheaper to find.

        If the best structure is `wanted` next, or with `False` the expected one, the pass that finds it serves.
        """
        if not self._solutions:
            return True
        best = wanted if wanted is not None and wanted in self._solutions else max(self._solutions)
        again = self.with_scores(self.batch.scores).solve(best, structure=best is wanted)
        holds = bool(np.allclose(again.totals, self.totals(best), rtol=1e-12, atol=1e-12))
        if holds and best is wanted:
            self._solutions[best] = again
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
            return {name: one.copy() for name, one in (structure or {}).items()}
        self._solutions[best] = Solution(totals, None)
        return structure or {}

    def derivative(self, directions: Sequence[Arrays]) -> dict[str, Array]:
        """Of the marginals, once in each direction."""
        if not directions:
            return self.structure(best=False)
        found = self.ask(lambda solver, batch: solver.derivative(batch, directions))
        for one in found.values():
            one[is_vast(self.totals(best=False))] = 0
        return found

    def cross_entropy(self, other: "Problem") -> Array:
        values = {name: finite(one) for name, one in other.batch.scores.items()}
        ours, theirs = self.totals(best=False), other.totals(best=False)
        means = self.ask(lambda solver, batch: solver.mean(batch, values))
        if (vast := is_vast(ours)).any():
            means[vast] = weigh(self.structure(best=True), values, len(means))[vast]
        found = theirs - means
        # What is left of two vast numbers may be only their rounding.
        found[found < 1e-13 * abs(np.where(vast, means, 0))] = 0
        if other is not self:
            found[(theirs == -math.inf) | self._may_use_what_is_not_in(other)] = math.inf
        return np.where(ours > -math.inf, found, 0)

    def _may_use_what_is_not_in(self, other: "Problem") -> Array:
        absent = {name: one == -math.inf for name, one in self.batch.scores.items()}
        lost = {name: (one == -math.inf) > absent[name] for name, one in other.batch.scores.items()}
        if not any(one.any() for one in lost.values()):
            return np.zeros(len(self.batch.lengths), bool)
        marks = {name: np.where(absent[name], np.float32(-math.inf), one) for name, one in lost.items()}
        return self.with_scores(marks).totals(best=True) > 0
