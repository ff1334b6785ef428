"""The plan of a program: for each relation, what to do when one of its items is popped."""

from collections import defaultdict
from collections.abc import Sequence

from deductive.compiler.agenda.late_loads import load_late
from deductive.compiler.agenda.plan import Plan, Procedure, Stratum, Table
from deductive.compiler.agenda.procedures import Catalog, filing, joining
from deductive.compiler.agenda.semijoins import file_sparingly
from deductive.compiler.c_text import identifier
from deductive.compiler.positions import type_positions
from deductive.compiler.staging import sentence_relations
from deductive.language.strata import least_stratum, strata
from deductive.language.syntax import Atom, Estimate, Goal, Program, Rule


def make_plan(program: Program, staged: bool = True, estimates: Sequence[Estimate] = ()) -> Plan:
    """Unless `staged`, every item is derived anew for each input, where an agenda policy and a trace apply."""
    items = {name for name, relation in program.relations.items() if relation.kind == "item"}
    passing = sentence_relations(program) | (set() if staged else items)
    catalog, typed = Catalog(), type_positions(program)
    joins: dict[str, list[Procedure]] = defaultdict(list)
    openings: dict[bool, list[Procedure]] = {True: [], False: []}

    levels = strata(program)
    turns = [levels[rule.consequent.relation] for rule in program.rules]
    turns += [least_stratum(goal, program, levels) for goal in program.goals]

    clauses: list[Rule | Goal] = [*program.rules, *program.goals]
    for number, clause in enumerate(clauses):
        rule = number if isinstance(clause, Rule) else -1
        name = f"rule{number}_{identifier(clause.name)}" if isinstance(clause, Rule) else f"goal{number}"
        lasting = isinstance(clause, Rule) and clause.consequent.relation not in passing
        # Facts, and the items of an earlier stage, are all filed before this clause can fire.
        triggers = [
            (place, atom.relation)
            for place, atom in enumerate(clause.body)
            if isinstance(atom, Atom) and atom.relation in items and (atom.relation not in passing) == lasting
        ]
        turn = turns[number]
        for place, relation in triggers:
            steps = (Stratum(turn, False),) * bool(turn) + load_late(
                joining(typed, catalog, clause, number, place)
            )
            joins[relation].append(Procedure(f"{name}_on_{identifier(relation)}_{place}", rule, steps))
        # A clause that had to wait for its stratum first catches up with the items that came before.
        if turn or not triggers:
            steps = (Stratum(turn, True),) * any(turns) + load_late(
                joining(typed, catalog, clause, number, None)
            )
            openings[lasting].append(Procedure(name, rule, steps))

    estimating: dict[str, list[Procedure]] = defaultdict(list)
    for number, estimate in enumerate(estimates):
        steps = load_late(joining(typed, catalog, estimate, -1, len(estimate.antecedents)))
        estimating[estimate.consequent.relation].append(Procedure(f"estimate{number}", -1, steps))

    tables = []
    for number, (name, declared) in enumerate(program.relations.items()):
        filings = [filing(i, index, name) for index, i in catalog.indexes.items() if index.relation == number]
        tables.append(Table(declared, name not in passing, (*filings, *joins[name]), tuple(estimating[name])))
    setup, axioms = tuple(openings[True]), tuple(openings[False])
    plan = Plan(
        program,
        tuple(tables),
        tuple(catalog.indexes),
        tuple(catalog.constants),
        setup,
        axioms,
        max(turns, default=0) + 1,
    )
    return file_sparingly(plan)
