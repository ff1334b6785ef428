"""The distribution that is made where tensors are hidden. `torch.compile` reads this file's code, so it is plain."""

from typing import Any

import numpy as np
import torch

from deductive.basics.errors import InputError
from deductive.parsing.distribution.arrays import Named
from deductive.parsing.distribution.compiled import SpecLike, compile_spec
from deductive.parsing.distribution.distribution import Distribution
from deductive.parsing.distribution.transforms.answering import distribution_of
from deductive.parsing.distribution.transforms.handover import are_tensors_hidden
from deductive.parsing.distribution.transforms.operator import ask
from deductive.parsing.distribution.transforms.question import register

__all__ = ["Distribution", "Transformed"]


def _value(member: str) -> Any:
    return property(lambda self: ask(member, {"own": self._own})[0])


def _structure(member: str) -> Any:
    return property(lambda self: dict(zip(self._names, ask(member, {"own": self._own}), strict=True)))


def _no_tensor(member: str) -> Any:
    return property(lambda self: _member_that_is_no_tensor(self._own, member))


class Transformed(Distribution):
    """It only holds its arguments. They are checked when a question is answered."""

    def __init__(self, spec: SpecLike, scores: Named, lengths: Any, **options: Any) -> None:
        digest, self._names = _read_spec(spec)
        copies = {
            name: array.clone() if isinstance(array, torch.Tensor) else array
            for name, array in scores.items()
        }
        self._own = {"spec": digest, "scores": copies, "lengths": _as_tensor(lengths), **options}

    log_partition = _value("log_partition")
    max = _value("max")
    count = _value("count")
    entropy = _value("entropy")
    marginals = _structure("marginals")
    argmax = _structure("argmax")
    schedule = _no_tensor("schedule")
    reason = _no_tensor("reason")
    trees = _no_tensor("trees")

    def cross_entropy(self, other: Distribution) -> Any:
        return ask("cross_entropy", {"own": self._own, "other": _arguments_of(other)})[0]

    def kl(self, other: Distribution) -> Any:
        return ask("kl", {"own": self._own, "other": _arguments_of(other)})[0]

    def log_prob(self, structure: Any, strict: bool = True) -> Any:
        return ask("log_prob", {"own": self._own, "arguments": {"structure": structure, "strict": strict}})[0]

    def topk(self, k: int) -> Any:
        return _member_that_is_no_tensor(self._own, "topk", k)

    def sample(self, count: Any, seed: int | None = None) -> Any:
        return _member_that_is_no_tensor(self._own, "sample", count, seed)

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
def _read_spec(spec: SpecLike) -> tuple[str, tuple[str, ...]]:
    """Its digest, and the inputs that a structure has."""
    compiled = compile_spec(spec)
    return register(compiled), tuple(compiled.inputs)


def _as_tensor(lengths: Any) -> Any:
    """Numbers would be constants of a compiled graph, and other lengths would need another."""
    if isinstance(lengths, (torch.Tensor, np.ndarray)):
        return torch.as_tensor(lengths).clone()
    if isinstance(lengths, (list, tuple)) and lengths and isinstance(lengths[0], torch.Tensor):
        return torch.stack(lengths)
    try:
        return torch.tensor(lengths, device="cpu")
    except (ValueError, TypeError, RuntimeError):
        raise InputError("`lengths` is a whole number, or one for each instance") from None


def _arguments_of(other: Any) -> dict[str, Any]:
    if not isinstance(other, Transformed):
        raise InputError(f"a distribution is compared with another, not with {type(other).__name__}")
    return other._own


@torch.compiler.disable  # type: ignore[untyped-decorator]
def _member_that_is_no_tensor(own: dict[str, Any], member: str, *arguments: Any) -> Any:
    """`torch.compile` breaks its graph here. If it may not, its error gives this function's name."""
    if are_tensors_hidden():
        hint = "Ask for it of a distribution that is made outside the transform."
        raise InputError(f"`{member}` is no tensor of a fixed shape, so torch.func cannot give it", hint=hint)
    found = getattr(distribution_of(own), member)
    return found(*arguments) if arguments else found
