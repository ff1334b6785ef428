"""The pass that infers an order: which column of each span is its start, and which way the input is read."""

from itertools import permutations, product, takewhile

from attrs import frozen

from deductive.compiler.declined import Declined
from deductive.compiler.positions import positions
from deductive.compiler.sweep.relations import AHEAD, ORIGIN, is_gate, is_placed, placed_atoms
from deductive.language.syntax import Atom, Pattern, Program, Rule

#: Relations with two positions, beyond which the search for their directions is not worth its time.
MOST_SPANS = 10


@frozen
class Orientation:
    """`reversed` has the relations whose second position is their start. With `word`, the sweep runs leftwards."""

    program: Program
    reversed: frozenset[str]

    def extent(self, atom: Atom) -> tuple[Pattern, Pattern]:
        """A gate stands as a point at the end of its cell."""
        places = positions(self.program, atom)[:: -1 if atom.relation in self.reversed else 1]
        return places[-1 if is_gate(atom.relation) else 0], places[-1]

    def sides(self, rule: Rule) -> tuple[Atom, Atom] | None:
        """The rule's placed atoms from left to right, if they tile its consequent. A lone one gets a neighbour."""
        start, end = self.extent(rule.consequent)
        placed = placed_atoms(self.program, rule)
        if len(placed) == 1:
            placed.insert(0, Atom("position", (self.extent(placed[0])[0],)))
        for left, right in permutations(placed):
            (i, j), (k, m) = self.extent(left), self.extent(right)
            reaches_start = i == start or (start == end and left.relation == "position")
            if j == k and m == end and reaches_start and not is_gate(left.relation):
                return left, right
        if (
            placed[0].relation == "position"
            and start == end == self.extent(placed[1])[0] == placed[0].arguments[0]
        ):
            return Atom(AHEAD, (start,)), placed[1]
        return None

    @property
    def look_aheads(self) -> list[Rule]:
        """The rules that set a flag where a span starts. The sweep has to go back for those."""
        return [
            r for r in placed_rules(self.program) if (sides := self.sides(r)) and sides[0].relation == AHEAD
        ]


def placed_rules(program: Program) -> list[Rule]:
    return [rule for rule in program.rules if is_placed(program, rule.consequent) and rule.name != ORIGIN]


def orientations(program: Program) -> list[Orientation]:
    """Each way to read the spans under which every rule puts adjacent ones together, the best first."""
    spans = [name for name, relation in program.relations.items() if len(relation.positions) == 2]
    spans.sort(key=lambda name: name != "word")  # Rightwards is tried first.
    if len(spans) > MOST_SPANS:
        raise Declined(f"it has more than {MOST_SPANS} kinds of span")
    rules, furthest, found = placed_rules(program), 0, []
    for flips in product((False, True), repeat=len(spans)):
        orientation = Orientation(
            program, frozenset(name for name, flip in zip(spans, flips, strict=True) if flip)
        )
        fitting = len(list(takewhile(orientation.sides, rules)))
        found += [orientation] * (fitting == len(rules))
        furthest = max(furthest, fitting)
    if not found:
        # The rules before this one fit together, so it is never one that a spec inherits from a swept one.
        raise Declined.at(rules[furthest], "does not put adjacent spans together")
    return sorted(found, key=_going_back)


def _going_back(orientation: Orientation) -> int:
    """The words are known from the start, so to look ahead at them costs nothing."""
    read = (placed_atoms(orientation.program, rule) for rule in orientation.look_aheads)
    return sum(placed[-1].relation != "word" for placed in read)
