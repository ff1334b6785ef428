"""Dependencies drawn as arcs over their words, in a terminal, as SVG and as LaTeX."""

import shutil
from collections.abc import Iterator, Sequence
from html import escape
from itertools import accumulate
from typing import NamedTuple

from attrs import evolve
from rich.cells import cell_len

from deductive.learning.dependencies import Dependent, to_dependencies
from deductive.learning.heads import HeadRules
from deductive.trees.brackets import shown
from deductive.trees.drawing import CORNERS
from deductive.trees.export import MARGIN, svg_document
from deductive.trees.labels import FONT, PITCH
from deductive.trees.latex import fitted, latex_text
from deductive.trees.tree import Tree

_UP, _DOWN, _LEFT, _RIGHT = 1, 2, 4, 8
#: In characters. A word's slot has room for the arc that arrives, and on each side for those that leave.
_NARROWEST, _GAP = 3, 2
#: In pixels: how far each arc is above those within it, the radius of its corners, and a line of text.
_RISE, _CORNER, _LINE = 16, 8, 18


class _Arc(NamedTuple):
    """Words count from 0 here. The root's arc comes from above, and has the root at both ends."""

    governor: int
    dependent: int
    level: int

    @property
    def way(self) -> int:
        """1 to the right, -1 to the left, and 0 for the root's."""
        return (self.dependent > self.governor) - (self.dependent < self.governor)


def to_arcs(tree: Tree, rules: HeadRules | None = None) -> "Arcs":
    """Heads come from the tree where it has them, and otherwise from the rules."""
    words = to_dependencies(tree, rules)
    if tree.features is not None:
        # Under a word there is room for a category's name, but not for its features.
        words = [evolve(word, tag=(word.tag or "").partition("[")[0] or word.tag) for word in words]
    return Arcs(words)


class Arcs:
    """Each arrow goes from a governor to its dependent. Print it, let a notebook show it, or export it."""

    def __init__(self, sentence: Sequence[Dependent]) -> None:
        self._words = [(shown(word.word), shown(word.tag or "")) for word in sentence]
        self._arcs = _stacked(
            [word.governor - 1 if word.governor else at for at, word in enumerate(sentence)]
        )
        self._top = max((arc.level for arc in self._arcs), default=0)
        self._slots = [max(_NARROWEST, *map(cell_len, texts)) for texts in self._words]
        self._lefts = list(accumulate((slot + _GAP for slot in self._slots), initial=0))

    def draw(self, width: int | None = None) -> str:
        """For a terminal of this width, by default the present one. A longer sentence is drawn in parts."""
        width = width or shutil.get_terminal_size().columns
        rows, parts, first = self._strokes(), [], 0
        for end in range(1, len(self._words) + 1):
            if end == len(self._words) or self._lefts[end + 1] - self._lefts[first] > width:
                lines = [row[self._lefts[first] : self._lefts[end]] for row in rows]
                lines += ["".join(self._centred(range(first, end), line)) for line in (0, 1)]
                parts.append("\n".join(line.rstrip() for line in lines if line.strip()))
                first = end
        return "\n\n".join(parts)

    def _strokes(self) -> list[str]:
        """The arcs, from the top down. Each place first gathers the ways in which lines leave it."""
        middles = [left + (slot - 1) // 2 for left, slot in zip(self._lefts, self._slots, strict=False)]
        ways = [[0] * self._lefts[-1] for _ in range(self._top + 1)]
        for arc in self._arcs:
            left, right = sorted((middles[arc.governor] + arc.way, middles[arc.dependent]))
            for x in range(left, right):
                ways[arc.level][x] |= _RIGHT
                ways[arc.level][x + 1] |= _LEFT
            for x in (left, right):
                for level in range(arc.level):
                    ways[level][x] |= _UP
                    ways[level + 1][x] |= _DOWN
        rows = [[CORNERS[way] for way in row] for row in ways]
        for middle in middles:
            rows[0][middle] = "▼"
        return ["".join(row) for row in reversed(rows)]

    def _centred(self, words: range, line: int) -> Iterator[str]:
        for at in words:
            room = self._slots[at] - cell_len(text := self._words[at][line])
            yield " " * (room // 2) + text + " " * (room - room // 2 + _GAP)

    def to_svg(self) -> str:
        xs = [
            MARGIN + PITCH * left + PITCH * slot // 2
            for left, slot in zip(self._lefts, self._slots, strict=False)
        ]
        floor = MARGIN + _RISE * (self._top + 1)
        lines, heads, texts = [], [], []
        for arc in self._arcs:
            turn, end, y = _CORNER * arc.way, xs[arc.dependent], floor - _RISE * arc.level - 4
            rise = f"M{xs[arc.governor] + turn} {floor}V{y + _CORNER}q0 -{_CORNER} {turn} -{_CORNER}"
            lines.append(f"{rise}H{end - turn}q{turn} 0 {turn} {_CORNER}" if turn else f"M{end} {y}")
            lines.append(f"V{floor - 6}")
            heads.append(f"M{end} {floor}l-4 -8h8z")
        for x, (word, tag) in zip(xs, self._words, strict=True):
            texts.append(f'<text x="{x}" y="{floor + FONT + 2}" font-style="italic">{escape(word)}</text>')
            texts.append(f'<text x="{x}" y="{floor + FONT + 2 + _LINE}" opacity="0.7">{escape(tag)}</text>')
        paths = [
            f'<path d="{"".join(lines)}" fill="none" stroke="currentColor"/>',
            f'<path d="{"".join(heads)}"/>',
        ]
        width = PITCH * max(0, self._lefts[-1] - _GAP) + 2 * MARGIN
        return svg_document(width, floor + 2 * _LINE + MARGIN, [*paths, *texts])

    def to_latex(self) -> str:
        """A picture of the `tikz` package."""
        lines = [r"\begin{tikzpicture}[>=latex, rounded corners, anchor=north west]"]
        for at, texts in enumerate(self._words):
            word, tag = map(latex_text, texts)
            place = f"([xshift=2mm]w{at - 1}.north east)" if at else "(0,0)"
            both = rf"\begin{{tabular}}{{@{{}}c@{{}}}}\itshape {word}\\\small {tag}\end{{tabular}}"
            lines.append(rf"  \node (w{at}) at {place} {{{both}}};")
        for arc in self._arcs:
            start, up = (
                f"([xshift={4 * arc.way}pt]w{arc.governor}.north)",
                f"++(0,{0.1 + 0.3 * arc.level:.1f})",
            )
            path = f"{start} -- {up} -|" if arc.way else f"{start} {up} --"
            lines.append(rf"  \draw[->] {path} (w{arc.dependent}.north);")
        return fitted("\n".join([*lines, r"\end{tikzpicture}"]), self._lefts[-1])

    def _repr_svg_(self) -> str:
        return self.to_svg()

    def __str__(self) -> str:
        return self.draw()

    __repr__ = __str__


def _stacked(governors: Sequence[int]) -> list[_Arc]:
    """An arc goes one level above the shorter ones under it. The root's comes from above them all."""
    heights, arcs = [0] * len(governors), []
    for dependent in sorted(range(len(governors)), key=lambda at: abs(at - governors[at]) or len(governors)):
        left, right = sorted((dependent, governors[dependent]))
        level = 1 + max(heights[left:right] or heights)
        heights[left:right] = [level] * (right - left)
        arcs.append(_Arc(governors[dependent], dependent, level))
    return arcs
