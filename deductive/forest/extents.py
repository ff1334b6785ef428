"""The words below a node, as the start and the end of each run of them: `(0, 2, 3, 4)` lacks the third word."""

from bisect import bisect
from collections.abc import Container, Iterable, Mapping, Sequence
from operator import lt
from typing import TypeAlias

from deductive.language.sequences import Place
from deductive.language.syntax import Relation

Extent: TypeAlias = tuple[int, ...]


def union(extents: Iterable[Extent]) -> Extent:
    bounds: list[int] = []
    for start, end in sorted({run for each in extents for run in zip(each[::2], each[1::2], strict=True)}):
        if bounds and start <= bounds[-1]:
            bounds[-1] = max(bounds[-1], end)
        else:
            bounds += start, end
    return tuple(bounds)


def bridged(extent: Extent, read: Extent) -> Extent:
    """Without the gaps that hold none of the words that were `read`. What every parse skips parts no phrase."""
    bounds = [extent[0]]
    for left, right in zip(extent[1::2], extent[2::2], strict=False):
        after = bisect(read, left)
        if after % 2 or read[after] < right:
            bounds += left, right
    return *bounds, extent[-1]


def bounded(places: tuple[int, ...], signs: tuple[int, ...]) -> Extent:
    """What lies between the starts, whose sign is -1, and the ends, whose sign is 1."""
    if signs == (-1, 1) * (len(signs) // 2) and all(map(lt, places, places[1:])):
        return places
    starts, ends = (
        sorted(place for place, sign in zip(places, signs, strict=True) if sign == side) for side in (-1, 1)
    )
    return union(run for run in zip(starts, ends, strict=True) if run[0] < run[1])


def ends_of(
    relation: Relation, fields: Mapping[int, int] | Sequence[int], along: Container[Place]
) -> tuple[int, int]:
    """For an item with no words, its least and greatest position: of those `along` the words, if any are."""
    columns = [at for at in relation.positions if (relation.name, at) in along] or relation.positions
    places = [fields[column] for column in columns] or [0]
    return min(places), max(places)
