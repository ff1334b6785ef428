"""The shapes of a question's results, and where each tensor has its batch, found from shapes alone.

Nothing is checked here. For wrong arguments these are guesses, and the distribution says what is wrong when it runs.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import torch

from deductive.parsing.distribution.compiled import compile_spec
from deductive.parsing.distribution.transforms.question import SPECS, Path, Question


class Layout(NamedTuple):
    """The batch is at `axis`, or would be if it had one. A shape's sizes may be symbolic."""

    shape: tuple[Any, ...]
    dtype: Any
    has_batch: bool = False
    axis: int = 0


class Signature(NamedTuple):
    tensors: list[Layout]
    results: list[Layout]


def signature(question: Question, tensors: Sequence[Any]) -> Signature:
    """`tensors` need only have a `shape` and a `dtype`."""
    call = question.filled(tensors)
    layouts = [_argument(call, path, tensor) for path, tensor in zip(question.paths, tensors, strict=False)]
    results = _results(question, call, layouts)
    for step in question.steps:
        of, by = [results[number] for number in step.of], [layouts[number] for number in step.by]
        layouts, results = (layouts + of, by) if step.kind == "vjp" else (layouts + by, of)
    return Signature(layouts, results)


def _columns(distribution: dict[str, Any]) -> dict[str, int]:
    """For each input, how many axes one instance's array has."""
    inputs = compile_spec(SPECS[distribution["spec"]]).inputs
    return {name: len(relation.columns) for name, relation in inputs.items()}


def _argument(call: dict[str, Any], path: Path, tensor: Any) -> Layout:
    match path:
        case [side, "scores", name]:
            axes = _columns(call[side]).get(name, 0)
        case ["arguments", "structure", name]:
            axes = _columns(call["own"]).get(name, 0)
        case _:
            axes = 0
    return Layout(tuple(tensor.shape), tensor.dtype, len(tensor.shape) > axes)


def _results(question: Question, call: dict[str, Any], layouts: list[Layout]) -> list[Layout]:
    own = [(path, layout) for path, layout in zip(question.paths, layouts, strict=True) if path[0] == "own"]
    batch = next((layout.shape[:1] for _, layout in own if layout.has_batch), ())
    given = {path[2]: layout for path, layout in own if path[1] == "scores"}
    scores = [given.get(name, Layout((), torch.float32)) for name in _columns(call["own"])]
    if question.member in ("marginals", "argmax"):
        return [
            Layout(batch + layout.shape[layout.has_batch :], _width([layout]), bool(batch))
            for layout in scores
        ]
    return [Layout(batch, torch.float64 if question.member == "count" else _width(scores), bool(batch))]


def _width(scores: list[Layout]) -> Any:
    dtypes = [layout.dtype for layout in scores]
    is_narrow = all(
        dtype == torch.bool or (dtype.is_floating_point and dtype.itemsize <= 4) for dtype in dtypes
    )
    return torch.float32 if is_narrow else torch.float64
