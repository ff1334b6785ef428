"""The pass that gives each nest of one instance a lane: a loop whose turns one vector instruction does together.

All spans of one width can be built at once. So `span` gets the direction (1, 1), in which its rank does not change,
and is stored by width and then by start. A nest that can move its head in that direction does so innermost.

    span[I, K] += span[I, J] * span[J, K]        for each width W, each split S, and as the lane each I:
                                                     span[W][I] += span[S][I] * span[W - S][I + S]

In a sparse table each signature of a cell then has a whole row, so a ground rule is looked at once for all starts.
A batch needs none of this, since its instances are the lane. Nor does a table with labels, whose last label is.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice, product

from attrs import evolve

from deductive.compiler.loops.joins import Access, Join, System, Table, column
from deductive.compiler.loops.ordering import Ranked, Stage
from deductive.compiler.polyhedra.affine import Affine

#: The most choices of variables that are tried for one nest.
PATIENCE = 256


def find_directions(system: System, stages: Sequence[Stage]) -> System:
    ranks = defaultdict[str, list[Affine]](list)
    for name, rank in _ranks(stages):
        ranks[name].append(rank)
    is_grounded = any(join.ground for join in system.joins)
    tables = {
        name: evolve(table, direction=_direction(table, ranks[name]))
        if table.sparse
        or (not is_grounded and ranks[name] and len(table.positions) > 1 and all(table.positions))
        else table
        for name, table in system.tables.items()
    }
    return evolve(system, tables=tables)


def _ranks(stages: Sequence[Stage]) -> Iterator[tuple[str, Affine]]:
    for stage in stages:
        if isinstance(stage, Ranked):
            yield from stage.ranks.items()
            yield from _ranks(stage.stages)


def _direction(table: Table, ranks: list[Affine]) -> tuple[int, ...]:
    """All positions move together if they can. Else one does, as the start in a span with a start and a length."""
    together, places = tuple(map(int, table.positions)), range(len(table.positions))
    alone = [tuple(int(place == own) for place in places) for own in places if together[own] and table.sparse]
    fixed = [*ranks, *table.domain.equations]
    for direction in filter(any, [together, *alone]):
        if not any(sum(each.coefficient(column(at)) * direction[at] for at in places) for each in fixed):
            return direction
    return ()


def moving_variables(join: Join, free: Sequence[str], system: System) -> list[str]:
    """Those that grow together along the nest's lane. There are none if it has no lane."""
    direction = system.tables[join.head.source].direction
    if (
        not direction
        or (join.ground and join.ground.facts)
        or (not join.ground and _is_bound_to_rows(join, free, system))
    ):
        return []
    candidates = [name for name in free if name not in join.lengths]
    for choice in islice(product((1, 0), repeat=len(candidates)), PATIENCE):
        moving = [name for name, moves in zip(candidates, choice, strict=True) if moves]
        operands = filter(system.is_sparse, join.factors)
        if _steps(join.head, moving) == direction and all(
            not any(steps := _steps(operand, moving)) or steps == system.tables[operand.source].direction
            for operand in operands
        ):
            return moving
    return []


def _steps(access: Access, moving: list[str]) -> tuple[int, ...]:
    return tuple(sum(map(index.coefficient, moving)) for index in access.indices)


def _is_bound_to_rows(join: Join, free: Sequence[str], system: System) -> bool:
    """Whether it sums along the rows of an array or along labels, which a lane would have to cut across."""
    summed = set(free) - set(join.head.variables)
    arrays = [factor for factor in join.factors if factor.source in system.inputs or system.is_copy(factor)]
    return bool(summed - system.position_variables(*join.factors)) or any(
        summed.intersection(array.variables) for array in arrays
    )
