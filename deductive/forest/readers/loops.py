"""Read the tables of the loops, for one input."""

import math
from collections.abc import Callable
from functools import cached_property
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
from deductive.language.syntax import Program
from deductive.runtime.loops.filling import Filling
from deductive.runtime.loops.kernel import Numbers
from deductive.runtime.loops.preparing import Preparer, Work
from deductive.runtime.native.forest import EXACT_COUNTS, NativeForest
from deductive.runtime.native.library import memory_limit
from deductive.runtime.questions import Input
from deductive.runtime.records import Records
from deductive.runtime.session import Session

#: The loops go through every cell. If the agenda needs fewer items than one for this many bytes of their
#: empty tables, it is the faster. To try it is worth while from this many items on.
BYTES_PER_ITEM, FEWEST_ITEMS = 400, 2000


class LoopsReader(Reader):
    """`finishes_within` runs the agenda, and says whether that many items were enough."""

    schedule = "loops"

    def __init__(self, session: Session, given: Input, finishes_within: Callable[[int], bool]) -> None:
        super().__init__(session, given)
        self._finishes_within, self._refusal = finishes_within, ""
        self._fillings: dict[tuple[str, Numbers | None], Filling | str] = {}
        self._edges: dict[Forest, LoopEdges] = {}

    @cached_property
    def _work(self) -> Work:
        session, given = self.session, self.given
        if self._refusal:
            raise Declined(self._refusal)
        try:
            work = self._preparer("loops", lambda: session.program, given).work(given)
        except Declined as reason:
            self._refusal = str(reason)
            raise
        return work

    def _preparer(self, job: str, program: Callable[[], Program], given: Input) -> Preparer:
        arrays = frozenset(given.scores)
        return self.session.once((job, arrays), lambda: Preparer(self.session, program(), arrays))

    def _require_dense(self, filling: Filling) -> None:
        limit = memory_limit(None)
        if not filling.work.prepared.rules:
            return filling.kernel.require_room()
        need = filling.kernel.bytes_needed(limit)
        items = int(need / BYTES_PER_ITEM) - sum(one.size for one in self.given.scores.values())
        if need > limit:
            self._refusal = "its tables would meet the limit of memory"
        elif items > FEWEST_ITEMS and not self.session.search.schedule and self._finishes_within(items):
            self._refusal = "the input has few items for its length, so the agenda is faster"
        if self._refusal:
            raise Declined(self._refusal)

    def _fill(
        self, work: Work, semiring: str, numbers: Numbers | None = None, outside: bool = False
    ) -> Filling:
        """Sums are in plain doubles, and again with exponents if they leave their range."""
        kinds: list[Numbers] = ["BEST"] if semiring in ("viterbi", "boolean") else ["PLAIN", "WIDE"]
        for kind in [numbers] if numbers else kinds:
            filling = Filling(work, kind, semiring, self.session.clock, outside)
            if self._refusal or not self._fillings:
                self._require_dense(filling)
            if filling.fill():
                return filling
        raise AssertionError("numbers with exponents have no range to leave")

    def _filled(self, semiring: str, numbers: Numbers | None = None) -> Filling:
        if (key := (semiring, numbers)) not in self._fillings:
            try:
                self._fillings[key] = self._fill(self._work, semiring, numbers)
            except Declined as reason:
                self._fillings[key] = str(reason)
        if isinstance(filling := self._fillings[key], str):
            raise Declined(filling)
        return filling

    def holds(self) -> bool:
        return self._filled(self._any_semiring).total[0] > -math.inf

    @property
    def _any_semiring(self) -> str:
        return "viterbi" if isinstance(self._fillings.get(("viterbi", None)), Filling) else "boolean"

    def count(self) -> int:
        if rules := self._work.prepared.rules:
            rules.factors.require_countable()
        return _exact(self._filled("counting"))

    def total(self, semiring: str) -> float:
        filling = self._filled(semiring)
        return filling.total[0] if semiring == "viterbi" else filling.log_sum

    def totals_by_end(self) -> list[float]:
        raise Declined("loops add up all the goal items")

    def posteriors(self, least: float) -> Posteriors:
        raise Declined("loops keep no spans of trees")

    def forest(self, semiring: str) -> NativeForest:
        if rules := self._work.prepared.rules:
            rules.factors.require_trees()
        edges = LoopEdges(self.session, self._filled(semiring, None if semiring == "viterbi" else "WIDE"))
        self._edges[edges.forest] = edges
        return edges.forest

    def labelled(self, forest: Forest, records: Records) -> Records:
        return self._edges[forest].labelled(records)

    def steps(self) -> list[Step]:
        return LoopEdges(self.session, self._filled("viterbi")).steps()

    def expected_counts(self) -> ExpectedCounts:
        work = self._work
        filling = self._fill(work, "inside", self._filled("inside").numbers, outside=True)
        pool, counts = self.session.pool, dict[Any, float]()
        for name, (one,) in filling.marginals.items():
            if facts := work.facts.get(name):
                one = filling.counts.get(name, facts.scores[:0])
                rows = facts.codes[one.nonzero()].tolist()
                keys = [
                    (facts.name, tuple(pool.unambiguous(pool.decode(code)) for code in row)) for row in rows
                ]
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
            self.session, self._filled(semiring if semiring == "viterbi" else self._any_semiring)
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
        asked = [
            given._replace(scores={**given.scores, WHAT: one}) for one in np.where(np.eye(2), 0.0, -math.inf)
        ]
        works = map(
            self._preparer("census", lambda: census(session.program, session.staged), asked[0]).work, asked
        )
        items, inferences = (_exact(self._fill(work, "counting")) for work in works)
        return items, inferences


def _exact(filling: Filling) -> int:
    if not filling.log_sum < math.log(EXACT_COUNTS / 2):
        raise Declined("the count has more digits than loops keep")
    return round(math.ldexp(*filling.total))
