"""The `%type` and `%template` lines of a feature grammar. They may stand anywhere, and in any order."""

import difflib
from collections import Counter
from collections.abc import Iterable, Iterator
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from lark import Token

from deductive.basics.errors import InputError, Location, warn
from deductive.features import syntax
from deductive.features.atoms import NAME, TUPLE, Atom, plain
from deductive.features.builder import Builder
from deductive.features.definitions import Definitions
from deductive.features.syntax import Choice, Draft, Tagged
from deductive.features.workspace import Compound, Graph
from deductive.grammars.formats.lines import Line

DIRECTIVES = ("type", "template")
#: How like a type's name a word must be, by `difflib`, to be taken for a slip.
_LIKENESS = 0.8


class _Definition(NamedTuple):
    name: Token
    draft: Any
    line: Line

    @property
    def is_type(self) -> bool:
        return self.line.name.lower() == "type"

    @property
    def location(self) -> Location:
        return self.line.at(self.name.start_pos or 0)


class DefinitionLines:
    def __init__(self, lines: Iterable[Line]) -> None:
        self._written: dict[Atom, _Definition] = {}
        for line in lines:
            name, draft = syntax.parse(line.body, line.name.lower(), line.at)
            definition = _Definition(name, Choice([draft]) if isinstance(draft, Token) else draft, line)
            if not isinstance(plain(key := syntax.bare_atom(name)), str):
                hint = "Name it with a word that is no number, sign or constant."
                raise InputError(f"`{name}` cannot be the name of a {line.name}", definition.location, hint)
            if (first := self._written.setdefault(key, definition)).draft != definition.draft:
                message = f"`{name}` is already defined, at {first.location}"
                raise InputError(message, definition.location, "Give one of the two another name.")

    def resolved(self, drt: bool) -> Definitions:
        types: dict[Atom, Graph] = {}
        templates: dict[Atom, Graph] = {}
        definitions = Definitions(types, templates)
        for key in self._in_order():
            definition, builder = self._written[key], Builder(drt, definitions)
            value = builder.build(definition.draft, definition.line.at)
            graph = builder.freeze(Compound(TUPLE, (value,)), definition.location)
            (types if definition.is_type else templates)[key] = graph
        return definitions

    def _in_order(self) -> list[Atom]:
        """Each name after those that its definition uses."""
        uses = {
            key: [
                word
                for word, is_marked in _words(definition.draft)
                if word in self._written and (is_marked or self._written[word].is_type)
            ]
            for key, definition in self._written.items()
        }
        try:
            return list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            first, *others = (self._written[key] for key in reversed(error.args[1]))
        chain = ", which uses ".join(f"`{definition.name}`" for definition in others[:10])
        hint = "Put an atom of the same name in quotes." if first.is_type else "Take one of these uses out."
        raise InputError(f"a definition is circular: `{first.name}` uses {chain}", first.location, hint)

    def warn_of_slips(self, drafts: Iterable[tuple[Any, Location]]) -> None:
        """A misspelled type is an atom, and so is a template's name that has no `@`."""
        if not self._written:
            return
        drafts = [
            *drafts,
            *((definition.draft, definition.location) for definition in self._written.values()),
        ]
        words = [
            (word, is_marked, location) for draft, location in drafts for word, is_marked in _words(draft)
        ]
        self._warn_of_types([(word, location) for word, _, location in words])
        # A template that is used as it should be may well have the name of an atom, such as its own word.
        unused = {key for key, definition in self._written.items() if not definition.is_type}
        unused -= {word for word, is_marked, _ in words if is_marked}
        for word, _, location in words:
            if word in unused and location != self._written[word].location:
                unused.remove(word)
                name = plain(word)
                warn(f"{location}: `{name}` is read as an atom. For the template, write `@{name}`.")

    def _warn_of_types(self, words: list[tuple[Atom, Location]]) -> None:
        """A slip is noticed if it is written in only one way, and is much like a type."""
        types = {key.lower(): key for key, definition in self._written.items() if definition.is_type}
        counts = Counter(word for word, _ in words)
        for word, location in words:
            if counts[word] > 1 or word in self._written:
                continue
            for near in difflib.get_close_matches(word.lower(), types, 1, _LIKENESS):
                if location != (meant := self._written[types[near]]).location:
                    warn(
                        f"{location}: the type `{plain(word)}` is never defined, so it is read as an atom. "
                        f"Did you mean `{meant.name}`? If it is an atom, put it in quotes."
                    )


def _words(draft: Any) -> Iterator[tuple[Atom, bool]]:
    """The values that could name a definition, and whether each is marked as a name by `@`."""
    agenda = [draft]
    for value in agenda:
        if type(value) is str:
            yield value, False
        elif isinstance(value, Token):
            if value.type in ("WORD", "USE"):
                yield syntax.bare_atom(value.removeprefix("@")), value.type == "USE"
        elif isinstance(value, Tagged):
            agenda.append(value.value)
        elif isinstance(value, Choice):
            agenda += value.members
        elif isinstance(value, Draft):
            agenda += value.parts if value.kind else [part for name, part in value.parts if name != NAME]
        else:
            agenda += value
