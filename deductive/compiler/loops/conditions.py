"""The pass after which a condition holds in at most one way, so that it can be a factor of a product.

An inference counts once, however many ways its conditions hold. So those with a variable that nothing else
fixes move to a rule of their own, which concludes a flag: an item of which only the presence is read.

    --- if segment(0, _, Q)  before(Q, 0)        --- if segment(0, _, Q)  #flag0(Q)
                                                 --- if #flag0(Q)         before(Q, 0)

A negated condition becomes the absence of a flag, and a goal becomes a rule.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import count

from attrs import evolve

from deductive.compiler.loops.joins import GOAL
from deductive.compiler.positions import position_variables
from deductive.language.binding import determined, linked, unbound
from deductive.language.sequences import length_atoms
from deductive.language.syntax import (
    Atom,
    Column,
    Condition,
    Negation,
    Program,
    Relation,
    Rule,
    Variable,
    atoms,
    variables,
)


def flag_conditions(program: Program) -> tuple[dict[str, Relation], list[tuple[int | None, Rule]]]:
    """The relations, and each rule with the number of the one that it comes from, or `None` for a goal."""
    flagger = _Flagger(program)
    sources: list[tuple[int | None, Rule]] = [*enumerate(program.rules)]
    sources += [(None, rule) for rule in flagger.goal_rules()]
    return flagger.relations, [(number, made) for number, rule in sources for made in flagger.split(rule)]


class _Flagger:
    def __init__(self, program: Program) -> None:
        self._program, self._numbers = program, count()
        self.relations = program.relations | {GOAL: Relation(GOAL, (), "item")}

    def goal_rules(self) -> Iterator[Rule]:
        """An item that two goals name counts once too."""
        total, goals = Atom(GOAL, ()), self._program.goals
        for name, times in Counter(goal.item.relation for goal in goals).items():
            own = [goal for goal in goals if goal.item.relation == name]
            if times == 1:
                yield Rule("goal", (own[0].item,), own[0].conditions, total)
                continue
            flag, columns = f"#is_goal_{name}", self.relations[name].columns
            self.relations[flag] = Relation(flag, columns, "item")
            yield from (Rule("goal", (), goal.body, Atom(flag, goal.item.arguments)) for goal in own)
            every = tuple(Variable(f"X{place}") for place in range(len(columns)))
            yield Rule("goal", (Atom(name, every),), (Atom(flag, every),), total)

    def split(self, rule: Rule) -> Iterator[Rule]:
        bound = variables(*(part for part in rule.body if not isinstance(part, Negation)))
        conditions: list[Condition] = []
        for condition in rule.conditions:
            if isinstance(condition, Negation):
                flag = self._flag(rule, [variable for variable in variables(condition) if variable in bound])
                yield Rule(rule.name, (), (condition.atom,), flag)
                condition = Negation(flag)
            conditions.append(condition)
        rule = evolve(rule, conditions=tuple(conditions))
        if rule.consequent.relation.startswith("#is_goal"):
            yield rule
            return
        lengths = length_atoms(rule.body, self.relations)
        fixed = determined(variables(*rule.antecedents, *rule.results, *lengths), rule.conditions)
        for group in linked(
            [condition for condition in conditions if not fixed.issuperset(variables(condition))], fixed
        ):
            own_lengths = tuple(atom for atom in lengths if set(variables(atom)) & set(variables(*group)))
            shared = [
                variable
                for variable in variables(*group)
                if variable in fixed and variable not in variables(*own_lengths)
            ]
            flag, body = self._flag(rule, shared), (*group, *own_lengths)
            yield Rule(rule.name, (), self._with_binders(body, rule), flag)
            conditions = [condition for condition in conditions if condition not in group] + [flag]
        yield evolve(rule, conditions=tuple(conditions))

    def _with_binders(self, body: tuple[Condition, ...], rule: Rule) -> tuple[Condition, ...]:
        """With more of the rule, if that must bind a variable. Items come last, since they may close a false cycle."""
        if not (free := set(unbound(body, (), self.relations))):
            return body
        inputs = [atom for atom in atoms(rule.body) if self.relations[atom.relation].kind == "input"]
        body += tuple(atom for atom in inputs if atom not in body and free.intersection(variables(atom)))
        return rule.body if unbound(body, (), self.relations) else body

    def _flag(self, rule: Rule, arguments: list[Variable]) -> Atom:
        name = f"#flag{next(self._numbers)}"
        places = position_variables(rule, evolve(self._program, relations=self.relations))
        columns = tuple(
            Column(argument.name, "position" if argument in places else "term") for argument in arguments
        )
        self.relations[name] = Relation(name, columns, "item")
        return Atom(name, tuple(arguments))
