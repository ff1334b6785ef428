"""From a plan's steps to the plainest kernel: a `Sum` for each nest."""

from collections.abc import Sequence

from attrs import evolve

from deductive.compiler.c_text import identifier
from deductive.compiler.kernel import form as k
from deductive.compiler.loops import plan as p
from deductive.compiler.loops.joins import Access, Join, System
from deductive.compiler.polyhedra.affine import Affine, variable

#: Ground rules are always applied along a lane. Where a nest has none, it is this one, which has a single value.
_NO_LANE = p.Range("#lane", (variable("#lane"), -variable("#lane")))


def lower(plan: p.LoopPlan, steps: Sequence[p.Step]) -> k.Kernel:
    return tuple(_statement(plan, step) for step in steps)


def _statement(plan: p.LoopPlan, step: p.Step) -> k.Statement:
    match step:
        case p.Nest():
            return _sum(plan, step)
        case p.Loop(space, body):
            return k.For(space, lower(plan, body))
        case p.Clear(cells):
            return k.Each(cells, (k.Store(k.Cell(cells.cell), k.ZERO),))
        case p.Complete(cells):
            return k.Done(cells)
        case p.Scratch(cells, fill, use):
            return k.Temporary(cells, lower(plan, [fill]), lower(plan, [use]))
        case p.Repeat(cells, body):
            return k.Cycle(cells, lower(plan, body))


def _sum(plan: p.LoopPlan, nest: p.Nest) -> k.Sum:
    join, space, comment = nest.join, nest.space, _comment(plan, nest.join)
    if not join.ground:
        return k.Sum(comment, space, (k.Cell(join.head),), tuple(map(k.Cell, join.factors)))
    if not nest.has_lane:
        space = evolve(space, ranges=(*space.ranges, _NO_LANE))
    lane = space.ranges[-1].variable
    factors = (
        k.Occupied(factor.substitute({lane: Affine()})) if plan.system.is_sparse(factor) else k.Cell(factor)
        for factor in outside_ground_rules(join, plan.system)
    )
    return k.Sum(comment, space, (), tuple(factors), k.GroundRules(join, lane))


def outside_ground_rules(join: Join, system: System) -> list[Access]:
    """The factors, save those of which only a ground rule can tell anything."""
    return [
        factor
        for factor in join.factors
        if not (join.ground and factor.source == join.ground.facts)
        and not (system.is_sparse(factor) and factor.role == "absent")
    ]


def _comment(plan: p.LoopPlan, join: Join) -> str:
    if join.rule is not None:
        return identifier(plan.rule_names[join.rule])
    if join.ground and (join.ground.facts or join.ground.copied):
        return "facts" if join.ground.facts else "a copy"
    return "the goal"
