"""A grammar in Chomsky normal form that gives the trees of the grammar it came from.

Its file is an ordinary grammar to any other program: the header and the original are comments.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache, cached_property

from deductive.basics.terms import Terminal
from deductive.grammars.chains import Chains, Children
from deductive.grammars.equations import REALS
from deductive.grammars.grammar import Reading
from deductive.grammars.plain import PlainGrammar
from deductive.grammars.production import Nonterminal, Production, Symbol
from deductive.trees.node import fold
from deductive.trees.tree import Tree

VERSION = 1
HEADER = "#%converted cnf"
#: Begins each line of the original grammar.
ORIGINAL = "#: "


class ConvertedGrammar(PlainGrammar):
    """`original` is binarized. Its helpers are ordinary symbols here, so that a raw tree shows every rule."""

    def __init__(
        self,
        productions: Iterable[Production],
        starts: Sequence[Nonterminal],
        weighted: bool,
        original: PlainGrammar,
    ) -> None:
        super().__init__(productions, starts, weighted)
        self.original = original

    def read(self, tokens: Sequence[str], tags: Sequence[str] | None = None) -> Reading:
        return self.original.read(tokens, tags)

    @property
    def grammar_of_trees(self) -> PlainGrammar:
        return self.original

    def finish(self, tree: Tree, tokens: Sequence[str]) -> Tree:
        """Of the original's trees that have become this one, the best."""

        def restored(node: Tree, parts: list[Children]) -> Children:
            rhs = tuple(c.label if isinstance(c, Tree) else Terminal(str(c)) for c in node.children)
            return self._restorer(node.label, rhs)(sum(parts, ()))

        tops = fold(tree, restored, lambda word: (word,))
        top = tops[0] if len(tops) == 1 and isinstance(tops[0], Tree) else Tree(tree.label, tops)
        return self.original.finish(Tree(top.label, top.children, log_weight=tree.log_weight), tokens)

    def to_text(self) -> str:
        original = "".join(f"{ORIGINAL}{line}\n" for line in self.original.to_text().split("\n")[:-1])
        note = "# Trees are shown in the terms of the original grammar, which follows, binarized."
        return f"{HEADER} {VERSION}\n{super().to_text()}\n{note}\n{original}"

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, ConvertedGrammar) and super().__eq__(other) and self.original == other.original
        )

    __hash__ = PlainGrammar.__hash__

    @cached_property
    def _restorer(self) -> Callable[[str, tuple[Symbol, ...]], Callable[[Children], Children]]:
        """For a rule, the function from its node's restored children to what stands in the node's place."""
        chains = Chains(self.original.productions, summed=False)
        symbols = {str(symbol): symbol for symbol in self.original.nonterminals}
        ends: dict[tuple[Symbol, ...], list[Production]] = defaultdict(list)
        for productions in chains.ends.values():
            for production in productions:
                ends[named(production.rhs)].append(production)
        chains_from = cache(chains.best)

        @cache
        def restorer(lhs: str, rhs: tuple[Symbol, ...]) -> Callable[[Children], Children]:
            reached = chains_from(symbols.get(lhs, lhs))
            ways = [production for production in ends.get(rhs, ()) if production.lhs in reached]
            if not ways:
                # The rule was added to the file later.
                return lambda children: (Tree(lhs, children),)
            end = max(ways, key=lambda p: REALS.times(reached[p.lhs][0], REALS.weight(p.weight)))
            return reached[end.lhs][1]

        return restorer


def named(symbols: Iterable[Symbol]) -> tuple[str | Terminal, ...]:
    """The original's symbols as those of the converted grammar."""
    return tuple(symbol if isinstance(symbol, Terminal) else str(symbol) for symbol in symbols)
