"""Read the rows of a sweep."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np

from deductive.basics.collector import collector_paused
from deductive.basics.terms import Term
from deductive.compiler.declined import Attempts, Declined
from deductive.forest.counts import ExpectedCounts
from deductive.forest.hypergraph import Forest
from deductive.forest.items import Listing, Useful
from deductive.forest.readers.reader import Posteriors, Reader, Work
from deductive.forest.steps import Step, lasting_steps
from deductive.runtime.chart import Node
from deductive.runtime.grounding.erased import Array
from deductive.runtime.long_inputs import LONG_INPUT, foresee_rows
from deductive.runtime.native.forest import EXACT_COUNTS, NativeForest, exact_counts
from deductive.runtime.questions import Input
from deductive.runtime.records import LEAF_RULE, Records
from deductive.runtime.session import Session
from deductive.runtime.sweep.selection import as_array, columns_of, goal_items, nodes_of, unpacked
from deductive.runtime.sweep.sweep import Sweep, Sweeper
from deductive.runtime.sweep.tables import Scope
from deductive.runtime.sweep.unfolding import Unfolding
from deductive.runtime.sweep.weights import Numbers, OutOfRange
from deductive.semirings.standard import log_of_score

Answer = TypeVar("Answer")

_FOR_VALUES = {
    "boolean": Numbers("boolean", "BOOLEAN"),
    "counting": Numbers("counting", "COUNTING"),
    "inside": Numbers("inside", "INSIDE", True),
    "viterbi": Numbers("viterbi", "VITERBI"),
}


class SweepReader(Reader):
    schedule = "sweep"

    def __init__(self, session: Session, given: Input) -> None:
        super().__init__(session, given)
        self._tables = session.tables
        self._sweeps = Attempts()
        self._least: Scope = "every" if self._tables.may_meet_limit(given.length) else "fewest"
        self._unknown: dict[int, int] = {}
        self._guidance = guidance = given.guides.guidance
        self._every: Scope = "cells" if guidance.beam else "every"
        if guidance.beam or (guidance.coarse and self._least == "fewest"):
            self._least = "cells" if guidance.beam else "useful"

    def prepare(self, semiring: str | None) -> None:
        self._tables.table(self._least)
        if semiring:
            self._sweeper(_FOR_VALUES[semiring], self._least)

    def _sweeper(self, numbers: Numbers, scope: Scope) -> Sweeper:
        if any(guidance := self._guidance):
            numbers = numbers._replace(prunes=True, shuts=bool(guidance.coarse or guidance.within))
        # Rows of bits have no room for a gate at each split, and are never pruned.
        if numbers.kind == "BOOLEAN" and (self._tables.grounding.plan.splits or numbers.prunes):
            numbers = numbers._replace(kind="VITERBI")
        return self._tables.sweeper(numbers, scope)

    def _sweep(self, numbers: Numbers, scope: Scope) -> Sweep:
        return self._sweeps.once((numbers, scope), self._fill, numbers, scope)

    def _fill(self, numbers: Numbers, scope: Scope) -> Sweep:
        if self.given.length > LONG_INPUT:
            self._sweeps.clear()  # Each may hold gigabytes.
        sweeper = self._sweeper(numbers, scope)
        if scope == self._least or sweeper.table.grounding.plan.gates:
            self._require_known_words(scope if sweeper.table.grounding.plan.gates else "fewest")
        foresee_rows(self.session, sweeper, self.given, lambda start: Sweep(sweeper, start).size())
        if any(self._guidance):
            return Sweep(sweeper, self.given, pruning=self._pruning(numbers, scope))
        return Sweep(
            sweeper, self.given, self._hints() if scope == "every" and sweeper.table.goes_back else None
        )

    @property
    def _merits(self) -> Numbers:
        return _FOR_VALUES["inside" if self.session.search.sums else "viterbi"]

    def _pruning(self, numbers: Numbers, scope: Scope) -> Any:
        """A beam is cut in one kind of number, and the others follow that sweep."""
        from deductive.runtime.sweep.pruning import Pruner

        session, guides, leader = self.session, self.given.guides, None
        pruner = session.once(
            (scope, guides.guidance), lambda: Pruner(self._tables.table(scope), session, guides)
        )
        if guides.beam and numbers._replace(kind=self._merits.kind) != self._merits:
            leader = self._ask(self._merits, lambda sweep: sweep.pointer)
        pruning = pruner.described(self.given, leader)
        pruning.held = leader
        return pruning

    def _dropped(self) -> int:
        return self._ask(self._merits, lambda sweep: sweep.dropped) if self._guidance.beam else 0

    def has_dropped(self) -> bool:
        return self._dropped() > 0

    def _require_known_words(self, scope: Scope) -> None:
        table = self._tables.table(scope)
        if (unknown := table.grounding.unknown_word) in table.word_signatures:
            starts = [start for (word, start, _), _ in self.given.facts.get("word", ()) if word > unknown]
            if starts and (table.names_unknown_words or len(set(starts)) < len(starts)):
                raise Declined("a rule reads a word that the grammar lacks")

    def _hints(self) -> Array | None:
        """The spans that set a flag at their start, from a table that need not go back for that."""
        fewest, every = self._tables.table("fewest"), self._tables.table("every")
        if fewest.goes_back:
            return None
        known = (
            sweep
            for (_, scope), sweep in self._sweeps.items()
            if scope == "fewest" and isinstance(sweep, Sweep)
        )
        sweep = next(known, None) or self._sweep(_FOR_VALUES["boolean"], "fewest")
        setting = self.session.once(
            "setting flags",
            lambda: np.isin(fewest.nodes, every.nodes[every.right[every.left == every.ahead]]),
        )
        hints = sweep.select(setting).copy()
        numbers = self.session.once(
            "their numbers", lambda: every.number(np.where(setting, fewest.nodes, every.nodes[0]))
        )
        hints["signature"] = numbers[hints["signature"]]
        return hints

    def _ask(
        self, numbers: Numbers, question: Callable[[Sweep], Answer], scope: Scope | None = None
    ) -> Answer:
        """Sums are in doubles, and again in logs if they leave their range."""
        try:
            return question(self._sweep(numbers, scope or self._least))
        except OutOfRange:
            return question(self._sweep(numbers._replace(kind="LOGS"), scope or self._least))

    def holds(self) -> bool:
        return self._ask(_FOR_VALUES["boolean"], lambda sweep: max(sweep.totals) > sweep.numbers.zero)

    def count(self) -> int | float:
        sweep = self._sweep(_FOR_VALUES["counting"], self._least)
        total = sum(map(int, sweep.totals))
        return total if total < EXACT_COUNTS else sweep.forest().count()

    def total(self, semiring: str) -> float:
        return self._ask(_FOR_VALUES[semiring], lambda sweep: sweep.total)

    def forest(self, semiring: str) -> NativeForest:
        if self._tables.table(self._least).factors.has_items:
            self._require_no_lasting_trees()
        forest, self._unknown = self._ask(
            _FOR_VALUES[semiring], lambda sweep: (sweep.forest(), sweep.unknown_words)
        )
        return forest

    def labelled(self, forest: Forest, records: Records) -> Records:
        """With each unknown word in place of the stand-in."""
        at = 0
        while self._unknown and at < len(records):
            if records[at] <= LEAF_RULE and records[at + 1] == self._tables.grounding.unknown_word:
                records[at + 1] = self._unknown[LEAF_RULE - records[at]]
            at += 3 + records[at + 2]
        return records

    def ends(self, forest: Forest, node: Node, origin: int) -> tuple[int, int]:
        (start,), (end,) = self.spans([node])
        return int(start), int(end)

    def spans(self, nodes: Any) -> tuple[Any, Any]:
        (_, starts, ends), length = unpacked(np.asarray(nodes, np.int64)), self.given.length
        is_mirrored = self._tables.table(self._least).grounding.plan.leftwards
        return (length - ends, length - starts) if is_mirrored else (starts, ends)

    def keeps_order(self, semiring: str) -> bool:
        return self._tables.table(self._least).keeps_order

    def steps(self) -> list[Step]:
        sweep, session, grounding = (
            self._sweep(_FOR_VALUES["viterbi"], self._least),
            self.session,
            self._tables.grounding,
        )
        unfolding = session.once("unfolding", lambda: Unfolding(grounding))
        lasting = session.once("lasting steps", lambda: cache(partial(_lasting, session)))
        backwards: list[Step] = []
        with collector_paused():
            for rule, item, antecedents in unfolding.inferences(sweep):
                parts = [
                    lasting(antecedent) if isinstance(antecedent, int) else (antecedent, [])
                    for antecedent in antecedents
                ]
                backwards.append(
                    Step(grounding.plan.program.rules[rule].name, item, tuple(term for term, _ in parts))
                )
                backwards += [step for _, below in reversed(parts) for step in reversed(below)]
        return backwards[::-1]

    def posteriors(self, least: float) -> Posteriors | None:
        """Most tables have one label for each signature, even where a relation has none."""
        if (table := self._tables.table(self._least)).factors.has_items:
            self._require_no_lasting_trees()
        return (
            None
            if table.labels is None
            else self._ask(_FOR_VALUES["inside"], lambda sweep: sweep.posteriors(least))
        )

    def expected_counts(self) -> ExpectedCounts:
        def counted(sweep: Sweep) -> ExpectedCounts:
            by_inference = sweep.inference_counts()
            return ExpectedCounts(sweep.fact_counts(), {sweep.table.factors: by_inference})

        return self._ask(_FOR_VALUES["inside"], counted)

    def mean_score(self) -> float:
        return self._ask(_FOR_VALUES["inside"], Sweep.mean_score)

    def _require_listed(self, relation: str, scope: Scope) -> None:
        if not self._tables.grounding.plan.orientation.program.relations[relation].positions:
            raise Declined(f"`{relation}` has no position")
        self._require_known_words(scope)

    def items(self, relation: str, semiring: str, goals: bool) -> Listing:
        def listed(sweep: Sweep) -> Listing:
            if sweep.underflowed and not goals:
                raise OutOfRange
            own = sweep.table.grounding.is_of(sweep.table.nodes, relation)
            found = goal_items(sweep, relation) if goals else sweep.select(own)
            columns, scores = columns_of(sweep, relation, found), found["inside"]
            if sweep.underflowed and len(set(found["end"].tolist())) < len(found):
                raise OutOfRange
            if semiring != "counting":
                return Listing(columns, [True] * len(found) if semiring == "boolean" else scores.tolist())
            is_exact = (scores < EXACT_COUNTS).all()
            return Listing(
                columns,
                scores.astype(int).tolist() if is_exact else exact_counts(sweep.forest, nodes_of(found)),
            )

        if semiring != "boolean" and relation not in self._tables.grounding.plan.weighted:
            raise Declined(f"of `{relation}`, the sweep knows only whether it holds")
        self._require_listed(relation, scope := self._least if goals else self._every)
        return self._ask(_FOR_VALUES[semiring], listed, scope)

    def useful(self, relation: str, semiring: str, least: float) -> Useful:
        def listed(sweep: Sweep) -> Useful:
            if log_of_score(sweep.total) == -math.inf:
                return Useful.none(self.session.program.relations[relation])
            found = sweep.select(sweep.table.grounding.is_of(sweep.table.nodes, relation), least)
            if sweep.underflowed and not least:
                raise OutOfRange
            logs = (as_array("d", logs) for logs in (found["inside"], found["outside"] + sweep.total))
            return Useful(
                columns_of(sweep, relation, found),
                next(logs),
                next(logs),
                sweep.total,
                found["is_kept"].tolist() if self._guidance.beam else None,
            )

        if relation not in self._tables.grounding.plan.weighted:
            return Useful.none(self.session.program.relations[relation])
        self._require_listed(
            relation, scope := self._tables.scope_of(relation) if self._least == "fewest" else self._least
        )
        kind = "INSIDE" if semiring in ("inside", "counting") else "VITERBI"
        return self._ask(Numbers(semiring, kind, True), listed, scope)  # type: ignore[arg-type]

    def work(self) -> Work:
        items, inferences = self._sweep(_FOR_VALUES["boolean"], self._every).work()
        return Work(items, inferences, items - self._dropped())


def _lasting(session: Session, node: int) -> tuple[Term, list[Step]]:
    chart = session.tables.grounding.chart
    return chart.term(node), lasting_steps(chart, session.settled, node)
