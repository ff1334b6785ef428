"""The pass that adds several terms of a matrix product to a cell at once (unroll and jam).

    for each P, Q:                              for each fourth P, and each Q:
        before[Q] += after[P] * move[P, Q]          before[Q] += the terms of P, P + 1, P + 2 and P + 3

Each cell is then loaded and stored once for four terms. The values of P that are left over keep the plain loop.
"""

from collections.abc import Iterable

from attrs import evolve

from deductive.compiler.kernel import form as k
from deductive.compiler.loops.joins import System
from deductive.compiler.loops.plan import Space
from deductive.compiler.polyhedra.affine import variable

TERMS = 4


def jam(kernel: k.Kernel, system: System) -> k.Kernel:
    def change(statement: k.Statement) -> Iterable[k.Statement] | None:
        if isinstance(statement, k.Sum) and (place := _jammable(statement, system)) is not None:
            return [_jammed(statement, place)]
        return None

    return k.rewritten(kernel, change)


def _jammable(total: k.Sum, system: System) -> int | None:
    """The last summed variable, if loops along the head come inside it and do not depend on it."""
    if total.backwards or total.rules:
        return None
    head, cells = k.variables(total.targets[0]), [part for part in total.factors if isinstance(part, k.Cell)]
    summed = [place for place, along in enumerate(total.space.ranges) if along.variable not in head]
    if not summed or any(cell.access.source in system.inputs for cell in cells):
        return None
    own, *inner = total.space.ranges[summed[-1] :]
    depends = any(bound.coefficient(own.variable) for along in inner for bound in along.bounds)
    return summed[-1] if inner and not (depends or own.is_length) else None


def _jammed(total: k.Sum, place: int) -> k.For:
    outer, (own, *between, innermost) = total.space.ranges[:place], total.space.ranges[place:]

    def shifted(factors: Iterable[k.Number], steps: int) -> list[k.Number]:
        values = {own.variable: variable(own.variable) + steps}
        return [
            evolve(f, access=f.access.substitute(values)) if isinstance(f, k.Cell) else f for f in factors
        ]

    fixed = [factor for factor in total.factors if innermost.variable not in k.variables(factor)]
    moving = [factor for factor in total.factors if factor not in fixed]
    common = [factor for factor in moving if own.variable not in k.variables(factor)]
    varying = [factor for factor in moving if factor not in common]
    terms = [k.Local(f"term{step}") for step in range(TERMS)]
    products = (
        k.product([*[term] * bool(fixed), *shifted(varying, step)]) for step, term in enumerate(terms)
    )
    factors = k.folded("plus", products), *common
    body: k.Kernel = (evolve(total, comment="", space=Space((), (innermost,)), factors=factors),)
    if fixed:
        lets = (k.Let(term.name, k.product(shifted(fixed, step))) for step, term in enumerate(terms))
        body = *lets, k.IfLive(k.folded("plus", terms), body)
    groups = k.loop(own, [k.For(Space((), tuple(between)), body)], part=("groups", TERMS))
    rest = k.loop(
        own, [evolve(total, comment="", space=Space((), (*between, innermost)))], part=("rest", TERMS)
    )
    return k.For(Space(total.space.guards, outer), (groups, rest), comment=total.comment)
