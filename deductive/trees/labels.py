"""A node's label in a picture: a word, a name, or the attribute-value matrix of its features."""

import re
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

from rich.cells import cell_len

from deductive.features.entry import Entry
from deductive.trees.brackets import shown
from deductive.trees.latex import latex_text
from deductive.trees.layout import Box

# In pixels. The font has a fixed pitch, so that text can be measured without a renderer.
FONT, PITCH = 14, 9
_LINE, _SERIF, _GAP = 18, 4, 3
#: A value with more characters, such as a lambda term, is broken over lines where it can be.
_LONGEST_LINE = 32
_UNBROKEN = re.compile(r"[^ ,.]+[ ,.]*|[ ,.]+")


def entries(boxes: Sequence[Box]) -> list[Entry]:
    """What each box shows. The matrices are made together, so that a tag means one value throughout the tree."""
    # Imported here, so that a plain parse does not wait for them.
    from deductive.features.matrices import of_categories
    from deductive.features.structure import FeatureStructure, gathered

    featured = [box for box in boxes if isinstance(box.features, FeatureStructure)]
    matrices = of_categories(gathered([box.features for box in featured]))
    by_box = dict(zip(featured, matrices, strict=True))
    return [by_box.get(box) or Entry(box.text) for box in boxes]


def _broken(text: str) -> list[str]:
    lines = [""]
    for part in _UNBROKEN.findall(shown(text)):
        if lines[-1] and cell_len(lines[-1] + part) > _LONGEST_LINE:
            lines.append("")
        lines[-1] += part
    return lines


class _Mark(NamedTuple):
    """An SVG element, cut where its coordinates go."""

    x: float
    y: float
    before: str
    between: str
    after: str


class Picture(NamedTuple):
    """Marks whose top left corner is at the origin."""

    marks: list[_Mark]
    width: int
    height: int

    def at(self, x: int, y: int) -> list[_Mark]:
        return [mark._replace(x=mark.x + x, y=mark.y + y) for mark in self.marks]

    def to_svg(self, x: int, y: int) -> str:
        return "".join(f"{m.before}{m.x}{m.between}{m.y}{m.after}" for m in self.at(x, y))


def _text(text: str, style: str = "") -> Picture:
    width = PITCH * cell_len(text)
    return Picture(
        [_Mark(width // 2, FONT, '<text x="', '" y="', f'"{style}>{escape(text)}</text>')], width, _LINE
    )


def _flush_left(text: str) -> Picture:
    centred = _text(text, ' text-anchor="start"')
    return centred._replace(marks=centred.at(-(centred.width // 2), 0))


def _stroke(x: float, y: float, moves: str) -> _Mark:
    return _Mark(x, y, '<path d="M', " ", f'{moves}" fill="none" stroke="currentColor"/>')


def picture(entry: Entry, style: str) -> Picture:
    """A category's name stands above its matrix, which keeps a tree narrow."""
    name = [_text(shown(entry.text), style)] if entry.text or entry.rows is None else []
    heading = _beside([*_tag(entry), *name])
    if not entry.rows:
        return heading
    matrix = _bracketed(entry.rows)
    width = max(heading.width, matrix.width)
    marks = heading.at((width - heading.width) // 2, 0) + matrix.at(
        (width - matrix.width) // 2, heading.height
    )
    return Picture(marks, width, heading.height + matrix.height)


def _tag(entry: Entry) -> list[Picture]:
    if entry.tag is None:
        return []
    number = _text(str(entry.tag), f' font-size="{FONT - 3}"')
    box = _stroke(0.5, 2.5, f"h{number.width + 3}v{_LINE - 5}h-{number.width + 3}z")
    return [Picture([box, *number.at(2, -1)], number.width + 4, _LINE)]


def _beside(pictures: Sequence[Picture]) -> Picture:
    height, x, marks = max((each.height for each in pictures), default=0), 0, []
    for each in pictures:
        marks += each.at(x, (height - each.height) // 2)
        x += each.width + _GAP
    return Picture(marks, max(0, x - _GAP), height)


def _below(pictures: Sequence[Picture], gap: int = 0) -> Picture:
    y, marks = 0, []
    for each in pictures:
        marks += each.at(0, y)
        y += each.height + gap
    return Picture(marks, max(each.width for each in pictures), y - gap)


def _value(entry: Entry) -> Picture:
    text = [_below(list(map(_flush_left, _broken(entry.text))))] if entry.text else []
    empty = [_text("[ ]")] * (entry.rows == [] and not entry.text)
    return _beside([*_tag(entry), *text, *([_bracketed(entry.rows)] if entry.rows else empty)])


def _bracketed(rows: Sequence[tuple[str, Entry]]) -> Picture:
    column = PITCH * (1 + max(cell_len(shown(name)) for name, _ in rows))
    body = _below(
        [_beside([_flush_left(shown(name))._replace(width=column), _value(value)]) for name, value in rows], 1
    )
    width, height = body.width + 2 * (_SERIF + 2), body.height + 2 * _GAP
    left = _stroke(_SERIF + 0.5, 1.5, f"h-{_SERIF}v{height - 3}h{_SERIF}")
    right = _stroke(width - _SERIF - 0.5, 1.5, f"h{_SERIF}v{height - 3}h-{_SERIF}")
    return Picture([left, right, *body.at(_SERIF + 2, _GAP)], width, height)


def latex_label(entry: Entry) -> str:
    """It needs no package."""
    heading = _latex_tag(entry) + latex_text(shown(entry.text))
    if not entry.rows:
        return heading
    return rf"\begin{{tabular}}[t]{{@{{}}c@{{}}}}{heading}\\\small{_latex_matrix(entry.rows)}\end{{tabular}}"


def _latex_tag(entry: Entry) -> str:
    return rf"{{\setlength{{\fboxsep}}{{1pt}}\fbox{{\scriptsize {entry.tag}}}}}\," if entry.tag else ""


def _latex_rows(rows: Sequence[str], columns: str) -> str:
    # The braces keep a line break from taking a `[` or a `*` after it.
    return rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}" + r"\\{}".join(rows) + r"\end{tabular}"


def _latex_matrix(rows: Sequence[tuple[str, Entry]]) -> str:
    def value(entry: Entry) -> str:
        first, *more = map(latex_text, _broken(entry.text))
        empty = "[~]" * (entry.rows == [] and not entry.text)
        text = _latex_rows([first, *more], "l") if more else first
        return _latex_tag(entry) + text + (_latex_matrix(entry.rows) if entry.rows else empty)

    lines = [f"{latex_text(shown(name))} & {value(entry)}" for name, entry in rows]
    return rf"$\left[{_latex_rows(lines, 'l@{~~}l')}\right]$"
