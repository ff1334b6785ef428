"""Unification over a whole tree: to show its final bindings, or to say where it fails."""

from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from itertools import count
from typing import NamedTuple

from deductive.basics.errors import InputError, Location
from deductive.basics.terms import Terminal
from deductive.features.free_variables import apart
from deductive.features.structure import Clash, FeatureStructure, Part, clash_advice, from_graph, graph_of
from deductive.features.workspace import Compound, Graph, Workspace
from deductive.grammars.feature.dotted import Constituent, Dotted
from deductive.grammars.feature.rule import CATEGORIES, Rule
from deductive.grammars.production import Production
from deductive.trees.node import fold
from deductive.trees.tree import Tree

# The trees of one sentence have most of their categories in common.
_label = lru_cache(maxsize=1024)(FeatureStructure.__str__)


class RuleClash(NamedTuple):
    """At `path`, which begins with a daughter's name, `production` wants one value and finds another.

    `node` is the subtree that the production fails to build.
    """

    production: str
    location: Location | None
    path: tuple[str, ...]
    wanted: str
    found: str
    node: Tree

    def __str__(self) -> str:
        reason = f"`{self.production}` wants <{' '.join(self.path)}> = {self.wanted}, but it is {self.found}"
        return ". ".join([reason, *clash_advice(self.wanted, self.found)])


def with_final_bindings(tree: Tree, starts: Sequence[FeatureStructure]) -> Tree:
    """From a tree of finished dotted rules to a tree of categories.

    The chart knows a category only from below. Unifying all the rules again in one workspace lets each
    node see what was bound above it and beside it.
    """
    workspace, joined = _unified(tree, starts)
    # The trees of a sentence may be many, so the workspace is not kept, but made again for a picture.
    whole, places = cache(lambda: _all_categories(tree, starts)), count()

    def show(node: Tree, children: list[Tree | str]) -> Tree | str:
        features = Part.of(workspace.freeze(node.label), whole, next(places))
        return Tree(_label(features), tuple(children), features=features)

    shown = fold(joined, show, str)
    assert isinstance(shown, Tree)
    shown.log_weight = tree.log_weight
    return shown


def _all_categories(tree: Tree, starts: Sequence[FeatureStructure]) -> Graph:
    """One graph of them all, each after its daughters."""
    workspace, joined = _unified(tree, starts)
    nodes: list[int] = []
    fold(joined, lambda node, _: nodes.append(node.label), lambda _: None)
    return workspace.freeze(Compound(CATEGORIES, tuple(nodes)))


def _unified(tree: Tree, starts: Sequence[FeatureStructure]) -> tuple[Workspace, Tree]:
    """A workspace with all of the tree's rules, and the tree with each category's cell as its label."""
    workspace, taken = Workspace([]), set[str]()

    def join(node: Tree, children: list[Tree | str]) -> Tree | str:
        if not isinstance(node.label, Dotted):
            hint = "Under a feature grammar, `builds` takes the dotted rule of a finished edge."
            raise InputError(f"this spec builds a node `{node.label}`, which is not a rule", hint=hint)
        rule = node.label.rule
        offset = workspace.load(apart(rule.graph, taken) if rule.free_variables else rule.graph)
        mother, *daughters = (offset + category for category in rule.categories)
        for daughter, child in zip(daughters, (c for c in children if isinstance(c, Tree)), strict=True):
            workspace.unify(daughter, child.label)
        return Tree(mother, tuple(children))

    joined = fold(tree, join, str, share=False)
    assert isinstance(joined, Tree)
    root = from_graph(workspace.freeze(joined.label))
    if start := next((start for start in starts if start.unify(root)), None):
        workspace.unify(joined.label, workspace.load(graph_of(start)))
    return workspace, joined


def clash(
    tree: Tree, outlines: Mapping[Production, Sequence[Rule]], starts: Sequence[FeatureStructure]
) -> RuleClash | None:
    """The first node, from the words up, that no choice of rules can build."""
    clashes: list[RuleClash] = []

    def categories(node: Tree, children: list[list[Constituent]]) -> list[Constituent]:
        if clashes:
            return []
        rhs = tuple(child.label if isinstance(child, Tree) else Terminal(child) for child in node.children)
        if (production := Production(node.label, rhs)) not in outlines:
            raise InputError(f"this tree uses `{production}`, which is not in the grammar's backbone")
        edges = [Dotted.begin(rule) for rule in outlines[production]]
        for child, choices in zip(node.children, children, strict=True):
            if not isinstance(child, Tree):
                continue
            moved = [moved for edge in edges for choice in choices if (moved := edge.unify(choice))]
            if not moved:
                tried = ((edge.rule, edge.clash(choice)) for edge in edges for choice in choices)
                # The longest path is the nearest miss.
                rule, nearest = max(((rule, why) for rule, why in tried if why), key=lambda t: len(t[1].path))
                clashes.append(_blame(str(rule), rule.location, child.label, nearest, node))
                return []
            edges = list(dict.fromkeys(moved))
        return list(dict.fromkeys(edge.mother() for edge in edges))

    roots = fold(tree, categories, lambda word: [])
    if clashes:
        return clashes[0]
    named = [start for start in starts if start.name in (tree.label, None)] or starts
    tried = [(start, start.clash(root)) for start in named for root in roots]
    if all(why for _, why in tried) and (why := tried[0][1]):
        return _blame(f"%start {tried[0][0]}", None, tree.label, why, tree)
    return None


def _blame(production: str, location: Location | None, daughter: str, why: Clash, node: Tree) -> RuleClash:
    return RuleClash(production, location, (daughter, *why.path), why.first, why.second, node)
