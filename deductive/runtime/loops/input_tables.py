"""One input in the loops: its tables in each semiring that is asked for."""

from collections.abc import Callable
from functools import cached_property

from deductive.compiler.declined import Declined, attempt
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
        self._filled: dict[tuple[str, Numbers | None, bool], Filling | Declined] = {}

    @cached_property
    def _work(self) -> Work | Declined:
        session, program, arrays = self._session, self._program, frozenset(self._given.scores)

        def prepare() -> Work:
            preparer = session.once((id(program), arrays), lambda: Preparer(session, program, arrays))
            return preparer.work(self._given, self._finishes_within)

        return attempt(prepare)

    @property
    def work(self) -> Work:
        if isinstance(self._work, Declined):
            raise Declined(*self._work.args)
        return self._work

    def has(self, semiring: str) -> bool:
        return isinstance(self._filled.get((semiring, None, False)), Filling)

    def filled(self, semiring: str, numbers: Numbers | None = None, outside: bool = False) -> Filling:
        if (key := (semiring, numbers, outside)) not in self._filled:
            # There is no need to leave the range of a double twice.
            inside = self._filled.get((semiring, None, False))
            numbers = numbers or (inside.numbers if isinstance(inside, Filling) else None)
            self._filled[key] = attempt(lambda: self.fill(self.work, semiring, numbers, outside))
        if isinstance(filling := self._filled[key], Declined):
            raise Declined(*filling.args)
        return filling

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
        return filling if filling.fill() else self.fill(work, semiring, "WIDE", outside)
