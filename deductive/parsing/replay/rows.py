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

    def words(self) -> dict[int, Placed]:
        """The row of each word, by its position."""
        return {at: self._row(None, number, number, None) for at, number in self._outline.word_at.items()}

    def is_whole(self, row: Row) -> bool:
        return row is not None and self._row(None, 0, 0, None) in self._placed(row, [0])

    def after(
        self, antecedents: Sequence[Row], change: Change | None, attaches: bool, positions: Sequence[int]
    ) -> Iterator[Row]:
        """The rows that an inference may give, from those of its antecedents. The likeliest is first."""
        parts = [part for part in antecedents if part]
        if change and (change.over == 0 or not parts):
            loose, change = Loose(change.label, self._shape(change.awaiting)), None
            if not parts:
                return (loose._replace(first=row.first) for row in islice(self._placed(loose, positions), 1))
            parts.append(loose)
        if not parts:
            return iter([None])
        rows = iter(parts[:1])
        for count, part in enumerate(parts[1:], 2):
            fills_gap = attaches and count == len(parts) and not change
            if isinstance(part, Loose):
                rows = self._then_loose(rows, part, fills_gap, positions)
            else:
                rows = self._then_placed(rows, part, fills_gap)
        if change:
            rows = self._built(rows, change, positions)
        return self._attached(rows) if attaches else rows

    def _shape(self, awaiting: tuple[Value, ...]) -> Shape:
        """A term around one symbol, as `bar(X)` is, stands for that symbol."""
        symbols = tuple(
            member.arguments[0] if isinstance(member, Term) and len(member.arguments) == 1 else member
            for member in awaiting
        )
        are_children = self._trusting and self._outline.symbols.issuperset(symbols)
        return symbols if symbols and are_children else len(symbols)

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
        """The row, for each of these nodes that the loose one may be."""
        for number in self._outline.with_shape(loose.shape, among):
            yield from self._with_node(below, loose.label, number, number + 1 if loose.shape else None)

    def _with_node(
        self, below: Placed | None, label: Value, number: int, gap: int | None
    ) -> Iterator[Placed]:
        if self._fits(label, self._outline.phrases[number]) and (
            row := self._pushed(below, number, number, gap)
        ):
            self.built.add(number)
            yield row

    def _placed(self, row: Placed | Loose, positions: Sequence[int]) -> Iterator[Placed]:
        """A loose row in each place where it may be."""
        if isinstance(row, Placed):
            return iter([row])
        if not self._trusting:
            return self._nodes_for(row, range(len(self._outline.nodes)))
        ranges = map(self._outline.starting_at, dict.fromkeys(positions))
        return chain.from_iterable(self._nodes_for(row, among) for among in ranges)

    def _then_loose(
        self, lefts: Iterator[Placed | Loose], right: Loose, fills_gap: bool, positions: Sequence[int]
    ) -> Iterator[Placed]:
        """With `fills_gap`, the right row is about to be attached, so it cannot lie further down a spine."""
        outline = self._outline
        for left in chain.from_iterable(self._placed(left, positions) for left in lefts):
            if (wanted := self._goes_on_at(left)) is not None:
                is_known = fills_gap and left.gap is not None
                stop = wanted + 1 if is_known else outline.starting_at(outline.start[wanted]).stop
                yield from self._nodes_for(right, range(wanted, stop), left)

    def _then_placed(
        self, lefts: Iterator[Placed | Loose], right: Placed, fills_gap: bool
    ) -> Iterator[Placed]:
        members = [right]
        while below := members[-1].below:
            members.append(below)
        is_one_tree = right.below is None and right.first == right.last
        for left in lefts:
            if isinstance(left, Loose) and left.shape and fills_gap and is_one_tree:
                choices = self._nodes_for(left, range(right.first - 1, right.first))
            else:
                choices = self._placed(left, [self._outline.start[members[-1].first]])
            for choice in choices:
                row: Placed | None = choice
                for member in reversed(members):
                    row = row and self._pushed(row, member.first, member.last, member.gap)
                if row:
                    yield row

    def _built(
        self, rows: Iterator[Placed | Loose], change: Change, positions: Sequence[int]
    ) -> Iterator[Placed]:
        """The last member must be the first children of a node, and the rule must take just those."""
        outline = self._outline
        for row in chain.from_iterable(self._placed(row, positions) for row in rows):
            parent, count = outline.parent[row.first], outline.rank[row.last] + 1
            are_first_children = row.gap is None and parent >= 0 and outline.rank[row.first] == 0
            takes_these = change.over == count or (row.below is None and (change.over or count) >= count)
            if are_first_children and takes_these and self._awaits(parent, count, change.awaiting):
                gap = outline.after[row.last] if change.awaiting else None
                yield from self._with_node(row.below, change.label, parent, gap)

    def _awaits(self, number: int, found: int, awaiting: tuple[Value, ...]) -> bool:
        children, shape = self._outline.children[number], self._shape(awaiting)
        return len(children) == found + shape if isinstance(shape, int) else children[found:] == shape

    def _attached(self, rows: Iterator[Placed | Loose]) -> Iterator[Placed | Loose]:
        """A row whose last tree follows none with a gap stays as it is."""
        after = self._outline.after
        for row in rows:
            holder = row.below if isinstance(row, Placed) and row.first == row.last else None
            if isinstance(row, Loose) or holder is None or holder.gap is None:
                yield row
            elif row.first == holder.gap:
                gap = after[row.first] if row.gap is None else row.gap
                left = gap if gap < after[holder.first] else None
                yield from filter(None, [self._pushed(holder.below, holder.first, holder.first, left)])
