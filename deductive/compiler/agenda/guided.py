"""The plan of a guided search. Its inferences are those of the spec's own rules, whichever version made them."""

from attrs import evolve

from deductive.compiler.agenda import plan as p
from deductive.compiler.agenda.planner import make_plan
from deductive.compiler.guidance import Guidance, guide, kept_name, searched_relations
from deductive.language.syntax import Atom, Program, Rule, Variable


def guided_plan(program: Program, staged: bool, guidance: Guidance) -> p.Plan:
    relations, versions, estimates = guide(program, guidance)
    numbers = [number for number, own in enumerate(versions) for _ in own]
    # A beam hands an item's own node to the rules that read it as kept. These rules only tell the planner so.
    keeping = []
    for name in searched_relations(program) if guidance.beam else ():
        columns = tuple(Variable(f"X{at}") for at in range(len(relations[name].columns)))
        keeping.append(Rule("keep", (Atom(name, columns),), (), Atom(kept_name(name), columns)))
    rules = (*(rule for own in versions for rule in own), *keeping)
    plan = make_plan(evolve(program, relations=relations, rules=rules), staged, estimates)

    def renumbered(procedures: tuple[p.Procedure, ...]) -> tuple[p.Procedure, ...]:
        return tuple(
            procedure if procedure.rule < 0 else _serving(procedure, numbers[procedure.rule])
            for procedure in procedures
            if procedure.rule < len(numbers)
        )

    return evolve(
        plan,
        program=evolve(program, relations=relations),
        tables=tuple(evolve(table, reactions=renumbered(table.reactions)) for table in plan.tables),
        setup=renumbered(plan.setup),
        axioms=renumbered(plan.axioms),
    )


def _serving(procedure: p.Procedure, rule: int) -> p.Procedure:
    steps = (
        evolve(step, rule=rule) if isinstance(step, p.Conclude | p.Once) else step for step in procedure.steps
    )
    return evolve(procedure, rule=rule, steps=tuple(steps))
