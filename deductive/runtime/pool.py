"""Interning: every value is one integer, so an item is a tuple of integers.

Numbers stand for themselves. Above them come objects (atoms, terminals, opaque values), and then cells:
a list's head and tail, or a term's functor and arguments. A cell's lowest bit is its kind.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

from deductive.basics.terms import LARGEST_NUMBER, Term, Terminal, Value, Word

FIRST_OBJECT = LARGEST_NUMBER + 1
FIRST_CELL = 3 << 29
EMPTY_LIST = FIRST_OBJECT
_TERMS_KEPT = 1 << 14


class Pool:
    """With `words_are_atoms`, a terminal and the atom of the same spelling are one value."""

    def __init__(self, words_are_atoms: bool = False) -> None:
        self.words_are_atoms = words_are_atoms
        self._objects: list[Any] = [()]
        self._atoms: dict[str, int] = {}
        self._others: dict[tuple[type, Any], int] = {}
        #: The code of each terminal, by its spelling.
        self.words: dict[str, int] = self._atoms if words_are_atoms else {}
        self._as_word = str if words_are_atoms else Word
        #: The strings that were encoded loosely, and were neither an atom nor a word by then.
        self._undecided: dict[str, int] = {}
        #: The codes of objects and of cells below these do not depend on which sentences came before.
        self.settled = FIRST_CELL, FIRST_CELL
        self.cells: dict[int, tuple[int, int]] = {}
        self._cell_codes: dict[tuple[int, int, int], int] = {}
        #: The latest terms with their codes. They go by identity, since a word equals the atom of its spelling.
        self._terms: dict[int, tuple[int, Term]] = {}

    def cell(self, kind: int, head: int, tail: int) -> int:
        code = self._cell_codes.get((kind, head, tail))
        if code is None:
            code = self._cell_codes[kind, head, tail] = self.next_cell + kind
            self.cells[code] = head, tail
        return code

    def split(self, cell: int) -> tuple[int, int]:
        return self.cells[cell]

    @property
    def next_cell(self) -> int:
        return FIRST_CELL + 2 * len(self.cells)

    @property
    def next_object(self) -> int:
        return FIRST_OBJECT + len(self._objects)

    def encode(self, value: Any) -> int:
        kind = type(value)
        if kind is str:
            return (
                self._atoms.get(value) or self._undecided.get(value) or self._add(self._atoms, value, value)
            )
        if kind is Terminal or kind is Word:
            word = value.word if kind is Terminal else value
            return self.words.get(word) or self._add(self.words, str(word), self._as_word(word))
        if kind is int and abs(value) <= LARGEST_NUMBER:
            return int(value)
        if kind is tuple or kind is list:
            return self.join(map(self.encode, value))
        if kind is Term:
            return (self._terms.get(id(value)) or self._add_term(value))[0]
        return self._others.get((kind, value)) or self._add(self._others, (kind, value), value)

    def _add_term(self, term: Term) -> tuple[int, Term]:
        code = self.encode_loosely(term.functor)
        if term.arguments:
            code = self.cell(1, code, self.join(map(self.encode, term.arguments)))
        if len(self._terms) == _TERMS_KEPT:
            self._terms.clear()
        return self._terms.setdefault(id(term), (code, term))

    def encode_loosely(self, value: Any) -> int:
        """For what a user gives: a plain string is the atom of that spelling if there is one, and else the word."""
        kind = type(value)
        if kind is str:
            if not (code := self._atoms.get(value) or self.words.get(value)):
                code = self._undecided[value] = self._add(self.words, value, value)
            return code
        if kind is tuple or kind is list:
            return self.join(map(self.encode_loosely, value))
        if kind is Term and value.arguments:
            return self.cell(1, self.encode_loosely(value.functor), self.encode_loosely(value.arguments))
        return self.encode(value)

    def settle(self, constants: Iterable[Value]) -> None:
        """Call this after the grammar's facts. An atom of the spec is a word only if those have no such atom."""
        self.settled = self.next_object, self.next_cell
        for constant in constants:
            if constant not in self.words:
                self.encode(constant)

    def _add(self, table: dict[Any, int], key: Any, value: Value) -> int:
        code = self.next_object
        self._objects.append(value)
        table[key] = code
        return code

    def join(self, members: Iterable[int], rest: int = EMPTY_LIST) -> int:
        for member in reversed(list(members)):
            rest = self.cell(0, member, rest)
        return rest

    def members(self, code: int, most: int = -1) -> tuple[list[int], int]:
        """The members of a list, and what follows them, which is the empty list unless there were too many."""
        members: list[int] = []
        while code >= FIRST_CELL and not code & 1 and len(members) != most:
            member, code = self.split(code)
            members.append(member)
        return members, code

    def unambiguous(self, value: Any) -> Value:
        """For a key: a `Word` equals the atom of its spelling, so where the grammar has one it becomes a `Terminal`."""
        if type(value) is tuple:
            return tuple(map(self.unambiguous, value))
        if type(value) is Term:
            return Term(value.functor, *map(self.unambiguous, value.arguments))
        has_twin = type(value) is Word and self._atoms.get(value, FIRST_CELL) < self.settled[0]
        return Terminal(str(value)) if has_twin else value

    def decode_key(self, code: int) -> Value:
        return self.unambiguous(self.decode(code))

    @cached_property
    def settled_keys(self) -> dict[int, Value]:
        """Those of the grammar's objects, by their codes."""
        return {code: self.decode_key(code) for code in range(FIRST_OBJECT, self.settled[0])}

    def decode(self, code: int, most: int = -1) -> Value:
        """With `most`, lists are cut after that many members, and so is nesting: for messages."""
        if code < FIRST_OBJECT:
            return code
        if code < FIRST_CELL:
            value: Value = self._objects[code - FIRST_OBJECT]
            return value
        if most == 0:
            return "…"
        functor, code = self.split(code) if code & 1 else (None, code)
        members, rest = self.members(code, most)
        values = tuple(self.decode(member, most // 2) for member in members)
        if functor is not None:
            return Term(str(self.decode(functor)), *values)
        if rest == EMPTY_LIST:
            return values
        return (*values, "…") if most > 0 else Term("|", values, self.decode(rest))
