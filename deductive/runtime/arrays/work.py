"""How much a plan would do for one instance. The printed code runs on a chart that only counts."""

import math
from collections.abc import Sequence
from typing import Any

from deductive.compiler.arrays.plan import Product
from deductive.compiler.chooser import Work
from deductive.runtime.arrays.chart import Code


def count_work(code: Code, length: int, sizes: Sequence[int]) -> Work:
    code.run(counter := _Counter(code), [length], sizes)
    return Work(counter.boxes, counter.terms, counter.points)


class _Counter:
    def __init__(self, code: Code) -> None:
        self._is_matrix = [
            isinstance(step, Product) and code.plan.is_matrix_product(step) for step in code.operations
        ]
        self.boxes = self.terms = self.points = 0

    def allocate(self, *_: Any) -> None:
        pass

    finish = allocate

    def add(self, number: int, counts: Sequence[int], *_: Any) -> None:
        points = math.prod(max(count, 0) for count in counts)
        self.boxes += points > 0
        self.terms += points * self._is_matrix[number]
        self.points += points * (not self._is_matrix[number])
