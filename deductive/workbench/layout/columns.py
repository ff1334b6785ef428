"""Rows of text in aligned columns."""

from collections.abc import Iterable, Sequence

from rich.cells import cell_len

from deductive.trees.brackets import shown

#: A longer cell juts out of its column, and does not widen every row.
_WIDEST_COLUMN = 100


def table(rows: Iterable[Sequence[object]], right: Sequence[int] = ()) -> str:
    """Lines of aligned columns, of which `right` lists those that are flush right. No cell is cut or wrapped."""
    texts = [[shown(str(cell)) for cell in row] for row in rows]
    widths = [min(_WIDEST_COLUMN, max(map(cell_len, column))) for column in zip(*texts, strict=True)]

    def padded(column: int, text: str) -> str:
        room = " " * (widths[column] - cell_len(text))
        return room + text if column in right else text + room

    return "".join("  ".join(padded(*cell) for cell in enumerate(row)).rstrip() + "\n" for row in texts)
