"""Estimates, and the rules that only they need, are kept apart from the rest of a spec. So they change no value."""

from collections.abc import Iterable

from attrs import evolve

from deductive.basics.errors import InputError
from deductive.language.syntax import Estimate, Estimates, Program, reads


def needed(program: Program, names: Iterable[str]) -> set[str]:
    """These relations, and all that their rules read by any chain."""
    found = set(names)
    while True:
        rules = (rule for rule in program.rules if rule.consequent.relation in found)
        if not (more := {atom.relation for rule in rules for atom in reads(rule.body)} - found):
            return found
        found |= more


def read_by(estimates: Iterable[Estimate]) -> set[str]:
    """The relations that follow `by` and `if`."""
    return {atom.relation for own in estimates for atom in reads(own.antecedents + own.conditions[1:])}


def set_apart(program: Program, estimates: tuple[Estimate, ...]) -> Program:
    """The checked program, with these as its `estimates`."""
    for estimate in estimates:
        for atom in reads(estimate.antecedents + estimate.conditions[1:]):
            if (name := estimate.consequent.relation) in needed(program, [atom.relation]):
                through = f", through `{atom.relation}`" * (atom.relation != name)
                hint = "After `by` stand facts, scores, and items that can be derived without it."
                raise InputError(
                    f"the estimate of `{name}` depends on `{name}` itself{through}", atom.location, hint
                )
    theirs = needed(program, read_by(estimates))
    searched = {atom.relation for goal in program.goals for atom in reads(goal.body)}
    searched |= {estimate.consequent.relation for estimate in estimates} | (program.relations.keys() - theirs)
    apart = {name for name in theirs - needed(program, searched) if program.relations[name].kind == "item"}
    return evolve(
        program,
        relations={name: relation for name, relation in program.relations.items() if name not in apart},
        rules=tuple(rule for rule in program.rules if rule.consequent.relation not in apart),
        estimates=Estimates(
            estimates,
            tuple(relation for name, relation in program.relations.items() if name in apart),
            tuple(rule for rule in program.rules if rule.consequent.relation in apart),
        ),
    )


def whole(program: Program) -> Program:
    """With the items and the rules that were set apart, after the others."""
    apart = program.estimates
    return evolve(
        program,
        relations=program.relations | {relation.name: relation for relation in apart.items},
        rules=program.rules + apart.rules,
        estimates=Estimates(apart.clauses),
    )
