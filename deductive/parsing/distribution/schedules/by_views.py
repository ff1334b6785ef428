"""A batch of a spec that reads by whole numbers. Each question is put to another schedule, in terms of its views."""

import random
from collections.abc import Collection, Sequence
from typing import Any

from deductive.parsing.distribution.inputs.views import Views
from deductive.parsing.distribution.schedules.fastest import Fastest
from deductive.runtime.batches.batch import Arrays, Batch
from deductive.runtime.batches.operations import Tensor
from deductive.runtime.batches.solution import Solution


class ThroughViews:
    """It is asked as `Fastest` is."""

    def __init__(self, views: Views, schedule: Fastest) -> None:
        self._views, self._schedule = views, schedule

    def ask(self, question: str, batch: Batch, *arguments: Any) -> Any:
        views, gathered = self._views, self._views.gathered(batch)
        match question, arguments:
            case "best" | "sums", (names,):
                return self._solution(batch, self._schedule.ask(question, gathered, views.names(names)))
            case "derivative", (directions, names):
                own = [views.arrays(batch, direction) for direction in directions]
                return self._solution(batch, self._schedule.ask(question, gathered, own, views.names(names)))
            case "mean", (values,):
                return self._schedule.ask(question, gathered, views.arrays(batch, values))
            case "ranked" | "sampled", (structures, *generators):
                return self._count_into(structures, question, batch.on_host(), generators)
        return self._schedule.ask(question, gathered)

    def _solution(self, batch: Batch, found: Solution) -> Solution:
        def counts(names: Collection[str], weights: Tensor = None, keep: bool = True) -> dict[str, Tensor]:
            own = found.counts(self._views.names(names), weights, keep)
            return self._views.added_back(batch, own, names, summed=weights is not None)

        return Solution(found.totals, counts)

    def _count_into(
        self,
        structures: Sequence[Arrays],
        question: str,
        batch: Batch,
        generators: list[Sequence[random.Random]],
    ) -> None:
        gathered = self._views.gathered(batch)
        self._schedule.ask(question, gathered, own := gathered.structures(len(structures)), *generators)
        for structure, counts in zip(structures, own, strict=True):
            for name, array in self._views.added_back(batch, counts, list(structure), summed=False).items():
                structure[name][...] = array
