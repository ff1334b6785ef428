"""The agenda loop. It records every inference, and leaves their values to the forest."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from deductive.basics.errors import LimitError
from deductive.runtime.backend import Backend
from deductive.runtime.chart import Chart, Inference
from deductive.runtime.pool import FIRST_OBJECT
from deductive.runtime.questions import Rows, ScoredRows
from deductive.semirings.standard import score

BREADTH_FIRST, DEPTH_FIRST, BEST_FIRST, BY_PRIORITY = range(4)
#: Memory is reckoned in inferences, of about 90 bytes. An item, a cell or an answer takes as much as three.
MEMORY_PER_ITEM, LEAST_MEMORY = 6, 18_000_000


def _is_tight(score: float, top: float) -> bool:
    """Whether a score reaches another, but for rounding."""
    return score >= top - 1e-12 * (1 + abs(top))


class Entry:
    """An item or a fact. An inference is stored as (rule, label, *antecedents)."""

    __slots__ = ("fields", "inferences", "popped", "relation", "score", "weight")

    def __init__(
        self, relation: int, fields: tuple[int, ...], weight: float | None = None, score: float = -math.inf
    ) -> None:
        self.relation, self.fields, self.weight = relation, fields, weight
        self.inferences: list[tuple[Any, ...]] = []
        self.score = score
        self.popped = False


class PythonChart(Chart):
    """A sentence's chart builds on the grammar's, which is `lasting`. Generated code calls the public methods."""

    def __init__(
        self, backend: Backend, procedures: Callable[..., Any], lasting: "PythonChart | None", max_items: int
    ) -> None:
        super().__init__(backend.plan, backend.pool, backend.search.score)
        self._items: list[Entry] = []
        self._backend, self._base, self._max_items = backend, lasting, max_items
        self._policy = backend.search.number if lasting else backend.setup_policy
        self._entries: list[dict[tuple[int, ...], Entry]] = [{} for _ in self.plan.tables]
        self.indexes: list[dict[Any, Any]] = [
            lasting.indexes[number] if lasting and self.plan.tables[index.relation].lasting else {}
            for number, index in enumerate(self.plan.indexes)
        ]
        self._popped: list[Entry] = []
        self._goals: dict[Entry, None] = {}
        self._waiting: list[Any] = []
        self._pushes = itertools.count()
        self._marks: set[tuple[Any, ...]] = set()
        self._asked: set[tuple[int, tuple[int, ...]]] = set()
        self._inference_count = self.stratum = 0
        self._offers: list[float] = []
        self._stops, self._best_goal, self._least_merit = False, -math.inf, math.inf
        setup, axioms, self._reactions, estimates = procedures(self, backend.constants)
        self._estimates: dict[int, list[Callable[[Entry], None]]] = estimates if lasting else {}
        self._openings = axioms if lasting else setup

    def __del__(self) -> None:
        """Items on a cycle refer to each other, and would wait long for the garbage collector."""
        for entry in self._items:
            entry.inferences.clear()

    def add_facts(self, relation: int, rows: Rows) -> None:
        entries, scoring = self._entries[relation], score if isinstance(rows, ScoredRows) else self.scoring
        for fields, weight in rows:
            if fields not in entries:
                entry = entries[fields] = Entry(relation, fields, weight, scoring(weight))
                for reaction in self._reactions[relation]:
                    reaction(entry)

    def run(self, first: bool, refill: Callable[[], bool] | None = None) -> None:
        """`refill` is called whenever the agenda is empty, until it releases nothing."""
        self._stops = first
        try:
            while self.stratum < self.plan.strata and not self._has_stopped():
                for opening in self._openings:
                    opening(None)
                self._empty_agenda()
                while refill and refill():
                    self._empty_agenda()
                self.stratum += 1
        except LimitError as error:
            self.stopped = error.with_traceback(None)
        if self._base:
            # These refer back to the chart, which would then wait for the garbage collector.
            self._reactions, self._openings, self._estimates = (), (), {}

    def _has_stopped(self) -> bool:
        """With estimates the search goes on, to a merit that a goal has reached."""
        return self._stops and bool(self._goals) and not self._estimates

    def _empty_agenda(self) -> None:
        reactions, poll = self._reactions, self._backend.clock.poll
        for entry in self._agenda():
            if self._goals and self._has_stopped():
                break
            entry.popped = True
            self._popped.append(entry)
            for reaction in reactions[entry.relation]:
                reaction(entry)
            poll()

    def _agenda(self) -> Iterator[Entry]:
        if self._policy == BREADTH_FIRST:
            yield from itertools.islice(self._items, len(self._popped), None)
        elif self._policy == DEPTH_FIRST:
            # What one item leads to goes on the stack in reverse, so that it is tried in written order.
            stack: list[Entry] = []
            while self._waiting or stack:
                stack += reversed(self._waiting)
                self._waiting.clear()
                if not (entry := stack.pop()).popped:
                    yield entry
        while self._waiting:
            cost, _, entry = heapq.heappop(self._waiting)
            if not entry.popped:
                if self._stops and self._goals and _is_tight(self._best_goal, -cost):
                    return
                self._least_merit = min(self._least_merit, -cost)
                yield entry

    def conclude(self, relation: int, fields: tuple[int, ...], inference: tuple[Any, ...]) -> None:
        entry = self._entries[relation].get(fields)
        if entry is None:
            entry = self._entries[relation][fields] = Entry(relation, fields)
            self._items.append(entry)
        entry.inferences.append(inference)
        self._inference_count += 1
        if len(self._items) > self._max_items:
            raise self.overflow(f"{self._max_items:,} items")
        if not self._inference_count & 0xFFF:
            self._backend.clock.poll()
            others = len(self._items) + self._backend.remembered + len(self.pool.cells)
            if self._inference_count + 3 * others > max(LEAST_MEMORY, MEMORY_PER_ITEM * self._max_items):
                raise self.overflow("memory")
        if self._policy != BREADTH_FIRST:
            self._schedule(entry, inference[2:])

    def _schedule(self, entry: Entry, antecedents: tuple[Entry, ...]) -> None:
        """An item goes on a stack when it is reached, and on a heap when it improves. Its first pop counts."""
        if self._policy == DEPTH_FIRST:
            if not entry.popped:
                self._waiting.append(entry)
            return
        priority = 0.0
        for antecedent in antecedents:
            priority += antecedent.score
        if priority <= entry.score:
            return
        if entry.popped:
            self._stops &= not self._estimates or _is_tight(entry.score, priority)
            return
        entry.score = priority
        if self._estimates and (priority := priority + self._estimate(entry)) == -math.inf:
            return
        if self._policy == BY_PRIORITY:
            priority = self._backend.priority(self.term(entry), priority)
        if not math.isnan(priority):
            heapq.heappush(self._waiting, (-priority, next(self._pushes), entry))

    def accept(self, entry: Entry) -> None:
        self._goals[entry], self._best_goal = None, max(self._best_goal, entry.score)

    def offer(self, *facts: Entry) -> None:
        self._offers.append(sum(fact.score for fact in facts) if facts else -math.inf)

    def _estimate(self, entry: Entry) -> float:
        self._offers.clear()
        for procedure in self._estimates.get(entry.relation, ()):
            procedure(entry)
        return max(self._offers, default=0.0)

    def estimates(self, nodes: Any) -> Sequence[float]:
        return list(map(self._estimate, nodes))

    def release(self, relation: int, nodes: Any) -> None:
        for entry in nodes:
            for reaction in self._reactions[relation]:
                reaction(entry)

    @property
    def was_misled(self) -> bool:
        return self._stops and not _is_tight(self._least_merit, self._best_goal)

    def once(self, instance: tuple[Any, ...]) -> bool:
        if instance in self._marks:
            return False
        self._marks.add(instance)
        return True

    def ask(self, rule: int, relation: int, key: tuple[int, ...]) -> None:
        lasting = self._base or self
        if (relation, key) not in lasting._asked:
            lasting.add_facts(relation, self._backend.answer(relation, key, rule))
            lasting._asked.add((relation, key))

    def number(self, rule: int, value: int) -> int:
        if abs(value) >= FIRST_OBJECT:
            raise self._backend.not_a_number(rule)
        return value

    @property
    def items(self) -> Sequence[Entry]:
        return self._items

    @property
    def popped(self) -> Sequence[Entry]:
        return self._popped

    @property
    def goals(self) -> Sequence[Entry]:
        return list(self._goals)

    @property
    def inference_count(self) -> int:
        return self._inference_count

    def inferences(self, node: Any) -> Sequence[Inference]:
        return [tuple.__new__(Inference, (stored[0], stored[1], stored[2:])) for stored in node.inferences]

    def weight(self, node: Any) -> float | None:
        weight: float | None = node.weight
        return weight

    def row(self, node: Any) -> tuple[int, Sequence[int]]:
        return node.relation, node.fields
