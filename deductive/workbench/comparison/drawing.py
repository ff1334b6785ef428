"""Draw a plot with matplotlib, at the width of a paper's column."""

import io
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, NamedTuple

from deductive.basics.errors import InputError
from deductive.trees.brackets import shown

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

#: Okabe and Ito's colours, which all readers can tell apart. The marks tell them apart in print.
_COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#7f7f7f")
_MARKS = "os^vDPX<>*h"
_INCHES, _LEGEND_LINE, _LEGEND_CHARACTERS = (3.3, 2.4), 0.15, 54
_STYLE: Any = {
    "font.size": 8,
    "legend.fontsize": 7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    # A name is never a formula, and text stays text in the file. Publishers refuse Type 3 fonts.
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "svg.hashsalt": "deductive",
}
#: With no date in it, the same figures give the same file.
_METADATA = {"svg": dict.fromkeys(("Creator", "Date", "Format", "Type")), "pdf": {"CreationDate": None}}
NO_LIBRARY = "Plots need matplotlib. Install the `plot` extra: in a clone, pip install '.[plot]'."


class Series(NamedTuple):
    """`number` is the configuration's place, which gives it the same colour and mark in every plot."""

    number: int
    label: str
    points: Mapping[Any, float]
    line: Mapping[Any, float] = {}


class Plot(NamedTuple):
    """Work goes on a log scale, and so does length. F1 does not."""

    across: str
    up: str
    series: Sequence[Series]
    is_accuracy: bool = False

    def figure(self) -> "Figure":
        with _style():
            return self._drawn()

    def saved(self, format: str) -> bytes:
        file = io.BytesIO()
        with _style(), warnings.catch_warnings():
            if format == "svg":  # Its reader chooses the fonts.
                warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
            self._drawn().savefig(file, format=format, metadata=_METADATA[format])
        return file.getvalue()

    def _drawn(self) -> "Figure":
        from matplotlib.figure import Figure

        labels = [textwrap.wrap(shown(series.label), _LEGEND_CHARACTERS) for series in self.series]
        height = _INCHES[1] + _LEGEND_LINE * sum(map(len, labels))
        figure = Figure((_INCHES[0], height), layout="constrained")
        axes = figure.subplots()
        axes.set(
            xlabel=self.across, ylabel=self.up, xscale="log", yscale="linear" if self.is_accuracy else "log"
        )
        axes.grid(color="#e6e6e6", linewidth=0.5)
        handles = []
        for number, _, points, line in self.series:
            color, mark = _COLORS[number % len(_COLORS)], _MARKS[number % len(_MARKS)]
            size = 6 if self.is_accuracy else 3
            axes.plot(list(line), list(line.values()), color=color, linewidth=0.8)
            handles += axes.plot(
                list(points), list(points.values()), mark, color=color, ms=size, mfc="none", mew=size / 5
            )
        axes.margins(0.08)
        for axis in [axes.xaxis] if self.is_accuracy else [axes.xaxis, axes.yaxis]:
            _number_plainly(axis)
        legend = figure.legend(handles, ["-"] * len(handles), loc="outside lower center", frameon=False)
        # Given to `legend`, a label that begins with `_` would be left out.
        for text, lines in zip(legend.get_texts(), labels, strict=True):
            text.set_text("\n".join(lines))
        return figure


def has_library() -> bool:
    return find_spec("matplotlib") is not None


def require_library() -> None:
    if not has_library():
        raise InputError("matplotlib is not installed", hint=NO_LIBRARY)


@contextmanager
def _style() -> Iterator[None]:
    require_library()
    import matplotlib

    with matplotlib.rc_context(_STYLE):
        yield


def _number_plainly(axis: "Axis") -> None:
    """A log scale gets labels such as 0.2, 50 and 2M, and several of them however short it is."""
    from matplotlib import ticker

    low, high = axis.get_view_interval()
    steps = (1,) if high > 300 * low else (1, 3) if high > 40 * low else (1, 2, 5)
    large = ticker.EngFormatter(sep="", useMathText=False)
    axis.set_major_locator(
        ticker.LogLocator(subs=steps) if high > 6 * low else ticker.MaxNLocator(5, steps=(1, 2, 5))
    )
    axis.set_major_formatter(lambda value, _: large(value) if value >= 1000 else f"{value:g}")
    axis.set_minor_formatter(ticker.NullFormatter())
