"""Axes that hold the same labels must agree in size, or else the labels that one lacks would be dropped in silence.

before(Q, I), emit(I, Q) --- after(Q, I + 1)        `after` carries a label from the second axis of `emit`
after(P, I), move(P, Q) --- before(Q, I)            to the first of `move`, and `before` from its second back
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from deductive.basics.errors import InputError
from deductive.basics.graphs import components
from deductive.language.syntax import (
    Along,
    Comparison,
    Constant,
    Goal,
    Program,
    Rule,
    Variable,
    is_arithmetic,
    reads,
    variables,
)

#: What is linked to this holds numbers that are computed, such as the index of a second sequence, and no labels.
_COUNTER = "counter"


class Labels(NamedTuple):
    """The inputs' axes that hold one set of labels, and the labels that the spec names by number.

    Labels that a rule builds from two others are a grammar's symbols, of which only some need have rules.
    """

    axes: list[tuple[str, int]]
    named: set[int]
    are_symbols: bool


def find_labels(program: Program) -> list[Labels]:
    linked: dict[Any, list[Any]] = defaultdict(list)
    named: dict[Any, set[int]] = defaultdict(set)
    clauses: list[Rule | Goal] = [*program.rules, *program.goals]
    for number, clause in enumerate(clauses):
        for place, pattern in _contents(program, clause):
            if isinstance(pattern, Constant) and isinstance(pattern.value, int):
                named[place].add(pattern.value)
            elif isinstance(pattern, Variable) or is_arithmetic(pattern):
                others: list[Any] = [(number, variable) for variable in variables(pattern)]
                for other in others + [_COUNTER] * is_arithmetic(pattern):
                    linked[place].append(other)
                    linked[other].append(place)
    items = {name for name, relation in program.relations.items() if relation.kind == "item"}
    joined = (
        [atom.relation for atom in rule.antecedents if atom.relation in items] for rule in program.rules
    )
    branching = {name for names in joined if len(names) > 1 for name in names}
    found = []
    for members in components(list(linked), linked.__getitem__):
        if _COUNTER not in members:
            columns = sorted(member for member in members if isinstance(member[0], str))
            axes = [column for column in columns if column[0] not in items]
            numbers = {number for column in columns for number in named[column]}
            found.append(Labels(axes, numbers, any(name in branching for name, _ in columns)))
    return [labels for labels in found if len(labels.axes) > 1]


def _contents(program: Program, clause: Rule | Goal) -> Iterator[tuple[Any, Any]]:
    """Each column with what the clause has in it. A position, or a side of an equation, stands in `_COUNTER`."""
    for atom in [*reads(clause.body), *([clause.consequent] if isinstance(clause, Rule) else [])]:
        columns = program.relations[atom.relation].columns
        for axis, (column, pattern) in enumerate(zip(columns, atom.arguments, strict=True)):
            yield (
                _COUNTER if column.type == "position" or isinstance(column, Along) else (atom.relation, axis),
                pattern,
            )
    for test in clause.conditions:
        if isinstance(test, Comparison) and test.operator == "=" and any(map(is_arithmetic, test.arguments)):
            yield from ((_COUNTER, side) for side in test.arguments)


def check_labels(sets: Sequence[Labels], shapes: Mapping[str, tuple[int, ...]]) -> None:
    """The shapes have no batch axis. An input that has none may have any labels, as may the value of a lookup."""
    for axes, named, are_symbols in sets:
        sizes = {(name, axis): shapes[name][axis] for name, axis in axes if axis < len(shapes.get(name, ()))}
        if len(set(sizes.values())) < 2:
            continue
        largest = max(sizes, key=sizes.__getitem__)
        short = [axis for axis, size in sizes.items() if not named.issuperset(range(size, sizes[largest]))]
        complete = {name for name, axis in axes if (name, axis) not in short}
        if are_symbols:
            # A symbol is of use as soon as two inputs have it: one to derive it, and one to build on it.
            short = [(name, axis) for name, axis in short if len(complete) < 2 and name not in complete]
        if short:
            first, second = (
                f"column {axis + 1} of `{name}` has {sizes[name, axis]}"
                for name, axis in (largest, max(short, key=sizes.__getitem__))
            )
            raise InputError(
                f"axes of the same labels differ in size: {first}, and {second}",
                hint="If the smaller is meant to lack some labels, pad it with -inf.",
            )
