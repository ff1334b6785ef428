"""The cycles that are not well served by rounds."""

from deductive.compiler.loops.joins import Access, System
from deductive.compiler.loops.plan import LoopPlan, Nest, Repeat, walk
from deductive.compiler.polyhedra.affine import Affine

BETWEEN_POSITIONS = "is on a cycle that goes from one position to another"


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
            if nest.join.rule is not None and any(
                _moving(factor, nest, plan.system) != head for factor in factors
            ):
                found.append(nest.join.rule)
    return found


def _moving(access: Access, nest: Nest, system: System) -> set[Affine]:
    """Its positions that change within one round."""
    looped = {along.variable for along in nest.space.ranges} - nest.join.lengths
    indices = zip(access.indices, system.positions(access), strict=True)
    return {index for index, is_position in indices if is_position and looped.intersection(index.variables)}
