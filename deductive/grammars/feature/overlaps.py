"""Rules with repeats that overlap: they may make one local tree in several ways, which must then count once.

Rivals are followed side by side, and so must have the same helpers. Under `S -> A[+f]* A*` the ways differ in theirs.
A rule that can take part in such a way keeps all its children, and its ways are compared once it is finished.

Helpers stand only first in a right side, so the rules are a finite automaton over a node's children.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, cached_property, lru_cache
from typing import NamedTuple, TypeAlias

from deductive.basics.graphs import components
from deductive.basics.terms import Terminal
from deductive.features.free_variables import apart
from deductive.features.structure import FeatureStructure, from_graph, graph_of
from deductive.features.workspace import Compound, Graph, Workspace
from deductive.grammars.feature.dotted import Dotted
from deductive.grammars.feature.rule import CATEGORIES, Rule

#: The rules that make one node: those of its helpers, the innermost first, and then its own.
Way: TypeAlias = tuple[Rule, ...]
Child: TypeAlias = Terminal | FeatureStructure


class _Point(NamedTuple):
    """A rule that has yet to take the symbols of its right side from `place` on."""

    rule: Rule
    place: int


class _Begun(NamedTuple):
    """A way over the first `size` children, with the cells of its last mother and of the children that are no words."""

    way: Way
    size: int
    workspace: Workspace
    mother: int
    daughters: tuple[int, ...]
    free_variables: frozenset[str]


class Overlaps:
    def __init__(self, rules: Sequence[Rule]) -> None:
        self._helpers = {rule.names[0] for rule in rules if rule.is_helper}
        #: The rules that begin with each helper, and under `None` the others.
        self._after: dict[str | int | None, list[Rule]] = defaultdict(list)
        self._making: dict[str | None, list[Rule]] = defaultdict(list)
        for rule in rules if self._helpers else ():
            self._making[name if isinstance(name := rule.names[0], str) else None].append(rule)
            if rule.words:
                self._after[self._helper_of(rule)].append(rule)
        self._categories, self._may_be_both = cache(_categories), cache(self._has_phrase_for)
        self._ways = lru_cache(maxsize=1024)(self._ways_by_tree)

    def _helper_of(self, rule: Rule) -> str | int | None:
        return rule.names[1] if not rule.words[0] and rule.names[1] in self._helpers else None

    @cached_property
    def rules(self) -> set[Rule]:
        """Those that overlap, with all that share a helper with them."""
        neighbours: dict[Rule | str | int, list[Rule | str | int]] = defaultdict(list)
        for helper in self._helpers:
            for rule in (*self._making[str(helper)], *self._after[helper]):
                neighbours[helper].append(rule)
                neighbours[rule].append(helper)
        groups = components(set[Rule | str | int](self._overlapping()), neighbours.__getitem__)
        return {member for group in groups for member in group if isinstance(member, Rule)}

    def _overlapping(self) -> Iterator[Rule]:
        """Run two copies of the automaton on the same children, and note whether their helpers have differed."""
        agenda = [
            (_Point(first, 0), _Point(second, 0), False)
            for first in self._after[None]
            if first.is_helper
            for second in self._after[None]
            if first.words[0] == second.words[0]
        ]
        seen = set(agenda)
        for first, second, have_parted in agenda:
            if not self._may_share_child(first, second):
                continue
            (helper, firsts), (other_helper, seconds) = self._following(first), self._following(second)
            if have_parted and not (helper or other_helper or firsts or seconds):
                yield from (first.rule, second.rule) * first.rule.may_have_mother_of(second.rule)
            fresh = {
                (mine, theirs, have_parted or helper != other_helper) for mine in firsts for theirs in seconds
            }
            agenda += fresh - seen
            seen |= fresh

    def _following(self, point: _Point) -> tuple[str | int | None, list[_Point]]:
        """The helper that the next symbol completes, if it does, and the points after that symbol."""
        if point.place + 1 < len(point.rule.words):
            return None, [_Point(point.rule, point.place + 1)]
        helper = point.rule.names[0] if point.rule.is_helper else None
        return helper, [_Point(rule, 1) for rule in self._after[helper]] if helper else []

    def _may_share_child(self, first: _Point, second: _Point) -> bool:
        mine, theirs = (rule.right_side(self._categories(rule)[1:])[place] for rule, place in (first, second))
        if isinstance(mine, Terminal) or isinstance(theirs, Terminal):
            return mine == theirs
        return self._may_be_both(mine, theirs)

    def _has_phrase_for(self, mine: FeatureStructure, theirs: FeatureStructure) -> bool:
        """A feature that only one of the two names must come from below, or the two local trees differ in it."""
        if (both := mine.unify(theirs)) is None:
            return False
        if mine == theirs or both.name is None:
            return True
        return any(
            (rule.mother_is_shared or {*mother} >= {*mine} ^ {*theirs}) and mother.unify(both) is not None
            for rule in (*self._making[both.name], *self._making[None])
            for mother in self._categories(rule)[:1]
        )

    def ways_like(self, finished: Dotted) -> tuple[Way, list[Way]]:
        """The way that a finished rule has taken, and all those that make the same local tree, in a fixed order."""
        steps = finished.steps()
        sides = (step.rule.right_side(step.daughters)[step is not steps[0] :] for step in steps)
        own = tuple(step.rule for step in steps)
        return own, self._ways(tuple(child for side in sides for child in side))[own]

    def _ways_by_tree(self, children: tuple[Child, ...]) -> dict[Way, list[Way]]:
        """For each way over these children, those that make its local tree."""
        trees: dict[Graph, list[Way]] = defaultdict(list)
        agenda = [_Begun((), 0, Workspace([]), 0, (), frozenset())]
        for begun in agenda:
            for rule in self._after[begun.way[-1].names[0] if begun.way else None]:
                if rule in self.rules or not rule.is_helper:
                    longer = _extended(begun, rule, children)
                    if longer and rule.is_helper:
                        agenda.append(longer)
                    elif longer:
                        root = Compound(CATEGORIES, (longer.mother, *longer.daughters))
                        trees[longer.workspace.freeze(root)].append(longer.way)
        return {way: ways for ways in trees.values() for way in ways}


def _extended(begun: _Begun, rule: Rule, children: Sequence[Child]) -> _Begun | None:
    """With one more rule, if that fits the next children. A rule that is no helper must take them all."""
    words = rule.words[bool(begun.way) :]
    size = begun.size + len(words)
    own = children[begun.size : size if rule.is_helper else None]
    if words != tuple(child if isinstance(child, Terminal) else None for child in own):
        return None
    workspace, taken = Workspace([*begun.workspace.cells]), set(begun.free_variables)
    offset = workspace.load(apart(rule.graph, taken))
    mother, *daughters = (offset + category for category in rule.categories)
    if begun.way and not workspace.unify(daughters.pop(0), begun.mother):
        return None
    phrases = (child for child in own if isinstance(child, FeatureStructure))
    for daughter, phrase in zip(daughters, phrases, strict=True):
        if not workspace.unify(daughter, workspace.load(apart(graph_of(phrase), taken))):
            return None
    return _Begun(
        (*begun.way, rule), size, workspace, mother, (*begun.daughters, *daughters), frozenset(taken)
    )


def _categories(rule: Rule) -> list[FeatureStructure]:
    return [from_graph(Workspace([*rule.cells]).freeze(category)) for category in rule.categories]
