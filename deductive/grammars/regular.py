"""From regular expressions over symbols to rules under which each sequence of children has one derivation.

All the right sides of a left side become one deterministic automaton, and that a left-linear grammar. A state
that is reached in several ways gets a helper, which derives the sequences that lead to it:

    NP -> Det? Adj* N        NP   -> N | Det N | NP/1 N
                             NP/1 -> Adj | Det Adj | NP/1 Adj
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from typing import TypeAlias

from attrs import frozen

from deductive.basics.errors import InputError
from deductive.basics.terms import UNWEIGHTED, Helper
from deductive.grammars.production import Nonterminal, Production, Symbol

#: Making an automaton deterministic can take exponentially many states.
MAX_STEPS = 2_000_000
# A longer prefix gets a helper too, or a long rule's prefixes would take quadratic room.
_LONGEST = 100


@frozen(eq=False)
class Choice:
    options: "tuple[Expression, ...]"


@frozen(eq=False)
class Repeat:
    """Once or more."""

    body: "Expression"


#: A tuple is a sequence.
Expression: TypeAlias = "Symbol | Choice | Repeat | tuple[Expression, ...]"
#: A state of the deterministic automaton: the nodes of the other that the last symbol led to.
State: TypeAlias = frozenset[int]


def repeated(body: Expression, least: int, most: int | None) -> Expression:
    """From `least` to `most` times, or with no `most` any number from `least`."""
    if most is None:
        return (*[body] * (least - 1), Repeat(body)) if least else Choice((Repeat(body), ()))
    optional: Expression = ()
    for _ in range(most - least):
        optional = Choice(((body, optional), ()))
    return (*[body] * least, optional)


def sequences_of(expression: Expression, most: int) -> list[tuple[Symbol, ...]] | None:
    """All that an expression stands for, or `None` if it has a repeat or they are more than `most`."""
    if isinstance(expression, Repeat):
        return None
    if not isinstance(expression, Choice | tuple):
        return [(expression,)]
    is_choice = isinstance(expression, Choice)
    found: list[tuple[Symbol, ...]] = [] if is_choice else [()]
    for part in expression.options if isinstance(expression, Choice) else expression:
        if (own := sequences_of(part, most)) is None:
            return None
        found = list(
            dict.fromkeys(found + own if is_choice else (first + last for first in found for last in own))
        )
        if len(found) > most:
            return None
    return found


class _Automaton:
    """Thompson's construction. Node 0 is the start, and each right side has a final node of its own."""

    def __init__(self, sides: Sequence[tuple[Expression, Production]]) -> None:
        self.edges: dict[int, list[tuple[Symbol, int]]] = defaultdict(list)
        self._jumps: dict[int, list[int]] = defaultdict(list)
        fresh = count(1)
        self.finals = {next(fresh): production for _, production in sides}
        agenda = [(expression, 0, final) for (expression, _), final in zip(sides, self.finals, strict=True)]
        for expression, begin, end in agenda:
            if len(agenda) > MAX_STEPS:
                raise too_many_ways(sides[0][1])
            if isinstance(expression, Choice):
                agenda += [(option, begin, end) for option in expression.options]
            elif isinstance(expression, Repeat):
                first, last = next(fresh), next(fresh)
                self._jumps[begin].append(first)
                self._jumps[last] += [first, end]
                agenda.append((expression.body, first, last))
            elif not isinstance(expression, tuple):
                self.edges[begin].append((expression, end))
            elif expression:
                nodes = [begin, *(next(fresh) for _ in expression[1:]), end]
                agenda += zip(expression, nodes, nodes[1:], strict=False)
            else:
                self._jumps[begin].append(end)

    def closure(self, state: State) -> list[int]:
        reached, agenda = set(state), list(state)
        for node in agenda:
            fresh = set(self._jumps[node]) - reached
            reached |= fresh
            agenda += fresh
        return sorted(reached)


def determinized(lhs: Nonterminal, sides: Sequence[tuple[Expression, Production]]) -> list[Production]:
    """Each expression comes with the production whose weight and place its sequences get."""
    automaton, start = _Automaton(sides), frozenset([0])
    entries: dict[State, list[tuple[State, Symbol]]] = {start: []}
    prefixes: dict[State, tuple[Symbol, ...]] = {}
    accepted: dict[State, Production] = {}
    states, steps = [start], 0
    for state in states:
        nodes = automaton.closure(state)
        if sources := [automaton.finals[node] for node in nodes if node in automaton.finals]:
            accepted[state] = _agreed(sources)
        targets: dict[Symbol, set[int]] = defaultdict(set)
        for symbol, target in (edge for node in nodes for edge in automaton.edges[node]):
            targets[symbol].add(target)
        if (steps := steps + len(nodes) + sum(map(len, targets.values()))) > MAX_STEPS:
            raise too_many_ways(sides[0][1])
        for symbol, target_nodes in targets.items():
            if (following := frozenset(target_nodes)) not in entries:
                states.append(following)
            entries.setdefault(following, []).append((state, symbol))
            prefixes[state] = ()

    # A state with one entry was found after the state that it is entered from.
    helpers: dict[State, Helper] = {}
    for state in prefixes:
        if len(entries[state]) > 1 or any(len(prefixes[before]) >= _LONGEST for before, _ in entries[state]):
            helpers[state] = Helper(f"{lhs}/{len(helpers) + 1}")
            prefixes[state] = (helpers[state],)
        elif entries[state]:
            ((before, symbol),) = entries[state]
            prefixes[state] = (*prefixes[before], symbol)

    def sequences(state: State) -> list[tuple[Symbol, ...]]:
        return [(*prefixes[before], symbol) for before, symbol in entries[state]] or [()]

    tops = [
        Production(lhs, rhs, p.weight, p.location)
        for state, p in accepted.items()
        for rhs in sequences(state)
    ]
    location = sides[0][1].location
    return tops + [
        Production(helper, rhs, UNWEIGHTED, location)
        for state, helper in helpers.items()
        for rhs in sequences(state)
    ]


def too_many_ways(production: Production) -> InputError:
    message = f"the options and repeats of `{production.lhs}` combine in too many ways"
    return InputError(message, production.location, "Give some of their parts rules of their own.")


def _agreed(sources: Sequence[Production]) -> Production:
    first = sources[0]
    for other in sources:
        if other.weight != first.weight:
            weights = f"{first.weight} and {other.weight}"
            message = f"two alternatives of `{first.lhs}` give the same children the weights {weights}"
            raise InputError(message, other.location, "Write them so that no sequence of symbols fits both.")
    return first
