"""The passes that take a sum out of a join, where that leaves fewer nested loops (the hook trick), and that copy
an input into the order in which a join reads it.

    span[A, I, K] += rewrite[A, B, C] * span[B, I, J] * span[C, J, K]           six loops

    pair[B, C, I, K] += span[B, I, J] * span[C, J, K]                           five
    span[A, I, K] += rewrite[A, B, C] * pair[B, C, I, K]                        five

A partial sum is stored if it has no more indices than some item. One with more, as here, is scratch: nests.py
computes it anew for each cell of the head.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from attrs import evolve

from deductive.compiler.loops.joins import Access, Join, System, Table, is_parameter
from deductive.compiler.polyhedra.affine import variable

#: The orders of more sums than this are not searched.
_MOST_SUMS = 8


class Fold(NamedTuple):
    """`inner` fills the table, which `outer` then reads in place of some factors."""

    table: Table
    inner: Join
    outer: Join


def depth(join: Join) -> int:
    return len(join.variables) - len(join.lengths)


def store_partial_sums(system: System) -> System:
    widest = max(len(table.positions) for table in system.tables.values())
    system, waiting, done = evolve(system, tables=dict(system.tables)), list(system.joins), []
    while waiting:
        join, name = waiting.pop(0), f"#partial{len(system.tables)}"
        options = [fold for fold in folds(join, name, system) if len(fold.table.positions) <= widest]
        if best := _input_alone(options, system) or _length_alone(options) or cheapest(options, join):
            system.tables[name] = best.table
            waiting[:0] = best.inner, best.outer
        else:
            done.append(join)
    return evolve(system, joins=tuple(done))


def cheapest(options: Sequence[Fold], join: Join) -> Fold | None:
    """Of those that leave fewer loops, the one after which the fewest are left in the end."""

    def cost(fold: Fold) -> tuple[int, list[int], int]:
        halves = fold.inner, fold.outer
        return (
            max(map(_least_depth, halves)),
            sorted(map(depth, halves), reverse=True),
            len(fold.table.positions),
        )

    fewer = (fold for fold in options if max(depth(fold.inner), depth(fold.outer)) < depth(join))
    return min(fewer, key=cost, default=None)


def _least_depth(join: Join) -> int:
    """Under the best order in which to take out its sums. For a tensor of low rank, that is not the greedy one."""
    factors = frozenset(frozenset(factor.variables) - join.lengths for factor in join.factors)
    return _eliminate(factors, frozenset(join.head.variables))


@lru_cache(1 << 14)
def _eliminate(factors: frozenset[frozenset[str]], kept: frozenset[str]) -> int:
    every, found = kept.union(*factors), []
    if len(every - kept) > _MOST_SUMS:
        return len(every)
    for name in every - kept:
        taken = {factor for factor in factors if name in factor}
        joined = frozenset[str]().union(*taken)
        found.append(max(len(joined), _eliminate(factors - taken | {joined - {name}}, kept)))
    return min(found, default=len(kept))


def _input_alone(options: Sequence[Fold], system: System) -> Fold | None:
    """A sum over axes of one input. Taken out, it reads the array once and in order."""
    for fold in options:
        if len(fold.inner.factors) == 1 < len(fold.outer.factors):
            (factor,) = fold.inner.factors
            if factor.source in system.inputs and set(factor.variables) == set(fold.inner.variables):
                return fold
    return None


def _length_alone(options: Sequence[Fold]) -> Fold | None:
    """A test such as `length(N), I < N`. Taken out, it is made once for each I, whatever else the join loops over."""
    for fold in options:
        is_alone = [factor.source for factor in fold.inner.factors] == ["length"]
        if is_alone and depth(fold.inner) < depth(fold.outer):
            return fold
    return None


def folds(join: Join, name: str, system: System, cell: Sequence[str] = ()) -> Iterator[Fold]:
    """One for each summed variable, with the others that the same factors confine.

    The variables of `cell` have their values already, so the table has no columns for them.
    A join with ground rules has none: its factors are tied together by their signatures.
    """
    if join.ground:
        return
    summed = [variable for variable in join.variables if variable not in (*join.head.variables, *cell)]
    users = {
        variable: {at for at, f in enumerate(join.factors) if variable in f.variables} for variable in summed
    }
    for taken in dict.fromkeys(frozenset(places) for places in users.values() if places):
        gone = {variable for variable in summed if users[variable] <= taken}
        bounds = [
            constraint for constraint in join.domain.constraints if gone.intersection(constraint.variables)
        ]
        used = {variable for at in taken for variable in join.factors[at].variables}.union(
            *(b.variables for b in bounds)
        )
        if not (used & join.lengths) or (
            gone <= join.lengths and len(taken) == 1 and not (used - gone) & join.lengths
        ):
            yield _fold(join, name, system, taken, used, gone, cell)


def _fold(
    join: Join,
    name: str,
    system: System,
    taken: frozenset[int],
    used: set[str],
    gone: set[str],
    cell: Sequence[str],
) -> Fold:
    kept = [
        variable
        for variable in system.loop_order(join)
        if variable in used and variable not in gone and variable not in cell
    ]
    access, positions = (
        Access(name, tuple(map(variable, kept))),
        system.position_variables(join.head, *join.factors),
    )
    points = join.domain.project(
        lambda variable: variable in used or variable in cell or is_parameter(variable)
    )
    inner = Join(join.rule, access, tuple(join.factors[at] for at in sorted(taken)), points)
    others = tuple(factor for at, factor in enumerate(join.factors) if at not in taken)
    outer = evolve(
        join, factors=(*others, access), domain=join.domain.project(lambda variable: variable not in gone)
    )
    table = Table(tuple(name in positions for name in kept), access.image(points), kind="partial sum")
    return Fold(table, inner, outer)


def copy_inputs(system: System) -> System:
    """An input is read where it lies only if each entry is read once, with the last axis innermost."""
    tables, joins = dict(system.tables), []
    for join in system.joins:
        order, factors = system.loop_order(join), list(join.factors)
        for at, factor in enumerate(join.factors):
            if factor.source not in system.inputs or not order:
                continue
            if join.ground and join.ground.facts:
                continue
            if set(factor.variables) == set(order) and order[-1] in factor.along_rows:
                continue
            name = f"#copy{len(tables)}"
            copy = _fold(join, name, system, frozenset([at]), set(factor.variables), set(), ())
            tables[name], factors[at] = (
                evolve(copy.table, kind="copy"),
                evolve(copy.inner.head, role=factor.role),
            )
            joins.append(copy.inner)
        joins.append(evolve(join, factors=tuple(factors)))
    return evolve(system, tables=tables, joins=tuple(joins))
