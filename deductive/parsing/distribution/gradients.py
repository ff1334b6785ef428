"""A problem's answers as PyTorch's autograd differentiates them.

The gradient of the log partition is the marginals. Their derivative in k directions has as its own gradient
the derivative in k + 1, since mixed derivatives are symmetric. So one function serves for every order,
in reverse and in forward mode.
"""

from collections.abc import Collection, Iterable
from itertools import chain, compress
from typing import Any

import numpy as np
import torch
from torch.autograd import forward_ad

from deductive.basics.arithmetic import with_standard_arithmetic
from deductive.parsing.distribution.inputs.arrays import Named
from deductive.parsing.distribution.problem import Problem
from deductive.runtime.batches.batch import TOO_HIGH


class TensorProblem(Problem):
    def log_totals(self, best: bool) -> Any:
        tensors = self.scores.values()
        is_recorded = torch.is_grad_enabled() and any(tensor.requires_grad for tensor in tensors)
        if not (is_recorded or _have_tangents(tensors)):
            return super().log_totals(best)
        self.claim(
            best,
            [
                name
                for name, tensor in self.scores.items()
                if tensor.requires_grad or _have_tangents([tensor])
            ],
        )
        return _Totals.apply(self, best, *tensors)

    def marginals(self, names: Collection[str]) -> Named:
        found = dict(zip(self.scores, _Marginals.apply(self, names, *self.scores.values()), strict=True))
        return {name: found[name] for name in names}

    def cross_entropy(self, other: Problem) -> Any:
        return _CrossEntropy.apply(self, other, *self.scores.values(), *other.scores.values())


class _Totals(torch.autograd.Function):  # type: ignore[misc]
    @staticmethod
    def forward(ctx: Any, problem: Problem, best: bool, *scores: Any) -> Any:
        ctx.asked = problem, best
        _save(ctx, scores)
        return Problem.log_totals(problem, best)

    @staticmethod
    @with_standard_arithmetic
    def backward(ctx: Any, gradient: Any) -> Any:
        (problem, best), needed = ctx.asked, ctx.needs_input_grad[2:]
        gradient, names = _where_finite(problem.totals(best), gradient), _named(problem, needed)
        if not _is_plain(gradient, ctx.saved_tensors):
            return None, None, *_weighted(_Totals.slopes(ctx, names), gradient)
        return (
            None,
            None,
            *map(problem.structure(best, names, problem.held(gradient), claimed=True).get, problem.scores),
        )

    @staticmethod
    @with_standard_arithmetic
    def jvp(ctx: Any, *tangents: Any) -> Any:
        problem, best = ctx.asked
        slopes = _Totals.slopes(ctx, list(problem.scores))
        return _where_finite(problem.totals(best), _along(slopes, tangents[2:]))

    @staticmethod
    def slopes(ctx: Any, names: list[str]) -> Any:
        """The derivative of each instance's value by each score of these inputs, and `None` for the others."""
        (problem, best), scores = ctx.asked, ctx.saved_tensors
        if not best and (torch.is_grad_enabled() or _have_tangents(scores)):
            return _Marginals.apply(problem, names, *scores)
        return list(map(problem.structure(best, names, claimed=True).get, problem.scores))


class _CrossEntropy(torch.autograd.Function):  # type: ignore[misc]
    """Their log partition, less the mean of their scores under our marginals. The tensors are ours, then theirs."""

    @staticmethod
    def forward(ctx: Any, ours: Problem, theirs: Problem, *scores: Any) -> Any:
        found = Problem.cross_entropy(ours, theirs)
        ctx.asked = ours, theirs, found.where(Problem.log_totals(ours, False) > -torch.inf, torch.inf)
        _save(ctx, scores)
        return found

    @staticmethod
    @with_standard_arithmetic
    def backward(ctx: Any, gradient: Any) -> Any:
        needed, gradient = ctx.needs_input_grad[2:], _where_finite(ctx.asked[2], gradient)
        p, q = _groups(ctx.saved_tensors, ctx.asked[0])
        if _is_plain(gradient, (*p, *q)) and list(map(len, p)) == list(map(len, q)):
            return None, None, *_CrossEntropy.slopes(ctx, needed, gradient)
        return None, None, *_weighted(_CrossEntropy.slopes(ctx, needed), gradient)

    @staticmethod
    @with_standard_arithmetic
    def jvp(ctx: Any, *tangents: Any) -> Any:
        slopes = _CrossEntropy.slopes(ctx, (True,) * len(tangents[2:]))
        return _where_finite(ctx.asked[2], _along(slopes, tangents[2:]))

    @staticmethod
    def slopes(ctx: Any, needed: tuple[bool, ...], weights: Any = None) -> list[Any]:
        """The derivative of each instance's value by each score, or `None` where it is zero or not needed.

        With `weights` they are the gradient of the weighted sum, which cannot be differentiated again.
        """

        def marginals(problem: Problem, names: list[str], *tensors: Any) -> Any:
            if weights is None:
                return _Marginals.apply(problem, names, *tensors)
            return _derivative(problem, names, tensors, problem.held(weights))

        ours, theirs, _ = ctx.asked
        (p, q), (needs_p, needs_q) = _groups(ctx.saved_tensors, ours), _groups(needed, ours)
        of_p = of_q = [None] * len(p)
        if names := _named(ours, needs_p):
            of_p = marginals(ours, names, *p, *(-_finite(scores) for scores in q))
        if (names := _named(ours, needs_q)) and theirs is not ours:
            both = zip(marginals(theirs, names, *q), marginals(ours, names, *p), strict=True)
            of_q = [None if own is None else own - other for own, other in both]
        return [*of_p, *of_q]


def _named(problem: Problem, needed: Iterable[bool]) -> list[str]:
    return list(compress(problem.scores, needed))


def _is_plain(gradient: Any, scores: Iterable[Any]) -> bool:
    """Whether no graph or tangent is recorded, and a vectorized Jacobian does not bring many gradients at once."""
    try:
        gradient.untyped_storage()
    except RuntimeError:
        return False
    return not (torch.is_grad_enabled() or _have_tangents([gradient, *scores]))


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


def _where_finite(values: Any, gradient: Any) -> Any:
    """An instance with no derivation has no gradient, whatever its share of the loss has become."""
    if isinstance(values, np.ndarray):
        if np.isfinite(values).all():
            return gradient
        values = torch.from_numpy(values).to(gradient.device)
    return gradient.where(values.isfinite(), 0)


def _weighted(structure: Iterable[Any], gradient: Any) -> list[Any]:
    return [None if counts is None else _times(counts, gradient) for counts in structure]


def _times(counts: Any, gradient: Any) -> Any:
    return counts * gradient.to(counts.dtype).reshape(-1, *[1] * (counts.ndim - 1))


def _derivative(
    problem: Problem, names: Collection[str], tensors: tuple[Any, ...], weights: Any = None
) -> tuple[Any, ...]:
    """The tensors are the scores, and then as many again for each direction. Inputs that are not named have `None`."""
    groups = _groups(tensors, problem)[1:]
    directions = [dict(zip(problem.scores, map(problem.held, group), strict=True)) for group in groups]
    return tuple(map(problem.derivative(directions, names, weights).get, problem.scores))


class _Marginals(torch.autograd.Function):  # type: ignore[misc]
    """Its arguments and its results are those of `_derivative`."""

    @staticmethod
    def forward(ctx: Any, problem: Problem, names: Collection[str], *tensors: Any) -> Any:
        ctx.asked = problem, names
        _save(ctx, tensors)
        return _derivative(problem, names, tensors)

    @staticmethod
    @with_standard_arithmetic
    def backward(ctx: Any, *gradients: Any) -> Any:
        problem, found = ctx.asked[0], list[Any]()
        groups, needed = _groups(ctx.saved_tensors, problem), _groups(ctx.needs_input_grad[2:], problem)
        given = [
            scores.new_zeros(()).expand(scores.shape) if gradient is None else gradient
            for scores, gradient in zip(groups[0], gradients, strict=True)
        ]
        for place, needs in enumerate(needed):
            kept = [tensor for at, group in enumerate(groups) if at != place or not at for tensor in group]
            names = _named(problem, needs)
            if names and not place and all(_is_plain(gradient, kept) for gradient in given):
                # A shared input then gets one array, and not one for each instance.
                ones = problem.held(np.ones(len(problem.batch.lengths)))
                found += _derivative(problem, names, (*kept, *given), ones)
            else:
                found += _Marginals.apply(problem, names, *kept, *given) if names else [None] * len(needs)
        return None, None, *found

    @staticmethod
    @with_standard_arithmetic
    def jvp(ctx: Any, *tangents: Any) -> Any:
        """A tangent of the scores is one more direction. The result is linear in each direction that it has."""
        problem, names = ctx.asked
        (scores, *directions), (of_scores, *of_directions) = (
            _groups(flat, problem) for flat in (ctx.saved_tensors, tangents[2:])
        )
        of_facts = tuple(
            tangent.where(array.isfinite(), 0) for array, tangent in zip(scores, of_scores, strict=True)
        )
        terms = [[*directions, of_facts]]
        terms += [
            [*directions[:at], tangent, *directions[at + 1 :]] for at, tangent in enumerate(of_directions)
        ]
        parts = [_Marginals.apply(problem, names, *scores, *chain(*term)) for term in terms]
        return tuple(None if own[0] is None else sum(own) for own in zip(*parts, strict=True))


def _groups(flat: tuple[Any, ...], problem: Problem) -> list[tuple[Any, ...]]:
    size = len(problem.batch.scores)
    return [flat[start : start + size] for start in range(0, len(flat), size)]
