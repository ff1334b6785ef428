"""The sweeps of one program on one grammar, each built when it is first needed."""

from collections.abc import Mapping

from deductive.compiler.sweep.mirroring import mirrored
from deductive.compiler.sweep.planner import SweepPlan
from deductive.runtime.native.pool import NativePool
from deductive.runtime.questions import Rows
from deductive.runtime.search import Clock, Search
from deductive.runtime.sweep import simplifying
from deductive.runtime.sweep.direction import is_better_mirrored
from deductive.runtime.sweep.grounding import ground
from deductive.runtime.sweep.sweep import Sweeper
from deductive.runtime.sweep.table import Table


class Tables:
    def __init__(
        self, plan: SweepPlan, pool: NativePool, facts: Mapping[str, Rows], search: Search, clock: Clock
    ) -> None:
        self.grounding, self._search, self._clock = ground(plan, pool, facts, search, clock), search, clock
        if is_better_mirrored(self.grounding) and (other := mirrored(plan)):
            self.grounding = ground(other, pool, facts, search, clock)
        self._facts = facts
        self._tables: dict[bool, Table] = {}

    def table(self, every_item: bool) -> Table:
        """Without `every_item`, one that leaves out the items that no answer needs."""
        if every_item not in self._tables:
            grounding = self.grounding
            for simplify in () if every_item else simplifying.PASSES:
                grounding = simplify(grounding)
            self._tables[every_item] = Table(grounding)
        return self._tables[every_item]

    def sweeper(self, semiring: str, every_item: bool) -> Sweeper:
        return Sweeper(self.table(every_item), semiring, self._facts, self._search, self._clock)
