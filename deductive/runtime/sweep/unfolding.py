"""A sweep's best derivation in the spec's own terms, with the inferences that simplifying took out put back."""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from deductive.basics.terms import Term
from deductive.compiler.sweep.relations import is_gate
from deductive.runtime.sweep.gates import evaluate
from deductive.runtime.sweep.grounding import NO_ROW, Grounding
from deductive.runtime.sweep.selection import unpacked
from deductive.runtime.sweep.sweep import Sweep

#: A node of the grounding, with a start and an end.
Item: TypeAlias = tuple[int, int, int]
#: For each item of a derivation, the grounding's row that concludes it, and where its operands meet.
Choices: TypeAlias = dict[Item, tuple[int, int]]


class Unfolded(NamedTuple):
    """`antecedents` are in written order. One with no position is given as its node in the grounding's chart."""

    rule: int
    item: Term
    antecedents: list[Term | int]


class Unfolding:
    """`g` is the grounding before it was simplified."""

    def __init__(self, g: Grounding) -> None:
        self._g, self._row, self._signature = g, cache(self._find_row), cache(self._find_signature)
        points = np.flatnonzero(~g.is_wide(g.out) & ~g.is_flag(g.out))
        #: A point that a derivation uses and does not have was inlined, and so has only this row.
        self._definitions = dict(zip(g.out[points].tolist(), points.tolist(), strict=True))

    def inferences(self, sweep: Sweep) -> Iterator[Unfolded]:
        """From the goal down, and from right to left."""
        pending, choices = self._choices(sweep)
        while pending:
            node, start, end = item = pending.pop()
            row, middle = choices.get(item) or (self._definitions.get(node, NO_ROW), start)
            if row == NO_ROW:
                continue
            rule, _, left, right, written, factors = self._row(row)
            operands = (left, start, middle), (right, middle, end)
            pending += [operands[place] for place in written if place < 2]
            if rule >= 0:
                plan, own = self._g.plan, self._g.plan.program.rules[rule]
                terms = [self._term(sweep, *operands[at]) if at < 2 else factors[at - 2] for at in written]
                terms = [
                    self._written(term)
                    for term in terms
                    if not (isinstance(term, Term) and is_gate(term.functor))
                ]
                # A rule whose filter was deferred concludes an item with another name, and more columns.
                name, columns = (made := self._term(sweep, *item)).functor, made.arguments
                meeting = sweep.length - middle if plan.leftwards else middle
                for place, fact in sorted(self._gated_facts(own.name, name, columns, meeting, sweep.length)):
                    terms.insert(place, fact)
                concluded = Term(own.consequent.relation, *columns[: len(own.consequent.arguments)])
                yield Unfolded(rule, self._written(concluded), terms)

    def _written(self, item: Any) -> Any:
        if isinstance(item, Term) and item.functor in self._g.plan.rebased:
            return Term(item.functor, *self._g.plan.written(item.functor, list(item.arguments)))
        return item

    def _gated_facts(
        self, rule: str, name: str, columns: tuple[Any, ...], middle: int, length: int
    ) -> Iterator[tuple[int, Term]]:
        """The antecedents that gates stand for, each with its place. The rule concluded `name(columns)`."""
        for gate in (
            gate
            for gate in (*self._g.plan.gates, *self._g.plan.splits)
            if gate.rule == rule and gate.case in (None, name)
        ):
            values: dict[Any, Any] = dict(zip(gate.item.arguments, columns, strict=False))
            values |= dict.fromkeys(gate.lengths, length) | {gate.middle: middle}
            for atom, _, written, _, indices in (
                lookup for lookup in gate.lookups if lookup.written is not None
            ):
                arguments = (
                    int(evaluate(argument, values)) if at in indices else values[argument]
                    for at, argument in enumerate(atom.arguments)
                )
                yield written or 0, Term(atom.relation, *arguments)

    def _choices(self, sweep: Sweep) -> tuple[list[Item], Choices]:
        """The goal item, if there is one, and the choices below it."""
        table, best, choices = sweep.table, sweep.forest(whole=False).best(), Choices()
        nodes: list[Any] = [choice.node for choice in best]
        for choice, node in zip(best, nodes, strict=True):
            if choice.origin < 0 or (row := table.source.item(choice.origin)) == NO_ROW:
                continue
            _, start, end = unpacked(node)
            _, out, left, *_ = self._row(row)
            if table.left[choice.origin] < table.wides and table.right[choice.origin] < table.wides:
                middle = min(unpacked(nodes[child])[2] for child in choice.children)
            else:
                middle = start if table.right[choice.origin] < table.wides else end
            choices[out, start, end] = row, middle
            if (folded := table.folded.item(choice.origin)) != NO_ROW:
                choices[left, start, middle] = folded, start
        goals = [unpacked(nodes[child]) for root in best[-1:] for child in root.children]
        return [(table.nodes.item(signature), start, end) for signature, start, end in goals], choices

    def _find_row(self, row: int) -> tuple[int, int, int, int, tuple[int, ...], list[int]]:
        g = self._g
        written = g.plan.versions[g.version[row]].written
        return (
            g.rule.item(row),
            g.out.item(row),
            g.left.item(row),
            g.right.item(row),
            written,
            g.factors[row].tolist(),
        )

    def _find_signature(self, node: int) -> tuple[str, tuple[Any, ...]]:
        erased = self._g.chart.term(node)
        return erased.functor.rpartition(":")[0], erased.arguments

    def _term(self, sweep: Sweep, node: int, start: int, end: int) -> Term:
        name, columns = self._signature(node)
        if name == "word" and (unknown := sweep.unknown_words.get(sweep.span(start, end)[0])):
            is_stand_in = self._g.first_field(np.array(node)) == self._g.unknown_word
            columns = (self._g.chart.pool.decode(unknown),) if is_stand_in else columns
        return Term(name, *self._g.plan.placed(name, list(columns), start, end, sweep.length))
