"""Read the tables of the loops, for one input."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from deductive.compiler.declined import Declined
from deductive.compiler.guidance import searched_relations
from deductive.compiler.loops.census import WHAT, census
from deductive.compiler.loops.joins import GOAL
from deductive.compiler.sweep.relations import weighted_relations
from deductive.forest.counts import ExpectedCounts
from deductive.forest.extents import ends_of
from deductive.forest.hypergraph import Forest
from deductive.forest.items import Listing, Useful
from deductive.forest.readers.loop_edges import LoopEdges
from deductive.forest.readers.reader import Reader, Work
from deductive.forest.steps import Step
from deductive.runtime.batches.batch import Array
from deductive.runtime.chart import Node
from deductive.runtime.loops.filling import Filling
from deductive.runtime.loops.input_tables import InputTables
from deductive.runtime.loops.selection import select
from deductive.runtime.native.forest import EXACT_COUNTS, NativeForest
from deductive.runtime.questions import Input
from deductive.runtime.records import Records
from deductive.runtime.session import Session
from deductive.semirings.standard import counts_of_logs


class LoopsReader(Reader):
    """`finishes_within` runs the agenda, and says whether that many items were enough."""

    schedule = "loops"

    def __init__(self, session: Session, given: Input, finishes_within: Callable[[int], bool]) -> None:
        super().__init__(session, given)
        self._has_beam = given.guides.guidance.beam
        if any(given.guides.guidance._replace(beam=False)):
            raise Declined("of the ways to search, loops take only a beam with no estimate")
        self._tables = InputTables(session, session.program, given, finishes_within)
        self._edges: dict[Forest, LoopEdges] = {}

    def prepare(self, semiring: str | None) -> None:
        self._tables.work  # noqa: B018  (To ask for it grounds the rules.)

    @property
    def _any_filling(self) -> Filling:
        return self._tables.filled("viterbi" if self._tables.has("viterbi") else "boolean")

    def holds(self) -> bool:
        return self._any_filling.log_total > -math.inf

    def count(self) -> int | float:
        return _count(self._tables)

    def total(self, semiring: str) -> float:
        return self._tables.filled(semiring).log_total

    def _kept(self, relation: str) -> set[tuple[int, ...]]:
        """The codes of the items that the beam keeps."""
        columns, _, _ = select(self._tables.leader, relation, None, self.session.pool, kept=True)
        return {*zip(*columns, strict=True), *zip(*self._goals(relation, "boolean").columns, strict=True)}

    def has_dropped(self) -> bool:
        leader, rules = self._tables.leader, self._tables.work.prepared.rules
        # The tables do not spare the goal items, of which each ground rule of a goal has one at most.
        joins = rules.joins if rules else ()
        if not 0 < leader.dropped <= sum(len(join.signatures) for join in joins if join.tables[0] == GOAL):
            return leader.dropped > 0
        return any(
            len(select(leader, relation, None, self.session.pool)[1]) > len(self._kept(relation))
            for relation in searched_relations(self.session.program)
        )

    def _edges_of(self, semiring: str) -> LoopEdges:
        """Plain doubles have no code for a forest."""
        return LoopEdges(
            self.session, self._tables.filled(semiring, None if semiring == "viterbi" else "WIDE")
        )

    def forest(self, semiring: str) -> NativeForest:
        if (rules := self._tables.work.prepared.rules) and rules.factors.has_items:
            self._require_no_lasting_trees()
        edges = self._edges_of(semiring)
        self._edges[edges.forest] = edges
        return edges.forest

    def labelled(self, forest: Forest, records: Records) -> Records:
        return self._edges[forest].labelled(records)

    def ends(self, forest: Forest, node: Node, origin: int) -> tuple[int, int]:
        return ends_of(*self._edges[forest].head(origin), self._along_words)

    def steps(self) -> list[Step]:
        return LoopEdges(self.session, self._tables.filled("viterbi")).steps()

    def _with_outside(self, semiring: str) -> Filling:
        return self._tables.filled(semiring, outside=True)

    def _counted_inputs(self) -> Iterator[tuple[str, Array, Array, Array]]:
        """For each input, the facts that a parse can use: their codes, their scores and their expected counts."""
        work, filling = self._tables.work, self._with_outside("inside")
        for name, (counts,) in filling.marginals.items():
            if facts := work.facts.get(name):
                counts = filling.counts.get(name, facts.scores[:0])
                yield (
                    facts.name,
                    facts.codes[counts.nonzero()],
                    facts.scores[counts.nonzero()],
                    counts[counts != 0],
                )
            else:
                yield name, np.argwhere(counts), work.batch.scores[name][0][counts != 0], counts[counts != 0]

    def expected_counts(self) -> ExpectedCounts:
        decode, found, rules = (
            self.session.pool.decode_key,
            dict[Any, float](),
            self._tables.work.prepared.rules,
        )
        for name, codes, _, counts in self._counted_inputs():
            keys = [(name, tuple(map(decode, row))) for row in codes.tolist()]
            found.update(zip(keys, counts.tolist(), strict=True))
        return ExpectedCounts(
            found, {rules.factors: self._with_outside("inside").counts[None][:-1]} if rules else None
        )

    def mean_score(self) -> float:
        rules = self._tables.work.prepared.rules
        mean = rules.factors.mean_score(self._with_outside("inside").counts[None][:-1]) if rules else 0.0
        return mean + sum(float(counts @ scores) for _, _, scores, counts in self._counted_inputs())

    def items(self, relation: str, semiring: str, goals: bool) -> Listing:
        if goals:
            return self._goals(relation, semiring)
        columns, logs, _ = select(
            self._tables.with_every(relation, semiring), relation, None, self.session.pool
        )
        if semiring != "counting":
            return Listing(columns, [True] * len(logs) if semiring == "boolean" else logs)
        if (counts := counts_of_logs(logs)) is None:
            raise Declined("a count has more digits than loops keep")
        return Listing(columns, counts)

    def _goals(self, relation: str, semiring: str) -> Listing:
        edges, pool = LoopEdges(self.session, self._any_filling), self.session.pool
        is_alone = len(edges.goals()) == 1
        if semiring in ("viterbi", "inside") and not is_alone:
            edges = self._edges_of(semiring)
        own = {at: goal for at, goal in enumerate(edges.goals()) if goal[0].functor == relation}
        places = range(len(self.session.program.relations[relation].columns))
        columns = [[pool.encode(item.arguments[place]) for item, _ in own.values()] for place in places]
        if semiring == "counting":
            return Listing(columns, [self.count() if is_alone else edges.count_below(at) for at in own])
        if semiring == "boolean":
            return Listing(columns, [True] * len(own))
        return Listing(
            columns, [self.total(semiring) if is_alone else edge.score for _, edge in own.values()]
        )

    def useful(self, relation: str, semiring: str, least: float) -> Useful:
        if relation not in weighted_relations(program := self.session.program):
            return Useful.none(program.relations[relation])
        filling, pool = self._with_outside(semiring), self.session.pool
        total = filling.log_total
        columns, inside, shares = select(filling, relation, least, pool)
        kept = self._kept(relation) if self._has_beam else None
        are_kept = None if kept is None else [row in kept for row in zip(*columns, strict=True)]
        found = Useful(columns, inside, [share + total for share in shares], total, are_kept)
        # An outside value is found from an expected count, which has no exponent of its own.
        if filling.numbers == "WIDE" and not least:
            every = select(
                self._with_outside("viterbi" if semiring == "inside" else "boolean"), relation, 0.0, pool
            )
            if len(every[1]) > len(found.inside) or min(found.log_counts, default=0) < -660:
                raise Declined("an item's share of the total is too small for a double")
        return found

    def work(self) -> Work:
        session, given = self.session, self.given
        if self._has_beam:
            raise Declined("loops count only the work of a whole chart")
        self.holds()  # It declines if the loops do not answer.
        counter = session.once("census", lambda: census(session.program, session.staged))
        asked = (
            given._replace(scores={**given.scores, WHAT: mask})
            for mask in np.where(np.eye(2), 0.0, -math.inf)
        )
        items, inferences = (
            int(_count(InputTables(session, counter, question, lambda _: False))) for question in asked
        )
        return Work(items, inferences, items)


def _count(tables: InputTables) -> int | float:
    """In doubles where those are exact, and else from the forest, in integers of any size."""
    rules = tables.work.prepared.rules
    with suppress(Declined):
        filling = tables.filled("counting")
        if not (rules and rules.factors.has_items) and filling.log_total < math.log(EXACT_COUNTS / 2):
            return round(math.ldexp(*filling.total))
        if counts := counts_of_logs([filling.log_total]):
            return counts[0]
    return tables.filled("boolean").forest().count()
