"""A question to a distribution, or a derivative of one, as a function from a list of tensors to another."""

import copy
import hashlib
import json
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Literal, NamedTuple, Self, TypeAlias

import torch
from attrs import asdict, evolve, frozen

from deductive.language.syntax import Program
from deductive.parsing.distribution.compiled import Compiled

#: The keys that lead to a tensor in a call, such as `["own", "scores", "arc"]`.
Path: TypeAlias = list[Any]

#: An operator cannot take an object, so it names a spec by a digest. PyTorch keeps compiled graphs on disk,
#: and a digest means the same in the next process.
SPECS: dict[str, Program] = {}


@lru_cache(maxsize=64)
def register(compiled: Compiled) -> str:
    digest = hashlib.sha256(repr(compiled.program).encode()).hexdigest()
    SPECS.setdefault(digest, compiled.program)
    return digest


class Step(NamedTuple):
    """The derivative of the results numbered `of` by the tensors numbered `by`.

    A `vjp` takes one more tensor for each in `of`, and has a result for each in `by`. A `jvp` is the reverse.
    """

    kind: Literal["vjp", "jvp"]
    of: list[int]
    by: list[int]


@frozen
class Question:
    """`call` has the arguments of the distribution as `own`, and those of its member as `arguments`.

    Its tensors have been taken out, and `paths` says where each belongs. Those of `steps` follow them.
    A gradient is likely to be asked for by the tensors numbered in `recorded`.
    """

    member: str
    call: dict[str, Any]
    paths: list[Path]
    steps: tuple[Step, ...] = ()
    recorded: tuple[int, ...] = ()

    @classmethod
    def of(cls, member: str, call: dict[str, Any]) -> tuple[Self, list[Any]]:
        paths, tensors = [], []

        def emptied(value: Any, path: Path) -> Any:
            if isinstance(value, dict):
                return {key: emptied(part, [*path, key]) for key, part in value.items()}
            if isinstance(value, list | tuple):
                return [emptied(part, [*path, index]) for index, part in enumerate(value)]
            if not isinstance(value, torch.Tensor):
                return _plain(value)
            paths.append(path)
            tensors.append(value)
            return None

        return cls(member, emptied(call, []), paths), tensors

    def filled(self, tensors: Sequence[Any]) -> dict[str, Any]:
        """The call, with these in the places of its tensors."""
        call = copy.deepcopy(self.call)
        for (*keys, last), tensor in zip(self.paths, tensors, strict=False):
            holder = call
            for key in keys:
                holder = holder[key]
            holder[last] = tensor
        return call

    def derivative(self, step: Step) -> Self:
        return evolve(self, steps=(*self.steps, step), recorded=())

    @property
    def has_lists(self) -> bool:
        """Whether the call has something other than a tensor that may run over the batch, as ragged rows do."""

        def within(value: Any) -> bool:
            return any(map(within, value.values())) if isinstance(value, dict) else isinstance(value, list)

        return within(self.call)

    @property
    def differentiated(self) -> set[int]:
        return {number for step in self.steps for number in step.by}

    def to_text(self) -> str:
        return json.dumps(asdict(self, recurse=False))

    @classmethod
    def from_text(cls, text: str) -> Self:
        fields = json.loads(text)
        steps, recorded = tuple(Step(*step) for step in fields["steps"]), tuple(fields["recorded"])
        return cls(**fields | {"steps": steps, "recorded": recorded})


def _plain(value: Any) -> Any:
    """As JSON can hold it. What has no such form is a mistake, which the distribution will name."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, torch.SymInt):
        return int(value)
    return value.tolist() if hasattr(value, "tolist") else repr(value)
