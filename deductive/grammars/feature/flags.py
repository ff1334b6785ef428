"""`+f` and `f=1` are one value in NLTK, as `True` and `1` are in Python. So are `-f` and `f=0`.

Here they are different atoms. Where a number could meet a sign, the number is respelled, and `per=1` stays.
"""

from collections import defaultdict
from collections.abc import Sequence

from deductive.basics.graphs import components
from deductive.features.atom_sets import AtomSet
from deductive.features.workspace import Graph, Workspace, thaw

_SIGNS = {"1": "True", "0": "False"}


def with_signs(graphs: Sequence[Graph]) -> Sequence[Graph]:
    """The same graphs, or if none changes, the very same sequence."""
    nodes = {node for graph in graphs for node in graph if type(node[0]) is tuple}
    pairs = {pair for names, values in nodes for pair in zip(names, values, strict=True)}
    for graph in graphs:
        pairs.update((name, member) for name, node in _sets(graph) for member in graph[node][0].listed)
    numbered = {name for name, value in pairs if value in _SIGNS}
    signed = {name for name, value in pairs if value in _SIGNS.values()}
    if not numbered or not signed:
        return graphs
    linked = _linked(graphs)
    flags = numbered.intersection(name for group in components(signed, linked.__getitem__) for name in group)
    return [_respelled(graph, flags) for graph in graphs] if flags else graphs


def _linked(graphs: Sequence[Graph]) -> dict[str, set[str]]:
    """For each feature, those that a variable can pass its value to."""
    linked: dict[str, set[str]] = defaultdict(set)
    for graph in graphs:
        first: dict[int, str] = {}
        for names, values in graph:
            for name, value in zip(names, values, strict=True) if type(names) is tuple else ():
                if type(value) is int and isinstance(graph[value][0], AtomSet | None):
                    linked[name].add(other := first.setdefault(value, name))
                    linked[other].add(name)
    return linked


def _sets(graph: Graph) -> list[tuple[str, int]]:
    """Each feature whose value is a set of atoms, with the set's node."""
    sets = {node for node, (shape, _) in enumerate(graph) if type(shape) is AtomSet}
    bundles = (node for node in graph if type(node[0]) is tuple) if sets else ()
    return [(name, value) for bundle in bundles for name, value in zip(*bundle, strict=True) if value in sets]


def _respelled(graph: Graph, flags: set[str]) -> Graph:
    if sets := [node for name, node in _sets(graph) if name in flags]:
        cells = thaw(graph, 0)
        for node in sets:
            members = frozenset(_SIGNS.get(member, member) for member in graph[node][0].listed)
            cells[node] = AtomSet(members, graph[node][0].negated).simplified()
        graph = Workspace(cells).freeze(0)
    return tuple(
        (
            names,
            tuple(
                _SIGNS.get(v, v) if n in flags and type(v) is str else v
                for n, v in zip(names, values, strict=True)
            ),
        )
        if type(names) is tuple
        else (names, values)
        for names, values in graph
    )
