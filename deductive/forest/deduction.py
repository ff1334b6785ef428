"""One input's deduction. Each question goes to the fastest schedule that can answer it exactly."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeVar

from deductive.basics.errors import CycleError, InputError, suggestion
from deductive.compiler.declined import Declined
from deductive.forest.building import TreeBuilder
from deductive.forest.counts import ExpectedCounts
from deductive.forest.hypergraph import Hypergraph
from deductive.forest.items import Items, decoded
from deductive.forest.readers.agenda import AgendaReader
from deductive.forest.readers.choosing import fast_schedules, new_reader, true_reason, why_no_sweep
from deductive.forest.readers.reader import Posteriors, Reader
from deductive.forest.sampling import sample_derivations
from deductive.forest.steps import Step
from deductive.runtime.questions import Input
from deductive.runtime.records import Records
from deductive.runtime.session import Session
from deductive.semirings import Boolean, Counting, Inside, Semiring, Viterbi
from deductive.semirings.laws import semiring_name
from deductive.semirings.standard import LOG_OF_ZERO, exponential, log_of_score
from deductive.trees.tree import Tree

if TYPE_CHECKING:
    from random import Random

Answer = TypeVar("Answer")


def native_semiring(semiring: Semiring[Any]) -> str | None:
    """The one of the four standard semirings in which this one's values can be found."""
    kind = type(semiring)
    if kind in (Boolean, Counting, Inside, Viterbi):
        return kind.name
    # A subclass that changes the algebra does not inherit its base's word that `plus` keeps the better rank.
    algebra = {"plus", "times", "weight", "rank", "zero", "one", "of_rank"}
    owner = next(base for base in kind.__mro__ if algebra & vars(base).keys())
    return "viterbi" if owner is not Semiring and "of_rank" in vars(owner) else None


class Deduction:
    """Hold the parser's lock. Charts are kept until `release`, and derived again if they are needed after it.

    `schedule` is the slowest that has answered a question.
    """

    def __init__(self, session: Session, given: Input, ranked: bool = False) -> None:
        self.session, self.given, self._ranked = session, given, ranked
        self.schedule: str | None = None
        self._reason: str | None = None
        self._fast_schedules = fast_schedules(session, given)
        self.release()

    @property
    def reason(self) -> str | None:
        """Why no faster schedule answered."""
        if self.schedule == "loops":
            return self._reason or why_no_sweep(self.session)
        return self._reason and true_reason(self._reason, self.session, self.given)

    def release(self) -> None:
        self._agenda: AgendaReader | None = None
        self._readers: dict[str, Reader] = {}

    @property
    def agenda(self) -> AgendaReader:
        if self._agenda is None:
            self._agenda = AgendaReader(self.session, self.given, self._ranked)
        return self._agenda

    def _reader(self, schedule: str) -> Reader:
        if schedule not in self._readers:
            self._readers[schedule] = new_reader(schedule, self.session, self.given, self.agenda)
        return self._readers[schedule]

    def _ask(self, question: Callable[[Reader], Answer]) -> Answer:
        refusal = None
        for schedule in self._fast_schedules:
            try:
                answer = question(self._reader(schedule))
            except Declined as reason:
                refusal = refusal or str(reason)
                continue
            if not self.schedule or (refusal and self.schedule != "agenda"):
                self.schedule, self._reason = schedule, refusal
            return answer
        if self.schedule != "agenda":
            self.schedule, self._reason = "agenda", refusal
        return question(self.agenda)

    def value(self, semiring: Semiring[Any]) -> tuple[Any, float | None]:
        """The goal's value as it is reported, and its log if the semiring has one."""
        native = native_semiring(semiring)
        if native == "boolean":
            return self._ask(lambda reader: reader.holds()), None
        if native == "counting":
            return self._ask(lambda reader: reader.count()), None
        if native and type(semiring) in (Viterbi, Inside):
            log = self.log_total(native)
            return exponential(log), log
        if native:
            total = _of_rank(semiring, self._ask(lambda reader: reader.total("viterbi")))
        else:
            total = self._for_python(semiring).values(semiring).total
        return semiring.report(total), semiring.log(total)

    def is_exact(self, semiring: Semiring[Any]) -> bool:
        """After `value`: whether the search has left out nothing that could change it."""
        if self._agenda is None or self._agenda.is_whole:
            return True
        return native_semiring(semiring) == "viterbi" and self.session.finds_best_first

    def _for_python(self, semiring: Semiring[Any]) -> AgendaReader:
        self.schedule, self._reason = "agenda", f"semiring {semiring_name(semiring)} is valued in Python"
        return self.agenda

    def items(self, relation: str, semiring: Semiring[Any], goals: bool = False) -> Items:
        """With their values as they are reported."""
        program, native = self.session.program, native_semiring(semiring)
        derived = [name for name, declared in program.relations.items() if declared.kind == "item"]
        if not goals and relation not in derived:
            hint = suggestion(str(relation), derived) or f"Its items are {', '.join(derived)}."
            raise InputError(f"spec {program.name} has no item `{relation}`", hint=hint)
        if native is None:
            codes, values = self._for_python(semiring).items(relation, semiring, goals)
        elif not goals and self.session.plan.tables[self.session.plan.number(relation)].lasting:
            codes, values = self.agenda.items(relation, native, goals)
        else:
            codes, values = self._ask(lambda reader: reader.items(relation, native, goals))
        names = [column.name for column in program.relations[relation].columns]
        columns = [decoded(column, self.session.pool) for column in codes]
        return Items(list(zip(names, columns, strict=True)), *_reported(semiring, values))

    def goals(self, semiring: Semiring[Any]) -> Items:
        """If they are of several relations, a key is a relation and its columns."""
        relations = dict.fromkeys(goal.item.relation for goal in self.session.program.goals)
        return Items.joined({name: self.items(name, semiring, goals=True) for name in relations})

    def log_total(self, semiring: str) -> float:
        return log_of_score(self._ask(lambda reader: reader.total(semiring)))

    def logs_by_end(self) -> list[float]:
        """For each position, the log inside value of the goal items whose last position it is."""
        return list(map(log_of_score, self._ask(lambda reader: reader.totals_by_end())))

    def _built(
        self, derivations: Iterator[tuple[float, Records]], in_order: bool = False
    ) -> Iterator[tuple[float, Tree]]:
        session = self.session
        builder = session.once("trees", lambda: TreeBuilder(session.program.rules, session.pool))
        return builder.build_each(derivations, in_order)

    def trees(self) -> Iterator[tuple[float, Tree]]:
        """From the best down, with their scores. Raises `CycleError` if none is best."""

        def every(reader: Reader) -> Iterator[tuple[float, Tree]]:
            forest = reader.forest("viterbi")
            labelled = ((score, reader.labelled(forest, records)) for score, records in forest.derivations())
            return self._built(labelled, reader.keeps_order("viterbi"))

        def best_first(reader: Reader) -> Iterator[tuple[float, Tree]]:
            if (cheap := reader.first_derivation()) is None:
                return every(reader)
            return _then_others(list(islice(self._built(cheap), 1)), lambda: self._ask(every))

        return self._ask(best_first)

    def unweighted_trees(self) -> Iterator[tuple[float, Tree]]:
        graph = Hypergraph(self.agenda.chart(), self.session.settled, lambda node: 0.0, lambda weight: 0.0)
        return self._built(graph.derivations())

    def steps(self) -> list[Step]:
        return self._ask(lambda reader: reader.steps())

    def _has_posterior(self) -> bool:
        if self.session.search.scoring:
            raise InputError("this semiring's weights are not probabilities", hint="Use `inside`.")
        log = self.log_total("inside")
        if log == math.inf:
            raise CycleError("the inside sum diverges, so the derivations have no probabilities")
        return log > -math.inf

    def samples(self, generator: "Random") -> Iterator[tuple[float, Tree]]:
        def draw(reader: Reader) -> Iterator[tuple[float, Tree]]:
            forest, poll = reader.forest("inside"), self.session.clock.poll
            drawn = sample_derivations(forest, reader.total("inside"), generator, lambda node, edge: poll())
            return self._built((score, reader.labelled(forest, records)) for score, records in drawn)

        return self._ask(draw) if self._has_posterior() else iter(())

    def posteriors(self, least: float) -> Posteriors:
        return self._ask(lambda reader: reader.posteriors(least)) if self._has_posterior() else {}

    def expected_counts(self) -> ExpectedCounts:
        return (
            self._ask(lambda reader: reader.expected_counts()) if self._has_posterior() else ExpectedCounts()
        )

    def work(self) -> tuple[int, int]:
        """The numbers of items and of inferences. To count them is no question that a schedule answers."""
        for schedule in () if self.schedule == "agenda" else self._fast_schedules:
            with suppress(Declined):
                return self._reader(schedule).work()
        return self.agenda.work()


def _of_rank(semiring: Semiring[Any], rank: float) -> Any:
    return semiring.zero if rank == -math.inf else semiring.of_rank(rank)


def _reported(semiring: Semiring[Any], values: Sequence[Any]) -> tuple[Sequence[Any], Sequence[Any] | None]:
    """From the values that a reader lists to those that a result shows, and their logs."""
    if type(semiring) in (Boolean, Counting):
        return values, None
    if type(semiring) in (Viterbi, Inside):
        if values and min(values) > LOG_OF_ZERO / 2 and max(values) < 700:
            return list(map(math.exp, values)), values
        return list(map(exponential, values)), list(map(log_of_score, values))
    if native_semiring(semiring):
        values = [_of_rank(semiring, rank) for rank in values]
    has_logs = type(semiring).log is not Semiring.log
    return list(map(semiring.report, values)), list(map(semiring.log, values)) if has_logs else None


def _then_others(
    best: list[tuple[float, Tree]], every: Callable[[], Iterator[tuple[float, Tree]]]
) -> Iterator[tuple[float, Tree]]:
    """Two charts may break a tie in different ways, so the best is left out of the rest wherever it comes."""
    yield from best
    for found in every() if best else ():
        if best and found[1] == best[0][1]:
            best = []
        else:
            yield found
