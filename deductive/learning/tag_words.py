"""The words of each tag in an induced grammar, with the unknown ones that classes of spelling stand for."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from deductive.basics.terms import Helper, Terminal
from deductive.grammars.production import Production
from deductive.grammars.spelling import ANY_WORD, common_signatures, signature, signatures
from deductive.learning.frequencies import relative, smoothed

# Chosen on a held-out part of the training trees, where the score hardly depends on them.
_SMALLEST_CLASS = 5
_CLASS_PRIOR, _CLASS_FLOOR = 3.0, 0.001
_WORD_PRIOR, _WORD_FLOOR = 0.2, 0.02
_PARENT_PRIOR = 5.0
_FREQUENT = 20


class Token(NamedTuple):
    word: str
    first: bool
    tag: str
    #: `None` where parents are not annotated.
    parent: str | None


class TagWords:
    """Only a frequent word depends on its tag's parent. The rest come from a helper, one for each tag."""

    def __init__(self, tokens: Sequence[Token], smoothing: float, rare: int) -> None:
        self._smoothing = smoothing
        self._frequency = Counter(token.word for token in tokens)
        self._by_tag = counts_by_tag(tokens, smoothing, rare)
        self._by_parent: dict[tuple[str, str | None], Counter[Terminal | Helper]] = defaultdict(Counter)
        for token in tokens:
            self._by_parent[token.tag, token.parent][self._source(token.tag, token.word)] += 1
        self._priors = {tag: self._prior(tag) for tag in self._by_tag}
        self._shared: dict[str, None] = {}

    def probabilities(self, tag: str, parent: str | None) -> Mapping[Terminal | Helper, float]:
        """What the tag rewrites as, under this parent."""
        if parent is None:
            return {Terminal(word): p for word, p in relative(self._by_tag[tag]).items()}
        self._shared[tag] = None
        counts, prior = self._by_parent[tag, parent], self._priors[tag]
        if not counts:
            return prior
        if not self._smoothing and ANY_WORD in self._by_tag[tag]:
            # Even so, the tag needs a way to its unknown words.
            return smoothed(counts, {rarer_words(tag): 1.0}, 0.5)
        return smoothed(counts, prior, _PARENT_PRIOR * self._smoothing * len(counts))

    def shared_productions(self) -> Iterator[Production]:
        """The rules of the helpers that `probabilities` has named."""
        for tag in self._shared:
            counts = {w: count for w, count in self._by_tag[tag].items() if self._frequency[w] < _FREQUENT}
            for word, probability in relative(counts).items():
                yield Production(rarer_words(tag), (Terminal(word),), probability)

    def _source(self, tag: str, word: str) -> Terminal | Helper:
        return Terminal(word) if self._frequency[word] >= _FREQUENT else rarer_words(tag)

    def _prior(self, tag: str) -> dict[Terminal | Helper, float]:
        counts: dict[Terminal | Helper, float] = defaultdict(float)
        for word, count in self._by_tag[tag].items():
            counts[self._source(tag, word)] += count
        return relative(counts)


def rarer_words(tag: str) -> Helper:
    return Helper(f"{tag}/rarer")


def counts_by_tag(tokens: Sequence[Token], smoothing: float, rare: int) -> dict[str, dict[str, float]]:
    """How often each tag has each word or class, once rare words have also been given their class's tags."""
    frequency = Counter(token.word for token in tokens)
    tags_of: dict[str, Counter[str]] = defaultdict(Counter)
    for token in tokens:
        tags_of[token.word][token.tag] += 1
    # A small treebank may repeat all its words: then its rarest have to serve.
    limit = rare and max(rare, min(frequency.values(), default=0))
    classes = _classes([token for token in tokens if frequency[token.word] <= limit], frequency)
    first = {token.word: token.first for token in tokens}
    counts: dict[str, dict[str, float]] = defaultdict(dict)
    for word, tags in tags_of.items():
        shares: Mapping[str, float] = tags
        if classes and smoothing:
            prior = relative(classes[signature(word, first[word], classes)])
            mixed = smoothed(tags, prior, _WORD_PRIOR * smoothing, _WORD_FLOOR)
            shares = {tag: p * frequency[word] for tag, p in mixed.items()}
        for tag, share in shares.items():
            counts[tag][word] = share
    for name, shares in classes.items():
        for tag, share in shares.items():
            counts[tag][name] = share
    return counts


def _classes(rare: Sequence[Token], frequency: Counter[str]) -> dict[str, dict[str, float]]:
    """For each class of spelling, how many new words of each tag a text of the treebank's size would hold."""
    if not rare:
        return {}
    kept = common_signatures(((token.word, token.first) for token in rare), _SMALLEST_CLASS)
    tags: dict[str, Counter[str]] = defaultdict(Counter)
    wider: dict[str, str] = {}
    # Half a word each, so that a class whose words all fell into narrower ones still has some.
    sizes: dict[str, float] = defaultdict(lambda: 0.5)
    for token in rare:
        names = [name for name in signatures(token.word, token.first) if name in kept]
        wider.update((narrow, wide) for wide, narrow in pairwise(names))
        sizes[names[-1]] += 1 / frequency[token.word]
        for name in names:
            tags[name][token.tag] += 1
    shares = {ANY_WORD: relative(tags[ANY_WORD])}
    for name, wide in wider.items():
        shares[name] = smoothed(tags[name], shares[wide], _CLASS_PRIOR, _CLASS_FLOOR)
    return {name: {tag: p * sizes[name] for tag, p in of.items()} for name, of in shares.items()}
