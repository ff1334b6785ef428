"""The pass that finds what always holds of a table's indices, by abstract interpretation over polyhedra
(Cousot and Halbwachs 1978).

A table's supply holds the cells that can be derived, and its demand those that the goal can use. Its domain
is where both hold. For `span(I, K)` the supply has 0 <= I < K, and the demand adds K <= n.
"""

from collections import Counter
from collections.abc import Callable, Container, Iterable
from itertools import permutations
from typing import Any, TypeAlias

from attrs import evolve

from deductive.basics.graphs import components
from deductive.compiler.declined import Declined
from deductive.compiler.loops.joins import (
    GOAL,
    LONGEST,
    MASKS,
    Access,
    Join,
    System,
    Table,
    axis_size,
    column,
    is_parameter,
)
from deductive.compiler.polyhedra.affine import Affine, variable
from deductive.compiler.polyhedra.polyhedron import EMPTY, Polyhedron
from deductive.language.syntax import written_name

#: How often a domain may grow before it is widened, and how often the result is then narrowed again.
PATIENCE, NARROWINGS = 3, 2

Domains: TypeAlias = dict[str, Polyhedron]


def find_domains(system: System, wanted: Container[str] = ()) -> System:
    """Joins then reach only stored cells. What the goal cannot use is gone, unless its relation is `wanted`."""
    system = bound_labels(system)
    supply = find_supply(system)
    domains = {
        name: _plain(domain, system.tables[name], system.context)
        for name, domain in _find_demand(system, supply, wanted).items()
        if not domain.is_empty
    }
    for name, domain in domains.items():
        if (place := _unbounded_column(domain, system.tables[name])) is not None:
            relation = written_name(name) or "a condition"
            raise Declined(f"nothing in the rules bounds index {place + 1} of `{relation}`")
    system = _name_axes(
        evolve(system, tables={n: evolve(system.tables[n], domain=d) for n, d in domains.items()})
    )
    joins = []
    for join in system.joins:
        stored = [
            factor for factor in (join.head, *join.factors) if factor.source not in (*MASKS, *system.inputs)
        ]
        cells = [access.within(domains.get(access.source, EMPTY)) for access in stored]
        domain = (
            join.domain
            & system.context
            & [constraint for within in cells for constraint in within.constraints]
        )
        if not domain.is_empty:
            joins.append(evolve(join, domain=domain.project(lambda _: True)).solved())
    return evolve(system, joins=tuple(joins))


def find_supply(system: System) -> Domains:
    def derive(name: str, supply: Domains) -> Iterable[Polyhedron]:
        joins = (join for join in system.joins if join.head.source == name)
        return (join.head.image(supplied(join, system, supply)) for join in joins)

    return _least_fixed_point(system, list(system.tables), derive)


def supplied(join: Join, system: System, supply: Domains) -> Polyhedron:
    """The points of a join at which all that it needs can be derived."""
    within = [factor.within(supply[factor.source]) for factor in _needed(join, system)]
    return join.domain & [constraint for region in within for constraint in region.constraints]


def _needed(join: Join, system: System) -> list[Access]:
    return [f for f in join.factors if f.role != "absent" and f.source not in (*MASKS, *system.inputs)]


def _find_demand(system: System, supply: Domains, wanted: Container[str]) -> Domains:
    """Within the supply, save for a table whose absence is asked: it is read where it has no cell too."""
    uses = [(join, supplied(join, system, supply), f) for join in system.joins for f in join.factors]

    def ask(name: str, demand: Domains) -> Iterable[Polyhedron]:
        if name == GOAL:
            return [system.context]
        asked = [
            factor.image(points & join.head.within(demand[join.head.source]))
            for join, points, factor in uses
            if factor.source == name
        ]
        return [supply[name], *asked] if system.tables[name].relation in wanted else asked

    negated = {factor.source for _, _, factor in uses if factor.role == "absent"} | {GOAL}
    demand = _least_fixed_point(system, list(reversed(system.tables)), ask)
    return {name: demand[name] if name in negated else demand[name] & supply[name] for name in system.tables}


def _least_fixed_point(
    system: System, names: list[str], parts: Callable[[str, Domains], Iterable[Polyhedron]]
) -> Domains:
    """Domains each of which holds its `parts`. Widening only drops constraints, so it ends."""
    domains, growths = dict.fromkeys(names, EMPTY), Counter[str]()

    def union(name: str) -> Polyhedron:
        whole = EMPTY
        for part in parts(name, domains):
            whole = whole.hull(part)
        return whole

    def thresholds(name: str) -> Iterable[Affine]:
        """The limits that the rules themselves set, such as a band's width, and that the domain has yet to reach."""
        unlimited = parts(name, dict.fromkeys(names, Polyhedron()))
        return filter(
            domains[name].implies, [constraint for part in unlimited for constraint in part.constraints]
        )

    growing = True
    while growing:
        growing = False
        for name in names:
            if domains[name].contains(found := union(name)):
                continue
            growing, growths[name] = True, growths[name] + 1
            if growths[name] > PATIENCE:
                domains[name] = Polyhedron.of(filter(found.implies, domains[name].constraints))
            else:
                domains[name] = domains[name].hull(found)
            if growths[name] == PATIENCE:
                domains[name] &= [*_differences(domains[name], system), *thresholds(name)]
    for name in names * NARROWINGS:
        domains[name] = (domains[name] & union(name)).project(lambda _: True)
    return domains


def _differences(domain: Polyhedron, system: System) -> list[Affine]:
    """Bounds on each variable and on the difference of each two. They may last where the facets do not."""
    terms = [Affine(), *map(variable, domain.variables)]
    gaps = [term - other for term, other in permutations(terms, 2)]
    found = [gap - least for gap in gaps if (least := domain.minimum(gap)) is not None]
    return [*found, *system.context.constraints]


def _unbounded_column(domain: Polyhedron, table: Table) -> int | None:
    """With the parameters fixed, does the domain go on for ever?"""
    fixed = {name: Affine() for name in domain.variables if is_parameter(name)}
    directions = Polyhedron.of(
        Affine(constraint.terms).substitute(fixed) for constraint in domain.constraints
    )
    for place in range(len(table.positions)):
        if None in (directions.minimum(variable(column(place)) * sign) for sign in (1, -1)):
            return place
    return None


def _plain(domain: Polyhedron, table: Table, context: Polyhedron) -> Polyhedron:
    """A hull has slanted facets that save a few cells and cost a division in each loop. They go if they can."""
    domain = (domain & context).project(lambda _: True)
    plain = Polyhedron.of(
        constraint
        for constraint in domain.constraints
        if all(abs(times) == 1 for _, times in constraint.terms)
    )
    if plain == domain:
        return domain
    plain &= _differences(domain, System({}, {}, (), {}, context))
    equations = domain.equations
    return (
        domain if _unbounded_column(plain, table) is not None else (plain & equations).project(lambda _: True)
    )


def bound_labels(system: System) -> System:
    """Keep the indices of inputs between 0 and a parameter.

    Columns that pass labels to each other share one, since "below one size or below another" is not convex.
    """
    links: dict[Any, list[Any]] = {}
    for number, join in enumerate(system.joins):
        for access in (join.head, *join.factors):
            for place, is_position in enumerate(system.positions(access)):
                for name in () if is_position else access.indices[place].variables:
                    links.setdefault((access.source, place), []).append((number, name))
                    links.setdefault((number, name), []).append((access.source, place))
    axes = [
        (name, axis)
        for name, table in system.inputs.items()
        for axis, p in enumerate(table.positions)
        if not p
    ]
    classes = [
        [axis for axis in axes if axis in group] for group in components(axes, lambda v: links.get(v, ()))
    ]
    sizes = {f"$size{number}": tuple(members) for number, members in enumerate(classes)}
    last = {axis: variable(name) - 1 for name, members in sizes.items() for axis in members}
    context = system.context & [variable(name) - 1 for name in sizes]
    joins = [
        evolve(join, domain=join.domain & context & _in_range(join, system, last)) for join in system.joins
    ]
    return evolve(system, joins=tuple(joins), sizes=sizes, context=context)


def _name_axes(system: System) -> System:
    """Keep each label within the very axis that it indexes.

    The context does not say that an axis is within its shared size: that would double its vertices for each axis.
    """
    last = {axis: variable(axis_size(*axis)) - 1 for members in system.sizes.values() for axis in members}
    joins = [evolve(join, domain=join.domain & _in_range(join, system, last)) for join in system.joins]
    sizes = system.sizes | {axis_size(*axis): (axis,) for axis in last}
    context = system.context & [end + 1 for end in last.values()]
    return evolve(system, joins=tuple(joins), sizes=sizes, context=context)


def _in_range(join: Join, system: System, last: dict[tuple[str, int], Affine]) -> list[Affine]:
    return [
        constraint
        for factor in join.factors
        if factor.source in (*MASKS, *system.inputs)
        for axis, index in enumerate(factor.indices)
        for constraint in (index, last.get((factor.source, axis), variable(LONGEST)) - index)
    ]
