"""Rows as CSV, in which a user's text stays text."""

import csv
import io
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from deductive.trees.brackets import shown

#: What makes a spreadsheet run a cell as a formula, and the mark that stops it.
_FORMULA, _TEXT = ("=", "+", "-", "@"), "'"


def csv_line(cells: Iterable[Any]) -> str:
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
