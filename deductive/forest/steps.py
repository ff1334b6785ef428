"""Inferences as a reader sees them: the steps of one derivation, or of a whole deduction."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from deductive.basics.terms import Term
from deductive.runtime.chart import Chart, Inference, Node
from deductive.runtime.native.chart import NativeChart
from deductive.runtime.records import Choice

_REMEMBERED = 50_000


class Step(NamedTuple):
    rule: str
    item: Term
    antecedents: tuple[Term, ...]

    def __str__(self) -> str:
        return f"{self.rule}: {self.item}{' <- ' * bool(self.antecedents)}{', '.join(map(str, self.antecedents))}"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def step_of(chart: Chart, node: Node, inference: Inference) -> Step:
    name = chart.plan.program.rules[inference.rule].name
    return Step(name, chart.term(node), tuple(map(chart.term, inference.antecedents)))


def agenda_steps(chart: Chart) -> Iterator[Step]:
    """Each item as it left the agenda, with the inference that first derived it."""
    rules, term = chart.plan.program.rules, lru_cache(_REMEMBERED)(chart.term)
    for node in chart.popped:
        rule, _, antecedents = chart.first_inference(node)
        yield Step(rules[rule].name, term(node), tuple(map(term, antecedents)))


def unfolded(best: list[Choice], steps: Callable[[Choice], list[Step]]) -> list[Step]:
    """The steps of a derivation, each after those of its antecedents. An item that is used twice is there twice."""
    found: list[Step] = []
    pending = best[-1:]
    while pending:
        choice = pending.pop()
        pending += [best[child] for child in choice.children]
        if choice.rule >= 0:
            found += reversed(steps(choice))
    return found[::-1]


def lasting_steps(chart: NativeChart, settled: tuple[int, int], node: int) -> list[Step]:
    """The best derivation of an item in the grammar's chart. A fact has none."""
    if chart.weight(node) is not None:
        return []
    forest = chart.forest(settled, {node: 0.0})
    forest.evaluate("viterbi")
    return unfolded(forest.best(), lambda c: [step_of(chart, c.node, chart.inference(c.node, c.origin))])
