"""The pass that orders the cells, so that each is complete before it is read (after Feautrier 1992).

Tables that depend on each other get a rank each: a sum of columns with coefficients -1, 0 and 1, under which no
head comes before a factor. For `span(I, K)` it is K - I. The dependences between cells of equal rank are then
ordered in the same way. What no rank orders is a cycle, and is iterated.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import islice, product
from typing import NamedTuple, TypeAlias

from attrs import frozen

from deductive.basics.graphs import components
from deductive.compiler.loops.joins import GOAL, Access, Join, System, column
from deductive.compiler.loops.partial_sums import depth
from deductive.compiler.polyhedra.affine import Affine, equal
from deductive.compiler.polyhedra.cones import Vector, dot
from deductive.compiler.polyhedra.polyhedron import Polyhedron

#: The most ranks that one search tries, the most solutions that it compares, and the most columns in a rank.
PATIENCE, MOST_COMPARED, MOST_COLUMNS = 50_000, 100, 7


@frozen
class Ranked:
    """A loop over the ranks, which does its stages for the cells of each. Only `joins` have to be inside it.

    `rolling` has those of its tables that rolling.py has found.
    """

    ranks: dict[str, Affine]
    joins: tuple[Join, ...]
    stages: "tuple[Stage, ...]"
    rolling: tuple[str, ...] = ()

    @property
    def tables(self) -> tuple[str, ...]:
        return tuple(self.ranks)


@frozen
class Cycle:
    """Tables whose cells depend on each other, through these joins."""

    tables: tuple[str, ...]
    joins: tuple[Join, ...]


#: A name stands for a table whose factors are complete.
Stage: TypeAlias = str | Ranked | Cycle


class _Dependence(NamedTuple):
    join: Join
    factor: Access
    points: Polyhedron


class _Solution(NamedTuple):
    cost: tuple[int, ...]
    ranks: dict[str, Affine]


def rank_of(access: Access, rank: Affine) -> Affine:
    return rank.substitute({column(place): index for place, index in enumerate(access.indices)})


def cycles_of(stages: Sequence[Stage]) -> Iterator[Cycle]:
    for stage in stages:
        if not isinstance(stage, str):
            yield from cycles_of(stage.stages) if isinstance(stage, Ranked) else [stage]


def order_tables(system: System, wavefronts: bool = False) -> tuple[Stage, ...]:
    """With `wavefronts`, as many cells as can be have one rank, as those on a diagonal of a grid do."""
    dependences = [
        _Dependence(join, factor, join.domain)
        for join in system.joins
        for factor in join.factors
        if factor.source in system.tables
    ]
    return tuple(_stages([GOAL, *system.tables], dependences, system, wavefronts))


def _stages(
    tables: Sequence[str], dependences: list[_Dependence], system: System, wavefronts: bool
) -> Iterator[Stage]:
    def needs(table: str) -> list[str]:
        return [
            dependence.factor.source for dependence in dependences if dependence.join.head.source == table
        ]

    for group in components(tables, needs):
        inside = [
            dependence
            for dependence in dependences
            if dependence.join.head.source in group and dependence.factor.source in group
        ]
        joins = tuple(dict.fromkeys(dependence.join for dependence in inside))
        if not inside:
            yield group[0]
        elif ranks := _find_ranks(group, inside, system, wavefronts):
            ties = [tie for dependence in inside if not (tie := _tie(dependence, ranks)).points.is_empty]
            yield Ranked(ranks, joins, tuple(_stages(group, ties, system, wavefronts)))
        else:
            yield Cycle(tuple(group), joins)


def _tie(dependence: _Dependence, ranks: dict[str, Affine]) -> _Dependence:
    head, factor = (
        rank_of(factor, ranks[factor.source]) for factor in (dependence.join.head, dependence.factor)
    )
    return dependence._replace(points=dependence.points & equal(head, factor))


def _find_ranks(
    tables: list[str], dependences: list[_Dependence], system: System, wavefronts: bool
) -> dict[str, Affine] | None:
    """Backtrack over the tables' coefficients. Constants then come from shortest paths."""
    links = [(dependence.join.head.source, dependence.factor.source) for dependence in dependences]
    shapes = [
        dependence.points.generators((*dependence.join.head.indices, *dependence.factor.indices))
        for dependence in dependences
    ]

    @cache
    def lead(number: int, head: Vector, factor: Vector) -> tuple[int, bool] | None:
        """The least by which the head's rank exceeds the factor's, and whether it ever does by more."""
        direction = (*head, *(-times for times in factor))
        values = [(dot(direction, vector), vector[-1]) for vector in shapes[number]]
        if any(value < 0 and not scale for value, scale in values):
            return None
        least = min(-(-value // scale) for value, scale in values if scale)
        return least, any(value >= (least + 1) * scale if scale else value > 0 for value, scale in values)

    def leads(chosen: dict[str, Vector]) -> list[tuple[str, str, int, bool]] | None:
        found = []
        for number, (head, factor) in enumerate(links):
            if head in chosen and factor in chosen:
                if (one := lead(number, chosen[head], chosen[factor])) is None:
                    return None
                found.append((head, factor, *one))
        return found

    def solutions(chosen: dict[str, Vector], labels: bool, tries: Iterator[int]) -> Iterator[_Solution]:
        if (found := leads(chosen)) is None or (offsets := _offsets(list(chosen), found)) is None:
            return
        if len(chosen) < len(tables):
            table = tables[len(chosen)]
            for vector, _ in zip(_candidates(system.tables[table].positions, labels), tries, strict=False):
                yield from solutions(chosen | {table: vector}, labels, tries)
            return
        tied = [
            (head, factor) for head, factor, least, _ in found if least + offsets[head] == offsets[factor]
        ]
        if len(tied) < len(found) or any(varies for *_, varies in found):
            ranks = {
                name: Affine.of(((column(place), times) for place, times in enumerate(vector)), offsets[name])
                for name, vector in chosen.items()
            }
            cost = 0 if wavefronts else _rows_crossed(ranks, dependences, system), _on_cycles(tables, tied)
            yield _Solution((*cost, sum(len(rank.terms) for rank in ranks.values())), ranks)

    # A sparse table has no labels among its columns, so a number there is a length or the like.
    found: list[_Solution] = []
    for labels in (all(system.tables[name].sparse for name in tables), True):
        found += islice(solutions({}, labels, iter(range(PATIENCE))), MOST_COMPARED)
        if found and not (wavefronts and all(any(solution.cost[:2]) for solution in found)):
            break
    return min(found, key=lambda candidate: candidate.cost).ranks if found else None


def _rows_crossed(ranks: dict[str, Affine], dependences: list[_Dependence], system: System) -> int:
    """How many inputs of the deepest joins the loops could not read along their last axis.

    With `at(I, J), swap(I, J) --- at(I + 1, J + 1)`, the rank I leaves the rows of `swap` whole, and I + J does not.
    """
    deepest = max(depth(dependence.join) for dependence in dependences)
    return sum(
        not set(factor.along_rows).isdisjoint(rank_of(join.head, ranks[join.head.source]).variables)
        for join in {dependence.join for dependence in dependences if depth(dependence.join) == deepest > 1}
        for factor in join.factors
        if factor.source in system.inputs and len(factor.variables) == deepest
    )


def _on_cycles(tables: list[str], links: list[tuple[str, str]]) -> int:
    """How many dependences a further rank would have to order."""
    groups = components(tables, lambda table: [factor for head, factor in links if head == table])
    return sum(head in group and factor in group for group in groups for head, factor in links)


@cache
def _candidates(positions: tuple[bool, ...], labels: bool) -> list[Vector]:
    """The simplest first."""
    free = [place for place, is_position in enumerate(positions) if is_position or labels][:MOST_COLUMNS]
    vectors = product(*((1, -1, 0) if place in free else (0,) for place in range(len(positions))))
    return sorted(vectors, key=lambda vector: sum(map(abs, vector)))


def _offsets(tables: list[str], leads: list[tuple[str, str, int, bool]]) -> dict[str, int] | None:
    """The least constants with which no lead is negative (Bellman-Ford), if there are any."""
    offsets = dict.fromkeys(tables, 0)
    for _ in range(len(tables) + 1):
        before = dict(offsets)
        for head, factor, least, _ in leads:
            offsets[head] = max(offsets[head], offsets[factor] - least)
        if offsets == before:
            return offsets
    return None
