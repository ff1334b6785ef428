"""The program of a parser's spec. A shipped one is checked once in a process, and all its parsers share it."""

import os
from functools import lru_cache

from deductive.basics.hooks import registered_hooks
from deductive.language.loading import load_program
from deductive.language.shipped import SHIPPED, shipped_specs
from deductive.language.syntax import Program


def program_of(spec: str | os.PathLike[str] | Program) -> Program:
    if isinstance(spec, Program):
        return spec
    if spec not in shipped_specs():
        return load_program(spec)
    edits = [path.stat().st_mtime_ns for path in SHIPPED.rglob("*.rules")]
    return _shipped(spec, *edits, *((name, hook.modes) for name, hook in registered_hooks().items()))


@lru_cache(64)
def _shipped(name: str, *_what_it_depends_on: object) -> Program:
    return load_program(name)
