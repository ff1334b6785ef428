"""Inside-outside: expectation maximization of a grammar's weights on sentences, with or without brackets.

The expected counts come from the engine, so any spec that reads the grammar's productions will do.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

from attrs import frozen

from deductive.basics.errors import InputError, LimitError
from deductive.compiler.declined import Declined
from deductive.forest.counts import ExpectedCounts
from deductive.grammars.grammar import Grammar
from deductive.grammars.induced import is_reserve
from deductive.grammars.plain import PlainGrammar
from deductive.grammars.production import Nonterminal, Production, Sides
from deductive.language.syntax import Program
from deductive.learning.corpus_forests import CorpusForests, corpus_forests
from deductive.learning.examples import Sentence, brackets_of, words_of
from deductive.learning.trainable import Trainable, productions_of, shares_of, with_productions
from deductive.parsing.parser import Parser
from deductive.trees.tree import Tree

# A sum this near to one is one: scaling it again would make a resumed run differ from an unbroken one.
_ROUNDING = 1e-11
# A dying rule's weight is about squared in each round, and would soon need arithmetic wider than a
# double's, which is very slow. To drop a rule costs the log-likelihood about its count.
_NEGLIGIBLE = 1e-14


@frozen
class Expectation:
    """What the E step found in some sentences."""

    #: How often each production is expected to be used, in all of them together.
    counts: Mapping[Sides, float]
    #: The log of each sentence's probability, or `None` where that is zero or the sentence was stopped.
    log_values: Sequence[float | None]
    #: The sentences that met a limit.
    stopped: Sequence[tuple[Sentence, LimitError]] = ()

    @staticmethod
    def joined(parts: Iterable["Expectation"]) -> "Expectation":
        """That of all the parts' sentences, in order."""
        counts: dict[Sides, float] = defaultdict(float)
        log_values: list[float | None] = []
        stopped: list[tuple[Sentence, LimitError]] = []
        for part in parts:
            log_values += part.log_values
            stopped += part.stopped
            for sides, count in part.counts.items():
                counts[sides] += count
        return Expectation(dict(counts), log_values, stopped)


EStep = Callable[[Trainable, Sequence[Sentence]], Expectation]


@frozen
class Round:
    #: With the weights that the round arrived at.
    grammar: Trainable
    #: Of the sentences that have a parse, under the weights that the round began with.
    log_likelihood: float
    #: The indexes of the other sentences.
    unparsed: tuple[int, ...]


class Expecting:
    """The E step under one grammar. It can be pickled, and each process then builds its parser once."""

    def __init__(self, grammar: Trainable, **options: Any) -> None:
        """`options` are those of `Parser`."""
        # Rules of weight zero add nothing to a sum, and after a round they may be most of the grammar.
        productions = productions_of(grammar)
        if not all(production.weight for production in productions):
            grammar = with_productions(grammar, (p for p in productions if p.weight))
        self._grammar, self._options = grammar, options

    @cached_property
    def _parser(self) -> Parser:
        return Parser(grammar=self._grammar, semiring="inside", prune=False, **self._options)

    def __call__(self, sentences: Sequence[Sentence]) -> Expectation:
        parser, facts = self._parser, ExpectedCounts()
        log_values: list[float | None] = []
        stopped: list[tuple[Sentence, LimitError]] = []
        for sentence in sentences:
            try:
                result = parser.parse(words_of(sentence), within=brackets_of(sentence))
                facts += result.expected_counts()
                log_values.append(result.log_value)
            except LimitError as error:
                stopped.append((sentence, error.with_traceback(None)))
                log_values.append(None)
        counts: dict[Sides, float] = defaultdict(float)
        for (relation, columns), count in facts.items():
            for sides, share in shares_of(self._grammar, relation, columns):
                counts[sides] += share * count
        return Expectation(dict(counts), log_values, stopped)


def expect(
    grammar: Trainable, sentences: Sequence[Sentence], spec: str | None = None, backend: str = "auto"
) -> Expectation:
    """The E step. Its arguments and its result can be pickled, so that processes can share the sentences."""
    found = Expecting(grammar, spec=spec, backend=backend)(sentences)
    # A `Round` would pass such a sentence off as one with no parse.
    if found.stopped:
        raise found.stopped[0][1]
    return found


class Reweighing:
    """An E step that derives the forests once, if they are small, and then only weighs them.

    It is for grammars that differ only in their weights. What it cannot do so, it leaves to `otherwise`.
    """

    def __init__(
        self, otherwise: EStep = expect, spec: str | Program | None = None, threads: int = 1
    ) -> None:
        self._otherwise, self._spec, self._threads = otherwise, spec, threads
        self._sentences: Sequence[Sentence] | None = None
        self._forests: CorpusForests | None = None

    def __call__(self, grammar: Trainable, sentences: Sequence[Sentence]) -> Expectation:
        if not isinstance(grammar, PlainGrammar):
            return self._otherwise(grammar, sentences)
        # When sentences are left out it begins again, as a run would that was resumed without them.
        if sentences != self._sentences:
            self._forests = None
            self._sentences, self._forests = sentences, corpus_forests(grammar, sentences, self._spec)
        if self._forests:
            with suppress(Declined):
                return Expectation(*self._forests.weigh(grammar, self._threads))
        return self._otherwise(grammar, sentences)


def reestimate(grammar: Trainable, counts: Mapping[Sides, float]) -> Trainable:
    """The M step, from a grammar whose weights sum to one.

    A rule with no count gets the weight zero. But the counts say nothing of a left side that was never
    used, nor of an induced model's rules for unknown words that did not occur: those keep their weights.
    """
    return _reweighted(grammar, lambda productions: _maximized(productions, counts))


def _maximized(productions: Sequence[Production], counts: Mapping[Sides, float]) -> list[float]:
    found = (counts.get((p.lhs, p.rhs), 0.0) for p in productions)
    used = [0.0 if count < _NEGLIGIBLE else count for count in found]
    total = math.fsum(used)
    if not math.isfinite(total):
        message = f"the rules for `{productions[0].lhs}` are expected to be used endlessly often"
        hint = "Start from weights that favour the rules which end a derivation."
        raise InputError(message, productions[0].location, hint)
    kept = [not count and (not total or is_reserve(p)) for p, count in zip(productions, used, strict=True)]
    rules = list(zip(productions, used, kept, strict=True))
    # Not one less the kept weights, which would round to nothing where they are nearly all.
    free = math.fsum(p.weight for p, _, keep in rules if not keep) if any(kept) else 1.0
    return [p.weight if keep else free * count / total for p, count, keep in rules]


def normalized(grammar: Grammar) -> Trainable:
    """With each left side's weights scaled to sum to one, without which there is no likelihood."""
    if not isinstance(grammar, Trainable):
        hint = "Give a `.cfg`, `.pcfg`, `.fcfg` or `.lcfrs` file, or a model from `induce` without `--lexicalized`."
        raise InputError(f"a {grammar.kind} grammar cannot be trained", hint=hint)
    return _reweighted(grammar, _scaled)


def _scaled(productions: Sequence[Production]) -> list[float]:
    weights = [production.weight for production in productions]
    if not (largest := max(weights)) or abs(sum(weights) - 1) < _ROUNDING:
        return weights
    total = math.fsum(weight / largest for weight in weights)
    return [weight / largest / total for weight in weights]


def rounds(
    grammar: Grammar,
    sentences: Iterable[Sentence],
    e_step: EStep | None = None,
) -> Iterator[Round]:
    """One round after another, for as long as they are asked for. The log-likelihood never falls.

    A sentence may be a tree. Only the parses that cross none of its brackets then count (Pereira and Schabes 1992).
    To go on after a break, pass the last round's grammar. `e_step` may be `expect` with another spec or back
    end, or a function that spreads it over processes.
    """
    if isinstance(sentences, str | Tree):
        raise InputError("rounds takes many sentences, not one", hint="Give a list.")
    current, every, e_step = normalized(grammar), list(sentences), e_step or Reweighing()
    # A sentence with no parse stays out, so that each round's likelihood is of the same sentences.
    parsed = list(range(len(every)))
    while True:
        found = e_step(current, [every[index] for index in parsed])
        logs = {index: log for index, log in zip(parsed, found.log_values, strict=True) if log is not None}
        if not logs:
            raise _nothing_to_learn(current, every)
        current, parsed = reestimate(current, found.counts), list(logs)
        yield Round(current, math.fsum(logs.values()), tuple(i for i in range(len(every)) if i not in logs))


def _nothing_to_learn(grammar: Trainable, sentences: Sequence[Sentence]) -> InputError:
    if not sentences:
        return InputError("there are no sentences to train on", hint="Give one sentence on each line.")
    unknown = grammar.read(words_of(sentences[0])).unknown_words
    hint = f"The first has the word `{unknown[0]}`, which the grammar lacks." if unknown else None
    return InputError("no sentence has a parse, so there is nothing to train on", hint=hint)


def _reweighted(grammar: Trainable, weigh: Callable[[list[Production]], list[float]]) -> Trainable:
    """`weigh` gives the new weights of one left side's productions."""
    groups: dict[Nonterminal, list[Production]] = defaultdict(list)
    for production in (before := productions_of(grammar)):
        groups[production.lhs].append(production)
    weights = {lhs: iter(weigh(productions)) for lhs, productions in groups.items()}
    changed = [(p, next(weights[p.lhs])) for p in before]
    if grammar.weighted and all(p.weight == weight for p, weight in changed):
        return grammar
    productions = (Production(p.lhs, p.rhs, weight, p.location) for p, weight in changed)
    return with_productions(grammar, productions)
