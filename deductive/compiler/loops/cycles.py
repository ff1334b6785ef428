"""Two kinds of cycle that are not best served by plain rounds."""

from deductive.compiler.loops.joins import Access, System
from deductive.compiler.loops.plan import LoopPlan, Nest, Repeat, walk
from deductive.compiler.polyhedra.affine import Affine

BETWEEN_POSITIONS = "is on a cycle that goes from one position to another"


def is_closure(repeat: Repeat, system: System) -> bool:
    """Whether each join asks the cycle only for the presence of one signature, as Earley's prediction does.

    No value then goes round, so a round need read only the signatures that the last one brought.
    """
    cyclic = {cells.cell.source for cells in repeat.cells}
    return all(system.tables[name].sparse for name in cyclic) and all(
        isinstance(step, Nest)
        and [one.role for one in step.join.factors if one.source in cyclic] == ["present"]
        for step in repeat.body
    )


def rules_between_positions(plan: LoopPlan) -> list[int]:
    """Those that carry a cycle from one position to another, so that it may take a round for each.

    On arrays that still beats the agenda. On facts it does not, since the agenda makes each inference once.
    """
    found = []
    for repeat in (step for step in walk(plan.steps) if isinstance(step, Repeat)):
        cyclic = {cells.cell.source for cells in repeat.cells}
        for nest in (step for step in walk(repeat.body) if isinstance(step, Nest)):
            head = _moving(nest.join.head, nest, plan.system)
            factors = (factor for factor in nest.join.factors if factor.source in cyclic)
            if nest.join.rule is not None and any(_moving(one, nest, plan.system) != head for one in factors):
                found.append(nest.join.rule)
    return found


def _moving(access: Access, nest: Nest, system: System) -> set[Affine]:
    """Its positions that change within one round."""
    looped = {one.variable for one in nest.space.ranges} - nest.join.lengths
    indices = zip(access.indices, system.positions(access), strict=True)
    return {index for index, is_position in indices if is_position and looped.intersection(index.variables)}
