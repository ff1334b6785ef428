"""Passes that leave each rule with at most two placed atoms and no side condition wider than a point.

Their results are ordinary programs with the same answers, so the agenda can run them to test that.
"""

from collections.abc import Iterable

from attrs import evolve

from deductive.compiler.declined import Declined
from deductive.compiler.positions import positions
from deductive.compiler.sweep.relations import (
    ORIGIN,
    UNTESTED,
    is_placed,
    placed_atoms,
    weighted_relations,
)
from deductive.language.binding import linked, unbound
from deductive.language.syntax import (
    Atom,
    Column,
    Condition,
    Constant,
    Program,
    Relation,
    Rule,
    Variable,
    atoms,
    variables,
)


def name_origin(program: Program) -> Program:
    """Write position 0 in rules as a variable, so that every position is one."""
    zero = Variable("#zero")

    def named(atom: Atom) -> Atom:
        columns = program.relations[atom.relation].positions
        arguments = [zero if i in columns and a == Constant(0) else a for i, a in enumerate(atom.arguments)]
        return evolve(atom, arguments=tuple(arguments))

    rules = []
    for rule in program.rules:
        conditions = tuple(named(part) if isinstance(part, Atom) else part for part in rule.conditions)
        changed = evolve(
            rule,
            antecedents=tuple(map(named, rule.antecedents)),
            conditions=conditions,
            consequent=named(rule.consequent),
        )
        rules.append(
            rule if changed == rule else evolve(changed, conditions=(*conditions, Atom(ORIGIN, (zero,))))
        )
    rules.append(Rule(ORIGIN, (), (), Atom(ORIGIN, (Constant(0),))))
    return _extended(program, rules, [Relation(ORIGIN, (Column("I", "position"),), "item")])


def project_conditions(program: Program) -> Program:
    """Give each side condition that reads the chart an item of its own, without its existential variables."""
    weighted = weighted_relations(program)
    rules: list[Rule] = []
    relations: list[Relation] = []
    for rule in program.rules:
        instance = variables(*rule.antecedents, *rule.results)
        places = variables(
            *(place for atom in placed_atoms(program, rule) for place in positions(program, atom))
        )
        conditions: list[Condition] = []
        for group in linked(rule.conditions, set(instance)):
            shared = [variable for variable in variables(*group) if variable in instance]
            read = {atom.relation for atom in atoms(group) if is_placed(program, atom)}
            if not read or (len(shared) == len(variables(*group)) and not read & weighted):
                conditions += group
                continue
            if unbound(group, (), program.relations):
                raise Declined.at(
                    rule, "compares a variable of its side conditions with one of its antecedents"
                )
            name = f"{rule.name}#if{len(relations)}"
            columns = tuple(Column(v.name, "position" if v in places else "term") for v in shared)
            relations.append(Relation(name, columns, "item"))
            others = tuple(condition for condition in group if not isinstance(condition, Atom))
            rules.append(Rule(name, tuple(atoms(group)), others, Atom(name, tuple(shared))))
            conditions.append(rules[-1].consequent)
        rules.append(evolve(rule, conditions=tuple(conditions)))
    return _extended(program, rules, relations)


def defer_filters(program: Program) -> Program:
    """Split a rule that joins two spans and tests a point at one end into the join, and then the test."""
    rules: list[Rule] = []
    relations: list[Relation] = []
    for rule in program.rules:
        while len(placed_atoms(program, rule)) > 2:
            ends = positions(program, rule.consequent)
            tests = [
                a
                for a in atoms(rule.conditions)
                if is_placed(program, a) and set(positions(program, a)) <= set(ends)
            ]
            if not tests:
                raise Declined.at(rule, "joins more than two items")
            carried = tuple(variable for variable in variables(tests[-1]) if variable not in ends)
            name = f"{rule.name}{UNTESTED}{len(relations)}"
            columns = program.relations[rule.consequent.relation].columns
            relations.append(Relation(name, columns + tuple(Column(v.name, "term") for v in carried), "item"))
            program = _extended(program, program.rules, relations)
            untested = Atom(name, rule.consequent.arguments + carried)
            rules.append(Rule(name, (untested,), (tests[-1],), rule.consequent))
            rule = evolve(
                rule, conditions=tuple(c for c in rule.conditions if c != tests[-1]), consequent=untested
            )
            if unbound(rule.body, rule.results, program.relations):
                raise Declined.at(rule, "binds a variable in a filter on two spans")
        rules.append(rule)
    return _extended(program, rules, relations)


def _extended(program: Program, rules: Iterable[Rule], relations: Iterable[Relation]) -> Program:
    return evolve(program, rules=tuple(rules), relations=program.relations | {r.name: r for r in relations})


PASSES = (name_origin, project_conditions, defer_filters)
