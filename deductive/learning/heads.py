"""Head rules: which child gives a phrase its head word."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from attrs import frozen

from deductive.basics.errors import InputError, Location, suggestion
from deductive.basics.text import PathLike, read_text
from deductive.grammars.lexicalized.grammar import HeadWord
from deductive.trees.tree import Tree

ENGLISH = Path(__file__).with_name("english.heads")

_ANY_LABEL = "*"
_WAYS = ("left", "right", "leftmost", "rightmost")
# What follows the category in `NP-SBJ-1`, `NP=2`, `NP^S`, `NP[NUM=sg]` and `VP/NP`.
_SUFFIX = re.compile(r"(?<=\w)[-=^\[/].+")
_FURTHER_WAY = re.compile(r"""[\s,;|\[({"']((?:left|right)(?:most)?)\b""")
_COORDINATION = "%coordination"
_BRACKET = re.compile(r"-[LR][RCS]B-")


class Search(NamedTuple):
    """One pass over the children, for the first that has any of these labels."""

    from_right: bool
    labels: frozenset[str]


@frozen
class HeadRules:
    """For each label, the searches to try in turn. A head after one of the `conjunctions` moves before it."""

    searches: Mapping[str, Sequence[Search]]
    conjunctions: frozenset[str] = frozenset()

    @staticmethod
    def load(path: PathLike | None = None, *, encoding: str | None = None) -> "HeadRules":
        """The rules of a file, by default those for English that ship."""
        return _english() if path is None else read_head_rules(read_text(path, encoding=encoding), str(path))

    def head_child(self, node: Tree, words: Sequence[str | None]) -> int | None:
        """Which child heads a node, given the head word of each. A child with no words cannot.

        A head that the node already has is kept: the rules only choose among the children that have it.
        """
        if isinstance(node.head, HeadWord):
            return node.head.child
        choices = [index for index, word in enumerate(words) if word is not None]
        choices = [index for index in choices if words[index] == node.head] or choices
        if len(choices) < 2:
            return choices[0] if choices else None
        labels = [str(child.label) if isinstance(child, Tree) else "" for child in node.children]
        found = self._search(str(node.label), labels, words, choices)
        before = [index for index in choices if index < found]
        if before and category(labels[before.pop()]) in self.conjunctions:
            return next(
                (index for index in reversed(before) if not is_punctuation(words[index] or "")), found
            )
        return found

    def _search(self, label: str, labels: list[str], words: Sequence[str | None], choices: list[int]) -> int:
        listed = (
            self.searches.get(label) or self.searches.get(category(label)) or self.searches.get(_ANY_LABEL)
        )
        searches = listed or [Search(False, frozenset())]
        for search in searches:
            for index in reversed(choices) if search.from_right else choices:
                if labels[index] in search.labels or category(labels[index]) in search.labels:
                    return index

        def likeness(index: int) -> tuple[bool, bool, bool]:
            """Not punctuation. With no rule to go by, also a word's tag like `N` in `NP`, or else an `NP`."""
            kin = not listed and labels[index][:1] == label[:1]
            return not is_punctuation(words[index] or ""), kin, kin and labels[index] != label

        return max(reversed(choices) if searches[-1].from_right else choices, key=likeness)


def is_punctuation(word: str) -> bool:
    return bool(_BRACKET.fullmatch(word)) or all(c == "`" or unicodedata.category(c)[0] == "P" for c in word)


def category(label: str) -> str:
    return label if label.isalnum() else _SUFFIX.sub("", label)


@cache
def _english() -> HeadRules:
    return HeadRules.load(ENGLISH)


def read_head_rules(text: str, path: str = "<string>") -> HeadRules:
    """A `#` begins a comment only at the start of a line, for it is also a tag of the Penn Treebank."""
    searches: dict[str, list[Search]] = {}
    conjunctions: set[str] = set()
    example = "A line is a label, a way to search and the candidates: `VP left VBD VBZ VP`."
    for number, line in enumerate(text.split("\n"), 1):
        fields = list(re.finditer(r"\S+", line))
        if not fields or fields[0][0].startswith("#"):
            continue
        if further := _FURTHER_WAY.search(line.partition(" # ")[0], fields[:2][-1].end()):
            location = Location(path, number, further.start(1) + 1, line)
            hint = f"Give each search a line of its own, that begins with `{fields[0][0][:40]}`."
            raise InputError(f"`{further[1]}` begins a second search on this line", location, hint)
        if len(fields) == 1:
            raise InputError("this head rule has only a label", Location(path, number, 1, line), example)
        label, way, *candidates = (field[0] for field in fields)
        if label == _COORDINATION:
            conjunctions.update(_listed([way, *candidates]))
            continue
        if (way := way.rstrip(",;:")).lower() not in _WAYS:
            hint = suggestion(way, _WAYS) or f"{example} The ways are {', '.join(_WAYS)}."
            location = Location(path, number, fields[1].start() + 1, line)
            raise InputError(f"`{way[:40]}` is not a way to search for a head", location, hint)
        way, candidates = way.lower(), _listed(candidates)
        groups = [candidates] if way.endswith("most") or not candidates else [[one] for one in candidates]
        for name in _listed([label]):
            searches.setdefault(name, []).extend(
                Search(way.startswith("right"), frozenset(g)) for g in groups
            )
    if not searches:
        raise InputError(f"{path} has no head rules", hint=example)
    return HeadRules(searches, frozenset(conjunctions))


def _listed(fields: list[str]) -> list[str]:
    """The labels of a list, be it `VP SBAR`, `VP, SBAR`, `VP|SBAR` or `["VP", "SBAR"]`.

    A field also counts as it stands, since `$,` is a tag in German and `J,` in Czech.
    """
    if fields.count(",") > 1:
        fields = [field for field in fields if field != ","]
    labels = []
    for field in fields:
        bare = re.sub(r"^[\[({]|(?<=\w):$|[\])}](?=[,;]?$)", "", field)
        labels += [
            field,
            *(re.sub(r"""^(["'])(.*\w.*)\1$""", r"\2", part) for part in re.split(r"[,;]|\|(?!<)", bare)),
        ]
    return list(dict.fromkeys(filter(None, labels)))
