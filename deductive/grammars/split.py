"""A grammar whose labels are split into substates, `NP_0` and `NP_1`, as the Berkeley parser's are.

That parser writes its unary rules closed: each stands for a chain, and no two apply in a row. A symbol that is both
the parent of one and the child of another gets two more, so that no strategy can chain them:

    S_0 -> NP_0 VP_0 [0.7]                S_0/rest -> NP_0 VP_0 [0.7]
    S_0 -> VP_0 [0.3]                     S_0 -> VP_0 [0.3] | S_0/rest
    ROOT_0 -> S_0 [1]                     ROOT_0 -> S_0^below [1]
                                          S_0^below -> S_0/rest

`S_0/rest` is a helper, as are the symbols that begin with `@`. Trees show the others as `S`.
"""

from collections.abc import Iterable, Sequence, Set
from typing import Self

from deductive.basics.patterns import regex
from deductive.basics.terms import UNSTATED, Helper, Terminal, Value
from deductive.basics.text import normalize
from deductive.grammars.berkeley_spelling import berkeley_class
from deductive.grammars.grammar import Reading
from deductive.grammars.plain import PlainGrammar
from deductive.grammars.production import Nonterminal, Production, Symbol
from deductive.grammars.spelling import BRACKET_WORDS
from deductive.trees.node import fold
from deductive.trees.tree import Tree

HEADER, VERSION = "%model split", 1

_BELOW, _REST = "^below", "/rest"
# Some versions of the Berkeley parser mark a phrase's label with `^g`, to tell it from a tag.
_SPLIT = regex(r"(.+?)(?:\^g)?_\d+(?:\^below)?")


class SplitGrammar(PlainGrammar):
    def read(self, tokens: Sequence[str], tags: Sequence[str] | None = None) -> Reading:
        """A word that the lexicon lacks is read as its class of spelling."""
        return super().read([self._terminal_for(token, not at) for at, token in enumerate(tokens)], tags)

    def _terminal_for(self, token: str, first: bool) -> str:
        if token in self.words or normalize(token) in self.words:
            return token
        if BRACKET_WORDS.get(token) in self.words:
            return BRACKET_WORDS[token]
        return berkeley_class(normalize(token), first, self.words) or token

    def shown_label(self, built: Value) -> Value:
        return found[1] if isinstance(built, str) and (found := _SPLIT.fullmatch(built)) else built

    def rule_label(self, built: Value) -> Value:
        """The rules are those that the Berkeley parser decodes: binary ones, in which `@NP` is a symbol."""
        if not isinstance(built, Helper):
            return self.shown_label(built)
        name = built.name.removesuffix(_REST)
        label = self.shown_label(name)
        return label if name != built.name and not _is_hidden(name) else Helper(str(label))

    def finish(self, tree: Tree, tokens: Sequence[str]) -> Tree:
        def node(old: Tree, children: list[Tree | str]) -> Tree | str:
            return Tree(
                str(self.shown_label(old.label)), tuple(children), old.head, old.features, old.log_weight
            )

        def token(word: str) -> str:
            given = next(words)
            return given if self._terminal_for(given, False) != given else word

        # A tree over part of the sentence does not say which tokens are its own.
        leaves = tree.leaves()
        words = iter(tokens if len(tokens) == len(leaves) else leaves)
        finished = fold(tree, node, token, share=False)
        assert isinstance(finished, Tree)
        return finished

    def with_start(self, symbols: Sequence[str] | None) -> Self:
        """The trees of `S_0^below` are among those of `S_0`, and must not come twice."""
        if symbols is None:
            symbols = [
                p.lhs for p in self.productions if isinstance(p.lhs, str) and not p.lhs.endswith(_BELOW)
            ]
        return super().with_start(symbols if isinstance(symbols, str) else list(dict.fromkeys(symbols)))

    def normalized(self) -> Self:
        """The weights are probabilities already. Closed rules overlap, so theirs are not meant to sum to one."""
        return self

    def to_text(self) -> str:
        return f"{HEADER} {VERSION}\n{super().to_text()}"


def is_closed(productions: Iterable[Production], labels: Set[str]) -> bool:
    """Whether the labels are split, and have the empty chain among their rules: `NP_0 -> NP_0 1.0`."""
    return all(map(_SPLIT.fullmatch, labels)) and any(map(_is_empty_chain, productions))


def from_closed(
    productions: Sequence[Production], labels: Set[str], starts: Sequence[Nonterminal]
) -> SplitGrammar:
    """From rules as the Berkeley parser writes them."""
    productions = [p for p in productions if len(p.rhs) != 1 or not _is_empty_chain(p)]
    unary = list(filter(_is_unary, productions))
    children = {production.rhs[0] for production in unary}
    middles = {str(production.lhs): production.location for production in unary if production.lhs in children}
    # A chain cannot end at a symbol that has only unary rules.
    if idle := middles.keys() - {p.lhs for p in productions if len(p.rhs) != 1 or not _is_unary(p)}:
        productions = [p for p in productions if len(p.rhs) != 1 or p.rhs[0] not in idle]
        middles = {label: location for label, location in middles.items() if label not in idle}
    hidden: dict[Symbol, Nonterminal] = {label: Helper(label) for label in labels if _is_hidden(label)}
    rests = hidden | {label: Helper(label + _REST) for label in middles}
    belows = hidden | {label: rests[label] if label in hidden else label + _BELOW for label in middles}

    def renamed(production: Production) -> Production:
        lhs, rhs = production.lhs, production.rhs
        if _is_unary(production):
            lhs, rhs = hidden.get(lhs, lhs), (belows.get(rhs[0], rhs[0]),)
        elif len(rhs) == 1 and lhs not in rests:
            return production
        else:
            lhs, rhs = rests.get(lhs, lhs), tuple(map(hidden.get, rhs, rhs))
        return Production(lhs, rhs, production.weight, production.location)

    rules = list(map(renamed, productions))
    for label, location in middles.items():
        parents = hidden.get(label, label), belows[label]
        rules += [
            Production(lhs, (rests[label],), UNSTATED, location) for lhs in parents if lhs != rests[label]
        ]
    return SplitGrammar(rules, starts, weighted=True)


def _is_hidden(label: str) -> bool:
    return label[0] == "@" and not label.startswith("@_")


def _is_unary(production: Production) -> bool:
    return len(production.rhs) == 1 and type(production.rhs[0]) is not Terminal


def _is_empty_chain(production: Production) -> bool:
    return production.weight == 1 and production.rhs == (production.lhs,)
