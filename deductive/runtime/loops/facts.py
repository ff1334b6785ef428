"""The facts of one input that the loops load into a table."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from deductive.compiler.declined import Declined
from deductive.compiler.loops.symbols import WIDTHS
from deductive.language.syntax import Relation
from deductive.runtime.questions import Rows, require_distinct

#: The codes in a fact's symbol columns.
Signature: TypeAlias = tuple[int, ...]
#: An index that is no position is below this. A table has a cell for each value up to the greatest.
LARGEST_INDEX = 1 << 20


def narrowest(relation: Relation, rows: Rows) -> int:
    """The first of `WIDTHS` that all the facts have."""
    if len(relation.positions) != 2 or not rows:
        return 0
    start, end = relation.positions
    widths = {row[end] - row[start] for row, _ in rows}
    return next(
        place
        for place, (least, most) in enumerate(WIDTHS)
        if (least is None or least <= min(widths)) and (most is None or max(widths) <= most)
    )


class Facts:
    """They are sorted by their `indices`. `symbols` has the places of the other columns."""

    def __init__(
        self,
        relation: Relation,
        symbols: tuple[int, ...],
        rows: Rows,
        length: int,
        score: Callable[[float], float],
    ) -> None:
        self.name, self.symbols = relation.name, symbols
        places = [at for at in range(len(relation.columns)) if at not in symbols]
        require_distinct(self.name, rows)
        codes = np.array([row for row, _ in rows], np.intc).reshape(len(rows), len(relation.columns))
        order = np.lexsort(codes.T[places[::-1]]) if places else np.arange(len(rows))
        self.codes = codes = codes[order]
        self.indices = np.ascontiguousarray(codes[:, places])
        self.signatures: list[Signature] = list(map(tuple, codes[:, list(symbols)].tolist()))
        self.scores = np.array([score(weight) for _, weight in rows], float)[order]
        self.sizes: list[int] = (self.indices.max(axis=0, initial=-1) + 1).tolist()
        limits = [length + 1 if at in relation.positions else LARGEST_INDEX for at in places]
        if self.indices.min(initial=0) < 0 or any(
            size > most for size, most in zip(self.sizes, limits, strict=True)
        ):
            raise Declined(
                f"a fact of `{self.name}` lies outside the input, or has no index where the rules use one"
            )
