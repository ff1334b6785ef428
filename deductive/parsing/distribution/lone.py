"""The best structure of one instance, by one look-up and one native call.

On a sentence of 25 words the loops take a few microseconds, and the general way takes several times as long to reach
them. So once that way has found a best structure, arguments of the same kind are known to pass its checks, and their
`Problem` waits until another question needs it. Python does no arithmetic here, and native code sets its own.
"""

from typing import Any

import numpy as np

from deductive.parsing.distribution.compiled import Compiled
from deductive.parsing.distribution.inputs.arrays import NUMPY, Named
from deductive.parsing.distribution.inputs.ownership import LARGE, Watch
from deductive.parsing.distribution.problem import Given, Options, Problem
from deductive.runtime.batches.batch import Array, Arrays
from deductive.runtime.batches.memory import SMALL
from deductive.runtime.batches.solution import tabulated
from deductive.runtime.loops.kernel import TOTALS, Kernel, best_alone
from deductive.runtime.native.declarations import Library

_MOST_KNOWN = 4096
#: The native code and the array of one length, by the spec, the length, the back end, the schedule, and each
#: input's shape and dtype.
_known: dict[tuple[Any, ...], tuple[Library, Array]] = {}


class Lone:
    """Its arrays have a batch axis, and are owned as a problem's are: small ones are copies, and large ones watched."""

    _best: tuple[Array, dict[str, Array]] | None = None
    _has_problem = False

    def __init__(
        self,
        key: tuple[Any, ...],
        scores: Arrays,
        large: dict[str, Array],
        code: tuple[Library, Array],
    ) -> None:
        self._key, self._scores, self._code = key, scores, code
        self.watches = {name: Watch(array) for name, array in large.items()} if large else {}

    def best_structure(self) -> dict[str, Array] | None:
        """`None` if the general way must answer, or say what is wrong. A large one is given once, and not copied."""
        if self._has_problem or (
            self.watches and (self._best or any(watch.has_changed for watch in self.watches.values()))
        ):
            return None
        best = self._best = self._best or best_alone(*self._code, self._scores)
        if not best:
            return None
        structure = {}
        for name, array in best[1].items():
            structure[name] = array[0] if self.watches else array[0].copy()
        return structure

    def problem(self) -> Problem:
        compiled, _, backend, schedule, *_ = self._key
        scores = self._scores
        problem = Problem(
            compiled,
            NUMPY,
            Given(scores, scores, self._code[1], None, True),
            Options(None, backend, schedule),
        )
        if self._best:
            found = tabulated(problem.batch, self._best[0][TOTALS], self._best[1])
            problem.solutions[True] = found, frozenset(() if self.watches else scores)
        self._has_problem = True
        return problem


def recognized(
    compiled: Compiled, given: Named, length: Any, backend: str, schedule: str | None
) -> Lone | None:
    if type(length) is not int or type(given) is not dict or len(given) != len(compiled.inputs):
        return None
    key: tuple[Any, ...] = compiled, length, backend, schedule
    scores, large = {}, {}
    for name in compiled.inputs:
        if type(array := given.get(name)) is not np.ndarray:
            return None
        key += array.shape, array.dtype
        if array.size < LARGE:
            scores[name] = array.copy()[None]
        elif array.flags.aligned:
            scores[name], large[name] = array[None], array
        else:
            return None
    return Lone(key, scores, large, code) if (code := _known.get(key)) else None


def remember(problem: Problem) -> None:
    """After it has given a best structure. Masks must be read each time, and so must the free memory for much work."""
    compiled, loops, batch = problem.compiled, problem.schedule.loops, problem.batch
    is_plain = (
        problem.single
        and problem.schedule.name == "loops"
        and problem.library is NUMPY
        and not problem.given.numbers
    )
    if not (is_plain and loops and loops.code.inputs == list(compiled.inputs)):
        return
    kernel, arrays = Kernel(loops.code, "BEST", batch), batch.scores.values()
    if not compiled.masks and kernel.bytes_needed(SMALL) + sum(array.nbytes for array in arrays) < SMALL:
        if len(_known) >= _MOST_KNOWN:
            _known.clear()
        kinds = [kind for array in arrays for kind in (array.shape[1:], array.dtype)]
        key = compiled, int(batch.lengths[0]), problem.options.backend, problem.options.schedule, *kinds
        _known[key] = kernel.library, batch.lengths
