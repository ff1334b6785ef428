"""What a diagnosis asks about a sentence, in the labels and words that the grammar's user knows."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

from deductive.basics.terms import Value
from deductive.language.loading import load_program
from deductive.language.syntax import Program
from deductive.parsing.parser import Parser
from deductive.trees.tree import Tree
from deductive.workbench.probing.outline import Outline
from deductive.workbench.probing.probe import Probe


class Frontier(NamedTuple):
    """The furthest position that an analysis reaches, and the symbols and words that could come there."""

    position: int
    symbols: list[str]
    words: list[str]
    may_end: bool


class Questions:
    """Its parsers are built when first needed, and serve every sentence. A search raises `LimitError` at `seconds`."""

    def __init__(self, outline: Outline, backend: str, seconds: float) -> None:
        self.outline = outline
        self._options: dict[str, Any] = {"backend": backend, "timeout": seconds}
        self._probes: dict[str, Probe] = {}

    def _probe(self, question: str, semiring: str = "boolean") -> Probe:
        if question not in self._probes:
            self._probes[question] = Probe(question, self.outline, semiring, **self._options)
        return self._probes[question]

    def frontier(self, tokens: Sequence[str], tags: Sequence[str] | None) -> Frontier | None:
        goals = self._probe("frontier").goals(tokens, tags, furthest=True)
        found: dict[str, list[Value]] = defaultdict(list)
        for goal in goals:
            found[goal.kind].append(goal.symbol)
        symbols, words = self.outline.labels(found["needed"]), self.outline.words(found["next_tag"])
        return Frontier(goals[0].positions[0], symbols, words, bool(found["may_end"]))

    def pieces(self, tokens: Sequence[str], tags: Sequence[str] | None) -> dict[tuple[int, int], list[str]]:
        """The labels of the constituents over each span, those with the shallowest trees first."""
        spans: dict[tuple[int, int], dict[str, None]] = defaultdict(dict)
        for _, symbol, (start, end) in self._probe("pieces").goals(tokens, tags):
            if label := self.outline.label(symbol):
                spans[start, end][label] = None
        return {span: list(labels) for span, labels in spans.items()}

    def nearest_tree(self, tokens: Sequence[str], tags: Sequence[str] | None = None) -> Tree | None:
        """Of a feature grammar's parses under its backbone, the one that the features reject least."""
        return self._probe("nearest", "viterbi").best_tree(tokens, tags)

    @cached_property
    def default_program(self) -> Program:
        return load_program(self.outline.grammar.default_spec)

    @cached_property
    def _default_parser(self) -> Parser:
        return Parser(self.default_program, self.outline.grammar, "boolean", **self._options)

    def default_spec_parses(self, tokens: Sequence[str], tags: Sequence[str] | None) -> bool:
        return bool(self._default_parser.parse(tokens, tags).value)
