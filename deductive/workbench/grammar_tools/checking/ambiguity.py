"""A brief search for the shortest sentence that has more than one parse."""

import math
import time
import warnings
from collections import defaultdict
from typing import Any

from deductive.basics.errors import DeductiveWarning, LimitError
from deductive.basics.terms import Terminal
from deductive.parsing.parser import Parser
from deductive.parsing.result import Result
from deductive.workbench.grammar_tools.checking.report import Finding
from deductive.workbench.grammar_tools.context_free import ContextFree
from deductive.workbench.grammar_tools.rewrites import Rewrite, useful
from deductive.workbench.layout import value_text

#: The search ends at whichever comes first: so many words parsed, or so much of the processor's time.
MOST_WORDS, MOST_SECONDS = 40_000, 5.0


def shortest_ambiguous(rules: ContextFree[Any], backend: str) -> tuple[Finding | None, float]:
    """The sentence, if one is found, and the length up to which every sentence has just one parse."""
    parser = Parser(None, rules.grammar, "counting", backend=backend, timeout=MOST_SECONDS)
    deadline, budget, length = time.process_time() + MOST_SECONDS, MOST_WORDS, 0
    try:
        for words in rules.sentences(useful(_one_word_of_each_class(rules.spoken)), math.inf):
            length, budget = len(words), budget - len(words)
            if budget < 0 or time.process_time() > deadline:
                return None, length - 1
            if (result := parser.parse(words)).value > 1:
                return _finding(result), length - 1
    except LimitError:
        return None, length - 1
    return None, math.inf


def _finding(result: Result) -> Finding:
    with warnings.catch_warnings():
        # Any two trees will do, so it is no matter if a cycle leaves them with no order.
        warnings.simplefilter("ignore", DeductiveWarning)
        trees = tuple(result.trees(2))
    sentence = " ".join(result.tokens)
    count = "endlessly many" if result.value == math.inf else value_text(result.value)
    named = f"`{sentence}`" if sentence else "the empty one"
    message = f"the shortest ambiguous sentence is {named}, with {count} parses"
    return Finding("ambiguous", False, sentence, message, value=result.value, trees=trees)


def _one_word_of_each_class(rewrites: list[Rewrite]) -> list[Rewrite]:
    """Words that stand in just the same places give the same number of parses, so the first will do for all."""
    places: dict[Terminal, set[object]] = defaultdict(set)
    for lhs, rhs, _, rule in rewrites:
        for index, symbol in enumerate(rhs):
            if type(symbol) is Terminal:
                # Rewrites may have left features out, and may hold only a part of their rule.
                features = getattr(rule, "graph", None), getattr(rule, "parts", None)
                places[symbol].add((lhs, rhs[:index], rhs[index + 1 :], features))
    kept = set({frozenset(found): word for word, found in reversed(places.items())}.values())
    return [r for r in rewrites if all(type(symbol) is not Terminal or symbol in kept for symbol in r.rhs)]
