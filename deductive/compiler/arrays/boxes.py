"""The pass that turns the points of a join into boxes, over which each access is a strided view of an array.

    for I from 0 to n - W,  for J from I + 1 to I + W - 1:   span[I, J] * span[J, I + W]
    the box I from 0 to n - W,  J from 1 to W - 1:           span[I, I + J] * span[I + J, I + W]

Where no such shear makes the bounds of a variable independent of another, as in a triangle, the other gets a loop.
A triangle among dense labels gets a mask, so that it stays one matrix product.
"""

from collections.abc import Sequence, Set
from typing import NamedTuple

from attrs import evolve

from deductive.compiler.arrays.plan import AT_LEAST_ZERO
from deductive.compiler.loops.joins import Access, Join
from deductive.compiler.loops.nests import scan
from deductive.compiler.loops.plan import Range, Space
from deductive.compiler.polyhedra.affine import Affine, variable
from deductive.compiler.polyhedra.cones import rank
from deductive.compiler.polyhedra.polyhedron import Polyhedron


class Boxes(NamedTuple):
    """At each point of `space`, the join has a box."""

    space: Space
    box: tuple[Range, ...]
    join: Join


def with_masks(join: Join, labels: Set[str]) -> Join:
    """With a factor in place of each constraint between these labels."""
    between = [
        bound for bound in join.domain.constraints if len(bound.terms) > 1 and labels >= set(bound.variables)
    ]
    shadows = [
        join.domain.project(lambda name, kept=kept: name == kept or name not in labels)  # type: ignore[misc]
        for kept in labels
        if between
    ]
    bounds = [*join.domain.constraints, *(bound for shadow in shadows for bound in shadow.constraints)]
    masks = (Access(AT_LEAST_ZERO, (bound,), "present") for bound in between)
    domain = Polyhedron.of(bound for bound in bounds if bound not in between)
    return evolve(join, domain=domain, factors=(*join.factors, *masks))


def find_boxes(join: Join, free: Sequence[str], context: Polyhedron, scaled: Sequence[int]) -> Boxes:
    """Within a box the head moves forwards. Its cells are all distinct, and so are those of its `scaled` columns."""
    looped: list[str] = []
    while True:
        inner = [name for name in free if name not in looped]
        space = scan(join.domain, [*looped, *inner], context, join.lengths)
        box = space.ranges[len(looped) :]
        if along := next((along for along in box if any(_leanings(along, inner))), None):
            leanings = _leanings(along, inner)
            if len(set(leanings)) == 1 and all(
                abs(bound.coefficient(along.variable)) == 1 for bound in along.bounds
            ):
                join = join.substitute({along.variable: variable(along.variable) - Affine(leanings[0])})
            else:
                looped.append(_uneven(leanings, inner))
            continue
        indices = join.head.indices
        falling = backwards(indices, inner)
        if turned := {
            name: -variable(name)
            for name in falling + _better_turned(join, inner)
            if name not in join.lengths
        }:
            join = join.substitute(turned)
            continue
        clashing = falling + overlapping(indices, inner) + overlapping([indices[at] for at in scaled], inner)
        if not clashing:
            return Boxes(Space(space.guards, space.ranges[: len(looped)]), box, join)
        looped.append(clashing[0])


def _leanings(along: Range, inner: Sequence[str]) -> list[tuple[tuple[str, int], ...]]:
    """For each bound, the terms of the box's other variables, as they stand beside this one."""
    return [
        tuple(
            (name, times if bound.coefficient(along.variable) > 0 else -times)
            for name, times in bound.terms
            if name in inner and name != along.variable
        )
        for bound in along.bounds
    ]


def _uneven(leanings: Sequence[tuple[tuple[str, int], ...]], inner: Sequence[str]) -> str:
    """The innermost variable in which they differ, or else the innermost that they have."""
    times = {name: {dict(terms).get(name, 0) for terms in leanings} for name in inner}
    return max(reversed(inner), key=lambda name: (len(times[name]) > 1, times[name] != {0}))


def _better_turned(join: Join, inner: Sequence[str]) -> list[str]:
    """The summed variables with which all factors move backwards. Each would have to be copied."""
    summed = [name for name in inner if name not in join.head.variables]
    return [
        name
        for name in summed
        if (moving := [factor.indices for factor in join.factors if name in factor.variables])
        and all(backwards(indices, [name]) for indices in moving)
    ]


def backwards(indices: Sequence[Affine], names: Sequence[str]) -> list[str]:
    """The variables with which a cell moves towards the start of its array."""
    return [
        name for name in names if next(filter(None, (index.coefficient(name) for index in indices)), 0) < 0
    ]


def overlapping(indices: Sequence[Affine], names: Sequence[str]) -> list[str]:
    """With these variables fixed, the others that the indices have give a cell each."""
    columns: list[tuple[int, ...]] = []
    found = []
    for name in names:
        if any(steps := tuple(index.coefficient(name) for index in indices)):
            if rank([*columns, steps]) > len(columns):
                columns.append(steps)
            else:
                found.append(name)
    return found
