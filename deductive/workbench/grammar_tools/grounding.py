"""A feature grammar as a context-free one, whose symbols are the categories that its rules can build.

    NP[n=?n] -> D[n=?n] N[n=?n]      becomes      NP[n=sg] -> D[n=sg] N[n=sg]
                                                  NP[n=pl] -> D[n=pl] N[n=pl]

So that the categories are finitely many, computed values are left out, and so is whatever lies deeper than any
rule looks. The result has a derivation for each of the feature grammar's, and may have more.
"""

import itertools
from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from deductive.basics.errors import LimitError
from deductive.basics.terms import Terminal
from deductive.features.atom_sets import AtomSet
from deductive.features.atoms import NAME, SLASH
from deductive.features.logic import Formula
from deductive.features.structure import from_graph, graph_of
from deductive.features.workspace import VARIABLE, Cell, Compound, Graph, Workspace, thaw
from deductive.grammars.equations import REALS
from deductive.grammars.feature.dotted import Constituent, Dotted
from deductive.grammars.feature.grammar import FeatureGrammar
from deductive.grammars.feature.rule import Rule
from deductive.workbench.grammar_tools.rewrites import TOP, Rewrite, Symbol
from deductive.workbench.grammar_tools.unification import as_daughter, is_start

#: How many unifications grounding may try, beyond one for each rule.
EFFORT = 30_000


class _Edge(NamedTuple):
    """A rule, by its number, with some daughters found. `found` stands for those and the words among them."""

    number: int
    dotted: Dotted
    found: tuple[Symbol, ...]


def ground(grammar: FeatureGrammar, names_only: bool = False) -> list[Rewrite]:
    """With `names_only` all features are left out. Otherwise too many categories raise `LimitError`."""
    return _Grounding(grammar, names_only).run()


class _Grounding:
    """A bottom-up chart parser with no positions. Each edge is a symbol too, so that long rules stay packed."""

    def __init__(self, grammar: FeatureGrammar, names_only: bool) -> None:
        self._grammar, self._names_only = grammar, names_only
        self._starts = [from_graph(_simplified(graph_of(start), names_only)) for start in grammar.starts]
        rules = [Rule(_simplified(rule.graph, names_only), rule.words) for rule in grammar.rules]
        self._depth = max(max(_depths(g)) for g in [*map(graph_of, self._starts), *(r.graph for r in rules)])
        self._agenda: list[_Edge | Constituent] = []
        self._symbols: dict[Hashable, int] = {}
        self._rewrites: list[Rewrite] = []
        for number, rule in enumerate(rules):
            self._add(number, Dotted.begin(rule), ())

    def run(self) -> list[Rewrite]:
        for tried, (edge, category) in enumerate(self._pairs()):
            if tried > EFFORT + len(self._grammar.rules) and not self._names_only:
                raise LimitError("the grammar has too many categories to list")
            if moved := edge.dotted.unify(category):
                self._add(edge.number, moved, (*edge.found, self._symbols[graph_of(category)]))
        return self._rewrites

    def _pairs(self) -> Iterator[tuple[_Edge, Constituent]]:
        """Each edge with each category that has the name which it wants. `None` is a name that is a variable."""
        edges: dict[str | None, list[_Edge]] = defaultdict(list)
        categories: dict[str | None, list[Constituent]] = defaultdict(list)
        for entry in self._agenda:
            if isinstance(entry, _Edge):
                wanted = entry.dotted.rule.names[entry.dotted.dot + 1]
                name = wanted if isinstance(wanted, str) else None
                edges[name].append(entry)
                for key in (name, None) if name else list(categories):
                    yield from itertools.product([entry], categories[key])
            else:
                categories[entry.name].append(entry)
                for key in (entry.name, None) if entry.name else list(edges):
                    yield from itertools.product(edges[key], [entry])

    def _add(self, number: int, dotted: Dotted, found: tuple[Symbol, ...]) -> None:
        rule = self._grammar.rules[number]
        found += _words_after(rule, dotted.dot)
        if dotted.dot == len(rule.categories) - 1:
            mother = self._category(_pruned(dotted.bindings, self._depth))
            self._rewrites.append(Rewrite(mother, found, REALS.weight(rule.weight), rule))
        elif not dotted.dot:
            self._agenda.append(_Edge(number, dotted, found))
        else:
            if (number, dotted) not in self._symbols:
                self._symbols[number, dotted] = len(self._symbols)
                self._agenda.append(_Edge(number, dotted, (self._symbols[number, dotted],)))
            self._rewrites.append(Rewrite(self._symbols[number, dotted], found))

    def _category(self, graph: Graph) -> int:
        if graph not in self._symbols:
            self._symbols[graph] = len(self._symbols)
            self._agenda.append(category := as_daughter(graph))
            if is_start(category, self._starts):
                self._rewrites.append(Rewrite(TOP, (self._symbols[graph],)))
        return self._symbols[graph]


def _words_after(rule: Rule, daughters: int) -> tuple[Terminal, ...]:
    """The words of the right side that follow this many categories, up to the next."""
    places = [-1, *(place for place, word in enumerate(rule.words) if word is None), len(rule.words)]
    return tuple(filter(None, rule.words[places[daughters] + 1 : places[daughters + 1]]))


def _simplified(graph: Graph, names_only: bool) -> Graph:
    """Without lambda terms, and sequences that hold variables."""

    def kept(cell: Cell) -> Cell:
        if type(cell) is not dict:
            return cell if type(cell) is AtomSet else None
        return {
            name: value
            for name, value in cell.items()
            if name in (NAME, SLASH) or not (names_only or isinstance(value, Formula))
        }

    root, *cells = thaw(graph, 0)
    return Workspace([root if type(root) is Compound else kept(root), *map(kept, cells)]).freeze(0)


def _depths(graph: Graph) -> list[int]:
    """The length of the shortest path to each node. Nodes are numbered breadth first."""
    depths = {0: 0}
    for number, (_, values) in enumerate(graph):
        for value in values:
            if type(value) is int:
                depths.setdefault(value, depths[number] + 1)
    return list(depths.values())


def _pruned(graph: Graph, depth: int) -> Graph:
    """With a variable in place of each node that lies deeper."""
    depths = _depths(graph)
    if depths[-1] <= depth:
        return graph
    nodes = (node if at <= depth else VARIABLE for node, at in zip(graph, depths, strict=True))
    return Workspace(thaw(nodes, 0)).freeze(0)
