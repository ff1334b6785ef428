"""Small grammars of every kind, and their languages by brute force."""

import itertools
import warnings
from contextlib import suppress
from functools import cache
from random import Random

from deductive import Grammar, InputError
from deductive.workbench.reference import Reference
from deductive.workbench.verification.generation import random_grammar

KINDS = ("plain", "lexicalized", "feature")


def grammar(text, format="pcfg"):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return Grammar.from_string(text, format)


@cache
def random_grammars(kind, count):
    random = Random(f"grammar tools {kind}")
    grammars = []
    for _ in range(10 * count):
        sketch = random_grammar(kind, (), random.randint(3, 8), random)
        # Two rules may differ only in their variables' names and their weights, which is refused.
        with suppress(InputError):
            grammars.append(grammar(str(sketch), sketch.format))
        if len(grammars) == count:
            return grammars
    raise AssertionError(f"nine in ten {kind} grammars were refused")


@cache
def language(of, longest):
    """Each sentence with its `Reference`, shortest first and then in alphabetical order."""
    words = sorted(terminal.word for (terminal,), _ in of.facts("terminal"))
    strings = (s for length in range(longest + 1) for s in itertools.product(words, repeat=length))
    return {string: answers for string in strings if (answers := Reference(of, string)).accepts}
