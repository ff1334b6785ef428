"""The passes of the sweep, in order."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from attrs import Factory, evolve, frozen

from deductive.compiler.agenda.plan import Plan
from deductive.compiler.agenda.planner import make_plan
from deductive.compiler.declined import Declined
from deductive.compiler.folding import fold
from deductive.compiler.positions import definitions, type_positions
from deductive.compiler.staging import sentence_relations
from deductive.compiler.sweep.erasing import Version, erase_positions
from deductive.compiler.sweep.gates import Gate, copy_right_spans, is_brought, make_gates
from deductive.compiler.sweep.orienting import Orientation, orientations, placed_rules
from deductive.compiler.sweep.paraphrases import name_word_ends, negate_other_words, place_goal_items
from deductive.compiler.sweep.rebasing import BASES, Basis, rebased, span_columns
from deductive.compiler.sweep.relations import AHEAD, SEEDS, is_placed, placed_atoms, weighted_relations
from deductive.compiler.sweep.rewriting import PASSES
from deductive.language import builtin
from deductive.language.printing import written
from deductive.language.syntax import Negation, Program, atoms, reads, written_name


@frozen
class SweepPlan:
    """`grounding` derives the sweep's table, and `versions` says what its first rules stand for.

    Placed relations that are not `weighted` are flags: they hold or not, and have no value and no tree.
    `program` is the spec after folding, and in another `basis` if it has one. The plan holds only for inputs whose
    words are each one step long if it `needs_unit_words`, and only for those whose words share no span if it
    `needs_lone_words`.
    """

    program: Program
    orientation: Orientation
    grounding: Plan
    versions: tuple[Version, ...]
    weighted: frozenset[str]
    gates: tuple[Gate, ...]
    splits: tuple[Gate, ...]
    needs_unit_words: bool
    needs_lone_words: bool
    basis: Basis | None = None
    rebased: Mapping[str, list[int]] = Factory(dict)

    @property
    def leftwards(self) -> bool:
        return "word" in self.orientation.reversed

    @property
    def suits_every_input(self) -> bool:
        """If not, loops are worth building for those that it declines."""
        return not (self.gates or self.splits or self.needs_unit_words)

    def placed(self, name: str, columns: list[Any], start: Any, end: Any, length: int) -> list[Any]:
        """A signature's columns with the input's positions among them. They are values, or arrays of them."""
        places = [length - start, length - end] if self.leftwards else [start, end]
        if name in self.orientation.reversed:
            places.reverse()
        for column, place in zip(self.orientation.program.relations[name].positions, places, strict=False):
            columns.insert(column, place)
        return columns

    def written(self, name: str, columns: list[Any]) -> list[Any]:
        """An item's columns as the spec has them."""
        if self.basis and (places := self.rebased.get(name)):
            columns[places[0]], columns[places[1]] = self.basis.written(*(columns[at] for at in places))
        return columns

    def lanes(self) -> dict[str, str]:
        """For each rule that joins two spans, the variable for which a whole row is done at once."""
        extent = self.orientation.extent
        return {
            written_name(rule.name): written(extent(rule.consequent)[0])
            for rule in placed_rules(self.orientation.program)
            if all(len(set(extent(side))) == 2 for side in self.orientation.sides(rule) or ())
        }


def plan_sweep(program: Program) -> SweepPlan:
    """Raises `Declined`, with the reason, for a program of another shape."""
    try:
        return _plan(program)
    except Declined:
        computes = any(any(definitions(rule)) for rule in program.rules)
        for basis in BASES if computes and "word" in program.relations and span_columns(program) else ():
            with suppress(Declined):
                plan = _plan(rebased(program, basis))
                return evolve(plan, needs_unit_words=True, basis=basis, rebased=span_columns(program))
        raise


def _plan(spec: Program) -> SweepPlan:
    negated = negate_other_words(spec)
    program = copy_right_spans(fold(negated))
    rewritten = evolve(
        program,
        relations=type_positions(program).relations
        | {name: builtin.RELATIONS[name] for name in ("position", "length", "word")}
        | {AHEAD: evolve(builtin.RELATIONS["position"], name=AHEAD)},
    )
    _check_relations(rewritten)
    named = name_word_ends(rewritten)
    needs_unit_words = named.rules != rewritten.rules
    rewritten = place_goal_items(named)
    rewritten, gates = make_gates(rewritten) if "word" in program.relations else (rewritten, [])
    rewritten = _without_brought_inputs(rewritten)
    _check_negations(rewritten)
    for rewrite in PASSES:
        rewritten = rewrite(rewritten)
    weighted = weighted_relations(rewritten)
    _check_rules(rewritten)
    refusals = []
    for orientation in orientations(rewritten):
        try:
            _check_projections(orientation, weighted)
            erased, versions = erase_positions(orientation)
        except Declined as reason:
            refusals.append(reason)
        else:
            found = make_plan(erased), tuple(versions), frozenset(weighted)
            cells, splits = (
                tuple(gate for gate in gates if bool(gate.middle) == kind) for kind in (False, True)
            )
            return SweepPlan(program, orientation, *found, cells, splits, needs_unit_words, negated != spec)
    # The way of reading under which most rules pass says best what the cause is.
    places = {rule.name: place for place, rule in enumerate(program.rules)}
    raise max(refusals, key=lambda reason: places.get(reason.rule or "", len(places)))


def _check_relations(program: Program) -> None:
    for name, relation in program.relations.items():
        if relation.given is not None and relation != builtin.LIST_HOOKS.get(name):
            raise Declined(f"`{name}` is computed on demand")
        if len(relation.positions) > 2 and relation.kind == "item":
            raise Declined(f"`{name}` has more than two positions")


def _without_brought_inputs(program: Program) -> Program:
    """Only gates read them."""
    bodies = [rule.body for rule in program.rules] + [goal.body for goal in program.goals]
    for relation in (program.relations[atom.relation] for body in bodies for atom in reads(body)):
        if is_brought(relation):
            cause = "has positions" if relation.positions else "changes with the sentence"
            raise Declined(f"the input `{relation.name}` {cause}")
    return evolve(
        program,
        relations={
            name: relation for name, relation in program.relations.items() if not is_brought(relation)
        },
    )


def _check_negations(program: Program) -> None:
    """What does not depend on the sentence is settled when the table is grounded."""
    passing = sentence_relations(program)
    for part in (part for clause in (*program.rules, *program.goals) for part in clause.conditions):  # type: ignore[attr-defined]
        if isinstance(part, Negation) and (part.atom.relation in passing or is_placed(program, part.atom)):
            raise Declined(f"it negates `{part.atom.relation}`, which depends on the sentence")


def _check_rules(program: Program) -> None:
    for rule in program.rules:
        placed = placed_atoms(program, rule)
        if not is_placed(program, rule.consequent):
            if placed:
                raise Declined.at(rule, "reads the sentence for an item with no position")
        elif not placed and rule.consequent.relation not in SEEDS:
            raise Declined.at(rule, "names a position")
        elif any(len(program.relations[a.relation].positions) > 1 for a in atoms(rule.conditions)):
            raise Declined.at(rule, "has a span as a side condition")


def _check_projections(orientation: Orientation, weighted: set[str]) -> None:
    """A rule may forget where a span starts only if its consequent is a flag."""
    for rule in placed_rules(orientation.program):
        start = orientation.extent(rule.consequent)[0]
        starts = [orientation.extent(side)[0] for side in orientation.sides(rule) or ()]
        if start != starts[0] and (
            rule.consequent.relation in weighted or len(placed_atoms(orientation.program, rule)) > 1
        ):
            raise Declined.at(rule, "sums over the start of a span")
    for rule in orientation.look_aheads:
        if rule.consequent.relation in weighted or len(placed_atoms(orientation.program, rule)) > 1:
            raise Declined.at(rule, "sums over the end of a span")
