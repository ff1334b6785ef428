"""The pass from a sweep's rules to its loops: ends from left to right, and for each the starts from right to left.

A rule runs when its last antecedent is finished. Which step that is follows from the kinds of its versions.
"""

from typing import Literal, TypeAlias

from attrs import frozen

from deductive.compiler.sweep.erasing import Kind
from deductive.compiler.sweep.planner import SweepPlan
from deductive.language.syntax import written_name


@frozen
class Apply:
    """Apply the ground rules of these rules, by the step of this name in runtime/c/sweep/*.h."""

    step: str
    rules: tuple[str, ...] = ()


@frozen
class Loop:
    """Over the starts of a column's cells, the items of a cell, or those of them that are kept."""

    over: Literal["start", "item", "kept item"]
    body: "tuple[Step, ...]"


@frozen
class Repeat:
    """Flags are read off the spans, and a point that they predict may extend those. `until` says if one is new."""

    body: "tuple[Step, ...]"
    until: Apply


Step: TypeAlias = Apply | Loop | Repeat


@frozen
class Nest:
    """`column` fills the items that end at one position. `incoming` lists the edges of one of an item's inferences."""

    column: tuple[Step, ...]
    look_ahead: Apply | None
    incoming: tuple[Apply, ...]


def make_nest(plan: SweepPlan, prunes: bool = False) -> Nest:
    """One that `prunes` completes each cell before it joins any of its items."""

    def apply(step: str, *kinds: Kind) -> tuple[Apply, ...]:
        """Nothing, if no rule needs it."""
        names = (written_name(version.rule.name) for version in plan.versions if version.kind in kinds)
        return (Apply(step, rules),) if (rules := tuple(dict.fromkeys(names))) else ()

    joins = apply("across_splits" if plan.splits else "after_spans", "join")
    within = (
        *apply("after_points", "after point"),
        *apply("before_points", "before point"),
        *apply("through_gates", "gated"),
    )
    cell = (
        (Loop("item", within), Loop("kept item", joins))
        if prunes
        else (Loop("item", (*within[:1], *joins, *within[1:])),)
    )
    spans: tuple[Step, ...] = (
        Apply("load_words"),
        Loop("start", cell),
        *apply("whole_rows", "after point", "gated"),
        *[Apply("keep_rows")] * prunes,
    )
    (points,) = apply("fill_points", "points", "projection") or (Apply("fill_points"),)
    column = (Repeat(spans, points),) if apply("", "projection") else (points, *spans)
    incoming = (
        *apply("offer_look_aheads", "look-ahead"),
        *apply("offer_projections", "projection"),
        *apply("offer_within_cell", "points", "after point", "before point", "gated"),
        *apply("offer_joins", "join"),
    )
    return Nest(column, next(iter(apply("look_ahead", "look-ahead")), None), incoming)
