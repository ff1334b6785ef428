"""A spec with all that is built for it, which is kept for as long as its files do not change."""

import os
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

from deductive.basics.errors import InputError
from deductive.compiler.lookups import gather_lookups
from deductive.language.loading import load_program
from deductive.language.sequences import sequence_names
from deductive.language.shipped import SHIPPED
from deductive.language.syntax import Lookup, OfSequence, Program, Relation
from deductive.parsing.distribution.inputs.labels import find_labels
from deductive.parsing.distribution.inputs.reading import (
    constant_scores,
    mask_inputs,
    position_axes,
    require_numbers,
    user_inputs,
)
from deductive.parsing.distribution.probes import with_probes
from deductive.parsing.distribution.schedules.plans import Plans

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
    """`inputs` are those with scores, and `lookups` those with whole numbers.

    `plans` are for the program as `gather_lookups` leaves it, which reads the `views`.
    """

    def __init__(self, program: Program) -> None:
        self.program, self.declared = program, user_inputs(program)
        self.lookups = {
            name: relation for name, relation in self.declared.items() if isinstance(relation, Lookup)
        }
        self.inputs = {
            name: relation for name, relation in self.declared.items() if type(relation) is Relation
        }
        self.given = {
            name: relation for name, relation in self.declared.items() if not isinstance(relation, OfSequence)
        }
        require_numbers(program, self.declared)
        self.constants, self.masks = constant_scores(program), mask_inputs(program)
        self.labels, self.sequences = find_labels(program), sequence_names(program.relations)
        self.matrices = [
            name for name, own in self.inputs.items() if len(own.columns) > 1 and not own.positions
        ]
        self.position_axes = position_axes(self.inputs)
        gathered, self.views = gather_lookups(program)
        self.plans = Plans(gathered)
        self.probed = cache(lambda names: Compiled(with_probes(program, self.plans, names)))
