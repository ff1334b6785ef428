"""Specs by name or path, each compiled once for as long as its files do not change."""

import os
from typing import Any, TypeAlias

from deductive.basics.errors import InputError
from deductive.language.loading import load_program
from deductive.language.syntax import Program
from deductive.parsing.distribution.by_agenda import AgendaSolver
from deductive.parsing.distribution.compiled import Compiled

SpecLike: TypeAlias = str | os.PathLike[str] | Program

_MOST_KEPT = 64
#: Each with the files that it depends on, and their stamps.
_kept: dict[Any, tuple[Compiled, list[str], list[Any]]] = {}


def compile_spec(spec: SpecLike) -> Compiled:
    if not isinstance(spec, (str, Program, os.PathLike)):
        raise InputError(f"a spec is a shipped spec's name or a path, not {type(spec).__name__}")
    if isinstance(spec, str) and "\n" in spec:
        raise InputError(
            "a spec is a shipped spec's name or a path", hint="For its text, use `Spec.from_string`."
        )
    key = id(spec) if isinstance(spec, Program) else spec
    if (found := _kept.get(key)) and list(map(_stamp, found[1])) == found[2]:
        return found[0]
    if isinstance(spec, Program):
        program, paths = spec, set[str]()
    else:
        program = load_program(spec)
        parts: list[Any] = [program, *program.rules, *program.goals, *program.relations.values()]
        paths = {part.location.path for part in parts if part.location}
        # A file that appears under the name takes the place of a shipped model.
        if not os.path.isfile(spec):
            paths |= {os.fspath(spec), f"{os.fspath(spec)}.rules"}
        else:
            paths.add(os.fspath(spec))
    if len(_kept) >= _MOST_KEPT:
        _kept.pop(next(iter(_kept)), None)
    _kept[key] = (compiled := Compiled(program, AgendaSolver)), list(paths), list(map(_stamp, paths))
    return compiled


def _stamp(path: str) -> tuple[int, ...] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns, status.st_size
