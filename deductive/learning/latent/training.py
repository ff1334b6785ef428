"""Rounds of splitting and merging, with EM on the treebank's own trees.

Plain EM lets the halves of a split drift apart, but it soon fits each tree with rules that only that tree supports.
So the later steps hold each fold of the trees out: it is counted under smoothed weights from the other folds alone.
The splits that are merged back are then those which do not carry over to new trees.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import cached_property, partial, reduce
from operator import iadd
from typing import NamedTuple

import numpy as np

from deductive.basics.arithmetic import with_standard_arithmetic
from deductive.basics.errors import InputError, LimitError
from deductive.forest.kept import Array, Blocks
from deductive.learning.latent.estimation import Smoother, relative_weights
from deductive.learning.latent.merging import merged_paths, merging_losses
from deductive.learning.latent.skeleton import Fold, Skeleton
from deductive.learning.latent.substates import Layout, Substates
from deductive.learning.treebank import ROOT
from deductive.trees.tree import Tree

#: The steps of EM in each phase of a round. These and the noise were chosen on a held-out part of the training trees.
STEPS = {"split": 12, "refine": 12, "merge": 8}
_FOLDS = 5
#: The most by which a new count is changed, as a share of it, so that the halves of a substate can differ.
_NOISE = 0.3
_FEWEST_TREES = 4
#: Each is held about ten times over, in eight bytes.
_MOST_WEIGHTS = 100_000_000


class Step(NamedTuple):
    """One step of EM."""

    phase: str
    substates: int
    #: Of the trees, under the weights that the step began with.
    log_likelihood: float
    #: If not, the step is plain, and the next of its phase cannot have a lower likelihood.
    is_held_out: bool


class Training:
    """What all grammars that are learned from one treebank share."""

    def __init__(self, trees: Iterable[Tree], smoothing: float, rare: int, jobs: int = 1) -> None:
        self.skeleton, self.smoothing, self.rare, self._jobs = Skeleton(trees), smoothing, rare, jobs
        self.smoother = Smoother(self.skeleton, smoothing)
        self.unsplit = Substates.unsplit(self.skeleton)

    def require_trees_for(self, rounds: int) -> None:
        """There must be as many trees as a symbol can have substates."""
        count = len(self.skeleton)
        if rounds > (most := count.bit_length() - 1 if count >= _FEWEST_TREES else 0):
            raise InputError(
                f"a treebank of {count:,} tree{'s' * (count != 1)} is too small to split"
                + f" {rounds} times" * bool(most),
                hint=f"Give more trees, or at most {most} rounds."
                if most
                else f"Give at least {_FEWEST_TREES} trees, or split nothing.",
            )

    @cached_property
    def _folds(self) -> list[Fold]:
        return self.skeleton.folds(_FOLDS)

    @with_standard_arithmetic
    def round(
        self, substates: Substates, seed: int, member: int, report: Callable[[Step], None] = lambda step: None
    ) -> Substates:
        """The next round of the grammar with this number. It depends on nothing but the arguments."""
        random = np.random.default_rng([seed, member, substates.rounds])
        split = substates.regrouped(self._halved(substates))
        split.counts[:] *= random.uniform(1 - _NOISE, 1 + _NOISE, len(split.counts))
        with ThreadPoolExecutor(self._jobs) as pool:
            run = _Run(self._folds, split, pool, self._jobs)
            smoother = self.smoother if self.smoothing else None
            run.fit("split", None, report)
            run.fit("refine", smoother, report)
            paths = merged_paths(run.substates, run.merging_losses(smoother))
            run = _Run(self._folds, run.substates.regrouped(Layout(self.skeleton, paths)), pool, self._jobs)
            run.fit("merge", smoother, report)
        return run.substates

    def _halved(self, substates: Substates) -> Layout:
        paths = {
            symbol: [path + half for path in own for half in ("0" if symbol == ROOT else "01")]
            for symbol, own in substates.layout.paths.items()
        }
        if (layout := Layout(self.skeleton, paths)).size > _MOST_WEIGHTS:
            message = f"round {substates.rounds + 1} would have {layout.size:,} weights, which is too many"
            raise LimitError(message, hint=f"Ask for {substates.rounds} rounds.")
        return layout


class _Run:
    """EM over one set of substates. Without a smoother it is plain. With one, each fold is held out."""

    def __init__(self, folds: Sequence[Fold], substates: Substates, pool: Executor, jobs: int) -> None:
        self.substates, self._folds, self._map = substates, folds, pool.map if jobs > 1 else map
        self._threads = math.ceil(jobs / len(folds))
        places = substates.layout.places
        self._blocks = [
            Blocks(forests, np.array([places[rule] for rule in rules])) for forests, rules in folds
        ]
        #: What each fold has added to the counts, as far as that is known.
        self._own: list[Array | float] = [0.0] * len(folds)

    def _weights(self, smoother: Smoother | None) -> Callable[[int], Array]:
        """The M step: from the number of a fold to the weights under which it is counted."""
        layout, counts = self.substates
        if smoother:
            return lambda fold: smoother.weights(Substates(layout, counts - self._own[fold]))
        weights = relative_weights(self.substates)
        return lambda fold: weights

    @with_standard_arithmetic
    def _count(self, weights: Callable[[int], Array], fold: int) -> float:
        """The E step of one fold. It gives the log-likelihood."""
        log_values, self._own[fold] = self._folds[fold].forests.weigh(
            weights(fold), self._blocks[fold], self._threads
        )
        return float(log_values.sum())

    def fit(self, phase: str, smoother: Smoother | None, report: Callable[[Step], None]) -> None:
        layout = self.substates.layout
        for _ in range(STEPS[phase]):
            count = partial(self._count, self._weights(smoother))
            log_likelihood = sum(self._map(count, range(len(self._folds))))
            self.substates = Substates(layout, reduce(iadd, self._own, np.zeros(layout.size)))
            report(Step(phase, sum(map(len, layout.paths.values())), log_likelihood, smoother is not None))

    def merging_losses(self, smoother: Smoother | None) -> Array:
        weights = self._weights(smoother)

        @with_standard_arithmetic
        def of_fold(fold: int) -> Array:
            forests, rules = self._folds[fold]
            return merging_losses(self.substates, rules, forests.parts(weights(fold), self._blocks[fold]))

        return reduce(iadd, self._map(of_fold, range(len(self._folds))))
