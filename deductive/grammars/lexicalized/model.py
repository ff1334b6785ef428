"""A head-driven model in the manner of Collins, estimated from the counts of a treebank."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

from attrs import evolve

from deductive.basics.terms import UNWEIGHTED, Arc, Fact, Terminal, Value, arcs_along
from deductive.basics.text import normalize
from deductive.grammars import checks
from deductive.grammars.grammar import Breach, Reading
from deductive.grammars.lexicalized.counts import Counts, escape, read_counts, unescape, write_counts
from deductive.grammars.lexicalized.decisions import Category, Decisions, kind_of
from deductive.grammars.lexicalized.draws import Draws
from deductive.grammars.lexicalized.grammar import ONLY, SHAPES, LexicalizedGrammar
from deductive.grammars.lexicalized.lexicon import Lexicon
from deductive.grammars.lexicalized.skeleton import Step, name, outline, steps
from deductive.grammars.lexicalized.weights import Weights, of_root
from deductive.grammars.plain import PlainGrammar
from deductive.grammars.production import Production
from deductive.trees.tree import Tree, rebuild

_BARE_WORD = kind_of("", True)


class HeadDrivenModel(LexicalizedGrammar):
    """Its terminals are entries of the lexicon, and its heads a tag and a word with a space between."""

    threshold: ClassVar[float] = 1e-3

    def __init__(self, counts: Counts) -> None:
        self.counts = counts
        roots = (phrase.label for phrase in counts.phrases if phrase.site is None)
        self.starts = tuple(dict.fromkeys(counts.starts or roots))

    @cached_property
    def lexicon(self) -> Lexicon:
        return Lexicon(self.counts.words)

    @cached_property
    def _decisions(self) -> Decisions:
        return Decisions(self.counts, self.lexicon)

    @cached_property
    def _roots(self) -> dict[Category, float]:
        seen = self._decisions.head_children.outcomes
        return {Category(escape(label)): sum(seen(escape(label)).values()) for label in self.starts}

    @cached_property
    def _steps(self) -> dict[str, dict[tuple[str, ...], Step]]:
        found: dict[str, dict[tuple[str, ...], Step]] = {shape: {} for shape in SHAPES}
        for step in steps(self._decisions, self._roots):
            found[step.shape][step.columns] = step
        return found

    @property
    def start(self) -> Value:
        return self.starts[0]

    @property
    def weighted(self) -> bool:
        return True

    def with_start(self, symbols: Sequence[str] | None) -> "HeadDrivenModel":
        labels = dict.fromkeys(phrase.label for phrase in self.counts.phrases)
        starts = list(labels if symbols is None else map(normalize, symbols))
        for symbol in starts:
            checks.require_symbol(symbol, labels)
        changed = HeadDrivenModel(evolve(self.counts, starts=starts))
        changed.lexicon, changed._decisions = self.lexicon, self._decisions
        return changed

    def facts(self, relation: str) -> Iterable[Fact] | None:
        return [(rule, UNWEIGHTED) for rule in self._steps[relation]] if relation in SHAPES else None

    def read(self, tokens: Sequence[str], tags: Sequence[str] | None = None) -> Reading:
        """No word is unknown, but a tag that the treebank lacks is named with its word."""
        entries = [self.lexicon.entry(token, index == 0) for index, token in enumerate(tokens)]
        unknown = []
        if tags is not None:
            tagged = list(zip(tokens, map(normalize, tags), strict=True))
            entries = [f"{entry}\t{tag}" for entry, (_, tag) in zip(entries, tagged, strict=True)]
            unknown = [
                f"{token}/{tag}" for token, tag in dict.fromkeys(tagged) if tag not in self.lexicon.tags
            ]
        return Reading(arcs_along(entries), unknown)

    def anchors(self, terminal: str) -> Iterable[Fact]:
        entry, tags = terminal, self.lexicon.tags_of(terminal)
        if not tags:
            entry, _, given = terminal.rpartition("\t")
            tags = [given]
        head = self.lexicon.head_of(entry)
        return [
            ((kind_of(tag, True), f"{escape(tag)} {head}"), self.lexicon.of_entry(entry, tag)) for tag in tags
        ]

    def weigher(self, shape: str) -> Callable[..., float | None]:
        weights = Weights(self._decisions, self._steps[shape])
        return weights.unary if shape == ONLY else weights.binary

    def root_weight(self, category: Any, head: Any) -> float | None:
        if not (count := self._roots.get(Category(category))):
            return None
        return count / sum(self._roots.values()) * of_root(self._decisions, category, head)

    def label(self, category: Any) -> str | None:
        kind, *more = category.split("|")
        return None if len(more) > 1 or kind == _BARE_WORD else unescape(kind.removesuffix(":"))

    def finish(self, tree: Tree, tokens: Sequence[str]) -> Tree:
        """Trees are as the treebank has them, without heads."""
        (plain,) = rebuild(super().finish(tree, tokens), lambda node, children: [Tree(node.label, children)])
        assert isinstance(plain, Tree)
        plain.log_weight = tree.log_weight
        return plain

    def draws(self) -> Draws:
        """A source of random trees."""
        return Draws(self._decisions, self.lexicon, self._roots)

    @cached_property
    def coarse(self) -> PlainGrammar:
        weights: dict[tuple[str, ...], float] = defaultdict(float)
        for rules in self._steps.values():
            for rule, step in rules.items():
                weights[rule] += math.prod(p for _, p, _ in step.choices)
        productions = [Production(rule[0], rule[1:], weight) for rule, weight in weights.items()]
        productions += [Production(kind_of(tag, True), (Terminal(tag),)) for tag in self.lexicon.tags]
        return _Coarse(productions, list(map(name, self._roots)), self.lexicon)

    def sentence_facts(self, tokens: Sequence[str]) -> Mapping[str, Iterable[Fact]]:
        spans = [(start, end) for end in range(len(tokens) + 1) for start in range(end)]
        symbols = dict.fromkeys(production.lhs for production in self.coarse.productions)
        return {"plausible": [((symbol, *span), 1.0) for span in spans for symbol in symbols]}

    def breach(self, requirement: str) -> Breach | None:
        return self.coarse.breach(requirement)

    def to_text(self) -> str:
        return write_counts(self.counts)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, HeadDrivenModel):
            return NotImplemented
        return self.counts == other.counts

    def __hash__(self) -> int:
        return hash(self.starts)

    def __reduce__(self) -> tuple[Any, ...]:
        return HeadDrivenModel, (self.counts,)

    def __repr__(self) -> str:
        return f"<head-driven model: {len(self.counts.phrases)} phrases, start {self.start}>"


class _Coarse(PlainGrammar):
    """The model's rules with the weights that they have for any head. Its terminals are tags."""

    def __init__(self, productions: list[Production], starts: list[str], lexicon: Lexicon) -> None:
        super().__init__(productions, starts, weighted=True)
        self._lexicon = lexicon

    @property
    def levels(self) -> Sequence[Callable[[Any], str]]:
        return [outline]

    def read(self, tokens: Sequence[str], tags: Sequence[str] | None = None) -> Reading:
        lexicon, arcs = self._lexicon, []
        for index, token in enumerate(tokens):
            entry = lexicon.entry(token, index == 0)
            for tag in lexicon.tags_of(entry) if tags is None else [normalize(tags[index])]:
                weight = lexicon.of_entry(entry, tag) * lexicon.of_head(lexicon.head_of(entry), tag)
                arcs.append(Arc(tag, index, index + 1, weight))
        return Reading(arcs, [])


def read_model(text: str, path: str) -> HeadDrivenModel:
    model = HeadDrivenModel(read_counts(text, path))
    for start in model.counts.starts:
        checks.require_symbol(start, {phrase.label for phrase in model.counts.phrases})
    # While a file is read the garbage collector rests, which halves the time that the tables take.
    _ = model.coarse
    return model
