"""Read the rows of a sweep."""

from collections.abc import Callable
from functools import cache, partial
from typing import TYPE_CHECKING

from deductive.basics.collector import collector_paused
from deductive.basics.terms import Term
from deductive.compiler.declined import Declined
from deductive.forest.counts import ExpectedCounts
from deductive.forest.items import Listing
from deductive.forest.readers.reader import Posteriors, Reader
from deductive.forest.steps import Step, lasting_steps
from deductive.runtime.foresight import LONG, LONG_INPUT, foresee_rows
from deductive.runtime.native.forest import EXACT_COUNTS, NativeForest, exact_counts
from deductive.runtime.questions import Input
from deductive.runtime.session import UNKNOWN_WORD, Session
from deductive.semirings.standard import log_sum

if TYPE_CHECKING:
    from deductive.runtime.sweep.sweep import Sweep, Sweeper


class SweepReader(Reader):
    """`is_sparse` says whether a long input has few items. The agenda is then linear, and rows are quadratic."""

    schedule = "sweep"

    def __init__(self, session: Session, given: Input, is_sparse: Callable[[], bool]) -> None:
        super().__init__(session, given)
        self._is_sparse = is_sparse
        self._sweeps: dict[tuple[str, bool], Sweep | str] = {}

    def _sweep(self, semiring: str, every_item: bool = False) -> "Sweep":
        key = semiring, every_item
        if key not in self._sweeps:
            try:
                self._sweeps[key] = self._fill(*key)
            except Declined as reason:
                self._sweeps[key] = str(reason)
        if isinstance(sweep := self._sweeps[key], str):
            raise Declined(sweep)
        return sweep

    def _sweeper(self, semiring: str, every_item: bool = False) -> "Sweeper":
        session = self.session
        if self.given.length > LONG and session.sweep_plan().gates:
            raise Declined("the input is long, and a gate has a value for each of its spans")
        if self.given.length > LONG_INPUT and not session.search.schedule:
            session.allow(self.schedule)
            session.sweep_plan()
            if self._is_sparse():
                raise Declined("the input is long and has few items, so the agenda is faster")
        return session.sweeper(semiring, self.given, every_item)

    def _fill(self, semiring: str, every_item: bool) -> "Sweep":
        sweeper = self._sweeper(semiring, every_item)
        if self.given.length > LONG_INPUT:
            self._sweeps.clear()  # Each may hold gigabytes.
        foresee_rows(self.session, sweeper, self.given, lambda start: sweeper.fill(start).size())
        return sweeper.fill(self.given)

    def _with_trees(self, semiring: str) -> "Sweep":
        (sweep := self._sweep(semiring)).table.factors.require_trees()
        return sweep

    def holds(self) -> bool:
        return any(self._sweep("boolean").totals)

    def count(self) -> int | float:
        sweep = self._sweep("counting")
        total = sum(map(int, sweep.totals))
        return total if total < EXACT_COUNTS else sweep.forest().count()

    def total(self, semiring: str) -> float:
        logs = self._sweep(semiring).logs()
        return max(logs) if semiring == "viterbi" else log_sum(logs)

    def totals_by_end(self) -> list[float]:
        if (sweep := self._sweep("inside")).table.grounding.plan.leftwards:
            raise Declined("the sweep runs from right to left")
        return sweep.logs()

    def forest(self, semiring: str) -> NativeForest:
        return self._with_trees(semiring).forest()

    def keeps_order(self, semiring: str) -> bool:
        return self._sweep(semiring).table.keeps_order

    def steps(self) -> list[Step]:
        sweep, session = self._sweep("viterbi"), self.session
        from deductive.runtime.sweep.unfolding import Unfolding

        unfolding = session.once("unfolding", lambda: Unfolding(session.tables.grounding))
        lasting = session.once("lasting steps", lambda: cache(partial(_lasting, session)))
        backwards: list[Step] = []
        with collector_paused():
            for rule, item, antecedents in unfolding.inferences(sweep):
                parts = [lasting(one) if isinstance(one, int) else (one, []) for one in antecedents]
                backwards.append(
                    Step(session.program.rules[rule].name, item, tuple(term for term, _ in parts))
                )
                backwards += [step for _, below in reversed(parts) for step in reversed(below)]
        return backwards[::-1]

    def posteriors(self, least: float) -> Posteriors:
        return self._with_trees("inside").posteriors(self.total("inside"), least)

    def expected_counts(self) -> ExpectedCounts:
        sweep = self._sweep("inside")
        by_inference = sweep.inference_counts(self.total("inside"))
        return ExpectedCounts(sweep.fact_counts(), {sweep.table.factors: by_inference})

    def items(self, relation: str, semiring: str, goals: bool) -> Listing:
        plan = self._sweeper(semiring).table.grounding.plan
        if semiring != "boolean" and relation not in plan.weighted:
            raise Declined(f"of `{relation}`, the sweep knows only whether it holds")
        if not plan.orientation.program.relations[relation].positions:
            raise Declined(f"`{relation}` has no position")
        if self._sweeper(semiring, every_item=not goals).reads_unknown_word(self.given) and not goals:
            raise Declined(UNKNOWN_WORD)
        if (sweep := self._sweep(semiring, every_item=not goals)).underflowed:
            raise Declined("some values leave the range of a double")
        from deductive.runtime.sweep.steps import listed

        columns, nodes, scores = listed(sweep, relation, goals)
        if semiring == "boolean":
            return Listing(columns, [True] * len(nodes))
        if semiring != "counting":
            return Listing(columns, scores.tolist())
        is_exact = (scores < EXACT_COUNTS).all()
        return Listing(
            columns, scores.astype(int).tolist() if is_exact else exact_counts(sweep.forest, nodes)
        )

    def work(self) -> tuple[int, int]:
        items, inferences = self._sweep("boolean", every_item=True).work()
        return items, inferences


def _lasting(session: Session, node: int) -> tuple[Term, list[Step]]:
    chart = session.tables.grounding.chart
    return chart.term(node), lasting_steps(chart, session.settled, node)
