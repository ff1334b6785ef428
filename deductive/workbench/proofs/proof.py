"""An item's proof: inferences with their rules, values and side conditions."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from deductive.basics.terms import Term
from deductive.language.syntax import Atom, Comparison, Condition, Goal, Negation, Variable, is_blank, parts
from deductive.runtime.chart import Inference, Node
from deductive.workbench.notation.items import Absence
from deductive.workbench.proofs.inspection import Inspection
from deductive.workbench.proofs.matching import Bindings, Matcher, Solution
from deductive.workbench.proofs.valuing import Amount, Valuer


class Witness(NamedTuple):
    """A side condition as it held. A comparison is only text. If it is an item, that is `node`."""

    condition: Term | Absence | str
    node: Node | None = None


class Way(NamedTuple):
    """One inference of an item. `amount` is the product of its antecedents' values."""

    rule: str
    antecedents: tuple[Node, ...]
    conditions: list[Witness]
    amount: Amount


class Prover:
    def __init__(self, inspection: Inspection) -> None:
        self.inspection, self.matcher, self.valuer = inspection, Matcher(inspection), Valuer(inspection)

    def best_first(self, nodes: Sequence[Node]) -> list[Node]:
        scores = dict(zip(nodes, self.valuer.scores(nodes), strict=True))
        return sorted(nodes, key=lambda node: -scores[node])

    def proof(self, *nodes: Node) -> list[Node]:
        """The items of the nodes' best proofs, each once, from left to right and after its antecedents."""
        self.valuer.settle(nodes)
        best, done = self.valuer.best, dict[Node, None]()
        pending = list(reversed(nodes))
        while pending:
            waiting = [a for a in best[pending[-1]].antecedents if a in best and a not in done]
            if waiting:
                pending.append(waiting[0])
            else:
                done[pending.pop()] = None
        self.valuer.prepare(list(done))
        return list(done)

    def others(self, node: Node, most: int) -> list[Inference]:
        """The best of the item's inferences but the one in its proof."""
        inferences = [i for i in self.valuer.inferences(node) if i != self.valuer.best[node]]
        self.valuer.scores([a for inference in inferences for a in inference.antecedents])
        return sorted(inferences, key=lambda inference: -self.valuer.score(inference))[:most]

    def way(self, node: Node, inference: Inference) -> Way:
        rule = self.inspection.program.rules[inference.rule]
        conditions = self._witnesses(
            rule.conditions, (rule.consequent, *rule.antecedents), (node, *inference.antecedents)
        )
        return Way(rule.name, inference.antecedents, conditions, self.valuer.amount(*inference.antecedents))

    def accepted(self, node: Node) -> list[Witness] | None:
        """If the item is a goal, the conditions that make it one."""
        if node not in self.inspection.goals:
            return None
        goals: Sequence[Goal] = self.inspection.program.goals
        return next(filter(None, (self._witnesses(g.conditions, (g.item,), (node,)) for g in goals)), [])

    def _witnesses(
        self, conditions: Sequence[Condition], atoms: Sequence[Atom], nodes: Sequence[Node]
    ) -> list[Witness]:
        """Items older than the first node are preferred, so that no item is permitted by its own consequence."""
        if not conditions or (bindings := self._bindings(atoms, nodes)) is None:
            return []
        limits = (self._age(nodes[0], conditions), math.inf)
        solutions = (found for limit in limits for found in self.matcher.solve(conditions, bindings, limit))
        if (solution := next(solutions, None)) is None:
            return []
        shown = (own for own in conditions if not (is_made_up(own) or _only_takes_apart(own)))
        return [self._witness(condition, solution) for condition in shown]

    def _witness(self, condition: Condition, solution: Solution) -> Witness:
        if isinstance(condition, Atom):
            row = solution.rows[condition]
            return Witness(self.inspection.fact(condition.relation, row.fields), row.node)
        text = self.matcher.spell(condition, solution.bindings)
        if isinstance(condition, Negation):
            return Witness(Absence(text, self.matcher.filled(condition.atom, solution.bindings)))
        return Witness(text)

    def _bindings(self, atoms: Sequence[Atom], nodes: Sequence[Node]) -> Bindings | None:
        rows = [self.inspection.row(node) for node in nodes]
        if any(a.relation != row[0] for a, row in zip(atoms, rows, strict=True)):
            return None
        patterns = [argument for atom in atoms for argument in atom.arguments]
        return self.matcher.bind(patterns, [code for _, fields in rows for code in fields], {})

    def _age(self, node: Node, conditions: Sequence[Condition]) -> float:
        """Ages take a pass over the chart, which conditions without items can do without."""
        relations = self.inspection.program.relations
        has_items = any(isinstance(c, Atom) and relations[c.relation].kind == "item" for c in conditions)
        return self.inspection.ages.get(node, math.inf) if has_items else math.inf


def is_made_up(condition: Condition) -> bool:
    """Whether the checker added this equation, in place of a sum that the author wrote in a column."""
    left = condition.arguments[0] if isinstance(condition, Comparison) else None
    return isinstance(left, Variable) and left.name.startswith("#")


def _only_takes_apart(condition: Condition) -> bool:
    """Whether it is like `F = f(_, B)`, whose two sides read the same once they are filled in."""
    return (
        isinstance(condition, Comparison)
        and condition.operator == "="
        and any(isinstance(part, Variable) and is_blank(part) for part in parts(condition.arguments[1]))
    )
