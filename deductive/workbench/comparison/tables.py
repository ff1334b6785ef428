"""A comparison's figures as tables, for a terminal or a page."""

import html
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from deductive.trees.brackets import shown
from deductive.workbench.comparison.bootstrap import Difference
from deductive.workbench.comparison.growth import Fit
from deductive.workbench.comparison.rows import Row
from deductive.workbench.comparison.totals import Totals
from deductive.workbench.layout import table, value_text

_LONGEST_SENTENCE = 40


class Table(NamedTuple):
    """The first row is the heading. Columns are flush right, but for those in `left`."""

    title: str
    rows: Sequence[Sequence[str]]
    left: tuple[int, ...] = (0,)

    def without_blanks(self) -> "Table":
        """A column in which nothing is known is left out."""
        kept = [column for column in zip(*self.rows, strict=True) if set(column[1:]) - {"-", ""}]
        return self._replace(rows=list(zip(*kept, strict=True))) if len(kept) > 1 else self

    def as_text(self) -> str:
        right = [column for column in range(len(self.rows[0])) if column not in self.left]
        return f"{shown(self.title)}\n{table(self.rows, right)}".rstrip("\n")

    def as_html(self) -> str:
        def line(row: Sequence[str], tag: str) -> str:
            sides = ("left" if column in self.left else "right" for column in range(len(row)))
            cells = (
                f'<{tag} style="text-align:{side};padding:.1em .7em">{html.escape(shown(cell))}</{tag}>'
                for cell, side in zip(row, sides, strict=True)
            )
            return f"<tr>{''.join(cells)}</tr>"

        # The class keeps a notebook from reading what lies between two `$` as mathematics.
        return (
            f'<table class="tex2jax_ignore mathjax_ignore" style="border-collapse:collapse;margin:1em 0">'
            f'<caption style="text-align:left;font-weight:bold">{html.escape(shown(self.title))}</caption>'
            f"{line(self.rows[0], 'th')}{''.join(line(row, 'td') for row in self.rows[1:])}</table>"
        )


def _number(count: int | None) -> str:
    return "-" if count is None else f"{count:,}"


def _share(part: int | None, whole: int | None) -> str:
    if part is None or not whole:
        return "-"
    return f"{part / whole:.1%}" if part / whole < 0.1 else f"{part / whole:.0%}"


def _time(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def p_text(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def _value(row: Row) -> str:
    """Values that differ must not look the same."""
    if row.error:
        return "stopped"
    if row.disputed and isinstance(row.value, float) and 1e-300 < row.value < math.inf:
        return f"{row.value:.10g}"
    return row.bound + value_text(row.value, row.log_value)


def of_sentence(rows: Sequence[Row], semiring: str) -> Table:
    unknown = f"  (unknown: {' '.join(rows[0].unknown_words)})" if rows[0].unknown_words else ""
    body = [
        (
            row.name,
            _value(row),
            _number(row.items),
            _number(row.inferences),
            _share(row.useful_items, row.items),
            _time(row.seconds),
        )
        for row in rows
    ]
    heading = "spec", semiring, "items", "inferences", "useful", "time"
    return Table((rows[0].sentence or "(no words)") + unknown, [heading, *body])


def of_corpus(sentences: Sequence[Sequence[Row]], semiring: str) -> Table:
    body = []
    for number, rows in enumerate(sentences, 1):
        first = min(rows, key=lambda row: (bool(row.error), not row.exact))
        text = first.sentence[: _LONGEST_SENTENCE - 1] + "…" * (len(first.sentence) >= _LONGEST_SENTENCE)
        items = ("stopped" if row.error else _number(row.items) for row in rows)
        value = "DIFFER" if any(row.disputed for row in rows) else _value(first)
        body.append((str(number), str(first.length), value, *items, text))
    heading = "no.", "words", semiring, *(row.name for row in sentences[0]), "sentence"
    return Table("Items for each sentence", [heading, *body], left=(len(heading) - 1,))


def of_accuracy(totals: Mapping[str, Totals], differences: Mapping[str, Difference], sentences: int) -> Table:
    body = []
    for name, own in totals.items():
        test = ["", "", ""]
        if found := differences.get(name):
            test = [f"{found.f1:+.2f}", f"{found.low:+.2f} to {found.high:+.2f}", p_text(found.p)]
        f1 = "-" if own.f1 is None else f"{own.f1:.2f}"
        body.append((name, f1, *test, _number(own.search_errors), _number(own.failures)))
    heading = "spec", "F1", "difference", "95% interval", "p", "search errors", "failures"
    return Table(f"Accuracy over all the sentences ({sentences:,})", [heading, *body]).without_blanks()


def of_totals(totals: Mapping[str, Totals], fits: Mapping[str, Fit], bounds: Mapping[str, str]) -> Table:
    body, first = [], None
    prunes = any(own.popped != own.items for own in totals.values())
    for name, own in totals.items():
        if own.items is not None and own.seconds is not None:
            first = first or own.items
            ratio = f"{own.items / first:.2f}" if first else "-"
            items = _number(own.items), ratio, _number(own.popped if prunes else None)
            work = *items, _number(own.inferences), _share(own.useful_items, own.items)
            growth = "-", "-"
            if fit := fits.get(name):
                growth = "{:.2f} to {:.2f}".format(*fit.interval), f"n^{fit.exponent:.1f}"
            body.append((name, *work, _time(own.seconds), *growth, bounds[name]))
    heading = (
        "spec",
        "items",
        "ratio",
        "popped",
        "inferences",
        "useful",
        "time",
        "exponent (95%)",
        "fitted",
        "bound",
    )
    finished = max(own.sentences for own in totals.values())
    title = f"Totals over the sentences that all these specs finished ({finished:,})"
    return Table(title, [heading, *body]).without_blanks()


def of_rules(totals: Mapping[str, Totals], sentences: int) -> Table:
    body = []
    for name, own in totals.items():
        whole = sum(work.inferences for work in own.rules.values())
        for index, (rule, (items, inferences, useful)) in enumerate(own.rules.items()):
            shares = _share(inferences, whole), _share(useful, inferences)
            body.append(("" if index else name, rule, _number(items), _number(inferences), *shares))
    finished = max(own.sentences for own in totals.values())
    title = "By rule" + f", over the sentences that all finished ({finished:,})" * (finished < sentences)
    return Table(title, [("spec", "rule", "items", "inferences", "share", "useful"), *body], left=(0, 1))
