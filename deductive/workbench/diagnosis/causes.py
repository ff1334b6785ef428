"""Why a sentence has no parse, whatever the spec. Each finding is looked for only when it is asked for."""

import difflib
import warnings
import weakref
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from deductive.basics.errors import LimitError
from deductive.basics.terms import Terminal
from deductive.grammars.grammar import Grammar
from deductive.grammars.hints import word_hint
from deductive.parsing.parser import Parser, for_tags, settings_of
from deductive.parsing.result import origin_of
from deductive.trees.node import walk
from deductive.trees.tree import Tree
from deductive.workbench.probing.categorial import CategorialQuestions
from deductive.workbench.probing.gapped import GappedQuestions
from deductive.workbench.probing.outline import Outline
from deductive.workbench.probing.questions import Frontier, Questions
from deductive.workbench.proofs.inspection import derives_goal, has_free_agenda

if TYPE_CHECKING:
    from deductive.grammars.feature.trees import RuleClash

#: How long one search may take: for a remark beside a result, and for a full explanation.
GIST_SECONDS, FULL_SECONDS = 1.0, 20.0

_QUESTIONS = {"categorial": CategorialQuestions, "discontinuous": GappedQuestions}

Answer = TypeVar("Answer")
_questions: "weakref.WeakKeyDictionary[Parser, dict[float, Questions]]" = weakref.WeakKeyDictionary()


class UnknownWord(NamedTuple):
    """`advice` is set where only letter case or punctuation is wrong."""

    word: str
    near: list[str]
    advice: str | None


class Fragment(NamedTuple):
    """A token that no constituent covers is a fragment without labels."""

    start: int
    end: int
    labels: list[str]


class Mismatch(NamedTuple):
    """Features that clash over the words from `start` to `end` of `tree`, a parse but for its features."""

    clash: "RuleClash"
    start: int
    end: int
    tree: Tree


class _Run(NamedTuple):
    derives_goal: bool
    is_default: bool


class Diagnosis:
    """What is known of a sentence that the parser gave no value. A search that met a limit is named in `cut_short`."""

    def __init__(
        self,
        parser: Parser,
        tokens: Sequence[str],
        tags: Sequence[str] | None = None,
        seconds: float = FULL_SECONDS,
    ) -> None:
        parser = for_tags(parser, tags)
        assert parser.grammar is not None
        self.parser, self.grammar, self.tokens, self._tags = parser, parser.grammar, list(tokens), tags
        questions = _questions.setdefault(parser, {})
        if seconds not in questions:
            backend = "python" if parser.backend == "python" else "auto"
            outline = Outline(parser.grammar)
            kind = _QUESTIONS.get(parser.grammar.kind, Questions)
            questions[seconds] = kind(outline, backend, seconds)
        self._ask, self.outline = questions[seconds], questions[seconds].outline
        self.cut_short: dict[str, str] = {}

    def _search(self, what: str, search: Callable[..., Answer], *arguments: Any) -> Answer | None:
        try:
            return search(self.tokens, *arguments)
        except LimitError as error:
            self.cut_short[what] = error.message
            return None

    @cached_property
    def unknown(self) -> Sequence[str]:
        return self.grammar.read(self.tokens, self._tags).unknown_words

    def is_pruned_away(self) -> bool:
        if not settings_of(self.parser).search.is_guided:
            return False
        with warnings.catch_warnings(action="ignore"):
            origin = origin_of(self.parser.parse(self.tokens, self._tags))
        with origin.deduction() as deduction:
            return origin.is_pruned_away(deduction)

    def spelling(self, word: str) -> UnknownWord:
        return _spelling(word, self.grammar)

    @cached_property
    def frontier(self) -> Frontier | None:
        """Where every analysis dies. `None` if one does not, but for its features or its heads."""
        frontier = self._frontier
        return None if frontier and frontier.may_end and frontier.position == len(self.tokens) else frontier

    @cached_property
    def _frontier(self) -> Frontier | None:
        return self._search("the word at which analyses die", self._ask.frontier, self._tags)

    @property
    def _may_parse(self) -> bool:
        """Whether the words fit the grammar's outline. If they are too many to tell, the default spec may know."""
        if self.unknown or self.frontier is not None:
            return False
        return self._frontier is not None or self._default_spec_parses

    @cached_property
    def _default_spec_parses(self) -> bool:
        return bool(self._search("a parse by another spec", self._ask.default_spec_parses, self._tags))

    @cached_property
    def _pieces(self) -> dict[tuple[int, int], list[str]] | None:
        return self._search("fragments", self._ask.pieces, self._tags)

    @cached_property
    def fragments(self) -> list[Fragment]:
        """The fewest that cover the input. Of such covers, the one with the fewest bare tokens."""
        if self._pieces is None:
            return []
        ending: list[list[Fragment]] = [[Fragment(end - 1, end, [])] for end in range(len(self.tokens) + 1)]
        for (start, end), labels in sorted(self._pieces.items(), reverse=True):
            ending[end].append(Fragment(start, end, labels))
        costs, lasts = [(0, 0)], [ending[0][0]]
        for choices in ending[1:]:
            priced = [((costs[f.start][0] + 1, costs[f.start][1] + (not f.labels)), f) for f in choices]
            cost, last = min(priced, key=lambda pair: pair[0])
            costs.append(cost)
            lasts.append(last)
        cover, end = [], len(self.tokens)
        while end:
            cover.append(lasts[end])
            end = lasts[end].start
        return cover[::-1]

    @cached_property
    def other_starts(self) -> list[str]:
        """The labels that cover the whole input. First come those that the start symbol never leads to."""
        if self.unknown or (self.frontier is None if self.outline.has_productions else self._may_parse):
            return []
        whole = (self._pieces or {}).get((0, len(self.tokens)), [])
        return sorted(whole, key=lambda label: label not in self.outline.unreachable)

    @property
    def start_is_suspect(self) -> bool:
        """A phrase is often typed for a sentence. A phrase that no sentence can hold is a sign of more."""
        return bool(self.other_starts) and self.other_starts[0] in self.outline.unreachable

    @cached_property
    def _own_run(self) -> _Run | None:
        return self._search("a derivation", self._run_again) if self._may_parse else None

    def _run_again(self, tokens: Sequence[str]) -> _Run:
        is_default = has_free_agenda(self.parser) and self.parser.program == self._ask.default_program
        return _Run(derives_goal(self.parser.parse(tokens, self._tags)), is_default)

    @property
    def weighs_nothing(self) -> bool:
        """Whether the spec does derive the goal, with a value of zero."""
        return bool(self._own_run and self._own_run.derives_goal)

    @cached_property
    def spec_is_at_fault(self) -> bool:
        """Whether the spec that suits the grammar finds the parse that this one does not."""
        if self._own_run is None or self._own_run.derives_goal or self._own_run.is_default:
            return False
        return self._default_spec_parses

    @cached_property
    def mismatch(self) -> Mismatch | None:
        if (
            not (self.outline.has_features and self._may_parse)
            or self.weighs_nothing
            or self.spec_is_at_fault
        ):
            return None
        tree = self._search("features that clash", self._ask.nearest_tree, self._tags)
        grammar: Any = self.grammar
        if tree is None or (clash := grammar.clash(tree)) is None:
            return None
        start = 0
        for node, _ in walk(tree):
            if node is clash.node:
                break
            start += not isinstance(node, Tree)
        return Mismatch(clash, start, start + len(clash.node.leaves()), tree)


@lru_cache(maxsize=1024)
def _spelling(word: str, grammar: Grammar) -> UnknownWord:
    vocabulary = _vocabulary(grammar)
    near = difflib.get_close_matches(word.lower(), vocabulary, n=3, cutoff=0.65) if len(word) < 100 else []
    return UnknownWord(word, [vocabulary[key] for key in near], word_hint(word, grammar))


@lru_cache(maxsize=1)
def _vocabulary(grammar: Grammar) -> dict[str, str]:
    terminals = (terminal for (terminal,), _ in grammar.facts("terminal") or ())
    return {terminal.word.lower(): terminal.word for terminal in terminals if isinstance(terminal, Terminal)}
