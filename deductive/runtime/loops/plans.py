"""The plans of a program's loops on facts. They hold nothing of a grammar, so all parsers share them."""

from functools import lru_cache

from attrs import field, frozen

from deductive.compiler.agenda.planner import make_plan
from deductive.compiler.declined import Attempts, Declined
from deductive.compiler.loops.cycles import BETWEEN_POSITIONS, rules_between_positions
from deductive.compiler.loops.planner import finish, outline
from deductive.language.syntax import Program
from deductive.runtime.loops.kernel import Code


class Plans:
    """`grounding` is the agenda's plan for the rules without their indices."""

    def __init__(self, program: Program, widths: dict[str, int]) -> None:
        self.outline = outline(program, widths)
        self.grounding, self._codes = make_plan(self.outline.erased.program), Attempts()

    def code(self, idle: frozenset[int], wanted: tuple[str, ...], beam: bool) -> Code:
        """The arguments are those of `finish`."""
        return self._codes.once((idle, wanted, beam), self._finished, idle, wanted, beam)

    def _finished(self, idle: frozenset[int], wanted: tuple[str, ...], beam: bool) -> Code:
        code = Code(finish(self.outline, idle, wanted, beam=beam))
        for number in rules_between_positions(code.plan) if code.grounds else ():
            raise Declined.at(self.outline.program.rules[number], BETWEEN_POSITIONS)
        return code


@frozen
class _Asked:
    """A program has no hash, but its text does."""

    text: str
    program: Program = field(eq=False)
    widths: dict[str, int] = field(eq=False)


def plans_of(program: Program, widths: dict[str, int]) -> Plans:
    return _plans(_Asked(repr((program.relations, program.rules, program.goals, widths)), program, widths))


@lru_cache(64)
def _plans(asked: _Asked) -> Plans:
    return Plans(asked.program, asked.widths)
