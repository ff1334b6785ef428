"""`explain`: a proof, the reasons why an item does not hold, or those why a sentence has no parse."""

import math
import re
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from deductive.basics.terms import Term
from deductive.language.syntax import Goal
from deductive.parsing.parser import Parser, with_estimates_as_rules
from deductive.runtime.chart import Node
from deductive.semirings.standard import exponential
from deductive.trees.brackets import shown
from deductive.workbench.diagnosis import Finding, reasons
from deductive.workbench.explanation.text import as_text
from deductive.workbench.notation.items import Absence
from deductive.workbench.proofs.inspection import Inspection
from deductive.workbench.proofs.misses import Critic
from deductive.workbench.proofs.proof import Prover, Way
from deductive.workbench.proofs.query import Query, goal_query, read_query
from deductive.workbench.proofs.valuing import Amount

#: How many of an item's other inferences, and of the other items that match, are listed.
_MOST_OTHERS, _MOST_MATCHES = 5, 10


def explain(
    parser: Parser,
    sentence: str | Sequence[str] = (),
    item: str | None = None,
    *,
    tags: Sequence[str] | None = None,
    raw: bool = False,
) -> "Explanation":
    """Why `item` holds or does not. It is written as in `span(NP, 0, _)` or `NP [0,2]`, and is the goal by default.

    With `raw`, items read as the rules write them, and not as the spec `shows` them.
    """
    if item and any(re.match(rf"\s*{own.name}\b", item) for own in parser.program.estimates.items):
        parser = with_estimates_as_rules(parser)
    return Explanation(Prover(Inspection(parser, sentence, tags, raw)), item)


class Explanation:
    """Print it, or let a notebook show its page. `holds` is whether the item, or the goal, was derived."""

    def __init__(self, prover: Prover, item: str | None) -> None:
        self._prover, self._inspection, self._item = prover, prover.inspection, item
        self._query = query = None if item is None else read_query(item, self._inspection)
        if query:
            solutions = prover.matcher.solve([query.atom], query.bindings, math.inf)
            matches = [found.rows[query.atom].node for found in solutions if query.admits(found.bindings)]
        else:
            matches = self._inspection.goals
        self._matches = prover.best_first(matches)
        self.holds = bool(matches)

    def to_dict(self) -> dict[str, Any]:
        """What `deductive explain --format json` prints."""
        plain: dict[str, Any] = _as_json(self._record)
        return plain

    def to_html(self) -> str:
        """One self-contained page."""
        from deductive.workbench.page.rendering import render_chart

        traced = self._inspection.as_traced()
        replayed = self if traced is self._inspection else Explanation(Prover(traced), self._item)
        if replayed.holds:
            return render_chart(replayed._prover, replayed._matches[0])
        return render_chart(replayed._prover, None, missing=str(self) if self._query else "")

    def _repr_html_(self) -> str:
        from deductive.workbench.page.rendering import framed

        return framed(self.to_html())

    def __str__(self) -> str:
        return as_text(self._record, self._inspection.notation)

    def __repr__(self) -> str:
        return f"<Explanation: {str(self).splitlines()[0][:200]}>"

    @cached_property
    def _record(self) -> dict[str, Any]:
        inspection, result = self._inspection, self._inspection.result
        record = {
            "sentence": " ".join(inspection.tokens),
            "spec": inspection.parser.spec,
            "semiring": inspection.parser.semiring.name,
            "value": Amount(result.value, result.log_value),
            "unknown_words": result.unknown_words,
            "holds": self.holds,
        }
        if self.holds:
            return record | self._proof(self._matches[0]) | ({} if result.exact else {"pruned": True})
        if self._query:
            return record | self._misses((self._item or "").strip(), self._query)
        found = list(map(_reason, reasons(inspection.parser, inspection.tokens, inspection.tags)))
        if found[0]["kind"] == "no_goal":
            found[0]["goals"] = list(map(self._unmet, inspection.program.goals))
        return record | {"item": None, "reasons": found}

    def _unmet(self, goal: Goal) -> dict[str, Any]:
        """What the goal's item lacks, unless it is the goal's conditions that are not met."""
        matcher = self._prover.matcher
        if met := next(matcher.solve(goal.conditions, {}, math.inf), None):
            query = goal_query(matcher, goal, met.bindings)
            if not next(matcher.solve([query.atom], query.bindings, math.inf), None):
                return self._misses(matcher.spell(goal.item, met.bindings), query)
        return {
            "item": matcher.spell(goal.item, {}),
            "conditions": [matcher.spell(c, {}) for c in goal.conditions],
        }

    def _misses(self, item: str, query: Query) -> dict[str, Any]:
        critic = Critic(self._inspection, query)
        return {
            "item": item,
            "pruned": not self._inspection.result.exact,
            "misses": [miss._asdict() for miss in critic.misses()],
            "near": critic.near(),
        }

    def _proof(self, node: Node) -> dict[str, Any]:
        prover, inspection, valuer = self._prover, self._inspection, self._prover.valuer
        numbers = {item: number for number, item in enumerate(prover.proof(node), 1)}

        def valued(item: Node) -> dict[str, Any]:
            return {"item": inspection.term(item), "value": valuer.amount(item)}

        def inference(way: Way) -> dict[str, Any]:
            antecedents = [valued(a) | {"step": numbers.get(a)} for a in way.antecedents]
            return {
                "rule": way.rule,
                "antecedents": antecedents,
                "conditions": [c.condition for c in way.conditions],
            }

        others = [prover.way(node, other) for other in prover.others(node, _MOST_OTHERS)]
        accepted = prover.accepted(node)
        valuer.prepare(self._matches[:_MOST_MATCHES])
        return {
            "item": inspection.term(node),
            "span": inspection.span(node),
            "goal_conditions": None if accepted is None else [witness.condition for witness in accepted],
            "proof": [
                {"step": number} | valued(item) | inference(prover.way(item, valuer.best[item]))
                for item, number in numbers.items()
            ],
            "inferences": len(valuer.inferences(node)),
            "other_inferences": [{"value": way.amount} | inference(way) for way in others],
            "matches": len(self._matches),
            "other_matches": list(map(valued, self._matches[1:_MOST_MATCHES])),
        } | self._merit(node)

    def _merit(self, node: Node) -> dict[str, float]:
        """For an item of a relation that has estimates."""
        if (logs := self._inspection.estimate_and_merit(node)) is None:
            return {}
        return {"estimate": exponential(logs[0]), "merit": exponential(logs[1])}


def _reason(finding: Finding) -> dict[str, Any]:
    return {"kind": finding.kind, "text": finding.gist, "details": finding.details} | finding.facts


def _as_json(part: Any) -> Any:
    if isinstance(part, list):
        return list(map(_as_json, part))
    if not isinstance(part, dict):
        return shown(str(part)) if isinstance(part, Term | Absence) else part
    plain = {key: _as_json(member) for key, member in part.items()}
    if isinstance(amount := part.get("value"), Amount):
        plain |= {"value": amount.value, "log_value": None if amount.log == -math.inf else amount.log}
    return plain
