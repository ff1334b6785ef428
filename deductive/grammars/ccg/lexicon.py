"""Lexicons in NLTK's notation, with weights.

:- S, NP, N                  the primitive categories; a sentence is the first
Det :: NP/N                  a family
the => Det                   an entry
saw => S\\NP/NP {see} [0.7]   with a meaning and a weight
%start S S[dcl]              other categories for a sentence
"""

import re
from collections.abc import Sequence
from typing import Any

from deductive.basics.errors import InputError, Location
from deductive.basics.patterns import regex
from deductive.basics.terms import UNSTATED, Unstated
from deductive.grammars.ccg.categories import Category, Primitive, spelled
from deductive.grammars.ccg.grammar import CategorialGrammar, Entry
from deductive.grammars.ccg.syntax import NAME, PUNCTUATION, VARIABLE, read_category
from deductive.grammars.formats.source import Source, within
from deductive.grammars.formats.weights import read_weight
from deductive.trees.brackets import shown

_ARROW = r"(::|[-=]++>|[→⇒])"
# A word may hold any sign, even an arrow, if a space follows it. With no space, it ends before the first arrow.
_SPACED = regex(rf"\s*+(\S++)\s++{_ARROW}")
_COMPACT = regex(rf"\s*+(\S*?[^\s=-]){_ARROW}")
_DECLARATION, _START = regex(r"\s*+:-"), regex(r"\s*+%start\b")
_WEIGHT = regex(r"(?<=[\s})])\[([^\[\]{}]*+)\]\Z")


def read(sources: Sequence[Source]) -> CategorialGrammar:
    """Later files go on where the one before ended."""
    lexicon = _Lexicon()
    for source in sources:
        for number, text in enumerate(source.text.split("\n"), 1):
            if content := text.partition("#")[0].rstrip():
                lexicon.add(Location(source.path, number, 1, text), content)
    if not lexicon.primitives:
        hint = "Begin it with a line such as `:- S, NP, N`."
        raise InputError(f"{sources[0].path} declares no primitive categories", hint=hint)
    return lexicon.grammar()


def from_nltk(theirs: Any) -> CategorialGrammar:
    """NLTK has no public way to list a lexicon's primitives or its words. Its entries have their families filled in."""
    lines = [f":- {', '.join(theirs._primitives)}", f"%start {theirs.start()}"]
    for word, tokens in theirs._entries.items():
        for token in tokens:
            # NLTK prints `NP['sg']` and `_var0`. It gives an entry one variable.
            category = re.sub(r"_var\d+", "var", str(token.categ()).replace("'", ""))
            lines.append(
                f"{word} => {category}" + ("" if token.semantics() is None else f" {{{token.semantics()}}}")
            )
    return read([Source("\n".join(lines), "<NLTK's lexicon>")])


class _Lexicon:
    def __init__(self) -> None:
        self.primitives: dict[str, None] = {}
        self._families: dict[str, str] = {}
        self._names: dict[str, Category] = {}
        self._entries: dict[Entry, None] = {}
        #: The weight that each word has with each category, and the line that gave it.
        self._weights: dict[tuple[str, str], tuple[float, Location]] = {}
        self._start: tuple[Location, str] | None = None

    def add(self, line: Location, content: str) -> None:
        """`content` is the line without its comment."""
        definition = _SPACED.match(content)
        if not definition and (declaration := _DECLARATION.match(content)):
            self._declare(line, content, declaration.end())
        elif not definition and _START.match(content):
            if self._start:
                hint = "Keep one `%start`. It can name several categories."
                raise InputError(f"line {self._start[0].line} has already named the start", line, hint)
            self._start = line, content
        elif not (definition := definition or _COMPACT.match(content)):
            raise _not_a_line(line, content)
        elif definition[2] == "::":
            self._define(line, content, definition)
        else:
            self._enter(line, content, definition)

    def _declare(self, line: Location, content: str, at: int) -> None:
        for field in content[at:].removesuffix(",").split(","):
            name, place = field.strip(), within(line, at + len(field) - len(field.lstrip()))
            if not NAME.fullmatch(name) or VARIABLE.fullmatch(name):
                hint = "Write names with commas between them, as in `:- S, NP, N`. `var` is the variable."
                raise InputError(f"`{shown(name[:40])}` cannot name a primitive category", place, hint)
            if name in self._families:
                raise InputError(f"`{name}` is already a family", place, "Give one of the two another name.")
            self.primitives[name], self._names[name] = None, Primitive(name)
            at += len(field) + 1

    def _define(self, line: Location, content: str, definition: re.Match[str]) -> None:
        """As in NLTK, a second definition holds from its line on."""
        name, place = definition[1], within(line, definition.start(1))
        if not (NAME.fullmatch(name) or name in PUNCTUATION) or VARIABLE.fullmatch(name):
            hint = "A family's name begins with a letter, and is not `var`. For a word, write `=>`."
            raise InputError(f"`{shown(name[:40])}` cannot name a family", place, hint)
        if name in self.primitives:
            hint = "Take it out of the line that begins `:-`, or give the family another name."
            raise InputError(f"`{name}` is already a primitive category", place, hint)
        if weight := _WEIGHT.search(content):
            raise InputError("a family takes no weight", within(line, weight.start()), "Weigh its entries.")
        self._names[name] = category = read_category(line, definition.end(), len(content), self._names)
        self._families[name] = spelled(category)

    def _enter(self, line: Location, content: str, definition: re.Match[str]) -> None:
        weight: float = UNSTATED
        if written := _WEIGHT.search(content, definition.end()):
            weight = read_weight(written[1], within(line, written.start(1)))
            content = content[: written.start()].rstrip()
        meaning = ""
        if (brace := content.find("{", definition.end())) >= 0:
            if not content.endswith("}") or "}" in content[brace:-1]:
                hint = "After its category an entry may have `{meaning}`, and then `[weight]`."
                raise InputError("this meaning does not end the entry with a `}`", within(line, brace), hint)
            content, meaning = content[:brace], content[brace + 1 : -1].strip()
        word, category = (
            definition[1],
            spelled(read_category(line, definition.end(), len(content), self._names)),
        )
        earlier, where = self._weights.setdefault((word, category), (weight, line))
        if earlier != weight or isinstance(earlier, Unstated) != isinstance(weight, Unstated):
            message = f"`{shown(word[:40])} => {category}` has another weight at {where.path}:{where.line}"
            raise InputError(message, line, "Keep one of the two entries.")
        self._entries[Entry(word, category, weight, meaning)] = None

    def grammar(self) -> CategorialGrammar:
        primitives = tuple(self.primitives)
        starts = self._starts(*self._start) if self._start else primitives[:1]
        return CategorialGrammar(primitives, tuple(self._families.items()), tuple(self._entries), starts)

    def _starts(self, line: Location, content: str) -> tuple[str, ...] | None:
        _, *fields = re.finditer(r"\S+", content)
        if not fields:
            raise InputError("`%start` names no category", line, "Write `%start S`.")
        if [field[0] for field in fields] == ["*"]:
            return None
        return tuple(
            dict.fromkeys(spelled(read_category(line, *field.span(), self._names)) for field in fields)
        )


def _not_a_line(line: Location, content: str) -> InputError:
    if arrow := re.search(rf"(?<![-=]){_ARROW}", content):
        message = "an entry has one word before its arrow, with no space in it"
        return InputError(
            message, within(line, arrow.start()), "Write `New_York => NP`, or give each word a category."
        )
    hint = "A line is `:- S, NP` for primitives, `Det :: NP/N` for a family, `the => Det`, or a comment after `#`."
    return InputError(
        "this line has no `=>` and no `::`", within(line, len(content) - len(content.lstrip())), hint
    )
