"""What a head-driven model knows of its treebank, and the file that holds it.

The file has counts and no probabilities, so it stays valid when the smoothing changes. After its first line:

    word 12 VBD saw                               a count, a tag, a word, and `first` if it opens a sentence
    phrase 3 S *VP : *VBD saw | NP NN dog         a count, the parent, the label, and the children
    start NP                                      a start symbol, if they are not the labels of the roots
    end

A star marks a head child. A child is a tag and a word, after a label if it is a phrase. A root has no
parent. In a field, `%`, `*`, `|`, `:` and white space are escaped as in a URL, and a lone `%` is nothing.
"""

import re
from collections import Counter
from functools import lru_cache
from typing import NamedTuple
from urllib.parse import quote, unquote

from attrs import Factory, frozen

from deductive.basics.errors import InputError, Location
from deductive.grammars.header import without_header

HEADER = "%model head-driven"
VERSION = 1

_RESERVED = re.compile(r"[%*|:\s]")
_COUNT = re.compile(r"[1-9][0-9]{0,14}")
_AGAIN = "If the file was changed or cut short, write it again with `deductive induce --lexicalized`."


class Occurrence(NamedTuple):
    """The tag is empty for a word that stands bare in a phrase."""

    tag: str
    word: str
    first: bool


class Child(NamedTuple):
    """A phrase with its head, or with no label, just a word."""

    label: str | None
    tag: str
    word: str


class Site(NamedTuple):
    """Where a phrase stands."""

    parent: str
    is_head: bool


class Phrase(NamedTuple):
    site: Site | None
    label: str
    children: tuple[Child, ...]
    head: int


@frozen
class Counts:
    words: Counter[Occurrence] = Factory(Counter)
    phrases: Counter[Phrase] = Factory(Counter)
    starts: list[str] = Factory(list)


@lru_cache(maxsize=2**16)
def escape(field: str) -> str:
    return _RESERVED.sub(lambda match: quote(match[0]), field) or "%"


def unescape(field: str) -> str:
    return field if "%" not in field else "" if field == "%" else unquote(field)


def write_counts(counts: Counts) -> str:
    lines = [f"{HEADER} {VERSION}"]
    for (tag, word, first), count in counts.words.items():
        lines.append(f"word {count} {escape(tag)} {escape(word)}{' first' * first}")
    for (site, label, children, head), count in counts.phrases.items():
        parts = [" ".join(escape(field) for field in child if field is not None) for child in children]
        parts[head] = "*" + parts[head]
        above = f"{escape(site.parent)} {'*' * site.is_head}" if site else ""
        lines.append(f"phrase {count} {above}{escape(label)} : {' | '.join(parts)}")
    return "\n".join([*lines, *(f"start {escape(label)}" for label in counts.starts), "end\n"])


def read_counts(text: str, path: str) -> Counts:
    counts, children = Counts(), _Children()
    if re.match(r"(?:\s*+#.*+)*+\s*+%model\s+pcfg\b", text):
        raise InputError(f"{path} is a model from plain `induce`, without heads", hint="Name it `.pcfg`.")
    numbered = enumerate(without_header(text, path, HEADER, VERSION).split("\n"), 1)
    lines = [(number, line) for number, line in numbered if line.strip() and line.lstrip()[0] != "#"]
    number, line = lines.pop() if lines else (1, "")
    if line.strip() != "end":
        raise InputError("the model stops here, before its `end`", Location(path, number, 1, line), _AGAIN)
    for number, line in lines:
        try:
            _read_line(line, counts, children)
        except ValueError:
            message = "this is not a line of a head-driven model"
            raise InputError(message, Location(path, number, 1, line), _AGAIN) from None
    if not counts.words or all(phrase.site for phrase in counts.phrases):
        raise InputError(f"{path} has no words, or no phrase that is a root", hint=_AGAIN)
    return counts


class _Children(dict[str, Child]):
    """Most children are met many times."""

    def __missing__(self, text: str) -> Child:
        match [unescape(field) for field in text.lstrip().removeprefix("*").split()]:
            case [tag, word]:
                return self.setdefault(text, Child(None, tag, word))
            case [label, tag, word]:
                return self.setdefault(text, Child(label, tag, word))
        raise ValueError(text)


def _read_line(line: str, counts: Counts, children: _Children) -> None:
    before, colon, after = line.partition(":")
    if colon:
        count, site, label = _parent(before)
        head = after.count("|", 0, after.index("*"))
        if head != after.count("|", 0, after.rindex("*")):
            raise ValueError(after)
        phrase = Phrase(site, label, tuple(map(children.__getitem__, after.split("|"))), head)
        counts.phrases[phrase] = counts.phrases.get(phrase, 0) + count
        return
    match before.split():
        case ["word", times, tag, word, *first] if first in ([], ["first"]):
            counts.words[Occurrence(unescape(tag), unescape(word), bool(first))] += _count(times)
        case ["start", label]:
            counts.starts.append(unescape(label))
        case _:
            raise ValueError(before)


@lru_cache(maxsize=2**12)
def _parent(text: str) -> tuple[int, Site | None, str]:
    """What a phrase's line has before its colon. Many lines have the same."""
    kind, count, *above, label = text.split()
    if kind != "phrase" or len(above) > 1:
        raise ValueError(text)
    site = Site(unescape(above[0]), label[0] == "*") if above else None
    return _count(count), site, unescape(label.removeprefix("*"))


def _count(text: str) -> int:
    if not _COUNT.fullmatch(text):
        raise ValueError(text)
    return int(text)
