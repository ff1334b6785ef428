"""The sweeps of one program on one grammar, each built when it is first needed."""

from collections.abc import Mapping
from functools import reduce
from typing import Literal, TypeAlias

import numpy as np

from deductive.compiler.sweep.mirroring import mirrored
from deductive.compiler.sweep.planner import SweepPlan
from deductive.runtime.kept import Kept
from deductive.runtime.native.pool import NativePool
from deductive.runtime.questions import Rows
from deductive.runtime.search import Clock, Search
from deductive.runtime.sweep import simplifying
from deductive.runtime.sweep.direction import is_better_mirrored
from deductive.runtime.sweep.grounding import ground
from deductive.runtime.sweep.sweep import Sweeper
from deductive.runtime.sweep.table import Table
from deductive.runtime.sweep.weights import Numbers

#: Which items a table derives: the fewest that give the values and trees, all that a parse can use, or every one.
#: A beam needs every one, and needs all of a cell's at once.
Scope: TypeAlias = Literal["fewest", "useful", "every", "cells"]


class Tables:
    def __init__(
        self, plan: SweepPlan, pool: NativePool, facts: Mapping[str, Rows], search: Search, clock: Clock
    ) -> None:
        self.grounding, self._search, self._clock = ground(plan, pool, facts, search, clock), search, clock
        if is_better_mirrored(self.grounding) and (other := mirrored(plan)):
            self.grounding = ground(other, pool, facts, search, clock)
        self._facts, self._kept = facts, Kept(clock)
        self._signatures = len(np.unique(self.grounding.out))

    def table(self, scope: Scope) -> Table:
        passes = {"fewest": simplifying.PASSES, "useful": simplifying.KEEPING_ITEMS}.get(scope, ())
        return self._kept.once(
            scope, lambda: Table(reduce(lambda g, step: step(g), passes, self.grounding), scope == "cells")
        )

    def scope_of(self, relation: str) -> Scope:
        """The least that has each item of the relation that a parse can use."""

        def least() -> Scope:
            own = [
                table.nodes[table.grounding.is_of(table.nodes, relation)] for table in map(self.table, scopes)
            ]
            return scopes[not np.array_equal(np.sort(own[0]), np.sort(own[1]))]

        scopes: tuple[Scope, Scope] = "fewest", "useful"
        return self._kept.once(("scope", relation), least)

    def free_spare_memory(self) -> None:
        self._kept.free_spare_memory()

    def may_meet_limit(self, length: int) -> bool:
        """Whether the items of such an input have to be counted."""
        limit = self._search.max_items
        return limit is not None and 2 * limit < self._signatures * (length + 1) * (length + 2)

    def sweeper(self, numbers: Numbers, scope: Scope) -> Sweeper:
        settings = self._facts, self._search, self._clock, scope in ("every", "cells")
        return self._kept.once((numbers, scope), lambda: Sweeper(self.table(scope), numbers, *settings))
