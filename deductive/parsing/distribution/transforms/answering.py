"""Inside the operator, where tensors have their numbers: an ordinary distribution, and ordinary autograd.

A gradient should not repeat the forward pass. So that pass keeps its graph, and gives a *ticket*: a tensor with a
number, which PyTorch saves for the backward pass like any other. The graph lives as long as the ticket's memory.
"""

import itertools
import weakref
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch

from deductive.parsing.distribution.distribution import Distribution
from deductive.parsing.distribution.transforms.question import SPECS, Question, Step


class _Recording(NamedTuple):
    tensors: list[Any]
    results: list[Any]

    def serves(self, tensors: Sequence[Any], differentiated: set[int]) -> bool:
        """`vmap` may have folded the tensors in another way for the gradient than for the value."""
        return all(
            (kept.requires_grad or number not in differentiated) and torch.equal(kept, given)
            for number, (kept, given) in enumerate(zip(self.tensors, tensors, strict=True))
        )


_recordings: dict[int, _Recording] = {}
_numbers = itertools.count(1)


def answer(question: Question, ticket: Any, tensors: Sequence[Any]) -> tuple[Any, list[Any]]:
    """A ticket and the results. Leaving inference mode also turns autograd on again inside an operator."""
    with torch.inference_mode(False), torch.enable_grad():
        if question.steps:
            return ticket.clone(), _differentiate(question, _recordings.get(int(ticket)), tensors)
        if not question.recorded:
            return torch.tensor(0, device="cpu"), _ask(question, [tensor.detach() for tensor in tensors])
        number = np.array(key := next(_numbers), np.int64)
        recording = _recordings[key] = _record(question, tensors, set(question.recorded))
        weakref.finalize(number, _recordings.pop, key)
        return torch.from_numpy(number), recording.results


def distribution_of(arguments: dict[str, Any]) -> Distribution:
    spec: Any = SPECS[arguments["spec"]]
    return Distribution(**arguments | {"spec": spec})


def _ask(question: Question, tensors: Sequence[Any]) -> list[Any]:
    call = question.filled(tensors)
    found = getattr(distribution_of(call["own"]), question.member)
    if "other" in call:
        found = found(distribution_of(call["other"]))
    elif "arguments" in call:
        found = found(**call["arguments"])
    return list(found.values()) if isinstance(found, dict) else [found]


def _record(question: Question, tensors: Sequence[Any], differentiated: set[int]) -> _Recording:
    """It has copies, since compiled code reuses a tensor's memory."""
    leaves = _leaves(tensors, differentiated, first=0)
    return _Recording(leaves, _ask(question, leaves))


def _leaves(tensors: Sequence[Any], differentiated: set[int], first: int) -> list[Any]:
    return [
        tensor.detach().clone().requires_grad_(number in differentiated)
        for number, tensor in enumerate(tensors, first)
    ]


def _differentiate(question: Question, recording: _Recording | None, tensors: Sequence[Any]) -> list[Any]:
    size, differentiated = len(question.paths), question.differentiated
    if not (recording and recording.serves(tensors[:size], differentiated)):
        recording = _record(question, tensors[:size], differentiated)
    leaves, results = [*recording.tensors, *_leaves(tensors[size:], differentiated, size)], recording.results
    for count, step in enumerate(question.steps, 1):
        directions = leaves[size : (size := size + len(step.of if step.kind == "vjp" else step.by))]
        results = _take(step, results, leaves, directions, again=count < len(question.steps))
    return results


def _take(step: Step, results: list[Any], leaves: list[Any], directions: list[Any], again: bool) -> list[Any]:
    """Forward mode cannot be nested. But a vjp is linear in its direction, and its own vjp by that is the jvp."""
    results, leaves = [results[number] for number in step.of], [leaves[number] for number in step.by]
    if step.kind == "vjp":
        return _vjp(results, leaves, directions, again)
    anything = [torch.zeros_like(result, requires_grad=True) for result in results]
    gradients = _vjp(results, leaves, anything, again=True)
    # An entry that counts for nothing may have any tangent, as the log of a zero has.
    tangents = [
        tangent.where((leaf > -torch.inf) | tangent.isfinite(), 0)
        for leaf, tangent in zip(leaves, directions, strict=True)
    ]
    return _vjp(gradients, anything, tangents, again)


def _vjp(results: list[Any], leaves: list[Any], directions: list[Any], again: bool) -> list[Any]:
    """`again` says that this will be differentiated in its turn."""
    pairs = [pair for pair in zip(results, directions, strict=True) if pair[0].requires_grad]
    if not pairs:
        return [torch.zeros_like(leaf) for leaf in leaves]
    varying, directions = map(list, zip(*pairs, strict=True))
    options = {"retain_graph": True, "create_graph": again, "materialize_grads": True}
    return list(torch.autograd.grad(varying, leaves, directions, **options))
