"""A written grammar, made over for sentences whose tokens come with their tags.

N -> 'boat' [0.4]        N -> 'boat/N' [0.4]       for `boat/N`, and not for `boat/V`
                         N -> '<tagged N>'         for any other word with that tag
VP -> V 'to' VP          the same: this word has no tag of its own, and takes any
NP -> 'Det' 'N'          the same: `boat/N` is the terminal 'N', and the tree gets a node (N boat)
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, cast

from attrs import evolve

from deductive.basics.terms import UNWEIGHTED, Arc, Terminal
from deductive.basics.text import normalize
from deductive.features.structure import FeatureStructure, graph_of
from deductive.features.workspace import Compound, Workspace
from deductive.grammars.ccg.grammar import CategorialGrammar
from deductive.grammars.ccg.supertags import SupertaggedGrammar
from deductive.grammars.converted import ConvertedGrammar
from deductive.grammars.feature import rule as features
from deductive.grammars.feature.grammar import FeatureGrammar
from deductive.grammars.grammar import Grammar, Reading
from deductive.grammars.induced import marker
from deductive.grammars.lcfrs.grammar import LCFRS
from deductive.grammars.lexicalized import rule as heads
from deductive.grammars.lexicalized.pcfg import LexicalizedPCFG
from deductive.grammars.plain import PlainGrammar
from deductive.grammars.production import Production
from deductive.grammars.split import SplitGrammar
from deductive.trees.node import fold
from deductive.trees.tree import Tree


def with_tags(grammar: Grammar) -> Grammar:
    """The grammar whose `read` takes tags. A model from a treebank is that already."""
    if isinstance(grammar, ConvertedGrammar):
        # The normal form has lost the tags that stood under unary rules.
        original = with_tags(grammar.original)
        if original is grammar.original:
            return grammar
        starts = list(map(str, grammar.starts))
        return original if starts == list(map(str, grammar.original.starts)) else original.with_start(starts)
    if isinstance(grammar, LCFRS):
        tagged = with_tags(grammar.derivations)
        return grammar if tagged is grammar.derivations else LCFRS(cast(PlainGrammar, tagged))
    return _KINDS[type(grammar)](grammar) if type(grammar) in _KINDS else grammar


class _Terminals:
    """The new terminals. `bare` are the words that keep their spelling, since no tag stands over them."""

    def __init__(self, tags: Iterable[object], bare: Iterable[Terminal]) -> None:
        self.markers = {tag: marker(tag) for tag in tags if isinstance(tag, str)}
        self._bare = {terminal.word for terminal in bare}
        self._entries: dict[str, dict[str, str]] = defaultdict(dict)
        #: For each terminal but the markers, the word that the grammar has in its place.
        self.words = {word: word for word in self._bare}

    def entry(self, word: str, tag: str) -> Terminal:
        if tag not in self._entries[word]:
            name = f"{word}/{tag}"
            while name in self.words:
                name += " "
            self._entries[word][tag], self.words[name] = name, word
        return Terminal(self._entries[word][tag])

    def read(self, tokens: Sequence[str], tags: Sequence[str] | None) -> Reading:
        """A tag that the grammar lacks is named with its word."""
        arcs, unknown = [], []
        for index, word in enumerate(map(normalize, tokens)):
            tag = None if tags is None else normalize(tags[index])
            found = self._of_word(word) if tag is None else self._of_token(word, tag)
            arcs += [Arc(name, index, index + 1) for name in dict.fromkeys(found)]
            if not found:
                unknown.append(word if tag is None else f"{word}/{tag}")
        return Reading(arcs, list(dict.fromkeys(unknown)))

    def _of_word(self, word: str) -> list[str]:
        return [*self._entries.get(word, {}).values(), *[word] * (word in self._bare)]

    def _of_token(self, word: str, tag: str) -> list[str]:
        if entry := self._entries.get(word, {}).get(tag):
            found = [entry]
        else:
            found = [self.markers[tag].word] if tag in self.markers else self._of_word(tag)
        return found + [word] * (word in self._bare)


class _Tagged(Grammar):
    _untagged: Grammar
    _terminals: _Terminals

    def read(self, tokens: Sequence[str], tags: Sequence[str] | None = None) -> Reading:
        return self._terminals.read(tokens, tags)

    def finish(self, tree: Tree, tokens: Sequence[str]) -> Tree:
        tree = super().finish(tree, tokens)
        names = tree.leaves()
        # A tree over part of the sentence does not say which tokens are its own.
        tokens = tokens if len(tokens) == len(names) else names
        words = list(map(self._terminals.words.get, names))
        are_tags = [
            word is not None and token != name and normalize(token) != word
            for token, name, word in zip(tokens, names, words, strict=True)
        ]
        if any(are_tags):
            # Among terminals that are tags, `,` is one too.
            are_tags = [is_tag or _is_punctuation(word) for is_tag, word in zip(are_tags, words, strict=True)]
        leaves = (
            Tree(w, (t,)) if is_tag else t for t, w, is_tag in zip(tokens, words, are_tags, strict=True)
        )

        def node(old: Tree, children: list[Tree | str]) -> Tree | str:
            return Tree(old.label, tuple(children), old.head, old.features, old.log_weight)

        finished = fold(tree, node, lambda _: next(leaves), share=False)
        assert isinstance(finished, Tree)
        return finished

    def with_start(self, symbols: Sequence[str] | None) -> Any:
        return with_tags(self._untagged.with_start(symbols))

    def __reduce__(self) -> tuple[Any, ...]:
        return with_tags, (self._untagged,)


def _is_punctuation(word: str | None) -> bool:
    return word is not None and not any(map(str.isalnum, word))


class _Plain(_Tagged, PlainGrammar):
    def __init__(self, grammar: PlainGrammar) -> None:
        def word_of(p: Production) -> str | None:
            is_entry = len(p.rhs) == 1 and isinstance(p.lhs, str)
            return p.rhs[0].word if is_entry and isinstance(p.rhs[0], Terminal) else None

        bare = (
            s for p in grammar.productions if word_of(p) is None for s in p.rhs if isinstance(s, Terminal)
        )
        tags = {
            symbol: grammar.shown_label(symbol) for symbol in grammar.nonterminals if isinstance(symbol, str)
        }
        self._untagged, self._terminals = grammar, _Terminals(tags.values(), bare)
        productions = [
            evolve(p, rhs=(self._terminals.entry(word, str(tags[str(p.lhs)])),))
            if (word := word_of(p)) is not None
            else p
            for p in grammar.productions
        ]
        productions += [Production(symbol, (marker(str(tag)),), UNWEIGHTED) for symbol, tag in tags.items()]
        super().__init__(productions, grammar.starts, grammar.weighted)


class _Split(_Plain, SplitGrammar):
    """A tag stands for all its substates."""


class _Features(_Tagged, FeatureGrammar):
    """A tag is a category's name. A word that the lexicon lacks under it gets no features."""

    def __init__(self, grammar: FeatureGrammar) -> None:
        def word_of(rule: features.Rule) -> Terminal | None:
            is_entry = len(rule.words) == 1 and isinstance(rule.names[0], str) and not rule.is_helper
            return rule.words[0] if is_entry else None

        bare = (word for rule in grammar.rules if not word_of(rule) for word in rule.words if word)
        names = (name for rule in grammar.rules for name in rule.names)
        self._untagged, self._terminals = grammar, _Terminals(names, bare)
        rules = [
            evolve(r, words=(self._terminals.entry(w.word, str(r.names[0])),)) if (w := word_of(r)) else r
            for r in grammar.rules
        ]
        for name, terminal in self._terminals.markers.items():
            workspace = Workspace([])
            mother = workspace.load(graph_of(FeatureStructure(name)))
            rules.append(
                features.Rule(workspace.freeze(Compound(features.CATEGORIES, (mother,))), (terminal,))
            )
        super().__init__(rules, grammar.starts, grammar.weighted)

    @cached_property
    def backbone(self) -> PlainGrammar:
        return _Backbone(super().backbone, self._terminals)


class _Backbone(PlainGrammar):
    def __init__(self, backbone: PlainGrammar, terminals: _Terminals) -> None:
        super().__init__(backbone.productions, backbone.starts, backbone.weighted)
        self._terminals = terminals

    def read(self, tokens: Sequence[str], tags: Sequence[str] | None = None) -> Reading:
        return self._terminals.read(tokens, tags)


class _Heads(_Tagged, LexicalizedPCFG):
    """Every rule names its words, so a tag stands only for a word that some rule has it over."""

    def __init__(self, grammar: LexicalizedPCFG) -> None:
        rules = {rule: rule for rule in grammar.rules}
        for child in (child for rule in grammar.rules for child in rule.rhs):
            if isinstance(child, heads.Constituent):
                entry = heads.Rule(child, (Terminal(child.word),), weight=UNWEIGHTED)
                rules.setdefault(entry, entry)
        bare = (s for rule in rules if len(rule.rhs) > 1 for s in rule.rhs if isinstance(s, Terminal))
        self._untagged, self._terminals = grammar, _Terminals((), bare)
        super().__init__(rules, grammar.roots, grammar.weighted)

    def _terminal(self, lhs: heads.Constituent) -> Terminal:
        is_entry = isinstance(lhs.label, str)
        return self._terminals.entry(lhs.word, str(lhs.label)) if is_entry else Terminal(lhs.word)


_KINDS: dict[type, Callable[[Any], Grammar]] = {
    PlainGrammar: _Plain,
    SplitGrammar: _Split,
    FeatureGrammar: _Features,
    LexicalizedPCFG: _Heads,
    CategorialGrammar: SupertaggedGrammar.of,
}
