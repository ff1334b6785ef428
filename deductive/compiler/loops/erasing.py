"""The pass that gives each join a rule over its symbols alone. The agenda grounds them all, once for a grammar.

An inference of that program is a ground rule: `span(S) += 0.8 * span(NP) * span(VP)`. The loops apply a join's
ground rules at each of its points. A join that has none is dropped before the loops are planned.
"""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

from attrs import evolve

from deductive.compiler.loops.joins import MASKS, Ground, Join, System
from deductive.compiler.loops.symbols import Split
from deductive.language.syntax import (
    CONS,
    Atom,
    Builds,
    Compound,
    Condition,
    Constant,
    Negation,
    Pattern,
    Program,
    Relation,
    Rule,
    atoms,
)

#: A fact that every join's rule needs. Without it, only the lasting items are derived.
BEGUN = "#begun"


class Erased(NamedTuple):
    """Rule k of `program` is that of join k. Its first antecedents are those of the rule that have symbols.

    `operands` has, for each join, the places among them of its sparse factors. Those that follow the written
    antecedents were conditions.
    """

    program: Program
    operands: tuple[tuple[int, ...], ...]
    written: tuple[int, ...]


def erase_indices(system: System, split: Split) -> tuple[System, Erased]:
    """In the system that it returns, the joins with symbols have their `ground`."""
    relations = {name: split.relations[name] for name in split.relations if name in split.lasting}
    relations[BEGUN] = Relation(BEGUN, (), "input")
    for name, table in (system.tables | {name: system.inputs[name] for name in sorted(split.loaded)}).items():
        whole = split.relations[table.relation]
        columns = tuple(whole.columns[place] for place in split.columns[whole.name])
        relations[name] = Relation(name, columns, "input" if name in split.loaded else "item")
    joins, rules, others = [], [], list(split.lasting_rules)
    operands, written = [], []
    for number, join in enumerate(system.joins):
        rule, places, count = _erased(join, system, split)
        rules.append(rule)
        operands.append(places)
        written.append(count)
        others += _negated(rule, join, system, places)
        facts = next((factor.source for factor in join.factors if factor.source in split.loaded), None)
        sparse = any(system.is_sparse(access) for access in (join.head, *join.factors))
        part = split.parts[join.part]
        is_plain = not (sparse or facts or part.symbols or len(part.indexed.body) < len(part.whole.body))
        joins.append(join if is_plain else evolve(join, ground=Ground(number, facts)))
    program = Program("erased", "", relations, (*rules, *others), ())
    return evolve(system, joins=tuple(joins)), Erased(program, tuple(operands), tuple(written))


def _erased(join: Join, system: System, split: Split) -> tuple[Rule, tuple[int, ...], int]:
    part = split.parts[join.part]
    antecedents: list[Atom] = []
    conditions: list[Condition] = [Atom(BEGUN, ())]
    operands, written, factors = [], 0, iter(join.factors)
    for place, atom in enumerate(atoms(part.whole.body)):
        is_written = place < len(part.whole.antecedents)
        if atom.relation in split.lasting:
            (antecedents if is_written else conditions).append(atom)
        elif system.is_sparse(factor := next(factors)) or factor.source in split.loaded:
            operands += [len(antecedents)] * system.is_sparse(factor)
            antecedents.append(Atom(factor.source, split.symbols_of(atom)))
        elif factor.source not in (*MASKS, *system.inputs):
            conditions.append(Atom(factor.source, ()))
        written = len(antecedents) if is_written else written
    negated = {
        condition.atom.relation: condition.atom
        for condition in part.whole.conditions
        if isinstance(condition, Negation)
    }
    for factor in filter(system.is_sparse, factors):
        operands.append(len(antecedents))
        antecedents.append(
            Atom(factor.source, split.symbols_of(negated[system.tables[factor.source].relation]))
        )
    tests = (condition for condition in part.whole.conditions if not isinstance(condition, Atom))
    conditions += [condition for condition in tests if not split.is_indexed(condition, part.symbols)]
    head = Atom(join.head.source, split.symbols_of(part.whole.consequent))
    builds = Builds(_label(part.built)) if part.built else None
    return (
        Rule(part.whole.name, tuple(antecedents), tuple(conditions), head, builds),
        tuple(operands),
        written,
    )


def _label(built: tuple[Pattern, ...]) -> Pattern:
    """One symbol is its own label, and several are a list."""
    empty: Pattern = Constant(())
    listed = reduce(lambda tail, head: Compound(CONS, (head, tail)), reversed(built), empty)
    return built[0] if len(built) == 1 else listed


def _negated(rule: Rule, join: Join, system: System, operands: tuple[int, ...]) -> Iterator[Rule]:
    """A signature whose absence is asked needs a number, even if no input can derive it."""
    count = sum(system.is_sparse(factor) and factor.role == "absent" for factor in join.factors)
    for place in operands[len(operands) - count :]:
        yield Rule(rule.name, rule.antecedents[:-count], rule.conditions, rule.antecedents[place])
