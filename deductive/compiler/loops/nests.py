"""The pass from ordered tables to loops, whose bounds are the shadows of each domain (Ancourt and Irigoin 1991)."""

from collections.abc import Container, Iterator, Sequence
from functools import reduce
from typing import NamedTuple

from attrs import evolve

from deductive.compiler.loops.joins import Join, System, Table, column, is_parameter
from deductive.compiler.loops.lanes import moving_variables
from deductive.compiler.loops.ordering import Ranked, Stage, rank_of
from deductive.compiler.loops.partial_sums import cheapest, folds
from deductive.compiler.loops.plan import (
    Cells,
    Clear,
    Complete,
    Layout,
    Loop,
    Nest,
    Range,
    Repeat,
    Scratch,
    Space,
    Step,
)
from deductive.compiler.polyhedra.affine import Affine, equal, variable
from deductive.compiler.polyhedra.polyhedron import Polyhedron


class _Scope(NamedTuple):
    """The variables of the enclosing loops, what holds of them, and the ranks that the first of them stand for."""

    names: tuple[str, ...]
    context: Polyhedron
    ranks: tuple[dict[str, Affine], ...] = ()
    has_scratch: bool = True

    def inside(self, space: Space) -> "_Scope":
        bounds = [bound for extent in space.ranges for bound in extent.bounds]
        names = (*self.names, *(extent.variable for extent in space.ranges))
        return self._replace(names=names, context=self.context & space.guards & bounds)


def make_steps(
    system: System, stages: Sequence[Stage], rolling: Container[str], scratch: bool = True
) -> tuple[System, tuple[Step, ...]]:
    """With `scratch`, partial sums are taken out for each cell, and the system gains their tables."""
    system = evolve(system, tables=dict(system.tables))
    stages = [
        _with_all_joins(stage, rolling, system) if isinstance(stage, Ranked) else stage for stage in stages
    ]
    return system, tuple(_steps(stages, system.joins, _Scope((), system.context, (), scratch), system))


def _with_all_joins(stage: Ranked, rolling: Container[str], system: System) -> Ranked:
    """A row of a rolling table has no memory before its turn, so all that adds to it has to be inside the loop."""
    own = tuple(name for name in stage.tables if name in rolling)
    joins = (join for join in system.joins if join in stage.joins or join.head.source in own)
    return evolve(stage, joins=tuple(joins), rolling=own)


def _steps(stages: Sequence[Stage], joins: Sequence[Join], scope: _Scope, system: System) -> Iterator[Step]:
    """Each of the joins runs in the outermost loop in which its factors are complete."""
    for stage in stages:
        tables, cyclic = ((stage,), ()) if isinstance(stage, str) else (stage.tables, stage.joins)
        for join in joins:
            if join.head.source in tables and join not in cyclic:
                yield from _join(join, scope, system)
        if isinstance(stage, Ranked):
            yield _ranked(stage, scope, system)
            continue
        cells = tuple(cell for table in tables for cell in _cells(table, scope, system))
        if cyclic:
            yield Repeat(cells, tuple(step for join in cyclic for step in _join(join, scope, system)))
        elif system.tables[tables[0]].kind != "copy":
            yield from map(Complete, cells)


def _ranked(stage: Ranked, scope: _Scope, system: System) -> Loop:
    name = f"%{len(scope.ranks)}"
    inner = scope._replace(names=(*scope.names, name), ranks=(*scope.ranks, stage.ranks))
    shadows = [
        _at_ranks(_whole(table, system), inner).domain.project(
            lambda variable: variable in inner.names or is_parameter(variable)
        )
        for table in stage.ranks
    ]
    space = scan(reduce(Polyhedron.hull, shadows), [name], scope.context)
    inner = scope.inside(space)._replace(ranks=inner.ranks)
    cleared = (Clear(cells) for table in stage.rolling for cells in _cells(table, inner, system))
    return Loop(space, (*cleared, *_steps(stage.stages, stage.joins, inner, system)))


def _whole(table: str, system: System) -> Join:
    """A join with no factors, over each cell of the table."""
    return Join(None, system.tables[table].everywhere(table), (), system.tables[table].domain)


def _at_ranks(join: Join, scope: _Scope) -> Join:
    ties = [
        tie
        for name, ranks in zip(scope.names, scope.ranks, strict=False)
        for tie in equal(variable(name), rank_of(join.head, ranks[join.head.source]))
    ]
    return evolve(join, domain=join.domain & scope.context & ties)


def _cells(table: str, scope: _Scope, system: System) -> Iterator[Cells]:
    join = _at_ranks(_whole(table, system), scope)
    if not join.domain.is_empty:
        nest = _nest(join.solved(scope.names), scope, system)
        space, cell = nest.space, nest.join.head
        if nest.has_lane and system.is_sparse(cell):
            cell = cell.substitute({space.ranges[-1].variable: Affine()})
            space = evolve(space, ranges=space.ranges[:-1])
        yield Cells(space, cell)


def every_item(table: str, system: System) -> Cells:
    """Unlike a sparse table's cells, this has a point for each place in their rows."""
    nest = _nest(_whole(table, system).solved(), _Scope((), system.context), system)
    return Cells(nest.space, nest.join.head)


def _join(join: Join, scope: _Scope, system: System) -> Iterator[Step]:
    join = _at_ranks(join, scope)
    if join.domain.is_empty:
        return
    join = join.solved(scope.names)
    join = evolve(join, domain=join.domain.project(lambda _: True))
    outermost = join.lengths | system.position_variables(join.head)
    cell = [name for name in system.loop_order(join) if name in outermost and name not in scope.names]
    if not (scope.has_scratch and cheapest(list(folds(join, "", system, (*scope.names, *cell))), join)):
        yield _nest(join, scope, system)
        return
    shadow = join.domain.project(lambda name: name in (*scope.names, *cell) or is_parameter(name))
    space = scan(shadow, cell, scope.context, join.lengths)
    yield Loop(space, (_folded(join, scope.inside(space), system),))


def _folded(join: Join, scope: _Scope, system: System) -> Step:
    name = f"#scratch{len(system.tables)}"
    if not (fold := cheapest(list(folds(join, name, system, scope.names)), join)):
        return _nest(join, scope, system)
    system.tables[name] = fold.table
    return Scratch(
        all_cells(name, system), _folded(fold.inner, scope, system), _folded(fold.outer, scope, system)
    )


def all_cells(table: str, system: System) -> Cells:
    (cells,) = _cells(table, _Scope((), system.context), system)
    return cells


def _nest(join: Join, scope: _Scope, system: System, may_have_lane: bool = True) -> Nest:
    order = (
        join.factors[0].variables if system.is_copy(join.head) and join.factors else system.loop_order(join)
    )
    free = [name for name in order if name not in scope.names and not is_parameter(name)]
    if moving := may_have_lane and moving_variables(join, free, system):
        lane, *others = moving
        join = join.substitute({name: variable(name) + variable(lane) for name in others})
        free = [*(name for name in free if name != lane), lane]
    return Nest(scan(join.domain, free, scope.context, join.lengths), join, bool(moving))


def scan(
    domain: Polyhedron, order: Sequence[str], context: Polyhedron, lengths: set[str] | None = None
) -> Space:
    """Loops over these variables. The domain's others have their values, of which the context holds."""
    levels = []
    for depth in range(len(order) + 1):
        inner = order[depth:]
        shadow = domain.project(lambda name, inner=inner: name not in inner)  # type: ignore[misc]
        own = Polyhedron.of(
            constraint
            for constraint in shadow.constraints
            if not depth or constraint.coefficient(order[depth - 1])
        )
        levels.append(own.given(context).constraints if not (context & own).is_empty else own.constraints)
        context &= levels[-1]
    ranges = [
        Range(name, bounds, name in (lengths or ())) for name, bounds in zip(order, levels[1:], strict=True)
    ]
    return Space(levels[0], tuple(ranges))


def lay_out(table: Table, context: Polyhedron) -> Layout:
    columns = sorted(range(len(table.positions)), key=lambda place: not table.positions[place])
    domain, lane = table.domain, None
    if table.direction:
        first, *others = (place for place, step in enumerate(table.direction) if step)
        domain = domain.substitute(
            {column(at): variable(column(at)) + variable(column(first)) for at in others}
        )
        columns = [*(place for place in columns if place != first), first]
    space = scan(domain, [column(place) for place in columns], context)
    if table.direction and table.sparse:
        columns, lane, space = columns[:-1], space.ranges[-1], evolve(space, ranges=space.ranges[:-1])
    ragged = [
        depth + 1
        for depth, extent in enumerate(space.ranges)
        if any(
            name != extent.variable and not is_parameter(name)
            for bound in extent.bounds
            for name in bound.variables
        )
    ]
    return Layout(tuple(columns), space, max(ragged, default=0), lane)


def find_incoming(join: Join, system: System) -> Nest:
    """The join's points at which its head is a given cell."""
    given = system.tables[join.head.source].everywhere(join.head.source)
    ties = [tie for pair in zip(given.indices, join.head.indices, strict=True) for tie in equal(*pair)]
    scope = _Scope(tuple(given.variables), system.context & system.tables[join.head.source].domain)
    return _nest(evolve(join, domain=join.domain & ties).solved(scope.names), scope, system, False)
