"""A treebank before any symbol is split: its binarized rules, and the forest of each tree.

    (NP (DT a) (JJ small) (NN boat))        NP -> @NP NN        @NP -> DT JJ

The helper `@NP` remembers nothing of the children in it. What is worth remembering, its substates learn.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple, cast

from deductive.basics.collector import collector_paused
from deductive.basics.errors import InputError
from deductive.basics.terms import Helper, Terminal
from deductive.forest.kept import KeptForests
from deductive.grammars.induced import annotated
from deductive.grammars.production import Nonterminal, Sides, Symbol
from deductive.learning.labels import is_preterminal
from deductive.learning.tag_words import Token
from deductive.learning.treebank import normalized
from deductive.parsing.parser import Parser, agenda_chart
from deductive.runtime.native.chart import NativeChart
from deductive.runtime.native.toolchain import BuildError
from deductive.trees.node import fold
from deductive.trees.tree import Tree

_SPEC = Path(__file__).with_name("tree.rules")
#: Its inputs for a node with no child, one and two.
_INPUTS = ("leaf", "stem", "fork")


class _Node(NamedTuple):
    symbol: Nonterminal
    #: Its place among the nodes of its tree.
    number: int


class Fold(NamedTuple):
    """Some of the trees."""

    forests: KeptForests
    #: The rule of each factor.
    rules: list[Sides]


class Skeleton:
    def __init__(self, trees: Iterable[Tree]) -> None:
        self._numbers: dict[Sides, int] = {}
        self.tokens: list[Token] = []
        with collector_paused():
            self.trees = [self._binarized(tree) for tree in map(normalized, trees) if tree.children]
        if not self.trees:
            raise InputError("there are no trees with words to induce a grammar from")
        uses = Counter(node[0] for tree in self.trees for node in tree)
        self.counts = {rule: uses[number] for rule, number in self._numbers.items()}
        #: For each symbol, the right sides of its rules for phrases, and its words.
        self.phrases: dict[Nonterminal, list[tuple[Nonterminal, ...]]] = {lhs: [] for lhs, _ in self.counts}
        self.words: dict[Nonterminal, list[Terminal]] = {lhs: [] for lhs in self.phrases}
        for lhs, rhs in self.counts:
            if isinstance(rhs[0], Terminal):
                self.words[lhs].append(rhs[0])
            else:
                self.phrases[lhs].append(cast(tuple[Nonterminal, ...], rhs))

    def __len__(self) -> int:
        return len(self.trees)

    def _binarized(self, tree: Tree) -> list[tuple[int, ...]]:
        """For each node, the number of its rule and those of its children. The root is the last."""
        nodes: list[tuple[int, ...]] = []

        def add(lhs: Nonterminal, below: Sequence[_Node] | Terminal) -> _Node:
            children = () if isinstance(below, Terminal) else below
            rhs: tuple[Symbol, ...] = tuple(child.symbol for child in children) or (cast(Terminal, below),)
            rule = self._numbers.setdefault((lhs, rhs), len(self._numbers))
            nodes.append((rule, *(child.number for child in children)))
            return _Node(lhs, len(nodes) - 1)

        def phrase(node: Tree, children: list[_Node | str]) -> _Node | str:
            label = annotated(node.label)
            if is_preterminal(node):
                self.tokens.append(Token(str(children[0]), not nodes, label, None))
                return add(label, Terminal(str(children[0])))
            # A word that has no tag of its own gets a hidden one.
            parts = [
                add(Helper(f"/'{annotated(child)}"), Terminal(child)) if isinstance(child, str) else child
                for child in children
            ]
            while len(parts) > 2:
                parts[:2] = [add(Helper(f"@{label}"), parts[:2])]
            return add(label, parts)

        fold(tree, phrase, str, share=False)
        return nodes

    def folds(self, count: int) -> list[Fold]:
        """The trees, dealt into so many parts."""
        rules, folds = list(self.counts), list[Fold]()
        try:
            kept = [KeptForests() for _ in self.trees[:count]]
        except BuildError as error:
            hint = "To split symbols takes native code. Install a C compiler, or the `cc` extra, which brings one."
            raise InputError(error.message, hint=hint) from None
        parser = Parser(_SPEC, None, "inside", backend="native", facts={"applies": zip(range(len(rules)))})
        for first, forests in enumerate(kept):
            for tree in self.trees[first::count]:
                forests.add(cast(NativeChart, agenda_chart(parser, (), None, _facts_of(tree))))
            numbers = (columns[0] for factor in forests.factors for (_, columns), _ in factor.facts)
            folds.append(Fold(forests, [rules[cast(int, number)] for number in numbers]))
        return folds


def _facts_of(tree: Sequence[tuple[int, ...]]) -> dict[str, list[tuple[int, ...]]]:
    facts: dict[str, list[tuple[int, ...]]] = {name: [] for name in _INPUTS}
    for number, node in enumerate(tree):
        facts[_INPUTS[len(node) - 1]].append((number, *node))
    return {**facts, "top": [(len(tree) - 1,)]}
