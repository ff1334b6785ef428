"""PyTorch's tensors and autograd. Only this file imports it, and only once a tensor has been passed.

The gradient of the log partition is the marginals. Their derivative in k directions has as its own gradient
the derivative in k + 1, since mixed derivatives are symmetric. So one function serves for every order.
"""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import torch

from deductive.basics.arithmetic import with_standard_arithmetic
from deductive.basics.errors import InputError
from deductive.parsing.distribution.arrays import Named, Numpy
from deductive.parsing.distribution.instances import TOO_HIGH
from deductive.parsing.distribution.problem import Problem
from deductive.runtime.loops.batch import Array


class Torch(Numpy):
    name = "PyTorch"
    where = staticmethod(torch.where)

    def __init__(self, scores: Named) -> None:
        (first, self._device), *others = ((name, tensor.device) for name, tensor in scores.items())
        for name, device in others:
            if device != self._device:
                raise InputError(f"`{first}` is on {self._device}, and `{name}` on {device}")

    def floats(self, array: Any, what: str) -> Any:
        if array.is_complex() or array.layout != torch.strided or array.is_meta:
            raise InputError(f"{what} must be a dense tensor of real numbers")
        return array.to(self._device, torch.float64 if array.dtype == torch.float64 else torch.float32)

    def to_numpy(self, array: Any) -> Array:
        try:
            return array.numpy(force=True)  # type: ignore[no-any-return]
        except RuntimeError as error:
            hint = "torch.func and vmap hide a tensor's numbers. Use torch.autograd, and a batch axis."
            raise InputError(f"a tensor cannot be read: {error}", hint=hint) from None

    def from_numpy(self, array: Array) -> Any:
        return torch.from_numpy(array).to(self._device)

    def cast(self, array: Any, single: bool) -> Any:
        return array.to(torch.float32 if single else torch.float64)

    def add_up(self, places: Array, values: Any, size: int) -> Any:
        return values.new_zeros(size).index_add(0, self.from_numpy(places), values)

    def totals(self, problem: Problem, scores: Named, best: bool) -> Any:
        if not (self.is_recording() and any(tensor.requires_grad for tensor in scores.values())):
            return self.from_numpy(super().totals(problem, scores, best))
        problem.claim(best)
        return _Totals.apply(self, problem, best, *scores.values())

    def marginals(self, problem: Problem, scores: Named) -> Named:
        return dict(zip(scores, _Marginals.apply(self, problem, *scores.values()), strict=True))

    def cross_entropy(self, ours: Problem, scores: Named, theirs: Problem, their_scores: Named) -> Any:
        return _CrossEntropy.apply(self, ours, theirs, *scores.values(), *their_scores.values())

    def seed(self) -> int:
        """So that `torch.manual_seed` fixes samples."""
        return int(torch.randint(2**62, (), device="cpu"))

    def is_recording(self) -> bool:
        return bool(torch.is_grad_enabled())


class _Totals(torch.autograd.Function):  # type: ignore[misc]
    @staticmethod
    def forward(ctx: Any, library: Torch, problem: Problem, best: bool, *scores: Any) -> Any:
        ctx.asked = library, problem, best
        ctx.save_for_backward(*scores)
        return library.from_numpy(problem.totals(best).copy())

    @staticmethod
    @with_standard_arithmetic
    def backward(ctx: Any, gradient: Any) -> Any:
        (library, problem, best), scores = ctx.asked, ctx.saved_tensors
        if best or not torch.is_grad_enabled():
            found = problem.structure(best, claimed=True)
            counts = [library.from_numpy(found[name]) for name in problem.batch.scores]
        else:
            counts = _Marginals.apply(library, problem, *scores)
        gradient = _where_finite(problem.totals(best), gradient)
        return None, None, None, *_weighted(counts, gradient, ctx.needs_input_grad[3:])


class _CrossEntropy(torch.autograd.Function):  # type: ignore[misc]
    """Their log partition, less the mean of their scores under our marginals. The tensors are ours, then theirs."""

    @staticmethod
    def forward(ctx: Any, library: Torch, ours: Problem, theirs: Problem, *scores: Any) -> Any:
        found = ours.cross_entropy(theirs)
        ctx.asked = library, ours, theirs, np.where(ours.totals(best=False) > -np.inf, found, np.inf)
        ctx.save_for_backward(*scores)
        return library.from_numpy(found)

    @staticmethod
    @with_standard_arithmetic
    def backward(ctx: Any, gradient: Any) -> Any:
        library, ours, theirs, values = ctx.asked
        (p, q), needed = _groups(ctx.saved_tensors, ours), _groups(ctx.needs_input_grad[3:], ours)
        gradient, of_p, of_q = _where_finite(values, gradient), [None] * len(p), [None] * len(q)
        if any(needed[0]):
            direction = map(_finite, q)
            of_p = _weighted(_Marginals.apply(library, ours, *p, *direction), -gradient, needed[0])
        if any(needed[1]) and theirs is not ours:
            both = _Marginals.apply(library, theirs, *q), _Marginals.apply(library, ours, *p)
            of_q = _weighted(map(torch.sub, *both), gradient, needed[1])
        return None, None, None, *of_p, *of_q


def _finite(scores: Any) -> Any:
    """As for the value: with 0 for what is no score, and nothing so low that a sum of several would overflow."""
    found = scores.nan_to_num(0, 0, 0)
    return found.clamp(-TOO_HIGH, TOO_HIGH) if found.itemsize == 8 else found


def _where_finite(values: Array, gradient: Any) -> Any:
    """An instance with no derivation has no gradient, whatever its share of the loss has become."""
    known = np.isfinite(values)
    return gradient if known.all() else gradient.where(torch.from_numpy(known).to(gradient.device), 0)


def _weighted(structure: Iterable[Any], gradient: Any, needed: Iterable[bool]) -> list[Any]:
    return [_times(one, gradient) if wanted else None for one, wanted in zip(structure, needed, strict=True)]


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
    def forward(ctx: Any, library: Torch, problem: Problem, *tensors: Any) -> Any:
        ctx.asked, names = (library, problem), list(problem.batch.scores)
        ctx.save_for_backward(*tensors)
        directions = [map(library.to_numpy, one) for one in _groups(tensors, problem)[1:]]
        found = problem.derivative([dict(zip(names, one, strict=True)) for one in directions])
        return tuple(library.from_numpy(found[name]) for name in names)

    @staticmethod
    @with_standard_arithmetic
    def backward(ctx: Any, *gradients: Any) -> Any:
        library, problem = ctx.asked
        groups, needed, found = (
            _groups(ctx.saved_tensors, problem),
            _groups(ctx.needs_input_grad[2:], problem),
            list[Any](),
        )
        for place, needs in enumerate(needed):
            kept = [tensor for at, group in enumerate(groups) if at != place or not at for tensor in group]
            found += (
                _Marginals.apply(library, problem, *kept, *gradients) if any(needs) else [None] * len(needs)
            )
        return None, None, *found


def _groups(flat: tuple[Any, ...], problem: Problem) -> list[tuple[Any, ...]]:
    size = len(problem.batch.scores)
    return [flat[start : start + size] for start in range(0, len(flat), size)]
