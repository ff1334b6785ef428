"""The loops that fill a system's tables. compiler/kernel/ takes them from here."""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

from attrs import frozen

from deductive.compiler.loops.joins import Access, Ground, Join, System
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
    """A join, at each point of a space. With `has_lane`, the last range runs along the rows of its tables."""

    space: Space
    join: Join
    has_lane: bool = False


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
    The others have the same bounds in every row. In a sparse cell, each signature has a row along the `lane`.
    """

    columns: tuple[int, ...]
    space: Space
    ragged: int
    lane: Range | None = None


@frozen
class Rolling:
    """A row is read at most `lag` turns after its own. After its loop, none before a length plus `lead` is."""

    lag: int
    lead: int | None


@frozen
class LoopPlan:
    """`incoming` finds a cell's inferences again: each rule's joins as written, with the head's columns given.

    `items` has all the cells of each table that holds a relation's items.
    """

    system: System
    layouts: dict[str, Layout]
    rolling: dict[str, Rolling]
    steps: tuple[Step, ...]
    incoming: tuple[Nest, ...]
    items: tuple[Cells, ...]
    rule_names: tuple[str, ...]

    @property
    def grounds(self) -> list[Ground]:
        """In the order in which the generated code expects them."""
        return list(dict.fromkeys(join.ground for join in self.system.joins if join.ground))

    @property
    def copies(self) -> dict[str, str]:
        """The input of each copy."""
        joins = (step.join for step in walk(self.steps) if isinstance(step, Nest))
        return {join.head.source: join.factors[0].source for join in joins if self.system.is_copy(join.head)}

    @property
    def cyclic(self) -> list[str]:
        cycles = (step for step in walk(self.steps) if isinstance(step, Repeat))
        return sorted({cells.cell.source for cycle in cycles for cells in cycle.cells})
