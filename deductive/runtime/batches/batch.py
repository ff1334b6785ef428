"""Instances whose facts are arrays of scores."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from deductive.basics.errors import InputError
from deductive.runtime.batches.memory import SMALL, require_room
from deductive.runtime.batches.operations import ON_HOST, Operations

Array: TypeAlias = np.ndarray[Any, Any]
#: For each input an array, whose first axis is the batch. Where that has size 1, all instances share it.
Arrays: TypeAlias = Mapping[str, Array]
#: From here up, an entry is no score.
TOO_HIGH = 1e250


class Batch(NamedTuple):
    """Conditions see the entries of `facts` that are not -inf. `scores` has the same, unless some are masked."""

    scores: Arrays
    facts: Arrays
    lengths: Array
    #: How many may work on it, if not as many as by default.
    threads: int | None = None
    #: Those of the library that has its scores. The loops and the agenda take only numpy's.
    operations: Operations = ON_HOST
    #: Arrays like the scores, along which a derivative is being found.
    direction: Arrays | None = None
    #: If it was made from another batch, this words a refusal in the terms of that one.
    refuse: Callable[[int, str, Sequence[int]], InputError] | None = None

    def _converted(self, convert: Callable[[Any], Any]) -> "Batch":
        def each(arrays: Any) -> Any:
            return arrays and {name: convert(array) for name, array in arrays.items()}

        facts = each(self.facts)
        scores = facts if self.scores is self.facts else each(self.scores)
        return self._replace(scores=scores, facts=facts, direction=each(self.direction))

    def on_host(self) -> "Batch":
        if self.operations is ON_HOST:
            return self
        return self._converted(self.operations.to_host)._replace(operations=ON_HOST)

    def only(self, instances: Array) -> "Batch":
        at = self.operations.from_host(instances)
        return self._converted(lambda array: array[at] if len(array) > 1 else array)._replace(
            lengths=self.lengths[instances],
            refuse=lambda own, *entry: self.refusal(int(instances[own]), *entry),
        )

    def structure(self, make: Any = np.zeros, names: Collection[str] | None = None) -> dict[str, Array]:
        """On the host, with an array for each of these inputs, or for all."""
        return {name: array[0] for name, array in self.stacked(1, make, names).items()}

    def structures(self, count: int) -> list[dict[str, Array]]:
        return unstacked(self.stacked(count), count)

    def stacked(
        self, count: int, make: Any = np.zeros, names: Collection[str] | None = None
    ) -> dict[str, Array]:
        size, arrays = (
            len(self.lengths),
            [(name, self.scores[name]) for name in (self.scores if names is None else names)],
        )
        if (need := count * size * sum([array.nbytes // (len(array) or 1) for _, array in arrays])) > SMALL:
            require_room(need, f"the structures of {size:,} instances", "Use a smaller batch.")
        return {name: make((count, size, *array.shape[1:]), f"f{array.itemsize}") for name, array in arrays}

    def refusal(self, instance: int, name: str, indices: Sequence[int]) -> InputError:
        """For an entry that some derivation of the instance uses, and that is no score."""
        if self.refuse:
            return self.refuse(instance, name, indices)
        array, entry = self.scores[name], f"{name}[{', '.join(map(str, indices))}]"
        for axis, (index, size) in enumerate(zip(indices, array.shape[1:], strict=True)):
            if index >= size:
                return InputError(
                    f"the length {self.lengths[instance]} of instance {instance} does not fit `{name}`: "
                    f"a derivation uses {entry}, and the axis of column {axis + 1} has size {size}",
                    hint="Positions run from 0 to the length. Pad the array with -inf if it has no such fact, "
                    "or keep the rule within it by a condition, such as `length(N), I < N`.",
                )
        value = float(array[(min(instance, len(array) - 1), *indices)])
        return InputError(
            f"input `{name}` has {value} at {entry} of instance {instance}, and a derivation uses it",
            hint="A score is a real number below 1e250, or -inf for no fact.",
        )


def in_common(first: Sequence[int], second: Sequence[int]) -> tuple[slice, ...]:
    """The entries that arrays of these two shapes both have."""
    return tuple(slice(min(sizes)) for sizes in zip(first, second, strict=True))


def unstacked(stacked: Mapping[str, Any], count: int) -> list[dict[str, Any]]:
    """Views of the same memory."""
    return [{name: array[number] for name, array in stacked.items()} for number in range(count)]
