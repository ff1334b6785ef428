"""The rows of trees that can still become one given tree.

`forest/building.py` says what a rule does to a derivation's row. Here the row is not built, but found in the tree.
Rules change a row only at its end, so each member must begin where the one before it goes on: at its next sibling or
its first gap, or further down that node's spine. Any other row is a dead end, and an operation yields nothing for it.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple, TypeAlias

from deductive.basics.terms import Term, Value
from deductive.parsing.replay.outline import Outline, Shape
from deductive.trees.tree import Tree


class Placed:
    """A row's last member, over those `below` it. Each row is made once, so equal rows are one object.

    With no `gap`, the member stands for the finished siblings from `first` to `last`. Else it is the unfinished tree
    `first`, which lacks `gap` and all that follows.
    """

    __slots__ = ("below", "first", "gap", "last")

    def __init__(self, below: "Placed | None", first: int, last: int, gap: int | None) -> None:
        self.below, self.first, self.last, self.gap = below, first, last, gap


class Loose(NamedTuple):
    """A row of one node with no child yet. Only its next use can tell which node that is, from `first` inwards."""

    label: Value
    shape: Shape
    first: float = math.inf


#: `None` is the empty row.
Row: TypeAlias = Placed | Loose | None


class Change(NamedTuple):
    """What a rule builds: a node over the last so many trees, or over them all, with a gap for each of `awaiting`."""

    label: Value
    over: int | None
    awaiting: tuple[Value, ...]


class Rows:
    """`fits` says whether what a rule builds may be this node.

    If `trusting`, a rule is taken to await the symbols of the children themselves, and to build a node with no child
    at one of its item's positions. All but odd specs do, and the search has then far fewer choices.
    """

    def __init__(self, outline: Outline, fits: Callable[[Value, Tree], bool], trusting: bool) -> None:
        self._outline, self._fits, self._trusting = outline, fits, trusting
        self._made: dict[tuple[Placed | None, int, int, int | None], Placed] = {}
        #: The nodes that some row has.
        self.built: set[int] = set()

    def word(self, position: int) -> Row:
        number = self._outline.word_at[position]
        return self._row(None, number, number, None)

    def is_whole(self, row: Row) -> bool:
        rows = self._placed(row, [0]) if isinstance(row, Loose) else [row]
        return self._row(None, 0, 0, None) in rows

    def after(
        self, parts: Sequence[Row], change: Change | None, attaches: bool, positions: Sequence[int]
    ) -> Iterator[Row]:
        """The rows that an inference may give, from those of its antecedents. The likeliest is first."""
        is_bare = change is not None and (change.over == 0 or not any(parts))
        if change and is_bare:
            loose = Loose(change.label, self._shape(change.awaiting))
            if not any(parts):
                outermost = islice(self._placed(loose, positions), 1)
                return (loose._replace(first=row.first) for row in outermost)
            parts = [*parts, loose]
        parts = [part for part in parts if part]
        rows: Iterator[Row] = iter([parts[0] if parts else None])
        for at, part in enumerate(parts[1:], 2):
            fills_gap = attaches and at == len(parts) and (is_bare or not change)
            rows = self._joined(rows, part, fills_gap, positions)
        if change and not is_bare:
            rows = self._built(rows, change, positions)
        return self._attached(rows) if attaches else rows

    def _shape(self, awaiting: tuple[Value, ...]) -> Shape:
        """A term around one symbol, as `bar(X)` is, stands for that symbol."""
        symbols = tuple(
            member.arguments[0] if isinstance(member, Term) and len(member.arguments) == 1 else member
            for member in awaiting
        )
        return (
            symbols
            if symbols and self._trusting and self._outline.symbols.issuperset(symbols)
            else len(symbols)
        )

    def _row(self, below: Placed | None, first: int, last: int, gap: int | None) -> Placed:
        if (row := self._made.get(key := (below, first, last, gap))) is None:
            row = self._made[key] = Placed(*key)
        return row

    def _goes_on_at(self, row: Placed) -> int | None:
        return self._outline.next_sibling(row.last) if row.gap is None else row.gap

    def _pushed(self, below: Placed | None, first: int, last: int, gap: int | None) -> Placed | None:
        """`None` for a dead end."""
        if below:
            wanted = self._goes_on_at(below)
            if wanted is None or not self._outline.top[first] <= wanted <= first:
                return None
            if wanted == first and gap is None and below.gap is None:
                return self._row(below.below, below.first, last, None)
        return self._row(below, first, last, gap)

    def _nodes_for(self, loose: Loose, among: range, below: Placed | None = None) -> Iterator[Placed]:
        for number in self._outline.with_shape(loose.shape, among):
            gap = number + 1 if loose.shape else None
            if self._fits(loose.label, self._outline.phrases[number]) and (
                row := self._pushed(below, number, number, gap)
            ):
                self.built.add(number)
                yield row

    def _placed(self, loose: Loose, positions: Sequence[int]) -> Iterator[Placed]:
        outline = self._outline
        ranges = (
            map(outline.starting_at, dict.fromkeys(positions))
            if self._trusting
            else [range(len(outline.nodes))]
        )
        return chain.from_iterable(self._nodes_for(loose, among) for among in ranges)

    def _joined(
        self, lefts: Iterator[Row], right: Row, fills_gap: bool, positions: Sequence[int]
    ) -> Iterator[Placed]:
        """With `fills_gap`, the right row is about to be attached, so it cannot lie further down a spine."""
        members: list[Placed] = []
        member = right
        while isinstance(member, Placed):
            members.append(member)
            member = member.below
        for left in lefts:
            assert left
            if isinstance(left, Placed):
                choices: Iterator[Placed] = iter([left])
            elif len(members) == 1 and fills_gap and left.shape and members[0].first == members[0].last:
                choices = self._nodes_for(left, range(members[0].first - 1, members[0].first))
            else:
                choices = self._placed(
                    left, [self._outline.start[members[-1].first]] if members else positions
                )
            for choice in choices:
                row: Placed | None = choice
                if not isinstance(right, Loose):
                    for member in reversed(members):
                        row = row and self._pushed(row, member.first, member.last, member.gap)
                    yield from filter(None, [row])
                elif (wanted := self._goes_on_at(choice)) is not None:
                    is_known = fills_gap and choice.gap is not None
                    stop = (
                        wanted + 1
                        if is_known
                        else self._outline.starting_at(self._outline.start[wanted]).stop
                    )
                    yield from self._nodes_for(right, range(wanted, stop), choice)

    def _built(self, rows: Iterator[Row], change: Change, positions: Sequence[int]) -> Iterator[Placed]:
        outline = self._outline
        for found in rows:
            assert found
            for row in self._placed(found, positions) if isinstance(found, Loose) else [found]:
                parent, count = outline.parent[row.first], outline.rank[row.last] + 1
                takes_these = change.over == count or (row.below is None and (change.over or count) >= count)
                if row.gap is not None or parent < 0 or outline.rank[row.first] or not takes_these:
                    continue
                if not (
                    self._awaits(parent, count, change.awaiting)
                    and self._fits(change.label, outline.phrases[parent])
                ):
                    continue
                gap = outline.after[row.last] if change.awaiting else None
                if made := self._pushed(row.below, parent, parent, gap):
                    self.built.add(parent)
                    yield made

    def _awaits(self, number: int, found: int, awaiting: tuple[Value, ...]) -> bool:
        children, shape = self._outline.children[number], self._shape(awaiting)
        return len(children) == found + shape if isinstance(shape, int) else children[found:] == shape

    def _attached(self, rows: Iterator[Row]) -> Iterator[Row]:
        after = self._outline.after
        for row in rows:
            if not (
                isinstance(row, Placed)
                and row.first == row.last
                and (holder := row.below)
                and holder.gap is not None
            ):
                yield row
            elif row.first == holder.gap:
                gap = after[row.first] if row.gap is None else row.gap
                yield self._pushed(
                    holder.below, holder.first, holder.first, gap if gap < after[holder.first] else None
                )
