"""A tree's derivation, and what it does at each word."""

from array import array
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

from deductive.basics.terms import Term
from deductive.forest.building import TreeBuilder
from deductive.forest.steps import Step
from deductive.language.syntax import Program, written_name
from deductive.parsing.derivation import Derivation
from deductive.parsing.replay.placing import AT
from deductive.runtime.pool import FIRST_CELL, Pool
from deductive.runtime.python.chart import Entry, PythonChart
from deductive.runtime.records import LEAF_RULE
from deductive.trees.tree import Tree


def in_order(goal: Entry) -> Iterator[Entry]:
    """The items and facts of a derivation, each after its antecedents."""
    order, waiting = [], [goal]
    while waiting:
        order.append(entry := waiting.pop())
        waiting += entry.inferences[0][2:] if entry.inferences else ()
    return reversed(order)


def tree_of(chart: PythonChart, goal: Entry) -> Tree:
    """As the rules build it."""
    records, numbers = array("i"), dict[Entry, int]()
    for entry in dict.fromkeys(in_order(goal)):
        if entry.inferences:
            rule, label, *antecedents = entry.inferences[0]
            children = [numbers[antecedent] for antecedent in antecedents if antecedent in numbers]
            records.extend([rule, label, len(children), *children])
        elif chart.plan.tables[entry.relation].relation.name == "word":
            records.extend([LEAF_RULE - entry.fields[1], entry.fields[0], 0])
        else:
            continue
        numbers[entry] = len(numbers)
    return TreeBuilder(chart.plan.program.rules, chart.pool).build(records)


class Replay(Sequence[Step]):
    """The steps of one tree's derivation. It reads and prints as what `result.derivation()` gives.

    `steps` and `depth` have a number for each of the `tokens`: how many steps are taken, and how long the longest
    list in an item is, while that word is the last one read. The first word also has the steps before it.
    """

    def __init__(self, chart: PythonChart, goal: Entry, program: Program, tokens: Sequence[str]) -> None:
        self.tokens, self.steps, self.depth = list(tokens), [0] * len(tokens), [0] * len(tokens)
        self._program, self._pool, self._plan = program, chart.pool, chart.plan
        # A stack's items would take quadratic room as Python's tuples, so they stay coded until they are asked for.
        self._inferences: list[tuple[int, Entry, tuple[Entry, ...]]] = []
        lengths, last = _Lengths(chart.pool), None
        for entry in in_order(goal):
            if entry.inferences:
                rule, _, *antecedents = entry.inferences[0]
                self._inferences.append((rule, entry, tuple(antecedents)))
                last = max(
                    (fact.fields[1] for fact in antecedents if self._name(fact) == "word"), default=last
                )
                if tokens:
                    self.steps[last or 0] += 1
                if last is not None:
                    self.depth[last] = max(self.depth[last], *map(lengths.longest, entry.fields), 0)

    def _name(self, entry: Entry) -> str:
        return self._plan.tables[entry.relation].relation.name

    def _term(self, entry: Entry) -> Term:
        fields = entry.fields[:-1] if (name := self._name(entry)).endswith(AT) else entry.fields
        return Term(name.removesuffix(AT), *map(self._pool.decode, fields))

    @cached_property
    def _derivation(self) -> Derivation:
        items = {item: self._term(item) for _, item, _ in self._inferences}
        steps = (
            Step(
                written_name(self._plan.program.rules[rule].name),
                items[item],
                tuple(items.get(entry) or self._term(entry) for entry in antecedents),
            )
            for rule, item, antecedents in self._inferences
        )
        return Derivation(steps, self._program, self.tokens)

    def __len__(self) -> int:
        return len(self._inferences)

    def __getitem__(self, at: Any) -> Any:
        return self._derivation[at]

    def __eq__(self, other: object) -> bool:
        return list(self) == list(other) if isinstance(other, list | Replay) else NotImplemented

    def __getstate__(self) -> dict[str, Any]:
        """Its steps, and not the chart that they came from."""
        own = {name: getattr(self, name) for name in ("tokens", "steps", "depth", "_derivation")}
        return own | {"_inferences": range(len(self))}

    def to_latex(self) -> str:
        return self._derivation.to_latex()

    def _repr_html_(self) -> str:
        return self._derivation._repr_html_()

    def __repr__(self) -> str:
        return repr(self._derivation)


class _Lengths:
    """Stacks share their tails, so each cell is measured once."""

    def __init__(self, pool: Pool) -> None:
        self._cells = pool.cells
        #: For a list: its length, and that of the longest list within a member.
        self._known: dict[int, tuple[int, int]] = {}

    def longest(self, code: int) -> int:
        """Of the value itself if it is a list, and of those within it."""
        if code < FIRST_CELL:
            return 0
        return self._measured(self._cells[code][1])[1] if code & 1 else max(self._measured(code))

    def _measured(self, code: int) -> tuple[int, int]:
        new = []
        while code >= FIRST_CELL and not code & 1 and code not in self._known:
            new.append(code)
            code = self._cells[code][1]
        length, within = self._known.get(code, (0, 0))
        for cell in reversed(new):
            length, within = self._known[cell] = length + 1, max(within, self.longest(self._cells[cell][0]))
        return length, within
