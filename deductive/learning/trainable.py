"""What EM sees of a grammar: productions, whose weights sum to one for each left side.

A rule of a feature grammar stands as a production from its mother's name to one symbol, which is the rule's text.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

from attrs import evolve

from deductive.grammars.feature.grammar import FeatureGrammar
from deductive.grammars.feature.rule import Rule
from deductive.grammars.lcfrs.grammar import LCFRS
from deductive.grammars.plain import PlainGrammar
from deductive.grammars.production import Production, Sides

Trainable: TypeAlias = PlainGrammar | LCFRS | FeatureGrammar


def productions_of(grammar: Trainable) -> Sequence[Production]:
    if isinstance(grammar, PlainGrammar | LCFRS):
        return grammar.productions
    return [Production(*_sides(rule), rule.weight, rule.location) for rule in grammar.rules]


def with_productions(grammar: Trainable, productions: Iterable[Production]) -> Trainable:
    """With some or all of its own productions, which may have other weights."""
    if isinstance(grammar, PlainGrammar | LCFRS):
        return grammar.with_productions(productions, weighted=True)
    rules = {_sides(rule): rule for rule in grammar.rules}
    return grammar.with_rules(evolve(rules[kept.lhs, kept.rhs], weight=kept.weight) for kept in productions)


def shares_of(grammar: Trainable, relation: str, columns: Sequence[Any]) -> list[tuple[Sides, float]]:
    """The productions whose weight a fact carries, each with its share of the fact's count."""
    if isinstance(grammar, PlainGrammar | LCFRS):
        production = grammar.production_of(relation, columns)
        return [((production.lhs, production.rhs), 1.0)] if production else []
    return (
        [(_sides(rule), share) for rule, share in grammar.shares(columns[0])] if relation == "mother" else []
    )


@lru_cache(maxsize=2**16)
def _sides(rule: Rule) -> Sides:
    return name if isinstance(name := rule.names[0], str) else "?x", (str(rule),)
