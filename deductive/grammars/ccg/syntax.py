"""Reading one category. Slashes group to the left, so `S\\NP/NP` is `(S\\NP)/NP`."""

from collections.abc import Mapping
from functools import lru_cache

from deductive.basics.errors import InputError, Location, suggestion
from deductive.basics.patterns import regex
from deductive.grammars.ccg.categories import (
    ANY_MARKS,
    MOST_PARTS,
    Category,
    Functor,
    Primitive,
    Variable,
    parts,
)
from deductive.grammars.formats.source import within
from deductive.trees.brackets import shown

NAME = regex(r"[^\W\d_][\w'-]*+")
VARIABLE = regex(r"var\d*+")
#: CCGbank's categories for punctuation. Each stands alone, and needs no declaration.
PUNCTUATION = (",", ".", ";", ":")

_PRIMITIVE = regex(rf"\s*+({NAME.pattern})(?:\[([^\[\]]*+)\])?")
_SLASH = regex(r"\s*+([/\\])([.,_]*+)")
_OPENING, _CLOSING = regex(r"\s*+\("), regex(r"\s*+\)")
_FEATURE = regex(r"(?!\d++(?:e-?\d++)?\Z)[\w+-]++")
_EXAMPLE = r"A category is written as `NP`, `NP[sg]` or `(S\NP)/NP`."


def read_category(line: Location, start: int, end: int, names: Mapping[str, Category] | None) -> Category:
    """The category that fills this part of the line. Without the primitives' and families' `names`, any will do."""
    if (text := line.text[start:end].strip()) in (names or ()) or text in PUNCTUATION:
        return (names or {}).get(text) or Primitive(text)
    reader = _Reader(line, start, end, names)
    category = reader.category(0)
    if rest := line.text[reader.at : end].strip():
        if rest[0] == ")":
            raise reader.error("this `)` closes nothing", "Remove it, or add the `(` that is missing.")
        if rest[0] in "|,":
            raise reader.error(
                "a word takes one category here", "Give each of its categories a line of its own."
            )
        raise reader.error(
            f"expected a slash or the category's end, and found `{shown(rest[:20])}`", _EXAMPLE
        )
    return category


@lru_cache(maxsize=1 << 16)
def category_of(spelling: str) -> Category:
    """For an atom of a spec, or a label of a tree."""
    return read_category(Location("<category>", 1, 1, spelling), 0, len(spelling), None)


class _Reader:
    def __init__(self, line: Location, start: int, end: int, names: Mapping[str, Category] | None) -> None:
        self._line, self._text, self._names = line, line.text[:end], names
        self.at, self._size = start, 0

    def error(self, message: str, hint: str, at: int | None = None) -> InputError:
        """By default at the next character that is no space."""
        at = len(self._text) - len(self._text[self.at :].lstrip()) if at is None else at
        return InputError(message, within(self._line, at), hint)

    def category(self, depth: int) -> Category:
        category = self._operand(depth)
        while slash := _SLASH.match(self._text, self.at):
            if ANY_MARKS in slash[2] and slash[2] != ANY_MARKS:
                hint = "Write `_` alone, or any of `.` and `,`."
                raise self.error("`_` stands for all the marks of a slash", hint)
            self.at = slash.end()
            category = Functor(category, slash[1], "".join(sorted(set(slash[2]))[::-1]), self._operand(depth))
        return category

    def _operand(self, depth: int) -> Category:
        if max(depth, self._size + 1) > MOST_PARTS:
            raise self._too_large()
        if opening := _OPENING.match(self._text, self.at):
            self.at = opening.end()
            category = self.category(depth + 1)
            if closing := _CLOSING.match(self._text, self.at):
                self.at = closing.end()
                return category
            if self._text[self.at :].strip():
                raise self.error("expected a slash or `)`", _EXAMPLE)
            raise self.error("this `(` is never closed", "Add the `)` that is missing.", opening.end() - 1)
        if not (found := _PRIMITIVE.match(self._text, self.at)):
            raise self.error("a category is missing here", _EXAMPLE)
        category = self._named(found[1])
        self._size += len(parts(category))
        if self._size > MOST_PARTS:
            raise self._too_large()
        if found[2] is not None:
            if not isinstance(category, Primitive):
                message = f"`{found[1]}` is not a primitive category, so it takes no features"
                raise self.error(
                    message, "Write the category out, with the features on one of its primitives."
                )
            category = Primitive(category.name, category.features | self._features(found[2], found.start(2)))
        self.at = found.end()
        return category

    def _too_large(self) -> InputError:
        return self.error(f"a category has at most {MOST_PARTS} primitives and levels", "Make it smaller.")

    def _named(self, name: str) -> Category:
        if VARIABLE.fullmatch(name):
            return Variable(name)
        if self._names is None:
            return Primitive(name)
        if name not in self._names:
            hint = (
                f"Declare it before its use, as `:- {name[:40]}` or, for a family, as `{name[:40]} :: NP/N`."
            )
            hint = "\n".join(filter(None, [suggestion(name[:40], self._names), hint]))
            raise self.error(f"`{name[:40]}` is neither a primitive category nor a family", hint)
        return self._names[name]

    def _features(self, text: str, at: int) -> frozenset[str]:
        features = frozenset(map(str.strip, text.split(",")))
        if not all(map(_FEATURE.fullmatch, features)):
            hint = "Features are names with commas between them, as in `NP[sg,nom]`. Put a space before a weight."
            raise self.error(f"`[{shown(text[:40])}]` is not a list of features", hint, at - 1)
        return features
