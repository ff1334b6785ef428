"""The pass that reads an input's row before a loop, where each turn of the loop would read one entry of it.

for each J:                                         copy[J] = cost[I, J], for all J at once
    at[I, J] += at[I, J - 1] * cost[I, J]           for each J:  at[I, J] += at[I, J - 1] * copy[J]
"""

from collections.abc import Sequence

from attrs import evolve

from deductive.compiler.loops.joins import Access, Join, System, Table
from deductive.compiler.loops.nests import all_cells, scan
from deductive.compiler.loops.plan import Loop, Nest, Scratch, Step
from deductive.compiler.polyhedra.affine import variable


def hoist_reads(system: System, steps: Sequence[Step]) -> tuple[System, tuple[Step, ...]]:
    """The system gains the copies."""
    system = evolve(system, tables=dict(system.tables))
    return system, _hoisted(steps, system)


def _hoisted(steps: Sequence[Step], system: System) -> tuple[Step, ...]:
    return tuple(_after_its_rows(step, system) if isinstance(step, Loop) else step for step in steps)


def _after_its_rows(loop: Loop, system: System) -> Step:
    body, fills = list(_hoisted(loop.body, system)), list[Nest]()
    for at, nest in enumerate(body if len(loop.space.ranges) == 1 else ()):
        if isinstance(nest, Nest) and not nest.join.ground:
            factors = list(nest.join.factors)
            for place, factor in enumerate(factors):
                if _is_read_singly(factor, nest, loop, system):
                    fills.append(_copy(factor, nest, loop, system))
                    factors[place] = evolve(fills[-1].join.head, role=factor.role)
            body[at] = evolve(nest, join=evolve(nest.join, factors=tuple(factors)))
    step: Step = evolve(loop, body=tuple(body))
    for fill in fills:
        step = Scratch(all_cells(fill.join.head.source, system), fill, step)
    return step


def _is_read_singly(factor: Access, nest: Nest, loop: Loop, system: System) -> bool:
    (along,), inner = loop.space.ranges, {extent.variable for extent in nest.space.ranges}
    return (
        factor.source in system.inputs
        and not along.is_length
        and along.variable in factor.variables
        and inner.isdisjoint(factor.variables)
    )


def _copy(factor: Access, nest: Nest, loop: Loop, system: System) -> Nest:
    along, inner = loop.space.ranges[0].variable, {extent.variable for extent in nest.space.ranges}
    head = Access(f"#copy{len(system.tables)}", (variable(along),))
    points = nest.join.domain.project(lambda name: name not in inner)
    system.tables[head.source] = Table((True,), head.image(points), kind="copy")
    return Nest(scan(points, [along], system.context), Join(nest.join.rule, head, (factor,), points))
