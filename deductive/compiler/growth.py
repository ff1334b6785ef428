"""Which rules make new values, so that the rules alone do not bound the number of items."""

from deductive.compiler.positions import type_positions
from deductive.compiler.staging import sentence_relations
from deductive.language.syntax import (
    Atom,
    Compound,
    Pattern,
    Program,
    Rule,
    Variable,
    atoms,
    parts,
    variables,
)


def growing_rules(program: Program) -> list[Rule]:
    passing, numbered = sentence_relations(program), type_positions(program, both_ways=True)
    return [
        rule
        for rule in program.rules
        if not rule.axiom and _grows(rule, numbered) and (rule.consequent.relation in passing or not passing)
    ]


def _grows(rule: Rule, program: Program) -> bool:
    """Whether the consequent can hold a list, term or number that the rule did not read."""
    relations = program.relations
    read = set(parts(*(atom for atom in atoms(rule.body) if relations[atom.relation].kind != "hook")))
    made = [
        argument
        for argument, column in zip(
            rule.consequent.arguments, relations[rule.consequent.relation].columns, strict=True
        )
        if column.type != "position"
    ]

    def is_new(pattern: Pattern) -> bool:
        if isinstance(pattern, Compound):
            return pattern not in read and bool(variables(pattern))
        return (
            isinstance(pattern, Variable)
            and pattern not in read
            and any(
                pattern in variables(condition)
                and (isinstance(condition, Atom) or any(isinstance(s, Compound) for s in condition.arguments))
                for condition in rule.conditions
            )
        )

    return any(map(is_new, made))
