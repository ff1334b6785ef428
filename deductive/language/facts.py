"""The facts of a spec's `input` relations, from a file or from Python."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

from deductive.basics.collector import collector_paused
from deductive.basics.errors import InputError, suggestion, warn
from deductive.basics.hooks import Hook, registered_hooks
from deductive.basics.terms import UNWEIGHTED, Fact, LogWeight, Term, Terminal, Unweighted, Value, Word
from deductive.basics.text import read_text
from deductive.language import builtin
from deductive.language.fact_reader import FactReader
from deductive.language.syntax import Lookup, OfSequence, Program, atoms, reads

#: A file's path, or for each relation its rows. A row is a tuple, or a lone value; a mapping gives their weights.
#: An `input … given` may have a function in their place.
FactSource: TypeAlias = str | os.PathLike[str] | Mapping[str, Iterable[Any] | Callable[..., Any]]

_FITS: dict[str, type] = {"position": int, "int": int, "list": tuple}
_FORM = 'Give a file\'s path, or a mapping from each relation to its rows: {"road": [("mill", "bridge")]}.'


def load_functions(source: FactSource | None, program: Program) -> dict[str, Hook]:
    """For each `input … given`, the function among the facts or else the hook of its name, if there is one."""
    given = source if isinstance(source, Mapping) else {}
    functions = {name: rows for name, rows in given.items() if callable(rows)}
    found = {}
    for name, relation in program.relations.items():
        if relation.kind != "input" or relation.given is None:
            continue
        modes = "".join("+" if at in relation.given else "-" for at in range(len(relation.columns)))
        if name in functions:
            found[name] = Hook(name, modes, functions[name], weighted=True)
        elif name not in given and (hook := registered_hooks().get(name)):
            if hook.modes != modes:
                message = f"the hook `{name}` has the modes {hook.modes}, and this input needs {modes}"
                raise InputError(message, relation.location)
            found[name] = hook
    for name in functions.keys() - found.keys():
        hint = (
            "A function can supply only an input that says what it is asked: `input cost(A: symbol) given A`."
        )
        raise InputError(f"spec {program.name} has no `input {name}(…) given …`", hint=hint)
    return found


def load_facts(source: FactSource, program: Program, any_weight: bool = False) -> dict[str, list[Fact]]:
    """Checked facts by relation. A fact given twice is one fact. With `any_weight`, the semiring judges those."""
    if isinstance(source, str | os.PathLike):
        if not (facts := read_facts(read_text(source), os.fspath(source), program, any_weight)):
            warn(f"{os.fspath(source)} has no facts")
        return facts
    if not isinstance(source, Mapping):
        raise InputError(f"a {type(source).__name__} cannot serve as facts", hint=_FORM)
    table = _Table(program, any_weight)
    with collector_paused():
        for relation, rows in source.items():
            if callable(rows):
                continue
            table.facts.setdefault(relation, {})
            for row, weight in _weighted(relation, rows):
                plain = _plain(tuple(row) if isinstance(row, tuple | list) else row)
                table.add(relation, plain if isinstance(plain, tuple) else (plain,), weight)
        return table.finished()


def read_facts(text: str, path: str, program: Program, any_weight: bool = False) -> dict[str, list[Fact]]:
    table = _Table(program, any_weight)
    with collector_paused():
        for relation, row, weight, token in (reader := FactReader(text, path)):
            try:
                table.add(relation, row, weight)
            except InputError as error:
                first = next(fact for fact in FactReader(text, path) if fact[:2] == (relation, row))
                earlier = f"It weighs {first[2]} at {reader.place(first[3])}." if first[3] < token else None
                raise InputError(error.message, reader.place(token), error.hint or earlier) from None
        return table.finished()


def _weighted(relation: str, rows: Any) -> Iterable[tuple[Any, Any]]:
    if isinstance(rows, Mapping):
        return rows.items()
    if not isinstance(rows := rows.tolist() if hasattr(rows, "tolist") else rows, Iterable):
        raise InputError(f"a {type(rows).__name__} cannot serve as the facts of `{relation}`", hint=_FORM)
    return ((row, UNWEIGHTED) for row in rows)


def _plain(value: Any) -> Any:
    """With Python's numbers and strings for numpy's, and tuples for lists and arrays."""
    if type(value) in (int, str):
        return value
    if type(value) in (tuple, list):
        return tuple(map(_plain, value))
    if isinstance(value, Term):
        return Term(value.functor, *_plain(value.arguments))
    return _plain(value.tolist()) if hasattr(value, "tolist") else value


def _with_terminals(row: tuple[Value, ...], words: int | None) -> tuple[Value, ...]:
    """`words` is the column in which any string is a word."""
    return tuple(
        Terminal(str(value)) if type(value) is Word or (i == words and isinstance(value, str)) else value
        for i, value in enumerate(row)
    )


def _word_columns(program: Program) -> dict[str, set[int]]:
    """The columns that each rule joins with a word, as that of `ban` in `word(W, I, K) --- if not ban(W)`."""
    found: dict[str, set[int]] = {}
    for body in [rule.body for rule in program.rules] + [goal.body for goal in program.goals]:
        places = builtin.WORD_COLUMNS
        words = [atom.arguments[places[atom.relation]] for atom in atoms(body) if atom.relation in places]
        for atom in reads(body):
            joined = {at for at, argument in enumerate(atom.arguments) if argument in words}
            found[atom.relation] = found.get(atom.relation, joined) & joined
    return found


class _Table:
    def __init__(self, program: Program, any_weight: bool) -> None:
        self._program, self._any_weight, self._words = program, any_weight, _word_columns(program)
        self._relations = builtin.RELATIONS | {
            n: r for n, r in program.relations.items() if r.kind == "input"
        }
        self._typed = {
            name: [(i, _FITS[column.type]) for i, column in enumerate(r.columns) if column.type in _FITS]
            for name, r in self._relations.items()
        }
        self.facts: dict[str, dict[tuple[Value, ...], float]] = {}

    def add(self, name: str, row: tuple[Value, ...], weight: Any) -> None:
        if name == "length" and len(row) == 2 and f"length({row[0]})" in self._relations:
            name, row = f"length({row[0]})", row[1:]
        self._check(name, row)
        try:
            is_real = math.isfinite(weight)
        except (TypeError, OverflowError):
            is_real = False
        if not (is_real and weight >= 0) and (
            not self._any_weight or (isinstance(weight, float) and not is_real)
        ):
            raise InputError(
                f"the weight of {Term(name, *row)} must be a finite number, not negative: {weight!r}",
                hint="Other weights need a semiring that takes them, such as `tropical` for negative costs, "
                "or one of your own for pairs.",
            )
        if type(weight) not in (float, Unweighted, LogWeight) and is_real:
            weight = float(weight)
        words = builtin.WORD_COLUMNS.get(name)
        key = row if words is None and Word not in map(type, row) else _with_terminals(row, words)
        if joined := self._words.get(name):
            key = tuple(
                Word(value) if at in joined and type(value) is str else value for at, value in enumerate(key)
            )
        try:
            earlier = self.facts.setdefault(name, {}).setdefault(key, weight)
        except TypeError as error:
            raise InputError(f"{Term(name, *row)} has a value of an {error}") from None
        if earlier is not weight and earlier != weight:
            raise InputError(f"{Term(name, *row)} is given twice, with different weights")

    def _check(self, name: str, row: tuple[Value, ...]) -> None:
        if name not in self._relations:
            message = f"spec {self._program.name} has no input relation `{name}`"
            raise InputError(message, hint=suggestion(str(name), self._relations))
        if len(row) != len(columns := self._relations[name].columns):
            raise InputError(f"`{name}` has {len(columns)} columns, and {Term(name, *row)} has {len(row)}")
        for i, kind in self._typed[name]:
            if not isinstance(row[i], kind):
                raise InputError(
                    f"in {Term(name, *row)}, column {columns[i].name} must be of type {columns[i].type}, "
                    f"not {type(row[i]).__name__}"
                )

    def finished(self) -> dict[str, list[Fact]]:
        for name, relation in self._relations.items():
            if isinstance(relation, Lookup) or (
                isinstance(relation, OfSequence) and relation.measure == "length"
            ):
                _require_one_value(name, self.facts.get(name, {}))
            elif isinstance(relation, OfSequence) and relation.measure == "position":
                ends: Any = self.facts.get(f"length({relation.sequence})", ())
                for (end,) in ends:
                    self.facts[name] = {(at,): UNWEIGHTED for at in range(end + 1)}
        return {name: list(rows.items()) for name, rows in self.facts.items()}


def _require_one_value(name: str, rows: Mapping[tuple[Value, ...], float]) -> None:
    first: dict[tuple[Value, ...], tuple[Value, ...]] = {}
    for row, weight in rows.items():
        if (other := first.setdefault(row[:-1], row)) != row:
            raise InputError(f"`{name}` has one value, and both {Term(name, *other)} and {Term(name, *row)}")
        if weight != 1:
            raise InputError(f"`{name}` has no weights, and {Term(name, *row)} has {weight}")
