"""The text of a file of facts. It is read by hand, since lark takes ten times as long over many of them."""

import math
import re
from collections.abc import Iterator
from itertools import islice
from typing import TypeAlias

from deductive.basics.errors import InputError, Location
from deductive.basics.patterns import regex
from deductive.basics.terms import LARGEST_NUMBER, UNWEIGHTED, Term, Terminal, Value

#: Levels of brackets in one value.
DEEPEST_VALUE = 100
#: A tuple is for a semiring of the user's own.
Weight: TypeAlias = "float | tuple[Weight, ...]"

_NUMBER = regex(r"[-+]?(?:[0-9]+\.[0-9]+|[0-9]+|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
#: Too short to leave the range of a double, and so in need of no check.
_PLAIN_WEIGHT = regex(r"[0-9]{1,99}(?:\.[0-9]{1,99})?")
_QUOTED = r"""'(?:[^'\\\n]|\\.)*'|‘[^’\n]*’|"(?:[^"\\\n]|\\.)*"|“[^”\n]*”"""
#: The last token is the empty one.
_TOKEN = regex(rf"\s*+(?:#.*+\s*+)*+([(),]|{_NUMBER.pattern}|\w+|{_QUOTED}|.|\Z)")
_NAME = regex(r"[^\W\dA-Z_]")
_NEEDS_QUOTES = (
    "A name that begins with a capital, or has other signs than letters and digits, needs quotes: 'NP'."
)


class FactReader:
    """Gives each fact as its relation, row and weight, and the number of its first token."""

    def __init__(self, text: str, path: str) -> None:
        self._text, self._path = text, path
        self._tokens: list[str] = _TOKEN.findall(text)
        self._at = 0
        self._constants: dict[str, Value] = {}

    def __iter__(self) -> Iterator[tuple[str, tuple[Value, ...], Weight, int]]:
        tokens = self._tokens
        while name := tokens[first := self._at]:
            if not _NAME.match(name):
                raise self._unexpected("a lower-case name")
            self._at += 1
            row = self._members(")", 0) if tokens[self._at] == "(" else ()
            yield name, row, self._weight(), first
            self._at += tokens[self._at] == "."

    def place(self, token: int) -> Location:
        offset = next(islice(_TOKEN.finditer(self._text), token, None)).start(1)
        offset = min(offset, len(self._text.rstrip()))
        start = self._text.rfind("\n", 0, offset) + 1
        line = self._text[start:].partition("\n")[0]
        return Location(self._path, self._text.count("\n", 0, start) + 1, offset - start + 1, line)

    def _weight(self) -> Weight:
        tokens = self._tokens
        if _PLAIN_WEIGHT.fullmatch(written := tokens[self._at]) and tokens[self._at + 1] != ",":
            self._at += 1
            return float(written)
        self._at += (bracketed := tokens[self._at] == "[")
        if not (bracketed or tokens[self._at] == "(" or _NUMBER.fullmatch(tokens[self._at])):
            return UNWEIGHTED
        weight = self._amount(0)
        if tokens[self._at] == "," and tokens[self._at + 1].isdigit():
            raise self._error("unexpected `,`", "A weight has a decimal point, not a comma.")
        if bracketed and tokens[self._at] != "]":
            raise self._unexpected("`]`")
        self._at += bracketed
        return weight

    def _amount(self, depth: int) -> Weight:
        """A number, or several amounts in parentheses."""
        tokens, parts = self._tokens, list[Weight]()
        if (written := tokens[self._at]) != "(" or depth > DEEPEST_VALUE:
            if not _NUMBER.fullmatch(written):
                raise self._unexpected("a weight")
            if math.isinf(number := float(written)) or (not number and re.match("[^eE]*[1-9]", written)):
                fault = "large: a weight is finite" if number else "small for a double"
                raise self._error(f"the weight {written} is too {fault}")
            self._at += 1
            return number
        while not parts or tokens[self._at] == ",":
            self._at += 1
            parts.append(self._amount(depth + 1))
        if tokens[self._at] != ")":
            raise self._unexpected("`,` or `)`")
        self._at += 1
        return tuple(parts) if len(parts) > 1 else parts[0]

    def _members(self, closing: str, depth: int) -> tuple[Value, ...]:
        """From an opening bracket to its closing one."""
        if depth > DEEPEST_VALUE:
            raise self._error(f"this term has more than {DEEPEST_VALUE} levels")
        tokens, members = self._tokens, []
        self._at += 1
        if tokens[self._at] != closing:
            members.append(self._value(depth))
            while tokens[self._at] == ",":
                self._at += 1
                members.append(self._value(depth))
            if tokens[self._at] != closing:
                members += self._tail(closing, depth)
        self._at += 1
        return tuple(members)

    def _tail(self, closing: str, depth: int) -> tuple[Value, ...]:
        tail: Value = ()
        if closing == "]" and self._tokens[self._at] == "|":
            self._at += 1
            tail = self._value(depth)
        if not isinstance(tail, tuple):
            raise self._error("in a fact, a list ends with its last member, and has no other tail")
        if (token := self._tokens[self._at])[:1] in ("-", "+", "."):
            raise self._error(f"a fact holds values, and none has a bare `{token[0]}` in it", _NEEDS_QUOTES)
        if token != closing:
            raise self._unexpected(f"`,` or `{closing}`")
        return tail

    def _value(self, depth: int) -> Value:
        tokens = self._tokens
        if (token := tokens[self._at]) == "[":
            return self._members("]", depth + 1)
        if token == "-" and tokens[self._at + 1].isdigit():
            self._at += 1
            token += tokens[self._at]
        if (value := self._constants.get(token)) is None:
            value = self._constants[token] = self._constant(token)
        self._at += 1
        if tokens[self._at] == "(" and value == token and (arguments := self._members(")", depth + 1)):
            return Term(token, *arguments)
        return value

    def _constant(self, token: str) -> Value:
        if _NAME.match(token) and (not token[0].isupper() or self._tokens[self._at + 1] == "("):
            return token
        if len(token) > 1 and token[0] in "'‘\"“":
            text = re.sub(r"\\(.)", r"\1", token[1:-1])
            return text if token[0] in "'‘" else Terminal(text)
        if re.fullmatch("-?[0-9]+", token):
            if abs(float(token)) > LARGEST_NUMBER:
                raise self._error(f"numbers go up to {LARGEST_NUMBER:,}")
            return int(float(token))
        if _NUMBER.match(token):
            raise self._error(f"`{token}` is not a whole number", "A weight follows the fact: road(a, b) 1.5")
        if re.match(r"\w", token):
            raise self._error(f"a fact holds values, and `{token}` is not one", _NEEDS_QUOTES)
        raise self._unexpected("a value")

    def _unexpected(self, expected: str) -> InputError:
        token = self._tokens[self._at]
        message = f"unexpected `{token}`" if token.isprintable() else f"unexpected character {token!r}"
        if token in ("", "'", '"'):
            message = "this quote is never closed" if token else "the file ends too soon"
        return self._error(message, f"Expected {expected}.")

    def _error(self, message: str, hint: str | None = None) -> InputError:
        return InputError(message, self.place(self._at), hint)
