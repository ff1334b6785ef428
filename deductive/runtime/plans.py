"""The agenda's plan of a program, and its C. They hold nothing of a grammar, so all sessions share them."""

from functools import lru_cache
from typing import Generic, TypeVar

from attrs import field, frozen

from deductive.compiler.agenda.plan import Plan
from deductive.compiler.agenda.planner import make_plan
from deductive.compiler.agenda.print_c import print_c
from deductive.language.syntax import Program

Key = TypeVar("Key")


@frozen
class _Same(Generic[Key]):
    """Equal programs may come from different files, and an error names the file. So only identity counts."""

    key: Key = field(eq=id)


def plan_of(program: Program, staged: bool) -> Plan:
    return _plan(_Same(program), staged)


def source_of(plan: Plan) -> str:
    return _source(_Same(plan))


@lru_cache(64)
def _plan(program: _Same[Program], staged: bool) -> Plan:
    return make_plan(program.key, staged)


@lru_cache(64)
def _source(plan: _Same[Plan]) -> str:
    return print_c(plan.key)
