"""How much a plan would do for one instance. The printed code runs on a chart that only counts."""

import math
from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any

from deductive.compiler.chooser import Work
from deductive.runtime.arrays.code import Code


def count_work(code: Code, length: int, shapes: Mapping[str, Sequence[int]]) -> Work:
    code.run(counter := _Counter(code), [length], code.sizes(shapes))
    scores = sum(
        math.prod(shapes[name]) for name, table in code.plan.system.inputs.items() if any(table.positions)
    )
    return Work(counter.boxes, counter.terms, counter.points, counter.entries, scores)


class _Counter:
    def __init__(self, code: Code) -> None:
        self._code = code
        self.boxes = self.terms = self.points = self.entries = 0

    def allocate(self, *_: Any) -> None:
        pass

    finish = allocate

    def add(self, number: int, counts: Sequence[int], *_: Any) -> None:
        if min(counts, default=1) < 1:
            return
        self.boxes += 1
        if (operands := self._code.matrix_operands.get(number)) is None:
            self.points += math.prod(counts)
        else:
            self.terms += math.prod(counts)
            self.entries += sum(math.prod(compress(counts, moves)) for moves in operands)
