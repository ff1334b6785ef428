"""The pass that lets the agenda take its input a word at a time.

The agenda files every fact before it fires a rule, so a fact sets nothing off. A word that comes later than
the items which wait for it has to be an item itself:

    next(W, H, J), word(W, J, K) --- prefix(H, K)      word(W, I, K) --- #read(W, I, K)
                                                       next(W, H, J), #read(W, J, K) --- prefix(H, K)
"""

from typing import TypeVar

from attrs import evolve

from deductive.compiler.declined import Declined
from deductive.compiler.sweep.planner import plan_sweep
from deductive.language.syntax import Atom, Condition, Program, Rule, Variable

_READ = "#read"

Part = TypeVar("Part", bound=Condition)


def require_left_to_right(program: Program) -> None:
    """Raises `Declined` unless the items that end at a position follow from the words up to it."""
    plan = plan_sweep(program)
    if not plan.suits_every_input:
        raise Declined("it computes with positions")
    if plan.orientation.reversed or plan.orientation.look_aheads:
        raise Declined("it does not go from left to right")
    if "length" in program.relations:
        raise Declined("it reads the length of the input")


def words_as_items(program: Program) -> Program:
    def renamed(parts: tuple[Part, ...]) -> tuple[Part, ...]:
        return tuple(
            evolve(part, relation=_READ) if isinstance(part, Atom) and part.relation == "word" else part
            for part in parts
        )

    columns = tuple(map(Variable, "WIK"))
    rules = [
        evolve(rule, antecedents=renamed(rule.antecedents), conditions=renamed(rule.conditions))
        for rule in program.rules
    ]
    return evolve(
        program,
        relations=program.relations | {_READ: evolve(program.relations["word"], name=_READ, kind="item")},
        rules=(*rules, Rule(_READ, (Atom("word", columns),), (), Atom(_READ, columns))),
    )
