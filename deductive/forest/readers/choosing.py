"""Which schedule is tried before the agenda: the sweep if the rules have its shape, and else loops."""

from deductive.compiler.declined import Declined
from deductive.compiler.loops.admission import require_listed, require_no_growth
from deductive.forest.readers.agenda import AgendaReader
from deductive.forest.readers.reader import Reader
from deductive.forest.readers.sweep import SweepReader
from deductive.runtime.questions import Input
from deductive.runtime.session import TOO_SMALL, Session

#: Loops take longer to build than a sweep. Below the first size they are not built. Below the second, they are
#: not if the agenda needs no more than `_FEW_ITEMS`.
WORTH_LOOPS, SURELY_WORTH_LOOPS = 200_000, 20_000_000
_FEW_ITEMS = 2000


def choose_reader(session: Session, given: Input, agenda: AgendaReader) -> Reader:
    """Raises `Declined` if there is none. A small input waits for no plan, nor for the modules that make one."""
    wanted, size = session.search.schedule, session.size(given.length, _brought(given))
    if wanted != "loops" and not given.scores:
        is_free = session.native and session.search.is_free and not wanted
        if not is_free or size < WORTH_LOOPS or _has_sweep(session):
            return SweepReader(session, given, agenda.is_sparse)
    _admit(session, given)
    if not (wanted or _is_all_arrays(session, given)) and (
        size < WORTH_LOOPS or (size < SURELY_WORTH_LOOPS and agenda.finishes_within(_FEW_ITEMS))
    ):
        raise Declined(TOO_SMALL)
    from deductive.forest.readers.loops import LoopsReader

    return LoopsReader(session, given, agenda.finishes_within)


def _admit(session: Session, given: Input) -> None:
    session.allow("loops")
    facts = frozenset(session.program.relations.keys() - given.scores.keys())
    session.once(("listed", facts), lambda: require_listed(session.program, facts))
    if session.search.scoring and given.scores:
        raise Declined("the semiring does not rank by the scores")
    if session.search.max_items is not None:
        raise Declined("a limit on items was asked for, and loops have no items to count")


def true_reason(reason: str, session: Session, given: Input) -> str:
    """The size of an input is no cause if its rules have no faster schedule."""
    if reason == TOO_SMALL and (given.scores or not _has_sweep(session)):
        try:
            _admit(session, given)
            session.once("growth", lambda: require_no_growth(session.program))
        except Declined as cause:
            return str(cause)
    return reason


def _has_sweep(session: Session) -> bool:
    try:
        session.sweep_plan()
    except Declined:
        return False
    return True


def _brought(given: Input) -> int:
    """A length's worth of the input's own facts counts as one of the grammar's."""
    own = sum(len(rows) for name, rows in given.facts.items() if name != "position")
    return (own + sum(one.size for one in given.scores.values())) // (given.length + 1) + 1


def _is_all_arrays(session: Session, given: Input) -> bool:
    inputs = (name for name, one in session.program.relations.items() if one.kind not in ("item", "weight"))
    return bool(given.scores) and given.scores.keys() >= set(inputs) - {"length", "position"}
