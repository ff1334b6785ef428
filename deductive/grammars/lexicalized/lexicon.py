"""The probability of a word given its tag, for known words and, by their spelling, for all others."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping

from deductive.basics.text import normalize
from deductive.grammars import spelling
from deductive.grammars.lexicalized.counts import Occurrence

#: Words seen at most this often show how unknown words behave.
RARE = 3
#: How many sightings a word's spelling is worth against its own tags, and a class against a narrower one.
SPELLING_WEIGHT, CLASS_WEIGHT = 0.5, 5.0
#: A word can have a tag that it was never seen with if that is at least this likely.
LEAST_TAG = 0.002
#: Words seen at most this often are all one head.
POOLED = 3
#: A class of spelling needs this many rare words.
LEAST_CLASS = 3


def head_form(word: str) -> str:
    """What phrases see of a word: neither its case nor its digits."""
    return _without_digits(word).lower()


def _without_digits(word: str) -> str:
    return word if word.isalpha() else re.sub(r"\d", "0", word)


class Lexicon:
    """An entry is a known word or a class of spellings. Several entries can be the same head."""

    def __init__(self, words: Mapping[Occurrence, int]) -> None:
        self._inner: Counter[str] = Counter()
        for (_, word, first), count in words.items():
            self._inner[_without_digits(word)] += count * (not first)
        seen: dict[str, Counter[str]] = defaultdict(Counter)
        for (tag, word, first), count in words.items():
            seen[self._form(word, first)][tag] += count
        totals = {form: tags.total() for form, tags in seen.items()}
        rarest = max(RARE, min(totals.values()))
        rare = [
            (tag, form, first) for tag, w, first in words if totals[form := self._form(w, first)] <= rarest
        ]
        classes = spelling.common_signatures(((form, first) for _, form, first in rare), LEAST_CLASS)
        guesses, sizes = self._guesses(rare, classes)
        self._classes = frozenset(guesses)

        # Expected counts of each entry with each tag.
        self._entries: dict[str, dict[str, float]] = {
            name: _likely(guesses[name], {}, 1.0, size) for name, size in sizes.items()
        }
        for form, tags in seen.items():
            guess = guesses[spelling.signature(form, not self._inner[form], self._classes)]
            self._entries[form] = _likely(guess, tags, SPELLING_WEIGHT, totals[form])
        head_totals: Counter[str] = Counter()
        for form, total in totals.items():
            head_totals[form.lower()] += total
        self._common = {head for head, total in head_totals.items() if total > POOLED}
        self._by_tag: dict[str, float] = defaultdict(float)
        self._by_head: dict[tuple[str, str], float] = defaultdict(float)
        for entry, expected in self._entries.items():
            head = self.head_of(entry)
            for tag, share in expected.items():
                self._by_tag[tag] += share
                self._by_head[tag, head] += share
        self.tags, self.entries = list(self._by_tag), list(self._entries)

    def _form(self, word: str, first: bool) -> str:
        """A sentence's first word loses its capital if it mostly has none elsewhere."""
        form = _without_digits(word)
        return form.lower() if first and self._inner[form.lower()] > self._inner[form] else form

    def _guesses(
        self, rare: list[tuple[str, str, bool]], classes: frozenset[str]
    ) -> tuple[dict[str, dict[str, float]], Counter[str]]:
        """For each class: the probability of each tag, and how many words have no narrower class."""
        tallies: dict[str, Counter[str]] = defaultdict(Counter)
        wider: dict[str, str] = {}
        sizes: Counter[str] = Counter()
        for tag, form, first in rare:
            names = spelling.signatures(form, first and not self._inner[form])
            names = [name for name in names if name in classes]
            wider |= zip(names[1:], names, strict=False)
            sizes[names[-1]] += 1
            for name in names:
                tallies[name][tag] += 1
        guesses: dict[str, dict[str, float]] = {}
        for name, tally in tallies.items():
            prior = (
                guesses[wider[name]] if name in wider else {t: n / tally.total() for t, n in tally.items()}
            )
            total = tally.total() + CLASS_WEIGHT
            guesses[name] = {tag: (tally[tag] + CLASS_WEIGHT * p) / total for tag, p in prior.items()}
            sizes[name] += 1
        return guesses, sizes

    def entry(self, token: str, first: bool) -> str:
        token = normalize(token)
        form = self._form(token, first)
        stand_ins = form, spelling.BRACKET_WORDS.get(token, form), form.lower() if token.isupper() else form
        known = next((entry for entry in stand_ins if entry in self._entries), None)
        return known or spelling.signature(form, first, self._classes)

    def head(self, form: str) -> str:
        """The head for a `head_form`."""
        return form if form in self._common else spelling.ANY_WORD

    def head_of(self, entry: str) -> str:
        return self.head(entry.lower())

    def tags_of(self, entry: str) -> list[str]:
        return list(self._entries.get(entry, ()))

    def of_head(self, head: str, tag: str) -> float:
        """P(head | tag). A tag that the user gave is possible for any word."""
        return self._by_head.get((tag, head), LEAST_TAG) / self._by_tag.get(tag, 1.0)

    def of_entry(self, entry: str, tag: str) -> float:
        """P(entry | its head, tag)."""
        expected = self._entries.get(entry, {}).get(tag, LEAST_TAG)
        return min(1.0, expected / self._by_head.get((tag, self.head_of(entry)), LEAST_TAG))


def _likely(
    guess: Mapping[str, float], seen: Mapping[str, int], weight: float, size: int
) -> dict[str, float]:
    """`size` sightings shared among the tags worth trying."""
    total = sum(seen.values()) + weight
    least = LEAST_TAG * total / weight
    shares = {tag: weight * p for tag, p in guess.items() if p >= least}
    for tag, count in seen.items():
        shares[tag] = count + weight * guess.get(tag, 0.0)
    return {tag: size * share / total for tag, share in shares.items()}
