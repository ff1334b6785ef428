"""Answers for the relations that are computed on demand: hooks, and `input ... given`."""

import math
import os
from array import array
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple, TypeAlias

from deductive.basics.errors import DeductiveError, HookError, LimitError
from deductive.basics.hooks import Hook
from deductive.basics.terms import UNWEIGHTED, Fact, LogWeight, Term, Terminal, Value, is_factor
from deductive.compiler.declined import Declined
from deductive.compiler.guidance import Guidance
from deductive.language.syntax import Relation, Rule
from deductive.runtime.pool import EMPTY_LIST, FIRST_CELL, FIRST_OBJECT, Pool

#: Facts whose columns are codes.
Rows: TypeAlias = Sequence[tuple[tuple[int, ...], float]]
Functions: TypeAlias = Mapping[str, Callable[..., Iterable[Fact]]]

MOST_ANSWERS = 1_000_000


def require_distinct(name: str, rows: Rows) -> None:
    """A table has one value for each fact."""
    if len({row for row, _ in rows}) < len(rows):
        raise Declined(f"`{name}` has a fact twice")


class ScoredRows(Sequence[tuple[tuple[int, ...], float]]):
    """Facts as a chart lists its items: the codes in each column, and a score for each fact."""

    def __init__(self, columns: Sequence[Sequence[int]], scores: Sequence[float]) -> None:
        self.columns, self.scores = columns, scores

    def __len__(self) -> int:
        return len(self.scores)

    def __getitem__(self, at: Any) -> Any:
        return tuple(column[at] for column in self.columns), LogWeight.of(self.scores[at])

    def packed(self) -> "tuple[array[int], list[float], array[float]]":
        """The codes row by row, the weights, and the scores. No inference has such a fact above its bar."""
        codes = array("i", bytes(4 * len(self) * len(self.columns)))
        for at, column in enumerate(self.columns):
            codes[at :: len(self.columns)] = array("i", column)
        return codes, [UNWEIGHTED] * len(self), array("d", self.scores)


class Guides(NamedTuple):
    """What a search knows of one input: the facts and the functions that the rules of compiler/guidance.py read.

    `beam` takes a new chart, and gives what to call when its agenda is empty. That says whether it released any item.
    """

    guidance: Guidance = Guidance()
    facts: Mapping[str, ScoredRows] = MappingProxyType({})
    functions: Functions = MappingProxyType({})
    beam: Callable[[Any], Callable[[], bool]] | None = None
    #: Those that a parse has to keep within, each as the bits of its words.
    phrases: frozenset[int] = frozenset()


class Input(NamedTuple):
    """The coded facts of one sentence, and the arrays of log weights that stand for more."""

    facts: Mapping[str, Rows]
    length: int
    scores: Mapping[str, Any] = MappingProxyType({})
    guides: Guides = Guides()
    tokens: Sequence[str] = ()

    def all_facts(self) -> Mapping[str, Rows]:
        facts = dict(self.facts)
        for name, scores in self.scores.items():
            present = scores > -math.inf
            rows = zip(*(axis.tolist() for axis in present.nonzero()), strict=True) if scores.ndim else [()]
            facts[name] = list(zip(rows, map(LogWeight.of, scores[present].tolist()), strict=False))
        return facts


class _Values(dict[int, Value]):
    """By their codes. Objects and terms are kept, since a lookup is many times as fast as a call of `decode`.

    What holds a list is not: the stacks of a long input share their cells, and as tuples they would share nothing.
    """

    def __init__(self, pool: Pool) -> None:
        self._pool = pool

    def __missing__(self, code: int) -> Value:
        if code < FIRST_CELL or not code & 1:
            value = self._pool.decode(code)
            return self.setdefault(code, value) if FIRST_OBJECT <= code < FIRST_CELL else value
        functor, arguments = self._pool.split(code)
        members, _ = self._pool.members(arguments)
        term = Term(str(self[functor]), *map(self.__getitem__, members))
        return self.setdefault(code, term) if all(map(self.__contains__, members)) else term


class Listed:
    """The user's facts of an `input … given`, as a function of the given columns."""

    def __init__(self, relation: Relation, facts: Iterable[Fact]) -> None:
        given, self._answers = relation.given or (), dict[object, list[Fact]]()
        for row, weight in facts:
            key = tuple(word.word if isinstance(word := row[column], Terminal) else word for column in given)
            others = tuple(value for column, value in enumerate(row) if column not in given)
            self._answers.setdefault(key, []).append((others, weight))

    def __call__(self, *key: Value) -> list[Fact]:
        return self._answers.get(key, [])


def answerer(
    relation: Relation, functions: Functions, pool: Pool, any_weight: bool = False
) -> Callable[[Sequence[int], Rule | None], Rows]:
    """From a key, and the rule that asks, to the facts of the relation that have it in their given columns."""
    given, function, decode = relation.given or (), functions.get(relation.name), pool.decode
    value_of = _Values(pool).__getitem__
    encode = pool.encode_loosely if isinstance(function, Hook | Listed) else pool.encode
    free = len(relation.columns) - len(given)

    def on_lists(key: Sequence[int], rule: Rule | None) -> Rows:
        found = _LIST_HOOKS[relation.name](pool, *key)
        return [] if found is None else [((*key, found), 1.0)]

    def merged(key: Sequence[int], values: Sequence[Value]) -> tuple[int, ...]:
        row = list(map(encode, values))
        for column, code in zip(given, key, strict=True):
            row.insert(column, code)
        return tuple(row)

    def answer(key: Sequence[int], rule: Rule | None) -> Rows:
        assert function is not None
        rows = []
        try:
            for values, weight in function(*map(value_of, key)):
                if len(values) != free:
                    raise ValueError(f"an answer has {len(values)} values, for {free} arguments")
                if not (any_weight or is_factor(weight)):
                    raise ValueError(f"the weight {weight} is negative or not finite")
                rows.append((merged(key, values) if free else tuple(key), weight))
                if len(rows) > MOST_ANSWERS:
                    raise LimitError(
                        f"in {describe(rule)}, `{relation.name}` gave more than {MOST_ANSWERS:,} answers at once"
                    )
        except DeductiveError:
            raise
        except (Exception, SystemExit) as error:
            question = str(Term(relation.name, *(decode(code, most=8) for code in key)))[:300]
            message = f"in {describe(rule)}, {question} raised {type(error).__name__}: {error}"
            raise HookError(message, rule.location if rule else None, _raised_at(error)) from error
        return rows

    return answer if function else on_lists


def _raised_at(error: BaseException) -> str | None:
    import traceback

    package = os.path.dirname(os.path.dirname(__file__))
    frames = [f for f in traceback.extract_tb(error.__traceback__) if not f.filename.startswith(package)]
    return f"It was raised under {frames[0].filename}:{frames[0].lineno}." if frames else None


def describe(rule: Rule | None) -> str:
    return f"rule `{rule.name}`" if rule else "the goal"


# These work on codes, so that their cost does not depend on the part of a stack that they leave alone.


def _append(pool: Pool, front: int, back: int) -> int | None:
    members, rest = pool.members(front)
    return pool.join(members, back) if rest == EMPTY_LIST else None


def _remove_prefix(pool: Pool, front: int, whole: int) -> int | None:
    members, rest = pool.members(front)
    found, back = pool.members(whole, len(members))
    return back if rest == EMPTY_LIST and found == members else None


def _reverse(pool: Pool, whole: int) -> int | None:
    members, rest = pool.members(whole)
    return pool.join(reversed(members)) if rest == EMPTY_LIST else None


_LIST_HOOKS: dict[str, Callable[..., int | None]] = {
    "append": _append,
    "remove_prefix": _remove_prefix,
    "reverse": _reverse,
}
