"""One sentence's chart, opened for reading. Only this module and `valuing` know how a chart is kept."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from deductive.basics.collector import collector_paused
from deductive.basics.terms import Term, show
from deductive.forest.steps import Step, step_of
from deductive.forest.values import Values, useful_components
from deductive.parsing.lattice import Lattice
from deductive.parsing.parser import (
    Parser,
    agenda_chart,
    for_tags,
    in_declared_order,
    parser_with,
    settings_of,
)
from deductive.parsing.result import Result, origin_of
from deductive.parsing.sentences import SentenceLike
from deductive.runtime.chart import Node
from deductive.search.estimates import estimate_of
from deductive.semirings import Viterbi
from deductive.trees.brackets import shown
from deductive.workbench.notation import Notation


def has_free_agenda(parser: Parser) -> bool:
    return settings_of(parser).search.is_free


def derives_goal(result: Result) -> bool:
    return origin_of(result).holds()


def source_of(result: Result) -> tuple[Parser, Sequence[str] | None, bool]:
    """The parser and the tags that gave a result, and whether its input was a lattice."""
    origin = origin_of(result)
    return parser_with(origin.engine), origin.sentence.tags, origin.sentence.is_lattice


class Row(NamedTuple):
    """An item or a fact as codes. `age` is an item's place in the order of derivation, and else -1."""

    fields: Sequence[int]
    node: Node | None = None
    age: int = -1


class Inspection:
    """It keeps its chart alive. Do not read it while another thread uses the parser."""

    def __init__(
        self, parser: Parser, sentence: SentenceLike, tags: Sequence[str] | None = None, raw: bool = False
    ) -> None:
        parser = for_tags(parser, tags)
        self.parser, self._sentence, self.tags, self._raw = parser, sentence, tags, raw
        self.result = parser.parse(sentence, tags)
        self.tokens = self.result.tokens
        origin = origin_of(self.result)
        with origin.timed(origin.settings.timeout), origin.deduction() as deduction:
            self.session, self._given, self.chart = deduction.session, deduction.given, origin.chart()
        self.program, self.pool, self.length = self.session.program, self.chart.pool, self._given.length
        self._backend = self.session.backend(self._given.guides)
        self._facts: dict[str, list[Row]] = {}
        self.notation = Notation(self.program, None if isinstance(sentence, Lattice) else self.tokens, raw)
        self.items, self.popped, self.goals = self.chart.items, self.chart.popped, list(self.chart.goals)
        self.inference_count = self.chart.inference_count

    def as_traced(self) -> "Inspection":
        """The same sentence, with its items taken off the agenda as `Parser.trace` takes them."""
        parser = in_declared_order(self.parser)
        return self if parser is self.parser else Inspection(parser, self._sentence, self.tags, self._raw)

    @cached_property
    def _items(self) -> dict[str, list[Row]]:
        tables: list[list[Row]] = [[] for _ in self.program.relations]
        row = self.chart.row
        with collector_paused():
            for age, node in enumerate(self.chart.items):
                relation, fields = row(node)
                tables[relation].append(Row(fields, node, age))
            for node in self._backend.base.items:
                relation, fields = row(node)
                tables[relation].append(Row(fields, node))
        return dict(zip(self.program.relations, tables, strict=True))

    @cached_property
    def ages(self) -> dict[Node, int]:
        return {node: age for age, node in enumerate(self.chart.items)}

    def rows(self, relation: str) -> list[Row]:
        """All that hold of a relation that is not computed on demand, oldest first."""
        if self.program.relations[relation].kind == "item":
            return self._items[relation]
        if relation not in self._facts:
            facts = self._given.all_facts().get(relation) or self.session.facts.get(relation, [])
            self._facts[relation] = [Row(fields) for fields, _ in facts]
        return self._facts[relation]

    def answers(self, relation: str, key: Sequence[int]) -> list[Row]:
        """What a relation that is computed on demand says to one question."""
        return [Row(fields) for fields, _ in self._backend.answer(self.chart.plan.number(relation), key, -1)]

    def fact(self, relation: str, fields: Sequence[int]) -> Term:
        return Term(relation, *map(self.pool.decode, fields))

    def spell_value(self, code: int) -> str:
        return shown(show(self.pool.decode(code)))

    def term(self, node: Node, most: int = -1) -> Term:
        """`most` cuts long lists short."""
        return self.chart.term(node, most)

    def row(self, node: Node) -> tuple[str, Sequence[int]]:
        """The name of the node's relation, and the codes in its columns."""
        number, fields = self.chart.row(node)
        return self.chart.plan.tables[number].relation.name, fields

    def estimate_and_merit(self, node: Node) -> tuple[float, float] | None:
        """Their logs, if the spec has an estimate for the item's relation."""
        name, fields = self.row(node)
        if all(estimate.consequent.relation != name for estimate in self.program.estimates.clauses):
            return None
        origin = origin_of(self.result)
        with origin.timed(origin.settings.timeout):
            estimate = estimate_of(self.session, self._given, name, fields)
        return estimate, estimate + Values(self.chart, Viterbi(self.chart.scoring), roots=[node]).score(node)

    def useful(self) -> list[Node]:
        """The items that lie on some parse."""
        return [node for component in useful_components(self.chart) for node in component]

    def span(self, node: Node) -> tuple[int, int] | None:
        """From the item's first position to its last, if it has any."""
        relation, fields = self.row(node)
        places = [fields[column] for column in self.program.relations[relation].positions]
        return (min(places), max(places)) if places else None


class Move(NamedTuple):
    """An inference from the state `source`, or from none. States are numbered as they leave the agenda.

    `number` is that of the state that it concludes, and `is_taken` says that the search came to it by this move.
    """

    step: Step
    source: int | None
    number: int | None
    is_taken: bool
    is_goal: bool


class Exploration(NamedTuple):
    """The moves from a search's first states. `unlisted` more followed. A limit met state `stopped_at`."""

    tokens: Sequence[str] | None
    moves: list[Move]
    unlisted: int
    stopped_at: int | None


def _deepest(arrivals: list[Move]) -> int:
    """Depth-first search comes to a state from the last state before it that has a move there."""
    sources = [move.source or 0 for move in arrivals]
    return sources.index(max(source for source in sources if source < (arrivals[0].number or math.inf)))


def explore(parser: Parser, sentence: SentenceLike, tags: Sequence[str] | None, most: int) -> Exploration:
    """For a spec whose rules each have at most one item above the bar. Moves come in the order of their states."""
    chart = agenda_chart(in_declared_order(parser), sentence, tags)
    numbers = {node: number for number, node in enumerate(chart.popped[:most], 1)}
    goals, items = set(chart.goals), set(chart.items)
    moves = []
    for node in [*numbers, *(node for node in chart.items if node not in numbers)]:
        arrivals = []
        for inference in chart.inferences(node):
            source = next((antecedent for antecedent in inference.antecedents if antecedent in items), None)
            if source is None or source in numbers:
                step = step_of(chart, node, inference)
                arrivals.append(Move(step, numbers.get(source), numbers.get(node), False, node in goals))
        if arrivals:
            taken = _deepest(arrivals) if settings_of(parser).search.policy == "depth-first" else 0
            arrivals[taken] = arrivals[taken]._replace(is_taken=True)
        moves += arrivals
    tokens = (
        None if isinstance(sentence, Lattice) else sentence.split() if isinstance(sentence, str) else sentence
    )
    return Exploration(
        tokens, moves, len(chart.popped) - len(numbers), len(chart.popped) if chart.stopped else None
    )
