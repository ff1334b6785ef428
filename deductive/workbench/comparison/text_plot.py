"""Work against length, for a terminal."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from deductive.trees.brackets import shown

_MARKS = "ox+*#@%&"
_COLUMNS, _LINES = 60, 14


class _Axis(NamedTuple):
    """Logarithmic, over so many cells."""

    low: int
    high: int
    cells: int

    def cell(self, value: float) -> int:
        return round((self.cells - 1) * math.log(value / self.low) / (math.log(self.high / self.low) or 1.0))

    def ticks(self, most: int) -> list[int]:
        for steps in ((1, 2, 3, 4, 5, 6, 8), (1, 2, 5), (1, 3), (1,)):
            every = (step * 10**power for power in range(20) for step in steps)
            if 1 < len(ticks := [tick for tick in every if self.low <= tick <= self.high]) <= most:
                return ticks
        return sorted({self.low, self.high})


def as_text(means: Mapping[str, Mapping[int, float]]) -> str:
    """A mark for each configuration's inferences at each length. Where two meet, the earlier one shows."""
    points = {name: [(length, round(work)) for length, work in own.items()] for name, own in means.items()}
    lengths, works = zip(*(point for own in points.values() for point in own), strict=True)
    across, up = _Axis(min(lengths), max(lengths), _COLUMNS), _Axis(min(works), max(works), _LINES)
    grid = [[" "] * _COLUMNS for _ in range(_LINES)]
    marks = {name: _MARKS[index % len(_MARKS)] for index, name in enumerate(means)}
    for name in reversed(marks):
        for length, work in points[name]:
            grid[up.cell(work)][across.cell(length)] = marks[name]
    labels = {up.cell(tick): f"{tick:,}" for tick in up.ticks(_LINES // 2)}
    margin = max(map(len, labels.values()))
    body = [
        f"{labels.get(level, ''):>{margin}} {'┤' if level in labels else '│'}{''.join(row)}"
        for level, row in enumerate(grid)
    ]
    foot = ""
    for tick in across.ticks(_COLUMNS // 8):
        foot = f"{foot + ' ':{margin + 2 + across.cell(tick)}}{tick}"
    legend = [f"{'':{margin + 2}}{mark} {shown(name)}" for name, mark in marks.items()]
    picture = ["inferences", *reversed(body), f"{'':{margin}} └{'─' * _COLUMNS}", f"{foot}  words", *legend]
    return "\n".join(line.rstrip() for line in picture)
