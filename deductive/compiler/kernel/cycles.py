"""The pass that turns a cycle into rounds. Each round writes to `next`, so it reads only what the last one left."""

from collections.abc import Iterable

from attrs import evolve

from deductive.compiler.kernel import form as k
from deductive.compiler.loops.joins import System


def iterate_cycles(kernel: k.Kernel, system: System) -> k.Kernel:
    def change(statement: k.Statement) -> Iterable[k.Statement] | None:
        if not isinstance(statement, k.Cycle):
            return None
        return _closure(statement) if _is_closure(statement, system) else _rounds(statement)

    return k.rewritten(kernel, change)


def _rounds(cycle: k.Cycle) -> Iterable[k.Statement]:
    cyclic = {cells.cell.source for cells in cycle.cells}

    def to_next(statement: k.Statement) -> Iterable[k.Statement] | None:
        match statement:
            case k.Sum(rules=k.GroundRules(join) as rules) if join.head.source in cyclic:
                return [evolve(statement, rules=evolve(rules, array="next"))]
            case k.Sum(targets=(k.Cell(head),)) if head.source in cyclic:
                return [evolve(statement, targets=(k.Cell(head, "next"),))]
        return None

    def update(function: str, moves: bool = False) -> Iterable[k.Statement]:
        for cells in cycle.cells:
            places = k.Cell(cells.cell), k.Cell(cells.cell, "next"), k.Cell(cells.cell, "past")
            yield k.Each(cells, (k.Update(function, places, moves),))

    rounds = k.Rounds((*k.rewritten(cycle.body, to_next), *update("settle_value", moves=True)))
    return *update("begin_values"), rounds


def _is_closure(cycle: k.Cycle, system: System) -> bool:
    """Whether each join asks the cycle only for the presence of one signature, as Earley's prediction does.

    No value then goes round, so a round need read only the signatures that the last one brought.
    """
    cyclic = {cells.cell.source for cells in cycle.cells}
    return all(system.tables[name].sparse and not system.tables[name].direction for name in cyclic) and all(
        isinstance(total, k.Sum)
        and total.rules
        and [factor.role for factor in total.rules.join.factors if factor.source in cyclic] == ["present"]
        for total in cycle.body
    )


def _closure(cycle: k.Cycle) -> Iterable[k.Statement]:
    fresh = frozenset(cells.cell.source for cells in cycle.cells)
    body = k.replaced(cycle.body, lambda part: isinstance(part, k.GroundRules) and evolve(part, fresh=fresh))
    news = (
        k.For(cells.space, (k.Update("refresh", (k.Occupied(cells.cell),), moves=True),))
        for cells in cycle.cells
    )
    return k.Rounds((*news, *body)), *map(k.Done, cycle.cells)
