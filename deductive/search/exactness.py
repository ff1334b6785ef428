"""Whether a search has left out nothing that could change its value."""

import math

from deductive.basics.errors import LimitError
from deductive.forest.deduction import Deduction, native_semiring
from deductive.runtime.questions import Guides
from deductive.semirings import Semiring

#: On the agenda, the parse that checks an estimate may derive this many items, and this many for each of the search's.
_ITEMS, _ITEMS_FOR_EACH = 1_000_000, 20


def is_exact(deduction: Deduction, semiring: Semiring[object]) -> bool | None:
    """After its `value`. `None` if that takes `is_best`."""
    guidance, session = deduction.given.guides.guidance, deduction.session
    if guidance.merits and not guidance.beam and deduction.agenda.was_misled:
        return False
    if guidance.coarse or deduction.is_whole or guidance.beam:
        return not guidance.coarse and deduction.is_whole
    if native_semiring(semiring) != "viterbi":
        return False
    if guidance.merits == "estimates" or (guidance.merits and not session.finds_best_first):
        return None
    return session.finds_best_first


def is_best(deduction: Deduction) -> bool:
    """An item that an estimate underrates may wait on the agenda to the end, where nothing shows the fault.

    If there is no end of items to check that against, the estimate is believed.
    """
    session, guides = deduction.session, deduction.given.guides
    unguided = session.once("unguided", lambda: session.variant(session.program))
    within = Guides(guides.guidance._replace(merits=None), {}, guides.functions, None, guides.phrases)
    check = Deduction(
        unguided, deduction.given._replace(guides=within if guides.guidance.within else Guides())
    )
    found, most = deduction.log_total("viterbi"), _ITEMS + _ITEMS_FOR_EACH * deduction.work().items
    try:
        check.prepare()
        if check.schedule == "agenda" and not check.agenda.finishes_within(most):
            return True
        return math.isclose(found, check.log_total("viterbi"), rel_tol=1e-11, abs_tol=1e-11)
    except LimitError:
        return False
