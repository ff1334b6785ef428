"""Second sequences, as a parser of translations reads: their declarations, and which columns count along which."""

from collections import defaultdict
from collections.abc import Mapping
from typing import TypeAlias, cast

from attrs import evolve

from deductive.basics.errors import InputError, Location, suggestion
from deductive.basics.graphs import components
from deductive.language.syntax import (
    Along,
    Atom,
    Comparison,
    Condition,
    Constant,
    Goal,
    Negation,
    OfSequence,
    Program,
    Relation,
    Rule,
    Variable,
    atoms,
    is_arithmetic,
    variables,
)

#: A relation's name, and the number of one of its columns.
Place: TypeAlias = tuple[str, int]


def sequence_relations(name: str, location: Location) -> tuple[OfSequence, ...]:
    """What `sequence name` declares."""
    columns = (Along("U", "int", sequence=name),)
    return tuple(
        OfSequence(f"{measure}({name})", columns, "input", measure=measure, sequence=name, location=location)
        for measure in ("length", "position")
    )


def sequence_names(relations: Mapping[str, Relation]) -> list[str]:
    own = (relation for relation in relations.values() if isinstance(relation, OfSequence))
    return [relation.sequence for relation in own if relation.measure == "length"]


def length_atoms(body: tuple[Condition, ...], relations: Mapping[str, Relation]) -> tuple[Atom, ...]:
    """Those that give the length of some sequence, and so hold in just one way."""
    names = {"length", *(f"length({name})" for name in sequence_names(relations))}
    return tuple(atom for atom in atoms(body) if atom.relation in names)


def require_sequence(name: str, relations: Mapping[str, Relation], location: Location | None) -> None:
    if name not in (names := sequence_names(relations)):
        hint = suggestion(name, names) or f"Declare it with `sequence {name}`."
        raise InputError(f"undeclared sequence `{name}`", location, hint)


def read_sequences(condition: Condition, relations: Mapping[str, Relation]) -> Condition:
    """With `length(target, M)` as an atom of the relation `length(target)`, and the same for `position`."""
    match condition:
        case Negation(atom):
            return evolve(condition, atom=cast(Atom, read_sequences(atom, relations)))
        case Atom("length" | "position" as measure, (Constant(str(name)) as named, value)):
            require_sequence(name, relations, named.location)
            return evolve(condition, relation=f"{measure}({name})", arguments=(value,))
    return condition


def columns_along(program: Program, *places: Place) -> set[Place]:
    """The columns that share a variable with one of these, by any chain of rules, sums and equations."""
    links: dict[object, list[object]] = defaultdict(list)

    def link(a: object, b: object) -> None:
        links[a].append(b)
        links[b].append(a)

    clauses: list[Rule | Goal] = [*program.rules, *program.goals]
    for number, clause in enumerate(clauses):
        for part in (*clause.body, *([clause.consequent] if isinstance(clause, Rule) else [])):
            if isinstance(part, Atom):
                for column, argument in enumerate(part.arguments):
                    # A sum of two variables, such as `I + Width`, may mix sequences.
                    named = variables(argument)
                    if isinstance(argument, Variable) or (is_arithmetic(argument) and len(named) == 1):
                        link((part.relation, column), (number, named[0]))
            elif isinstance(part, Comparison) and part.operator == "=" and len(named := variables(part)) == 2:
                link((number, named[0]), (number, named[1]))
    reached = {node for group in components(list[object](places), links.__getitem__) for node in group}
    every = (
        (name, at) for name, relation in program.relations.items() for at in range(len(relation.columns))
    )
    return {place for place in every if place in reached}
