"""Sentences whose words come with their categories, as a supertagger gives them.

Each category of a word becomes an arc of its weight, whose terminal has that one category in the lexicon.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, lru_cache, partial
from typing import Any

from attrs import astuple

from deductive.basics.errors import InputError, Location
from deductive.basics.terms import UNWEIGHTED, Arc, Fact, is_factor
from deductive.grammars.ccg.categories import spelled
from deductive.grammars.ccg.grammar import CategorialGrammar
from deductive.grammars.ccg.syntax import read_category
from deductive.grammars.formats.source import within
from deductive.grammars.formats.weights import read_weight
from deductive.grammars.grammar import Reading
from deductive.trees.brackets import shown

#: No word of a lexicon has a space.
_TAGGED = "tagged "
_FORMS = (
    r"With --tagged, a line is `we|NP swim|S\NP` or, with scores, `we PRP 2 NP 0.9 N 0.1|swim VBP 1 S\NP 1`."
)


class SupertaggedGrammar(CategorialGrammar):
    """A tag is a category, a list of them, or a mapping from each to its weight. `None` leaves it to the lexicon."""

    @staticmethod
    def of(grammar: CategorialGrammar) -> "SupertaggedGrammar":
        return SupertaggedGrammar(*astuple(grammar, recurse=False))

    @property
    def weighted(self) -> bool:
        return True

    def _entries_of(self, word: str) -> list[Fact]:
        if word.startswith(_TAGGED):
            return [((word.removeprefix(_TAGGED),), UNWEIGHTED)]
        return super()._entries_of(word)

    def read(self, tokens: Sequence[str], tags: Sequence[Any] | None = None) -> Reading:
        arcs: list[Arc] = []
        unknown: dict[str, None] = {}
        given = [None] * len(tokens) if tags is None else tags
        for index, (token, tag) in enumerate(zip(tokens, given, strict=True)):
            if tag is None:
                reading = super().read([token])
                arcs += [arc._replace(start=index, end=index + 1) for arc in reading.arcs]
                unknown |= dict.fromkeys(reading.unknown_words)
                continue
            try:
                arcs += [
                    Arc(_TAGGED + name, index, index + 1, weight)
                    for name, weight in self._scored(tag).items()
                ]
            except InputError as error:
                message = f"word {index + 1}, `{shown(token[:40])}`: {error.message}"
                raise InputError(message, error.location, error.hint) from None
        return Reading(arcs, list(unknown))

    @cached_property
    def _spelling(self) -> Any:
        return lru_cache(maxsize=1 << 12)(partial(self.spelling, where="<tag>"))

    def __reduce__(self) -> tuple[Any, ...]:
        return SupertaggedGrammar, astuple(self, recurse=False)

    def _scored(self, tag: Any) -> dict[str, float]:
        if isinstance(tag, Mapping):
            tag = list(tag.items())
        if not (isinstance(tag, str | list | tuple) and tag):
            hint = 'Give a category, a list of them, a mapping such as {"NP": 0.9, "N": 0.1}, or None.'
            raise InputError(f"`{shown(repr(tag)[:40])}` is not a tag", hint=hint)
        scored: dict[str, float] = {}
        for choice in [tag] if isinstance(tag, str) else tag:
            text, weight = (
                choice if isinstance(choice, list | tuple) and len(choice) == 2 else (choice, UNWEIGHTED)
            )
            if not isinstance(text, str):
                raise InputError(f"a category is a string, and not `{shown(repr(text)[:40])}`")
            if not is_factor(weight):
                hint = (
                    "A weight is a finite number that is not negative. For a log probability, give its `exp`."
                )
                raise InputError(f"`{shown(text[:40])}` has the weight {weight!r}", hint=hint)
            if (category := self._spelling(text)) in scored:
                raise InputError(
                    f"the category `{category}` is given twice", hint="Give it once, with its whole weight."
                )
            scored[category] = weight if isinstance(weight, float) else float(weight)
        return scored

    def tagged_line(self, line: Location) -> tuple[list[str], list[Any]]:
        """The words and tags of a line in either form that the C&C tools write, and that EasyCCG reads."""
        is_scored = "|" not in "".join(line.text.split()[:1])
        words = list(self._with_scores(line) if is_scored else self._one_each(line))
        return [word for word, _ in words], [tag for _, tag in words]

    def _category(self, line: Location, start: int, end: int) -> str:
        return spelled(read_category(line, start, end, self.names))

    def _one_each(self, line: Location) -> Iterator[tuple[str, str]]:
        """`word|CATEGORY` or `word|POS|CATEGORY`."""
        for token in re.finditer(r"\S+", line.text):
            word, *tags = token[0].split("|")
            if not word or len(tags) not in (1, 2):
                message = f"`{shown(token[0][:60])}` is not a word with its category"
                raise InputError(message, within(line, token.start()), _FORMS)
            yield word, self._category(line, token.end() - len(tags[-1]), token.end())

    def _with_scores(self, line: Location) -> Iterator[tuple[str, list[tuple[str, float]]]]:
        """`word POS COUNT CATEGORY WEIGHT CATEGORY WEIGHT …`, with `|` between words. EasyCCG's count may be 0."""
        for part in re.finditer(r"[^|\s][^|]*", line.text):
            fields = list(re.compile(r"\S+").finditer(line.text, *part.span()))
            word, pairs = fields[0][0], list(zip(fields[3::2], fields[4::2], strict=False))
            if not pairs or len(fields) % 2 == 0 or fields[2][0] not in ("0", str(len(pairs))):
                message = (
                    f"`{shown(word[:60])}` has neither `|CATEGORY`, nor a tag, a count and scored categories"
                )
                raise InputError(message, within(line, part.start()), _FORMS)
            yield (
                word,
                [
                    (
                        self._category(line, *category.span()),
                        read_weight(weight[0], within(line, weight.start())),
                    )
                    for category, weight in pairs
                ],
            )
