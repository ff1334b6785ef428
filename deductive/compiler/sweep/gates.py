"""The pass that takes out of a rule what is known of its consequent's cell before the parse begins.

    span(B, I, J), span(C, J, K), binary(A, B, C), score(I, K) --- if K - I < 9  span(A, I, K)

    span(B, I, J), span(C, J, K), binary(A, B, C) --- untested(A, I, K)
    untested(A, I, K), gate(I, K) --- span(A, I, K)

A gate has a value for each cell: here `score(I, K)` where K - I < 9. An input with symbols gets a gate of its own.
What also depends on where a join's two spans meet, as `score(I, J, K)` does, is a gate for each *split*. The join
itself passes through that.
"""

from collections.abc import Iterator
from typing import NamedTuple

from attrs import evolve, frozen

from deductive.compiler.declined import Declined
from deductive.compiler.positions import definitions, positions
from deductive.compiler.sweep.paraphrases import substituted
from deductive.compiler.sweep.relations import GATE, SEEDS, UNTESTED, is_placed, placed_atoms
from deductive.language.binding import unbound
from deductive.language.syntax import (
    SUMMED,
    Atom,
    Column,
    Comparison,
    Compound,
    Condition,
    Constant,
    Negation,
    Pattern,
    Program,
    Relation,
    Rule,
    Variable,
    atoms,
    is_arithmetic,
    is_blank,
    variables,
)


class Lookup(NamedTuple):
    """An input in a rule. `symbols` and `indices` are the places of such columns, and any others are blank.

    `written` is its place among the antecedents, or `None` if it is a condition.
    """

    atom: Atom
    negated: bool
    written: int | None
    symbols: tuple[int, ...]
    indices: tuple[int, ...]


@frozen
class Gate:
    """`item` is what the rule concludes in place of its consequent. `atom` has its positions, and then symbols.

    The gate of a split has the position where the spans meet as its `middle`. Such a rule has several cases, and
    `case` is what this one's concludes.
    """

    rule: str
    item: Atom
    atom: Atom
    lengths: tuple[Variable, ...]
    comparisons: tuple[Comparison, ...]
    lookups: tuple[Lookup, ...]
    middle: Variable | None = None
    case: str | None = None


def make_gates(program: Program) -> tuple[Program, list[Gate]]:
    """Raises `Declined` at a rule that reads an input in some other way."""
    relations, rules, gates = dict(program.relations), list[Rule](), list[Gate]()
    for rule, is_a_case in (case for written in program.rules for case in _cases(written, program)):
        inner, own = _Splitter(program, rule).split(len(gates))
        gates += [evolve(gate, case=inner.consequent.relation if is_a_case else None) for gate in own]
        own = [gate for gate in own if not gate.middle]
        columns = program.relations[rule.consequent.relation].columns
        places = tuple(column for column in columns if column.type == "position")
        relations |= {gate.atom.relation: _declared(gate.atom, places) for gate in own}
        if len(own) == 1 and _only_tests_an_item(own[0], inner, program):
            rules.append(
                evolve(inner, antecedents=(*inner.antecedents, own[0].atom), consequent=rule.consequent)
            )
            continue
        rules.append(inner)
        for gate, result in zip(own, [*(part.item for part in own[1:]), rule.consequent], strict=False):
            relations[gate.item.relation] = _declared(gate.item, columns)
            rules.append(Rule(gate.item.relation, (gate.item, gate.atom), (), result))
    return evolve(program, relations=relations, rules=tuple(rules)), gates


def _gated_split(rule: Rule, program: Program) -> Variable | None:
    return next((gate.middle for gate in _Splitter(program, rule).split(0)[1] if gate.middle), None)


def copy_right_spans(program: Program) -> Program:
    """A split's gate goes with the span on its right. So if other rules join that span too, this one reads a copy."""

    def right_of(rule: Rule) -> list[Atom]:
        spans = [atom for atom in rule.antecedents if len(positions(program, atom)) == 2]
        return [
            span
            for span in spans
            for left in spans
            if span != left and positions(program, left)[1] == positions(program, span)[0]
        ]

    relations, rules = dict(program.relations), list(program.rules)
    for number, rule in enumerate(program.rules):
        others = {atom.relation for other in program.rules if other is not rule for atom in right_of(other)}
        for right in [atom for atom in right_of(rule) if atom.relation in others][:1]:
            if _gated_split(rule, program):
                copy = evolve(right, relation=f"{rule.name}{SUMMED}right")
                relations[copy.relation] = evolve(
                    relations[right.relation], name=copy.relation, kind="item", order=()
                )
                rules[number] = evolve(
                    rule, antecedents=tuple(copy if atom is right else atom for atom in rule.antecedents)
                )
                rules.append(Rule(copy.relation, (right,), (), copy))
    return evolve(program, relations=relations, rules=tuple(rules))


def _cases(rule: Rule, program: Program) -> list[tuple[Rule, bool]]:
    """A rule with a gate for each split becomes three. Where one side is empty, the split is an end of the cell."""
    if not (middle := _gated_split(rule, program)):
        return [(rule, False)]
    first, last = positions(program, rule.consequent)

    def apart(one: Rule, *pairs: tuple[Pattern, Pattern]) -> Rule:
        return evolve(one, conditions=(*one.conditions, *(Comparison("!=", pair) for pair in pairs)))

    at_first, at_last = (substituted(rule, middle, middle, end) for end in (first, last))
    return [
        (condition, True)
        for condition in (
            at_first,
            apart(rule, (first, middle), (middle, last)),
            apart(at_last, (first, last)),
        )
    ]


def _only_tests_an_item(gate: Gate, rule: Rule, program: Program) -> bool:
    """Whether the gate weighs nothing, and the rule has one span, which can pass through it with no copy."""
    placed = placed_atoms(program, rule)
    return (
        all(lookup.written is None for lookup in gate.lookups)
        and len(placed) == 1
        and placed[0] in rule.antecedents
        and positions(program, placed[0]) == list(gate.atom.arguments[:2])
        and len(set(positions(program, placed[0]))) == 2
    )


def _declared(atom: Atom, first: tuple[Column, ...]) -> Relation:
    """Its other columns hold symbols."""
    return Relation(
        atom.relation, first + (Column("X", "term"),) * (len(atom.arguments) - len(first)), "item"
    )


def is_brought(relation: Relation) -> bool:
    """Whether it is an input that says something of the sentence."""
    is_input = relation.kind == "sentence" or (relation.kind == "input" and bool(relation.positions))
    return is_input and relation.name not in (*SEEDS, "word")


class _Splitter:
    def __init__(self, program: Program, rule: Rule) -> None:
        self._program, self._rule = program, rule
        chart = [
            atom
            for atom in (*atoms(rule.body), rule.consequent)
            if is_placed(program, atom)
            and atom.relation != "length"
            and not is_brought(program.relations[atom.relation])
        ]
        self._places = set(variables(*(place for atom in chart for place in positions(program, atom))))
        lengths = variables(*(atom for atom in atoms(rule.conditions) if atom.relation == "length"))
        #: Those that only a gate needs.
        self._lengths = tuple(length for length in lengths if length not in self._places)
        ends = set(positions(program, rule.consequent))
        middles = (
            self._places - ends if len(chart) == 3 and len(ends) == 2 and len(self._places) == 3 else set()
        )
        self._middle = middles.pop() if len(middles) == 1 else None
        self._known = {*ends, *self._lengths, self._middle}

    def split(self, number: int) -> tuple[Rule, list[Gate]]:
        written, rule = self._rule, self._with_indices_in_place(self._rule)
        self._rule, body = rule, list(enumerate(rule.body))
        comparisons = {
            at: part for at, part in body if isinstance(part, Comparison) and self._needs_a_gate(part)
        }
        lookups = {at: lookup for at, part in body if (lookup := self._lookup(part, at))}
        if not (comparisons or lookups) or not is_placed(self._program, rule.consequent):
            return written, []
        gates = list(self._gates(tuple(comparisons.values()), list(lookups.values()), number))
        kept = [(at, part) for at, part in body if at not in comparisons and at not in lookups]
        lengths = [Atom("length", (length,)) for length in self._lengths]
        used = variables(*(part for _, part in kept if part not in lengths), *rule.results)
        kept = [(at, part) for at, part in kept if part not in lengths or part.arguments[0] in used]
        inner = evolve(
            rule,
            antecedents=tuple(atoms(tuple(part for at, part in kept if at < len(rule.antecedents)))),
            conditions=tuple(part for at, part in kept if at >= len(rule.antecedents)),
            consequent=next((gate.item for gate in gates if not gate.middle), rule.consequent),
        )
        if loose := unbound(inner.body, inner.results, self._program.relations):
            raise Declined.at(
                rule, f"takes {loose[0].name} from an input or a comparison, and not from the chart"
            )
        return inner, gates

    def _with_indices_in_place(self, rule: Rule) -> Rule:
        """`size(W) --- if W = K - I` becomes `size(K - I)`."""
        for name, value in definitions(rule):
            if name not in (*self._places, *self._lengths) and variables(value) and self._is_index(value):
                return self._with_indices_in_place(substituted(rule, name, value, value))
        return rule

    def _gates(
        self, comparisons: tuple[Comparison, ...], lookups: list[Lookup], first: int
    ) -> Iterator[Gate]:
        rule = self._rule
        split_tests = tuple(condition for condition in comparisons if self._middle in variables(condition))
        split_lookups = tuple(lookup for lookup in lookups if self._middle in variables(lookup.atom))
        for lookup in (lookup for lookup in split_lookups if lookup.symbols):
            raise Declined.at(rule, f"reads `{lookup.atom.relation}` for each symbol at each split")
        if split_tests or split_lookups:
            yield Gate(
                rule.name,
                rule.consequent,
                rule.consequent,
                self._lengths,
                split_tests,
                split_lookups,
                self._middle,
            )
        comparisons = tuple(condition for condition in comparisons if condition not in split_tests)
        lookups = [lookup for lookup in lookups if lookup not in split_lookups]
        plain = tuple(lookup for lookup in lookups if not lookup.symbols)
        groups = [(comparisons, plain)] * bool(comparisons or plain)
        groups += [((), (lookup,)) for lookup in lookups if lookup.symbols]
        symbols = [[part.atom.arguments[at] for part in own for at in part.symbols] for _, own in groups]
        carried = [pattern for some in symbols for pattern in some]
        for number, (group, own) in enumerate(zip(groups, symbols, strict=True), first):
            item = Atom(f"{rule.name}{UNTESTED}{GATE}{number}", (*rule.consequent.arguments, *carried))
            atom = Atom(f"{GATE}{number}", (*positions(self._program, rule.consequent), *own))
            yield Gate(rule.name, item, atom, self._lengths, *group)

    def _needs_a_gate(self, comparison: Comparison) -> bool:
        """`I < J` needs none: it only tells wide spans from points."""
        named, are_bare = set(variables(comparison)), set(comparison.arguments) <= self._places
        return bool(named) and not are_bare and all(map(self._is_index, comparison.arguments))

    def _is_index(self, pattern: Pattern) -> bool:
        """Whether the cell gives it a number."""
        if isinstance(pattern, Compound):
            return is_arithmetic(pattern) and all(map(self._is_index, pattern.arguments))
        return isinstance(pattern.value, int) if isinstance(pattern, Constant) else pattern in self._known

    def _lookup(self, part: Condition, place: int) -> Lookup | None:
        atom = part.atom if isinstance(part, Negation) else part
        if not isinstance(atom, Atom):
            return None
        relation, moving = self._program.relations[atom.relation], self._places.union(self._lengths)
        is_absent_word = isinstance(part, Negation) and atom.relation == "word"
        if not (
            is_brought(relation)
            or is_absent_word
            or (relation.kind == "input" and moving.intersection(variables(atom)))
        ):
            return None
        written = place if place < len(self._rule.antecedents) else None
        indices = tuple(
            at for at, argument in enumerate(atom.arguments) if moving.intersection(variables(argument))
        )
        if not indices or not all(self._is_index(atom.arguments[at]) for at in indices):
            raise Declined.at(
                self._rule, f"does not index `{atom.relation}` by the positions of one join alone"
            )
        symbols = tuple(
            at
            for at, argument in enumerate(atom.arguments)
            if at not in indices
            and not (written is None and isinstance(argument, Variable) and is_blank(argument))
        )
        instance = variables(*self._rule.antecedents, *self._rule.results)
        for variable in (
            variable
            for variable in variables(*(atom.arguments[at] for at in symbols))
            if variable not in instance
        ):
            raise Declined.at(self._rule, f"asks whether `{atom.relation}` holds for some {variable.name}")
        return Lookup(atom, isinstance(part, Negation), written, symbols, indices)
