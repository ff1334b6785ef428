"""What the passes of the sweep need to know about relations."""

from deductive.language.syntax import Atom, Program, Rule, atoms

#: Holds at position 0. It is to the start of the input what `length` is to the end.
ORIGIN = "#origin"
#: Never holds. As the left of a span, it marks a rule that sets a flag where the span starts.
AHEAD = "#ahead"
#: What the name of each gate begins with. gates.py explains them.
GATE = "#gate"
#: In the name of an item that is the spec's own but for a test or a gate that it has still to pass.
UNTESTED = "#untested"
#: Relations on one position that the sweep sees to itself.
SEEDS = ("position", "length", ORIGIN, AHEAD)


def is_gate(relation: str) -> bool:
    return relation.startswith(GATE)


def is_placed(program: Program, atom: Atom) -> bool:
    return bool(program.relations[atom.relation].positions)


def placed_atoms(program: Program, rule: Rule) -> list[Atom]:
    return [atom for atom in atoms(rule.body) if is_placed(program, atom)]


def weighted_relations(program: Program) -> set[str]:
    """The relations whose values reach a goal. Of the others it matters only whether they hold."""
    found = {goal.item.relation for goal in program.goals}
    while (
        more := {
            atom.relation
            for rule in program.rules
            if rule.consequent.relation in found
            for atom in rule.antecedents
        }
        - found
    ):
        found |= more
    return found - set(SEEDS) | set(filter(is_gate, program.relations))
