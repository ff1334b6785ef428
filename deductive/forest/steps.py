"""Inferences as a reader sees them: the steps of one derivation, or of a whole deduction."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from deductive.basics.terms import Term
from deductive.language.syntax import SUMMED, Rule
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


def without_sums(steps: list[Step], rules: Sequence[Rule]) -> list[Step]:
    """The steps as the spec's own rules make them, where folding.py has taken sums out of those."""
    if not any(SUMMED in step.rule for step in steps):
        return steps
    written, terms, found = {rule.name: rule.antecedents for rule in rules}, dict[Term, list[Term]](), []
    for rule, item, antecedents in steps:
        parts = [
            part
            for antecedent in antecedents
            for part in (terms[antecedent] if SUMMED in antecedent.functor else [antecedent])
        ]
        if SUMMED in rule:
            terms[item] = parts
            continue
        # Those of one relation are in their written order already.
        left = {
            atom.relation: iter([part for part in parts if part.functor == atom.relation])
            for atom in written[rule]
        }
        found.append(Step(rule, item, tuple(next(left[atom.relation]) for atom in written[rule])))
    return found


def lasting_steps(chart: NativeChart, settled: tuple[int, int], node: int) -> list[Step]:
    """The best derivation of an item in the grammar's chart. A fact has none."""
    if chart.weight(node) is not None:
        return []
    forest = chart.forest(settled, {node: 0.0})
    forest.evaluate("viterbi")
    return unfolded(forest.best(), lambda c: [step_of(chart, c.node, chart.inference(c.node, c.origin))])
