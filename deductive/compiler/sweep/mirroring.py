"""The plan that reads the input from its other end, for a spec that has no direction of its own."""

from attrs import evolve

from deductive.compiler.agenda.planner import make_plan
from deductive.compiler.declined import Declined
from deductive.compiler.sweep.erasing import erase_positions
from deductive.compiler.sweep.orienting import Orientation, placed_rules
from deductive.compiler.sweep.planner import SweepPlan
from deductive.compiler.sweep.relations import SEEDS


def mirrored(plan: SweepPlan) -> SweepPlan | None:
    """`None` if the spec has a flag, which passes one way only, or a goal that may end anywhere.

    Nor has it a mirror image if one of several joins has a gate for each split, since that goes with its right side.
    """
    program = plan.orientation.program
    concluded = {rule.consequent.relation for rule in placed_rules(program)}
    if not concluded <= {*plan.weighted, *SEEDS} or (plan.splits and len(plan.lanes()) > 1):
        return None
    spans = frozenset(name for name, relation in program.relations.items() if len(relation.positions) == 2)
    orientation = Orientation(program, spans - plan.orientation.reversed)
    for rule in placed_rules(program):
        sides = orientation.sides(rule)
        if not sides or orientation.extent(sides[0])[0] != orientation.extent(rule.consequent)[0]:
            return None
    if orientation.look_aheads:
        return None
    try:
        erased, versions = erase_positions(orientation)
    except Declined:
        return None
    return evolve(plan, orientation=orientation, grounding=make_plan(erased), versions=tuple(versions))
