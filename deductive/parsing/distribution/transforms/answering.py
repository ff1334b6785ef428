"""Inside the operator, where tensors have their numbers: an ordinary distribution, and ordinary autograd.

A gradient should not repeat the forward pass. So that pass keeps its graph, and gives a *ticket*: a tensor with a
number, which PyTorch saves for the backward pass like any other. The graph lives as long as the ticket's memory.
"""

import itertools
import weakref
from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any, NamedTuple

import numpy as np
import torch
from torch.autograd import forward_ad

from deductive.parsing.distribution.compiled import compile_spec
from deductive.parsing.distribution.distribution import Distribution
from deductive.parsing.distribution.gold import Stacked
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
    """A ticket and the results."""
    with _autograd():
        if question.steps and question.steps[-1].kind == "jvp":
            return ticket.clone(), _in_forward_mode(question, tensors)
        if question.steps:
            return ticket.clone(), _in_reverse_mode(question, _recordings.get(int(ticket)), tensors)
        if not question.recorded:
            return torch.tensor(0, device="cpu"), _ask(question, [tensor.detach() for tensor in tensors])
        number = np.array(key := next(_numbers), np.int64)
        recording = _recordings[key] = _record(question, _leaves(tensors, question.recorded))
        weakref.finalize(number, _recordings.pop, key)
        return torch.from_numpy(number), recording.results


@contextmanager
def _autograd() -> Iterator[None]:
    """It is off inside an operator. Leaving inference mode turns it on, but for its views and its zero tangents."""
    keys, exclude = torch._C.DispatchKey, torch._C._SetExcludeDispatchKeyGuard
    with torch.inference_mode(False), exclude(keys.ADInplaceOrView, False), exclude(keys.ZeroTensor, False):
        yield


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
    if isinstance(found, Stacked):
        return [found[name] for name in compile_spec(SPECS[call["own"]["spec"]]).inputs]
    return list(found.values()) if isinstance(found, dict) else [found]


def _record(question: Question, leaves: list[Any]) -> _Recording:
    return _Recording(own := leaves[: len(question.paths)], _ask(question, own))


def _leaves(tensors: Sequence[Any], wanted: Container[int], first: int = 0) -> list[Any]:
    """Copies, since compiled code reuses a tensor's memory. Those that are numbered in `wanted` get gradients."""
    return [
        tensor.detach().clone().requires_grad_(number in wanted)
        for number, tensor in enumerate(tensors, first)
    ]


def _in_reverse_mode(question: Question, recording: _Recording | None, tensors: Sequence[Any]) -> list[Any]:
    size, wanted = len(question.paths), question.differentiated
    if not (recording and recording.serves(tensors[:size], wanted)):
        recording = _record(question, _leaves(tensors[:size], wanted))
    return _take_all(question.steps, recording, _leaves(tensors[size:], wanted, first=size))


def _in_forward_mode(question: Question, tensors: Sequence[Any]) -> list[Any]:
    """For a last step that is a jvp. PyTorch has one level of forward mode, which the caller may have entered."""
    *steps, last = question.steps
    leaves = _leaves(tensors[: -len(last.by)], {number for step in steps for number in step.by})
    with nullcontext() if forward_ad._current_level >= 0 else forward_ad.dual_level():
        for number, tangent in zip(last.by, tensors[-len(last.by) :], strict=True):
            leaves[number] = forward_ad.make_dual(leaves[number], tangent.detach().clone())
        results = _take_all(steps, _record(question, leaves), leaves[len(question.paths) :])
        duals = [forward_ad.unpack_dual(results[number]) for number in last.of]
    return [torch.zeros_like(primal) if tangent is None else tangent for primal, tangent in duals]


def _take_all(steps: Sequence[Step], recording: _Recording, directions: list[Any]) -> list[Any]:
    leaves, results = recording.tensors + directions, recording.results
    for count, step in enumerate(steps, 1):
        size = len(step.of if step.kind == "vjp" else step.by)
        results = _take(step, results, leaves, directions[:size], again=count < len(steps))
        directions = directions[size:]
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
