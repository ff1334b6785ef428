"""The distribution that is made where tensors are hidden. `torch.compile` reads this file's code, so it is plain."""

import math
from typing import Any

import numpy as np
import torch

from deductive.basics.errors import InputError
from deductive.parsing.distribution.compiled import SpecLike, compile_spec
from deductive.parsing.distribution.distribution import Distribution, _rebuild, whole
from deductive.parsing.distribution.gold import Stacked
from deductive.parsing.distribution.inputs.arrays import Named
from deductive.parsing.distribution.transforms.answering import distribution_of
from deductive.parsing.distribution.transforms.handover import are_tensors_hidden
from deductive.parsing.distribution.transforms.operator import ask
from deductive.parsing.distribution.transforms.question import register


def _no_tensor(member: str) -> Any:
    return property(lambda self: _member_that_is_no_tensor(self._own, member))


def _value(member: str) -> Any:
    return property(lambda self: ask(member, {"own": self._own})[0])


def _structure(member: str) -> Any:
    return property(lambda self: self._named(ask(member, {"own": self._own})))


class Transformed(Distribution):
    """It only holds its arguments. They are checked when a question is answered."""

    def __init__(
        self, spec: SpecLike, scores: Named, lengths: Any, *, sequences: Named | None = None, **options: Any
    ) -> None:
        digest, self._names, lookups = _read_spec(spec)
        device = next(array.device for array in scores.values() if isinstance(array, torch.Tensor))
        arrays = {
            name: _as_tensors(array, device) if name in lookups or isinstance(array, torch.Tensor) else array
            for name, array in scores.items()
        }
        sizes = _as_tensors({"lengths": lengths, "sequences": sequences})
        self._own = {"spec": digest, "scores": arrays, **sizes, **options}

    log_partition = _value("log_partition")
    max = _value("max")
    count = _value("count")
    entropy = _value("entropy")
    marginals = _structure("marginals")
    argmax = _structure("argmax")
    schedule = _no_tensor("schedule")
    reason = _no_tensor("reason")
    trees = _no_tensor("trees")
    #: An ordinary distribution reads this, if it is compared with one that a compiled function has returned.
    _problem = _no_tensor("_problem")

    def posteriors(self, relation: str) -> Any:
        return self._ask("posteriors", relation=relation)[0]

    def best(self, relation: str) -> Any:
        return _member_that_is_no_tensor(self._own, "best", relation)

    def cross_entropy(self, other: Distribution) -> Any:
        return ask("cross_entropy", {"own": self._own, "other": _arguments_of(other)})[0]

    def kl(self, other: Distribution) -> Any:
        return ask("kl", {"own": self._own, "other": _arguments_of(other)})[0]

    def log_prob(self, structure: Any, strict: bool = True) -> Any:
        return self._ask("log_prob", structure=_as_tensors(structure), strict=strict)[0]

    def topk(self, k: int) -> Stacked:
        return Stacked(self._named(self._ask("topk", k=whole(k, "k"))), k)

    def sample(self, count: Any, seed: int | None = None) -> Any:
        """PyTorch draws the seed, so that `vmap` and `torch.compile` know that this is random."""
        shape = [whole(size, "count") for size in (count if isinstance(count, tuple) else [count])]
        seed = torch.randint(2**62, (), device="cpu") if seed is None else _as_tensors(seed)
        drawn = self._ask("sample", count=math.prod(shape), seed=seed)
        stacked = self._named([array.reshape([*shape, *array.shape[1:]]) for array in drawn])
        return stacked if isinstance(count, tuple) else Stacked(stacked, count)

    def _require_same_scores(self, wanted: bool | None = None) -> None:
        """It has copies of them."""

    def _ask(self, member: str, **arguments: Any) -> Any:
        return ask(member, {"own": self._own, "arguments": arguments})

    def _named(self, arrays: Any) -> dict[str, Any]:
        return dict(zip(self._names, arrays, strict=True))

    def __copy__(self) -> Distribution:
        """Nothing in it ever changes."""
        return self

    def __deepcopy__(self, memo: object) -> Distribution:
        return self

    def __reduce__(self) -> Any:
        return _member_that_is_no_tensor(self._own, "__reduce__")()

    def __repr__(self) -> str:
        return "<Distribution under a transform>"


@torch.compiler.assume_constant_result  # type: ignore[untyped-decorator]
def _read_spec(spec: SpecLike) -> tuple[str, tuple[str, ...], tuple[str, ...]]:
    """Its digest, its inputs of scores, and those of whole numbers."""
    compiled = compile_spec(spec)
    return register(compiled), tuple(compiled.inputs), tuple(compiled.lookups)


def _as_tensors(value: Any, device: Any = "cpu") -> Any:
    """A copy, with tensors wherever they can stand. Numbers would be constants of a graph, and others need another."""
    if isinstance(value, torch.Tensor):
        return value.clone()
    if type(value) is np.ndarray:
        return torch.as_tensor(value, device=device).clone()
    if isinstance(value, dict):
        return {key: _as_tensors(part, device) for key, part in value.items()}
    if isinstance(value, (int, float, np.number)):
        return torch.tensor(value, device=device)
    if not isinstance(value, (list, tuple, range)):
        return value
    if all(isinstance(part, (int, float)) for part in value):
        return torch.tensor(value, device=device)
    parts = [_as_tensors(part, device) for part in value]
    is_even = all(isinstance(part, torch.Tensor) and part.shape == parts[0].shape for part in parts)
    return torch.stack(parts) if is_even else parts


def _arguments_of(other: Any) -> dict[str, Any]:
    if not isinstance(other, Distribution):
        raise InputError(f"a distribution is compared with another, not with {type(other).__name__}")
    return (other if isinstance(other, Transformed) else stand_in_for(other))._own


@torch.compiler.disable  # type: ignore[untyped-decorator]
def stand_in_for(distribution: Distribution) -> Distribution:
    """For one that was made outside the transform, and is used inside it."""
    return _rebuild(*distribution._arguments(lambda array: array), kind=Transformed)


@torch.compiler.disable  # type: ignore[untyped-decorator]
def _member_that_is_no_tensor(own: dict[str, Any], member: str, *arguments: Any) -> Any:
    """`torch.compile` breaks its graph here. If it may not, its error gives this function's name."""
    if are_tensors_hidden():
        hint = "Ask for it outside the transform."
        raise InputError(f"`{member}` is no tensor of a fixed shape, so torch.func cannot give it", hint=hint)
    found = getattr(distribution_of(own), member)
    return found(*arguments) if arguments else found
