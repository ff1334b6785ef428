"""The pass that finds the cells which only some labels can have, where an input's axis is shorter than its fellows.

    span[A, I, I + 1] += emit[I, A]                                  `emit` has 90 symbols
    span[A, I, K] += rewrite[A, B, C] * span[B, I, J] * span[C, J, K]       and `rewrite` has rules for 30 of them

The spans of one word lie on a facet of their table, and get a table of their own. All that is left is concluded by
`rewrite`, so there A is below 30, and so are B and C in the join that reads two wide spans.
"""

from collections.abc import Collection, Iterator

from attrs import evolve

from deductive.compiler.loops.facets import FACET, versions
from deductive.compiler.loops.joins import System, axis_size, column, is_parameter
from deductive.compiler.polyhedra.affine import Affine, variable
from deductive.compiler.polyhedra.polyhedron import Polyhedron


def narrow_labels(system: System, short: Collection[tuple[str, int]]) -> System:
    """Its domains are known. `short` has the axes, each with its input."""
    while narrower := next(_narrowings(system, sorted(short)), None):
        system = narrower
    return system


def _narrowings(system: System, short: list[tuple[str, int]]) -> Iterator[System]:
    negated = {factor.source for join in system.joins for factor in join.factors if factor.role == "absent"}
    for name in (name for name in system.tables if name not in negated):
        domain, joins = (
            system.tables[name].domain,
            [join for join in system.joins if join.head.source == name],
        )
        images = [join.head.image(join.domain) for join in joins]
        for bound in _bounds(system, name, short):
            wider = [image for image in images if not image.implies(bound)]
            if domain.implies(bound) or len(wider) == len(images):
                continue
            if not wider:
                yield _divided(system, name, {name: Polyhedron.of([bound])})
            for facet in domain.constraints if name + FACET not in system.tables else ():
                is_on_facet = all(image.implies(-facet) for image in wider)
                if is_on_facet and not domain.implies(-facet) and not any(map(is_parameter, facet.variables)):
                    sides = {name: Polyhedron.of([facet - 1]), name + FACET: Polyhedron.of([-facet])}
                    yield _divided(system, name, sides)


def _bounds(system: System, name: str, short: list[tuple[str, int]]) -> list[Affine]:
    labels = [place for place, is_position in enumerate(system.tables[name].positions) if not is_position]
    return [variable(axis_size(*axis)) - 1 - variable(column(place)) for place in labels for axis in short]


def _divided(system: System, name: str, sides: dict[str, Polyhedron]) -> System:
    table = system.tables[name]
    tables = {
        side: evolve(table, domain=(table.domain & region).project(lambda _: True))
        for side, region in sides.items()
    }
    joins = (
        evolve(version, domain=version.domain.project(lambda _: True)).solved()
        for join in system.joins
        for version in versions(join, name, sides)
        if not version.domain.is_empty
    )
    return evolve(system, tables=system.tables | tables, joins=tuple(joins))
