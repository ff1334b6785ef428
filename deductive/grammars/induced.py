"""A PCFG that was induced from a treebank: it reads raw tokens, and gives trees in the treebank's labels.

All that it knows is in its rules. Beside words, their terminals are classes of spelling, which stand for
unknown words, and a marker for each tag, which stands for a token that was given that tag.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import NamedTuple, Self
from urllib.parse import unquote

from deductive.basics.errors import InputError
from deductive.basics.terms import UNWEIGHTED, Arc, Helper, Terminal, Value
from deductive.basics.text import normalize
from deductive.grammars import checks
from deductive.grammars.grammar import Reading
from deductive.grammars.plain import PlainGrammar
from deductive.grammars.production import Nonterminal, Production
from deductive.grammars.spelling import BRACKET_WORDS, is_signature, signatures
from deductive.trees.tree import Tree, rebuild

HEADER, VERSION = "%model pcfg", 1
#: The weight of a marker's rule: so small that it takes nothing from the words.
MARKER_WEIGHT = 1e-12
#: The probability of a tagged token to which neither the lexicon nor its spelling gives that tag.
_UNSEEN = 1e-9


def annotated(label: str, parent: str | None = None, has_gap: bool = False) -> str:
    """The symbol for a treebank's label, maybe under a parent: `NP^S`. With a gap it is `NP^S^2`, or `NP^^2`."""
    labels = [label, parent or "", "2"] if has_gap else [label] if parent is None else [label, parent]
    return "^".join(escaped(each, "^") for each in labels)


def escaped(label: str, separator: str) -> str:
    """A label that may hold any character, made safe to join with others."""
    return label.replace("%", "%25").replace(separator, f"%{ord(separator):02X}")


def treebank_label(symbol: str) -> str:
    """The label that a symbol of an induced grammar has in a tree."""
    return unquote(symbol.partition("^")[0])


def marker(symbol: str) -> Terminal:
    return Terminal(f"<tagged {symbol}>")


def is_reserve(production: Production) -> bool:
    """Whether the rule is there for unknown or tagged tokens, which the text at hand may lack."""
    words = [symbol.word for symbol in production.rhs if isinstance(symbol, Terminal)]
    return any(is_signature(word) or word.startswith("<tagged ") for word in words)


class _TagSymbol(NamedTuple):
    """One annotation of a tag: its marker with that rule's weight, and the helpers that it has words from."""

    symbol: str
    marker: str
    weight: float
    shared: list[tuple[Helper, float]]


class InducedGrammar(PlainGrammar):
    def read(self, tokens: Sequence[str], tags: Sequence[str] | None = None) -> Reading:
        """A word is unknown only if no class of spelling covers it. An unknown tag is named with its word."""
        if tags is not None and len(tags) != len(tokens):
            raise InputError(
                f"there are {len(tokens)} tokens and {len(tags)} tags", hint="Give each its tag."
            )
        arcs, unknown = [], []
        for index, token in enumerate(map(normalize, tokens)):
            terminals = filter(self._lexicon.__contains__, _stand_ins(token, index == 0))
            found: Sequence[tuple[str, float]]
            if tags is None:
                found = [(name, UNWEIGHTED) for name in islice(terminals, 1)]
            else:
                found = self._markers(terminals, normalize(tags[index]))
            arcs += [Arc(name, index, index + 1, weight) for name, weight in found]
            if not found:
                unknown.append(token if tags is None else f"{token}/{tags[index]}")
        return Reading(arcs, list(dict.fromkeys(unknown)))

    def shown_label(self, built: Value) -> Value:
        return treebank_label(built) if isinstance(built, str) else built

    def finish(self, tree: Tree, tokens: Sequence[str]) -> Tree:
        # A tree over part of the sentence does not say which tokens are its own.
        leaves = tree.leaves()
        words = iter(tokens if len(tokens) == len(leaves) else leaves)
        (finished,) = rebuild(
            tree,
            lambda node, children: [Tree(treebank_label(node.label), children)],
            lambda _: next(words),
            share=False,
        )
        assert isinstance(finished, Tree)
        finished.log_weight = tree.log_weight
        return finished

    def with_start(self, symbols: Sequence[str] | None) -> Self:
        """A label stands for its first and commonest annotation alone, so that no tree comes twice."""
        first: dict[str, str] = {}
        for symbol in self.nonterminals:
            if isinstance(symbol, str):
                first.setdefault(treebank_label(symbol), symbol)
        names = list(first if symbols is None else [symbols] if isinstance(symbols, str) else symbols)
        for name in names:
            if name not in self.nonterminals:
                checks.require_symbol(normalize(name), first)
        return super().with_start([first.get(normalize(name), name) for name in names])

    def to_text(self) -> str:
        return f"{HEADER} {VERSION}\n{super().to_text()}"

    def _markers(self, terminals: Iterator[str], tag: str) -> list[tuple[str, float]]:
        """The arcs of a tagged token, weighted so that each rule counts as if it had derived the word."""
        symbols = self._tags.get(tag, ())
        weights = [_UNSEEN] * len(symbols)
        for name in terminals:
            of = self._lexicon[name]
            found = [of.get(own.symbol, 0) for own in symbols]
            for at, own in enumerate(symbols):
                for helper, weight in own.shared:
                    found[at] += weight * of.get(helper, 0)
            if any(found):
                weights = found
                break
        return [(own.marker, w / own.weight) for own, w in zip(symbols, weights, strict=True) if w]

    @cached_property
    def _lexicon(self) -> dict[str, dict[Nonterminal, float]]:
        """For each terminal that can be derived, the symbols that have it in a rule."""
        lexicon: dict[str, dict[Nonterminal, float]] = defaultdict(dict)
        for production in self.productions:
            for symbol in production.rhs:
                if isinstance(symbol, Terminal) and production.weight:
                    weights = lexicon[symbol.word]
                    if len(production.rhs) == 1:
                        weights[production.lhs] = production.weight
        return dict(lexicon)

    @cached_property
    def _shared(self) -> dict[Nonterminal, list[tuple[Helper, float]]]:
        """The annotations of one tag get their rarer words from a helper that they share."""
        shared = defaultdict(list)
        for production in self.productions:
            if len(production.rhs) == 1 and isinstance(production.rhs[0], Helper):
                shared[production.lhs].append((production.rhs[0], production.weight))
        return dict(shared)

    @cached_property
    def _tags(self) -> dict[str, list[_TagSymbol]]:
        tags = defaultdict(list)
        for symbol in self.nonterminals:
            if isinstance(symbol, str) and (weight := self._lexicon.get(marker(symbol).word, {}).get(symbol)):
                own = _TagSymbol(symbol, marker(symbol).word, weight, self._shared.get(symbol, []))
                tags[treebank_label(symbol)].append(own)
        return dict(tags)


def _stand_ins(token: str, first: bool) -> Iterator[str]:
    """The terminals that could stand for a token, best first."""
    yield token
    if token in BRACKET_WORDS:
        yield BRACKET_WORDS[token]
    if first or token.isupper():
        yield token.lower()
    yield from reversed(signatures(token, first))
