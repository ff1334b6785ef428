"""A row for each word, as a regression wants it: the CSV of `prefix` and `replay`."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any


def word_rows(ordinal: int, words: Sequence[str], columns: Mapping[str, Sequence[Any]]) -> str:
    """The first sentence has the heading too. A sentence with no answer keeps its rows, with empty cells."""
    from deductive.workbench.layout.csv_lines import csv_line

    rows = enumerate(zip_longest(words, *columns.values()), 1)
    heading = csv_line(["sentence", "position", "word", *columns]) if ordinal == 1 else ""
    return heading + "".join(csv_line([ordinal, position, *row]) for position, row in rows)
