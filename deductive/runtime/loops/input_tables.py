"""One input in the loops: its tables in each semiring that is asked for."""

from collections.abc import Callable
from typing import Any

from deductive.compiler.declined import Attempts, Declined
from deductive.compiler.kernel.passes import Numbers
from deductive.language.syntax import Program
from deductive.runtime.loops.filling import Filling
from deductive.runtime.loops.prepared import Work
from deductive.runtime.loops.preparing import Preparer
from deductive.runtime.native.library import memory_limit
from deductive.runtime.questions import Input
from deductive.runtime.session import Session


class InputTables:
    """`finishes_within` runs the agenda, and says whether that many items were enough. Refusals are remembered."""

    def __init__(
        self, session: Session, program: Program, given: Input, finishes_within: Callable[[int], bool]
    ) -> None:
        self._session, self._program, self._given = session, program, given
        self._finishes_within = (lambda items: False) if session.search.schedule else finishes_within
        self._made, self._merits = Attempts(), "inside" if session.search.sums else "viterbi"

    @property
    def work(self) -> Work:
        return self._made.once("work", self._prepare)

    def _prepare(self) -> Work:
        session, program, arrays = self._session, self._program, frozenset(self._given.scores)
        beam = self._given.guides.guidance.beam
        preparer = session.once((id(program), arrays, beam), lambda: Preparer(session, program, arrays, beam))
        return preparer.work(self._given, self._finishes_within)

    def has(self, semiring: str) -> bool:
        return isinstance(self._made.get((semiring, None, False)), Filling)

    def filled(self, semiring: str, numbers: Numbers | None = None, outside: bool = False) -> Filling:
        # There is no need to leave the range of a double twice.
        inside = self._made.get((semiring, None, False))
        first = numbers or (inside.numbers if isinstance(inside, Filling) else None)
        return self._made.once((semiring, numbers, outside), self.fill, self.work, semiring, first, outside)

    @property
    def leader(self) -> Filling:
        """A beam is cut in one semiring, and the others follow that filling."""
        return self.filled(self._merits)

    def _beam(self, work: Work, semiring: str) -> Any:
        if not self._given.guides.guidance.beam:
            return None
        from deductive.runtime.loops.beam import describe_beam

        return describe_beam(self._session, work, None if semiring == self._merits else self.leader)

    def with_every(self, relation: str, semiring: str) -> Filling:
        """The others leave out the items that no goal can use."""
        return self.fill(self.work._replace(prepared=self.work.prepared.wanting(relation)), semiring)

    def fill(
        self, work: Work, semiring: str, numbers: Numbers | None = None, outside: bool = False
    ) -> Filling:
        """Sums are in plain doubles, and again with exponents if they leave their range."""
        first = numbers or ("BEST" if semiring in ("viterbi", "boolean") else "PLAIN")
        filling = Filling(work, first, semiring, self._session.clock, outside)
        # Arrays alone are dense, so the agenda would do no better on them.
        if not work.prepared.rules:
            filling.kernel.require_room()
        elif filling.kernel.bytes_needed(limit := memory_limit(None)) > limit:
            raise Declined("its tables would meet the limit of memory")
        return (
            filling
            if filling.fill(self._beam(work, semiring))
            else self.fill(work, semiring, "WIDE", outside)
        )
