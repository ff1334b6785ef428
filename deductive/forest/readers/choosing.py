"""Which schedules are tried before the agenda: the sweep if the rules have its shape, and then loops."""

from typing import TYPE_CHECKING

from deductive.compiler.declined import Declined
from deductive.compiler.loops.admission import require_listed, require_no_growth
from deductive.forest.readers.agenda import AgendaReader
from deductive.forest.readers.reader import Reader
from deductive.forest.readers.sweep import SweepReader
from deductive.runtime.questions import Input
from deductive.runtime.session import TOO_SMALL, Session

if TYPE_CHECKING:
    from deductive.compiler.sweep.planner import SweepPlan

#: Loops take longer to build than a sweep. Below the first size they are not built. Below the second, they are
#: not if the agenda needs no more than `_FEW_ITEMS`.
WORTH_LOOPS, SURELY_WORTH_LOOPS = 200_000, 20_000_000
_FEW_ITEMS = 2000


def fast_schedules(session: Session, given: Input) -> tuple[str, ...]:
    """In the order in which they are to be asked. A small input waits for no plan, nor for its modules."""
    wanted = session.search.schedule
    if wanted == "loops" or _is_all_arrays(session, given):
        return ("loops",)
    if wanted or not (session.native and session.search.is_free) or session.size(given) < WORTH_LOOPS:
        return ("sweep",)
    if (plan := _sweep_plan(session)) is None:
        return ("loops",)
    return ("sweep",) if plan.suits_every_input else ("sweep", "loops")


def new_reader(schedule: str, session: Session, given: Input, agenda: AgendaReader) -> Reader:
    """Raises `Declined` if the schedule does not suit."""
    if session.search.scoring and given.scores:
        raise Declined("the semiring does not rank by the scores")
    if schedule == "sweep":
        return SweepReader(session, given, agenda.is_sparse)
    _admit(session, given)
    is_asked_for = session.search.schedule or _is_all_arrays(session, given)
    if not is_asked_for and session.size(given) < SURELY_WORTH_LOOPS and agenda.finishes_within(_FEW_ITEMS):
        raise Declined(TOO_SMALL)
    from deductive.forest.readers.loops import LoopsReader

    return LoopsReader(session, given, agenda.finishes_within)


def _admit(session: Session, given: Input) -> None:
    session.allow("loops")
    facts = frozenset(session.program.relations.keys() - given.scores.keys())
    session.once(("listed", facts), lambda: require_listed(session.program, facts))
    if session.search.max_items is not None:
        raise Declined("a limit on items was asked for, and loops have no items to count")


def true_reason(reason: str, session: Session, given: Input) -> str:
    """The size of an input is no cause if its rules have no faster schedule."""
    if reason == TOO_SMALL and not _sweep_plan(session):
        try:
            _admit(session, given)
            session.once("growth", lambda: require_no_growth(session.program))
        except Declined as cause:
            return str(cause)
    return reason


def why_no_sweep(session: Session) -> str | None:
    """Only on a grammar would it be faster than loops."""
    try:
        session.sweep_plan()
    except Declined as reason:
        return f"there is no sweep: {reason}" if session.staged else None
    return None


def _sweep_plan(session: Session) -> "SweepPlan | None":
    try:
        return session.sweep_plan()
    except Declined:
        return None


def _is_all_arrays(session: Session, given: Input) -> bool:
    if not given.scores:
        return False
    inputs = (name for name, one in session.program.relations.items() if one.kind not in ("item", "weight"))
    return given.scores.keys() >= set(inputs) - {"length", "position"}
