"""The questions of a diagnosis, for a CCG lexicon. It has no context-free outline, so the spec `ccg` answers them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from deductive.workbench.probing.questions import Questions


class CategorialQuestions(Questions):
    def frontier(self, tokens: Sequence[str], tags: Sequence[str] | None) -> None:
        """Nothing is predicted from the left, so there is no word at which the analyses die."""

    def pieces(self, tokens: Sequence[str], tags: Sequence[str] | None) -> dict[tuple[int, int], list[str]]:
        """The shortest categories come first. One that is only raised is left out."""
        spans: dict[tuple[int, int], set[str]] = defaultdict(set)
        items: Any = self._default_parser.parse(tokens, tags).items("span")
        for category, _, origin, start, end in items:
            if origin != "raised":
                spans[start, end].add(str(self.outline.grammar.shown_label(category)))
        return {span: sorted(found, key=lambda text: (len(text), text)) for span, found in spans.items()}
