"""The distribution over a spec's derivations."""

import math
import operator
import random
from collections.abc import Callable, Sequence
from functools import cached_property, wraps
from typing import Any, TypeVar, cast

import numpy as np

from deductive.basics.arithmetic import standard_arithmetic, with_standard_arithmetic
from deductive.basics.errors import InputError
from deductive.parsing.distribution import transforms
from deductive.parsing.distribution.arguments import read_problem
from deductive.parsing.distribution.compiled import SpecLike, compile_spec
from deductive.parsing.distribution.gold import Stacked, unstack
from deductive.parsing.distribution.inputs.arrays import Named, is_tensor, require_no_tracing
from deductive.parsing.distribution.inputs.ownership import Kept, Watch, copied, is_large
from deductive.parsing.distribution.lone import recognized, remember
from deductive.parsing.distribution.probes import probe_of, require_relation
from deductive.parsing.distribution.problem import Options, Problem
from deductive.parsing.distribution.structures import (
    log_probability,
)
from deductive.parsing.distribution.transforms.handover import Handover, are_tensors_hidden
from deductive.parsing.sentences import finish_without_grammar
from deductive.parsing.settings import check_backend
from deductive.runtime.batches.batch import unstacked
from deductive.runtime.search import SCHEDULES, check_schedule
from deductive.trees.tree import Tree

Method = TypeVar("Method", bound=Callable[..., Any])
#: The members that are structures, and whether each is the best one.
_IS_BEST = {"_argmax": True, "marginals": False}


def _question(compute: Method) -> Method:
    """It is answered from the scores that the distribution was made with, or not at all."""

    @wraps(compute)
    def asked(self: "Distribution", *arguments: Any, **options: Any) -> Any:
        if stand_in := self._stand_in():
            return getattr(stand_in, compute.__name__)(*arguments, **options)
        with standard_arithmetic():
            self._require_same_scores(_IS_BEST.get(compute.__name__))
            return compute(self, *arguments, **options)

    return cast(Method, asked)


def _lazy(compute: Callable[["Distribution"], Any]) -> Any:
    """A property that is kept. One that was computed without gradients is not used where they are wanted."""
    asked = _question(compute)

    @wraps(compute)
    def kept(self: "Distribution") -> Any:
        if stand_in := self._stand_in():
            return getattr(stand_in, compute.__name__.lstrip("_"))
        return self._kept.get((compute.__name__, self._problem.library.is_recording()), lambda: asked(self))

    return property(kept)


class Distribution(Handover):
    """For each instance of a batch, a derivation's probability is in proportion to the exponential of its score.

    spec: a shipped spec's name or a path.
    scores: for each input, natural-log weights with an axis for each column. -inf is no fact. An array with
        one more axis has the batch first, and one without is shared. All are numpy's, or all PyTorch's.
    lengths: each instance's `length(N)`. An entry with a position beyond it is no fact.
    sequences: for each second sequence, each instance's length. An input with `->` takes whole numbers.
    threads: by default as many as PyTorch is set to. Results have the same bits for any number.
    schedule: "loops", "arrays" or "agenda", in place of the fastest. What it cannot answer is refused.

    A structure maps each input to how often each instance's derivation uses each fact.
    """

    def __init__(
        self,
        spec: SpecLike,
        scores: Named,
        lengths: Any,
        *,
        sequences: Named | None = None,
        threads: int | None = None,
        backend: str = "auto",
        schedule: str | None = None,
    ) -> None:
        if backend != "auto" or schedule is not None or threads is not None:
            check_backend(backend)
            check_schedule(schedule, (*SCHEDULES, "arrays"))
            threads = None if threads is None else whole(threads, "threads", least=1)
        require_no_tracing()
        compiled = compile_spec(spec)
        self._lone = recognized(compiled, scores, lengths, backend, schedule) if sequences is None else None
        if self._lone:
            self._watches: dict[str, Watch] = self._lone.watches
        else:
            options = Options(threads, backend, schedule)
            self._problem = read_problem(compiled, scores, lengths, sequences, options)
            self._watches = {
                name: Watch(array) for name, array in self._problem.scores.items() if is_large(array)
            }

    @cached_property
    def _problem(self) -> Problem:
        """A lone instance gets it when a question first needs it."""
        assert self._lone
        return self._lone.problem()

    @cached_property
    def _kept(self) -> Kept:
        return Kept()

    def _require_same_scores(self, wanted: bool | None = None) -> None:
        """`wanted` says whether the best structure or the expected one is asked for next, if either is."""
        require_no_tracing()
        changed = [name for name, watch in self._watches.items() if watch.has_changed]
        unseen = [name for name, watch in self._watches.items() if not watch.sees_all]
        if changed or (unseen and not self._problem.still_holds(wanted)):
            names = " or ".join(f"`{name}`" for name in changed or unseen)
            raise InputError(
                f"{names} was changed in place after the distribution was made",
                hint="Make a new distribution, or give this one a copy of the array.",
            )

    def _stand_in(self) -> "Distribution | None":
        """What answers for it inside a transform of PyTorch's, if it was made outside."""
        if not (are_tensors_hidden() and self._problem.library.name == "PyTorch"):
            return None
        return cast(Distribution, transforms.stand_in_for(self))

    @with_standard_arithmetic
    def _arguments(self, convert: Callable[[Any], Any]) -> tuple[Any, ...]:
        """For `_rebuild`, with each input's array converted."""
        self._require_same_scores()
        problem, lengths, scores = self._problem, self._problem.batch.lengths, {}
        numbers, first = problem.given.numbers, 0 if problem.single else slice(None)
        for name in problem.compiled.given:
            array: Any = problem.scores[name] if name in problem.scores else numbers and numbers.values[name]
            scores[name] = convert(array[0, ...] if problem.single or len(array) != len(lengths) else array)
        sequences = numbers and {name: ends[first] for name, ends in numbers.sequences.items()}
        return problem.compiled.program, scores, lengths[first], *problem.options, sequences

    def __deepcopy__(self, memo: object) -> "Distribution":
        return _rebuild(*self._arguments(copied))

    def __copy__(self) -> "Distribution":
        return _rebuild(*self._arguments(lambda array: array))

    def __reduce__(self) -> tuple[Any, ...]:
        """A graph of gradients cannot leave its process."""
        return _rebuild, self._arguments(lambda array: array.detach() if is_tensor(array) else array)

    @property
    def schedule(self) -> str:
        """What finds the sums: "loops", "arrays", or else "agenda"."""
        return self._problem.schedule.name

    @property
    def reason(self) -> str | None:
        """Why the schedule is the agenda, if it is."""
        return self._problem.schedule.reason if self.schedule == "agenda" else None

    @_lazy
    def log_partition(self) -> Any:
        """The log of the total weight. -inf with no derivation."""
        return self._result(self._problem.log_totals(best=False))

    @_lazy
    def max(self) -> Any:
        """The best derivation's score. -inf with no derivation."""
        return self._result(self._problem.log_totals(best=True))

    @_lazy
    def marginals(self) -> Any:
        """The expected structure, which is the gradient of `log_partition`."""
        return self._shown(self._problem.marginals(self._problem.compiled.inputs))

    @property
    def argmax(self) -> Any:
        """The best structure, which is the gradient of `max`."""
        require_no_tracing()
        return (self._lone and self._lone.best_structure()) or self._argmax

    @_lazy
    def _argmax(self) -> Any:
        structure = self._problem.structure(True, self._problem.compiled.inputs)
        remember(self._problem)
        return self._shown(structure)

    @_question
    def posteriors(self, relation: str) -> Any:
        """How often each item of this relation, or each fact of this input, is expected to be used."""
        problem, name = self._counting(relation)
        found = problem.marginals([name])[name]
        return found[0] if problem.single else found

    @_question
    def best(self, relation: str) -> Any:
        """For each instance, the sorted rows of such facts or items in the best derivation, one for each use."""
        problem, name = self._counting(relation)
        found = []
        for counts in problem.library.to_numpy(problem.structure(True, [name])[name]):
            used = np.flatnonzero(counts != 0)
            uses = used.repeat(np.rint(counts.flat[used]).astype(int))
            rows = np.array(np.unravel_index(uses, (1, *counts.shape))).T[:, 1:].copy()
            found.append(problem.library.from_numpy(rows))
        return found[0] if problem.single else found

    def _counting(self, relation: str) -> tuple[Problem, str]:
        """A problem with an input whose counts are the relation's, and the name of that input."""
        problem = self._problem
        require_relation(problem.compiled.program, relation, problem.compiled.inputs)
        if relation in problem.compiled.inputs:
            return problem, relation
        return problem.probed([relation]), probe_of(relation)

    @_lazy
    def count(self) -> Any:
        """The number of derivations, in float64."""
        counts = self._problem.library.from_numpy(self._problem.ask("count"))
        return counts[0] if self._problem.single else counts

    @_lazy
    def entropy(self) -> Any:
        """In nats. 0 with no derivation."""
        return self._result(self._problem.cross_entropy(self._problem))

    @_question
    def cross_entropy(self, other: "Distribution") -> Any:
        """The mean, under this distribution, of minus the log probability under the other."""
        return self._result(self._problem.cross_entropy(self._comparable(other)))

    @_question
    def kl(self, other: "Distribution") -> Any:
        """The Kullback-Leibler divergence of this distribution from the other."""
        ours = self._problem
        return self._result(ours.cross_entropy(self._comparable(other)) - ours.cross_entropy(ours))

    @_question
    def log_prob(self, structure: Named | Sequence[Named], strict: bool = True) -> Any:
        """Inputs that the structure leaves out are summed over, in the derivations that use only its other facts.

        One that no derivation makes is refused, or without `strict` has -inf. Stacked structures give stacked values.
        """
        problem = self._problem
        if not (several := unstack(structure, problem)):
            return self._result(log_probability(cast(Named, structure), problem, strict))
        shape, structures = several
        found = [self._result(log_probability(own, problem, strict)) for own in structures] or [
            self.log_partition
        ]
        return problem.library.operations.xp.stack(found)[: len(structures)].reshape(
            (*shape, *found[0].shape)
        )

    @_question
    def topk(self, k: int) -> Stacked:
        """The structures of the `k` best derivations. An instance with too few has zeros."""
        return Stacked(self._counted("ranked", (k := whole(k, "k"),)), k)

    @_question
    def sample(self, count: int | Sequence[int], seed: int | None = None) -> Any:
        """So many structures, drawn independently. For a shape, one structure whose arrays have those axes first.

        An instance with no derivation has zeros.
        """
        shape = tuple(whole(size, "count") for size in (count if isinstance(count, tuple) else [count]))
        seeds = random.Random(self._problem.library.seed() if seed is None else whole(seed, "seed"))
        generators = [random.Random(seeds.getrandbits(64)) for _ in self._problem.batch.lengths]
        drawn = self._counted("sampled", shape, generators)
        return drawn if isinstance(count, tuple) else Stacked(drawn, *shape)

    def _counted(self, question: str, shape: tuple[int, ...], *arguments: Any) -> dict[str, Any]:
        """The structures that a walk of the forests fills, stacked along axes of this shape."""
        problem, count = self._problem, math.prod(shape)
        stacked = problem.batch.stacked(count)
        problem.ask(question, unstacked(stacked, count), *arguments)
        return {
            name: problem.library.from_numpy(
                stacked[name].reshape(shape + stacked[name].shape[1 + problem.single :])
            )
            for name in problem.compiled.inputs
        }

    @_lazy
    def trees(self) -> Any:
        """Each instance's best tree, or `None` if it has no derivation."""
        program = self._problem.compiled.program
        if not program.builds_trees:
            hint = "Put `builds` and a label after a rule's consequent, or use `argmax`."
            raise InputError(f"no rule of spec {program.name} builds a tree", hint=hint)
        found = self._problem.ask("trees")
        trees: list[Tree | None] = [None if tree is None else finish_without_grammar(tree) for tree in found]
        for tree, score in zip(trees, self._problem.totals(best=True).tolist(), strict=True):
            if tree is not None:
                tree.log_weight = score
        return trees[0] if self._problem.single else trees

    def _comparable(self, other: "Distribution") -> Problem:
        def shapes(distribution: Distribution) -> dict[str, tuple[int, ...]]:
            return {name: array.shape[1:] for name, array in distribution._problem.batch.scores.items()}

        if not isinstance(other, Distribution):
            raise InputError(f"a distribution is compared with another, not with {type(other).__name__}")
        ours, theirs = self._problem.compiled.program, other._problem.compiled.program
        if (ours.relations, ours.rules, ours.goals) != (theirs.relations, theirs.rules, theirs.goals):
            cause = f"their specs differ: {ours.name} and {theirs.name}"
        elif self._problem.library.name != other._problem.library.name:
            cause = f"one has {self._problem.library.name}'s arrays, and the other {other._problem.library.name}'s"
        elif not np.array_equal(self._problem.batch.lengths, other._problem.batch.lengths):
            cause = f"their lengths differ: {self._problem.batch.lengths} and {other._problem.batch.lengths}"
        elif differing := [name for name, shape in shapes(self).items() if shape != shapes(other)[name]]:
            name = differing[0]
            cause = f"`{name}` has the shapes {shapes(self)[name]} and {shapes(other)[name]}"
        elif len(devices := {own._problem.library.operations.device for own in (self, other)}) > 1:
            cause = f"they are on different devices: {' and '.join(sorted(devices))}"
        elif not self._problem.has_the_numbers_of(other._problem):
            cause = "their whole numbers or their second lengths differ"
        else:
            other._require_same_scores()
            return other._problem
        raise InputError(f"the distributions cannot be compared: {cause}")

    def _result(self, values: Any) -> Any:
        problem = self._problem
        values = problem.library.cast(values, problem.is_float32)
        return values[0] if problem.single else values

    def _shown(self, structure: Named) -> dict[str, Any]:
        names, single = self._problem.compiled.inputs, self._problem.single
        return {name: structure[name][0] if single else structure[name] for name in names}

    def __repr__(self) -> str:
        name, size = self._problem.compiled.program.name, len(self._problem.batch.lengths)
        return f"<Distribution of {name}, for a batch of {size}>"


def _rebuild(
    spec: SpecLike,
    scores: Named,
    lengths: Any,
    threads: int | None,
    backend: str,
    schedule: str | None = None,
    sequences: Named | None = None,
    *,
    kind: type[Distribution] = Distribution,
) -> Distribution:
    return kind(
        spec, scores, lengths, sequences=sequences, threads=threads, backend=backend, schedule=schedule
    )


def whole(value: Any, name: str, least: int = 0) -> int:
    if not (isinstance(value, int) or hasattr(value, "__index__")) or operator.index(value) < least:
        raise InputError(f"`{name}` must be a whole number of at least {least}, not {value!r}")
    return operator.index(value)
