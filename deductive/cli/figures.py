"""`compare --figures FOLDER`: the files that go into a paper."""

import os

from attrs import asdict

from deductive.basics.text import write_atomically
from deductive.cli.output import json_line, unwritable
from deductive.workbench.comparison.comparison import Comparison
from deductive.workbench.comparison.drawing import require_library
from deductive.workbench.comparison.plots import PLOTS

_TABLE, _TOTALS = "table.tex", "totals.jsonl"


def prepare(folder: str) -> list[str]:
    """Make the folder, and give the paths that may be written in it."""
    require_library()
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        raise unwritable(f"the folder {folder}", error) from None
    pictures = [f"{plot}.{suffix}" for plot in PLOTS for suffix in ("svg", "pdf")]
    return [os.path.join(folder, name) for name in (_TABLE, _TOTALS, *pictures)]


def save_figures(comparison: Comparison, folder: str) -> None:
    files: dict[str, str | bytes] = {_TABLE: comparison.to_latex() + "\n", _TOTALS: _totals(comparison)}
    for plot in comparison.plots:
        files |= {f"{plot}.svg": comparison.to_svg(plot), f"{plot}.pdf": comparison.to_pdf(plot)}
    for name, content in files.items():
        write_atomically(os.path.join(folder, name), content)


def _totals(comparison: Comparison) -> str:
    fits, differences, lines = comparison.fits, comparison.differences, []
    for name, totals in comparison.totals.items():
        record = {"name": name, **asdict(totals, recurse=False)}
        record["rules"] = {rule: work._asdict() for rule, work in totals.rules.items()}
        record["fit"] = fits[name]._asdict() if name in fits else None
        record["difference"] = differences[name]._asdict() if name in differences else None
        lines.append(json_line(record))
    return "".join(lines)
