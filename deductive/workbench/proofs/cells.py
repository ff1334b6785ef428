"""Where each item stands in a picture of the chart."""

from collections.abc import Iterator
from typing import Literal, TypeAlias

from deductive.basics.terms import Helper
from deductive.language.syntax import Relation
from deductive.runtime.chart import Node
from deductive.workbench.proofs.inspection import Inspection
from deductive.workbench.proofs.proof import Prover

#: A start and an end in a triangle, a position among columns, and nothing in a list.
Cell: TypeAlias = tuple[int, ...]


def shape(relation: Relation) -> Literal["triangle", "columns", "list"]:
    """Spans make a triangle. States, with one position or a list, stand in the column where they end."""
    if not relation.positions:
        return "list"
    is_state = len(relation.positions) == 1 or any(column.type == "list" for column in relation.columns)
    return "columns" if is_state else "triangle"


def cells(inspection: Inspection) -> dict[str, dict[Cell, list[Node]]]:
    """The sentence's items by relation and cell, oldest first. Relations that have none are left out."""
    tables: dict[str, dict[Cell, list[Node]]] = {}
    for name, relation in inspection.program.relations.items():
        kind, positions = shape(relation), relation.positions
        for fields, node, age in inspection.rows(name) if relation.kind == "item" else ():
            if age >= 0:
                places = [fields[column] for column in positions]
                cell = (
                    ()
                    if kind == "list"
                    else (max(places),)
                    if kind == "columns"
                    else (min(places), max(places))
                )
                tables.setdefault(name, {}).setdefault(cell, []).append(node)
    return tables


def telling_first(prover: Prover, nodes: list[Node]) -> Iterator[Node]:
    """By weight, but with the symbols that trees do not show last."""
    hidden = []
    for node in prover.best_first(nodes):
        if any(isinstance(value, Helper) for value in prover.inspection.term(node, most=1).arguments):
            hidden.append(node)
        else:
            yield node
    yield from hidden
