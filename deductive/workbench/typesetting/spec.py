"""A spec as a user holds it."""

import os
from typing import Any, Self

from attrs import fields

from deductive.basics.decoding import assuming
from deductive.basics.text import clean
from deductive.language.loading import load_program, read_program
from deductive.language.syntax import Program


class Spec(Program):
    """A checked spec, with its includes taken in. It has a `name` and a `summary`, and `Parser` takes it."""

    __slots__ = ()

    @classmethod
    def load(cls, spec: str | os.PathLike[str], *, encoding: str | None = None) -> Self:
        """A shipped spec by its name, or a file by its path."""
        with assuming(encoding):
            return cls._of(load_program(spec))

    @classmethod
    def from_string(cls, text: str, name: str = "spec") -> Self:
        """The spec that the text holds. It may include shipped specs, and files in the working directory."""
        return cls._of(read_program(clean(text), f"<{name}>"), name=name)

    @classmethod
    def _of(cls, program: Program, **changes: Any) -> Self:
        return cls(**{field.name: getattr(program, field.name) for field in fields(Program)} | changes)

    def to_latex(self) -> str:
        """The rules and goals as displayed formulas, which need the `amsmath` package."""
        from deductive.workbench.typesetting.figures import to_latex

        return to_latex(self)

    def _repr_html_(self) -> str:
        from deductive.workbench.typesetting.figures import to_html

        return to_html(self)

    def __repr__(self) -> str:
        return f"<Spec {self.name}: {', '.join(rule.name for rule in self.rules)}>"
