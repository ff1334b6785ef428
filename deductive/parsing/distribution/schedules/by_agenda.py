"""A batch on the agenda, one instance at a time: for what has no loops, and for the Python back end."""

import math
import random
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any, cast

import numpy as np
from attrs import evolve

from deductive.compiler.loops.signatures import input_relations
from deductive.forest.deduction import Deduction
from deductive.language.syntax import Builds, Compound, Constant, Program, Rule
from deductive.parsing.distribution.schedules.instances import (
    VAST,
    cut,
    find_bad_score,
    without_bad_scores,
)
from deductive.parsing.engine import Engine
from deductive.parsing.sentences import Sentence
from deductive.parsing.settings import read_settings
from deductive.runtime.batches.batch import TOO_HIGH, Array, Arrays, Batch
from deductive.runtime.batches.solution import Solution, tabulated
from deductive.runtime.search import Search
from deductive.semirings import Counting
from deductive.semirings.standard import LOG_OF_ZERO
from deductive.trees.tree import Tree

#: The step and the stencil of a central difference of the sixth order.
_STEP, _STENCIL = 0.02, {1: 3 / 4, 2: -3 / 20, 3: 1 / 60}
#: The scores that the agenda can sum. One that is cut off still makes its derivations vast.
_SUMMED = -2 * VAST, 2 * VAST
#: Those that it can rank. The limits differ, so that no sum of low scores hides a high one that was cut off.
_RANKED = -(2.0**72), 2.0**90


class OnAgenda:
    """Its questions are those of `OnLoops`."""

    def __init__(self, program: Program, backend: str) -> None:
        self._inputs = input_relations(program)
        telling = evolve(program, rules=tuple(map(self._telling, program.rules)))
        self._plain, self._telling_engine = (
            Engine(evolve(read_settings(version, None, "inside", backend), search=Search(schedule="agenda")))
            for version in (program, telling)
        )

    def _telling(self, rule: Rule) -> Rule:
        """The same rule, whose tree's label lists the facts that it uses."""
        used = [
            Compound("fact", (Constant(atom.relation), *atom.arguments))
            for atom in rule.antecedents
            if atom.relation in self._inputs
        ]
        built = Compound("built", (Constant(0), *(rule.builds.arguments if rule.builds else ())))
        return evolve(rule, builds=Builds(Compound("uses", (built, *used))), attaches=False)

    def _each(
        self, batch: Batch, telling: bool = False, ranking: bool = False
    ) -> Iterator[tuple[int, Deduction, float]]:
        """Each instance's deduction, and the factor by which its scores were scaled, which is one unless `ranking`."""
        engine = self._telling_engine if telling else self._plain
        for instance, length in enumerate(batch.lengths.tolist()):
            scores, facts = (
                cut(self._inputs, arrays, instance, length) for arrays in (batch.scores, batch.facts)
            )
            with engine.timed(None):
                if bad := find_bad_score(scores, partial(_deduce, engine, length)):
                    raise batch.refusal(instance, *bad)
                masked = {name: (scores[name] == -math.inf) & np.isfinite(facts[name]) for name in scores}
                deduce = partial(_deduce_within, engine, length, without_bad_scores(scores), masked)
                yield instance, *(_scaled_to_fit(deduce) if ranking else (deduce(1, *_SUMMED)[0], 1.0))

    def best(self, batch: Batch, names: Collection[str]) -> Solution:
        return tabulated(batch, *self._best(batch, bool(names)))

    def sums(self, batch: Batch, names: Collection[str]) -> Solution:
        return tabulated(batch, *self._sums(batch, bool(names)))

    def derivative(self, batch: Batch, directions: Sequence[Arrays], names: Collection[str]) -> Solution:
        return tabulated(batch, np.full(len(batch.lengths), math.nan), self._derivative(batch, directions))

    def _best(self, batch: Batch, structure: bool) -> tuple[Array, Arrays | None]:
        each = self._each(batch, ranking=True)
        totals = np.array([deduction.log_total("viterbi") / scale for _, deduction, scale in each])
        if not structure:
            return totals, None
        self.ranked(batch, [found := batch.structure()])
        return totals, found

    def _sums(self, batch: Batch, structure: bool) -> tuple[Array, dict[str, Array] | None]:
        totals, found = np.zeros(len(batch.lengths)), batch.structure() if structure else None
        for instance, deduction, _ in self._each(batch):
            totals[instance] = deduction.log_total("inside")
            for (name, row), count in deduction.expected_counts().items() if found else ():
                if found and name in found:
                    found[name][cast(Any, (instance, *row))] = count
        if _is_cut_off(batch):
            best = self._best(batch, structure=False)[0]
            totals = np.where(_is_vast(best), best, totals)
        return totals, found

    def _derivative(self, batch: Batch, directions: Sequence[Arrays]) -> dict[str, Array]:
        """By differences, which are right to about nine digits."""
        if not directions:
            return self._sums(batch, True)[1] or {}
        direction, *others = (
            {name: np.nan_to_num(array.astype(float)) for name, array in arrays.items()}
            for arrays in directions
        )
        step = _STEP / (max(np.abs(array).max(initial=0) for array in direction.values()) or 1)
        step /= math.sqrt(1 + batch.lengths.max(initial=0))
        found = batch.structure()
        totals = {name: np.zeros(array.shape) for name, array in found.items()}

        def moved(distance: float) -> dict[str, Array]:
            scores = {name: array + distance * direction[name] for name, array in batch.scores.items()}
            return self._derivative(batch._replace(scores=scores), others)

        for distance, factor in _STENCIL.items():
            ahead, behind = moved(distance * step), moved(-distance * step)
            for name, total in totals.items():
                total += factor / step * (ahead[name] - behind[name])
        return {name: array.astype(found[name].dtype) for name, array in totals.items()}

    def mean(self, batch: Batch, values: Arrays) -> Array:
        precise = batch._replace(scores={name: array.astype(float) for name, array in batch.scores.items()})
        return _weigh(self._sums(precise, True)[1] or {}, values, len(batch.lengths))

    def count(self, batch: Batch) -> Array:
        counts = [deduction.value(Counting())[0] for _, deduction, _ in self._each(batch)]
        return np.array([float(count) if count < 2**1023 else math.inf for count in counts])

    def ranked(self, batch: Batch, structures: Sequence[Arrays]) -> None:
        for instance, deduction, _ in self._each(batch, telling=True, ranking=True):
            _count_facts(instance, structures, deduction.trees())

    def sampled(
        self, batch: Batch, structures: Sequence[Arrays], generators: Sequence[random.Random]
    ) -> None:
        for instance, deduction, _ in self._each(batch, telling=True):
            _count_facts(instance, structures, deduction.samples(generators[instance]))
        if _is_cut_off(batch):
            totals, best = self._best(batch, structure=True)
            for structure, name in product(structures, batch.scores):
                structure[name][_is_vast(totals)] = (best or {})[name][_is_vast(totals)]

    def trees(self, batch: Batch) -> list[Tree | None]:
        return [next(deduction.trees(), (0, None))[1] for _, deduction, _ in self._each(batch, ranking=True)]


def _weigh(structure: Arrays, values: Arrays, size: int) -> Array:
    """For each instance, the sum of the values of its facts."""
    total = np.zeros(size)
    for name, counts in structure.items():
        total += np.multiply(counts, values[name], dtype=float).sum(tuple(range(1, counts.ndim)))
    return total


def _is_vast(totals: Array) -> Array:
    return np.isfinite(totals) & (abs(totals) > VAST)


def _is_cut_off(batch: Batch) -> bool:
    """Whether some score is beyond the range of sums."""
    return any((np.isfinite(array) & (abs(array) > _SUMMED[1])).any() for array in batch.scores.values())


def _scaled_to_fit(
    deduce: Callable[[float, float, float], tuple[Deduction, bool]],
) -> tuple[Deduction, float]:
    """Scaling keeps the order of derivations, but makes small scores tie. So it goes no further than it must."""
    scale = 1.0
    while True:
        deduction, is_cut_off = deduce(scale, *_RANKED)
        if not (is_cut_off and -_RANKED[0] / 2 < abs(deduction.log_total("viterbi")) < math.inf):
            return deduction, scale
        scale /= 2**32


def _deduce_within(
    engine: Engine, length: int, scores: Arrays, masked: Arrays, scale: float, least: float, most: float
) -> tuple[Deduction, bool]:
    """With the scores scaled and then cut off, and whether any was. A masked entry is a fact of weight zero."""
    within, is_cut_off = {}, False
    for name, array in scores.items():
        present, scaled = array > -math.inf, scale * np.maximum(array, -TOO_HIGH)
        is_cut_off |= bool((present & ((scaled < least) | (scaled > most))).any())
        within[name] = np.where(present, scaled.clip(least, most), np.where(masked[name], LOG_OF_ZERO, array))
    return _deduce(engine, length, within), is_cut_off


def _deduce(engine: Engine, length: int, scores: Arrays) -> Deduction:
    return engine.compiling(lambda: engine.deduction(Sentence([], None, [], [], length, scores=scores)))


def _count_facts(instance: int, structures: Sequence[Arrays], trees: Iterator[tuple[float, Tree]]) -> None:
    for structure, (_, tree) in zip(structures, trees, strict=False):
        for name, row in _facts(tree):
            structure[name][(instance, *row)] += 1


def _facts(tree: Tree) -> Iterator[tuple[str, tuple[int, ...]]]:
    waiting: list[Any] = [tree]
    while waiting:
        if isinstance(node := waiting.pop(), Tree):
            waiting += node.children
            label: Any = node.label
            yield from ((fact.arguments[0], fact.arguments[1:]) for fact in label.arguments[1:])
