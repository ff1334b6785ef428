"""One rule, for one trigger, as steps."""

import re
from collections.abc import Iterator

from attrs import Factory, define

from deductive.basics.terms import Value
from deductive.compiler.agenda import plan as p
from deductive.compiler.agenda.join_order import join_order
from deductive.compiler.agenda.windows import Window
from deductive.compiler.c_text import identifier
from deductive.compiler.guidance import FIXED
from deductive.language.binding import is_known
from deductive.language.syntax import (
    CONS,
    Atom,
    Comparison,
    Compound,
    Constant,
    Estimate,
    Goal,
    Negation,
    Pattern,
    Program,
    Rule,
    Variable,
    is_arithmetic,
    variables,
)


@define
class Catalog:
    """The indexes and constants that the procedures of one plan have asked for, numbered."""

    indexes: dict[p.Index, int] = Factory(dict)
    constants: dict[Value, int] = Factory(dict)


def _as_list(members: tuple[Pattern, ...]) -> Pattern:
    return Compound(CONS, (members[0], _as_list(members[1:]))) if members else Constant(())


def _cell(compound: Compound) -> tuple[str, Pattern, Pattern]:
    if compound.functor == CONS:
        return "list", compound.arguments[0], compound.arguments[1]
    return "term", Constant(compound.functor), _as_list(compound.arguments)


def _leaves(pattern: Pattern, path: p.Path) -> Iterator[tuple[p.Path, Pattern]]:
    if isinstance(pattern, Compound):
        kind, *sides = _cell(pattern)
        for side, part in enumerate(sides):
            yield from _leaves(part, (path[0], (*path[1], (kind, side))))
    else:
        yield path, pattern


def filing(number: int, index: p.Index, relation: str) -> p.Procedure:
    """The reaction that files a node in an index, if it has the parts that the index is keyed on."""
    steps: list[p.Step] = []
    names: dict[p.Path, str] = {}

    def reach(path: p.Path) -> str:
        column, way = path
        if path not in names and not way:
            names[path] = f"column{column}"
            steps.append(p.Load(names[path], p.TRIGGER, column))
        elif path not in names:
            kind, whole = way[-1][0], reach((column, way[:-1]))
            head, tail = f"head{len(steps)}", f"tail{len(steps)}"
            names[column, (*way[:-1], (kind, 0))], names[column, (*way[:-1], (kind, 1))] = head, tail
            steps.append(p.Split(kind, whole, head, tail))
        return names[path]

    key = tuple(map(reach, index.paths))
    for path in index.required:
        reach(path)
    return p.Procedure(f"file_{identifier(relation)}_in_{number}", -1, (*steps, p.File(number, key)))


def joining(
    program: Program, catalog: Catalog, clause: Rule | Goal, number: int, trigger: int | None
) -> tuple[p.Step, ...]:
    """The steps of rule `number`, or of a goal, when the trigger stands at that place in its body."""
    join = _Join(program, catalog)
    body = clause.body
    nodes: dict[int, str] = {}
    triggering = None if trigger is None else body[trigger]
    if trigger is not None and isinstance(triggering, Atom):
        nodes[trigger] = p.TRIGGER
        join.match_node(triggering, p.TRIGGER, frozenset())
    if isinstance(clause, Estimate):
        join.steps.append(p.Offer(()))
    for place in join_order(body, trigger, program.relations):
        if isinstance(place, Window):
            join.try_each(place)
            continue
        condition = body[place]
        if isinstance(condition, Comparison):
            join.compare(condition)
            continue
        if isinstance(condition, Negation):
            join.rule_out(condition.atom)
            continue
        nodes[place] = f"node{place}"
        # An item that fills two places fires the instance from the first of them alone.
        same = isinstance(triggering, Atom) and triggering.relation == condition.relation
        join.look_up(condition, nodes[place], but_trigger=same and place < (trigger or 0))
    if isinstance(clause, Goal):
        return (*join.steps, p.Accept(nodes[0]))
    antecedents = tuple(nodes[place] for place in range(len(clause.antecedents)))
    if isinstance(clause, Estimate):
        return (*join.steps, p.Offer(antecedents))
    join.conclude(clause, number, antecedents)
    return tuple(join.steps)


class _Join:
    def __init__(self, program: Program, catalog: Catalog) -> None:
        self._relations, self._catalog = program.relations, catalog
        self._bound: dict[Variable, str] = {}
        self.steps: list[p.Step] = []

    def look_up(self, atom: Atom, node: str, but_trigger: bool) -> None:
        number, given = list(self._relations).index(atom.relation), self._relations[atom.relation].given
        if given is None:
            known = dict(
                k for column, a in enumerate(atom.arguments) for k in self._known_parts(a, (column, ()))
            )
        else:
            known = {(column, ()): self._build(atom.arguments[column]) for column in given}
            self.steps.append(p.Ask(number, tuple(known.values())))
        indexes = self._catalog.indexes
        index = indexes.setdefault(p.Index(number, tuple(known)), len(indexes))
        self.steps.append(
            p.Lookup(node, index, tuple(known.values()), but_trigger, identifier(atom.relation))
        )
        self.match_node(atom, node, frozenset(known))

    def rule_out(self, atom: Atom) -> None:
        number, given = list(self._relations).index(atom.relation), self._relations[atom.relation].given
        if given is not None:
            self.steps.append(p.Ask(number, tuple(self._build(atom.arguments[column]) for column in given)))
        leaves = [
            leaf for column, argument in enumerate(atom.arguments) for leaf in _leaves(argument, (column, ()))
        ]
        known = {path: self._build(leaf) for path, leaf in leaves if self._is_known(leaf)}
        index = p.Index(
            number, tuple(known), tuple(path for path, _ in leaves if path not in known and path[1])
        )
        indexes = self._catalog.indexes
        self.steps.append(p.Absent(indexes.setdefault(index, len(indexes)), tuple(known.values())))

    def match_node(self, atom: Atom, node: str, keyed: frozenset[p.Path]) -> None:
        for column, argument in enumerate(atom.arguments):
            if not self._is_settled(argument, (column, ()), keyed):
                target = self._target(argument)
                self.steps.append(p.Load(target, node, column))
                self._match(argument, target, (column, ()), keyed)

    def compare(self, comparison: Comparison) -> None:
        left, right = comparison.arguments
        if self._is_known(left) and self._is_known(right):
            self.steps.append(p.Test(comparison.operator, self._build(left), self._build(right)))
        else:
            known, unknown = (left, right) if self._is_known(left) else (right, left)
            self._solve(unknown, self._build(known))

    def try_each(self, window: Window) -> None:
        offset = Variable(f"offset{len(self.steps)}")
        self._bound[offset] = offset.name
        self.steps.append(p.Count(offset.name, window.offsets.start, window.offsets.stop - 1))
        self.compare(Comparison("=", (window.greater, Compound("+", (window.lesser, offset)))))

    def conclude(self, rule: Rule, number: int, antecedents: tuple[str, ...]) -> None:
        above = variables(*rule.antecedents)
        chosen = [variable for variable in variables(*rule.results) if variable not in above]
        binding = (condition for condition in rule.conditions if not isinstance(condition, Negation))
        if any(FIXED not in loose.name for loose in set(variables(*binding)) - {*above, *chosen}):
            self.steps.append(p.Once(number, (*antecedents, *map(self._build, chosen))))
        label: Pattern = Constant(0)
        if builds := rule.builds:
            whole = (builds.label, builds.over or Constant(0), builds.awaiting or Constant(()))
            label = builds.label if len(builds.arguments) == 1 else _as_list(whole)
        fields = tuple(map(self._build, rule.consequent.arguments))
        relation = list(self._relations).index(rule.consequent.relation)
        self.steps.append(p.Conclude(number, relation, fields, antecedents, self._build(label)))

    def _is_known(self, pattern: Pattern) -> bool:
        return is_known(pattern, self._bound.keys())

    def _known_parts(self, pattern: Pattern, path: p.Path) -> Iterator[tuple[p.Path, p.Expression]]:
        return ((way, self._build(leaf)) for way, leaf in _leaves(pattern, path) if self._is_known(leaf))

    def _is_settled(self, pattern: Pattern, path: p.Path, keyed: frozenset[p.Path]) -> bool:
        """Whether the index has already matched all of this pattern."""
        if path in keyed:
            return True
        return self._is_known(pattern) and all(part in keyed for part, _ in self._known_parts(pattern, path))

    def _target(self, pattern: Pattern, role: str = "value") -> str:
        """A local for the value that is to match a pattern. A variable that it binds lends its name."""
        if isinstance(pattern, Variable) and pattern not in self._bound:
            if re.fullmatch(r"(?!None|True|False)[A-Z][a-z0-9]*|[A-Z][A-Z0-9]", pattern.name):
                return pattern.name
            role += "_" + identifier(pattern.name)
        return f"{role}_{len(self.steps)}"

    def _match(self, pattern: Pattern, value: str, path: p.Path, keyed: frozenset[p.Path]) -> None:
        if isinstance(pattern, Variable) and pattern not in self._bound:
            self._bound[pattern] = value
        elif isinstance(pattern, Compound) and not is_arithmetic(pattern):
            kind, head, tail = _cell(pattern)
            names = (
                self._target(head, "head"),
                self._target(Constant(0) if tail in variables(head) else tail, "tail"),
            )
            self.steps.append(p.Split(kind, value, *names))
            for side, part in enumerate((head, tail)):
                deeper = (path[0], (*path[1], (kind, side)))
                if not (keyed and self._is_settled(part, deeper, keyed)):
                    self._match(part, names[side], deeper, keyed)
        elif self._is_known(pattern):
            self.steps.append(p.Test("=", value, self._build(pattern)))
        else:
            self._solve(pattern, value)

    def _solve(self, pattern: Pattern, value: p.Expression) -> None:
        """Bind the pattern's variables so that it equals the value."""
        if isinstance(pattern, Compound) and is_arithmetic(pattern):
            left, right = pattern.arguments
            adds = pattern.functor == "+"
            if self._is_known(right):
                self._solve(left, p.Operation("-" if adds else "+", value, self._build(right)))
            else:
                operands = (value, self._build(left))
                self._solve(right, p.Operation("-", *(operands if adds else operands[::-1])))
            return
        target = self._target(pattern)
        self.steps.append(p.Assign(target, value))
        self._match(pattern, target, (0, ()), frozenset())

    def _build(self, pattern: Pattern) -> p.Expression:
        if isinstance(pattern, Variable):
            return self._bound[pattern]
        if isinstance(pattern, Constant):
            constants = self._catalog.constants
            if isinstance(pattern.value, int):
                return pattern.value
            return p.Interned(constants.setdefault(pattern.value, len(constants)))
        if is_arithmetic(pattern):
            return p.Operation(pattern.functor, *map(self._build, pattern.arguments))
        kind, head, tail = _cell(pattern)
        return p.Operation(kind, self._build(head), self._build(tail))
