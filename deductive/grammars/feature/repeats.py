"""From a rule with options and repeats to ordinary rules.

Options alone are spelled out, as a rule for each choice. Repeats need helpers, as in a plain grammar. A helper derives
the beginning of a right side, and has a feature for each value that this shares with the rest of the rule:

    NP[n=?n] -> Adj[n=?n]* N[n=?n]        NP[n=?n]        -> N[n=?n] | NP_prefix[n=?n] N[n=?n]
                                          NP_prefix[n=?n] -> Adj[n=?n] | NP_prefix[n=?n] Adj[n=?n]
"""

from collections import Counter
from collections.abc import Callable, Container, Hashable, Iterable, Mapping, Sequence, Set
from itertools import count

from deductive.basics.terms import UNSTATED, Helper, Terminal
from deductive.features.atom_sets import AtomSet
from deductive.features.atoms import NAME, SLASH, atom
from deductive.features.workspace import Compound, Graph, Ref, Workspace, reached, thaw
from deductive.grammars.feature.rule import CATEGORIES, Rule
from deductive.grammars.production import Production, Symbol
from deductive.grammars.regular import Expression, determinized, sequences_of, too_many_ways

#: Options that combine in more ways than this get helpers too.
_MOST_SPELLED_OUT = 256
_MOST_RULES = 10_000


class Expander:
    """It names the helpers of one grammar. Rules that begin alike get the same ones."""

    def __init__(self, names: Iterable[str]) -> None:
        self._taken = set(names)
        self._known: dict[Hashable, dict[Symbol, str]] = {}

    def rules(
        self, whole: Rule, with_variables: Graph, arrange: Callable[[list[Symbol]], Expression]
    ) -> list[Rule]:
        """`whole` is the rule without its operators, and `arrange` puts those among the symbols of a right side.

        `with_variables` is its graph, whose node 0 goes on to list the values of the variables that were written.
        """
        parts = _Parts(whole, with_variables)
        name = whole.names[0] if isinstance(whole.names[0], str) else "X"
        written, expression = Production(name, (), whole.weight, whole.location), arrange(parts.symbols)
        if (sequences := sequences_of(expression, _MOST_SPELLED_OUT)) is not None:
            return [parts.rule(Production(name, rhs), {}, {}) for rhs in sequences]
        productions = determinized(name, [(expression, written)])
        if len(productions) > _MOST_RULES:
            raise too_many_ways(written)
        hidden = [production for production in productions if isinstance(production.lhs, Helper)]
        features = parts.features(symbol for production in hidden for symbol in production.rhs)
        helpers: dict[Symbol, str] = {production.lhs: str(production.lhs) for production in hidden}
        key = tuple(parts.rule(production, helpers, features) for production in hidden)
        if key not in self._known:
            self._known[key] = {helper: self._new_name(name) for helper in helpers}
        return [parts.rule(production, self._known[key], features) for production in productions]

    def _new_name(self, mother: str) -> str:
        self._taken.add(name := _unused(mother.replace("'", "").replace("′", "") + "_prefix", self._taken))
        return name


class _Parts:
    """A rule taken apart into its categories, so that it can be put together with any number of each.

    A value is *shared* if it is a written variable's, or lies in two categories. Every copy of a category has the same
    shared values, and its own of the others.
    """

    def __init__(self, whole: Rule, graph: Graph) -> None:
        self._whole, self._graph = whole, graph
        roots = [root for root in graph[0][1] if isinstance(root, int)]
        owners = Counter(node for root in roots for node in reached(graph, root))
        # A sequence or term has no identity: it is the same wherever its parts are.
        self._shared = [
            node for node in sorted(owners) if owners[node] > 1 and not isinstance(graph[node][0], str)
        ]
        self._mother, *daughters = roots[: len(whole.categories)]
        # Daughters that are written alike are one symbol, which is named by the node of the first.
        self._copies = {str(node): self._with_shared(node) for node in (self._mother, *daughters)}
        firsts: dict[Graph, str] = {}
        names = [firsts.setdefault(self._copies[str(node)], str(node)) for node in daughters]
        self.symbols: list[Symbol] = [*whole.right_side(names)]

    def _with_shared(self, category: int) -> Graph:
        return Workspace(thaw(self._graph, 0)).freeze(Compound(CATEGORIES, (category, *self._shared)))

    def features(self, symbols: Iterable[Symbol]) -> dict[str, int]:
        """The shared values in these symbols, by their places. Each is named after a feature that has it."""
        nodes = {
            node for symbol in symbols if type(symbol) is str for node in reached(self._graph, int(symbol))
        }
        bundles = (self._graph[node] for node in sorted(nodes) if type(self._graph[node][0]) is tuple)
        names = {value: name for bundle in bundles for name, value in zip(*bundle, strict=True)}
        features: dict[str, int] = {}
        for place, node in enumerate(self._shared):
            if node in nodes:
                name = names.get(node, NAME)
                features[_unused("value" if name in (NAME, SLASH) else name, features)] = place
        return features

    def rule(
        self, production: Production, helpers: Mapping[Symbol, str], features: Mapping[str, int]
    ) -> Rule:
        workspace = Workspace([])
        mother, *shared = workspace.cells[workspace.load(self._copies[str(self._mother)])].parts

        def category(symbol: Symbol) -> Ref:
            if symbol in helpers:
                carried = {name: shared[place] for name, place in features.items()}
                return workspace.add(carried | {NAME: atom(helpers[symbol])})
            copy, *its_shared = workspace.cells[workspace.load(self._copies[str(symbol)])].parts
            for pair in zip(shared, its_shared, strict=True):
                workspace.unify(*pair)
            return int(copy)

        is_helper = production.lhs in helpers
        daughters = [category(symbol) for symbol in production.rhs if not isinstance(symbol, Terminal)]
        root = Compound(CATEGORIES, (category(production.lhs) if is_helper else mother, *daughters))
        words = tuple(symbol if isinstance(symbol, Terminal) else None for symbol in production.rhs)
        weight = UNSTATED if is_helper else self._whole.weight
        return Rule(workspace.freeze(root), words, weight, self._whole.location, is_helper)


def barred(graph: Graph, categories: Sequence[int], helpers: Set[str]) -> Graph:
    """The graph, in which no variable that is the name of one of these categories can stand for a helper."""
    names = [
        graph[category][1][graph[category][0].index(NAME)]
        for category in categories
        if NAME in graph[category][0]
    ]
    if not (variables := [name for name in names if isinstance(name, int)]):
        return graph
    workspace = Workspace(thaw(graph, 0))
    for variable in variables:
        workspace.unify(variable, workspace.add(AtomSet(frozenset(map(atom, helpers)), negated=True)))
    return workspace.freeze(0)


def _unused(name: str, taken: Container[str]) -> str:
    return next(new for number in count(1) if (new := f"{name}{number if number > 1 else ''}") not in taken)
