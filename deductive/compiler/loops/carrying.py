"""Which cells an innermost loop can keep in registers (scalar replacement; Callahan, Carr and Kennedy 1990).

In `at[I, J] += at[I, J - 1] * add[J]` each turn would otherwise wait for the store of the turn before.
"""

from typing import NamedTuple

from deductive.compiler.loops.joins import Access, System
from deductive.compiler.loops.plan import Cells, Complete, Loop, Nest
from deductive.compiler.polyhedra.affine import variable


class Carried(NamedTuple):
    """The one cell of a table that a turn completes, and the cell of the turn before."""

    cells: Cells
    previous: Access


def carried_cells(loop: Loop, system: System) -> list[Carried]:
    nests = [step for step in loop.body if isinstance(step, Nest)]
    complete = [step.cells for step in loop.body if isinstance(step, Complete)]
    if len(loop.space.ranges) != 1 or len(nests) + len(complete) < len(loop.body):
        return []
    name = loop.space.ranges[0].variable
    return [
        Carried(cells, cells.cell.substitute({name: variable(name) - 1}))
        for cells in complete
        if not cells.space.ranges
        and name in cells.cell.variables
        and not system.is_sparse(cells.cell)
        and all(
            nest.join.head == cells.cell and not nest.join.ground
            for nest in nests
            if nest.join.head.source == cells.cell.source
        )
    ]
