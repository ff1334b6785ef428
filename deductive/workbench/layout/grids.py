"""A ruled table whose cells hold lists of valued entries, for a terminal, a page or LaTeX."""

import shutil
from collections.abc import Iterator, Sequence
from itertools import groupby, zip_longest
from typing import NamedTuple, TypeAlias

from rich.cells import cell_len

from deductive.trees.drawing import CORNERS
from deductive.trees.latex import fitted
from deductive.workbench.layout import lines
from deductive.workbench.layout.lines import Line, plain, wrapped

#: The characters at which a label is broken, and those that fit across a page of LaTeX.
_LABEL, _PAGE = 44, 88
#: The lines of entries that fit down a page of LaTeX.
_PAGE_LINES = 38


class Entry(NamedTuple):
    label: Line
    value: str = ""
    is_marked: bool = False


#: `None` where the table has no cell, as below the diagonal of a triangle.
Cell: TypeAlias = Sequence[Entry] | None


class Grid(NamedTuple):
    """Each column's heading may have several lines."""

    title: str
    headings: Sequence[Sequence[Line]]
    row_names: Sequence[str]
    rows: Sequence[Sequence[Cell]]


def _split(cell: Cell) -> Iterator[tuple[Entry, bool]]:
    """An entry for each line of the cell, and whether it is the first of its label."""
    for label, value, is_marked in cell or ():
        for number, part in enumerate(wrapped(label, _LABEL)):
            yield Entry(part, "" if number else value, is_marked), number == 0


def _padded(text: str, width: int) -> str:
    return text + " " * (width - cell_len(text))


def _cell_text(cell: Cell) -> list[str]:
    parts = [(lines.as_text(e.label).rstrip(), e.value, e.is_marked and first) for e, first in _split(cell)]
    labels = max((cell_len(label) for label, value, marked in parts if value or marked), default=0)
    notes = (" ".join(filter(None, [value, "*" * marked])) for _, value, marked in parts)
    return [
        f" {_padded(label, labels)}  {note}".rstrip()
        for (label, _, _), note in zip(parts, notes, strict=True)
    ]


def _widths(grid: Grid) -> list[int]:
    def widest(column: int) -> int:
        texts = [f" {lines.as_text(line)}" for line in grid.headings[column]]
        texts += [text for row in grid.rows for text in _cell_text(row[column])]
        return 1 + max([2, *map(cell_len, texts)])

    return list(map(widest, range(len(grid.headings))))


def _parts(grid: Grid, width: int) -> Iterator[Grid]:
    """The grid cut between its columns, into parts that keep to the width."""
    margin = max(map(len, grid.row_names)) + 2
    groups: list[list[int]] = []
    room = 0
    for column, size in enumerate(_widths(grid)):
        if size + 1 > room:
            groups.append([])
            room = width - margin
        groups[-1].append(column)
        room -= size + 1
    for group in groups:
        rows = {
            name: [row[column] for column in group]
            for name, row in zip(grid.row_names, grid.rows, strict=True)
        }
        rows = {name: row for name, row in rows.items() if any(cell is not None for cell in row)}
        title = grid.title + ", continued" * (group is not groups[0])
        yield Grid(title, [grid.headings[column] for column in group], list(rows), list(rows.values()))


def _pages(grid: Grid) -> Iterator[Grid]:
    """The grid cut between its rows, into parts that keep to a page. A row that is taller is cut too."""
    page: list[tuple[str, list[Cell]]] = []
    room = _PAGE_LINES
    for name, row in zip(grid.row_names, grid.rows, strict=True):
        split = [cell and [entry for entry, _ in _split(cell)] for cell in row]
        height = max(1, *(len(cell or ()) for cell in split))
        for top in range(0, height, _PAGE_LINES):
            if (needed := min(height - top, _PAGE_LINES)) > room:
                yield _with_rows(grid, page)
                page, room = [], _PAGE_LINES
            page.append((name, [cell and cell[top : top + needed] for cell in split]))
            room -= needed
    yield _with_rows(grid, page)


def _with_rows(grid: Grid, rows: Sequence[tuple[str, Sequence[Cell]]]) -> Grid:
    return grid._replace(row_names=[name for name, _ in rows], rows=[row for _, row in rows])


def _has(grid: Grid, row: int, column: int) -> bool:
    return (
        0 <= row < len(grid.rows) and 0 <= column < len(grid.headings) and grid.rows[row][column] is not None
    )


def _is_ruled_above(grid: Grid, row: int, column: int) -> bool:
    return _has(grid, row - 1, column) or _has(grid, row, column)


def _is_ruled_left(grid: Grid, row: int, column: int) -> bool:
    return _has(grid, row, column - 1) or _has(grid, row, column)


def as_text(grid: Grid, width: int | None = None) -> str:
    parts = _parts(grid, width or shutil.get_terminal_size().columns)
    return "\n\n".join("\n".join(line.rstrip() for line in _drawn(part)) for part in parts)


def _drawn(grid: Grid) -> Iterator[str]:
    widths = [*_widths(grid), 0]
    margin = max(len(name) + bool(name) for name in grid.row_names)

    def rule(row: int) -> Iterator[str]:
        for column, width in enumerate(widths):
            up, down = _is_ruled_left(grid, row - 1, column), _is_ruled_left(grid, row, column)
            left, right = _is_ruled_above(grid, row, column - 1), _is_ruled_above(grid, row, column)
            yield CORNERS[up + 2 * down + 4 * left + 8 * right] + " ─"[right] * width

    yield lines.as_text(plain(grid.title))
    for headings in zip_longest(*grid.headings, fillvalue=()):
        texts = (
            _padded(f"  {lines.as_text(line)}", 1 + w) for line, w in zip(headings, widths, strict=False)
        )
        yield " " * margin + "".join(texts)
    for number, (name, row) in enumerate(zip(grid.row_names, grid.rows, strict=True)):
        yield " " * margin + "".join(rule(number))
        walls = [" │"[_is_ruled_left(grid, number, column)] for column in range(len(widths))]
        for place, line in enumerate(zip_longest(*map(_cell_text, row), [""], fillvalue="")):
            filled = (wall + _padded(text, w) for wall, text, w in zip(walls, line, widths, strict=True))
            yield ("" if place else name).ljust(margin) + "".join(filled)
    yield " " * margin + "".join(rule(len(grid.rows)))


def as_html(grid: Grid) -> str:
    """Every style is set in place, since a notebook has its own for tables."""
    style = "text-align: left; vertical-align: top; padding: 0.2em 0.6em; max-width: none"

    def entry(label: Line, value: str, is_marked: bool) -> str:
        parts = "<br/>".join(map(lines.as_html, wrapped(label, _LABEL)))
        valued = f' <span style="opacity: 0.65">&#160;{lines.as_html(plain(value))}</span>' if value else ""
        return f'<div style="white-space: nowrap">{f"<b>{parts}</b>" if is_marked else parts}{valued}</div>'

    def cell(entries: Cell) -> str:
        if entries is None:
            return "<td></td>"
        return f'<td style="{style}; border: 1px solid #999">{"".join(entry(*each) for each in entries)}</td>'

    def row(name: str, marked: str) -> str:
        return f'<tr style="background: none"><th style="{style}">{name}</th>{marked}</tr>'

    headings = "".join(
        f'<th style="{style}">{"<br/>".join(map(lines.as_html, h))}</th>' for h in grid.headings
    )
    body = "".join(
        row(name, "".join(map(cell, cells))) for name, cells in zip(grid.row_names, grid.rows, strict=True)
    )
    whole = row(lines.as_html(plain(grid.title)), headings) + body
    frame = "border-collapse: collapse; table-layout: auto; margin: 0 0 1em"
    return f'<div style="overflow-x: auto"><table style="{frame}">{whole}</table></div>'


def as_latex(grid: Grid) -> str:
    tabulars = (
        fitted("\n".join(_tabular(page)), sum(_widths(part)) + 2 * len(part.headings))
        for part in _parts(grid, _PAGE)
        for page in _pages(part)
    )
    return "\n\n".join(tabular + r"\medskip" for tabular in tabulars)


def _tabular(grid: Grid) -> Iterator[str]:
    def stacked(rows: Sequence[str]) -> str:
        # The braces keep a line break from taking a `[` or a `*` after it.
        return r"\begin{tabular}[t]{@{}l@{}}" + r" \\{}".join(rows) + r"\end{tabular}" if rows else ""

    def entry(label: Line, value: str, is_marked: bool) -> str:
        text = rf"\textbf{{{lines.as_latex(label)}}}" if is_marked else lines.as_latex(label)
        return rf"{text}\hfill\enspace{{\scriptsize {lines.as_latex(plain(value))}}}" if value else text

    def cell(row: int, column: int) -> str:
        # A wall belongs to the cell on its left, so the row's name has the first.
        right = "|" * _is_ruled_left(grid, row, column + 1)
        text = (
            grid.row_names[row] if column < 0 else stacked([entry(*e) for e in grid.rows[row][column] or ()])
        )
        return rf"\multicolumn{{1}}{{l{right}}}{{{text}}}"

    def rule(row: int) -> str:
        runs = groupby(range(len(grid.headings)), lambda column: _is_ruled_above(grid, row, column))
        spans = [list(columns) for is_ruled, columns in runs if is_ruled]
        return "".join(rf"\cline{{{span[0] + 2}-{span[-1] + 2}}}" for span in spans)

    yield rf"\noindent{{\small\begin{{tabular}}{{{'l' * (len(grid.headings) + 1)}}}"
    title = lines.as_latex(plain(grid.title.partition(",")[0]))
    headings = [stacked(list(map(lines.as_latex, heading))) for heading in grid.headings]
    yield " & ".join([rf"\textsf{{{title}}}", *headings]) + rf" \\ {rule(0)}"
    for row in range(len(grid.rows)):
        yield (
            "\n  & ".join(cell(row, column) for column in range(-1, len(grid.headings)))
            + rf" \\ {rule(row + 1)}"
        )
    yield r"\end{tabular}}"
