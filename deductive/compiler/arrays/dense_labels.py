"""The pass that finds the labels along which the numbers of a table share one scale.

A number is a mantissa times the exponential of a scale. Along a dense label only the mantissa varies, so a sum over
such a label is a plain matrix product. A label that the rules compute with, as they do with the index of a second
sequence, is not dense: its values lie too far apart. Nor is any label of a table of which a condition asks whether
a cell is there, since a mantissa that has underflowed cannot tell.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from deductive.basics.graphs import components
from deductive.compiler.loops.joins import System, column
from deductive.compiler.loops.ordering import Ranked, Stage
from deductive.compiler.polyhedra.affine import variable

_SCALED = "scaled"


def find_dense_labels(system: System, stages: Sequence[Stage]) -> dict[str, list[int]]:
    """For each table and input, their places among its columns."""
    links: dict[Any, list[Any]] = {_SCALED: []}
    for first, second in (*_links(system), *((place, _SCALED) for place in _ranked_columns(stages))):
        links.setdefault(first, []).append(second)
        links.setdefault(second, []).append(first)
    scaled: list[Any] = next(components([_SCALED], links.__getitem__))
    exact = _asked_about(system)
    return {
        name: [
            place
            for place, is_position in enumerate(table.positions)
            if not (is_position or name in exact or (name, place) in scaled)
        ]
        for name, table in (system.inputs | system.tables).items()
    }


def _links(system: System) -> Iterator[tuple[Any, Any]]:
    for number, join in enumerate(system.joins):
        for access in (join.head, *join.factors):
            for place, (index, is_position) in enumerate(
                zip(access.indices, system.positions(access), strict=True)
            ):
                for name in index.variables:
                    yield (access.source, place), (number, name)
                    if is_position or index != variable(name):
                        yield (number, name), _SCALED


def _ranked_columns(stages: Sequence[Stage]) -> Iterator[tuple[str, int]]:
    """The cells along such a column are complete at different times."""
    for stage in (stage for stage in stages if isinstance(stage, Ranked)):
        for name, rank in stage.ranks.items():
            yield from ((name, int(term.removeprefix(column(0)[0]))) for term in rank.variables)
        yield from _ranked_columns(stage.stages)


def exact_facts(system: System) -> frozenset[str]:
    """The inputs whose presence decides that of a cell which a condition reads."""
    exact = _asked_about(system)
    factors = (factor for join in system.joins if join.head.source in exact for factor in join.factors)
    return frozenset(factor.source for factor in factors if factor.source in system.inputs)


def _asked_about(system: System) -> set[str]:
    """The tables that conditions read, and all that gives them a weight."""

    def weights(name: str) -> list[str]:
        joins = (join for join in system.joins if join.head.source == name)
        return [factor.source for join in joins for factor in join.factors if factor.role == "weight"]

    factors = (factor for join in system.joins for factor in join.factors if factor.role != "weight")
    asked = [factor.source for factor in factors if factor.source in system.tables]
    return {name for group in components(asked, weights) for name in group}
