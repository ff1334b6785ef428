"""Read the agenda's chart: in native code where that can, and else in Python, which solves every cycle."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache, cached_property, partial
from itertools import compress
from typing import Any, cast

from deductive.basics.collector import collector_paused
from deductive.basics.errors import warn
from deductive.basics.terms import Helper
from deductive.compiler.declined import Declined
from deductive.forest.counts import ExpectedCounts
from deductive.forest.extents import Extent, bridged, ends_of, union
from deductive.forest.hypergraph import Forest, Hypergraph
from deductive.forest.items import Listing, Useful
from deductive.forest.outside import Outside
from deductive.forest.readers.reader import Posteriors, Reader, Work
from deductive.forest.steps import Step, step_of, unfolded
from deductive.forest.values import Values
from deductive.runtime.chart import Chart, Node
from deductive.runtime.long_inputs import LONG_INPUT, foresee_items, sparse_chart
from deductive.runtime.native.chart import NativeChart
from deductive.runtime.native.forest import NativeForest, exact_counts
from deductive.runtime.questions import Input
from deductive.runtime.records import Records, Use
from deductive.runtime.session import Session
from deductive.semirings import Counting, Inside, Semiring, Viterbi
from deductive.semirings.standard import LOG_OF_ZERO
from deductive.semirings.standard import score as score_of


class AgendaReader(Reader):
    """If `ranked`, the best derivation is all that is likely to be asked for, so at first no other is stored."""

    schedule = "agenda"

    def __init__(self, session: Session, given: Input, ranked: bool) -> None:
        super().__init__(session, given)
        self._ranked = ranked
        #: Whether the latest chart has all the items that the rules give.
        self.is_whole = True
        self._chart: Chart | None = None
        self._is_sparse: bool | None = None
        self._work: Work | None = None
        #: Whether an estimate has turned out not to be optimistic.
        self.was_misled = False
        self._values: dict[type, Values[Any]] = {}
        self._forests: dict[str, tuple[Forest, float]] = {}

    def _derive(self, keep: str) -> Chart:
        foresee_items(self.session, self.given)
        chart = self.session.chart(self.given, keep=keep)
        if chart.stopped:
            error, chart.stopped = chart.stopped, None
            del chart  # The traceback would keep gigabytes alive.
            raise error
        self._work, self.was_misled = _work_of(chart), chart.was_misled
        skips_strata = self.session.stops_early(self.given) and self.session.plan.strata > 1 and chart.goals
        self.is_whole = self._work.popped == self._work.items and not skips_strata
        return chart

    def chart(self) -> Chart:
        """With every inference."""
        if self._chart is None:
            self._chart = self._derive("all")
        return self._chart

    def prepare(self, semiring: str | None) -> None:
        """It declines nothing."""

    def is_sparse(self, items: int = 0) -> bool:
        """Whether so many items are enough or, on a very long input, the work for each word stays small."""
        if self._is_sparse is None and self.given.length <= LONG_INPUT:
            self._is_sparse = self.finishes_within(items)
        if self._is_sparse is None:
            chart = sparse_chart(self.session, self.given)
            self._is_sparse = chart is not None
            if chart:
                self._chart, self._ranked = chart, False
        return self._is_sparse

    def finishes_within(self, items: int) -> bool:
        """If so, its chart is kept."""
        if self._chart is None and not (chart := self.session.chart(self.given, items)).stopped:
            self._chart, self._ranked = chart, False
        return self._chart is not None

    @cached_property
    def _best_chart(self) -> NativeChart | None:
        """Knuth's algorithm: items leave the agenda best first, and only their best inferences are stored."""
        session = self.session
        in_order = (
            session.search.is_free and not session.search.has_beam
        ) or session.search.policy == "best-first"
        if self._ranked and session.native and in_order and not session.plan.weighs_lasting_items:
            with suppress(Declined):
                chart = self._derive("best")
                assert isinstance(chart, NativeChart)
                return chart
        return None

    def values(self, semiring: Semiring[Any]) -> Values[Any]:
        if type(semiring) not in self._values:
            with collector_paused():
                self._values[type(semiring)] = Values(self.chart(), semiring, self.session.clock.poll)
        return self._values[type(semiring)]

    def hypergraph(self, values: Values[Any]) -> Hypergraph:
        return Hypergraph(values.chart, self.session.settled, values.score, values.chart.scoring)

    def _natively(self, chart: Chart | None, semiring: str) -> tuple[NativeForest, float] | None:
        if isinstance(chart, NativeChart):
            forest = chart.forest(self.session.settled)
            if (total := forest.evaluate(semiring)) is not None:
                return forest, total
        return None

    def _valued(self, semiring: str) -> tuple[Forest, float]:
        if semiring not in self._forests:
            self._forests[semiring] = self._natively(self.chart(), semiring) or self._in_python(semiring)
        return self._forests[semiring]

    def _in_python(self, semiring: str) -> tuple[Hypergraph, float]:
        values = _warned(self.values(self._algebra(semiring)))
        return self.hypergraph(values), values.score()

    def _algebra(self, semiring: str) -> Semiring[Any]:
        if semiring == "viterbi":
            return Viterbi(self.session.search.score)
        return Inside() if semiring == "inside" else Counting()

    @cached_property
    def _any_chart(self) -> Chart:
        """The cheapest that has every item."""
        if (
            self._chart
            or self.given.guides.beam
            or not self.session.native
            or callable(self.session.search.policy)
        ):
            return self.chart()
        return self._best_chart or self._derive("none")

    def holds(self) -> bool:
        return bool(self._any_chart.goals)

    def items(self, relation: str, semiring: str | Semiring[Any], goals: bool) -> Listing:
        """Given a semiring itself, the values are its own, and are found in Python."""
        number = self.session.plan.number(relation)
        table = self.session.plan.tables[number]
        if table.lasting and not goals:
            chart = self.session.backend(self.given.guides).base
        elif semiring == "boolean":
            chart = self._any_chart
        else:
            chart = (self._best_chart if semiring == "viterbi" else None) or self.chart()
        nodes = chart.select(number, goals)
        columns = [chart.column(nodes, column) for column in range(len(table.relation.columns))]
        return Listing(columns, self._values_of(chart, nodes, semiring))

    def _values_of(self, chart: Chart, nodes: Any, semiring: str | Semiring[Any]) -> Sequence[Any]:
        if semiring == "boolean":
            return [True] * len(nodes)
        if isinstance(chart, NativeChart) and isinstance(semiring, str):
            new_forest = partial(chart.forest, self.session.settled)
            if semiring == "counting":
                return exact_counts(new_forest, nodes)
            if semiring == "viterbi" and chart is self._best_chart:
                return chart.best_scores(nodes)
            if (scores := new_forest().evaluate_each(semiring, nodes)) is not None:
                return scores
        algebra = self._algebra(semiring) if isinstance(semiring, str) else semiring
        with collector_paused():
            values = _warned(Values(chart, algebra, self.session.clock.poll, nodes))
        return [values.score(node) if semiring == "inside" else values.of[node] for node in nodes]

    def count(self) -> int | float:
        if isinstance(chart := self.chart(), NativeChart):
            return chart.forest(self.session.settled).count()
        count: int | float = self.values(Counting()).total
        return count

    def total(self, semiring: str) -> float:
        return (
            (semiring == "viterbi" and self._natively(self._best_chart, semiring)) or self._valued(semiring)
        )[1]

    def _select(self, relation: str) -> tuple[Any, list[Sequence[int]]]:
        """Its items' nodes in the chart with every inference, and their columns."""
        table = self.session.plan.tables[number := self.session.plan.number(relation)]
        chart = self.session.backend(self.given.guides).base if table.lasting else self.chart()
        nodes = chart.select(number)
        return nodes, [chart.column(nodes, column) for column in range(len(table.relation.columns))]

    def useful(self, relation: str, semiring: str, least: float) -> Useful:
        """Under "viterbi" or "inside". `outside_values` has the others."""
        nodes, columns = self._select(relation)
        inside, shares = self._shares(nodes, semiring, least) or self._shares_in_python(nodes, semiring)
        floor = math.log(least) if least else LOG_OF_ZERO / 2
        kept = [
            share >= floor and score > LOG_OF_ZERO / 2 for score, share in zip(inside, shares, strict=True)
        ]
        inside, shares, *own = (list(compress(column, kept)) for column in (inside, shares, *columns))
        total, dropped = self._valued(semiring)[1], self.chart().dropped
        return Useful(
            own,
            inside,
            [share + total - score for share, score in zip(shares, inside, strict=True)],
            total,
            [node not in dropped for node in compress(nodes, kept)] if dropped else None,
        )

    def _shares(self, nodes: Any, semiring: str, least: float) -> tuple[Sequence[Any], Sequence[Any]] | None:
        """The nodes' scores, and the logs of their shares of the total, if native code finds them exactly."""
        chart = self.chart()
        if not (valued := self._natively(chart, semiring)) or not isinstance(chart, NativeChart):
            return None
        forest, _ = valued
        if semiring == "viterbi":
            forest.best_outside()
            return forest.shares(nodes)
        chart.tally(forest)
        if not forest.outside():
            return None
        scores, counts = forest.shares(nodes)
        if not least and any(0 <= count < 1e-290 for count in counts):
            return None
        return scores, [math.log(count) if count > 0 else -math.inf for count in counts]

    def _shares_in_python(self, nodes: Any, semiring: str) -> tuple[Sequence[Any], Sequence[Any]]:
        values = self.values(self._algebra(semiring))
        outside, total = Outside(values).of, values.score()
        scores = [values.score(node) if node in outside else -math.inf for node in nodes]
        as_score = Inside().log if semiring == "inside" else float
        return scores, [
            score + as_score(outside[node]) - total if node in outside else score
            for node, score in zip(nodes, scores, strict=True)
        ]

    def outside_values(self, relation: str, semiring: Semiring[Any]) -> Listing:
        """In any semiring, in Python."""
        (nodes, columns), values = self._select(relation), self.values(semiring)
        outside = Outside(values).of
        kept = [
            node in outside and semiring.times(values.of[node], outside[node]) != semiring.zero
            for node in nodes
        ]
        return Listing(
            [list(compress(column, kept)) for column in columns],
            [outside[node] for node in compress(nodes, kept)],
        )

    def forest(self, semiring: str) -> Forest:
        forest, _ = self._valued(semiring)
        if semiring == "viterbi":
            del self._forests[semiring]
        return forest

    def ends(self, forest: Forest, node: Node, origin: int) -> tuple[int, int]:
        table, fields = self.chart().row(node)
        return ends_of(self.session.plan.tables[table].relation, fields, self._along_words)

    def first_derivation(self) -> Iterator[tuple[float, Records]] | None:
        valued = self._natively(self._best_chart, "viterbi")
        return valued[0].derivations() if valued else None

    def steps(self) -> list[Step]:
        chart = self._best_chart or self.chart()
        if (valued := self._natively(chart, "viterbi")) and isinstance(chart, NativeChart):
            return unfolded(
                valued[0].best(), lambda c: [step_of(chart, c.node, chart.inference(c.node, c.origin))]
            )
        graph, _ = self._in_python("viterbi")
        return unfolded(
            graph.best(), lambda c: [step_of(graph.chart, c.node, graph.ordered(c.node)[c.origin])]
        )

    def _counted(self, extents: bool = False) -> tuple[Iterable[tuple[Node, float]], Iterable[Use]]:
        """How often each fact is used and, with `extents`, each rule."""
        chart, forest = self.chart(), self.forest("inside")
        if isinstance(chart, NativeChart) and isinstance(forest, NativeForest):
            counted = chart.tally(forest)
            if forest.outside(extents):
                return counted(), forest.uses()
        outside = Outside(self.values(Inside()))
        return outside.fact_counts(), outside.uses()

    def posteriors(self, least: float) -> Posteriors:
        rules, decode = self.session.program.rules, self.session.pool.decode
        found: Posteriors = defaultdict(float)
        extents: set[Extent] = set()
        read = cache(lambda: union(extents))
        for node, rule, code, expected, extent in self._counted(extents=True)[1]:
            extents.add(extent)
            if expected and rules[rule].builds and not isinstance(label := decode(code), Helper):
                found[label, *(extent or self.ends(self.forest("inside"), node, 0))] += expected
        for key in [key for key in found if len(key) > 3]:
            posterior = found.pop(key)
            found[key[0], *bridged(key[1:], read())] += posterior
        return {key: posterior for key, posterior in found.items() if posterior >= least}

    def expected_counts(self) -> ExpectedCounts:
        counts = ((self.chart().key(fact), count) for fact, count in self._counted()[0] if count)
        return ExpectedCounts({key: count for key, count in counts if key[0] not in ("position", "length")})

    def mean_score(self) -> float:
        weight = self.chart().weight
        return sum(count * score_of(cast(float, weight(fact))) for fact, count in self._counted()[0] if count)

    def work(self) -> Work:
        return _work_of(self._chart) if self._chart else self._work or _work_of(self._derive("none"))

    def has_dropped(self) -> bool:
        return bool(self.chart().dropped)


def _work_of(chart: Chart) -> Work:
    return Work(chart.item_count, chart.inference_count, len(chart.popped) - len(chart.dropped))


def _warned(values: Values[Any]) -> Values[Any]:
    if values.divergence and values.total.is_infinite():
        warn(f"the inside sum diverges, on the cycle {values.divergence}")
    return values
