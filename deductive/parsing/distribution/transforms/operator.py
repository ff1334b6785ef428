"""The operator that PyTorch sees. A derivative of it is the same operator, with one more step in its question."""

from collections.abc import Sequence
from typing import Any

import torch
from attrs import evolve

from deductive.parsing.distribution.transforms.answering import answer
from deductive.parsing.distribution.transforms.layouts import Layout, signature
from deductive.parsing.distribution.transforms.question import Question, Step

_WITHOUT_GRADIENT = ("argmax", "count", "topk", "sample")


@torch.compiler.allow_in_graph  # type: ignore[untyped-decorator]
def ask(member: str, call: dict[str, Any]) -> tuple[Any, ...]:
    """`torch.compile` does not read this code. It runs it on tensors without numbers, and keeps the operators."""
    question, tensors = Question.of(member, call)
    return _apply(question, None, tensors)[1:]


def _apply(question: Question, ticket: Any, tensors: Sequence[Any]) -> tuple[Any, ...]:
    """A ticket, and then the results."""
    if torch.is_grad_enabled() and not question.steps and question.member not in _WITHOUT_GRADIENT:
        wanted = {number for number, tensor in enumerate(tensors) if tensor.requires_grad}
        question = evolve(question, recorded=tuple(sorted(wanted.union(question.recorded))))
    return tuple(_Ask.apply(question, ticket, *tensors))


def _run(text: str, ticket: Any, tensors: list[Any]) -> list[Any]:
    """Compiled code takes each result to be contiguous, and to have memory of its own."""
    ticket, results = answer(Question.from_text(text), ticket, tensors)
    return [ticket, *(result.detach().clone(memory_format=torch.contiguous_format) for result in results)]


def _pretend(text: str, ticket: Any, tensors: list[Any]) -> list[Any]:
    results = []
    for layout in signature(Question.from_text(text), tensors).results:
        shape = [
            torch.library.get_ctx().new_dynamic_size() if size is None else size for size in layout.shape
        ]
        results.append(tensors[0].new_empty(shape, dtype=layout.dtype))
    return [torch.empty((), dtype=torch.int64, device="cpu"), *results]


_operator = torch.library.custom_op(
    "deductive::ask", _run, mutates_args=(), schema="(str text, Tensor? ticket, Tensor[] tensors) -> Tensor[]"
)
_operator.register_fake(_pretend)


class _Ask(torch.autograd.Function):  # type: ignore[misc]
    @staticmethod
    def forward(question: Question, ticket: Any, *tensors: Any) -> tuple[Any, ...]:
        return tuple(_operator(question.to_text(), ticket, list(tensors)))

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], outputs: tuple[Any, ...]) -> None:
        (ctx.question, _, *tensors), (ticket, *results) = inputs, outputs
        ctx.result_count = len(results)
        ctx.set_materialize_grads(False)
        ctx.save_for_backward(ticket, *tensors)
        ctx.save_for_forward(ticket, *tensors)
        if ctx.question.member in _WITHOUT_GRADIENT:
            ctx.mark_non_differentiable(*results)

    @staticmethod
    def backward(ctx: Any, _: Any, *gradients: Any) -> tuple[Any, ...]:
        needed = ctx.needs_input_grad[2:]
        step = Step("vjp", _present(gradients), [number for number, wanted in enumerate(needed) if wanted])
        found = dict(zip(step.by, _derivative(ctx, step, gradients), strict=True))
        return None, None, *map(found.get, range(len(needed)))

    @staticmethod
    def jvp(ctx: Any, *tangents: Any) -> tuple[Any, ...]:
        if ctx.question.member in _WITHOUT_GRADIENT:
            return None, *[None] * ctx.result_count
        step = Step("jvp", list(range(ctx.result_count)), _present(tangents[2:]))
        return None, *_derivative(ctx, step, tangents[2:])

    @staticmethod
    def vmap(info: Any, axes: tuple[Any, ...], question: Question, ticket: Any, *tensors: Any) -> Any:
        ticket, *results = _mapped(question, ticket, tensors, axes[2:], info.batch_size)
        return (ticket, *results), (None, *[0] * len(results))


def _present(directions: Sequence[Any]) -> list[int]:
    return [number for number, direction in enumerate(directions) if direction is not None]


def _derivative(ctx: Any, step: Step, directions: Sequence[Any]) -> tuple[Any, ...]:
    ticket, *tensors = ctx.saved_tensors
    tensors += [direction for direction in directions if direction is not None]
    return _apply(ctx.question.derivative(step), ticket, tensors)[1:]


def _mapped(
    question: Question, ticket: Any, tensors: Sequence[Any], axes: Sequence[int | None], size: int
) -> list[Any]:
    """The mapped axis is folded into the batch where that is right and cheap. Else its entries take turns."""
    stacks = [
        tensor.expand(size, *tensor.shape) if axis is None else tensor.movedim(axis, 0)
        for tensor, axis in zip(tensors, axes, strict=True)
    ]
    layouts, outcomes = signature(question, [Layout(stack.shape[1:], stack.dtype) for stack in stacks])
    batch, *others = [layout.shape[layout.axis] for layout in layouts if layout.has_batch] or [1]
    # A gradient that is taken inside the map is one for each of its entries, so its tensor cannot stay shared.
    apart = question.differentiated | {n for n in question.recorded if not tensors[n].requires_grad}
    shared = {n for n, path in enumerate(question.paths) if path[1] == "scores" and not layouts[n].has_batch}
    still_shared = {number for number in shared - apart if axes[number] is None}
    # Folded, each instance would get a copy of what its batch shared. But only in one batch have posteriors one shape.
    is_costly = batch != 1 and shared != still_shared and question.member != "posteriors"
    if (
        is_costly
        or question.has_lists
        or question.member == "sample"
        or any(other != batch for other in others)
    ):
        unrecorded = evolve(question, recorded=())
        answers = [_apply(unrecorded, ticket, [stack[index] for stack in stacks]) for index in range(size)]
        tickets, *results = zip(*answers, strict=True)
        return [tickets[0], *map(torch.stack, results)]
    folded = [
        tensors[number] if number in still_shared else _fold(stack, layout, batch)
        for number, (stack, layout) in enumerate(zip(stacks, layouts, strict=True))
    ]
    ticket, *results = _apply(question, ticket, folded)
    return [
        ticket,
        *(_unfold(result, layout, size, batch) for result, layout in zip(results, outcomes, strict=True)),
    ]


def _fold(stack: Any, layout: Layout, batch: int) -> Any:
    stack = stack.movedim(0, layout.axis)
    if not layout.has_batch:
        before, after = stack.shape[: layout.axis + 1], stack.shape[layout.axis + 1 :]
        stack = stack.unsqueeze(layout.axis + 1).expand(*before, batch, *after)
    return stack.flatten(layout.axis, layout.axis + 1)


def _unfold(result: Any, layout: Layout, size: int, batch: int) -> Any:
    """The gradient of a shared input is the sum of those of its copies."""
    result = result.unflatten(layout.axis, (size, batch)).movedim(layout.axis, 0)
    return result if layout.has_batch else result.sum(layout.axis + 1)
