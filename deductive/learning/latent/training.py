"""Rounds of splitting, merging and smoothing, each followed by EM on the treebank's own trees."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from deductive.basics.arithmetic import with_standard_arithmetic
from deductive.basics.errors import InputError, LimitError
from deductive.forest.kept import Array, Blocks, KeptForests
from deductive.grammars.production import Sides
from deductive.learning.latent.estimation import Smoother, relative_weights
from deductive.learning.latent.merging import merged_paths, merging_losses
from deductive.learning.latent.skeleton import Skeleton
from deductive.learning.latent.substates import Layout, Substates
from deductive.learning.treebank import ROOT
from deductive.trees.tree import Tree

#: The steps of EM in each phase of a round. These and the noise were chosen on a held-out part of the training trees.
STEPS = {"split": 20, "merge": 8, "smooth": 10}
#: The most by which a new count is changed, as a share of it, so that the halves of a substate can differ.
_NOISE = 0.3
_FEWEST_TREES = 4
#: Each is held several times over, in eight bytes.
_MOST_WEIGHTS = 200_000_000


class Step(NamedTuple):
    """One step of EM. Only in the phase "smooth" can the likelihood fall."""

    phase: str
    substates: int
    #: Of the trees, under the weights that the step began with.
    log_likelihood: float


class Training:
    """What all grammars that are learned from one treebank share."""

    def __init__(self, trees: Iterable[Tree], smoothing: float, rare: int, jobs: int = 1) -> None:
        self.skeleton, self.smoothing, self.rare, self._jobs = Skeleton(trees), smoothing, rare, jobs
        self.smoother = Smoother(self.skeleton, smoothing, rare)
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
    def _forests(self) -> tuple[KeptForests, list[Sides]]:
        return self.skeleton.forests()

    @with_standard_arithmetic
    def round(
        self, substates: Substates, seed: int, member: int, report: Callable[[Step], None] = lambda step: None
    ) -> Substates:
        """The next round of the grammar with this number. It depends on nothing but the arguments."""
        (forests, rules), random = self._forests, np.random.default_rng([seed, member, substates.rounds])
        split = substates.regrouped(self._halved(substates))
        split.counts[:] *= random.uniform(1 - _NOISE, 1 + _NOISE, len(split.counts))
        split = self._fitted(split, "split", relative_weights, report)
        nodes = forests.parts(relative_weights(split), self._blocks(split.layout))
        paths = merged_paths(split, merging_losses(split, rules, nodes))
        merged = self._fitted(
            split.regrouped(Layout(self.skeleton, paths)), "merge", relative_weights, report
        )
        return self._fitted(merged, "smooth", self.smoother.weights, report) if self.smoothing else merged

    def _halved(self, substates: Substates) -> Layout:
        paths = {
            symbol: [path + half for path in own for half in ("0" if symbol == ROOT else "01")]
            for symbol, own in substates.layout.paths.items()
        }
        if (layout := Layout(self.skeleton, paths)).size > _MOST_WEIGHTS:
            message = f"round {substates.rounds + 1} would have {layout.size:,} weights, which is too many"
            raise LimitError(message, hint=f"Ask for {substates.rounds} rounds.")
        return layout

    def _blocks(self, layout: Layout) -> Blocks:
        forests, rules = self._forests
        return Blocks(forests, np.array([layout.places[rule] for rule in rules]))

    def _fitted(
        self,
        substates: Substates,
        phase: str,
        m_step: Callable[[Substates], Array],
        report: Callable[[Step], None],
    ) -> Substates:
        (forests, _), layout = self._forests, substates.layout
        blocks, size = self._blocks(layout), sum(map(len, layout.paths.values()))
        for _ in range(STEPS[phase]):
            log_values, counts = forests.weigh(m_step(substates), blocks, self._jobs)
            substates = Substates(layout, counts)
            report(Step(phase, size, float(log_values.sum())))
        return substates
