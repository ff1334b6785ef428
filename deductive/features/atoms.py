"""Values that hold no variable and no bundle.

An atom is the string that spells it, so `3`, `'3'` and `True` differ, and comparing costs nothing.
"""

import ast
import re
import sys
from collections.abc import Sequence
from functools import lru_cache
from typing import TypeAlias

from deductive.basics.errors import InputError, LimitError

Atom: TypeAlias = str

MAX_DEPTH = 100
MAX_LENGTH = 100_000

#: The features behind `NP[...]` and `S/NP`, under NLTK's names for them.
NAME, SLASH = "*type*", "*slash*"

#: The kinds of sequence, each with its opening, separator and closing.
TUPLE, LIST, SET, CONCATENATION, UNION = "(,)", "[,]", "{,}", "(+)", "{+}"
#: A list whose last part is the rest of it, as in `[np | ?rest]`.
OPEN_LIST = "[,|]"

#: Patterns for a category's name or a bare value, and for a feature's name.
WORD = r"(?:[\w$]|-(?!-*>))+(?:['′]+(?![\w'\"]))?"
#: What people write beside a feature's name to negate its value, as in `per!=3`.
_NEGATIONS = "!~¬"
FEATURE = r"""[^\s()<>{}"'=\[\],+#\\-](?:[^\s()<>{}"'=\[\],-]|-(?!>))*"""

_CONSTANTS = {"True": True, "False": False, "None": None}
# What NLTK reads without quotes.
_SYMBOL = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")


class Sequential(str):
    """A tuple, list or set of atoms, which is itself an atom."""

    kind: str
    parts: tuple[Atom, ...]
    depth: int


def is_symbol(text: str) -> bool:
    return _SYMBOL.fullmatch(text) is not None


def atom(value: str | int | bool | None) -> Atom:
    bare = isinstance(value, str) and is_symbol(value) and value not in _CONSTANTS
    return sys.intern(str(value) if bare else repr(value))


def plain(spelling: Atom) -> str | int | bool | None:
    """The inverse of `atom`."""
    if is_symbol(spelling):
        return _CONSTANTS.get(spelling, spelling)
    return str(ast.literal_eval(spelling)) if spelling[0] in "'\"" else int(spelling)


@lru_cache(maxsize=4096)
def feature_name(name: str) -> str:
    """The name, if a feature can have it."""
    if not re.fullmatch(FEATURE, name):
        hint = "It has no spaces, quotes, brackets, commas or `=`."
        raise InputError(f"`{name[:40]}` cannot be the name of a feature", hint=hint)
    if name[-1] in _NEGATIONS or name[0] in f"{_NEGATIONS}?":
        hint = f"For any atom but x, write `{name.strip(_NEGATIONS)[:40]}=~x`."
        if name[0] == "?":
            hint = f"To give a variable a value, write `{name[:40]} = ...` under the rule."
        raise InputError(f"`{name[:40]}` cannot be the name of a feature", hint=hint)
    if name[0] == "*" == name[-1] and name not in (NAME, SLASH):
        hint = f"The special features are {NAME} and {SLASH}."
        raise InputError(f"`{name[:40]}` is not a special feature", hint=hint)
    return sys.intern(str(name))


def sequential(kind: str, parts: Sequence[Atom]) -> Sequential:
    parts = sorted(set(parts)) if kind == SET else parts
    made = Sequential(kind[0] + kind[1].join(parts) + kind[2])
    made.kind, made.parts = kind, tuple(parts)
    made.depth = 1 + max((part.depth for part in parts if isinstance(part, Sequential)), default=0)
    if made.depth > MAX_DEPTH:
        raise too_deep()
    check_length(len(made))
    return made


def too_deep() -> LimitError:
    return LimitError(f"a value is nested more than {MAX_DEPTH} deep, which is the limit")


def check_length(length: int) -> None:
    if length > MAX_LENGTH:
        raise LimitError(f"a value is more than {MAX_LENGTH:,} characters long, which is the limit")
