"""Unification over a whole tree: to show its final bindings, or to say where it fails."""

from collections import defaultdict
from collections.abc import Container, Mapping, Sequence
from functools import cache, lru_cache
from itertools import count
from typing import NamedTuple

from deductive.basics.errors import InputError, Location
from deductive.basics.terms import Helper, Terminal
from deductive.features.clashes import Clash, clash_advice
from deductive.features.free_variables import apart
from deductive.features.structure import FeatureStructure, Part, from_graph, graph_of
from deductive.features.workspace import Compound, Graph, Workspace
from deductive.grammars.feature.dotted import Constituent, Dotted
from deductive.grammars.feature.rule import CATEGORIES, Rule
from deductive.grammars.production import Nonterminal, Production, Symbol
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
    """A workspace with all of the tree's rules, and the tree with each category's cell as its label, and no helpers."""
    workspace, taken = Workspace([]), set[str]()
    prefixes: set[int] = set()

    def join(node: Tree, children: list[Tree | str]) -> Tree | str:
        if not isinstance(node.label, Dotted):
            hint = "Under a feature grammar, `builds` takes the dotted rule of a finished edge."
            raise InputError(f"this spec builds a node `{node.label}`, which is not a rule", hint=hint)
        rule = node.label.rule
        offset = workspace.load(apart(rule.graph, taken) if rule.free_variables else rule.graph)
        mother, *daughters = (offset + category for category in rule.categories)
        for daughter, child in zip(daughters, (c for c in children if isinstance(c, Tree)), strict=True):
            workspace.unify(daughter, child.label)
        if rule.is_helper:
            prefixes.add(mother)
        if children and isinstance(first := children[0], Tree) and first.label in prefixes:
            children[:1] = first.children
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
    continuing: dict[Symbol, list[Production]] = defaultdict(list)
    for production in outlines:
        if production.rhs and isinstance(production.rhs[0], Helper):
            continuing[production.lhs].append(production)

    def categories(node: Tree, children: list[list[Constituent]]) -> list[Constituent]:
        if clashes:
            return []
        made: dict[tuple[Symbol, int], list[Constituent]] = defaultdict(list)
        misses: list[tuple[int, RuleClash]] = []
        for production, end in _steps(node, outlines, continuing):
            edges = [Dotted.begin(rule) for rule in outlines[production]]
            for place, symbol in enumerate(production.rhs, end - len(production.rhs)):
                if not isinstance(symbol, Terminal):
                    choices = made[symbol, place + 1] if isinstance(symbol, Helper) else children[place]
                    tried = [(edge, choice) for edge in edges for choice in choices]
                    edges = list(
                        dict.fromkeys(moved for edge, choice in tried if (moved := edge.unify(choice)))
                    )
                    for edge, choice in () if edges else tried:
                        if why := edge.clash(choice):
                            written = _as_written(edge.rule, production)
                            misses.append(
                                (place, _blame(written, edge.rule.location, str(symbol), why, node))
                            )
            made[production.lhs, end] += (edge.mother() for edge in edges)
        if found := made[node.label, len(children)]:
            return list(dict.fromkeys(found))
        if not misses:
            missing = Production(node.label, _symbols(node))
            raise InputError(f"this tree uses `{missing}`, which is not in the grammar's backbone")
        # The nearest miss is at the latest child, and has the longest path.
        clashes.append(max(misses, key=lambda miss: (miss[0], len(miss[1].path)))[1])
        return []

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


def _symbols(node: Tree) -> tuple[Symbol, ...]:
    return tuple(child.label if isinstance(child, Tree) else Terminal(child) for child in node.children)


def _steps(
    node: Tree, outlines: Container[Production], continuing: Mapping[Symbol, Sequence[Production]]
) -> list[tuple[Production, int]]:
    """The productions that may build a node, each with the number of children that it covers, the fewest first.

    `continuing` has each left side's productions that begin with a helper, which covers the first children.
    """
    symbols, steps = _symbols(node), []
    goals: list[tuple[Nonterminal, int]] = [(node.label, len(symbols))]
    for lhs, end in goals:
        if (whole := Production(lhs, symbols[:end])) in outlines:
            steps.append((whole, end))
        for production in continuing.get(lhs, ()):
            helper, start = production.rhs[0], end - len(production.rhs) + 1
            if start > 0 and symbols[start:end] == production.rhs[1:] and isinstance(helper, Helper):
                steps.append((production, end))
                goals += [(helper, start)] * ((helper, start) not in goals)
    return sorted(steps, key=lambda step: step[1])


def _as_written(rule: Rule, production: Production) -> str:
    """A rule that was made from a repeat is known to its author only by the line that it came from."""
    has_helper = Helper in map(type, (production.lhs, *production.rhs))
    return " ".join(rule.location.text.split()) if has_helper and rule.location else str(rule)
