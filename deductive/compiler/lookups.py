"""The pass that takes whole numbers out of the rules. What a rule reads by one becomes an input of its own: a view.

    emit(T, C) --- if label(U, C), C > 0  frame(T, U)

    emit#0(T, U) --- if label#1(U)  frame(T, U)         emit#0[T, U] = emit[T, label[U]], and label#1[U] is label[U] > 0

No loop then runs over the classes C. Only a number that an item holds keeps its variable, and is read from a view
with a row for each value: label#2[U, C] is label[U] = C. An input along a second sequence is read through a view too,
which has no facts past that sequence's end.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from attrs import evolve, frozen

from deductive.compiler.positions import definitions
from deductive.language.binding import determined
from deductive.language.sequences import length_atoms
from deductive.language.syntax import (
    Along,
    Atom,
    Column,
    Comparison,
    Compound,
    Condition,
    Constant,
    Goal,
    Lookup,
    Negation,
    OfSequence,
    Pattern,
    Program,
    Relation,
    Rule,
    Variable,
    atoms,
    is_arithmetic,
    is_blank,
    parts,
    reads,
    rewrite,
    variables,
    with_arguments,
)


class Place(NamedTuple):
    """A column of an input."""

    name: str
    axis: int


@frozen
class View:
    """At each value of its `axes`, it has an input's score, or says whether a comparison holds.

    In `entry`, a compound that is no sum stands for the value of the lookup of that name. Each axis takes its type
    and its size from the column that it is `like`.
    """

    axes: tuple[Variable, ...]
    entry: Atom | Comparison
    like: tuple[Place, ...]


def gather_lookups(program: Program) -> tuple[Program, dict[str, View]]:
    """A program with the same derivations, all of whose inputs are arrays of scores, and those that are views."""
    relations = program.relations
    inputs = [relation for relation in relations.values() if relation.kind == "input"]
    viewed = {relation.name for relation in inputs if _needs_view(relation)}
    if not viewed:
        return program, {}
    goals = [Rule("goal", (), goal.conditions, goal.item, location=goal.location) for goal in program.goals]
    clauses = [(rule, _eliminated(rule, relations)) for rule in (*program.rules, *goals)]
    viewed |= {
        atom.relation
        for rule, values in clauses
        for atom in reads(rule.body)
        if values.keys() & variables(atom)
    }
    viewer = _Viewer(relations, viewed)
    made = [viewer.rule(*clause) for clause in clauses]
    views = {name: view for view, name in viewer.names.items()}
    kept = {name: relation for name, relation in relations.items() if name not in viewed}
    kept |= {name: Relation(name, _columns(view, relations), "input") for name, view in views.items()}
    rules, ends = made[: len(program.rules)], made[len(program.rules) :]
    gathered = tuple(Goal(rule.consequent, rule.conditions, location=rule.location) for rule in ends)
    return evolve(program, relations=kept, rules=tuple(rules), goals=gathered), views


def _needs_view(relation: Relation) -> bool:
    is_along = any(isinstance(column, Along) for column in relation.columns)
    return isinstance(relation, Lookup) or (is_along and not isinstance(relation, OfSequence))


def _columns(view: View, relations: Mapping[str, Relation]) -> tuple[Column, ...]:
    pairs = zip(view.axes, view.like, strict=True)
    return tuple(
        evolve(relations[name].columns[axis], name=variable.name) for variable, (name, axis) in pairs
    )


def _expanded(pattern: Pattern, values: Mapping[Variable, Pattern]) -> Pattern:
    def value(part: Pattern) -> Pattern | None:
        return _expanded(values[part], values) if isinstance(part, Variable) and part in values else None

    return rewrite(pattern, value)


def _eliminated(rule: Rule, relations: Mapping[str, Relation]) -> dict[Variable, Pattern]:
    """The variables that whole numbers give and that only inputs read, each with its value."""
    others = [atom for atom in reads(rule.body) if relations[atom.relation].kind != "input"]
    barred = set(variables(*others, *rule.results))
    lengths = length_atoms(rule.body, relations)
    fixed = determined(variables(*rule.antecedents, *rule.results, *lengths), rule.conditions)
    while True:
        values: dict[Variable, Pattern] = {}
        for name, value in _candidates(rule, relations, values):
            if name not in barred and name not in values and name not in variables(_expanded(value, values)):
                values[name] = value
        values = {name: _expanded(value, values) for name, value in values.items()}
        # An inference counts once for each fact that it uses, however many keys lead to that fact.
        lost = {
            name
            for name in values.keys() & variables(*rule.antecedents)
            if not fixed.issuperset(variables(values[name]))
        }
        for test in (test for test in rule.conditions if isinstance(test, Comparison)):
            if not all(part in values or _is_number(part) for part in parts(test)):
                lost |= values.keys() & variables(test)
        if not lost:
            return values
        barred |= lost


def _is_number(pattern: Pattern) -> bool:
    return is_arithmetic(pattern) or (isinstance(pattern, Constant) and isinstance(pattern.value, int))


def _candidates(
    rule: Rule, relations: Mapping[str, Relation], values: Mapping[Variable, Pattern]
) -> Iterator[tuple[Variable, Pattern]]:
    """The values of lookups, and then the sums of those that the caller has taken into `values`."""
    for atom in atoms(rule.body):
        if isinstance(relations[atom.relation], Lookup) and isinstance(name := atom.arguments[-1], Variable):
            yield name, _looked_up(atom)
    for name, value in list(definitions(rule)) * 2:
        if variables(value) and all(variable in values for variable in variables(value)):
            yield name, value


def _looked_up(atom: Atom) -> Compound:
    return Compound(atom.relation, atom.arguments[:-1])


class _Viewer:
    """`names` has the views so far. Two that differ only in the names of their variables are one."""

    def __init__(self, relations: Mapping[str, Relation], viewed: set[str]) -> None:
        self._relations, self._viewed = relations, viewed
        self.names: dict[View, str] = {}

    def rule(self, rule: Rule, values: Mapping[Variable, Pattern]) -> Rule:
        entries = [self._entry(part, values) for part in rule.body]
        sums = {name: value for name, value in definitions(rule) if name not in values}
        body: list[Any] = []
        for place, (part, entry) in enumerate(zip(rule.body, entries, strict=True)):
            # A lookup that only gives its value is tested by whatever else reads that value.
            enough = len(rule.antecedents) if place < len(rule.antecedents) else len(entries)
            others = (
                other
                for other, written in zip(entries[:enough], rule.body, strict=False)
                if other and not isinstance(written, Negation) and not _only_gives(other)
            )
            if entry is None:
                body.append(part)
            elif isinstance(part, Negation):
                body.append(evolve(part, atom=self._atom(entry, part, sums)))
            elif _only_gives(entry) and (
                is_arithmetic(value := entry.arguments[0]) or value in parts(*others)
            ):
                body.append(None)
            else:
                body.append(self._atom(entry, part, sums))
        above, beside = body[: len(rule.antecedents)], body[len(rule.antecedents) :]
        return evolve(rule, antecedents=tuple(filter(None, above)), conditions=tuple(filter(None, beside)))

    def _entry(self, part: Condition, values: Mapping[Variable, Pattern]) -> Atom | Comparison | None:
        """What its view is to hold, if it needs one."""
        read = part.atom if isinstance(part, Negation) else part
        entry: Any = with_arguments(read, tuple(_expanded(argument, values) for argument in read.arguments))
        if isinstance(entry, Comparison):
            return entry if entry != read else None
        if not isinstance(self._relations[entry.relation], Lookup):
            return entry if entry.relation in self._viewed else None
        value, last = _looked_up(entry), entry.arguments[-1]
        is_any = isinstance(part, Negation) and isinstance(last, Variable) and is_blank(last)
        return Comparison("=", (value, value if is_any else last))

    def _atom(self, entry: Atom | Comparison, part: Condition, sums: Mapping[Variable, Pattern]) -> Atom:
        """`label(U - 1, C)` has a variable for U - 1. That needs no axis of its own, if U has one."""
        for name, value in sums.items():
            like = dict(self._places(entry))
            if name in like and name not in entry.arguments and like.keys() >= set(variables(value)):
                entry = _substituted(entry, {name: value})
        like = dict(reversed(list(self._places(entry))))
        axes = variables(entry)
        numbered = {name: Variable(f"X{place}") for place, name in enumerate(axes)}
        view = View(
            tuple(numbered.values()), _substituted(entry, numbered), tuple(map(like.__getitem__, axes))
        )
        source = entry.relation if isinstance(entry, Atom) else next(self._lookups(entry)).functor
        relation = self.names.setdefault(view, f"{source}#{len(self.names)}")
        return Atom(relation, tuple(axes), location=part.location)

    def _lookups(self, entry: Atom | Comparison) -> Iterator[Compound]:
        return (part for part in parts(entry) if isinstance(part, Compound) and not is_arithmetic(part))

    def _places(self, entry: Atom | Comparison) -> Iterator[tuple[Variable, Place]]:
        """The columns in which its variables stand alone, those of the scores first."""
        readings = [(entry.relation, entry.arguments)] if isinstance(entry, Atom) else []
        readings += [(lookup.functor, lookup.arguments) for lookup in self._lookups(entry)]
        if isinstance(entry, Comparison) and isinstance(entry.arguments[1], Variable):
            lookup = next(self._lookups(entry))
            readings.append((lookup.functor, (*lookup.arguments, entry.arguments[1])))
        for name, arguments in readings:
            for axis, argument in enumerate(arguments):
                if isinstance(argument, Variable):
                    yield argument, Place(name, axis)


def _only_gives(entry: Atom | Comparison) -> bool:
    return (
        isinstance(entry, Comparison) and entry.operator == "=" and entry.arguments[0] == entry.arguments[1]
    )


def _substituted(entry: Atom | Comparison, values: Mapping[Any, Pattern]) -> Any:
    return with_arguments(entry, tuple(rewrite(argument, values.get) for argument in entry.arguments))
