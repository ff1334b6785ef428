"""A comparison's rows as CSV."""

from collections.abc import Iterable

from deductive.workbench.comparison.configurations import Configuration
from deductive.workbench.comparison.rows import BRACKETS, Row
from deductive.workbench.layout.csv_lines import csv_line

_FIELDS = (
    *("spec", "sentence", "length", "value", "log_value", "unknown_words", "seconds"),
    *("items", "inferences", "useful_items", "error", "name", "exact", "popped", "search_error", *BRACKETS),
)


class Spreadsheet:
    """After a row's own fields comes a column of inferences for each rule name."""

    def __init__(self, configurations: Iterable[Configuration]) -> None:
        programs = (configuration.parser.program for configuration in configurations)
        self._rules = list(dict.fromkeys(rule.name for program in programs for rule in program.rules))

    def heading(self) -> str:
        return csv_line([*_FIELDS, *(f"rule:{name}" for name in self._rules)])

    def line(self, row: Row) -> str:
        fields = row.to_json() | {"length": row.length, "unknown_words": " ".join(row.unknown_words)}
        work = (row.rules[name].inferences if name in row.rules else None for name in self._rules)
        return csv_line([*map(fields.get, _FIELDS), *work])
