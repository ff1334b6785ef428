"""What rules out loops at a glance. A small parse asks this, and loads none of the passes."""

from collections.abc import Container

from deductive.compiler.declined import Declined
from deductive.compiler.growth import growing_rules
from deductive.language import builtin
from deductive.language.syntax import Pattern, Program, Rule, Variable, atoms, parts, reads, variables


def require_listed(program: Program, facts: Container[str]) -> None:
    """All that the rules read must be there before they run. An input that is not among the `facts` is an array."""
    goals = (Rule("goal", (), goal.body, goal.item) for goal in program.goals)
    for rule in (*program.rules, *goals):
        for relation in (program.relations[atom.relation] for atom in reads(rule.body)):
            if relation.kind == "hook" and relation != builtin.LIST_HOOKS.get(relation.name):
                raise Declined.at(rule, f"calls the hook `{relation.name}`")
            if relation.kind != "hook" and relation.given is not None and relation.name in facts:
                raise Declined.at(rule, f"asks for `{relation.name}`, which is computed on demand")


def require_no_stack(program: Program) -> None:
    """A rule that makes a longer list or term of one that an item had, for that same column, has no end of signatures.

    Whether a rule that makes other new values has an end, only grounding can tell.
    """
    for rule in growing_rules(program):
        own = [atom for atom in atoms(rule.body) if program.relations[atom.relation].kind == "item"]
        for column, made in enumerate(rule.consequent.arguments):
            read = (atom.arguments[column] for atom in own if atom.relation == rule.consequent.relation)
            if any(_outgrows(made, atom, rule) for atom in read):
                raise Declined.at(rule, "keeps a stack, so its items come in no fixed set of kinds")


def _outgrows(made: Pattern, read: Pattern, rule: Rule) -> bool:
    """Whether it has what was read, or the rest of that, under more structure or from `append`."""
    if isinstance(made, Variable):
        fronts = (
            atom.arguments[:2]
            for atom in atoms(rule.conditions)
            if atom.relation == "append" and atom.arguments[2] == made
        )
        return any(fronts) and bool(variables(read))
    is_deeper = len(list(parts(made))) > len(list(parts(read)))
    return is_deeper and not set(variables(made)).isdisjoint(variables(read))
