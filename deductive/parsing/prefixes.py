"""Prefix probabilities, surprisal, entropy and next words, from the spec `prefix`."""

import itertools
import math
import warnings
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any, NamedTuple

from attrs import evolve

from deductive.basics.arithmetic import with_standard_arithmetic
from deductive.basics.errors import CycleError, InputError
from deductive.basics.terms import Fact, Word
from deductive.grammars.grammar import Grammar
from deductive.language.loading import load_program
from deductive.language.shipped import SHIPPED
from deductive.parsing.engine import Engine
from deductive.parsing.parser import Parser, parser_with, settings_of
from deductive.parsing.prefix_entropy import bits, with_entropy
from deductive.parsing.result import origin_of
from deductive.semirings import Boolean, Inside

if TYPE_CHECKING:
    from deductive.parsing.stepping import Stepper
    from deductive.runtime.columns import Column


class Prefixes(NamedTuple):
    """An entry for each word. Once no sentence fits, `log_prefix` and `surprisal` (in bits) are infinite."""

    tokens: list[str]
    log_prefix: list[float]
    surprisal: list[float]
    unknown_words: list[str]


def surprisals(logs: Sequence[float]) -> list[float]:
    """From the log weight of each prefix, the empty one first, to the bits of each word."""
    return [
        math.inf if now == -math.inf else max(0.0, before - now) / math.log(2)
        for before, now in itertools.pairwise(logs)
    ]


def _require_finite(logs: Sequence[float]) -> None:
    if math.inf in logs:
        hint = "Prefix probabilities need a grammar whose weights are probabilities."
        raise CycleError("the total weight of the grammar's sentences diverges", hint=hint)


class _Beginning(NamedTuple):
    grammar: Grammar
    stepper: "Stepper"
    column: "Column"


class PrefixParser:
    """For each prefix of a sentence, the total weight of all the sentences that begin with it.

    It takes the `backend`, `start`, `max_items` and `timeout` of `Parser`. Threads may share one, and its states.
    """

    def __init__(
        self,
        grammar: Grammar,
        *,
        backend: str = "auto",
        start: str | Sequence[str] | None = None,
        max_items: int | None = None,
        timeout: float | None = None,
    ) -> None:
        if isinstance(grammar, Grammar) and grammar.kind == "feature":
            hint = "Prefixes and next words need a grammar without features, such as a .cfg or .pcfg file."
            raise InputError("a feature grammar cannot be read word by word", hint=hint)
        self._parser = Parser(
            "prefix",
            grammar,
            "inside",
            backend=backend,
            start=start,
            max_items=max_items,
            timeout=timeout,
            prune=False,
        )

    def __getstate__(self) -> dict[str, Any]:
        return {"_parser": self._parser}

    def parse(self, sentence: str | Sequence[str]) -> Prefixes:
        """The first word's surprisal is relative to the weight of all sentences, which a proper grammar has at one."""
        result = self._parser.parse(sentence)
        _require_finite(logs := origin_of(result).logs_by_end())
        return Prefixes(result.tokens, logs[1:], surprisals(logs), result.unknown_words)

    def start(self) -> "PrefixState":
        """The state before the first word."""
        state = PrefixState(self, self._beginning, None, self._beginning.column)
        _require_finite([state.log_prefix])
        return state

    @cached_property
    def _beginning(self) -> _Beginning:
        from deductive.parsing.stepping import Stepper

        settings = settings_of(self._parser)
        assert settings.grammar
        program = load_program(SHIPPED / "parts" / "next-word.rules")
        semiring = Inside() if settings.grammar.weighted else Boolean()
        stepper = Stepper(evolve(settings, program=program, semiring=semiring))
        return _Beginning(settings.grammar, stepper, stepper.extend(None, []))

    @cached_property
    def _entropy_parser(self) -> Parser:
        return parser_with(Engine(with_entropy(settings_of(self._parser))))

    @cached_property
    def _entropy_stepper(self) -> "Stepper":
        from deductive.parsing.stepping import Stepper

        return Stepper(with_entropy(settings_of(self._parser)))


def with_entropies(
    parser: PrefixParser, sentence: str | Sequence[str]
) -> tuple[Prefixes, list[float | None]]:
    """For this package's own tools: `parse`, and from the same chart each prefix's entropy, the empty one's first."""
    with warnings.catch_warnings():
        # If it is the costs that diverge, the entropy is infinite, and that is an answer.
        warnings.filterwarnings("ignore", "the inside sum diverges")
        result = parser._entropy_parser.parse(sentence)
        goals: Any = result.goals.logs
    by_end = [defaultdict[str, float](lambda: -math.inf) for _ in range(len(result.tokens) + 1)]
    for key, log in goals.items():
        # Where every weight is one there are no costs, and a key is then just the columns.
        relation, (_, end) = key if isinstance(key[0], str) else ("prefix", key)
        by_end[end][relation] = -math.inf if log is None else log
    _require_finite(logs := [own["prefix"] for own in by_end])
    found = Prefixes(result.tokens, logs[1:], surprisals(logs), result.unknown_words)
    return found, [bits(own.__getitem__) for own in by_end]


class _Token(NamedTuple):
    word: str
    before: "_Token | None"


class PrefixState:
    """The chart after some words. It never changes, so it can be advanced in many ways.

    `schedule` says what took the last step, "sweep" or "agenda", and with the agenda `reason` says why.
    """

    def __init__(
        self, parser: PrefixParser, beginning: _Beginning, last: _Token | None, column: "Column | None"
    ) -> None:
        self._parser, self._beginning, self._last = parser, beginning, last
        self._log_prefix = column.log_total("prefix") if column else -math.inf
        self._column = column if self._log_prefix > -math.inf else None
        self.schedule = column.schedule if column else None
        self.reason = column.reason if column else None

    @property
    def log_prefix(self) -> float:
        """The log weight of all sentences that begin so: `-inf` if none does, and else 0 if there are no weights."""
        return self._log_prefix

    @property
    @with_standard_arithmetic
    def entropy(self) -> float | None:
        """In bits, of the trees of all sentences that begin so, or `None` if none does. It may be infinite."""
        return bits(self._parser._entropy_stepper.beside(self._column).log_total) if self._column else None

    @property
    def tokens(self) -> list[str]:
        words, token = [], self._last
        while token:
            words.append(token.word)
            token = token.before
        return words[::-1]

    @with_standard_arithmetic
    def advance(self, word: str) -> "PrefixState":
        """The state after one more word. If that cannot come next, the state has no weight and no next words."""
        if not isinstance(word, str):
            hint = "Among the next words, None is the sentence's end, which nothing follows."
            raise InputError(f"a word is a string, not {word!r}", hint=hint if word is None else "")
        facts = self._facts(word, self._column.position) if self._column else []
        column = self._beginning.stepper.extend(self._column, facts) if facts else None
        return PrefixState(self._parser, self._beginning, _Token(word, self._last), column)

    def _facts(self, word: str, start: int) -> list[Fact]:
        # A model reads a sentence's first word in its own way, so any other is read with the one before it.
        tokens = [self._last.word, word] if self._last else [word]
        arcs = self._beginning.grammar.read(tokens).arcs
        return [((Word(arc.word), start, start + 1), arc.weight) for arc in arcs if arc.end == len(tokens)]

    @with_standard_arithmetic
    def next_words(self) -> dict[str | None, float]:
        """The probability of each word that can come next, and under `None` that of the sentence's end.

        If the grammar has no weights, they have equal shares.
        """
        if not self._column:
            return {}
        found: dict[Any, float] = self._column.shares("next", self._log_prefix)
        if (log_end := self._column.log_total("span")) > -math.inf:
            found[None] = math.exp(log_end - self._log_prefix)
        return found if self._beginning.grammar.weighted else dict.fromkeys(found, 1 / len(found))

    def __deepcopy__(self, memo: object) -> "PrefixState":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _state_after, (self._parser, self.tokens)

    def __repr__(self) -> str:
        return f"<PrefixState after {' '.join(self.tokens)[-80:]!r}: log_prefix {self._log_prefix:.6g}>"


def _state_after(parser: PrefixParser, tokens: Sequence[str]) -> PrefixState:
    return reduce(PrefixState.advance, tokens, parser.start())
