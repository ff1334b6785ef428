"""One sentence under each strategy."""

import math
import os
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from attrs import evolve, field, frozen

from deductive.basics.errors import CycleError, InputError, LimitError, warn
from deductive.basics.text import public_name
from deductive.forest.building import keeps_a_stack
from deductive.grammars.grammar import Grammar
from deductive.language.loading import load_program
from deductive.language.shipped import shipped_specs
from deductive.language.syntax import Program
from deductive.parsing.parser import Parser
from deductive.parsing.result import Result, origin_of, trees_if_any
from deductive.parsing.sources import find_sources
from deductive.trees.tree import Tree
from deductive.workbench.comparison.census import RuleWork, census

Spec = str | os.PathLike[str] | Program
_TOLERANCE = 1e-8
#: A first parse loads code and fills caches. If it took less than this, it is done again for the time.
_WARM_UP_SECONDS = 1.0


@frozen
class Row:
    """One sentence under one spec. After a limit it has `error`, and `None` for what was not reached."""

    spec: str
    sentence: str
    length: int
    value: Any = None
    log_value: float | None = None
    unknown_words: Sequence[str] = ()
    tree: Tree | None = None
    seconds: float = 0.0
    items: int | None = None
    inferences: int | None = None
    useful_items: int | None = None
    rules: Mapping[str, RuleWork] = field(factory=dict)
    error: str | None = None
    tags: Sequence[str] | None = None
    schedule: str | None = None
    reason: str | None = None
    exact: bool = True

    def to_json(self) -> dict[str, Any]:
        return {
            "spec": self.spec,
            "sentence": self.sentence,
            "value": "inf" if isinstance(self.value, float) and self.value == math.inf else self.value,
            "log_value": self.log_value,
            "exact": self.exact,
            "unknown_words": list(self.unknown_words),
            "trees": [{"tree": str(self.tree), "log_weight": self.tree.log_weight}] if self.tree else [],
            "seconds": round(self.seconds, 6),
            "items": self.items,
            "inferences": self.inferences,
            "schedule": self.schedule,
            "reason": self.reason,
            "useful_items": self.useful_items,
            "rules": {name: work._asdict() for name, work in self.rules.items()},
            **({"error": self.error} if self.error else {}),
        }


def agree(rows: Sequence[Row]) -> bool:
    """Whether the specs that finished a sentence give it one value, up to rounding."""
    finished = [row for row in rows if not row.error]
    return all(_same_value(finished[0], row) for row in finished[1:])


def _same_value(one: Row, other: Row) -> bool:
    if isinstance(one.value, float) and not (one.log_value is None and other.log_value is None):
        # Beyond a double's range only the logs tell.
        logs = [-math.inf if row.log_value is None else row.log_value for row in (one, other)]
        return math.isclose(*logs, rel_tol=1e-12, abs_tol=_TOLERANCE)
    return _close(one.value, other.value)


def _close(one: Any, other: Any) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE**2)
    if hasattr(one, "tolist") and hasattr(other, "tolist"):
        return _close(one.tolist(), other.tolist())
    if isinstance(one, Mapping) and isinstance(other, Mapping):
        return one.keys() == other.keys() and all(_close(one[key], other[key]) for key in one)
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(_close, one, other))
    return bool(one == other)


class Measurer:
    """A parser for each spec, by name. `options` are those of `Parser`."""

    def __init__(self, grammar: Grammar, specs: Sequence[Spec] | None, **options: Any) -> None:
        if not isinstance(grammar, Grammar):
            hint = 'compare(Grammar.load(path), sentences, ["cky", "earley"])'
            raise InputError("a comparison takes a Grammar, sentences and then specs", hint=hint)
        given = [specs] if isinstance(specs, str | os.PathLike | Program) else specs
        self.programs = _programs(list(given or _chart_specs(grammar)))
        self.parsers = {name: Parser(program, grammar, **options) for name, program in self.programs.items()}
        self._timeout = options.get("timeout")
        self._warm: set[tuple[int, str]] = set()

    def __call__(self, tokens: Sequence[str], tags: Sequence[str] | None = None) -> list[Row]:
        return [self._row(name, tokens, tags) for name in self.parsers]

    def crashed(self, tokens: Sequence[str], error: LimitError) -> list[Row]:
        return [Row(name, " ".join(tokens), len(tokens), error=error.message) for name in self.parsers]

    def _row(self, name: str, tokens: Sequence[str], tags: Sequence[str] | None) -> Row:
        row, began = Row(name, " ".join(tokens), len(tokens), tags=tags), time.monotonic()
        try:
            result = self.parsers[name].parse(tokens, tags)
            if (os.getpid(), name) not in self._warm and result.seconds < _WARM_UP_SECONDS:
                result = self.parsers[name].parse(tokens, tags)
        except LimitError as error:
            return evolve(row, error=error.message, seconds=time.monotonic() - began)
        self._warm.add((os.getpid(), name))
        found = {"value": result.value, "log_value": result.log_value, "unknown_words": result.unknown_words}
        return evolve(row, seconds=result.seconds, exact=result.exact, **found, **self._counts(name, result))

    def _counts(self, name: str, result: Result) -> dict[str, Any]:
        """The parse may have kept no chart, so one is derived now, off its clock."""
        counts: dict[str, Any] = {}
        origin = origin_of(result)
        with origin.timed(self._timeout):
            try:
                counts["items"], counts["inferences"] = stats = result.stats
                counts["schedule"], counts["reason"] = stats.schedule, stats.reason
                with suppress(CycleError):
                    counts["tree"] = next(trees_if_any(result, 1), None)
                counts["useful_items"], counts["rules"] = census(origin.chart())
            except (LimitError, MemoryError) as error:
                why = error.message if isinstance(error, LimitError) else "stopped at the limit of memory"
                warn(f"{name} parsed a sentence of {len(result.tokens)} words, but counting its work {why}")
            finally:
                # The other parsers need the memory.
                origin.release()
        return counts


def _programs(specs: Sequence[Spec]) -> dict[str, Program]:
    """By name, or by path where two have one name."""
    programs = [spec if isinstance(spec, Program) else load_program(spec) for spec in specs]
    uses = Counter(program.name for program in programs)
    named: dict[str, Program] = {}
    for spec, program in zip(specs, programs, strict=True):
        name = program.name if uses[program.name] == 1 or isinstance(spec, Program) else public_name(spec)
        named[f"{name} ({len(named) + 1})" if name in named else name] = program
    return named


def _chart_specs(grammar: Grammar) -> list[str]:
    """The shipped specs that take the grammar, but for those whose stacks may be exponentially many."""
    names = []
    for name in dict.fromkeys([grammar.default_spec, *shipped_specs()]):
        program = load_program(name)
        if "length" in program.relations and not any(map(keeps_a_stack, program.rules)):
            with suppress(InputError):
                find_sources(program, grammar, {})
                names += [] if any(grammar.breach(each.name) for each in program.requires) else [name]
    return names
