"""Sentences from a grammar: drawn at random, or all of them."""

import math
from collections.abc import Callable, Iterator
from itertools import islice
from random import Random
from typing import Any

from deductive.basics.errors import InputError, LimitError, warn
from deductive.grammars.feature.grammar import FeatureGrammar
from deductive.grammars.grammar import Grammar
from deductive.grammars.lexicalized.model import HeadDrivenModel
from deductive.parsing.parser import Parser
from deductive.trees.tree import Tree
from deductive.workbench.grammar_tools.context_free import ContextFree, context_free
from deductive.workbench.grammar_tools.feature_search import FeatureSearch
from deductive.workbench.grammar_tools.rewrites import TOP, Rewrite, longest, shortest, useful
from deductive.workbench.grammar_tools.sampling import Sampler
from deductive.workbench.grammar_tools.totals import normalized

#: By default: the draws, the words that a draw may have beyond the shortest sentence's, and the sentences
#: that are listed of an endless language.
DRAWS, SPARE_WORDS, LISTED = 10, 100, 100
#: So many draws in a row may fail, as when their features clash.
_MOST_FAILURES = 5000
#: So many words in a row may be listed in sentences that the features reject.
_MOST_REJECTED = 200_000


def generate(
    grammar: Grammar,
    count: int | None = None,
    *,
    seed: int | None = None,
    all: bool = False,
    max_length: int | None = None,
    backend: str = "auto",
) -> Iterator[Tree]:
    """Trees, each with its `log_weight`, whose leaves are sentences of the grammar.

    They are drawn independently, each in proportion to its weight. With `all`, each sentence comes once, shortest
    first, with its best tree.
    """
    for name, number in (("count", count), ("greatest length", max_length)):
        if number is not None and not (isinstance(number, int) and number >= 0):
            raise InputError(f"the {name} is a whole number from 0 up, not {number!r}")
    if all:
        return _listed(context_free(grammar), count, max_length, backend)
    if isinstance(grammar, HeadDrivenModel):
        drawn = _drawn_by_model(grammar, Random(seed), SPARE_WORDS if max_length is None else max_length)
    else:
        drawn = _drawn(context_free(grammar), Random(seed), max_length)
    return islice(drawn, DRAWS if count is None else count)


def _listed(
    rules: ContextFree[Any], count: int | None, max_length: int | None, backend: str
) -> Iterator[Tree]:
    bound = math.inf if max_length is None else max_length
    rewrites = useful(rules.spoken, bound)
    if not rewrites:
        warn(_no_sentence(useful(rules.spoken), max_length))
    elif rules.ignores_features:
        warn(
            "the grammar has too many categories to list, so each string of its backbone is parsed, which is slow"
        )
    trees = _parsed(rules.sentences(rewrites, bound), Parser(None, rules.grammar, "boolean", backend=backend))
    is_endless = count is None and max_length is None and longest(rewrites) == math.inf
    yield from islice(trees, LISTED if is_endless else count)
    if is_endless and next(trees, None):
        warn(
            f"the grammar is recursive, so only its first {LISTED} sentences are listed. Give -n or --max-length."
        )


def _parsed(candidates: Iterator[tuple[str, ...]], parser: Parser) -> Iterator[Tree]:
    rejected = 0
    for words in candidates:
        if tree := parser.parse(words).tree:
            rejected = 0
            yield tree
        # A parse takes time that grows faster than its words.
        elif (rejected := rejected + len(words) * (1 + len(words) // 4)) > _MOST_REJECTED:
            raise LimitError(
                f"gave up at {len(words):,} words, after a long run of strings that the features reject",
                hint="There may be no more sentences. Give a smaller --max-length.",
            )


def _drawn_by_model(model: HeadDrivenModel, random: Random, max_length: int) -> Iterator[Tree]:
    draws = model.draws()
    yield from _kept(lambda: draws.attempt(random, max_length))
    raise LimitError(f"found no sentence of up to {max_length:,} words in {_MOST_FAILURES:,} draws")


def _drawn(rules: ContextFree[Any], random: Random, max_length: int | None) -> Iterator[Tree]:
    grammar = rules.grammar
    possible = useful([rewrite for rewrite in rules.spoken if rewrite.weight])
    bound = shortest(possible).get(TOP, 0) + SPARE_WORDS if max_length is None else max_length
    if not useful(possible, bound):
        weightless = not possible and useful(rules.spoken)
        raise InputError(
            "every sentence has the weight zero" if weightless else _no_sentence(possible, bound)
        )
    if grammar.weighted or not rules.ignores_features:
        sampler = _sampler(possible, grammar.weighted, bound, max_length is not None)
        should_tell = grammar.weighted and max_length is None
        for tree in _kept(lambda: rules.tree(sampler.draw(random))):
            if should_tell and sampler.too_long:
                should_tell = False
                warn(f"draws of more than {bound:,} words are thrown away. --max-length sets that limit.")
            yield tree
        if grammar.weighted:
            warn("features clash in nearly every draw, so the draws follow the weights only roughly")
    assert isinstance(grammar, FeatureGrammar)
    search = FeatureSearch(grammar, list(dict.fromkeys(r.rule for r in possible if r.rule)), bound)
    yield from _kept(lambda: rules.tree(search.draw(random)))
    raise LimitError(f"gave up after {_MOST_FAILURES:,} draws in a row whose features clash")


def _kept(attempt: Callable[[], Tree | None]) -> Iterator[Tree]:
    """The draws that succeed, until too many in a row do not."""
    while tree := next(filter(None, (attempt() for _ in range(_MOST_FAILURES))), None):
        yield tree


def _sampler(rewrites: list[Rewrite], weighted: bool, bound: int, is_asked: bool) -> Sampler:
    """Weights with no finite total would put every draw at the bound, so they count only if that was asked for."""
    if weighted:
        sampler = Sampler(useful(rewrites, bound), bound)
        if is_asked and not sampler.is_ready:
            sampler.favour_short()
        if sampler.is_ready:
            return sampler
        warn("the trees have no finite total weight, so each left side's weights are scaled to sum to one")
    return Sampler(useful(normalized(rewrites), bound), bound)


def _no_sentence(rewrites: list[Rewrite], max_length: int | None) -> str:
    if not rewrites:
        return "the grammar has no sentence. `deductive check` says why."
    return f"no sentence is as short as {max_length:,}: the shortest has at least {shortest(rewrites)[TOP]:,} words"
