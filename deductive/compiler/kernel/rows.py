"""The passes that take out of an innermost loop what is better done for its whole row.

An input is read along a row beforehand, and its expected counts are added afterwards (runtime/c/loops/inputs.h).

    for each Q:  x[Q] += a[Q] * emit[I, Q]          row = emit[I, all Q];  for each Q:  x[Q] += a[Q] * row[Q]

Ground rules are applied to a whole row of scales, so each is looked at once for all values of the lane.

    for each I:  queue a point with split[I, J, K]          queue a point;  for each I:  scales[I] = split[I, J, K]
"""

from collections.abc import Iterable

from attrs import evolve

from deductive.compiler.kernel import form as k
from deductive.compiler.loops.joins import Access
from deductive.compiler.loops.plan import LoopPlan, Range
from deductive.compiler.polyhedra.affine import variable

#: The first value of the variable along a row.
FIRST = "&first"


def apply_to_rows(kernel: k.Kernel) -> k.Kernel:
    def change(statement: k.Statement) -> Iterable[k.Statement] | None:
        match statement:
            case k.For(space, (k.Queue(rules, scale) as queue,)):
                filling = evolve(statement, body=(k.Store(k.Entry("scales", rules.lane), scale),))
                return [k.Rows(space.ranges[0], ("scales",), (filling,), queue)]
            case k.For(space, (k.Let(name, k.Counted() as counted), *credits)):
                reading = evolve(
                    statement, body=(k.Let(name, k.Entry("counts", space.ranges[0].variable)), *credits)
                )
                return [k.Rows(space.ranges[0], ("counts",), (reading,), counted)]
        return None

    return k.rewritten(kernel, change)


def read_by_rows(kernel: k.Kernel, plan: LoopPlan) -> k.Kernel:
    def change(statement: k.Statement) -> Iterable[k.Statement] | None:
        if not isinstance(statement, k.For) or len(statement.space.ranges) != 1 or statement.space.guards:
            return None
        if not all(isinstance(part, k.Let | k.Store | k.Add) for part in statement.body) or statement.part:
            return None
        (along,) = statement.space.ranges
        cells = [part for part in k.parts(statement.body) if isinstance(part, k.Cell)]
        inputs = [
            c for c in cells if c.access.source in plan.system.inputs and along.variable in c.access.variables
        ]
        if not inputs:
            return None
        return [_at_once(statement, along, plan) or _through_rows(statement, along, inputs)]

    return k.rewritten(kernel, change)


def _reading(access: Access, along: Range, row: str | k.Cell) -> k.Transfer:
    return k.Transfer(
        "read_weights" if access.role == "weight" else "read_facts", access, along.variable, row
    )


def _at_once(loop: k.For, along: Range, plan: LoopPlan) -> k.Statement | None:
    """A loop that only adds up an input's weights along its labels, or copies a row as it lies, needs no turns."""
    system = plan.system
    match loop.body:
        case (k.Add(k.Local() as total, k.Cell(access), "plus"),) if access.role == "weight":
            if along.variable not in system.position_variables(access):
                return k.Rows(along, (), (k.Add(total, k.RowSum(access, along)),))
        # The copy of an input with no positions may be packed, if the batch shares it.
        case (k.Store(k.Cell(copy), k.Cell(access)),) if any(system.positions(access)):
            if copy.indices[plan.layouts[copy.source].columns[-1]] == variable(along.variable):
                start = k.Cell(copy.substitute({along.variable: variable(FIRST)}))
                return k.Rows(along, (), (_reading(access, along, start),))
    return None


def _through_rows(loop: k.For, along: Range, inputs: list[k.Cell]) -> k.Rows:
    read = dict.fromkeys(cell for cell in inputs if cell.array == "inside")
    entries = {cell: k.Entry(f"row{number}", along.variable) for number, cell in enumerate(read)}
    before: list[k.Statement] = [_reading(cell.access, along, entry.row) for cell, entry in entries.items()]
    body, after = list[k.Statement](), list[k.Transfer]()
    for statement in k.replaced(loop.body, lambda part: isinstance(part, k.Cell) and entries.get(part)):
        if isinstance(statement, k.Add) and isinstance(statement.place, k.Cell) and statement.place in inputs:
            counts = k.Entry(f"counts{len(after)}", along.variable)
            after.append(k.Transfer("credit_row", statement.place.access, along.variable, counts.row))
            # A loop over lengths skips the values that no instance has.
            before += [k.loop(evolve(along, is_length=False), [k.Store(counts, k.ZERO)])] * along.is_length
            statement = k.Store(counts, statement.value)
        body.append(statement)
    names = (*(entry.row for entry in entries.values()), *(str(transfer.row) for transfer in after))
    return k.Rows(along, names, (*before, evolve(loop, body=tuple(body)), *after))
