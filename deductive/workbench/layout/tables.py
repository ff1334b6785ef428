"""A table of styled text, for a terminal, a notebook or LaTeX."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest

from rich.cells import cell_len

from deductive.trees.brackets import shown
from deductive.trees.latex import NO_MATH, fitted
from deductive.workbench.layout.columns import table
from deductive.workbench.layout.lines import Line, as_html, as_latex, as_text, plain, wrapped

#: A `Table` breaks its longest cells over lines, to fit a screen or a page of LaTeX, but none that is short.
_SCREEN, _PAGE, _SHORT = 120, 90, 32
_PAGE_ROWS = 40


def fair_share(sizes: Sequence[int], room: int) -> int:
    """The most that each may have, if all are to fit the room. Small ones leave more for the rest."""
    for done, size in enumerate(sorted(sizes)):
        if size > (share := room // (len(sizes) - done)):
            return share
        room -= size
    return max(sizes, default=0)


class Table:
    """Rows under headings. Print it, let a notebook show it, or ask for LaTeX. `note` stands below it."""

    def __init__(
        self,
        headings: Sequence[str],
        rows: Iterable[Sequence[Line]],
        right: Sequence[str] = (),
        note: str = "",
    ) -> None:
        """`right` has the headings of the columns that are flush right. Only text can do without headings."""
        self._rows = [list(map(plain, headings)), *rows] if headings else list(rows)
        self._right = [column for column, heading in enumerate(headings) if heading in right]
        self._note = note

    def _wrapped_rows(self, room: int) -> Iterator[Sequence[Line]]:
        widths = [max(cell_len(as_text(cell)) for cell in column) for column in zip(*self._rows, strict=True)]
        width = max(_SHORT, fair_share(widths, room - 2 * len(widths)))
        for row in self._rows:
            # An indented cell is part of a tree, whose shape a second line would spoil.
            parts = [[cell] if cell and cell[0].kind == "indent" else wrapped(cell, width) for cell in row]
            yield from zip_longest(*parts, fillvalue=())

    def draw(self, width: int = _SCREEN) -> str:
        rows = [list(map(as_text, row)) for row in self._wrapped_rows(width)]
        return (table(rows, self._right) + shown(self._note)).rstrip("\n")

    def __str__(self) -> str:
        return self.draw()

    __repr__ = __str__

    def _repr_html_(self) -> str:
        def row_of(tag: str, row: Sequence[Line]) -> str:
            styles = [f"text-align: {'right' if at in self._right else 'left'}" for at in range(len(row))]
            marked = (
                f'<{tag} style="{s}">{as_html(cell)}</{tag}>' for s, cell in zip(styles, row, strict=True)
            )
            return f"<tr>{''.join(marked)}</tr>"

        headings, *rows = self._rows
        body = "".join(row_of("td", row) for row in rows)
        whole = f"<table><thead>{row_of('th', headings)}</thead><tbody>{body}</tbody></table>"
        note = f"<p>{as_html(plain(self._note))}</p>" if self._note else ""
        return f'<div class="{NO_MATH}">{whole}{note}</div>'

    def to_latex(self) -> str:
        """A `tabular` for each page that it takes. A wide one needs `graphicx`."""
        wrapped_rows = list(self._wrapped_rows(_PAGE))
        width = sum(
            2 + max(cell_len(as_text(cell)) for cell in column) for column in zip(*wrapped_rows, strict=True)
        )
        # A row that began with `[` or `*` would be read as part of the line break before it.
        headings, *rows = ["{}" + " & ".join(map(as_latex, row)) + r" \\" for row in wrapped_rows]
        columns = "".join("r" if at in self._right else "l" for at in range(len(self._rows[0])))
        opening = rf"\begin{{tabular}}{{{columns}}}", headings + r" \hline"
        pages = [
            fitted("\n".join([*opening, *rows[first : first + _PAGE_ROWS], r"\end{tabular}"]), width)
            for first in range(0, len(rows) or 1, _PAGE_ROWS)
        ]
        return "\n\n".join(filter(None, [*pages, as_latex(plain(self._note))]))
