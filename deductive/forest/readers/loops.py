"""Read the tables of the loops, for one input."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from deductive.compiler.declined import Declined
from deductive.compiler.loops.census import WHAT, census
from deductive.forest.counts import ExpectedCounts
from deductive.forest.hypergraph import Forest
from deductive.forest.items import Listing
from deductive.forest.readers.loop_edges import LoopEdges
from deductive.forest.readers.reader import Posteriors, Reader
from deductive.forest.steps import Step
from deductive.runtime.loops.filling import Filling
from deductive.runtime.loops.fillings import Fillings
from deductive.runtime.native.forest import EXACT_COUNTS, NativeForest
from deductive.runtime.questions import Input
from deductive.runtime.records import Records
from deductive.runtime.session import Session


class LoopsReader(Reader):
    """`finishes_within` runs the agenda, and says whether that many items were enough."""

    schedule = "loops"

    def __init__(self, session: Session, given: Input, finishes_within: Callable[[int], bool]) -> None:
        super().__init__(session, given)
        self._tables = Fillings(session, session.program, given, finishes_within)
        self._edges: dict[Forest, LoopEdges] = {}

    def holds(self) -> bool:
        return self._tables.filled(self._any_semiring).total[0] > -math.inf

    @property
    def _any_semiring(self) -> str:
        return "viterbi" if self._tables.has("viterbi") else "boolean"

    def count(self) -> int:
        if rules := self._tables.work.prepared.rules:
            rules.factors.require_countable()
        return _exact(self._tables.filled("counting"))

    def total(self, semiring: str) -> float:
        filling = self._tables.filled(semiring)
        return filling.total[0] if semiring == "viterbi" else filling.log_sum

    def totals_by_end(self) -> list[float]:
        raise Declined("loops add up all the goal items")

    def posteriors(self, least: float) -> Posteriors:
        raise Declined("loops keep no spans of trees")

    def forest(self, semiring: str) -> NativeForest:
        if rules := self._tables.work.prepared.rules:
            rules.factors.require_trees()
        edges = LoopEdges(
            self.session, self._tables.filled(semiring, None if semiring == "viterbi" else "WIDE")
        )
        self._edges[edges.forest] = edges
        return edges.forest

    def labelled(self, forest: Forest, records: Records) -> Records:
        return self._edges[forest].labelled(records)

    def steps(self) -> list[Step]:
        return LoopEdges(self.session, self._tables.filled("viterbi")).steps()

    def expected_counts(self) -> ExpectedCounts:
        work = self._tables.work
        filling = self._tables.fill("inside", self._tables.filled("inside").numbers, outside=True)
        pool, counts = self.session.pool, dict[Any, float]()
        for name, (one,) in filling.marginals.items():
            if facts := work.facts.get(name):
                one = filling.counts.get(name, facts.scores[:0])
                rows = facts.codes[one.nonzero()].tolist()
                keys = [(facts.name, tuple(map(pool.decode_key, row))) for row in rows]
            else:
                keys = [(name, tuple(row)) for row in np.argwhere(one).tolist()]
            counts.update(zip(keys, one[one != 0].tolist(), strict=True))
        rules = work.prepared.rules
        return ExpectedCounts(counts, {rules.factors: filling.counts[None][:-1]} if rules else None)

    def items(self, relation: str, semiring: str, goals: bool) -> Listing:
        """The loops leave out the items that no goal can use, so they list only the goals."""
        if not goals:
            return super().items(relation, semiring, goals)
        found = LoopEdges(
            self.session, self._tables.filled(semiring if semiring == "viterbi" else self._any_semiring)
        ).goals()
        values: list[Any] = [True if semiring == "boolean" else score for _, score in found]
        if semiring in ("inside", "counting") and found:
            if len(found) > 1:
                raise Declined("loops add up all the goal items")
            values = [self.count() if semiring == "counting" else self.total(semiring)]
        own = [at for at, (item, _) in enumerate(found) if item.functor == relation]
        places = range(len(self.session.program.relations[relation].columns))
        columns = [
            [self.session.pool.encode(found[at][0].arguments[place]) for at in own] for place in places
        ]
        return Listing(columns, [values[at] for at in own])

    def work(self) -> tuple[int, int]:
        session, given = self.session, self.given
        self.holds()  # It declines if the loops do not answer.
        counter = session.once("census", lambda: census(session.program, session.staged))
        asked = (
            given._replace(scores={**given.scores, WHAT: one}) for one in np.where(np.eye(2), 0.0, -math.inf)
        )
        items, inferences = (
            _exact(Fillings(session, counter, one, lambda _: False).fill("counting")) for one in asked
        )
        return items, inferences


def _exact(filling: Filling) -> int:
    if not filling.log_sum < math.log(EXACT_COUNTS / 2):
        raise Declined("the count has more digits than loops keep")
    return round(math.ldexp(*filling.total))
