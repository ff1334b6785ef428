"""The distribution over a spec's derivations."""

import math
import operator
import random
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from deductive.basics.arithmetic import standard_arithmetic
from deductive.basics.errors import InputError
from deductive.parsing.distribution.arrays import Named, is_tensor, require_no_tracing
from deductive.parsing.distribution.libraries import default_threads, library_of
from deductive.parsing.distribution.ownership import Kept, Watch, copied, is_large
from deductive.parsing.distribution.problem import Problem
from deductive.parsing.distribution.reading import check_names, read_arguments
from deductive.parsing.distribution.specs import SpecLike, compile_spec
from deductive.parsing.distribution.structures import (
    find_derivable,
    partial_score,
    read_structure,
    structure_score,
)
from deductive.parsing.sentences import finish_without_grammar
from deductive.parsing.settings import check_backend
from deductive.runtime.loops.batch import Arrays, Batch
from deductive.runtime.search import check_schedule
from deductive.trees.tree import Tree

Method = TypeVar("Method", bound=Callable[..., Any])
#: The members that are structures, and whether each is the best one.
_IS_BEST = {"argmax": True, "marginals": False}


def _question(compute: Method) -> Method:
    """It is answered from the scores that the distribution was made with, or not at all."""

    @wraps(compute)
    def asked(self: "Distribution", *arguments: Any, **options: Any) -> Any:
        with standard_arithmetic():
            self._require_same_scores(_IS_BEST.get(compute.__name__))
            return compute(self, *arguments, **options)

    return cast(Method, asked)


def _lazy(compute: Callable[["Distribution"], Any]) -> Any:
    """A property that is kept. One that was computed without gradients is not used where they are wanted."""
    asked = _question(compute)

    @wraps(compute)
    def kept(self: "Distribution") -> Any:
        return self._kept.get((compute.__name__, self._library.is_recording()), lambda: asked(self))

    return property(kept)


class Distribution:
    """For each instance of a batch, a derivation's probability is in proportion to the exponential of its score.

    spec: a shipped spec's name or a path.
    scores: for each input, natural-log weights with an axis for each column. -inf is no fact. An array with
        one more axis has the batch first, and one without is shared. All are numpy's, or all PyTorch's.
    lengths: each instance's `length(N)`. An entry with a position beyond it is no fact.
    threads: by default as many as PyTorch is set to. Results have the same bits for any number.
    schedule: "loops" or "agenda", in place of the faster. What it cannot answer is refused.

    A structure maps each input to how often each instance's derivation uses each fact.
    """

    def __init__(
        self,
        spec: SpecLike,
        scores: Named,
        lengths: Any,
        *,
        threads: int | None = None,
        backend: str = "auto",
        schedule: str | None = None,
    ) -> None:
        check_backend(backend)
        check_schedule(schedule)
        compiled = compile_spec(spec)
        scores = dict(scores) if hasattr(scores, "keys") else scores  # A `ParameterDict` is no `Mapping`.
        check_names(scores, compiled.inputs, compiled.program.name, "scores")
        self._library = library_of(scores)
        self._scores, lengths, self._single = read_arguments(compiled, self._library, scores, lengths)
        arrays = {name: self._library.to_numpy(one) for name, one in self._scores.items()}
        threads = default_threads() if threads is None else _whole(threads, "threads", least=1)
        self._problem = Problem(compiled, Batch(arrays, arrays, lengths), threads, backend, schedule)
        self._is_float32 = {arrays[name].itemsize for name in scores} == {4}
        self._kept = Kept()
        self._watches = {
            name: Watch(array, arrays[name]) for name, array in self._scores.items() if is_large(array)
        }

    def _require_same_scores(self, wanted: bool | None = None) -> None:
        require_no_tracing()
        changed = [name for name, watch in self._watches.items() if watch.has_changed]
        unseen = [name for name, watch in self._watches.items() if not watch.sees_all]
        if changed or (unseen and not self._problem.still_holds(wanted)):
            names = " or ".join(f"`{name}`" for name in changed or unseen)
            raise InputError(
                f"{names} was changed in place after the distribution was made",
                hint="Make a new distribution, or give this one a copy of the array.",
            )

    @_question
    def _arguments(self, convert: Callable[[Any], Any]) -> tuple[Any, ...]:
        """For `_rebuild`, with each input's array converted."""
        problem, scores = self._problem, {}
        for name in problem.compiled.inputs:
            is_shared = self._single or len(self._scores[name]) != len(problem.batch.lengths)
            scores[name] = convert(self._scores[name][0, ...] if is_shared else self._scores[name])
        lengths = problem.batch.lengths[0] if self._single else problem.batch.lengths
        return problem.compiled.program, scores, lengths, problem.threads, problem.backend, problem.wanted

    def __deepcopy__(self, memo: object) -> "Distribution":
        return _rebuild(*self._arguments(copied))

    def __copy__(self) -> "Distribution":
        return _rebuild(*self._arguments(lambda array: array))

    def __reduce__(self) -> tuple[Any, ...]:
        """A graph of gradients cannot leave its process."""
        return _rebuild, self._arguments(lambda array: array.detach() if is_tensor(array) else array)

    @property
    def schedule(self) -> str:
        """What answers: "loops", or else "agenda"."""
        return self._problem.solver.schedule

    @property
    def reason(self) -> str | None:
        """Why the schedule is the agenda, if it is."""
        return self._problem.reason

    @_lazy
    def log_partition(self) -> Any:
        """The log of the total weight. -inf with no derivation."""
        return self._result(self._library.totals(self._problem, self._scores, best=False))

    @_lazy
    def max(self) -> Any:
        """The best derivation's score. -inf with no derivation."""
        return self._result(self._library.totals(self._problem, self._scores, best=True))

    @_lazy
    def marginals(self) -> Any:
        """The expected structure, which is the gradient of `log_partition`."""
        return self._shown(self._library.marginals(self._problem, self._scores))

    @_lazy
    def argmax(self) -> Any:
        """The best structure, which is the gradient of `max`."""
        return self._structure(self._problem.structure(best=True))

    @_lazy
    def count(self) -> Any:
        """The number of derivations, in float64."""
        counts = self._library.from_numpy(self._problem.ask(lambda solver, batch: solver.count(batch)))
        return counts[0] if self._single else counts

    @_lazy
    def entropy(self) -> Any:
        """In nats. 0 with no derivation."""
        return self._result(self._cross_entropy(self))

    @_question
    def cross_entropy(self, other: "Distribution") -> Any:
        """The mean, under this distribution, of minus the log probability under the other."""
        return self._result(self._cross_entropy(self._comparable(other)))

    @_question
    def kl(self, other: "Distribution") -> Any:
        """The Kullback-Leibler divergence of this distribution from the other."""
        return self._result(self._cross_entropy(self._comparable(other)) - self._cross_entropy(self))

    @_question
    def log_prob(self, structure: Named) -> Any:
        """Inputs that the structure leaves out are summed over, in the derivations that use only its other facts."""
        library, problem = self._library, self._problem
        counts = read_structure(structure, problem, library, self._single)
        is_whole = counts.keys() == self._scores.keys()
        score = (structure_score if is_whole else partial_score)(counts, problem, library, self._scores)
        total = library.totals(problem, self._scores, best=False)
        possible = (
            library.from_numpy(find_derivable(problem, counts)) & (score > -math.inf) & (total > -math.inf)
        )
        return self._result(library.where(possible, score - library.where(possible, total, 0.0), -math.inf))

    @_question
    def topk(self, k: int) -> list[Any]:
        """The structures of the `k` best derivations. An instance with too few has zeros."""
        structures = self._problem.batch.structures(_whole(k, "k"))
        self._problem.ask(lambda solver, batch: solver.ranked(batch, structures))
        return list(map(self._structure, structures))

    @_question
    def sample(self, count: int, seed: int | None = None) -> list[Any]:
        """Structures drawn independently. An instance with no derivation has zeros."""
        structures = self._problem.batch.structures(_whole(count, "count"))
        seeds = random.Random(self._library.seed() if seed is None else _whole(seed, "seed"))
        generators = [random.Random(seeds.getrandbits(64)) for _ in self._problem.batch.lengths]
        self._problem.ask(lambda solver, batch: solver.sampled(batch, structures, generators))
        return list(map(self._structure, structures))

    @_lazy
    def trees(self) -> Any:
        """Each instance's best tree, or `None` if it has no derivation."""
        program = self._problem.compiled.program
        if not program.builds_trees:
            hint = "Put `builds` and a label after a rule's consequent, or use `argmax`."
            raise InputError(f"no rule of spec {program.name} builds a tree", hint=hint)
        found = self._problem.ask(lambda solver, batch: solver.trees(batch))
        trees: list[Tree | None] = [None if tree is None else finish_without_grammar(tree) for tree in found]
        for tree, score in zip(trees, self._problem.totals(best=True).tolist(), strict=True):
            if tree is not None:
                tree.log_weight = score
        return trees[0] if self._single else trees

    def _cross_entropy(self, other: "Distribution") -> Any:
        """In float64, since a divergence is a small difference of two."""
        return self._library.cross_entropy(self._problem, self._scores, other._problem, other._scores)

    def _comparable(self, other: "Distribution") -> "Distribution":
        def shapes(one: Distribution) -> dict[str, tuple[int, ...]]:
            return {name: array.shape[1:] for name, array in one._problem.batch.scores.items()}

        if not isinstance(other, Distribution):
            raise InputError(f"a distribution is compared with another, not with {type(other).__name__}")
        ours, theirs = self._problem.compiled.program, other._problem.compiled.program
        if (ours.relations, ours.rules, ours.goals) != (theirs.relations, theirs.rules, theirs.goals):
            cause = f"their specs differ: {ours.name} and {theirs.name}"
        elif self._library.name != other._library.name:
            cause = f"one has {self._library.name}'s arrays, and the other {other._library.name}'s"
        elif not np.array_equal(self._problem.batch.lengths, other._problem.batch.lengths):
            cause = f"their lengths differ: {self._problem.batch.lengths} and {other._problem.batch.lengths}"
        elif differing := [name for name, shape in shapes(self).items() if shape != shapes(other)[name]]:
            name = differing[0]
            cause = f"`{name}` has the shapes {shapes(self)[name]} and {shapes(other)[name]}"
        else:
            other._require_same_scores()
            return other
        raise InputError(f"the distributions cannot be compared: {cause}")

    def _result(self, values: Any) -> Any:
        values = self._library.cast(values, self._is_float32)
        return values[0] if self._single else values

    def _structure(self, arrays: Arrays) -> dict[str, Any]:
        return self._shown({name: self._library.from_numpy(one) for name, one in arrays.items()})

    def _shown(self, structure: Named) -> dict[str, Any]:
        names = self._problem.compiled.inputs
        return {name: structure[name][0] if self._single else structure[name] for name in names}

    def __repr__(self) -> str:
        name, size = self._problem.compiled.program.name, len(self._problem.batch.lengths)
        return f"<Distribution of {name}, for a batch of {size}>"


def _rebuild(
    spec: SpecLike, scores: Named, lengths: Any, threads: int, backend: str, schedule: str | None = None
) -> Distribution:
    return Distribution(spec, scores, lengths, threads=threads, backend=backend, schedule=schedule)


def _whole(value: Any, name: str, least: int = 0) -> int:
    if not hasattr(value, "__index__") or operator.index(value) < least:
        raise InputError(f"`{name}` must be a whole number of at least {least}, not {value!r}")
    return operator.index(value)
