"""Weighted word lattices."""

import math
import os
import re
from collections.abc import Iterable
from typing import Any

from deductive.basics.errors import InputError, Location, warn
from deductive.basics.terms import UNWEIGHTED, Arc, Unweighted
from deductive.basics.text import PathLike, normalize, read_text

#: Tokens in a sentence, or positions in a lattice.
LONGEST_INPUT = 1_000_000
_FORM = "An arc is `START END WORD [WEIGHT]`, as in `0 1 time 0.7`."


class Lattice:
    """Arcs (start, end, word) or (start, end, word, weight). Every path from 0 to the last position is a sentence."""

    def __init__(self, arcs: Iterable[tuple[Any, ...]]) -> None:
        self._arcs: dict[tuple[int, int, str], Arc] = {}
        for arc in arcs:
            self._add(arc, None)
        if fault := self._dead_end():
            warn(f"the lattice has {fault}, so it holds no sentence")

    @classmethod
    def load(cls, path: PathLike, *, encoding: str | None = None) -> "Lattice":
        """One arc a line: `START END WORD [WEIGHT]`. Blank lines, and those that begin with `#`, are skipped."""
        lattice = cls(())
        for number, line in enumerate(read_text(path, encoding=encoding).split("\n"), 1):
            if not (fields := line.split()) or fields[0].startswith("#"):
                continue
            place = Location(os.fspath(path), number, 1, line)
            try:
                start, end, word, *weight = fields
                arc = (
                    int(start),
                    int(end),
                    word,
                    *(float(text.removeprefix("[").removesuffix("]")) for text in weight),
                )
            except ValueError:
                comma = " A weight has a decimal point, not a comma." * bool(
                    re.search(r"\d,\d+\]?\s*$", line)
                )
                raise InputError("this line is not an arc", place, _FORM + comma) from None
            if arc[3:] == (0,) and re.match("[^eE]*[1-9]", weight[0]):
                hint = "The smallest is 5e-324. Scale up the arcs that leave or cross one position."
                raise InputError(
                    f"the weight {weight[0][:40]} is too small, and would be read as zero", place, hint
                )
            lattice._add(arc, place)
        if not lattice.arcs:
            raise InputError(f"the lattice {os.fspath(path)} has no arcs", hint=_FORM)
        if fault := lattice._dead_end():
            hint = "A sentence is a path from position 0 to the last."
            raise InputError(f"the lattice {os.fspath(path)} has {fault}", hint=hint)
        return lattice

    def _dead_end(self) -> str | None:
        """Why no path leads from 0 to the last position, if there are arcs and none does."""
        reached, last = {0}, max((end for _, end, _ in self._arcs), default=0)
        for start, end, _ in sorted(self._arcs):
            if start in reached:
                reached.add(end)
        if last in reached:
            return None
        return f"no arc from position {max(reached)}" + f", and so no path to {last}" * (len(reached) > 1)

    def _add(self, fields: tuple[Any, ...], place: Location | None) -> None:
        if isinstance(fields, tuple | list):
            fields = tuple(field.tolist() if hasattr(field, "tolist") else field for field in fields)
        match fields:
            case (int(start), int(end), str(word), *rest) if len(rest) < 2 and all(
                isinstance(w, int | float) for w in rest
            ):
                arc = Arc(normalize(word), start, end, float(rest[0]) if rest else UNWEIGHTED)
            case _:
                raise InputError(f"{fields!r} is not an arc", place, _FORM)
        if not 0 <= start < end <= LONGEST_INPUT:
            message = f"an arc must lead to a later position, from 0 to {LONGEST_INPUT:,}, not from {start} to {end}"
            raise InputError(message, place)
        if not 0 <= arc.weight < math.inf:
            raise InputError(f"an arc's weight is finite and not negative, unlike {arc.weight}", place)
        if self._arcs.setdefault((start, end, arc.word), arc) != arc:
            raise InputError(f"`{word}` leads from {start} to {end} twice, with different weights", place)

    @property
    def arcs(self) -> list[tuple[int, int, str, float]]:
        return [(arc.start, arc.end, arc.word, arc.weight) for arc in self._arcs.values()]

    def __str__(self) -> str:
        return "".join(
            f"{start} {end} {word}{'' if isinstance(weight, Unweighted) else f' {weight!r}'}\n"
            for start, end, word, weight in self.arcs
        )
