"""Convex polyhedra over named variables.

The reasoning is over the rationals, so a result may hold more integer points than it has to, and never fewer.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from math import ceil
from operator import attrgetter

from attrs import frozen

from deductive.compiler.polyhedra.affine import Affine, number
from deductive.compiler.polyhedra.cones import Vector, dot, dual

_ORDER = attrgetter("terms", "constant")


@frozen(cache_hash=True)
class Polyhedron:
    """The points at which each constraint is at least 0."""

    constraints: tuple[Affine, ...] = ()

    @staticmethod
    def of(constraints: Iterable[Affine]) -> "Polyhedron":
        kept = {
            constraint.tightened()
            for constraint in constraints
            if constraint.terms or constraint.constant < 0
        }
        return Polyhedron(tuple(sorted(kept, key=_ORDER)))

    def __and__(self, other: "Polyhedron | Iterable[Affine]") -> "Polyhedron":
        more = other.constraints if isinstance(other, Polyhedron) else other
        return Polyhedron.of((*self.constraints, *more))

    @property
    def variables(self) -> list[str]:
        return sorted({name for constraint in self.constraints for name in constraint.variables})

    def substitute(self, values: Mapping[str, Affine]) -> "Polyhedron":
        return Polyhedron.of(constraint.substitute(values) for constraint in self.constraints)

    @property
    def is_empty(self) -> bool:
        return not all(any(vector[-1] for vector in block.generators) for block in _blocks(self))

    def minimum(self, expression: Affine) -> int | None:
        """`None` if there is no least value. The polyhedron is not empty."""
        least, free = Fraction(expression.constant), set(expression.variables)
        for block in _blocks(self):
            if free.isdisjoint(block.names):
                continue
            free.difference_update(block.names)
            direction = tuple(map(expression.coefficient, block.names))
            values = [(dot(direction, vector), vector[-1]) for vector in block.generators]
            if any(value < 0 and not scale for value, scale in values):
                return None
            least += min(Fraction(value, scale) for value, scale in values if scale)
        return None if free else ceil(least)

    def implies(self, constraint: Affine) -> bool:
        return self.is_empty or ((least := self.minimum(constraint)) is not None and least >= 0)

    def contains(self, other: "Polyhedron") -> bool:
        return all(map(other.implies, self.constraints))

    def project(self, keeps: Callable[[str], bool]) -> "Polyhedron":
        """Its shadow on the variables that are kept, with no constraint that the others imply."""
        if self.is_empty:
            return EMPTY
        constraints: list[Affine] = []
        for block in _blocks(self):
            if kept := [place for place, name in enumerate(block.names) if keeps(name)]:
                shadows = {tuple(vector[place] for place in (*kept, -1)) for vector in block.generators}
                constraints += _constraints(tuple(block.names[p] for p in kept), tuple(sorted(shadows)))
        return Polyhedron.of(constraints)

    def hull(self, other: "Polyhedron") -> "Polyhedron":
        """The least polyhedron that holds both."""
        if other.contains(self):
            return other
        if self.contains(other):
            return self
        names = tuple(sorted({*self.variables, *other.variables}))
        both = {*_generators(names, self.constraints), *_generators(names, other.constraints)}
        return Polyhedron.of(_constraints(names, tuple(sorted(both))))

    def given(self, context: "Polyhedron") -> "Polyhedron":
        """The constraints that are still needed where the context is known to hold."""
        kept = list(self.constraints)
        for constraint in sorted(
            kept, key=lambda constraint: -sum(abs(times) for _, times in constraint.terms)
        ):
            others = [other for other in kept if other != constraint]
            if (context & others).implies(constraint):
                kept = others
        return Polyhedron(tuple(kept))

    @property
    def equations(self) -> list[Affine]:
        """The constraints that are 0 at every point."""
        return [constraint for constraint in self.constraints if self.implies(-constraint)]

    def generators(self, expressions: Sequence[Affine]) -> list[Vector]:
        """Of the values that these expressions take together. The last member is 0 in a ray, and else a divisor."""
        names = tuple(sorted({name for expression in expressions for name in expression.variables}))
        rows = [(*map(expression.coefficient, names), expression.constant) for expression in expressions]
        shadow = _generators(names, self.project(names.__contains__).constraints)
        return sorted({(*(dot(row, vector) for row in rows), vector[-1]) for vector in shadow})


EMPTY = Polyhedron((number(-1),))


@frozen
class _Block:
    names: tuple[str, ...]
    generators: list[Vector]


@lru_cache(4096)
def _blocks(polyhedron: Polyhedron) -> list[_Block]:
    """Its factors, which share no variable. A product has as many vertices as theirs multiplied."""
    groups: list[tuple[set[str], list[Affine]]] = []
    for constraint in polyhedron.constraints:
        names, members = set(constraint.variables), [constraint]
        for group in [group for group in groups if group[0] & names]:
            groups.remove(group)
            names, members = names | group[0], members + group[1]
        groups.append((names, members))
    ordered = [(tuple(sorted(names)), tuple(sorted(members, key=_ORDER))) for names, members in groups]
    return [_Block(names, _generators(names, members)) for names, members in ordered]


@lru_cache(4096)
def _generators(names: tuple[str, ...], constraints: tuple[Affine, ...]) -> list[Vector]:
    known = set(constraints)
    equations_first = sorted(constraints, key=lambda constraint: -constraint not in known)
    rows = [(*map(constraint.coefficient, names), constraint.constant) for constraint in equations_first]
    return dual([(0,) * len(names) + (1,), *rows], len(names) + 1)


@lru_cache(4096)
def _constraints(names: tuple[str, ...], generators: tuple[Vector, ...]) -> list[Affine]:
    return [Affine.of(zip(names, row, strict=False), row[-1]) for row in dual(generators, len(names) + 1)]
