"""The shapes of a question's results, and where each tensor has its batch, found from shapes alone.

Nothing is checked here. For wrong arguments these are guesses, and the distribution says what is wrong when it runs.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import torch

from deductive.parsing.distribution.compiled import Compiled, compile_spec
from deductive.parsing.distribution.gold import stacked_axes
from deductive.parsing.distribution.transforms.question import SPECS, Path, Question


class Layout(NamedTuple):
    """The batch is at `axis`, or would be if it had one. A size may be symbolic, or `None` if the lengths decide it."""

    shape: tuple[Any, ...]
    dtype: Any
    has_batch: bool = False
    axis: int = 0


class Signature(NamedTuple):
    tensors: list[Layout]
    results: list[Layout]


def signature(question: Question, tensors: Sequence[Any]) -> Signature:
    """`tensors` need only have a `shape` and a `dtype`."""
    call = _Call(question, tensors)
    layouts = [call.layout(path, tensor) for path, tensor in zip(question.paths, tensors, strict=False)]
    results = call.results(question.member)
    for step in question.steps:
        of, by = [results[number] for number in step.of], [layouts[number] for number in step.by]
        layouts, results = (layouts + of, by) if step.kind == "vjp" else (layouts + by, of)
    return Signature(layouts, results)


class _Call:
    """`_batch` is the shape of the batch, which has no axis for one instance alone."""

    def __init__(self, question: Question, tensors: Sequence[Any]) -> None:
        self._call = question.filled(tensors)
        self._arguments = self._call.get("arguments", {})
        own = {
            tuple(path[1:]): self.layout(path, tensor)
            for path, tensor in zip(question.paths, tensors, strict=False)
            if path[0] == "own"
        }
        self._batch = next((layout.shape[:1] for layout in own.values() if layout.has_batch), ())
        missing = Layout((), torch.float32)
        scores = {name: own.get(("scores", name), missing) for name in self._compiled("own").inputs}
        self._dtype = _width(*(layout.dtype for layout in scores.values()))
        self._structure = {
            name: self._result(layout.shape[layout.has_batch :], _width(layout.dtype))
            for name, layout in scores.items()
        }

    def _compiled(self, side: str) -> Compiled:
        return compile_spec(SPECS[self._call[side]["spec"]])

    def _result(self, shape: tuple[Any, ...], dtype: Any) -> Layout:
        return Layout(self._batch + shape, dtype, bool(self._batch))

    @property
    def _stacked_axes(self) -> tuple[Any, ...]:
        """Those before the batch in the structure that `log_prob` is given."""
        shapes = {name: layout.shape for name, layout in self._structure.items()}
        return stacked_axes(self._arguments["structure"], shapes, not self._batch)

    def layout(self, path: Path, tensor: Any) -> Layout:
        shape, axis = tuple(tensor.shape), 0
        match path:
            case [side, "scores", name] if name in (compiled := self._compiled(side)).given:
                has_batch = len(shape) > len(compiled.given[name].columns) - (name in compiled.lookups)
            case ["arguments", "structure", name]:
                is_batch_of_one = name in self._structure and shape == (1, *self._structure[name].shape)
                has_batch, axis = bool(shape and (self._batch or is_batch_of_one)), len(self._stacked_axes)
            case _:
                has_batch = bool(shape)
        return Layout(shape, tensor.dtype, has_batch, axis)

    def results(self, member: str) -> list[Layout]:
        match member, self._arguments:
            case "marginals" | "argmax", _:
                return list(self._structure.values())
            case ("topk", {"k": count}) | ("sample", {"count": count}):
                return [_stacked((count,), layout) for layout in self._structure.values()]
            case "posteriors", {"relation": name} if name in self._structure:
                return [self._structure[name]]
            case "posteriors", {"relation": name} if item := self._compiled("own").program.relations.get(
                name
            ):
                return [self._result((None,) * len(item.columns), self._dtype)]
            case "log_prob", _:
                return [_stacked(self._stacked_axes, self._result((), self._dtype))]
        return [self._result((), torch.float64 if member == "count" else self._dtype)]


def _stacked(axes: tuple[Any, ...], layout: Layout) -> Layout:
    return layout._replace(shape=axes + layout.shape, axis=len(axes))


def _width(*dtypes: Any) -> Any:
    is_narrow = all(
        dtype == torch.bool or (dtype.is_floating_point and dtype.itemsize <= 4) for dtype in dtypes
    )
    return torch.float32 if is_narrow else torch.float64
