"""The best tree that can be made of anchored rules: by their posteriors, or first by the costs of its nodes."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from heapq import heappop, heappush
from itertools import count
from typing import Any, NamedTuple, TypeAlias

from deductive.basics.graphs import components
from deductive.forest.decoding.anchoring import Anchored
from deductive.forest.decoding.rules import TOP, Children, RulePosteriors

#: What a node costs the first time that a unary chain has it, the second, and so on. The last cost is not negative,
#: and holds from then on. A node that is not here costs nothing.
NodeCosts: TypeAlias = Mapping[Anchored, Sequence[float]]
#: Costs are whole numbers, in units of one over this, so that posteriors which differ only by rounding tie.
_UNITS = 2**30
#: Equal products of different factors may be this many units apart.
_ROUNDING = 100


class Branch(NamedTuple):
    """`rank` has the cost of its nodes, the cost of its rules, and its size.

    `lead` is the least by which one of its nodes has beaten another rule, as the log of a ratio of products.
    Ties do not count.
    """

    rank: tuple[int, int, int]
    node: Anchored
    children: tuple["Branch", ...]
    lead: float

    @property
    def rule(self) -> tuple[Anchored, Children]:
        return self.node, tuple(child.node for child in self.children)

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
    posteriors: Sequence[RulePosteriors], costs: NodeCosts, poll: Callable[[], None]
) -> Branch | None:
    """The branch of `TOP`, or `None` if the rules make no tree.

    Of the trees whose nodes cost least, it has the greatest product of rule posteriors (Petrov and Klein 2007). Under
    several grammars, a rule has the product of theirs (Petrov 2010). A rule that is expected more than once counts as
    certain, so that no cycle gains by its rules.
    """
    rules = defaultdict[Anchored, list[tuple[int, Children]]](list)
    for rule in posteriors[0].counts:
        node, children = rule
        if (least := min(expected := [each.counts.get(rule, 0.0) for each in posteriors])) > 0:
            is_free = least >= 1 or node.is_word or node == TOP
            log = 0 if is_free else sum(math.log(min(share, 1)) for share in expected)
            rules[node].append((round(-log * _UNITS), children))
    below = {node: [child for _, children in own for child in children] for node, own in rules.items()}
    best: dict[Anchored, Branch] = {}
    for group in components([TOP], lambda node: below.get(node, ())):
        poll()
        own_costs = costs.get(node := group[0], (0,))
        # A loop from a node to itself can help only if the node gains the second time.
        if len(group) > 1 or len(own_costs) > 2:
            _choose_in_cycle(group, rules, costs, best, poll)
            continue
        rivals = []
        for cost, children in rules[node]:
            if node not in children and all(map(best.__contains__, children)):
                rivals.append(
                    branch := _branch(node, own_costs[0], cost, tuple(map(best.__getitem__, children)))
                )
                if branch.beats(best.get(node)):
                    best[node] = branch
        if len(rivals) > 1:
            rank, _, parts, lead = best[node]
            gaps = [gap for rival in rivals if (gap := rival.rank[1] - rank[1]) > _ROUNDING]
            best[node] = Branch(rank, node, parts, min(lead, min(gaps, default=math.inf) / _UNITS))
    return best.get(TOP)


def _branch(node: Anchored, node_cost: float, rule_cost: int, children: tuple[Branch, ...]) -> Branch:
    of_nodes, size, least_lead = round(node_cost * _UNITS), 1, math.inf
    for rank, _, _, lead in children:
        of_nodes, rule_cost, size = of_nodes + rank[0], rule_cost + rank[1], size + rank[2]
        least_lead = lead if lead < least_lead else least_lead
    return Branch((of_nodes, rule_cost, size), node, children, least_lead)


def _choose_in_cycle(
    group: list[Anchored],
    rules: Mapping[Anchored, list[tuple[int, Children]]],
    costs: NodeCosts,
    best: dict[Anchored, Branch],
    poll: Callable[[], None],
) -> None:
    """Knuth's algorithm over states: a node, and a tally of how often the chain below it has had each node that gains.

    Only a step that raises the tally can lower the cost, so the states are taken in the order of their tallies.
    """
    gaining = {
        node: place for place, node in enumerate(node for node in group if costs.get(node, (0,))[0] < 0)
    }
    users = {node: list[tuple[Anchored, int, Children]]() for node in group}
    states: dict[tuple[Anchored, tuple[int, ...]], Branch] = {}
    agenda: list[tuple[int, tuple[int, int, int], int, tuple[int, ...], Branch]] = []
    ages = count()

    def offer(
        node: Anchored, cost: int, children: Children, tally: tuple[int, ...], last: Branch | None
    ) -> None:
        if all(map(best.__contains__, children)):
            own_costs, times = costs.get(node, (0,)), 0
            if (place := gaining.get(node)) is not None:
                times = tally[place]
                tally = (*tally[:place], min(times + 1, len(own_costs) - 1), *tally[place + 1 :])
            parts = tuple(last if last and child == last.node else best[child] for child in children)
            branch = _branch(node, own_costs[times], cost, parts)
            if branch.beats(states.get((node, tally))):
                states[node, tally] = branch
                heappush(agenda, (sum(tally), branch.rank, next(ages), tally, branch))

    for node in group:
        for cost, children in rules[node]:
            for child in (inner := users.keys() & children):
                users[child].append((node, cost, children))
            if not inner:
                offer(node, cost, children, (0,) * len(gaining), None)
    while agenda:
        poll()
        *_, tally, branch = heappop(agenda)
        if states[branch.node, tally] is branch:
            if branch.beats(best.get(branch.node)):
                best[branch.node] = branch
            for user in users[branch.node]:
                offer(*user, tally, branch)
