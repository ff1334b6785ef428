"""The part of a chart that goes into a page, as plain data for its script."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from deductive.basics.terms import Term
from deductive.runtime.chart import Node
from deductive.trees.brackets import shown
from deductive.workbench.layout.lines import as_text
from deductive.workbench.notation.items import Absence
from deductive.workbench.proofs.cells import Cell, cells, shape, telling_first
from deductive.workbench.proofs.proof import Prover, Way

#: The inferences that are kept for an item, and the characters for its text.
_MOST_WAYS, _LONGEST_TEXT = 4, 300
#: In a cell, a longer item has its features folded. A click on it shows them.
_LONGEST_LABEL = 100
#: Beyond this many inferences, finding the items that lie on some parse would take too long.
_MOST_TRAVERSED = 200_000


def excerpt(prover: Prover, chosen: Node | None, most_items: int) -> tuple[dict[str, Any], list[Node]]:
    """The data, and the items that it keeps, in the order in which they left the agenda.

    Its `nodes` begin with those. The others are only mentioned.
    """
    inspection = prover.inspection
    goals = prover.best_first(inspection.goals)
    best = prover.proof(*goals[:1])
    chosen = chosen if chosen is not None else next(iter(goals), None)
    tables = cells(inspection)
    places = {node: cell for table in tables.values() for cell, nodes in table.items() for node in nodes}
    is_whole = len(inspection.items) <= most_items
    roots = [*goals[:1], *([] if chosen is None else [chosen])]
    proved = (
        prover.proof(*inspection.items, *roots) if is_whole else _select(prover, roots, tables, most_items)
    )
    steps = {node: step for step, node in enumerate(inspection.popped, 1)}
    kept = sorted(proved, key=lambda node: steps.get(node, len(steps) + 1))
    table = _Table(prover, kept, places)
    knows_useful = inspection.inference_count <= _MOST_TRAVERSED
    roles = dict.fromkeys(inspection.useful() if knows_useful else (), "useful") | dict.fromkeys(best, "best")
    for node, entry in zip(kept, table.entries, strict=False):
        role = roles.get(node, "other")
        entry |= table.details(node, _MOST_WAYS - 1 if is_whole or role == "best" or node == chosen else 0)
        entry |= {"step": steps.get(node), "role": role, "lasting": node not in inspection.ages}
    return {
        "length": inspection.length,
        "nodes": table.entries,
        "kept": len(kept),
        "is_whole": is_whole,
        "shown": sum(node in inspection.ages for node in kept),
        "steps": len(steps),
        "chosen": None if chosen is None else kept.index(chosen),
        "goal": kept.index(goals[0]) if goals else None,
        "shapes": list(dict.fromkeys(shape(inspection.program.relations[name]) for name in tables)),
        "counts": list(Counter(places.values()).items()),
        "knows_useful": knows_useful,
    }, kept


def _select(
    prover: Prover, roots: Sequence[Node], tables: Mapping[str, Mapping[Cell, list[Node]]], most: int
) -> list[Node]:
    """The roots' proofs and their side conditions. Then each cell's best item, its second, ..., with their proofs."""
    kept = dict.fromkeys(prover.proof(*roots))
    witnesses = [c.node for node in kept for c in prover.way(node, prover.valuer.best[node]).conditions]
    kept |= dict.fromkeys(prover.proof(*(node for node in witnesses if node is not None)))
    # Narrow spans come first: their proofs are short, and those of the wider ones reuse them.
    every = [entry for table in tables.values() for entry in table.items()]
    narrow_first = sorted(every, key=lambda entry: max(entry[0], default=0) - min(entry[0], default=0))
    ranked = [telling_first(prover, nodes) for _, nodes in narrow_first]
    while ranked:
        turn = [(node, rest) for rest in ranked if (node := next(rest, None)) is not None]
        for node, _ in turn:
            if len(kept) >= most:
                return list(kept)
            kept |= dict.fromkeys(prover.proof(node))
        ranked = [rest for _, rest in turn]
    return list(kept)


class _Table:
    """Each item, fact and condition is spelled once, and known by its number."""

    def __init__(self, prover: Prover, kept: Sequence[Node], places: Mapping[Node, Cell]) -> None:
        self._prover, self._inspection, self._places = prover, prover.inspection, places
        self._numbers: dict[object, int] = {}
        self.entries: list[dict[str, Any]] = []
        for node in kept:
            self._node(node)

    def _number(self, key: object, thing: Term | Absence | str, **more: str) -> int:
        """`text` is as the rules write it, and `shown` as the spec shows it, which may be not at all."""
        if key not in self._numbers:
            text, line = shown(str(thing)), as_text(self._inspection.notation.condition(thing))
            self._numbers[key] = len(self.entries)
            self.entries.append({"text": _cut(text), "shown": _cut(line), **more})
        return self._numbers[key]

    def _node(self, node: Node) -> int:
        if node in self._numbers:
            return self._numbers[node]
        return self._number(node, self._inspection.term(node), value=str(self._prover.valuer.amount(node)))

    def _way(self, way: Way) -> dict[str, Any]:
        return {
            "rule": way.rule,
            "from": list(map(self._node, way.antecedents)),
            "if": [self._number(node if node in self._numbers else str(c), c) for c, node in way.conditions],
            "value": str(way.amount),
        }

    def details(self, node: Node, most_others: int) -> dict[str, Any]:
        """The first of `ways` is the best, and number `oldest` the one that put the item on the agenda."""
        prover, term = self._prover, self._inspection.term(node)
        inferences = prover.valuer.inferences(node)
        others = prover.others(node, most_others) if most_others else []
        ways = list(dict.fromkeys([prover.valuer.best[node], *others, inferences[0]]))
        notation, cell = self._inspection.notation, self._places.get(node, ())
        earlier = [antecedent for antecedent in ways[0].antecedents if antecedent in self._places]
        if len(label := as_text(notation.label(term, cell))) > _LONGEST_LABEL:
            label = as_text(notation.label(term, cell, folded=True))
        # Relations share the page's cells. One that has no template is told from the goal's by its name.
        is_plain = notation.display(term) or term.functor in (
            self._inspection.program.goals[0].item.relation,
            label,
        )
        return {
            "relation": "" if is_plain else term.functor,
            "label": _cut(label),
            "cell": cell,
            "in_proof": _cut(as_text(notation.line(term, map(self._inspection.term, earlier)))),
            "span": self._inspection.span(node),
            "ways": [self._way(prover.way(node, inference)) for inference in ways],
            "oldest": ways.index(inferences[0]),
            "inferences": len(inferences),
        }


def _cut(text: str) -> str:
    """The end of an item has its positions, so the middle goes."""
    return text if len(text) <= _LONGEST_TEXT else f"{text[: _LONGEST_TEXT - 40]} … {text[-37:]}"
