"""What is built once for a grammar, and for which no sentence's timeout pays."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from deductive.basics.collector import collector_paused
from deductive.basics.errors import LimitError
from deductive.compiler.declined import Declined
from deductive.runtime.search import Clock

Built = TypeVar("Built")


class Kept:
    def __init__(self, clock: Clock) -> None:
        self.clock, self._built = clock, dict[Hashable, Any]()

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
        if key not in self._built:
            try:
                self._built[key] = self.uncharged(build)
            except (Declined, LimitError) as refusal:
                self._built[key] = refusal.with_traceback(None)
        built: Built = self._built[key]
        if isinstance(built, Exception):
            raise type(built)(*built.args)
        return built
