"""The pass that gives the cells on a facet of a sparse table a table of their own, if some join concludes only those.

    production(A, Rhs) --- if want(A, I) edge(A, Rhs, I, I)       `edge` gets a table for K = I, and one for K > I

Each has its own signatures, so a join that needs an empty span has ground rules only where the grammar has one.
And what stays within a cell is then a join of its own, so a cycle repeats no sum over a position.
"""

from collections.abc import Iterator
from itertools import product

from attrs import evolve

from deductive.compiler.loops.invariants import Domains, bound_labels, find_supply, supplied
from deductive.compiler.loops.joins import Access, Join, System, column
from deductive.compiler.polyhedra.affine import Affine, variable
from deductive.compiler.polyhedra.polyhedron import Polyhedron

FACET = "#facet"


def split_facets(system: System) -> System:
    whole = [name for name, table in system.tables.items() if table.sparse]
    supply = find_supply(bound_labels(system)) if whole else {}
    while found := next(_facets(system, whole, supply), None):
        name, facet = found
        sides = {name: Polyhedron.of([facet - 1]), name + FACET: Polyhedron.of([-facet])}
        supply |= {side: supply[name] & region for side, region in sides.items()}
        system = evolve(system, tables=system.tables | dict.fromkeys(sides, system.tables[name]))
        divided = (version for join in system.joins for version in versions(join, name, sides))
        system = evolve(
            system,
            joins=tuple(version for version in divided if not supplied(version, system, supply).is_empty),
        )
        whole.remove(name)
    return system


def _facets(system: System, names: list[str], supply: Domains) -> Iterator[tuple[str, Affine]]:
    """Only those that pass through the origin, and that hold more cells as the input grows."""
    for join in (join for join in system.joins if join.head.source in names):
        name, image = join.head.source, join.head.image(supplied(join, system, supply))
        places = [column(at) for at in range(len(join.head.indices))]
        if not image.is_empty and any(image.minimum(-variable(place)) is None for place in places):
            for facet in supply[name].constraints:
                is_plain = not facet.constant and set(facet.variables) <= set(places)
                if is_plain and image.implies(-facet) and not supply[name].implies(-facet):
                    yield name, facet


def versions(join: Join, name: str, sides: dict[str, Polyhedron]) -> Iterator[Join]:
    """The join, for each choice of the side that each of its accesses to the table is on."""

    def choices(access: Access) -> list[tuple[Access, Polyhedron]]:
        if access.source != name:
            return [(access, Polyhedron())]
        return [(evolve(access, source=side), access.within(region)) for side, region in sides.items()]

    for choice in product(*map(choices, (join.head, *join.factors))):
        head, *factors = (access for access, _ in choice)
        domain = join.domain & [constraint for _, region in choice for constraint in region.constraints]
        yield evolve(join, head=head, factors=tuple(factors), domain=domain)
