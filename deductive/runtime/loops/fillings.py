"""One input in the loops: whether they suit it, and its tables in each semiring that is asked for."""

from collections.abc import Callable
from functools import cached_property

from deductive.compiler.declined import Declined
from deductive.compiler.kernel.passes import Numbers
from deductive.language.syntax import Program
from deductive.runtime.loops.filling import Filling
from deductive.runtime.loops.prepared import Work
from deductive.runtime.loops.preparing import Preparer
from deductive.runtime.native.library import memory_limit
from deductive.runtime.questions import Input
from deductive.runtime.session import Session

#: The loops go through every cell. If the agenda needs fewer items than one for this many bytes of their
#: empty tables, it is the faster. To try it is worth while from this many items on.
BYTES_PER_ITEM, FEWEST_ITEMS = 400, 2000


class Fillings:
    """`finishes_within` runs the agenda, and says whether that many items were enough. Refusals are remembered."""

    def __init__(
        self, session: Session, program: Program, given: Input, finishes_within: Callable[[int], bool]
    ) -> None:
        self._session, self._program, self._given = session, program, given
        self._finishes_within = (lambda items: False) if session.search.schedule else finishes_within
        self._filled: dict[tuple[str, Numbers | None], Filling | str] = {}

    @cached_property
    def _work(self) -> Work | str:
        session, program, arrays = self._session, self._program, frozenset(self._given.scores)
        try:
            preparer = session.once((id(program), arrays), lambda: Preparer(session, program, arrays))
            return preparer.work(self._given, self._finishes_within)
        except Declined as reason:
            return str(reason)

    @property
    def work(self) -> Work:
        if isinstance(self._work, str):
            raise Declined(self._work)
        return self._work

    def has(self, semiring: str) -> bool:
        return isinstance(self._filled.get((semiring, None)), Filling)

    def filled(self, semiring: str, numbers: Numbers | None = None) -> Filling:
        if (key := (semiring, numbers)) not in self._filled:
            try:
                self._filled[key] = self.fill(semiring, numbers)
            except Declined as reason:
                self._filled[key] = str(reason)
        if isinstance(filling := self._filled[key], str):
            raise Declined(filling)
        return filling

    def fill(self, semiring: str, numbers: Numbers | None = None, outside: bool = False) -> Filling:
        """Sums are in plain doubles, and again with exponents if they leave their range."""
        first = numbers or ("BEST" if semiring in ("viterbi", "boolean") else "PLAIN")
        filling = Filling(self.work, first, semiring, self._session.clock, outside)
        if not self._filled and (reason := self._unsuited(filling)):
            self._work = reason
            raise Declined(reason)
        return filling if filling.fill() else self.fill(semiring, "WIDE", outside)

    def _unsuited(self, filling: Filling) -> str | None:
        """Arrays alone are dense, so the agenda would do no better on them."""
        if not self.work.prepared.rules:
            filling.kernel.require_room()
            return None
        need = filling.kernel.bytes_needed(limit := memory_limit(None))
        if need > limit:
            return "its tables would meet the limit of memory"
        items = int(need / BYTES_PER_ITEM) - sum(one.size for one in self._given.scores.values())
        if items > FEWEST_ITEMS and self._finishes_within(items):
            return "the input has few items for its length, so the agenda is faster"
        return None
