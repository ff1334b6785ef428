"""A comparison's totals as a table for a paper. It needs no package."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from deductive.trees.brackets import shown
from deductive.trees.latex import latex_text
from deductive.workbench.comparison.bootstrap import SAMPLES, Difference
from deductive.workbench.comparison.growth import Fit
from deductive.workbench.comparison.tables import p_text
from deductive.workbench.comparison.totals import Totals

_UNKNOWN = "--"


class _Column(NamedTuple):
    """Its heading has two lines."""

    heading: tuple[str, str]
    cells: Sequence[str]


def as_latex(
    totals: Mapping[str, Totals],
    differences: Mapping[str, Difference],
    fits: Mapping[str, Fit],
    sentences: int,
) -> str:
    """Comments above it have what a caption should say. A table of accuracy leaves the exponents to the plot."""
    every = totals.values()
    # A row that began with `[` or `*` would be read as part of the line break before it.
    columns = [_Column(("", "Parser"), ["{}" + latex_text(shown(name)) for name in totals])]
    notes = [
        f"Sentences: {sentences:,}. Work is summed over the {max(own.sentences for own in every):,} that all finished."
    ]
    if has_scores := any(own.f1 is not None for own in every):
        columns.append(_Column(("", "$F_1$"), [_decimal(own.f1, 2) for own in every]))
    if differences:
        cells = [f"${p_text(differences[name].p)}$" if name in differences else "" for name in totals]
        columns.append(_Column(("", "$p$"), [cell.replace("<", "{<}") for cell in cells]))
        notes.append(f"p is two-sided, against the first F1, by a paired bootstrap of {SAMPLES:,} samples.")
    if not all(own.exact for own in every):
        columns.append(_Column(("Search", "errors"), [_decimal(own.search_errors, 0) for own in every]))
    if has_scores or any(own.failures for own in every):
        columns.append(_Column(("No", "parse"), [_decimal(own.failures, 0) for own in every]))
    columns += [
        _counts("Items", [own.items for own in every]),
        _counts("Inferences", [own.inferences for own in every]),
        _times([own.seconds for own in every]),
    ]
    if fits and not has_scores:
        cells = [
            rf"${fit.exponent:.2f} \pm {fit.margin:.2f}$" if fit else _UNKNOWN
            for fit in map(fits.get, totals)
        ]
        columns.append(_Column(("Fitted", "exponent"), cells))
        notes.append("The exponent is that of inferences against length, with its 95% interval.")
    first, second, *rows = (
        " & ".join(row) + r" \\"
        for row in zip(*([*heading, *cells] for heading, cells in columns), strict=True)
    )
    lines = [
        *(f"% {note}" for note in notes),
        rf"\begin{{tabular}}{{@{{}}l*{{{len(columns) - 1}}}{{@{{\quad}}r}}@{{}}}}",
        *(r"\hline", first, second, r"\hline", *rows, r"\hline"),
        r"\end{tabular}",
    ]
    return "\n".join(lines)


def _decimal(number: float | None, places: int) -> str:
    return _UNKNOWN if number is None else f"{number:,.{places}f}"


def _counts(title: str, counts: Sequence[int | None]) -> _Column:
    """In thousands or millions, where the least keeps two digits."""
    least = min(filter(None, counts), default=0)
    power = 6 if least >= 10**6 else 3 if least >= 10**4 else 0
    cells = [_decimal(count and count / 10**power, 1 if power else 0) for count in counts]
    return _Column((title, f"($10^{power}$)") if power else ("", title), cells)


def _times(times: Sequence[float | None]) -> _Column:
    unit, scale = ("s", 1) if min(filter(None, times), default=0) >= 0.1 else ("ms", 1000)
    return _Column(("CPU", f"({unit})"), [_decimal(seconds and scale * seconds, 2) for seconds in times])
