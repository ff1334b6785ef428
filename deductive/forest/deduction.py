"""One input's deduction. Each question goes to the fastest schedule that can answer it exactly."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from operator import methodcaller
from typing import TYPE_CHECKING, Any, TypeVar

from deductive.basics.errors import CycleError, InputError
from deductive.compiler.declined import Declined
from deductive.forest.building import TreeBuilder
from deductive.forest.counts import ExpectedCounts
from deductive.forest.hypergraph import Hypergraph
from deductive.forest.items import Useful
from deductive.forest.readers.agenda import AgendaReader
from deductive.forest.readers.reader import Posteriors, Reader, Work
from deductive.forest.sampling import sample_derivations
from deductive.forest.steps import Step, without_sums
from deductive.runtime.questions import Input
from deductive.runtime.records import Records
from deductive.runtime.search import cannot_serve
from deductive.runtime.session import Session
from deductive.semirings import Boolean, Counting, Inside, Semiring, Viterbi
from deductive.semirings.examples import Entropy
from deductive.semirings.laws import semiring_name
from deductive.semirings.standard import exponential, log_of_score, log_sum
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

    def __init__(self, session: Session, given: Input, ranked: bool = False, has_trials: bool = True) -> None:
        self.session, self.given, self._ranked = session, given, ranked
        self.schedule: str | None = None
        self._reason: str | None = None
        self._size = session.size(given)
        self._trial = session.chooser.trial(self._size) if has_trials else 0
        self._faster = session.chooser.faster(self._size)
        self.release()

    def why(self) -> Callable[[], str | None]:
        """For why no faster schedule has answered so far. To say so may take a plan that the parse did without."""
        schedule, reason, chooser, size = self.schedule, self._reason, self.session.chooser, self._size
        return lambda: reason or chooser.reason(schedule or "agenda", size)

    def only_on_agenda(self) -> "Deduction":
        self._faster = []
        return self

    def release(self) -> None:
        self._agenda: AgendaReader | None = None
        self._readers: dict[str, Reader] = {}

    @property
    def agenda(self) -> AgendaReader:
        if self._agenda is None:
            self._agenda = AgendaReader(self.session, self.given, self._ranked)
        return self._agenda

    def reader(self, schedule: str) -> Reader:
        """Of a faster schedule. Its modules are loaded only now."""
        if schedule in self._readers:
            return self._readers[schedule]
        session, given = self.session, self.given
        if session.search.scoring and given.scores:
            raise Declined("the semiring does not rank by the scores")
        if self._trial and self.agenda.is_sparse(self._trial):
            raise Declined("the input is long and has few items, so the agenda is faster")
        if schedule == "sweep":
            from deductive.forest.readers.sweep import SweepReader

            return self._readers.setdefault(schedule, SweepReader(session, given))
        from deductive.forest.readers.loops import LoopsReader

        return self._readers.setdefault(schedule, LoopsReader(session, given, self.agenda.finishes_within))

    def ask(self, question: Callable[[Reader], Answer]) -> Answer:
        refusal = None
        for schedule in self._faster:
            try:
                answer = question(self.reader(schedule))
            except Declined as reason:
                refusal = refusal or str(reason)
                continue
            if not self.schedule or (refusal and self.schedule != "agenda"):
                self.schedule, self._reason = schedule, refusal
            return answer
        return question(self._on_agenda(refusal))

    def _on_agenda(self, refusal: str | None) -> AgendaReader:
        search = self.session.search
        if search.insists and search.schedule != "agenda":
            raise cannot_serve(search.schedule, refusal or self.session.chooser.reason("agenda", self._size))
        if self.schedule != "agenda":
            self.schedule, self._reason = "agenda", refusal
        return self.agenda

    def prepare(self) -> None:
        """Find the schedule, and derive nothing."""
        self.ask(lambda reader: reader.prepare(None))

    def value(self, semiring: Semiring[Any]) -> tuple[Any, float | None]:
        """The goal's value as it is reported, and its log if the semiring has one."""
        native = native_semiring(semiring)
        if native == "boolean":
            return self.ask(lambda reader: reader.holds()), None
        if native == "counting":
            return self.ask(lambda reader: reader.count()), None
        if native and type(semiring) in (Viterbi, Inside):
            log = self.log_total(native)
            return exponential(log), log
        if type(semiring) is Entropy and (log := self.log_total("inside")) < math.inf:
            return (self._entropy(log) if log > -math.inf else None), None
        if native:
            total = of_rank(semiring, self.ask(lambda reader: reader.total("viterbi")))
        else:
            total = self.for_python(semiring).values(semiring).total
        return semiring.report(total), semiring.log(total)

    def _entropy(self, log_total: float) -> float:
        """In bits. What is left of two large numbers may be only their rounding."""
        nats = log_total - self.ask(lambda reader: reader.mean_score())
        return nats / math.log(2) if nats > 1e-13 * (1 + abs(log_total)) else 0.0

    @property
    def is_whole(self) -> bool:
        """After `value`: whether no early stop, estimate or beam has left out an item that the rules give."""
        if self.given.guides.beam:
            return not self.ask(lambda reader: reader.has_dropped())
        return self._agenda is None or self._agenda.is_whole

    def for_python(self, semiring: Semiring[Any]) -> AgendaReader:
        return self._on_agenda(f"semiring {semiring_name(semiring)} is valued in Python")

    def log_total(self, semiring: str) -> float:
        return log_of_score(self.ask(lambda reader: reader.total(semiring)))

    def logs_by_end(self) -> list[float]:
        """For each position, the log inside value of the goal items whose last position it is."""
        program, logs = self.session.program, [list[float]() for _ in range(self.given.length + 1)]
        for name in dict.fromkeys(goal.item.relation for goal in program.goals):
            columns, scores = self.ask(methodcaller("items", name, "inside", True))
            places = (columns[at] for at in program.relations[name].positions)
            for score, *ends in zip(scores, *places, strict=True):
                logs[max(ends, default=0)].append(score)
        return [log_of_score(log_sum(own)) for own in logs]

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
            return _then_others(list(islice(self._built(cheap), 1)), lambda: self.ask(every))

        return self.ask(best_first)

    def unweighted_trees(self) -> Iterator[tuple[float, Tree]]:
        graph = Hypergraph(self.agenda.chart(), self.session.settled, lambda node: 0.0, lambda weight: 0.0)
        return self._built(graph.derivations())

    def steps(self) -> list[Step]:
        return without_sums(self.ask(lambda reader: reader.steps()), self.session.program.rules)

    def has_goal(self, semiring: Semiring[Any]) -> bool:
        """After `value` in this semiring, from which it mostly follows."""
        native = native_semiring(semiring)
        return (native in ("viterbi", "inside") and self.log_total(native) > -math.inf) or self.ask(
            lambda reader: reader.holds()
        )

    def weighs_anything(self, semiring: str) -> bool:
        if semiring in ("boolean", "counting"):
            return self.ask(lambda reader: reader.holds())
        if (log := self.log_total(semiring)) == math.inf:
            raise CycleError("the inside sum diverges, so the derivations have no probabilities")
        return log > -math.inf

    def useful(self, relation: str, semiring: str, least: float) -> Useful:
        return self.ask(lambda reader: reader.useful(relation, semiring, least))

    def require_probabilities(self) -> None:
        if self.session.search.scoring:
            raise InputError("this semiring's weights are not probabilities", hint="Use `inside`.")

    def has_posterior(self) -> bool:
        self.require_probabilities()
        return self.weighs_anything("inside")

    def samples(self, generator: "Random") -> Iterator[tuple[float, Tree]]:
        def draw(reader: Reader) -> Iterator[tuple[float, Tree]]:
            forest, poll = reader.forest("inside"), self.session.clock.poll
            drawn = sample_derivations(forest, reader.total("inside"), generator, lambda node, edge: poll())
            return self._built((score, reader.labelled(forest, records)) for score, records in drawn)

        return self.ask(draw) if self.has_posterior() else iter(())

    def posteriors(self, least: float) -> Posteriors:
        def found(reader: Reader) -> Posteriors:
            if (posteriors := reader.posteriors(least)) is not None:
                return posteriors
            from deductive.forest.posteriors import posteriors_of_items

            return posteriors_of_items(reader, least)

        return self.ask(found) if self.has_posterior() else {}

    def expected_counts(self) -> ExpectedCounts:
        return self.ask(lambda reader: reader.expected_counts()) if self.has_posterior() else ExpectedCounts()

    def work(self) -> Work:
        """To count it is no question that a schedule answers."""
        for schedule in () if self.schedule == "agenda" else self._faster:
            with suppress(Declined):
                return self.reader(schedule).work()
        return self.agenda.work()


def of_rank(semiring: Semiring[Any], rank: float) -> Any:
    return semiring.zero if rank == -math.inf else semiring.of_rank(rank)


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
