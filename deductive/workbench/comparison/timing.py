"""The CPU time of work that is repeated until it is warm."""

import statistics
import time
from collections.abc import Callable
from typing import TypeVar

from deductive.basics.collector import collector_paused

Answer = TypeVar("Answer")

#: After the first run, work is repeated until it has taken this long or has run this many times.
_ENOUGH_SECONDS, _MOST_REPEATS = 0.01, 5


def warm_time(work: Callable[[], Answer], is_warm: Callable[[Answer], bool]) -> tuple[Answer, float]:
    """The answer, and the median time of the repeats.

    The first run builds tables and fills caches, so it counts only if `is_warm` says that those were nothing beside it.
    """
    answer, first = _timed(work)
    if is_warm(answer):
        return answer, first
    times: list[float] = []
    while sum(times) < _ENOUGH_SECONDS and len(times) < _MOST_REPEATS:
        answer, seconds = _timed(work)
        times.append(seconds)
    return answer, statistics.median(times)


def _timed(work: Callable[[], Answer]) -> tuple[Answer, float]:
    # As in `timeit`. A collection would scan what all the other parsers keep.
    with collector_paused():
        began = time.process_time()
        return work(), time.process_time() - began
