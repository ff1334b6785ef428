"""What can be asked of a chart, whichever schedule filled it. The other questions are written once, over these."""

from abc import ABC, abstractmethod
from collections.abc import Container, Iterator
from typing import Any, ClassVar, NamedTuple, TypeAlias

from deductive.compiler.declined import Declined
from deductive.compiler.staging import sentence_relations
from deductive.forest.counts import ExpectedCounts
from deductive.forest.hypergraph import Forest
from deductive.forest.items import Listing, Useful
from deductive.forest.steps import Step
from deductive.language.sequences import Place, columns_along
from deductive.runtime.chart import Node
from deductive.runtime.questions import Input
from deductive.runtime.records import Records
from deductive.runtime.session import Session

#: A key is a label, and then the start and the end of each run of its words.
Posteriors: TypeAlias = dict[tuple[Any, ...], float]


class Work(NamedTuple):
    """`popped` counts the items that left the agenda, and that no beam dropped."""

    items: int
    inferences: int
    popped: int


class Reader(ABC):
    """It fills charts as it needs them, and keeps them. A question that it cannot answer exactly raises `Declined`.

    A score is the log of a weight, or the semiring's rank. What needs outside values needs a total that is finite
    and above zero.
    """

    schedule: ClassVar[str]

    def __init__(self, session: Session, given: Input) -> None:
        self.session, self.given = session, given

    @abstractmethod
    def prepare(self, semiring: str | None) -> None:
        """Do what the grammar needs, and so decline it if need be. Given a semiring, maybe build its code too."""

    @abstractmethod
    def holds(self) -> bool:
        """Whether there is a goal item."""

    @abstractmethod
    def count(self) -> int | float: ...

    @abstractmethod
    def total(self, semiring: str) -> float:
        """The score of the goal, under "viterbi" or "inside"."""

    @abstractmethod
    def items(self, relation: str, semiring: str, goals: bool) -> Listing:
        """The items of a relation, or its goal items. The semiring may be "boolean" or "counting" too."""

    @abstractmethod
    def useful(self, relation: str, semiring: str, least: float) -> Useful:
        """The items of a relation that some parse uses. Under "inside", those that it uses so often or more."""

    @abstractmethod
    def forest(self, semiring: str) -> Forest:
        """With its values. That of "viterbi" lists its derivations once."""

    @abstractmethod
    def steps(self) -> list[Step]:
        """The best derivation, which may have sums folded out of its rules."""

    @abstractmethod
    def expected_counts(self) -> ExpectedCounts: ...

    @abstractmethod
    def mean_score(self) -> float:
        """The expected sum of the scores of a parse's facts."""

    @abstractmethod
    def work(self) -> Work: ...

    def has_dropped(self) -> bool:
        """Whether a beam has left any item out."""
        return False

    @abstractmethod
    def ends(self, forest: Forest, node: Node, origin: int) -> tuple[int, int]:
        """The least and the greatest position of a node in one of its forests, given the origin of one of its edges."""

    def spans(self, nodes: Any) -> tuple[Any, Any] | None:
        """For an array of nodes, one of starts and one of ends, if each is known to have just the words between."""
        return None

    def posteriors(self, least: float) -> Posteriors | None:
        """`None` if the chart has no better way to them than through `useful`."""
        return None

    def keeps_order(self, semiring: str) -> bool:
        """Whether each derivation of that forest is known to have its words in the sentence's order."""
        return False

    def first_derivation(self) -> Iterator[tuple[float, Records]] | None:
        """The best derivation, if that is much cheaper to have than the forest."""
        return None

    def labelled(self, forest: Forest, records: Records) -> Records:
        """A derivation from one of its forests, with the program's rules and the pool's codes for labels."""
        return records

    @property
    def _along_words(self) -> Container[Place]:
        program = self.session.program
        return self.session.once("along words", lambda: columns_along(program, ("word", 1), ("word", 2)))

    def _require_no_lasting_trees(self) -> None:
        """A ground rule keeps the value and the derivations of an item that lasts, but not the order of its trees."""
        program = self.session.program
        passing = self.session.once("passing", lambda: sentence_relations(program))
        for rule in (rule for rule in program.rules if rule.builds or rule.attaches):
            if not (
                rule.consequent.relation in passing or program.relations[rule.consequent.relation].positions
            ):
                raise Declined.at(rule, "builds a tree that does not depend on the sentence")
