"""Random derivations of a feature grammar that has too many categories to ground.

It is a top-down search that unifies as it goes, tries rules in a random order, and starts afresh when it is stuck.
Its draws do not follow the weights exactly.
"""

from collections.abc import Iterator
from random import Random
from typing import NamedTuple

from deductive.basics.errors import LimitError
from deductive.features.free_variables import apart
from deductive.features.restriction import QuickCheck, restrict
from deductive.features.structure import graph_of
from deductive.features.workspace import Cell, Workspace, thaw
from deductive.grammars.feature.grammar import FeatureGrammar
from deductive.grammars.feature.rule import Rule

#: The steps of one search, the searches for one sentence, and the least and greatest limits on a tree's depth.
_STEPS, _SEARCHES, _DEPTHS = 400, 500, (3, 16)


class _State(NamedTuple):
    """`pending` has each category that is still to be expanded, leftmost first, with the depth left to it."""

    cells: list[Cell]
    pending: tuple[tuple[int, int], ...]
    rules: tuple[Rule, ...]
    spare_words: int
    free_variables: frozenset[str] = frozenset()


class FeatureSearch:
    def __init__(self, grammar: FeatureGrammar, rules: list[Rule], max_length: int) -> None:
        self._starts, self._rules, self._max_length = grammar.starts, rules, max_length
        self._mothers = QuickCheck([restrict(rule.graph, rule.categories[0]) for rule in rules])

    def draw(self, random: Random) -> list[Rule]:
        """The rules of a leftmost derivation."""
        for _ in range(_SEARCHES):
            cells = thaw(graph_of(random.choice(self._starts)), 0)
            path = [iter([_State(cells, ((0, random.randint(*_DEPTHS)),), (), self._max_length)])]
            for _ in range(_STEPS):
                while path and (state := next(path[-1], None)) is None:
                    path.pop()
                if state is None:
                    break
                if not state.pending:
                    return list(state.rules)
                path.append(self._expansions(state, random))
        raise LimitError(f"found no sentence of up to {self._max_length:,} words in {_SEARCHES:,} searches")

    def _expansions(self, state: _State, random: Random) -> Iterator[_State]:
        (category, depth), *rest = state.pending
        fitting = (self._rules[i] for i in self._mothers.passing(Workspace([*state.cells]).freeze(category)))
        rules = [rule for rule in fitting if depth or None not in rule.words]
        for rule in sorted(rules, key=lambda rule: random.expovariate(rule.weight)):
            workspace, taken = Workspace([*state.cells]), set(state.free_variables)
            offset = workspace.load(apart(rule.graph, taken) if rule.free_variables else rule.graph)
            mother, *daughters = (offset + node for node in rule.categories)
            spare = state.spare_words - sum(word is not None for word in rule.words)
            if spare >= 0 and workspace.unify(category, mother):
                pending = (*((daughter, depth - 1) for daughter in daughters), *rest)
                yield _State(workspace.cells, pending, (*state.rules, rule), spare, frozenset(taken))
