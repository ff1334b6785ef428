"""Bounds for the agenda, so that it ends wherever the loops do.

The loops derive only what the goal can use. The agenda derives all that follows, so it would never finish with

    at(I), gap --- at(I + 1)            unless the rule becomes            at(I), gap --- if I + 1 <= 64  at(I + 1)
"""

from attrs import evolve

from deductive.compiler.loops.joins import System, column, is_parameter
from deductive.compiler.polyhedra.affine import number, variable
from deductive.compiler.positions import definitions
from deductive.language.syntax import (
    Comparison,
    Constant,
    Pattern,
    Program,
    Rule,
    atoms,
    is_arithmetic,
    variables,
)


def unguarded_steps(program: Program, rule: Rule) -> list[Pattern]:
    """The sums in its consequent that have a variable which no fact bounds."""
    facts = [atom for atom in atoms(rule.body) if program.relations[atom.relation].kind != "item"]
    bounded, defined = set(variables(*facts)), dict[Pattern, Pattern](definitions(rule))
    return [
        argument
        for argument in rule.consequent.arguments
        if is_arithmetic(step := defined.get(argument, argument))
        and argument not in bounded
        and not bounded.issuperset(variables(step))
    ]


def find_reach(system: System, largest: int) -> int | None:
    """No index of a useful item is further from zero, if no length or axis exceeds `largest`."""
    reach = 0
    for table in system.tables.values():
        sizes = [variable(name) for name in table.domain.variables if is_parameter(name)]
        domain = table.domain & sizes & [number(largest) - size for size in sizes]
        for place in () if domain.is_empty else range(len(table.positions)):
            for sign in (1, -1):
                if (least := domain.minimum(variable(column(place)) * sign)) is None:
                    return None
                reach = max(reach, -least)
    return reach


def guarded(program: Program, reach: int) -> Program:
    def guard(rule: Rule) -> Rule:
        tests = [
            Comparison("<=", sides, location=rule.location)
            for step in unguarded_steps(program, rule)
            for sides in ((Constant(-reach), step), (step, Constant(reach)))
        ]
        return evolve(rule, conditions=(*rule.conditions, *tests))

    return evolve(program, rules=tuple(map(guard, program.rules)))
