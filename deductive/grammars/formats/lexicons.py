"""Lexicons: tables of words and their tags, beside a file of rules.

    dog  NN 3  VB 1         BitPar and disco-dop
    NN dog [0.1, 0.02]      the Berkeley parser: the weights under NN_0 and NN_1
    NN dog 0.5

Nothing in a line says which field is the word. The layout is the one whose tags the rules use.
"""

import re
from collections.abc import Callable, Iterable, Set
from typing import TypeAlias

from deductive.basics.errors import InputError
from deductive.basics.patterns import regex
from deductive.basics.terms import UNSTATED, Terminal
from deductive.grammars import checks
from deductive.grammars.formats.source import Draft, Source
from deductive.grammars.formats.weights import HEXADECIMAL, Weights
from deductive.grammars.production import Production

#: A line's word, and its tags with the spellings of their weights. An unweighted entry has "".
Entry: TypeAlias = tuple[str, list[tuple[str, str]]]
Layout: TypeAlias = Callable[[str], Entry | None]

_SAMPLED = 200
_SEPARATORS = (":", "=", "-")
_WEIGHT = regex(rf"[-+]?\.?\d[-+\d.,/eE]*|{HEXADECIMAL.pattern}")
_SUBSTATES = regex(r"\s*(\S+)\s+(\S+)\s+\[([^\[\]]+)\]\s*")


def _word_and_rest(line: str) -> tuple[str, list[str]]:
    """A word that a tab ends may have spaces."""
    word, *rest = line.strip().split("\t" if "\t" in line.strip() else None, 1)
    return word.strip(), "".join(rest).split()


def _word_first(line: str) -> Entry | None:
    word, rest = _word_and_rest(line)
    if rest and len(rest) % 2 == 0 and all(map(_WEIGHT.fullmatch, rest[1::2])):
        return word, list(zip(rest[::2], rest[1::2], strict=True))
    return None


def _tag_first(line: str) -> Entry | None:
    tag, *words = line.split()
    weight = words.pop().strip("[]") if len(words) > 1 else ""
    return (" ".join(words), [(tag, weight)]) if _WEIGHT.fullmatch(weight) else None


def _substates(line: str) -> Entry | None:
    if not (found := _SUBSTATES.fullmatch(line)):
        return None
    weights = [weight.strip() for weight in found[3].split(",")]
    return found[2], [(f"{found[1]}_{state}", weight) for state, weight in enumerate(weights)]


def _word_and_tags(line: str) -> Entry | None:
    word, tags = _word_and_rest(line)
    tags = tags[1:] if tags[1:] and tags[0] in _SEPARATORS else tags
    return (word, [(tag, "") for tag in tags]) if tags and not any(map(_WEIGHT.fullmatch, tags)) else None


def _tag_and_word(line: str) -> Entry | None:
    tag, *words = line.split()
    return (words[0], [(tag, "")]) if len(words) == 1 else None


_LAYOUTS: dict[Layout, str] = {
    _word_first: "dog NN 3 VB 1",
    _tag_first: "NN dog 0.5",
    _substates: "NN dog [0.1, 0.02]",
    _word_and_tags: "dog NN VB",
    _tag_and_word: "NN dog",
}


def symbols_in(sources: Iterable[Source]) -> set[str]:
    """All that could be a label in files of rules, whatever their dialect."""
    fields = {field for source in sources for field in source.text.split()}
    return fields | set(re.findall(r"[^\s|()\[\]?*+]+", " ".join(fields)))


def layout_of(source: Source, symbols: Set[str]) -> Layout | None:
    """The layout under which most lines have a tag among the `symbols`, if any has."""
    lines = [line for line in source.text.split("\n") if line.strip() and line.lstrip()[0] != "#"]
    sample = lines[:: 1 + len(lines) // _SAMPLED]
    readings = {layout: list(map(layout, sample)) for layout in _LAYOUTS}
    scores = {layout: sum(_has_tag(entry, symbols) for entry in readings[layout]) for layout in _LAYOUTS}
    best, second = sorted(scores, key=scores.__getitem__, reverse=True)[:2]
    if scores[best] == scores[second] > 0 and readings[best] != readings[second]:
        message = f"the lines of {source.path} could be like `{_LAYOUTS[best]}`, or like `{_LAYOUTS[second]}`"
        raise InputError(message, hint="Write them as rules: `NN -> 'dog' [0.5]`.")
    return best if scores[best] else None


def has_long_rules(source: Source, layout: Layout) -> bool:
    """`NP Det N 0.5` is a rule with its weight last, and no tag with its word."""
    return layout is _tag_first and any(len(fields) > 3 for fields, _ in source.rows())


def is_no_lexicon(source: Source) -> InputError:
    if not source.sample:
        return source.has_no_rules("A lexicon has a word and its tags on each line.")
    forms = ", ".join(f"`{example}`" for example in _LAYOUTS.values())
    message = f"{source.path} has neither rules, nor words with a tag that the rules use"
    return InputError(message, hint=f"The lines of a lexicon are like one of {forms}.")


def _has_tag(entry: Entry | None, symbols: Set[str]) -> bool:
    return entry is not None and any(tag in symbols for tag, _ in entry[1])


class Lexicon:
    def __init__(self, source: Source, layout: Layout, symbols: Set[str]) -> None:
        self.has_substates = layout is _substates
        weights, self._weighted = Weights(), False
        self._productions: list[Production] = []
        for fields, location in source.rows(comments=True):
            entry = layout(location.text)
            # `#` is a word and a tag of treebanks.
            if fields[0][0] == "#" and not (_has_tag(entry, symbols) or (entry and entry[1][0][0] == "#")):
                continue
            if not entry:
                hint = f"Like the others, it should have the form `{_LAYOUTS[layout]}`."
                raise InputError("this line is not an entry of the lexicon", location, hint)
            word, tags = entry
            rhs = (Terminal(word),)
            for tag, text in tags:
                weight = weights.of(text, location) if text else UNSTATED
                self._weighted |= bool(text)
                # A list has a place for every substate, also for those that never have the word.
                if weight or not self.has_substates:
                    self._productions.append(Production(tag, rhs, weight, location))
        self.labels = {str(production.lhs) for production in self._productions}

    def draft(self, labels: Set[str]) -> Draft:
        productions = checks.added_up(self._productions) if self._weighted else self._productions
        return Draft(productions, self._weighted)
