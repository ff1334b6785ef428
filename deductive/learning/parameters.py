"""evalb's parameter files, with the keys that disco-dop adds."""

import os
import re
from collections import defaultdict

from attrs import frozen

from deductive.basics.errors import InputError, Location, suggestion
from deductive.basics.text import PathLike, read_text

#: How many values each key takes.
_KEYS = {
    "CUTOFF_LEN": 1,
    "LABELED": 1,
    "DELETE_LABEL": 1,
    "DELETE_WORD": 1,
    "DELETE_LABEL_FOR_LENGTH": 1,
    "QUOTE_LABEL": 1,
    "EQ_LABEL": 2,
    "EQ_WORD": 2,
}
#: These say what is printed, and which sentences are skipped. Here none is.
_IDLE = ("DEBUG", "MAX_ERROR", "LA", "TED", "DEP")
#: These change the scores unless they are 0.
_UNSUPPORTED = ("DISC_ONLY", "DELETE_ROOT_PRETERMS")

Pairs = frozenset[frozenset[str]]


@frozen
class Parameters:
    """By default those of `COLLINS.prm`. Labels are equal in pairs: two that equal a third still differ."""

    #: The longest sentence of the second set of scores.
    cutoff: int = 40
    labelled: bool = True
    #: A phrase with such a label is no bracket, and a word with such a tag is in no span.
    deleted_labels: frozenset[str] = frozenset({"TOP", ",", ":", "``", "''", "."})
    deleted_words: frozenset[str] = frozenset()
    #: The tags of words that add nothing to a sentence's length.
    weightless_tags: frozenset[str] = frozenset()
    equal_labels: Pairs = frozenset({frozenset({"ADVP", "PRT"})})
    equal_words: Pairs = frozenset()
    #: A quotation mark that has one of these tags in each tree is deleted only if both tags are.
    quote_tags: frozenset[str] = frozenset()

    @staticmethod
    def load(path: PathLike, *, encoding: str | None = None) -> "Parameters":
        """As in evalb, nothing is deleted or equal unless the file says so."""
        found: dict[str, list[list[str]]] = defaultdict(list)
        for number, line in enumerate(read_text(path, encoding=encoding).split("\n"), 1):
            if (fields := line.split()) and not fields[0].startswith("#"):
                found[fields[0]].append(_values(fields, Location(os.fspath(path), number, 1, line)))
        if not found:
            raise InputError(f"{os.fspath(path)} has no parameters", hint="A line is `DELETE_LABEL PU`.")

        def members(key: str) -> frozenset[str]:
            return frozenset(value for (value,) in found[key])

        return Parameters(
            cutoff=int([["40"], *found["CUTOFF_LEN"]][-1][0]),
            labelled=bool(int([["1"], *found["LABELED"]][-1][0])),
            deleted_labels=members("DELETE_LABEL"),
            deleted_words=members("DELETE_WORD"),
            weightless_tags=members("DELETE_LABEL_FOR_LENGTH"),
            equal_labels=frozenset(map(frozenset, found["EQ_LABEL"])),
            equal_words=frozenset(map(frozenset, found["EQ_WORD"])),
            quote_tags=members("QUOTE_LABEL"),
        )


def _values(fields: list[str], place: Location) -> list[str]:
    key, *values = fields
    if key in _UNSUPPORTED and values[:1] != ["0"]:
        raise InputError(f"{key} is not supported", place, "Set it to 0, or remove the line.")
    if key in (*_IDLE, *_UNSUPPORTED):
        return values
    if key not in _KEYS:
        hint = suggestion(key, _KEYS) or f"The keys are {', '.join(_KEYS)}."
        raise InputError(f"`{key[:40]}` is not one of evalb's parameters", place, hint)
    count = _KEYS[key]
    # `#` is a tag too, so it begins a comment only after the values.
    if len(values) < count or (values[count:] and not values[count].startswith("#")):
        message = f"{key} takes {('one value', 'two values')[count - 1]}, and this line has {len(values)}"
        raise InputError(message, place, "Write a line for each." if values[count:] else None)
    if key in ("CUTOFF_LEN", "LABELED") and not re.fullmatch("[0-9]{1,9}", values[0]):
        raise InputError(f"{key} takes a whole number, not `{values[0][:40]}`", place)
    return values[:count]
