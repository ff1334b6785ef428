"""Rows as CSV, in which a user's text stays text."""

import csv
import io
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from deductive.trees.brackets import shown
from deductive.workbench.comparison.configurations import Configuration
from deductive.workbench.comparison.rows import BRACKETS, Row

_FIELDS = (
    *("spec", "sentence", "length", "value", "log_value", "unknown_words", "seconds"),
    *("items", "inferences", "useful_items", "error", "name", "exact", "popped", "search_error", *BRACKETS),
)
#: What makes a spreadsheet run a cell as a formula, and the mark that stops it.
_FORMULA, _TEXT = ("=", "+", "-", "@"), "'"


class Spreadsheet:
    """After a row's own fields comes a column of inferences for each rule name."""

    def __init__(self, configurations: Iterable[Configuration]) -> None:
        programs = (configuration.parser.program for configuration in configurations)
        self._rules = list(dict.fromkeys(rule.name for program in programs for rule in program.rules))

    def heading(self) -> str:
        return _line([*_FIELDS, *(f"rule:{name}" for name in self._rules)])

    def line(self, row: Row) -> str:
        fields = row.to_json() | {"length": row.length, "unknown_words": " ".join(row.unknown_words)}
        work = (row.rules[name].inferences if name in row.rules else None for name in self._rules)
        return _line([*map(fields.get, _FIELDS), *work])


def _line(cells: Iterable[Any]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(map(_cell, cells))
    return text.getvalue()


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool | float):
        return str(value).lower()
    if isinstance(value, int):
        # `str` refuses a count of over 4,300 digits.
        return f"{Decimal(value):f}"
    text = shown(str(value))
    return _TEXT + text if text.lstrip().startswith((*_FORMULA, _TEXT)) else text
