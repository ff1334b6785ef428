"""The pass that gives items a start and an end, where the spec numbers its spans in another way.

    span(B, I, L), span(C, I + L, M) --- span(A, I, L + M)        span(B, I, J), span(C, J, K) --- span(A, I, K)

Each start and end gets a variable, and the rule's own numbers are solved for. Every word is taken for one step.
"""

from collections.abc import Iterator
from functools import reduce
from typing import Any, NamedTuple

from attrs import astuple, evolve

from deductive.compiler.declined import Declined
from deductive.compiler.polyhedra.affine import Affine, number, variable
from deductive.language.syntax import (
    Atom,
    Builds,
    Comparison,
    Compound,
    Condition,
    Constant,
    Goal,
    Negation,
    Pattern,
    Program,
    Rule,
    Variable,
    is_arithmetic,
    reads,
    rewrite,
    variables,
    with_arguments,
)

_NUMBERS = ("position", "int")


class Basis(NamedTuple):
    """What two columns hold: two of "start", "end" and "length". The first and last words may count from one."""

    columns: tuple[str, str]
    start_offset: int = 0
    end_offset: int = 0

    def span(self, first: Any, second: Any) -> tuple[Any, Any]:
        """This and `written` take numbers, arrays or expressions."""
        given = dict(zip(self.columns, (first, second), strict=True))
        if "start" not in given:
            given["start"] = given["end"] - self.end_offset - given["length"] + self.start_offset
        start = given["start"] - self.start_offset
        return start, given["end"] - self.end_offset if "end" in given else start + given["length"]

    def written(self, start: Any, end: Any) -> list[Any]:
        values = {"start": start + self.start_offset, "end": end + self.end_offset, "length": end - start}
        return [values[name] for name in self.columns]


BASES = (
    *(Basis(columns, offset) for offset in (0, 1) for columns in (("start", "length"), ("length", "start"))),
    *(Basis(columns, 0, offset) for offset in (0, -1) for columns in (("end", "length"), ("length", "end"))),
    Basis(("start", "end"), 0, -1),
    Basis(("start", "end"), 1, 0),
)


def span_columns(program: Program) -> dict[str, list[int]]:
    """For each item with just two columns of numbers, one of them a position, their places."""
    found = {
        name: [at for at, column in enumerate(relation.columns) if column.type in _NUMBERS]
        for name, relation in program.relations.items()
        if relation.kind == "item" and relation.positions
    }
    return {name: places for name, places in found.items() if len(places) == 2}


def rebased(program: Program, basis: Basis) -> Program:
    """Raises `Declined` if some number cannot be solved for."""
    spans, relations = span_columns(program), dict(program.relations)
    for name, places in spans.items():
        columns = enumerate(relations[name].columns)
        typed = (evolve(column, type="position") if at in places else column for at, column in columns)
        relations[name] = evolve(relations[name], columns=tuple(typed))
    rules = tuple(_Rebaser(program, basis, rule).rule() for rule in program.rules)
    goals = (
        _Rebaser(program, basis, Rule("goal", (), goal.conditions, goal.item)).rule()
        for goal in program.goals
    )
    return evolve(
        program,
        relations=relations,
        rules=rules,
        goals=tuple(Goal(goal.consequent, goal.conditions) for goal in goals),
    )


def _linear(pattern: Pattern) -> Affine | None:
    match pattern:
        case Variable(name):
            return variable(name)
        case Constant(int(value)):
            return number(value)
        case Compound("+" | "-" as sign, (left, right)) if (a := _linear(left)) and (b := _linear(right)):
            return a + b if sign == "+" else a - b
    return None


def _pattern(value: Affine) -> Pattern:
    terms: list[tuple[str, Pattern]] = [
        ("+" if times > 0 else "-", Variable(name))
        for name, times in sorted(value.terms, key=lambda term: term[1] < 0)
        for _ in range(abs(times))
    ]
    terms += [("+" if value.constant > 0 else "-", Constant(abs(value.constant)))] * bool(value.constant)
    first = terms.pop(0)[1] if terms and terms[0][0] == "+" else Constant(0)
    return reduce(lambda total, term: Compound(term[0], (total, term[1])), terms, first)


class _Rebaser:
    """`_solved` has what each of the rule's own numbers is, in terms of those that are left."""

    def __init__(self, program: Program, basis: Basis, rule: Rule) -> None:
        self._program, self._basis, self._rule, self._spans = program, basis, rule, span_columns(program)
        self._solved: dict[str, Affine] = {}
        self._names: dict[Affine, Pattern] = {number(0): Constant(0)}

    def rule(self) -> Rule:
        rule, every = self._rule, [*reads(self._rule.body), self._rule.consequent]
        chart = [atom for atom in every if self._places(atom)]
        numbers = {name for atom in chart for place in self._ends(atom) for name in place.variables}
        conditions = [condition for condition in rule.conditions if not self._is_solved(condition, numbers)]
        for atom in (atom for atom in every if atom.relation == "word"):
            start, end = self._ends(atom)
            self._solve(end - start - 1, end.variables)
        ends = dict.fromkeys(place for atom in chart for place in self._ends(atom))
        self._names |= {place: Variable(f"#place{at}") for at, place in enumerate(ends) if place != number(0)}
        changed = {part: self._named(part) for part in (*rule.antecedents, *conditions, rule.consequent)}
        unit = {self._ends(atom) for atom in every if atom.relation == "word"}
        ties = list(self._ties(unit))
        return evolve(
            rule,
            antecedents=tuple(self._in_places(changed[atom]) for atom in rule.antecedents),
            conditions=(*(self._in_places(changed[condition]) for condition in conditions), *ties),
            consequent=self._in_places(changed[rule.consequent]),
            builds=rule.builds
            and Builds(
                *(pattern and self._renamed(pattern) for pattern in astuple(rule.builds, recurse=False))
            ),
        )

    def _places(self, atom: Atom) -> list[int]:
        relation = self._program.relations[atom.relation]
        is_chart = relation.kind == "item" or atom.relation in ("word", "position", "length")
        return self._spans.get(atom.relation) or list(relation.positions if is_chart else ())

    def _ends(self, atom: Atom) -> tuple[Affine, ...]:
        values = [_linear(atom.arguments[at]) for at in self._places(atom)]
        if None in values:
            raise Declined.at(self._rule, "computes with a position")
        found = [value.substitute(self._solved) for value in values if value]
        return self._basis.span(*found) if atom.relation in self._spans else tuple(found)

    def _is_solved(self, condition: Condition, numbers: set[str]) -> bool:
        if not (isinstance(condition, Comparison) and condition.operator == "="):
            return False
        left, right = map(_linear, condition.arguments)
        return bool(left and right and self._solve(left - right, sorted(numbers)))

    def _solve(self, equation: Affine, among: list[str]) -> bool:
        """For one of these, if the expression is zero. Returns whether that has used the equation up."""
        equation = equation.substitute(self._solved)
        for name in (name for name in among if abs(equation.coefficient(name)) == 1):
            value = {name: variable(name) - equation * equation.coefficient(name)}
            self._solved = {old: known.substitute(value) for old, known in self._solved.items()} | value
            return True
        return equation == number(0)

    def _named(self, part: Any) -> Any:
        atom = part.atom if isinstance(part, Negation) else part
        if not isinstance(atom, Atom):
            return part
        names = dict(zip(self._places(atom), map(self._names.get, self._ends(atom)), strict=True))
        return with_arguments(
            part, tuple(names.get(at, argument) for at, argument in enumerate(atom.arguments))
        )

    def _ties(self, words: set[tuple[Affine, ...]]) -> Iterator[Comparison]:
        """Solve the rule's numbers for the places. What is left over ties places together, as a word's are anyway."""
        ends = {end for _, end in words}
        for place, name in self._names.items():
            if isinstance(name, Variable) and place not in ends:
                equation = (place - variable(name.name)).substitute(self._solved)
                if not self._solve(
                    equation,
                    [variable for variable in equation.variables if not variable.startswith("#place")],
                ):
                    yield Comparison("=", (_pattern(equation), Constant(0)))

    def _renamed(self, pattern: Pattern) -> Pattern:
        def changed(part: Pattern) -> Pattern | None:
            value = _linear(part) if is_arithmetic(part) or isinstance(part, Variable) else None
            return (
                _pattern(value.substitute(self._solved))
                if value and self._solved.keys() & set(value.variables)
                else None
            )

        return rewrite(pattern, changed)

    def _in_places(self, part: Any) -> Any:
        if (
            isinstance(part, Comparison)
            and part.operator in ("<", "<=", ">", ">=")
            and (test := self._bare(part))
        ):
            return test
        return with_arguments(part, tuple(map(self._renamed, part.arguments)))

    def _bare(self, test: Comparison) -> Comparison | None:
        """`L >= 1` becomes `I < K`, which only tells wide spans from points."""
        left, right = map(_linear, test.arguments)
        if not (left and right and variables(test)):
            return None
        gap = ((left - right) * (1 if ">" in test.operator else -1) - ("=" not in test.operator)).substitute(
            self._solved
        )
        if sorted(times for _, times in gap.terms) != [-1, 1] or gap.constant not in (0, -1):
            return None
        lower, upper = (Variable(name) for name, _ in sorted(gap.terms, key=lambda term: term[1]))
        return Comparison("<" if gap.constant else "<=", (lower, upper))
