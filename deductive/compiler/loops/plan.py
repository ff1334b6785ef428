"""The loops that fill a system's tables. Printed backwards, the same steps give the expected counts."""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

from attrs import frozen

from deductive.compiler.loops.joins import Access, Join, System
from deductive.compiler.polyhedra.affine import Affine


@frozen
class Range:
    """The values of a variable that meet the bounds, in which it is the only one that has no value yet.

    If it is a length, only those that some instance has.
    """

    variable: str
    bounds: tuple[Affine, ...]
    is_length: bool = False


@frozen
class Space:
    """The integer points of a polyhedron: if the guards hold, nested loops from the outermost in."""

    guards: tuple[Affine, ...]
    ranges: tuple[Range, ...]


@frozen
class Nest:
    """A join, at each point of a space. `jammed` is the place of a range that is taken several values at a time."""

    space: Space
    join: Join
    jammed: int | None = None


@frozen
class Cells:
    """The cells of a table that the enclosing loops are at."""

    space: Space
    cell: Access


@frozen
class Loop:
    space: Space
    body: "tuple[Step, ...]"


@frozen
class Complete:
    """From here on these cells are only read."""

    cells: Cells


@frozen
class Clear:
    """These cells of a rolling table take over the memory of older ones."""

    cells: Cells


@frozen
class Scratch:
    """`fill` computes a table anew, for `use` alone."""

    cells: Cells
    fill: "Step"
    use: "Step"


@frozen
class Repeat:
    """Run the steps of a cycle until its cells settle. They hold what came from outside it already."""

    cells: tuple[Cells, ...]
    body: "tuple[Step, ...]"


Step: TypeAlias = Nest | Loop | Clear | Complete | Scratch | Repeat


def walk(steps: Sequence[Step]) -> Iterator[Step]:
    for step in steps:
        yield step
        if isinstance(step, Loop | Repeat | Scratch):
            yield from walk((step.fill, step.use) if isinstance(step, Scratch) else step.body)


@frozen
class Layout:
    """Where a table's cells lie. `columns` has their places, outermost first, and `space` a range for each.

    The first `ragged` are found through tables of offsets, so that a triangle takes no more than its cells.
    The others have the same bounds in every row.
    """

    columns: tuple[int, ...]
    space: Space
    ragged: int


@frozen
class Rolling:
    """A row is read at most `lag` turns after its own. After its loop, none before a length plus `lead` is."""

    lag: int
    lead: int | None


@frozen
class LoopPlan:
    """`incoming` finds a cell's inferences again: each rule's joins as written, with the head's columns given."""

    system: System
    layouts: dict[str, Layout]
    rolling: dict[str, Rolling]
    steps: tuple[Step, ...]
    incoming: tuple[Nest, ...]
    rule_names: tuple[str, ...]
