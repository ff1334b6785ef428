"""The questions of a diagnosis, for an LCFRS. No outline has its words in their order, so its spec answers."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from deductive.parsing.parser import Parser
from deductive.workbench.probing.questions import Questions


class GappedQuestions(Questions):
    def frontier(self, tokens: Sequence[str], tags: Sequence[str] | None) -> None:
        """Nothing is predicted from the left, so there is no word at which the analyses die."""

    def pieces(self, tokens: Sequence[str], tags: Sequence[str] | None) -> dict[tuple[int, int], list[str]]:
        """Only the phrases that have no gap."""
        spans: dict[tuple[int, int], set[str]] = defaultdict(set)
        items: Any = self._unpruned.parse(tokens, tags).items("span")
        for symbol, start, end in items:
            if label := self.outline.label(symbol):
                spans[start, end].add(label)
        return {span: sorted(labels) for span, labels in spans.items()}

    @cached_property
    def _unpruned(self) -> Parser:
        return Parser(None, self.outline.grammar, "boolean", prune=False, schedule="agenda", **self._options)
