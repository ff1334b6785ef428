"""Polyhedra, and the loops that scan them, against listing every point of a box."""

import random
from itertools import product

import pytest

from deductive.compiler.loops.nests import scan
from deductive.compiler.polyhedra.affine import Affine, number, variable
from deductive.compiler.polyhedra.polyhedron import Polyhedron

NAMES, SIDE = "xyz", range(-3, 4)
BOX = [side for name in NAMES for side in (variable(name) + 3, -variable(name) + 3)]


def expression(draw):
    return Affine.of(((name, draw.choice((-2, -1, 0, 0, 1, 1))) for name in NAMES), draw.randint(-2, 4))


def polyhedron(draw):
    return Polyhedron.of([*BOX, *(expression(draw) for _ in range(draw.randint(1, 4)))])


def value(affine, point):
    return affine.substitute(dict(zip(NAMES, map(number, point), strict=False))).constant


def holds(constraints, point):
    return all(value(constraint, point) >= 0 for constraint in constraints)


def points(shape):
    return [point for point in product(SIDE, repeat=3) if holds(shape.constraints, point)]


@pytest.mark.slow(keep=3)
@pytest.mark.parametrize("seed", range(25))
def test_no_operation_loses_a_point(seed):
    draw = random.Random(seed)
    one, other, measure = polyhedron(draw), polyhedron(draw), expression(draw)
    assert not (points(one) and one.is_empty)
    assert {*points(one), *points(other)} <= {*points(one.hull(other))}
    shadow = one.project(lambda name: name != "z")
    assert "z" not in shadow.variables and all(holds(shadow.constraints, point) for point in points(one))
    assert points(one.given(other) & other) == points(one & other)
    assert all(one.minimum(measure) <= value(measure, point) for point in points(one))


@pytest.mark.parametrize("seed", range(25))
def test_loops_visit_just_the_points(seed):
    space = scan(shape := polyhedron(random.Random(seed)), NAMES, Polyhedron())
    visited = [()] * holds(space.guards, ())
    for loop in space.ranges:
        visited = [(*outer, x) for outer in visited for x in range(-5, 6) if holds(loop.bounds, (*outer, x))]
    assert visited == points(shape)


def test_a_shadow_is_exact_where_coefficients_are_one():
    i, j, k = map(variable, "ijk")
    split = Polyhedron.of([i, j - i - 1, k - j - 1])
    assert split.project(lambda name: name != "j") == Polyhedron.of([i, k - i - 2])
    assert (split.minimum(k), split.minimum(-k)) == (2, None)
