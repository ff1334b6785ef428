"""Whether a long input's chart will be sparse, and whether it can fit. Its first words show what each costs."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from deductive.basics.errors import LimitError
from deductive.compiler.declined import Declined
from deductive.runtime.chart import Chart
from deductive.runtime.native.library import BYTES_PER_ITEM, memory_advice, memory_limit
from deductive.runtime.questions import Input
from deductive.runtime.session import Session

if TYPE_CHECKING:
    from deductive.runtime.sweep.sweep import Sweeper

#: A shorter input meets a limit soon enough by itself.
LONG = 300
_PROBE = 64
#: The rest of an input may be easier than its start, so the estimate has to pass the limit by this factor.
_MARGIN = 2
#: A chart that grows by more than this when the length doubles is taken to grow with its square.
_SQUARE = 3.5
_BYTES_PER_INFERENCE = 24
#: Beyond this length, a chart that grows in step with the input is worth looking for.
LONG_INPUT = 1000
#: Inferences for each word. A sparse chart has at most the first, or at most the second and no more further on.
_FEW, _STEADY = 50, 1000


def _start_of(given: Input, length: int, session: Session) -> Input:
    relations = session.program.relations
    facts = {name: rows for name, rows in given.facts.items() if name not in ("position", "length")}
    for name in facts:
        for column in relations[name].positions:
            facts[name] = [fact for fact in facts[name] if fact[0][column] <= length]
    return Input({**facts, **session.input({}, length).facts}, length)


def sparse_chart(session: Session, given: Input) -> Chart | None:
    """The agenda's chart, if the work for each word stays small."""
    most = float(_STEADY)
    for length in (_PROBE // 2, 4 * _PROBE):
        chart = session.chart(_start_of(given, length, session), int(most * length), keep="none")
        if chart.stopped or (rate := chart.inference_count / length) > most:
            return None
        most = min(_STEADY, max(_FEW, 3 * rate))
    chart = session.chart(given, int(most * given.length))
    return None if chart.stopped else chart


def _refusal(given: Input, need: float, session: Session) -> LimitError:
    limit = memory_limit(session.search.max_items)
    return LimitError(
        f"an input of {given.length:,} words would need about {need / 2**30:,.0f} GB, which is over the limit",
        hint=f"If it is many sentences, split it into one a line. {memory_advice(limit, need)}",
    )


def _grows_without_end(size: Callable[[int], float], length: int, limit: float) -> float | None:
    """What the whole input would need, if its starts keep growing with the square, to beyond the limit."""
    sizes = [size(_PROBE // 2)]
    for probe in (_PROBE, 2 * _PROBE, 4 * _PROBE):
        sizes.append(size(probe))
        need = sizes[-1] * (length / probe) ** 2
        if length < 16 * probe or sizes[-1] <= _SQUARE * sizes[-2] or need < _MARGIN * limit:
            return None
    return need


def foresee_rows(
    session: Session, sweeper: "Sweeper", given: Input, size: Callable[[Input], tuple[int, int]]
) -> None:
    """Rows grow with the square of the length. Raises `Declined` if the agenda could still hold their items."""
    limit, lanes = memory_limit(session.search.max_items), 64 if sweeper.numbers.kind == "BOOLEAN" else 8
    if given.length < LONG or any(given.guides.guidance) or 4 * sweeper.table.wides * given.length**2 < limit:
        return
    rows, items = size(_start_of(given, _PROBE, session))
    need = rows * given.length * (given.length + lanes) / (_PROBE * (_PROBE + lanes))
    if need > limit:
        if items * given.length / _PROBE * BYTES_PER_ITEM > limit or _grows_without_end(
            lambda length: size(_start_of(given, length, session))[1] * BYTES_PER_ITEM, given.length, limit
        ):
            raise _refusal(given, need, session)
        raise Declined("its rows would meet the limit of memory")


def foresee_items(session: Session, given: Input) -> None:
    """A chart grows at least in step with the length. Ever longer starts are tried while they come near a limit."""
    backend = session.backend(given.guides)
    if (
        given.length < LONG
        or any(given.guides.guidance)
        or not session.staged
        or given.scores
        or backend.max_items < backend.default_max_items
    ):
        return
    length, limit, earlier = 4, memory_limit(backend.max_items), 0.0
    while length <= min(_PROBE, given.length // 8):
        chart = session.chart(_start_of(given, length, session), backend.max_items // 8, keep="none")
        need = max(len(chart.items) * limit / backend.max_items, chart.inference_count * _BYTES_PER_INFERENCE)
        need *= given.length / length
        if earlier and need > _MARGIN * limit and not chart.stopped:
            # The refusal rests on the least need, and the advice on the likely one.
            raise _refusal(given, need * max(1, need / earlier) ** math.log2(given.length / length), session)
        if chart.stopped:
            return
        if earlier and need < limit / 50:
            break
        length, earlier = 2 * length, max(need, 1)

    def size(length: int) -> float:
        chart = session.chart(_start_of(given, length, session), backend.max_items // 64, keep="none")
        return len(chart.items) * limit / backend.max_items

    if endless := given.length >= 64 * _PROBE and _grows_without_end(size, given.length, limit):
        raise _refusal(given, endless, session)
