"""A feature grammar's categories and dotted rules on one line, with what is no news folded away."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence, Set
from itertools import count
from typing import NamedTuple

from deductive.basics.terms import Terminal, Value
from deductive.features.atoms import NAME, SLASH
from deductive.features.spelling import Speller
from deductive.features.structure import FeatureStructure, graph_of
from deductive.features.workspace import Ref
from deductive.grammars.feature.dotted import Dotted
from deductive.trees.node import fold
from deductive.trees.tree import Tree

#: A category whose features take no more characters than this is always shown whole.
_SHORT = 30
_FLAGS: dict[Ref, str] = {"True": "+", "False": "-"}


class Category(NamedTuple):
    """`NP[num=sg,per=?a]/PP` has the `features` `num=sg` and `per=?a`, of which the second is `unbound`."""

    name: str
    features: list[str]
    unbound: Set[str] = frozenset()
    slash: str = ""

    def folded(self, known: Set[str]) -> str:
        """In a long category, one `…` stands for the features that are `known`, or have no value yet."""
        features = self.features
        if len(",".join(features)) > _SHORT:
            news = [feature for feature in features if feature not in known and feature not in self.unbound]
            features = news + ["…"] * (len(news) < len(features))
        return self.name + (f"[{','.join(features)}]" if features or not self.name else "") + self.slash


def category(structure: FeatureStructure) -> Category:
    return _category(Speller(graph_of(structure)), 0)


def sides(dotted: Dotted) -> tuple[Category, list[Category | Terminal]]:
    """The mother and the right side. The daughters before the dot are only named, for the chart has no more of them."""
    graph, roots = dotted.remainder()
    speller = Speller(graph)
    mother, *sought = (_category(speller, root) for root in roots)
    found = [
        Category(name if isinstance(name, str) else "?", []) for name in dotted.rule.names[1 : 1 + dotted.dot]
    ]
    return mother, list(dotted.rule.right_side([*found, *sought]))


def folded_category(value: Value, known: Set[str]) -> str | None:
    """`None` if the value is no category."""
    return category(value).folded(known) if isinstance(value, FeatureStructure) else None


def folded_rule(value: Value, known: Set[str]) -> tuple[str, list[str | Terminal]] | None:
    """The `sides`, if the value is a dotted rule."""
    if not isinstance(value, Dotted):
        return None
    mother, symbols = sides(value)
    return mother.folded(known), [s.folded(known) if isinstance(s, Category) else s for s in symbols]


def features_of(value: Value) -> Iterator[str]:
    """Those of a category, or of every category in a dotted rule."""
    if isinstance(value, FeatureStructure):
        yield from category(value).features
    elif isinstance(value, Dotted):
        mother, symbols = sides(value)
        yield from (
            f for symbol in (mother, *symbols) if isinstance(symbol, Category) for f in symbol.features
        )


def contrasted(trees: Sequence[Tree]) -> list[str]:
    """The trees in brackets. A long category keeps only the features that its place lacks in another of them."""
    places: dict[tuple[int, str], list[set[str]]] = defaultdict(list)

    def written(tree: Tree, label: Callable[[int, Category], str]) -> str:
        numbers = count()

        def node(old: Tree, children: list[Tree | str]) -> Tree | str:
            number, features = next(numbers), old.features
            text = label(number, category(features)) if isinstance(features, FeatureStructure) else old.label
            return Tree(text, tuple(children), old.head)

        return str(fold(tree, node, lambda word: word, share=False))

    def note(number: int, found: Category) -> str:
        places[number, found.name].append(set(found.features))
        return found.name

    for tree in trees:
        written(tree, note)
    return [
        written(tree, lambda at, one: one.folded(set.intersection(*places[at, one.name]))) for tree in trees
    ]


def _category(speller: Speller, root: int) -> Category:
    values: dict[str, Ref] = dict(zip(*speller.graph[root], strict=True))
    if name := speller.prefix(values.get(NAME)):
        del values[NAME]
    slash = f"/{speller.spell(values.pop(SLASH))}" if SLASH in values else ""
    features, unbound = [], set()
    for feature, value in values.items():
        flag = _FLAGS.get(value)
        features.append(flag + feature if flag else f"{feature}={speller.spell(value, category=False)}")
        if isinstance(value, int) and speller.graph[value][0] is None:
            unbound.add(features[-1])
    return Category(name or "", features, unbound, slash)
