"""What is built once for a grammar, and for which no sentence's timeout pays."""

from collections.abc import Callable, Hashable
from typing import TypeVar

from deductive.basics.collector import collector_paused
from deductive.basics.errors import LimitError
from deductive.compiler.declined import Attempts, Declined
from deductive.runtime.search import Clock

Built = TypeVar("Built")


class _Builds(Attempts):
    refusals = Declined, LimitError


class Kept:
    def __init__(self, clock: Clock) -> None:
        self.clock, self._built = clock, _Builds()

    def uncharged(self, build: Callable[[], Built]) -> Built:
        with self.clock.paused(), collector_paused():
            return build()

    def free_spare_memory(self) -> None:
        """Of each thing that keeps some for the next sentence."""
        for built in self._built.values():
            if hasattr(built, "free_spare_memory"):
                built.free_spare_memory()

    def once(self, key: Hashable, build: Callable[[], Built]) -> Built:
        """Built once, outside the sentence's time limit. If the build raises `Declined`, that is remembered too."""
        built: Built = self._built.once(key, self.uncharged, build)
        return built
