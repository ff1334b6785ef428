"""Each question about a batch goes to the fastest schedule that can answer it."""

from collections.abc import Collection, Mapping
from typing import Any

from deductive.compiler.declined import Declined
from deductive.parsing.distribution.schedules.by_agenda import OnAgenda
from deductive.parsing.distribution.schedules.by_arrays import OnArrays
from deductive.parsing.distribution.schedules.plans import EVERY, Plans, Situation
from deductive.parsing.fallback import fall_back
from deductive.runtime.batches.batch import Batch
from deductive.runtime.batches.operations import ON_HOST, Operations, Tensor
from deductive.runtime.batches.solution import Solution, by_slices
from deductive.runtime.native.toolchain import BuildError
from deductive.runtime.search import cannot_serve

#: The most bytes that the counts of shared inputs may take for all instances at once, and the fewest instances.
_MOST_SHARED, _GROUP = 1 << 25, 8


class Fastest:
    """`reason` says why the agenda answers, if it does."""

    def __init__(self, plans: Plans, situation: Situation) -> None:
        self._plans, self._situation, self._backend = plans, situation, situation.backend
        self.loops, self.reason, self._on_arrays = plans.choose(situation)
        if situation.wanted == "arrays" and not self._on_arrays:
            raise cannot_serve("arrays", self._plans.arrays(situation.short))
        if not self.loops and not self._on_arrays:
            self._give_up_loops(self.reason)

    @property
    def name(self) -> str:
        """Of the schedule for sums."""
        return "arrays" if self._on_arrays else "loops" if self.loops else "agenda"

    def _give_up_loops(self, reason: str | None) -> None:
        if self._situation.wanted not in (None, "arrays", "agenda"):
            raise cannot_serve(self._situation.wanted, reason)
        self.loops, self.reason = None, reason
        if reason and self._backend != "python":
            self._plans.warn_of_agenda(reason)

    def ask(self, question: str, batch: Batch, *arguments: Any) -> Any:
        """A question is a method of `OnLoops`. The answer is in the batch's library, unless it comes from a forest."""
        if question in self._on_arrays:
            code, (*_, device, _, wanted) = self._plans.arrays(self._situation.short), self._situation
            assert not isinstance(code, Declined)
            has_faster = self.loops and device == "cpu" and wanted is None
            try:
                schedule = OnArrays(self._plans.program, code, self._on_host if has_faster else None)
                return getattr(schedule, question)(batch, *arguments)
            except Declined as reason:
                if wanted:
                    raise cannot_serve("arrays", reason) from None
        return self._on_host(question, batch, *arguments)

    def _on_host(self, question: str, batch: Batch, *arguments: Any) -> Any:
        if (operations := batch.operations) is ON_HOST:
            return self._natively(question, batch, *arguments)
        own = batch.on_host()
        if question in ("ranked", "sampled", "trees"):
            return self._natively(question, own, *arguments)
        found = self._natively(question, own, *(_on_host(operations, argument) for argument in arguments))
        return _from_host(operations, found) if isinstance(found, Solution) else operations.from_host(found)

    def _natively(self, question: str, batch: Batch, *arguments: Any) -> Any:
        if question in ("best", "sums") and (names := arguments[0]) and len(batch.lengths) > _GROUP:
            shared = sum(batch.scores[name].nbytes for name in names if len(batch.scores[name]) == 1)
            if shared * len(batch.lengths) > _MOST_SHARED:
                size = max(_GROUP, _MOST_SHARED // shared // _GROUP * _GROUP)
                return by_slices(
                    batch, size, lambda some, names: self._loops_or_agenda(question, some, names)
                )
        return self._loops_or_agenda(question, batch, *arguments)

    def _loops_or_agenda(self, question: str, batch: Batch, *arguments: Any) -> Any:
        try:
            if self.loops:
                return getattr(self.loops, question)(batch, *arguments)
        except Declined as reason:
            self._give_up_loops(str(reason))
        except BuildError as error:
            has_arrays = not isinstance(self._plans.arrays(self._situation.short), Declined)
            self._backend = fall_back(
                self._backend, error, *["array operations are used, which may be slower"] * has_arrays
            )
            self._give_up_loops(error.message)
            if has_arrays:
                self._on_arrays = EVERY
                return self.ask(question, batch, *arguments)
        agenda: OnAgenda = self._plans.agenda(self._backend, batch)
        return getattr(agenda, question)(batch, *arguments)


def _on_host(operations: Operations, argument: Any) -> Any:
    """The arrays in it. It may also be a list of names."""
    if isinstance(argument, Mapping):
        return {name: operations.to_host(array) for name, array in argument.items()}
    return [_on_host(operations, part) for part in argument] if isinstance(argument, list) else argument


def _from_host(operations: Operations, found: Solution) -> Solution:
    def counts(names: Collection[str], weights: Tensor = None, keep: bool = True) -> dict[str, Tensor]:
        own = found.counts(names, None if weights is None else operations.to_host(weights), keep)
        return {name: operations.from_host(array) for name, array in own.items()}

    return Solution(operations.from_host(found.totals), counts)
