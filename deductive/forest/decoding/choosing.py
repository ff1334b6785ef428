"""The best tree that can be made of anchored rules: by their posteriors, or first by the costs of its nodes."""

import math
from collections.abc import Callable, Mapping, Sequence
from heapq import heappop, heappush
from itertools import count
from typing import Any, NamedTuple, TypeAlias

from deductive.basics.graphs import components
from deductive.forest.decoding.anchoring import TOP, Anchored
from deductive.forest.decoding.rules import AnchoredRule, RulePosteriors

#: What a node costs the first time that a unary chain has it, the second, and so on. The last cost is not negative,
#: and holds from then on. A node that is not here costs nothing.
NodeCosts: TypeAlias = Mapping[int, Sequence[float]]
#: Costs are whole numbers, in units of one over this, so that posteriors which differ only by rounding tie.
_UNITS = 2**30
#: Equal products of different factors may be this many units apart.
_ROUNDING = 100
#: A rule, after its cost.
_Option: TypeAlias = tuple[int, AnchoredRule]


class Branch(NamedTuple):
    """`rank` has the cost of its nodes, the cost of its rules, and its size.

    `lead` is the least by which one of its nodes has beaten another rule, as the log of a ratio of products.
    Ties do not count.
    """

    rank: tuple[int, int, int]
    node: Anchored
    rule: AnchoredRule
    children: tuple["Branch", ...]
    lead: float

    def beats(self, rival: "Branch | None") -> bool:
        """Of equal branches, the one whose children come first by their words and then their labels."""
        return (
            not rival
            or self.rank < rival.rank
            or (self.rank == rival.rank and self._tie_key < rival._tie_key)
        )

    @property
    def _tie_key(self) -> list[Any]:
        return [(node.extent, node.is_word, str(node.label)) for _, node, *_ in self.children]


def best_tree(
    posteriors: Sequence[RulePosteriors],
    nodes: Sequence[Anchored],
    costs: NodeCosts,
    poll: Callable[[], None],
) -> Branch | None:
    """The branch of `TOP`, or `None` if the rules make no tree.

    Of the trees whose nodes cost least, it has the greatest product of rule posteriors (Petrov and Klein 2007). Under
    several grammars, a rule has the product of theirs (Petrov 2010). A rule that is expected more than once counts as
    certain, so that no cycle gains by its rules.
    """
    rules: list[list[_Option]] = [[] for _ in nodes]
    below: list[list[int]] = [[] for _ in nodes]
    for rule, log in _log_products(posteriors).items():
        number, children = rule
        rules[number].append((0 if number == TOP or nodes[number].is_word else round(-log * _UNITS), rule))
        below[number] += children
    best: dict[int, Branch] = {}
    for group in components([TOP], below.__getitem__):
        poll()
        own_costs = costs.get(number := group[0], (0,))
        # A loop from a node to itself can help only if the node gains the second time.
        if len(group) > 1 or len(own_costs) > 2:
            _choose_in_cycle(group, nodes, rules, costs, best, poll)
            continue
        winner, rivals = None, []
        for cost, rule in rules[number]:
            if all(map(best.__contains__, rule[1])):
                parts = tuple(map(best.__getitem__, rule[1]))
                rivals.append(branch := _branch(nodes[number], own_costs[0], cost, rule, parts))
                winner = branch if not winner or branch.beats(winner) else winner
        if winner and len(rivals) > 1:
            gaps = [gap for rival in rivals if (gap := rival.rank[1] - winner.rank[1]) > _ROUNDING]
            winner = Branch(*winner[:-1], min(winner.lead, min(gaps, default=math.inf) / _UNITS))
        if winner:
            best[number] = winner
    return best.get(TOP)


def _log_products(posteriors: Sequence[RulePosteriors]) -> dict[AnchoredRule, float]:
    """Of the rules that every grammar has."""
    logs = dict.fromkeys(posteriors[0].counts, 0.0)
    for counts, _ in posteriors:
        logs = {
            rule: log + math.log(count) if count < 1 else log
            for rule, log in logs.items()
            if (count := counts.get(rule, 0)) > 0
        }
    return logs


def _branch(
    node: Anchored, node_cost: float, rule_cost: int, rule: AnchoredRule, children: tuple[Branch, ...]
) -> Branch:
    of_nodes, size, least_lead = round(node_cost * _UNITS), 1, math.inf
    for (its_nodes, its_rules, its_size), _, _, _, lead in children:
        of_nodes, rule_cost, size = of_nodes + its_nodes, rule_cost + its_rules, size + its_size
        least_lead = lead if lead < least_lead else least_lead
    return Branch((of_nodes, rule_cost, size), node, rule, children, least_lead)


def _choose_in_cycle(
    group: list[int],
    nodes: Sequence[Anchored],
    rules: Sequence[list[_Option]],
    costs: NodeCosts,
    best: dict[int, Branch],
    poll: Callable[[], None],
) -> None:
    """Knuth's algorithm over states: a node, and a tally of how often the chain below it has had each node that gains.

    Only a step that raises the tally can lower the cost, so the states are taken in the order of their tallies.
    """
    gaining = {
        node: place for place, node in enumerate(node for node in group if costs.get(node, (0,))[0] < 0)
    }
    users = {node: list[_Option]() for node in group}
    states: dict[tuple[int, tuple[int, ...]], Branch] = {}
    agenda: list[tuple[int, tuple[int, int, int], int, tuple[int, ...], Branch]] = []
    ages = count()

    def offer(cost: int, rule: AnchoredRule, tally: tuple[int, ...], last: Branch | None) -> None:
        node, children = rule
        if all(map(best.__contains__, children)):
            own_costs, times = costs.get(node, (0,)), 0
            if (place := gaining.get(node)) is not None:
                times = tally[place]
                tally = (*tally[:place], min(times + 1, len(own_costs) - 1), *tally[place + 1 :])
            parts = tuple(last if last and child == last.rule[0] else best[child] for child in children)
            branch = _branch(nodes[node], own_costs[times], cost, rule, parts)
            if branch.beats(states.get((node, tally))):
                states[node, tally] = branch
                heappush(agenda, (sum(tally), branch.rank, next(ages), tally, branch))

    for node in group:
        for cost, rule in rules[node]:
            for child in (inner := users.keys() & rule[1]):
                users[child].append((cost, rule))
            if not inner:
                offer(cost, rule, (0,) * len(gaining), None)
    while agenda:
        poll()
        *_, tally, branch = heappop(agenda)
        if states[node := branch.rule[0], tally] is branch:
            if branch.beats(best.get(node)):
                best[node] = branch
            for user in users[node]:
                offer(*user, tally, branch)
