"""The pass that finds the columns that hold positions under another type.

item span(A: symbol, I: int, K: int)              item span(A: symbol, I: position, K: position)
lexical(A, W), word(W, I, K) --- span(A, I, K)    because `word` gives I and K to it
"""

from collections.abc import Iterator

from attrs import evolve

from deductive.language.syntax import (
    Atom,
    Comparison,
    Compound,
    Condition,
    Pattern,
    Program,
    Relation,
    Rule,
    Variable,
    atoms,
    is_arithmetic,
    reads,
    variables,
)


def positions(program: Program, atom: Atom) -> list[Pattern]:
    return [atom.arguments[column] for column in program.relations[atom.relation].positions]


def definitions(rule: Rule) -> Iterator[tuple[Variable, Pattern]]:
    """Its conditions of the form `K = I + 1`. The checker has turned each sum in an atom into one."""
    for test in rule.conditions:
        if isinstance(test, Comparison) and test.operator == "=":
            for name, value in (test.arguments, test.arguments[::-1]):
                if isinstance(name, Variable) and is_arithmetic(value) and name not in variables(value):
                    yield name, value


def position_variables(rule: Rule, program: Program) -> set[Variable]:
    """Those in a column of positions, and those that are computed from them: `W` in `W = K - I`."""
    every = [*reads(rule.body), rule.consequent]
    found = set(variables(*(place for atom in every for place in positions(program, atom))))
    read = set(variables(*atoms(rule.body)))
    equations = [c for c in rule.conditions if isinstance(c, Comparison) and c.operator == "="]
    for equation in equations * len(equations):
        if found & set(variables(equation)):
            found |= set(variables(equation)) - read
    return found


def degree(rule: Rule, program: Program) -> int:
    """In how many directions its positions can move, as far as their number tells. bounds.py is exact, and slower."""
    places = position_variables(rule, program)
    ties = [
        condition
        for condition in rule.conditions
        if isinstance(condition, Comparison) and condition.operator == "="
    ]
    fixed = [atom for atom in atoms(rule.body) if atom.relation in ("word", "length")]
    return len(places) - sum(
        not places.isdisjoint(variables(condition)) for condition in list[Condition]([*ties, *fixed])
    )


def type_positions(program: Program, types: tuple[str, ...] = ("int",), both_ways: bool = False) -> Program:
    """Only items change, and only their columns of these types: those that a rule writes a position to.

    With `both_ways`, also those that a rule or a goal reads one from.
    """
    goals = [Rule("goal", (), goal.conditions, goal.item) for goal in program.goals if both_ways]
    while True:
        relations = dict(program.relations)
        for rule in (*program.rules, *goals):
            places = position_variables(rule, program)
            for atom in (rule.consequent, *(atoms(rule.body) if both_ways else ())):
                if relations[atom.relation].kind == "item":
                    relations[atom.relation] = _typed(relations[atom.relation], atom, places, types)
        if relations == program.relations:
            return program
        program = evolve(program, relations=relations)


def _typed(relation: Relation, atom: Atom, places: set[Variable], types: tuple[str, ...]) -> Relation:
    def is_position(argument: Pattern) -> bool:
        is_sum = isinstance(argument, Compound) and is_arithmetic(argument)
        return argument in places or (is_sum and not places.isdisjoint(variables(argument)))

    columns = tuple(
        evolve(column, type="position") if column.type in types and is_position(argument) else column
        for column, argument in zip(relation.columns, atom.arguments, strict=True)
    )
    return evolve(relation, columns=columns)
