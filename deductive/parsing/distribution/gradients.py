"""A problem's answers as PyTorch's autograd differentiates them.

The gradient of the log partition is the marginals. Their derivative in k directions has as its own gradient
the derivative in k + 1, since mixed derivatives are symmetric. So one function serves for every order,
in reverse and in forward mode.
"""

from collections.abc import Iterable
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
import torch
from torch.autograd import forward_ad

from deductive.basics.arithmetic import with_standard_arithmetic
from deductive.parsing.distribution.arrays import Named
from deductive.parsing.distribution.instances import TOO_HIGH
from deductive.parsing.distribution.problem import Problem
from deductive.runtime.loops.batch import Array


class TensorProblem(Problem):
    def log_totals(self, best: bool) -> Any:
        tensors = self.scores.values()
        is_recorded = torch.is_grad_enabled() and any(tensor.requires_grad for tensor in tensors)
        if not (is_recorded or _have_tangents(tensors)):
            return super().log_totals(best)
        self.claim(best)
        return _Totals.apply(self, best, *tensors)

    def marginals(self) -> Named:
        return dict(zip(self.scores, _Marginals.apply(self, *self.scores.values()), strict=True))

    def cross_entropy(self, other: Problem) -> Any:
        return _CrossEntropy.apply(self, other, *self.scores.values(), *other.scores.values())


class _Totals(torch.autograd.Function):  # type: ignore[misc]
    @staticmethod
    def forward(ctx: Any, problem: Problem, best: bool, *scores: Any) -> Any:
        ctx.asked = problem, best
        _save(ctx, scores)
        return problem.library.from_numpy(problem.totals(best).copy())

    @staticmethod
    @with_standard_arithmetic
    def backward(ctx: Any, gradient: Any) -> Any:
        problem, best = ctx.asked
        gradient = _where_finite(problem.totals(best), gradient)
        return None, None, *_weighted(_Totals.slopes(ctx), gradient, ctx.needs_input_grad[2:])

    @staticmethod
    @with_standard_arithmetic
    def jvp(ctx: Any, *tangents: Any) -> Any:
        problem, best = ctx.asked
        return _where_finite(problem.totals(best), _along(_Totals.slopes(ctx), tangents[2:]))

    @staticmethod
    def slopes(ctx: Any) -> Any:
        """The derivative of each instance's value by each score."""
        (problem, best), scores = ctx.asked, ctx.saved_tensors
        if not best and (torch.is_grad_enabled() or _have_tangents(scores)):
            return _Marginals.apply(problem, *scores)
        found = problem.structure(best, claimed=True)
        return [problem.library.from_numpy(found[name]) for name in problem.batch.scores]


class _CrossEntropy(torch.autograd.Function):  # type: ignore[misc]
    """Their log partition, less the mean of their scores under our marginals. The tensors are ours, then theirs."""

    @staticmethod
    def forward(ctx: Any, ours: Problem, theirs: Problem, *scores: Any) -> Any:
        found = ours.cross_entropies(theirs)
        ctx.asked = ours, theirs, np.where(ours.totals(best=False) > -np.inf, found, np.inf)
        _save(ctx, scores)
        return ours.library.from_numpy(found)

    @staticmethod
    @with_standard_arithmetic
    def backward(ctx: Any, gradient: Any) -> Any:
        needed, gradient = ctx.needs_input_grad[2:], _where_finite(ctx.asked[2], gradient)
        return None, None, *_weighted(_CrossEntropy.slopes(ctx, needed), gradient, needed)

    @staticmethod
    @with_standard_arithmetic
    def jvp(ctx: Any, *tangents: Any) -> Any:
        slopes = _CrossEntropy.slopes(ctx, (True,) * len(tangents[2:]))
        return _where_finite(ctx.asked[2], _along(slopes, tangents[2:]))

    @staticmethod
    def slopes(ctx: Any, needed: tuple[bool, ...]) -> list[Any]:
        """The derivative of each instance's value by each score, or `None` where it is zero or not needed."""
        ours, theirs, _ = ctx.asked
        (p, q), (needs_p, needs_q) = _groups(ctx.saved_tensors, ours), _groups(needed, ours)
        of_p = of_q = [None] * len(p)
        if any(needs_p):
            of_p = _Marginals.apply(ours, *p, *(-_finite(scores) for scores in q))
        if any(needs_q) and theirs is not ours:
            both = _Marginals.apply(theirs, *q), _Marginals.apply(ours, *p)
            of_q = list(map(torch.sub, *both))
        return [*of_p, *of_q]


def _save(ctx: Any, tensors: tuple[Any, ...]) -> None:
    ctx.save_for_backward(*tensors)
    ctx.save_for_forward(*tensors)


def _have_tangents(tensors: Iterable[Any]) -> bool:
    return any(forward_ad.unpack_dual(tensor).tangent is not None for tensor in tensors)


def _along(slopes: Iterable[Any], tangents: Iterable[Any]) -> Any:
    """Each instance's derivative in a direction. An entry that counts for nothing may have any tangent, even NaN."""
    products = (
        slope * tangent.where((slope != 0) | tangent.isfinite(), 0)
        for slope, tangent in zip(slopes, tangents, strict=True)
        if slope is not None
    )
    return sum(
        product.unsqueeze(-1).sum(tuple(range(1, product.ndim + 1)), dtype=torch.float64)
        for product in products
    )


def _finite(scores: Any) -> Any:
    """As for the value: with 0 for what is no score, and nothing so low that a sum of several would overflow."""
    found = scores.nan_to_num(0, 0, 0)
    return found.clamp(-TOO_HIGH, TOO_HIGH) if found.itemsize == 8 else found


def _where_finite(values: Array, gradient: Any) -> Any:
    """An instance with no derivation has no gradient, whatever its share of the loss has become."""
    known = np.isfinite(values)
    return gradient if known.all() else gradient.where(torch.from_numpy(known).to(gradient.device), 0)


def _weighted(structure: Iterable[Any], gradient: Any, needed: Iterable[bool]) -> list[Any]:
    return [
        _times(counts, gradient) if wanted and counts is not None else None
        for counts, wanted in zip(structure, needed, strict=True)
    ]


def _times(counts: Any, gradient: Any) -> Any:
    """In place, unless a graph is recorded or a vectorized Jacobian brings many gradients at once."""
    factors = gradient.to(counts.dtype).reshape(-1, *[1] * (counts.ndim - 1))
    if not torch.is_grad_enabled():
        with suppress(RuntimeError):
            return counts.mul_(factors)
    return counts * factors


class _Marginals(torch.autograd.Function):  # type: ignore[misc]
    """The tensors are the scores, and then as many again for each direction."""

    @staticmethod
    def forward(ctx: Any, problem: Problem, *tensors: Any) -> Any:
        ctx.asked, names = problem, list(problem.batch.scores)
        _save(ctx, tensors)
        directions = [map(problem.library.to_numpy, group) for group in _groups(tensors, problem)[1:]]
        found = problem.derivative([dict(zip(names, arrays, strict=True)) for arrays in directions])
        return tuple(problem.library.from_numpy(found[name]) for name in names)

    @staticmethod
    @with_standard_arithmetic
    def backward(ctx: Any, *gradients: Any) -> Any:
        problem = ctx.asked
        groups, needed, found = (
            _groups(ctx.saved_tensors, problem),
            _groups(ctx.needs_input_grad[1:], problem),
            list[Any](),
        )
        for place, needs in enumerate(needed):
            kept = [tensor for at, group in enumerate(groups) if at != place or not at for tensor in group]
            found += _Marginals.apply(problem, *kept, *gradients) if any(needs) else [None] * len(needs)
        return None, *found

    @staticmethod
    @with_standard_arithmetic
    def jvp(ctx: Any, *tangents: Any) -> Any:
        """A tangent of the scores is one more direction. The result is linear in each direction that it has."""
        problem = ctx.asked
        (scores, *directions), (of_scores, *of_directions) = (
            _groups(flat, problem) for flat in (ctx.saved_tensors, tangents[1:])
        )
        of_facts = tuple(
            tangent.where(array.isfinite(), 0) for array, tangent in zip(scores, of_scores, strict=True)
        )
        terms = [[*directions, of_facts]]
        terms += [
            [*directions[:at], tangent, *directions[at + 1 :]] for at, tangent in enumerate(of_directions)
        ]
        parts = [_Marginals.apply(problem, *scores, *chain(*term)) for term in terms]
        return tuple(map(sum, zip(*parts, strict=True)))


def _groups(flat: tuple[Any, ...], problem: Problem) -> list[tuple[Any, ...]]:
    size = len(problem.batch.scores)
    return [flat[start : start + size] for start in range(0, len(flat), size)]
