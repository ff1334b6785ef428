"""The pass that erases positions, and keeps of each span only whether it is wide or a point.

What is left of an item is its signature. The erased program does not depend on the sentence, so it is run
once for a grammar, and its inferences are the table that the sweep applies at every position.
"""

from collections.abc import Iterator
from typing import Literal, TypeAlias

from attrs import evolve, frozen

from deductive.compiler.declined import Declined
from deductive.compiler.positions import positions
from deductive.compiler.sweep.orienting import Orientation, placed_rules
from deductive.compiler.sweep.relations import AHEAD, GATE, SEEDS, is_gate, is_placed
from deductive.language.firing import COMPARATORS
from deductive.language.syntax import (
    Atom,
    Column,
    Comparison,
    Condition,
    Constant,
    Goal,
    Pattern,
    Program,
    Relation,
    Rule,
    Variable,
    atoms,
    variables,
)

#: The consequent of erased goals. Its column says whether the item may end anywhere, or only with the input.
GOAL = "#goal"


#: By what is wide: neither antecedent, the right, both, or the left. A flag may be read off a span's end or start.
Kind: TypeAlias = Literal[
    "points", "after point", "join", "before point", "gated", "projection", "look-ahead"
]


@frozen
class Version:
    """An erased rule's antecedents are the left, the right, and the rest. `written` has the rule's own order."""

    rule: Rule
    written: tuple[int, ...]
    kind: Kind


def erased_name(relation: str, wide: bool) -> str:
    return f"{relation}:{'wide' if wide else 'point'}"


def erase_positions(orientation: Orientation) -> tuple[Program, list[Version]]:
    """The erased program, and what its first rules are versions of. A gate has each signature that is asked for."""
    program = orientation.program
    relations = {GOAL: Relation(GOAL, (Column("Anywhere", "int"),), "item")}
    for name, relation in program.relations.items():
        if not relation.positions:
            relations[name] = relation
            continue
        columns = tuple(column for column in relation.columns if column.type != "position")
        for wide in (False, True):
            erased = erased_name(name, wide)
            relations[erased] = Relation(erased, columns, "input" if name in (*SEEDS, "word") else "item")
    versions = [version for rule in placed_rules(program) for version in _versions(rule, orientation)]
    goals = [rule for goal in program.goals for rule in _goal_rules(goal, orientation)]
    unplaced = [rule for rule in program.rules if not is_placed(program, rule.consequent)]
    gates = [
        Rule(GATE, (r.antecedents[0], *r.antecedents[2:]), r.conditions, r.antecedents[1])
        for r, _ in versions
        if is_gate(r.antecedents[1].relation)
    ]
    rules = (*(rule for rule, _ in versions), *goals, *gates, *unplaced)
    return evolve(program, relations=relations, rules=rules, goals=()), [version for _, version in versions]


def _erased(program: Program, atom: Atom, wide: bool) -> Atom:
    columns = program.relations[atom.relation].positions
    kept = tuple(argument for column, argument in enumerate(atom.arguments) if column not in columns)
    return Atom(erased_name(atom.relation, wide), kept)


def _unplaced(program: Program, conditions: tuple[Condition, ...]) -> tuple[Condition, ...]:
    return tuple(c for c in conditions if not (isinstance(c, Atom) and is_placed(program, c)))


def _versions(rule: Rule, orientation: Orientation) -> Iterator[tuple[Rule, Version]]:
    """The rule for each way in which its left and right antecedents can be wide or points."""
    program, sides = orientation.program, orientation.sides(rule)
    assert sides is not None
    left, right = sides
    cuts = (*orientation.extent(left), orientation.extent(right)[1])
    direction = -1 if "word" in orientation.reversed else 1
    tests = [c for c in rule.conditions if isinstance(c, Comparison) and set(c.arguments) <= set(cuts)]
    conditions = tuple(c for c in _unplaced(program, rule.conditions) if c not in tests)
    unplaced = atoms(_unplaced(program, rule.antecedents))
    written = tuple([left, right, *unplaced].index(atom) for atom in rule.antecedents)
    # In the order of their middle positions in the input, which breaks ties.
    widths = [(False, True), (True, True), (True, False)]
    for left_wide, right_wide in ((False, False), *widths[::direction]):
        offsets = (0, direction * left_wide, direction * (left_wide + right_wide))
        at: dict[Pattern, int] = dict(zip(cuts, offsets, strict=True))
        if tuple(at[cut] for cut in cuts) != offsets:
            continue
        if not all(COMPARATORS[test.operator](*(at[side] for side in test.arguments)) for test in tests):
            continue
        start, end = orientation.extent(rule.consequent)
        # A point starts where it ends, so there is nothing to look ahead for.
        first = Atom("position", left.arguments) if left.relation == AHEAD and not right_wide else left
        antecedents = (_erased(program, first, left_wide), _erased(program, right, right_wide))
        erased = evolve(
            rule,
            antecedents=(*antecedents, *unplaced),
            conditions=conditions,
            consequent=_erased(program, rule.consequent, at[start] != at[end]),
        )
        if not all(isinstance(cut, Variable) for cut in cuts) or set(cuts) & set(
            variables(*erased.body, *erased.results)
        ):
            raise Declined.at(rule, "computes with a position")
        yield erased, Version(rule, written, _kind(left, right, left_wide, right_wide, at[start] != at[end]))


def _kind(left: Atom, right: Atom, left_wide: bool, right_wide: bool, is_wide: bool) -> Kind:
    if left_wide:
        return "join" if right_wide else "gated" if is_gate(right.relation) else "before point"
    if not right_wide:
        return "points"
    return "after point" if is_wide else "look-ahead" if left.relation == AHEAD else "projection"


def _goal_rules(goal: Goal, orientation: Orientation) -> Iterator[Rule]:
    program = orientation.program
    lengths = [atom for atom in atoms(goal.conditions) if atom.relation == "length"]
    edges: list[list[Pattern]] = [[Constant(0)], [atom.arguments[0] for atom in lengths]]
    first, last = edges[::-1] if "word" in orientation.reversed else edges
    places = positions(program, goal.item)
    if len(places) != 2 or orientation.extent(goal.item)[0] not in first:
        raise Declined("its goal is not a span from the edge of the input")
    end = orientation.extent(goal.item)[1]
    anywhere = end not in last
    conditions = tuple(condition for condition in goal.conditions if condition not in lengths)
    for wide in (False, True):
        rule = Rule(
            GOAL, (_erased(program, goal.item, wide),), conditions, Atom(GOAL, (Constant(int(anywhere)),))
        )
        if (
            _unplaced(program, conditions) != conditions
            or {*places, *edges[1]} & set(variables(*rule.body))
            or not all(isinstance(length, Variable) for length in edges[1])
            or (anywhere and (not isinstance(end, Variable) or end in first))
        ):
            raise Declined("its goal has a condition on positions")
        yield rule
