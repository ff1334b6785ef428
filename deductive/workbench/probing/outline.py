"""A grammar of any kind seen as a context-free one."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache, cached_property
from typing import Any

from deductive.basics.graphs import components
from deductive.basics.terms import Helper, Terminal, Value
from deductive.grammars.grammar import Grammar
from deductive.trees.tree import Tree

_RELATIONS = ("lexical", "unary", "binary", "empty")


class Outline:
    def __init__(self, grammar: Grammar) -> None:
        self.grammar = grammar
        self.has_features = grammar.kind == "feature"
        self.has_productions = grammar.kind != "categorial" and not grammar.has_gaps
        self.label = cache(self._label)

    @cached_property
    def plain(self) -> Grammar:
        """A grammar with binarized rules that has every parse of the real one, and maybe more. Gaps are ignored."""
        # A converted grammar is known to its user by the symbols of its original.
        grammar: Any = getattr(self.grammar, "original", self.grammar)
        plain: Grammar = (
            grammar.backbone if self.has_features or grammar.has_gaps else grammar.coarse or grammar
        )
        return plain

    def facts(self, relation: str) -> list[tuple[Value]] | None:
        """The one relation that an outline adds to its grammar's: the symbols that trees do not show."""
        return [(s,) for s in self._children if self.label(s) is None] if relation == "hidden" else None

    def _rows(self, relation: str) -> list[tuple[Any, ...]]:
        return [row for row, _ in self.plain.facts(relation) or ()]

    @cached_property
    def _children(self) -> dict[Value, list[Value]]:
        """For each symbol that has a production, the symbols on the right sides."""
        children: dict[Value, list[Value]] = defaultdict(list)
        for relation in _RELATIONS:
            for lhs, *rhs in self._rows(relation):
                children[lhs] += rhs if relation != "lexical" else []
        return dict(children)

    @cached_property
    def _words(self) -> dict[Value, list[str]]:
        """Each symbol's words, the likeliest first."""
        words: dict[Value, list[str]] = defaultdict(list)
        for (lhs, terminal), _ in sorted(self.plain.facts("lexical") or (), key=lambda fact: -fact[1]):
            assert isinstance(terminal, Terminal)
            words[lhs].append(terminal.word)
        return dict(words)

    @cached_property
    def starts(self) -> list[Value]:
        return [symbol for (symbol,) in self._rows("start")]

    def _label(self, symbol: Value) -> str | None:
        """What a tree calls the symbol, if trees show it."""
        if isinstance(symbol, Helper):
            return None
        if self.has_features or hasattr(self.grammar, "original"):
            return str(symbol)
        try:
            node = self.grammar.finish(Tree(symbol, ("",)), [""])
        except KeyError:  # A model knows no label for a symbol that has no production.
            return str(symbol)
        # Where trees have heads, so do the rules, and `NP` would not tell `NP(man)` from `NP(dog)`.
        return (str(node.label) or None) if node.head is None else str(symbol).removeprefix("*")

    def labels(self, symbols: Iterable[Value]) -> list[str]:
        return list(dict.fromkeys(label for symbol in symbols if (label := self.label(symbol))))

    def _below(self, symbols: Iterable[Value]) -> set[Value]:
        return {s for some in components(symbols, lambda s: self._children.get(s, ())) for s in some}

    @cached_property
    def unreachable(self) -> list[str]:
        """The labels that no parse can hold, because the start symbol does not lead to them."""
        reached = set(self.labels(self._below(self.starts)))
        return [label for label in self.labels(self._children) if label not in reached]

    @cached_property
    def undefined(self) -> set[str]:
        """The labels that productions use, and that have none of their own."""
        used = (symbol for symbols in self._children.values() for symbol in symbols)
        return set(self.labels(used)) - set(self.labels(self._children))

    def words(self, tags: Iterable[Value]) -> list[str]:
        """The words of these symbols that a user could type. A word of each comes before a second of any."""
        ranked = [(rank, word) for tag in tags for rank, word in enumerate(self._words[tag])]
        words = dict.fromkeys(word for _, word in sorted(ranked, key=lambda pair: pair[0]))
        return [word for word in words if self._is_typable(word)]

    def _is_typable(self, word: str) -> bool:
        """A model's terminals may be tags, or stand for a class of words."""
        from deductive.grammars.spelling import is_signature

        return self.grammar.coarse is None and len(word.split()) == 1 and not is_signature(word)
