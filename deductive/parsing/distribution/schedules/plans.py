"""All that is planned for a program whose inputs are arrays of scores, and which plan a batch gets."""

import math
from functools import cache, cached_property, lru_cache
from typing import NamedTuple, TypeAlias

from deductive.basics.errors import warn
from deductive.compiler.chooser import Chooser, Size, has_products, largest_input, prefers_arrays
from deductive.compiler.declined import Declined, attempt
from deductive.compiler.loops.joins import LONGEST, System
from deductive.compiler.loops.plan import Repeat, walk
from deductive.compiler.loops.planner import array_system, plan_loops
from deductive.compiler.polyhedra.affine import variable
from deductive.language.syntax import Program
from deductive.parsing.distribution.inputs.labels import find_labels
from deductive.parsing.distribution.inputs.reading import asked_about, user_inputs
from deductive.parsing.distribution.schedules.by_agenda import OnAgenda
from deductive.parsing.distribution.schedules.by_loops import OnLoops
from deductive.parsing.distribution.schedules.guards import find_reach, guarded, unguarded_steps
from deductive.runtime.arrays.code import Code as ArrayCode
from deductive.runtime.arrays.work import count_work
from deductive.runtime.batches.batch import Batch
from deductive.runtime.batches.operations import Shape
from deductive.runtime.loops.kernel import FEW, Code
from deductive.runtime.search import Search

#: Axes of inputs, as `narrow_labels` takes them.
Short: TypeAlias = frozenset[tuple[str, int]]
#: An axis is short if it has no more than this share of the labels, and lacks this many of them.
_SHORT_SHARE, _SHORT_BY = 0.8, 4
#: The questions that array operations answer. They count only where the loops cannot, since those are exact to 2**53.
SUMS, BEST = frozenset({"sums", "derivative", "mean"}), frozenset({"best"})
EVERY = SUMS | BEST | {"count"}


class Situation(NamedTuple):
    """What the choice of a schedule depends on. The shapes have no batch axis. `wanted` is a schedule.

    `shared` says whether the batch shares its matrices: the inputs with several axes and no positions.
    """

    shapes: tuple[tuple[str, Shape], ...]
    short: Short
    shared: bool
    instances: int
    longest: int
    device: str
    backend: str
    wanted: str | None


class Choice(NamedTuple):
    """The `loops` answer all but the questions `on_arrays`. If the agenda has to, there may be a `reason`."""

    loops: OnLoops | None
    reason: str | None
    on_arrays: frozenset[str] = frozenset()


class Plans:
    def __init__(self, program: Program) -> None:
        self.program, self._inputs, self._labels = program, user_inputs(program), find_labels(program)
        self._agendas: dict[tuple[str, int | None], OnAgenda] = {}
        self.asked = asked_about(program)
        self._warned: set[str] = set()
        self.arrays, self._loops = cache(self._plan_arrays), cache(self._plan_loops)
        self.choose, self.short = lru_cache(4096)(self._choose), lru_cache(4096)(self._short)

    def _short(self, shapes: tuple[tuple[str, Shape], ...]) -> Short:
        found, named = set[tuple[str, int]](), dict(shapes)
        for labels in self._labels:
            sizes = {(name, axis): named[name][axis] for name, axis in labels.axes if name in named}
            most = max(sizes.values(), default=0)
            found |= {
                axis for axis, size in sizes.items() if size <= min(_SHORT_SHARE * most, most - _SHORT_BY)
            }
        return frozenset(found)

    def _choose(self, situation: Situation) -> Choice:
        shapes, short, shared, instances, longest, device, backend, wanted = situation
        loops = self._loops(instances <= FEW, short, backend, None if wanted == "arrays" else wanted)
        natively = Choice(loops, None) if isinstance(loops, OnLoops) else Choice(None, loops)
        is_forced = wanted == "arrays" or (device == "meta" and wanted is None)
        is_open = (
            wanted is None
            and backend != "python"
            and (device != "cpu" or has_products(self.program, dict(shapes)))
        )
        if not (is_forced or is_open) or isinstance(code := self.arrays(short), Declined):
            return natively
        if is_forced:
            return natively._replace(on_arrays=EVERY)
        work, largest = (
            count_work(code, longest, dict(shapes)),
            largest_input(self.program, dict(shapes)),
        )
        sums, best = (
            prefers_arrays(work, largest, shared, instances, longest, device, own) for own in (False, True)
        )
        return natively._replace(on_arrays=SUMS | BEST if sums and best else SUMS if sums else frozenset())

    @cached_property
    def code(self) -> Code | Declined:
        """The loops for a batch, whatever its shapes."""
        return attempt(lambda: Code(plan_loops(self.program)))

    @cached_property
    def system(self) -> System:
        """With the domain of each table. It raises `Declined` if there are no loops."""
        return array_system(self.program)

    def reads_the_end(self, name: str, axis: int) -> bool:
        """Whether the loops read an input's entry at the length itself, as they read the last word's arc."""
        joins = () if isinstance(self.code, Declined) else self.system.joins
        reads = ((join, factor) for join in joins for factor in join.factors if factor.source == name)
        return any(
            not join.domain.implies(variable(LONGEST) - 1 - factor.indices[axis]) for join, factor in reads
        )

    def _plan_loops(
        self, is_few: bool, short: Short, backend: str, wanted: str | None
    ) -> OnLoops | str | None:
        barred = {"sweep": "it takes words, and no batch of arrays"} | Search().barred(backend != "python")
        chooser, size = Chooser(self.program, barred, wanted or "loops"), Size(0, 0, frozenset(self._inputs))
        if not chooser.faster(size):
            return chooser.reason("agenda", size)
        if isinstance(self.code, Declined):
            return str(self.code)
        return OnLoops(
            self.program, Code(plan_loops(self.program, is_few, short)) if is_few or short else self.code
        )

    def _plan_arrays(self, short: Short) -> ArrayCode | Declined:
        from deductive.compiler.arrays.planner import plan_arrays

        return (
            self.code
            if isinstance(self.code, Declined)
            else attempt(lambda: ArrayCode(plan_arrays(self.program, short)))
        )

    @cached_property
    def is_acyclic(self) -> bool:
        """Whether no item can be derived from itself, as far as can be told."""
        return isinstance(self.code, Code) and not any(
            isinstance(step, Repeat) for step in walk(self.code.plan.steps)
        )

    @cached_property
    def unused_score(self) -> float:
        """For a fact that no derivation is to use. An item that a condition asks for must still be derived from it."""
        kinds = {self.program.relations[name].kind for name in self.asked}
        return -1e30 if "item" in kinds else -math.inf

    def agenda(self, backend: str, batch: Batch) -> OnAgenda:
        if (key := (backend, reach := self._reach(batch))) not in self._agendas:
            program = self.program if reach is None else guarded(self.program, reach)
            self._agendas[key] = OnAgenda(program, backend)
        return self._agendas[key]

    def _reach(self, batch: Batch) -> int | None:
        """Sizes are rounded up to a power of two, so that a few engines serve all batches."""
        program = self.program
        if not any(unguarded_steps(program, rule) for rule in program.rules) or isinstance(
            self.code, Declined
        ):
            return None
        sizes = [size for array in batch.scores.values() for size in array.shape[1:]]
        largest = max([int(batch.lengths.max(initial=0)), *sizes])
        return find_reach(self.code.plan.system, 1 << largest.bit_length())

    def warn_of_agenda(self, reason: str) -> None:
        if reason not in self._warned:
            self._warned.add(reason)
            warn(
                f"spec {self.program.name} runs on the agenda, hundreds of times slower than loops: {reason}"
            )
