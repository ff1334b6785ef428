"""What the two back ends have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar

from deductive.basics.errors import HookError, InputError
from deductive.basics.terms import LARGEST_NUMBER, UNWEIGHTED, Term
from deductive.compiler.agenda.plan import Plan
from deductive.compiler.guidance import TREE
from deductive.language.syntax import Rule
from deductive.runtime.chart import Chart
from deductive.runtime.pool import Pool
from deductive.runtime.questions import Functions, Input, Rows, answerer, describe
from deductive.runtime.search import Clock, Search


class Backend(ABC):
    """Runs one plan on one grammar. `set_up` comes first, once, and then `derive` for each input."""

    default_max_items: ClassVar[int]
    #: The grammar's chart.
    base: Chart

    def __init__(self, plan: Plan, pool: Pool, functions: Functions, search: Search, clock: Clock) -> None:
        self.plan, self.pool, self.search, self.clock = plan, pool, search, clock
        self.max_items = search.max_items or self.default_max_items
        self.constants = [pool.encode_loosely(constant) for constant in plan.constants]
        self._answerers = [
            answerer(table.relation, functions, pool, bool(search.scoring)) for table in plan.tables
        ]
        #: A goal has the number -1, and no rule.
        self._rules_by_number: list[Rule | None] = [*plan.program.rules, None]
        #: How many questions and answers are remembered.
        self.remembered = 0
        self._tokens, self._takes_tokens = list[str](), search.takes_tokens

    @abstractmethod
    def set_up(self, facts: Mapping[str, Rows]) -> Chart:
        """Take the grammar's facts, and derive the items that last."""

    @abstractmethod
    def derive(self, given: Input, max_items: int, first: bool, keep: str = "all") -> Chart:
        """The chart of an input. One that met a limit is returned too, with `stopped` set.

        It need `keep` only the "best" inferences of each item, or "none", if that is all that will be read.
        """

    def facts_of(self, given: Input) -> Mapping[str, Rows]:
        """With those of its guides that do not last. From now on, priorities are asked about this input."""
        self._tokens, tables = list(given.tokens), self.plan.tables
        guides: dict[str, Rows] = {
            name: rows
            for name, rows in given.guides.facts.items()
            if not tables[self.plan.number(name)].lasting
        }
        if TREE in self.plan.program.relations:
            guides[TREE] = [((self.pool.encode(given.guides.phrases),), UNWEIGHTED)]
        return {**given.all_facts(), **guides}

    @property
    def setup_policy(self) -> int:
        """The lasting items are always all derived. Best first, if the others' priorities depend on their scores."""
        return 2 if self.search.number >= 2 else 0

    def answer(self, relation: int, key: Sequence[int], rule: int) -> Rows:
        rows = self._answerers[relation](key, self._rules_by_number[rule])
        self.remembered += 1 + len(rows)
        if self.remembered % 64 == 0:
            self.clock.poll()
        return rows

    def priority(self, item: Term, score: float) -> float:
        """The user's priority, or NaN for an item that is dropped."""
        assert callable(self.search.policy)
        try:
            priority = self.search.policy(item, score, *[self._tokens] * self._takes_tokens)
            return math.nan if priority is None else float(priority)
        except Exception as error:
            raise HookError(f"the priority of {item} raised {type(error).__name__}: {error}") from error

    def not_a_number(self, number: int) -> InputError:
        rule = self._rules_by_number[number]
        return InputError(
            f"{describe(rule)} adds or orders a value that is not a whole number within ±{LARGEST_NUMBER:,}",
            rule.location if rule else None,
            "A hook can compare values of any other kind.",
        )
