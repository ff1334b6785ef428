"""A batch with its spec. Each question is written once, whichever schedule and library answer it."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from deductive.parsing.distribution.compiled import Compiled
from deductive.parsing.distribution.inputs.arrays import NUMPY, Named, Numpy
from deductive.parsing.distribution.inputs.views import Numbers, Viewing, Views
from deductive.parsing.distribution.inputs.whole_numbers import are_same, without_padding
from deductive.parsing.distribution.probes import least_sizes, probe_of
from deductive.parsing.distribution.schedules.by_views import ThroughViews
from deductive.parsing.distribution.schedules.fastest import Fastest
from deductive.parsing.distribution.schedules.instances import VAST
from deductive.parsing.distribution.schedules.plans import Situation
from deductive.runtime.batches.batch import TOO_HIGH, Array, Arrays, Batch
from deductive.runtime.batches.operations import ON_HOST, Shape, Tensor
from deductive.runtime.batches.solution import Solution, no_counts


class Given(NamedTuple):
    """`scores` and `facts` are as in a `Batch`, but as the user has them. If `single`, results have no batch axis."""

    scores: Named
    facts: Named
    lengths: Array
    numbers: Numbers | None
    single: bool


class Options(NamedTuple):
    threads: int | None = None
    backend: str = "auto"
    schedule: str | None = None


def _views(compiled: Compiled, shapes: Mapping[str, Shape], numbers: Numbers, lengths: Array) -> Views:
    relations, plans = compiled.program.relations, compiled.plans
    viewings = {
        name: Viewing(view, relations, shapes, numbers, lengths) for name, view in compiled.views.items()
    }
    return Views(viewings, [name for name in shapes if name in plans.program.relations], plans.asked)


class Problem:
    """Its `batch` is in numpy if the loops are to answer on the CPU, and else in the user's library.

    So from another device only what has been gathered is copied to the loops.
    """

    def __init__(self, compiled: Compiled, library: Numpy, given: Given, options: Options) -> None:
        self.compiled, self.library, self.given, self.options = compiled, library, given, options
        self.scores, self.single, plans, lengths = given.scores, given.single, compiled.plans, given.lengths
        #: For the sums and for the best derivations, what was found, and for which inputs it has counts.
        self.solutions: dict[bool, tuple[Solution, frozenset[str]]] = {}
        self._claims = {False: 0, True: 0}
        self._shapes, views = {name: array.shape[1:] for name, array in self.scores.items()}, None
        if compiled.views and given.numbers:
            views = _views(compiled, self._shapes, given.numbers, lengths)
            self._shapes = views.shapes(self._shapes)
        shapes, device = tuple(self._shapes.items()), library.operations.device
        shared = all(len(self.scores[name]) == 1 for name in compiled.matrices)
        sizes = len(lengths), max(lengths.tolist(), default=0)
        situation = Situation(shapes, plans.short(shapes), shared, *sizes, device, *options[1:])
        self.schedule = Fastest(plans, situation)
        self._ask = (ThroughViews(views, self.schedule) if views else self.schedule).ask
        self.operations = library.operations if self.schedule.name == "arrays" or device != "cpu" else ON_HOST
        scores = (
            self.scores
            if library is NUMPY
            else {name: self.held(array) for name, array in self.scores.items()}
        )
        facts = (
            scores
            if given.facts is given.scores
            else {name: self.held(array) for name, array in given.facts.items()}
        )
        self.batch = Batch(scores, facts, lengths, options.threads, self.operations)

    def held(self, array: Any) -> Tensor:
        """One of the user's arrays, or of numpy's, as the schedule takes it."""
        if isinstance(array, np.ndarray):
            return self.operations.from_host(array)
        return self.library.to_numpy(array) if self.operations is ON_HOST else array.detach()

    def with_scores(self, scores: Named, differentiable: bool = False) -> "Problem":
        """Conditions still see this one's facts."""
        kind = type(self) if differentiable else Problem
        return kind(self.compiled, self.library, self.given._replace(scores=scores), self.options)

    def has_the_numbers_of(self, other: "Problem") -> bool:
        """Whether their whole numbers differ only in padding. The entry at the length is so if no total needs it."""

        def cut(problem: Problem, last: bool) -> Numbers:
            assert problem.given.numbers
            return without_padding(self.compiled.lookups, problem.given.numbers, self.given.lengths, last)

        def needs_last(problem: Problem) -> bool:
            given, operations = problem.given._replace(numbers=cut(problem, False)), problem.operations
            totals = Problem(problem.compiled, problem.library, given, problem.options).totals(best=False)
            return operations.any(
                ~operations.xp.isclose(totals, problem.totals(best=False), rtol=1e-7, atol=1e-7)
            )

        if not self.given.numbers or are_same(cut(self, True), cut(other, True)):
            return True
        return are_same(cut(self, False), cut(other, False)) and not (needs_last(self) or needs_last(other))

    def probed(self, items: Collection[str]) -> "Problem":
        """The same distribution, with a probe for each of these items."""
        compiled, lengths, probes = self.compiled.probed(frozenset(items)), self.given.lengths, {}
        for name in items:
            shape = least_sizes(self.compiled.plans, name, self._shapes, int(lengths.max(initial=0)))
            for labels in compiled.labels:
                known = [
                    self.scores[other].shape[axis + 1] for other, axis in labels.axes if other in self.scores
                ]
                for axis in (axis for other, axis in labels.axes if other == probe_of(name)):
                    shape[axis] = max([shape[axis], *known])
            zero = np.zeros((1,) * (1 + len(shape)), np.float32 if self.is_float32 else float)
            probes[probe_of(name)] = self.library.operations.xp.broadcast_to(
                self.library.from_numpy(zero), (1, *shape)
            )
        scores, facts = ({**arrays, **probes} for arrays in self.given[:2])
        given = self.given._replace(scores=scores, facts=scores if self.given.facts is self.scores else facts)
        return type(self)(compiled, self.library, given, self.options)

    @property
    def is_float32(self) -> bool:
        return {self.scores[name].itemsize for name in self.compiled.inputs} == {4}

    def ask(self, question: str, *arguments: Any) -> Any:
        return self._ask(question, self.batch, *arguments)

    def solve(self, best: bool, names: Collection[str] = ()) -> Solution:
        """The best derivations, or the sums over all, with the counts of these inputs."""
        found, counted = self.solutions.get(best, (None, frozenset()))
        if found is None or not counted.issuperset(names):
            counted = counted.union(names)
            found = self.ask("best" if best else "sums", wanted := sorted(counted))
            if not best and self.operations.any(vast := self._is_vast(found.totals)):
                found = self._standing_for(self.ask("best", wanted), found, vast)
            self.solutions[best] = found, counted
        return found

    def _standing_for(self, best: Solution, sums: Solution, vast: Tensor) -> Solution:
        """Where the sums are vast, the best derivation stands for them all."""
        where = self.operations.xp.where

        def counts(names: Collection[str], weights: Tensor = None, keep: bool = True) -> dict[str, Tensor]:
            own = sums.counts(names, None if weights is None else where(vast, 0, weights), keep)
            for name, array in best.counts(
                names, None if weights is None else where(vast, weights, 0), keep
            ).items():
                if weights is None:
                    own[name][vast] = array[vast]
                else:
                    own[name] += array
            return own

        return Solution(where(vast, best.totals, sums.totals), counts)

    def _is_vast(self, totals: Tensor) -> Tensor:
        sizes = abs(totals)
        return (sizes > VAST) & (sizes < math.inf)

    def totals(self, best: bool) -> Tensor:
        return self.solve(best).totals

    def log_totals(self, best: bool) -> Any:
        """This, `marginals` and `cross_entropy` are in the user's library, and are what it may differentiate."""
        return self.library.from_numpy(self.operations.copy(self.totals(best)))

    def marginals(self, names: Collection[str]) -> Named:
        return self.structure(False, names)

    def cross_entropy(self, other: "Problem") -> Any:
        return self.library.from_numpy(self.cross_entropies(other))

    def still_holds(self, wanted: bool | None) -> bool:
        """Whether the arrays still give the totals that were found in them. The best are the cheaper to find.

        If the best structure is `wanted` next, or with `False` the expected one, the pass that finds it serves.
        """
        if not self.solutions:
            return True
        best = wanted if wanted is not None and wanted in self.solutions else max(self.solutions)
        names = frozenset(self.compiled.inputs if best is wanted else ())
        again = self.with_scores(self.scores).solve(best, names)
        error = 1e-6 if self.schedule.name == "arrays" and self.is_float32 else 1e-12
        is_same = self.operations.xp.isclose(again.totals, self.totals(best), rtol=error, atol=error)
        holds = not self.operations.any(~is_same)
        if holds and best is wanted:
            self.solutions[best] = again, names
        return holds

    def claim(self, best: bool, names: Collection[str]) -> None:
        """Find these inputs' counts along with the totals, and keep them until they are taken."""
        self.solve(best, names)
        self._claims[best] += 1

    def structure(
        self, best: bool, names: Collection[str], weights: Tensor = None, claimed: bool = False
    ) -> dict[str, Any]:
        """The best or the expected one, in the user's library. `weights` are as `Counts` takes them.

        The caller may change its arrays. The last to want them needs no copy.
        """
        found = self.solve(best, names)
        self._claims[best] = max(0, self._claims[best] - claimed)
        if not (keep := bool(self._claims[best])):
            self.solutions[best] = Solution(found.totals, no_counts), frozenset()
        counts = found.counts(names, weights, keep) if names else {}
        return {name: self.library.from_numpy(counts[name]) for name in names}

    def derivative(
        self, directions: Sequence[Arrays], names: Collection[str], weights: Tensor = None
    ) -> dict[str, Any]:
        """Of the marginals, once in each direction."""
        if not directions:
            return self.structure(False, names, weights)
        vast = self._is_vast(self.totals(best=False))
        weights = None if weights is None else self.operations.xp.where(vast, 0, weights)
        found = self.ask("derivative", list(directions), list(names)).counts(names, weights, False)
        for array in found.values() if weights is None and self.operations.any(vast) else ():
            array[vast] = 0
        return {name: self.library.from_numpy(found[name]) for name in names}

    def cross_entropies(self, other: "Problem") -> Tensor:
        xp = self.operations.xp
        values = {name: self._finite(self.held(array)) for name, array in other.scores.items()}
        ours, theirs = self.totals(best=False), self.held(other.totals(best=False))
        means = self.ask("mean", values)
        if self.operations.any(vast := self._is_vast(ours)):
            best = self.solve(True, values).counts(values)
            used = (self.operations.cast(best[name], xp.float64) * values[name] for name in values)
            means = xp.where(vast, sum(part.reshape(len(means), -1).sum(1) for part in used), means)
        found = theirs - means
        # What is left of two vast numbers may be only their rounding.
        found = xp.where(found < 1e-13 * abs(xp.where(vast, means, 0)), 0, found)
        if other is not self:
            found = xp.where((theirs == -math.inf) | self._may_use_what_is_not_in(other), math.inf, found)
        return xp.where(ours > -math.inf, found, 0)

    def _may_use_what_is_not_in(self, other: "Problem") -> Tensor:
        operations, scores = self.operations, self.batch.scores
        lost = {
            name: (self.held(array) == -math.inf) & (scores[name] != -math.inf)
            for name, array in other.scores.items()
        }
        if not any(map(operations.any, lost.values())):
            return operations.from_host(np.zeros(len(self.batch.lengths), bool))
        marks = {
            name: operations.xp.where(
                scores[name] == -math.inf, -math.inf, operations.cast(array, operations.xp.float32)
            )
            for name, array in lost.items()
        }
        return self.with_scores(marks).totals(best=True) > 0

    def _finite(self, array: Tensor) -> Tensor:
        """With 0 for what is no score, and nothing so low that a sum of several would overflow."""
        known = self.operations.xp.isfinite(array)
        found = self.operations.xp.where(known, array, 0) if self.operations.any(~known) else array
        return found.clip(-TOO_HIGH, TOO_HIGH) if found.itemsize == 8 else found
