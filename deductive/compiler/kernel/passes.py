"""From a plan to the kernels that are printed. No pass changes an answer."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, TypeAlias

from attrs import evolve

from deductive.compiler.kernel import form as k
from deductive.compiler.kernel.backward import differentiate
from deductive.compiler.kernel.cycles import iterate_cycles
from deductive.compiler.kernel.horner import nest_sums
from deductive.compiler.kernel.jamming import jam
from deductive.compiler.kernel.lowering import lower
from deductive.compiler.kernel.registers import keep_in_registers
from deductive.compiler.kernel.rows import apply_to_rows, read_by_rows
from deductive.compiler.loops.joins import System
from deductive.compiler.loops.plan import LoopPlan

#: runtime/c/loops/numbers.h explains them.
Numbers: TypeAlias = Literal["BEST", "PLAIN", "WIDE"]


class Kind(NamedTuple):
    """A kind of number, which carries derivatives up to this `order`. With `outside`, there is a backward kernel."""

    numbers: Numbers = "BEST"
    order: int = 0
    outside: bool = False


def make_kernels(plan: LoopPlan, kind: Kind) -> dict[str, k.Kernel]:
    plain = lower(plan, plan.steps)
    kernels = {"forward": keep_in_registers(plain, plan.system)}
    if kind.outside:
        kernels["backward"] = differentiate(plain, plan.system, facts=kind.numbers != "BEST")
    return {name: _finished(kernel, plan, kind) for name, kernel in kernels.items()}


def _finished(kernel: k.Kernel, plan: LoopPlan, kind: Kind) -> k.Kernel:
    kernel = _complete_cells(iterate_cycles(kernel, plan.system), plan.system, kind)
    # Four terms of a larger number would not stay in registers.
    if kind.numbers != "WIDE" and not kind.order:
        kernel = jam(kernel, plan.system)
    kernel = read_by_rows(apply_to_rows(nest_sums(kernel, plan.system)), plan)
    return _with_polls(kernel, outermost=True)[0]


def _complete_cells(kernel: k.Kernel, system: System, kind: Kind) -> k.Kernel:
    """A number with its own exponent is normalized once it is complete, and a beam cuts a complete cell.

    A temporary sum starts from zero.
    """

    def done(statement: k.Done) -> list[k.Statement]:
        cell = k.Cell(statement.cells.cell)
        normalizing = k.Each(statement.cells, (k.Store(cell, k.Call("normalized", (cell,))),))
        cutting = k.For(statement.cells.space, (k.Cut(cell.access),))
        is_kept = system.tables[cell.access.source].kind == "kept"
        return [*[normalizing] * (kind.numbers == "WIDE"), *[cutting] * is_kept]

    def change(statement: k.Statement) -> Iterable[k.Statement] | None:
        match statement:
            case k.Done():
                return done(statement)
            case k.Temporary(cells, fill, body) if system.is_copy(cells.cell):
                return *fill, *body
            case k.Temporary(cells, fill, body):
                return (
                    k.Each(cells, (k.Store(k.Cell(cells.cell), k.ZERO),)),
                    *fill,
                    *done(k.Done(cells)),
                    *body,
                )
        return None

    return k.rewritten(kernel, change)


def _with_polls(kernel: k.Kernel, outermost: bool) -> tuple[k.Kernel, int]:
    """Ctrl-C is looked for in a loop with two more inside it, or with one if it is outermost. Also gives the depth."""
    found, deepest = list[k.Statement](), 0
    for statement in kernel:
        if isinstance(statement, k.Block):
            loops = len(statement.space.ranges) if isinstance(statement, k.For) else 0
            body, depth = _with_polls(statement.body, outermost and not loops)
            statement = evolve(statement, body=body)
            if isinstance(statement, k.For) and loops:
                statement = evolve(statement, polls=depth > 1 or (outermost and depth > 0))
            deepest = max(deepest, depth + loops + (isinstance(statement, k.Rows) and not depth))
        found.append(statement)
    return tuple(found), deepest
