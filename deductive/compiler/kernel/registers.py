"""The pass that keeps cells in registers along a loop (scalar replacement; Callahan, Carr and Kennedy 1990).

Without it, each turn of this loop would wait for the store of the turn before.

    for each J:                                     for each J:  cell = at[I, J]
        at[I, J] += at[I, J - 1] * add[J]                        cell += previous * add[J]
                                                                 at[I, J] = previous = cell
"""

from collections.abc import Iterable

from attrs import evolve

from deductive.compiler.kernel import form as k
from deductive.compiler.loops.joins import System
from deductive.compiler.loops.plan import Cells, Space
from deductive.compiler.polyhedra.affine import variable


def keep_in_registers(kernel: k.Kernel, system: System) -> k.Kernel:
    def change(statement: k.Statement) -> Iterable[k.Statement] | None:
        if isinstance(statement, k.For) and (carried := _carried(statement, system)):
            return [_carrying(statement, carried)]
        return None

    return k.rewritten(kernel, change)


def _carried(loop: k.For, system: System) -> list[Cells]:
    """The tables of which a turn completes one cell, and adds to no other."""
    if len(loop.space.ranges) != 1 or not all(isinstance(part, k.Sum | k.Done) for part in loop.body):
        return []
    sums = [part for part in loop.body if isinstance(part, k.Sum)]
    heads = [(head.access, True) for total in sums for head in total.targets if isinstance(head, k.Cell)]
    heads += [(total.rules.join.head, False) for total in sums if total.rules]
    return [
        cells
        for cells in (part.cells for part in loop.body if isinstance(part, k.Done))
        if not cells.space.ranges
        and loop.space.ranges[0].variable in cells.cell.variables
        and not system.is_sparse(cells.cell)
        and all(
            head == cells.cell and is_dense for head, is_dense in heads if head.source == cells.cell.source
        )
    ]


def _carrying(loop: k.For, carried: list[Cells]) -> k.For:
    name = loop.space.ranges[0].variable
    before, loads, moves = list[k.Statement](), list[k.Statement](), list[k.Statement]()
    body = loop.body
    for number, cells in enumerate(carried):
        stored, now, previous = k.Cell(cells.cell), k.Local(f"cell{number}"), k.Local(f"previous{number}")
        registers = {stored: now, k.Cell(cells.cell.substitute({name: variable(name) - 1})): previous}
        body = k.replaced(body, lambda part, own=registers: isinstance(part, k.Cell) and own.get(part))  # type: ignore[misc]
        done = body.index(k.Done(cells))
        body = (
            *body[:done],
            k.For(cells.space, (k.Store(now, k.Call("normalized", (now,))), k.Store(stored, now))),
            *body[done + 1 :],
        )
        before.append(k.Let(previous.name, k.ZERO))
        loads += k.Let(now.name, k.ZERO), k.For(cells.space, (k.Store(now, stored),))
        moves.append(k.Store(previous, now))
    return k.For(Space((), ()), (*before, evolve(loop, body=(*loads, *body, *moves))))
