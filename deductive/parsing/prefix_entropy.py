"""The entropy of the trees of all the sentences that begin with a prefix, from the spec `prefix` and the product rule.

If those trees weigh Z in all, their entropy is log Z + C / Z, where C is the sum of -w log w over their weights w.
A tree's log weight is the sum of its productions', so C follows from the same rules, with one antecedent marked:

    unary(A, B), span(B, I, K) --- span(A, I, K)      unary_cost(A, B), span(B, I, K) --- span_cost(A, I, K)
                                                      unary(A, B), span_cost(B, I, K) --- span_cost(A, I, K)

No weight may be negative, so the productions that weigh more than one have relations of their own, for their gains.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

from attrs import evolve

from deductive.basics.terms import Fact, LogWeight
from deductive.language.syntax import Atom, Program
from deductive.parsing.settings import Settings
from deductive.semirings.standard import log_of_score, score

_WEIGHTED = ("lexical", "unary", "binary", "empty")
_SIGNS = {"cost": -1, "gain": 1}
#: What is left of two numbers, relative to them, that may be only their rounding.
_NOISE = 1e-13


def with_entropy(settings: Settings) -> Settings:
    """From the settings of the spec `prefix` to those whose goal items `bits` can read."""
    grammar, program, facts = settings.grammar, settings.program, dict(settings.facts)
    assert grammar
    for mark, sign in _SIGNS.items():
        marked = {f"{name}_{mark}": list(_times_log(grammar.facts(name) or (), sign)) for name in _WEIGHTED}
        if any(marked.values()):
            program, facts = _with_marks(program, settings.program, mark), facts | marked
    return evolve(settings, program=program, facts=facts)


def _times_log(facts: Iterable[Fact], sign: int) -> Iterator[Fact]:
    """The facts whose log weight has this sign, each with its weight times the size of that log."""
    for row, weight in facts:
        if 0 < (size := sign * (log := log_of_score(score(weight)))) < math.inf:
            yield row, LogWeight.of(log + math.log(size)) if type(weight) is LogWeight else weight * size


def _with_marks(program: Program, plain: Program, mark: str) -> Program:
    """The program, with a marked copy of each relation of `plain` that has weights, and the rules that derive those."""

    def marked(atom: Atom) -> Atom:
        return evolve(atom, relation=f"{atom.relation}_{mark}")

    copies = {
        f"{name}_{mark}": evolve(
            relation, name=f"{name}_{mark}", kind="input" if name in _WEIGHTED else "item"
        )
        for name, relation in plain.relations.items()
        if relation.kind == "item" or name in _WEIGHTED
    }
    rules = (
        evolve(
            rule,
            name=f"{rule.name}_{mark}_{at}",
            antecedents=(*rule.antecedents[:at], marked(atom), *rule.antecedents[at + 1 :]),
            consequent=marked(rule.consequent),
        )
        for rule in plain.rules
        for at, atom in enumerate(rule.antecedents)
        if marked(atom).relation in copies
    )
    goals = (evolve(goal, item=marked(goal.item)) for goal in plain.goals)
    return evolve(
        program,
        relations=program.relations | copies,
        rules=(*program.rules, *rules),
        goals=(*program.goals, *goals),
    )


def bits(log_of: Callable[[str], float]) -> float | None:
    """Given the log value of each relation's goal item at one position. `None` if no sentence begins so."""
    if math.isinf(log_total := log_of("prefix")):
        return math.inf if log_total > 0 else None
    cost, gain = (math.exp(log_of(f"prefix_{mark}") - log_total) for mark in _SIGNS)
    if math.inf in (cost, gain):
        return math.inf
    nats = log_total + cost - gain
    return nats / math.log(2) if nats > _NOISE * (1 + cost + gain) else 0.0


def reductions(entropies: Iterable[float | None]) -> list[float | None]:
    """Hale's, for each word: how far the entropy falls, or 0 if it rises. Between two infinite ones there is none."""
    return [
        None if before is None or now is None or before == now == math.inf else max(0.0, before - now)
        for before, now in pairwise(entropies)
    ]
