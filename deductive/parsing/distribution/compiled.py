"""A spec with all that is built for it, which is kept for as long as its files do not change."""

import math
import os
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeAlias

from deductive.basics.errors import InputError, warn
from deductive.compiler.chooser import Chooser, Size
from deductive.compiler.declined import Declined, attempt
from deductive.compiler.loops.plan import Repeat, walk
from deductive.compiler.loops.planner import plan_loops
from deductive.language.loading import load_program
from deductive.language.shipped import SHIPPED
from deductive.language.syntax import Program
from deductive.parsing.distribution.by_agenda import OnAgenda
from deductive.parsing.distribution.by_loops import OnLoops
from deductive.parsing.distribution.guards import find_reach, guarded, unguarded_steps
from deductive.parsing.distribution.labels import find_labels
from deductive.parsing.distribution.reading import (
    asked_about,
    constant_scores,
    mask_inputs,
    position_axes,
    require_numbers,
    user_inputs,
)
from deductive.runtime.loops.batch import Batch
from deductive.runtime.loops.kernel import Code
from deductive.runtime.search import Search

SpecLike: TypeAlias = str | os.PathLike[str] | Program

_MOST_KEPT = 64
#: Each with the user's files that it depends on, and their stamps.
_kept: dict[Any, tuple["Compiled", list[tuple[bytes, Any]]]] = {}


def compile_spec(spec: SpecLike) -> "Compiled":
    if not isinstance(spec, (str, Program, os.PathLike)):
        raise InputError(f"a spec is a shipped spec's name or a path, not {type(spec).__name__}")
    if found := _kept.get(key := id(spec) if isinstance(spec, Program) else spec):
        for path, stamp in found[1]:
            if os.access(path, os.F_OK) if stamp is None else _stamp(path) != stamp:
                break
        else:
            return found[0]
    if isinstance(spec, str) and "\n" in spec:
        raise InputError(
            "a spec is a shipped spec's name or a path", hint="For its text, use `Spec.from_string`."
        )
    program, paths = (spec, set()) if isinstance(spec, Program) else _with_files(spec)
    if len(_kept) >= _MOST_KEPT:
        _kept.pop(next(iter(_kept)), None)
    _kept[key] = (compiled := Compiled(program)), [(path, _stamp(path)) for path in map(os.fsencode, paths)]
    return compiled


def _with_files(spec: str | os.PathLike[str]) -> tuple[Program, set[str]]:
    """The shipped files change only with the package, but a file that appears under a model's name takes its place."""
    program, name = load_program(spec), os.fspath(spec)
    parts: list[Any] = [program, *program.rules, *program.goals, *program.relations.values()]
    paths = {part.location.path for part in parts if part.location}
    own = {path for path in paths if not Path(path).is_relative_to(SHIPPED)}
    return program, own | ({name} if os.path.isfile(name) else {name, f"{name}.rules"})


def _stamp(path: bytes) -> tuple[int, ...] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns, status.st_size


class Compiled:
    def __init__(self, program: Program) -> None:
        self.program, self.inputs = program, user_inputs(program)
        require_numbers(program, self.inputs)
        self.constants, self.masks, self.labels = (
            constant_scores(program),
            mask_inputs(program),
            find_labels(program),
        )
        self.position_axes = position_axes(self.inputs)
        self._agendas: dict[tuple[str, int | None], OnAgenda] = {}
        self._warned: set[str] = set()
        self.loops = cache(self._loops)

    @cached_property
    def code(self) -> Code | Declined:
        return attempt(lambda: Code(plan_loops(self.program)))

    def _loops(self, is_few: bool, backend: str, wanted: str | None) -> OnLoops | str | None:
        """For a few instances or for many. Or, if the agenda is to answer, maybe the reason."""
        barred = {"sweep": "it takes words, and no batch of arrays"} | Search().barred(backend != "python")
        chooser, size = Chooser(self.program, barred, wanted or "loops"), Size(0, 0, frozenset(self.inputs))
        if not chooser.faster(size):
            return chooser.reason("agenda", size)
        if isinstance(self.code, Declined):
            return str(self.code)
        return OnLoops(self.program, Code(plan_loops(self.program, alone=True)) if is_few else self.code)

    @cached_property
    def is_acyclic(self) -> bool:
        """Whether no item can be derived from itself, as far as can be told."""
        return isinstance(self.code, Code) and not any(
            isinstance(step, Repeat) for step in walk(self.code.plan.steps)
        )

    @cached_property
    def unused_score(self) -> float:
        """For a fact that no derivation is to use. An item that a condition asks for must still be derived from it."""
        kinds = {self.program.relations[name].kind for name in asked_about(self.program)}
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
