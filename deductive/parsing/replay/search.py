"""The agenda, kept to the inferences whose rows can still become one tree.

That leaves a chart parser about as many items as the tree has nodes. A stack parser still has exponentially many,
since it may put off any move and fail only later. So the search goes depth first, and prefers the move that builds
the outermost node. Items with the same row go on together, because the tree cannot tell which of them is right.
"""

from collections.abc import Callable, Container, Iterator, Mapping
from itertools import chain, islice
from typing import Any, NamedTuple

from deductive.basics.errors import LimitError
from deductive.basics.terms import Value
from deductive.parsing.replay.rows import Change, Loose, Row, Rows
from deductive.runtime.python.backend import PythonBackend
from deductive.runtime.python.chart import Entry, PythonChart
from deductive.runtime.questions import Rows as Facts

#: In place of the row of an item that is no part of the tree, and serves only in side conditions.
_STRAY = Loose(object(), -1)


class _Inference(NamedTuple):
    """With the next row to try, and the others that it may have in other places of the tree."""

    relation: int
    fields: tuple[int, ...]
    inference: tuple[Any, ...]
    row: Row
    others: Iterator[Row]


class Guide(NamedTuple):
    """`is_hidden` tells the labels whose children stand in their place. Relations in `whole` keep all their items.

    If the rows alone do not decide it, `confirms` says whether a goal item's derivation builds the tree.
    """

    rows: Rows
    is_hidden: Callable[[Value], bool]
    whole: Container[str]
    confirms: Callable[[Entry], bool] | None = None


class GuidedChart(PythonChart):
    """An item is kept once for each row that it can have, with one inference."""

    def __init__(self, backend: PythonBackend, guide: Guide, max_items: int) -> None:
        super().__init__(backend, backend.procedures, backend.base, max_items)
        self._guide, self._rules = guide, self.plan.program.rules
        self._positions = [table.relation.positions for table in self.plan.tables]
        self._is_whole = [table.relation.name in guide.whole for table in self.plan.tables]
        self._changes: dict[tuple[int, int], Change | None] = {}
        self._row_of: dict[Entry, Row] = {}
        self._known: set[tuple[Any, ...]] = set()
        #: What the latest items have led to: new items by their rows, and inferences that have more rows to try.
        self._fresh: dict[Row, list[Entry]] = {}
        self._unfinished: list[_Inference] = []

    def search(self, facts: Mapping[str, Facts]) -> Entry | None:
        """A goal item that builds the tree. Raises `LimitError`."""
        for relation, rows in facts.items():
            self.add_facts(self.plan.number(relation), rows)
        words = self._guide.rows.words()
        for entry in self._entries[self.plan.number("word")].values() if "word" in facts else ():
            self._row_of[entry] = words.get(entry.fields[1], _STRAY)
        self.run(first=True)
        if self.stopped:
            raise self.stopped
        return next(iter(self._goals), None)

    def _agenda(self) -> Iterator[Entry]:
        stack: list[_Inference | tuple[Row, list[Entry]]] = []
        while stack or self._fresh or self._unfinished:
            stack += [*self._unfinished, *sorted(self._fresh.items(), key=_lateness, reverse=True)]
            self._unfinished, self._fresh = [], {}
            if isinstance(top := stack.pop(), _Inference):
                self._add(top)
                continue
            # An item that is concluded with the same row joins the group as it is read.
            row, group = top
            yield from self._fresh.setdefault(row, group)
            del self._fresh[row]

    def conclude(self, relation: int, fields: tuple[int, ...], inference: tuple[Any, ...]) -> None:
        self._inference_count += 1
        if not self._inference_count & 0xFFF:
            self._backend.clock.poll()
        rule, label, *antecedents = inference
        parts = list(map(self._row_of.get, antecedents))
        if (rule, label) not in self._changes:
            self._changes[rule, label] = self._change(rule, label)
        positions = [fields[column] for column in self._positions[relation]]
        change, attaches = self._changes[rule, label], self._rules[rule].attaches
        rows = iter(()) if _STRAY in parts else self._guide.rows.after(parts, change, attaches, positions)
        if self._is_whole[relation]:
            rows = chain(rows, [_STRAY])
        for row in islice(rows, 1):
            self._add(_Inference(relation, fields, inference, row, rows))

    def _change(self, rule: int, code: int) -> Change | None:
        if (builds := self._rules[rule].builds) is None:
            return None
        built: Any = self.pool.decode(code)
        if len(builds.arguments) == 1:
            return None if self._guide.is_hidden(built) else Change(built, None, ())
        over, awaiting = (part if isinstance(part, tuple) else (part,) for part in built[1:])
        return Change(built[0], None if builds.over is None else len(over), awaiting)

    def _add(self, found: _Inference) -> None:
        """Its row makes an item now, and the others only if the search comes back for them."""
        relation, fields, inference, row, others = found
        self._unfinished += [found._replace(row=other) for other in islice(others, 1)]
        # Where a derivation must be confirmed, none can stand in for another.
        key = relation, fields, row, inference if self._guide.confirms and row is not _STRAY else None
        if key in self._known:
            return
        self._known.add(key)
        entry = Entry(relation, fields)
        entry.inferences.append(inference)
        self._items.append(entry)
        self._row_of[entry] = row
        self._fresh.setdefault(row, []).append(entry)
        if len(self._items) > self._max_items:
            hint = "The strategy may have none. To search further, raise --max-items."
            raise LimitError(f"found no derivation of the tree within {self._max_items:,} items", hint=hint)

    def accept(self, entry: Entry) -> None:
        row, confirms = self._row_of.get(entry), self._guide.confirms
        if row is not _STRAY and self._guide.rows.is_whole(row) and (not confirms or confirms(entry)):
            super().accept(entry)


def _lateness(group: tuple[Row, list[Entry]]) -> float:
    row = group[0]
    return row.first if row else -1
