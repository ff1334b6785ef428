"""Sums of products of arrays, two at a time, as matrix products where they can be.

All operands have the same axes, of size one where an operand does not vary. An axis is summed if the result has
only one entry along it. So an input that the batch shares needs no case of its own: the batch becomes rows.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

from deductive.runtime.batches.operations import Operations, Shape, Tensor

#: How many terms of a matrix product take as long as one entry of a pass through memory.
_TERMS_PER_ENTRY = 16
#: Products for one target are put off until they sum this many terms for each entry, and are as large as the target.
_WORTH_A_PRODUCT = 128


class _Folding(NamedTuple):
    """How an operand becomes a matrix, or a stack of them: its axes are put in order, if need be, and merged."""

    order: tuple[int, ...] | None
    shape: Shape

    def apply(self, operations: Operations, operand: Tensor) -> Tensor:
        return (operand if self.order is None else operations.permuted(operand, self.order)).reshape(
            self.shape
        )


class _Roles(NamedTuple):
    """The axes that both operands and the result have, that only the left has, that are summed, and the right's."""

    batch: tuple[int, ...]
    rows: tuple[int, ...]
    summed: tuple[int, ...]
    columns: tuple[int, ...]
    left: _Folding
    right: _Folding
    result: _Folding
    #: The shape of the result, with its axes in the order of `result`.
    spread: Shape

    @property
    def is_matrix_product(self) -> bool:
        return bool(self.summed and (self.rows or self.columns))

    def unfolded(self, operations: Operations, product: Tensor) -> Tensor:
        order, spread = self.result.order, product.reshape(self.spread)
        return (
            spread
            if order is None
            else operations.permuted(spread, [order.index(axis) for axis in range(len(order))])
        )


@lru_cache(8192)
def _roles(left: Shape, right: Shape, kept: Shape) -> _Roles:
    found: tuple[list[int], ...] = [], [], [], []
    for axis, (in_left, in_right, in_result) in enumerate(zip(left, right, kept, strict=True)):
        if in_left > 1:
            found[1 if in_right == 1 else 0 if in_result > 1 else 2].append(axis)
        elif in_right > 1:
            found[3].append(axis)
    (batch, rows, summed, columns), sizes = map(tuple, found), _joined(left, right)

    def folding(*groups: tuple[int, ...]) -> _Folding:
        groups = (batch, *groups) if batch else groups
        axes = [axis for group in groups for axis in group]
        order = *axes, *(axis for axis in range(len(sizes)) if axis not in axes)
        shape = tuple(math.prod(sizes[axis] for axis in group) for group in groups)
        return _Folding(None if axes == sorted(axes) else order, shape)

    result = folding(rows, columns)
    spread = tuple(1 if axis in summed else sizes[axis] for axis in result.order or range(len(sizes)))
    return _Roles(
        batch, rows, summed, columns, folding(rows, summed), folding(summed, columns), result, spread
    )


def _joined(*shapes: Shape) -> Shape:
    return tuple(map(max, *shapes)) if len(shapes) > 1 else shapes[0]


@lru_cache(4096)
def _cheapest(shapes: tuple[Shape, ...], result: Shape) -> tuple[float, int, int]:
    """The cost of the best order, in entries that pass through memory, and its first pair."""
    options = []
    for first, second in combinations(range(len(shapes)), 2):
        left, right = shapes[first], shapes[second]
        others = tuple(shape for place, shape in enumerate(shapes) if place not in (first, second))
        points = _joined(left, right)
        made = tuple(map(min, points, _joined(result, *others)))
        cost: float = math.prod(points) * (1 + (made != points))
        if _roles(left, right, made).is_matrix_product:
            cost = sum(map(math.prod, (left, right, made))) / 2 + math.prod(points) / _TERMS_PER_ENTRY
        options.append((cost + (_cheapest((*others, made), result)[0] if others else 0), first, second))
    return min(options)


@lru_cache(8192)
def _needed(shapes: tuple[Shape, ...], result: Shape) -> list[Shape]:
    """For each operand, the axes that the result or another operand has."""
    return [_joined(result, *shapes[:place], *shapes[place + 1 :]) for place in range(len(shapes))]


@lru_cache(8192)
def _rounded(shape: Shape) -> Shape:
    return tuple([1 << (size - 1).bit_length() for size in shape])


class Contraction:
    """Adds sums of products to targets. A product of two operands that several targets need is made once."""

    def __init__(self, operations: Operations) -> None:
        self._operations = operations
        self._made: dict[tuple[int, int, Shape], tuple[Tensor, Tensor, Tensor]] = {}

    def add(self, target: Tensor, operands: Sequence[Tensor], innermost: int) -> None:
        """The target's entries lie side by side along the axis `innermost`."""
        pair = self.last_pair(operands, target.shape)
        if len(pair) == 1:
            target += pair[0]
        elif _roles(pair[0].shape, pair[1].shape, target.shape).summed:
            left, right = _in_order(pair, innermost)
            target += self.product(left, right, target.shape)
        else:
            self._operations.add_product(target, *pair)

    def last_pair(self, operands: Sequence[Tensor], shape: Shape) -> list[Tensor]:
        """At most two operands with the same sum, in which no summed axis is left that only one of them has."""
        needs = _needed(tuple([operand.shape for operand in operands]), shape)
        operands = list(map(self._operations.sum_to, operands, needs))
        while len(operands) > 2:
            _, first, second = _cheapest(tuple([_rounded(part.shape) for part in operands]), _rounded(shape))
            right, left = operands.pop(second), operands.pop(first)
            needed = _joined(shape, *[part.shape for part in operands])
            if (
                key := (id(left), id(right), tuple(map(min, needed, _joined(left.shape, right.shape))))
            ) not in self._made:
                self._made[key] = left, right, self.product(left, right, needed)
            operands.append(self._made[key][2])
        return operands

    def product(self, left: Tensor, right: Tensor, shape: Shape) -> Tensor:
        roles = _roles(left.shape, right.shape, shape)
        if not roles.is_matrix_product:
            return self._operations.sum_to(left * right, shape)
        operations = self._operations
        matrices = roles.left.apply(operations, left), roles.right.apply(operations, right)
        return roles.unfolded(operations, operations.matrix_product(*matrices))


def _in_order(pair: Sequence[Tensor], innermost: int) -> Sequence[Tensor]:
    """The right one gives a matrix product its columns, so it is to have the axis that is innermost in memory."""
    return pair[::-1] if pair[0].shape[innermost] > pair[1].shape[innermost] else pair


class Pending:
    """Matrix products for one target, such as a weight's gradient from each rank. A few large ones beat many small."""

    def __init__(self, operations: Operations, target: Tensor, innermost: int) -> None:
        self._operations, self._target, self._innermost = operations, target, innermost
        self._waiting: list[tuple[_Roles, Tensor, Tensor]] = []

    def add(self, operands: Sequence[Tensor]) -> None:
        contraction, shape = Contraction(self._operations), self._target.shape
        pair = contraction.last_pair(operands, shape)
        if len(pair) == 2:
            pair = list(_in_order(pair, self._innermost))
            roles = _roles(pair[0].shape, pair[1].shape, shape)
            if roles.rows and roles.columns:
                return self._put_off(roles, *pair)
        contraction.add(self._target, pair, self._innermost)

    def _put_off(self, roles: _Roles, left: Tensor, right: Tensor) -> None:
        if self._waiting and (self._waiting[0][0].result, self._waiting[0][0].rows) != (
            roles.result,
            roles.rows,
        ):
            self.finish()
        self._waiting.append(
            (roles, roles.left.apply(self._operations, left), roles.right.apply(self._operations, right))
        )
        terms, (*_, rows, columns) = sum([left.shape[-1] for _, left, _ in self._waiting]), roles.result.shape
        if terms >= _WORTH_A_PRODUCT and terms * (rows + columns) >= rows * columns:
            self.finish()

    def finish(self) -> None:
        if not self._waiting:
            return
        operations, ((roles, *_), lefts, rights) = self._operations, zip(*self._waiting, strict=True)
        self._waiting = []
        join = operations.xp.concatenate
        left, right = (join(lefts, -1), join(rights, -2)) if len(lefts) > 1 else (*lefts, *rights)
        self._target += roles.unfolded(operations, operations.matrix_product(left, right))
