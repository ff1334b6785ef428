"""Items with their values, as a mapping and as arrays."""

import sys
from array import array
from collections.abc import Callable, ItemsView, Iterator, KeysView, Mapping, Sequence, ValuesView
from functools import cached_property
from itertools import chain, islice, repeat
from typing import Any, NamedTuple, TypeAlias

from deductive.basics.collector import collector_paused
from deductive.basics.terms import Value
from deductive.language.syntax import Relation
from deductive.runtime.pool import FIRST_OBJECT, Pool

Key: TypeAlias = tuple[Value, ...]
#: A name, and what each item has there.
Column: TypeAlias = tuple[str, Sequence[Value]]
_SHOWN = 20


class Listing(NamedTuple):
    """The items of one relation as a chart has them: the codes in each column, and a value for each item."""

    columns: Sequence[Sequence[int]]
    values: Sequence[Any]


class Useful(NamedTuple):
    """Items on a parse that weighs anything, with the logs of their inside and outside values, and of the total.

    Under "boolean" every weight is one, and under "counting" too, with sums. Under a beam, `kept` says which
    of them other cells may use.
    """

    columns: Sequence[Sequence[int]]
    inside: Sequence[float]
    outside: Sequence[float]
    total: float
    kept: Sequence[bool] | None = None

    @classmethod
    def none(cls, relation: Relation) -> "Useful":
        return cls([()] * len(relation.columns), (), (), 0.0)

    @property
    def log_counts(self) -> list[float]:
        """Under "inside", of how often a parse uses each."""
        return [
            inside + outside - self.total for inside, outside in zip(self.inside, self.outside, strict=True)
        ]


class Mapped(Sequence[Any]):
    """A function of each member. A chart has many items, and a user may read few of them."""

    def __init__(self, function: Callable[[Any], Any], members: Sequence[Any]) -> None:
        self._function, self._members = function, members

    def __len__(self) -> int:
        return len(self._members)

    def __getitem__(self, at: Any) -> Any:
        return self._function(self._members[at])

    def __iter__(self) -> Iterator[Any]:
        return map(self._function, self._members)


def decoded(column: Sequence[int], pool: Pool) -> Sequence[Value]:
    # A small parse should not wait for numpy, and a large one has loaded it.
    if isinstance(column, array) and len(column) > 200 and (numpy := sys.modules.get("numpy")):
        if (greatest := numpy.max(column)) < FIRST_OBJECT:
            return column
        if greatest < pool.settled[0] and numpy.min(column) >= FIRST_OBJECT:
            return Mapped(pool.settled_keys.__getitem__, column)
    if max(codes := set(column), default=0) < FIRST_OBJECT:
        return column
    return Mapped({code: pool.decode_key(code) for code in codes}.__getitem__, column)


class Items(Mapping[Key, Any]):
    """From each item's columns to its value. It is kept by column, and hashed only when a key is looked up."""

    def __init__(self, columns: Sequence[Column], values: Sequence[Any], logs: Sequence[Any] | None) -> None:
        self._columns, self._values, self._logs = columns, values, logs

    @classmethod
    def joined(cls, parts: Mapping[str, "Items"]) -> "Items":
        """Those of one relation as they are, and those of several under the columns `relation` and `columns`."""
        first, *others = every = parts.values()
        if not others:
            return first
        relations = [name for name, part in parts.items() for _ in range(len(part))]
        return cls(
            [("relation", relations), ("columns", list(chain(*every)))],
            [value for part in every for value in part._values],
            None if first._logs is None else [log for part in every for log in part._logs or ()],
        )

    @cached_property
    def _by_key(self) -> dict[Key, Any]:
        with collector_paused():
            return dict(self.items())

    @cached_property
    def logs(self) -> "Items":
        """The same items with the natural logs of their values, under a semiring that has a `log_value`."""
        return Items(self._columns, [None] * len(self) if self._logs is None else self._logs, None)

    def arrays(self) -> dict[str, Any]:
        """A numpy array for each column, by its name, then `value` and, if there are logs, `log_value`."""
        logs = [] if self._logs is None else [("log_value", self._logs)]
        arrays: dict[str, Any] = {}
        for name, column in [*self._columns, ("value", self._values), *logs]:
            while name in arrays:
                name += "'"
            arrays[name] = _array(list(column))
        return arrays

    def __getitem__(self, key: Key) -> Any:
        return self._by_key[key]

    def __iter__(self) -> Iterator[Key]:
        columns = [column for _, column in self._columns]
        return zip(*columns, strict=True) if columns else repeat((), len(self))

    def __len__(self) -> int:
        return len(self._values)

    def keys(self) -> KeysView[Key]:
        return self._by_key.keys()

    def values(self) -> ValuesView[Any]:
        return _Values(self)

    def items(self) -> ItemsView[Key, Any]:
        return _Pairs(self)

    def __repr__(self) -> str:
        shown = ", ".join(f"{key!r}: {value!r}" for key, value in islice(self.items(), _SHOWN))
        return f"{{{shown}{f', … {len(self) - _SHOWN:,} more' * (len(self) > _SHOWN)}}}"


class _Values(ValuesView[Any]):
    _mapping: Items

    def __iter__(self) -> Iterator[Any]:
        return iter(self._mapping._values)


class _Pairs(ItemsView[Key, Any]):
    _mapping: Items

    def __iter__(self) -> Iterator[tuple[Key, Any]]:
        return zip(self._mapping, self._mapping._values, strict=True)


def _array(column: Sequence[Any]) -> Any:
    """Of numbers if they are all of one type that holds them exactly, and else of objects."""
    import numpy as np

    kinds = set(map(type, column)) or {int}
    if kinds in ({bool}, {float}) or (kinds == {int} and max(map(abs, column), default=0) < 2**63):
        return np.array(column, kinds.pop())
    return np.fromiter(column, object, len(column))
