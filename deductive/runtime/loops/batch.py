"""Instances whose facts are arrays of scores."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from deductive.basics.errors import InputError
from deductive.runtime.loops.memory import SMALL, require_room

Array: TypeAlias = np.ndarray[Any, Any]
#: For each input an array, whose first axis is the batch. Where that has size 1, all instances share it.
Arrays: TypeAlias = Mapping[str, Array]


class Batch(NamedTuple):
    """Conditions see the entries of `facts` that are not -inf. `scores` has the same, unless some are masked."""

    scores: Arrays
    facts: Arrays
    lengths: Array
    #: How many may work on it, if not as many as by default.
    threads: int | None = None

    def structure(self, make: Any = np.zeros) -> dict[str, Array]:
        return self.structures(1, make)[0]

    def structures(self, count: int, make: Any = np.zeros) -> list[dict[str, Array]]:
        size, arrays = len(self.lengths), self.scores.items()
        if (need := count * size * sum([array.nbytes // (len(array) or 1) for _, array in arrays])) > SMALL:
            require_room(need, f"the structures of {size:,} instances", "Use a smaller batch.")
        return [
            {name: make((size, *array.shape[1:]), array.dtype) for name, array in arrays}
            for _ in range(count)
        ]

    def refusal(self, instance: int, name: str, indices: Sequence[int]) -> InputError:
        """For an entry that some derivation of the instance uses, and that is no score."""
        array, entry = self.scores[name], f"{name}[{', '.join(map(str, indices))}]"
        for axis, (index, size) in enumerate(zip(indices, array.shape[1:], strict=True)):
            if index >= size:
                return InputError(
                    f"the length {self.lengths[instance]} of instance {instance} does not fit `{name}`: "
                    f"a derivation uses {entry}, and the axis of column {axis + 1} has size {size}",
                    hint="Positions run from 0 to the length. Pad the array with -inf if it has no such fact, "
                    "or keep the rule within it by a condition, such as `length(N), I < N`.",
                )
        value = array[(min(instance, len(array) - 1), *indices)]
        return InputError(
            f"input `{name}` has {value} at {entry} of instance {instance}, and a derivation uses it",
            hint="A score is a real number below 1e250, or -inf for no fact.",
        )


#: A log total for each instance and, if it was asked for, how often each uses each fact.
Solution: TypeAlias = tuple[Array, dict[str, Array] | None]
