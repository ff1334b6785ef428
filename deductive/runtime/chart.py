"""What a finished chart tells, whichever back end filled it."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple, TypeAlias

from deductive.basics.errors import LimitError
from deductive.basics.terms import Term, Value
from deductive.compiler.agenda.plan import Plan
from deductive.runtime.pool import Pool

#: An item or a fact. It means something only to its chart.
Node: TypeAlias = Hashable
#: A relation and its columns.
FactKey: TypeAlias = tuple[str, tuple[Value, ...]]


class Inference(NamedTuple):
    """`rule` is an index into the program's rules, and `label` the code of what it builds."""

    rule: int
    label: int
    antecedents: tuple[Node, ...]


class Chart(ABC):
    """The items of one input, with every inference of each. Items that last for the grammar are not listed."""

    def __init__(self, plan: Plan, pool: Pool, scoring: Callable[[float], float]) -> None:
        self.plan, self.pool, self.scoring = plan, pool, scoring
        #: The limit that ended the deduction early, if one did.
        self.stopped: LimitError | None = None
        #: The items that a beam has not kept.
        self.dropped: set[Node] = set()

    @property
    @abstractmethod
    def items(self) -> Sequence[Node]:
        """In the order in which they were first derived."""

    @property
    @abstractmethod
    def popped(self) -> Sequence[Node]:
        """In the order in which they left the agenda."""

    @property
    @abstractmethod
    def goals(self) -> Sequence[Node]: ...

    @property
    @abstractmethod
    def inference_count(self) -> int: ...

    @abstractmethod
    def inferences(self, node: Node) -> Sequence[Inference]:
        """Those that conclude the node, oldest first. A fact has none."""

    def first_inference(self, node: Node) -> Inference:
        return self.inferences(node)[0]

    @abstractmethod
    def weight(self, node: Node) -> float | None:
        """A fact's weight, or `None` for an item."""

    @abstractmethod
    def row(self, node: Node) -> tuple[int, Sequence[int]]:
        """The number of the node's relation in the plan, and the codes in its columns."""

    @property
    def item_count(self) -> int:
        return len(self.items)

    @property
    @abstractmethod
    def was_misled(self) -> bool:
        """Whether the search stopped at a goal item that weighs more than some merit which it had passed."""

    @abstractmethod
    def estimates(self, nodes: Any) -> Sequence[float]:
        """The scores of these items' estimates."""

    @abstractmethod
    def release(self, relation: int, nodes: Any) -> None:
        """While a beam has its turn: let the rules see these items as members of this relation too."""

    def select(self, relation: int, goals: bool = False, since: int = 0) -> Sequence[Node]:
        """The items of one relation, or its goal items, without the chart's first few."""
        return [
            node for node in (self.goals if goals else self.items)[since:] if self.row(node)[0] == relation
        ]

    def column(self, nodes: Sequence[Node], column: int) -> Sequence[int]:
        """The codes that nodes from `select` have there."""
        return [self.row(node)[1][column] for node in nodes]

    def inference_table(self) -> Any:
        """A numpy array with a row for each inference, sorted by its first column: consequent, rule, antecedents.

        An item is given by its place in `items`. Anything else, and the rest of a short row, is -1.
        """
        import numpy as np

        places = {node: place for place, node in enumerate(self.items)}
        rows = np.full((self.inference_count, 2 + self._most_antecedents), -1, np.int32)
        every = ((place, inference) for node, place in places.items() for inference in self.inferences(node))
        for row, (place, (rule, _, antecedents)) in zip(rows, every, strict=True):
            row[: 2 + len(antecedents)] = place, rule, *(places.get(node, -1) for node in antecedents)
        return rows

    @property
    def _most_antecedents(self) -> int:
        return max(len(rule.antecedents) for rule in self.plan.program.rules)

    def term(self, node: Node, most: int = -1) -> Term:
        """The node as Python values. `most` cuts long lists short."""
        relation, fields = self.row(node)
        return Term(self.plan.tables[relation].relation.name, *(self.pool.decode(f, most) for f in fields))

    def key(self, node: Node) -> FactKey:
        fact = self.term(node)
        return fact.functor, tuple(map(self.pool.unambiguous, fact.arguments))

    def overflow(
        self, limit: str, hint: str = "If the deduction is meant to be this large, raise --max-items."
    ) -> LimitError:
        """The error for a chart that grew too large, which names the relation that was growing."""
        latest = self.items[-1000:]
        if not latest:
            return LimitError(f"stopped at the limit of {limit}", hint=hint)
        relation = Counter(self.row(node)[0] for node in latest).most_common(1)[0][0]
        example = self.term(next(node for node in reversed(latest) if self.row(node)[0] == relation), most=8)
        shown = str(example) if len(str(example)) <= 300 else f"{str(example)[:300]}…"
        return LimitError(
            f"stopped at the limit of {limit}: `{example.functor}` kept growing, up to {shown}", hint=hint
        )
