"""What rules out loops at a glance. A small parse asks this, and loads none of the passes."""

from collections.abc import Container

from deductive.compiler.declined import Declined
from deductive.compiler.growth import growing_rules
from deductive.language import builtin
from deductive.language.syntax import Program, Rule, reads


def require_listed(program: Program, facts: Container[str]) -> None:
    """All that the rules read must be there before they run. An input that is not among the `facts` is an array."""
    goals = (Rule("goal", (), goal.body, goal.item) for goal in program.goals)
    for rule in (*program.rules, *goals):
        for relation in (program.relations[atom.relation] for atom in reads(rule.body)):
            if relation.kind == "hook" and relation != builtin.LIST_HOOKS.get(relation.name):
                raise Declined.at(rule, f"calls the hook `{relation.name}`")
            if relation.kind != "hook" and relation.given is not None and relation.name in facts:
                raise Declined.at(rule, f"asks for `{relation.name}`, which is computed on demand")


def require_no_growth(program: Program) -> None:
    """Only grounding can tell whether such a program has loops on some grammar. One that keeps a stack never has."""
    for rule in growing_rules(program):
        raise Declined.at(rule, "makes new values, so its items may come in no fixed set of kinds")
