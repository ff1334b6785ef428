"""Time and space in the length of the sentence, read off the rules (McAllester's counting argument).

A rule has O(n^d) instances if its positions can move in d independent directions. What holds of an item holds in
each rule that reads it: `emits(Q, I, J)` from `word(W, I, J)` has J = I + 1, and so one direction and not two.
"""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import TypeVar

from attrs import evolve, frozen

from deductive.compiler.declined import Declined
from deductive.compiler.growth import growing_rules
from deductive.compiler.loops.invariants import find_supply, supplied
from deductive.compiler.loops.joins import LONGEST, Access, Join, System, Table
from deductive.compiler.loops.matching import Case, as_number, compare, evaluate
from deductive.compiler.polyhedra.affine import Affine, equal, variable
from deductive.compiler.polyhedra.cones import rank
from deductive.compiler.polyhedra.polyhedron import Polyhedron
from deductive.compiler.positions import definitions, positions, type_positions
from deductive.language.syntax import (
    Along,
    Column,
    Comparison,
    Compound,
    Constant,
    Pattern,
    Program,
    Rule,
    Variable,
    atoms,
    is_arithmetic,
    variables,
)

#: The size of the largest number that is no position. It does not grow with the sentence.
_LARGEST = "$largest"
_MOST_CASES = 64

Found = TypeVar("Found")


@frozen
class Bounds:
    """Exponents of n. They hold up to the number of values that the `growing` rules can make."""

    time: int
    space: int
    by_rule: dict[str, int]
    growing: tuple[str, ...]


def big_o(exponent: int) -> str:
    return {0: "O(1)", 1: "O(n)"}.get(exponent, f"O(n^{exponent})")


def bounds(program: Program) -> Bounds:
    """n is the length of the longest sequence."""
    relations = {
        name: evolve(
            relation,
            columns=tuple(
                Column(own.name, "position") if isinstance(own, Along) else own for own in relation.columns
            ),
        )
        for name, relation in program.relations.items()
    }
    program = evolve(program, relations=relations)
    typed = type_positions(program, ("int", "term"), both_ways=True)
    try:
        exponents = _exponents(typed)
    except Declined:
        exponents = [
            (len(_positions(rule, typed)), len(typed.relations[rule.consequent.relation].positions))
            for rule in program.rules
        ]
    by_rule = {rule.name: time for rule, (time, _) in zip(program.rules, exponents, strict=True)}
    return Bounds(
        max(by_rule.values()),
        max(space for _, space in exponents),
        by_rule,
        tuple(rule.name for rule in growing_rules(program)),
    )


def _exponents(program: Program) -> list[tuple[int, int]]:
    """For each rule, of the number of its instances and of its consequents."""
    tables = {
        name: Table((True,) * len(relation.positions))
        for name, relation in program.relations.items()
        if relation.kind == "item"
    }
    joins = [join for number in range(len(program.rules)) for join in _joins(number, program)]
    system = System({}, tables, tuple(joins), {})
    supply, found = find_supply(system), [(0, 0)] * len(program.rules)
    for join in joins:
        assert join.rule is not None
        points, (time, space) = supplied(join, system, supply), found[join.rule]
        places = [variable(position.name) for position in _positions(program.rules[join.rule], program)]
        found[join.rule] = max(time, _degree(points, places)), max(space, _degree(points, join.head.indices))
    return found


def _degree(points: Polyhedron, indices: Sequence[Affine]) -> int:
    """The indices take O(n^degree) values together."""
    if points.is_empty:
        return 0
    directions = Polyhedron.of(
        Affine(constraint.terms) for constraint in points.substitute({_LARGEST: Affine()}).constraints
    )
    rays = [ray for ray in directions.generators([variable(LONGEST), *indices]) if not ray[-1]]
    return rank(rays) - any(ray[0] for ray in rays)


def _positions(rule: Rule, program: Program) -> list[Variable]:
    """Not `W` in `width(W) --- span(I, I + W)`, which has no more values than `width` has facts."""
    every = [*atoms(rule.body), rule.consequent]
    places = [place for atom in every for place in positions(program, atom)]
    labels = [
        argument
        for atom in atoms(rule.body)
        for argument, column in zip(atom.arguments, program.relations[atom.relation].columns, strict=True)
        if column.type != "position" and argument not in places
    ]
    return [variable for variable in variables(*places) if variable not in variables(*labels)]


def _joins(number: int, program: Program) -> Iterator[Join]:
    """The rule with nothing but its positions, and the numbers that they are compared with. A word is one step."""
    rule = program.rules[number]
    every = [rule.consequent, *atoms(rule.body)]
    places = [positions(program, atom) for atom in every]
    comparisons = [
        condition
        for condition in rule.conditions
        if isinstance(condition, Comparison)
        and condition.operator != "!="
        and all(map(_is_number, condition.arguments))
    ]
    moving = set(_positions(rule, program))
    # In `size(K - I)` the column grows with the sentence, whatever its type.
    moving |= {name for name, value in definitions(rule) if moving.intersection(variables(value))}
    read = set(variables(*every[1:])) - moving
    small = [variable(_LARGEST) + variable(unknown.name) * sign for unknown in read for sign in (1, -1)]
    cases = [
        Case(
            {unknown: variable(unknown.name) for unknown in variables(*rule.body, rule.consequent)},
            tuple(small),
        )
    ]
    for comparison in comparisons:
        cases = _few(rule, (after for case in cases for after in compare(comparison, case)))
    flat = [
        position if _is_number(position) else Variable(f"#{at}") for at, position in enumerate(chain(*places))
    ]
    for values, case in _few(rule, (found for before in cases for found in evaluate(flat, before))):
        indices = iter([index for value in values if (index := as_number(value))])
        head, *body = (
            Access(atom.relation, tuple(islice(indices, len(own))))
            for atom, own in zip(every, places, strict=True)
        )
        ties = [tie for access in body for tie in _ties(access)]
        items = tuple(access for access in body if program.relations[access.source].kind == "item")
        yield Join(number, head, items, Polyhedron.of((*case.constraints, *ties, variable(LONGEST))))


def _few(rule: Rule, cases: Iterator[Found]) -> list[Found]:
    if len(found := list(islice(cases, _MOST_CASES + 1))) > _MOST_CASES:
        raise Declined.at(rule, "has too many cases")
    return found


def _ties(access: Access) -> tuple[Affine, ...]:
    if access.source == "word":
        return equal(access.indices[0] + 1, access.indices[1])
    return equal(access.indices[0], variable(LONGEST)) if access.source == "length" else ()


def _is_number(pattern: Pattern) -> bool:
    if isinstance(pattern, Compound):
        return is_arithmetic(pattern) and all(map(_is_number, pattern.arguments))
    return not isinstance(pattern, Constant) or isinstance(pattern.value, int)
