"""The tree whose anchored rules have the greatest product of posteriors (Petrov and Klein 2007)."""

import math
from collections import defaultdict
from collections.abc import Sequence
from heapq import heappop, heappush
from itertools import count
from typing import Any, TypeAlias

from deductive.forest.decoding.anchoring import Anchored
from deductive.forest.decoding.rules import TOP, AnchoredRule, Children, RulePosteriors

#: The children of each node in a tree, and of `TOP`. A node comes after its children.
Chosen: TypeAlias = dict[Anchored, Children]
#: Costs are whole numbers, with so many to a nat, so that posteriors which differ only by rounding tie.
_PER_NAT = 2**30


def max_rule(posteriors: Sequence[RulePosteriors]) -> Chosen | None:
    """Under several grammars, a rule has the product of its posteriors (Petrov 2010). `None` if they make no tree.

    A rule that is expected more than once counts as certain, so that no cycle gains and Knuth's algorithm is exact.
    Of equal trees the smallest is taken, and then the one whose children come first by their words and labels.
    """
    first, *others = (each.counts for each in posteriors)
    rules = [
        rule for rule, expected in first.items() if expected and all(other.get(rule) for other in others)
    ]
    users = defaultdict[Anchored, list[int]](list)
    for number, (_, children) in enumerate(rules):
        for child in children:
            users[child].append(number)
    missing = [len(children) for _, children in rules]
    best: dict[Anchored, tuple[tuple[int, int], Children]] = {}
    chosen: Chosen = {}
    agenda: list[tuple[tuple[int, int], int, Anchored]] = []
    ages = count()

    def offer(rule: AnchoredRule) -> None:
        node, children = rule
        if node in chosen:
            return
        cost, size = 0, 1
        for each in () if node.is_word or node == TOP else posteriors:
            cost -= round(_PER_NAT * math.log(min(each.counts[rule], 1)))
        for child in children:
            below = best[child][0]
            cost, size = cost + below[0], size + below[1]
        rank, rival = (cost, size), best.get(node)
        if not rival or rank < rival[0] or (rank == rival[0] and _tie_key(children) < _tie_key(rival[1])):
            best[node] = rank, children
            heappush(agenda, (rank, next(ages), node))

    for rule in rules:
        if not rule[1]:
            offer(rule)
    while agenda and TOP not in chosen:
        if (node := heappop(agenda)[2]) not in chosen:
            chosen[node] = best[node][1]
            for number in users[node]:
                missing[number] -= 1
                if not missing[number]:
                    offer(rules[number])
    return _below_top(chosen) if TOP in chosen else None


def _tie_key(children: Children) -> list[Any]:
    return [(child.extent, child.is_word, str(child.label)) for child in children]


def _below_top(chosen: Chosen) -> Chosen:
    used = {TOP}
    for node in reversed(chosen):
        if node in used:
            used.update(chosen[node])
    return {node: children for node, children in chosen.items() if node in used}
