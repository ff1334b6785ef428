"""The steps that fill a system's tables a box at a time. A box is a set of points with a range for each variable."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations
from typing import TypeAlias

from attrs import frozen

from deductive.compiler.loops.joins import Access, System, column
from deductive.compiler.loops.plan import Range, Space
from deductive.compiler.polyhedra.affine import Affine

INDEX = column(0)
#: A mask with one index, which holds if that is at least 0.
AT_LEAST_ZERO = "#at least zero"


@frozen
class Operand:
    """An access, with its columns in the order in which they are stored.

    `steps` has for each column how far it moves with each variable of the box. Unless the box is taken a value
    at a time along the `serial` variables, two of its points may meet in one cell. Along the `backwards`
    variables it moves towards the start of its array.
    """

    access: Access
    steps: tuple[tuple[int, ...], ...]
    serial: tuple[int, ...]
    backwards: tuple[int, ...]
    #: Whether it is a condition along dense labels. Ones and zeros beside the mantissas then stand for it.
    is_truth: bool = False


@frozen
class Product:
    """A join at each point of a box, whose ranges do not depend on each other.

    Labels come last, as they do in memory, so that a library lays its temporaries out in the same way.

    It is `alone` if nothing else adds to the cells whose scales it sets.
    """

    comment: str
    box: tuple[Range, ...]
    head: Operand
    factors: tuple[Operand, ...]
    alone: bool


@frozen
class Finish:
    """From here on the cells of this box are only read, with all their dense labels."""

    box: tuple[Range, ...]
    cells: Operand


@frozen
class Allocate:
    """From here on the table has a new array, with a range for each column that is stored."""

    table: str
    columns: tuple[Range, ...]


@frozen
class Loop:
    space: Space
    body: "tuple[Step, ...]"


Step: TypeAlias = Product | Finish | Allocate | Loop


def walk(steps: Sequence[Step]) -> Iterator[Step]:
    for step in steps:
        yield step
        yield from walk(step.body) if isinstance(step, Loop) else ()


@frozen
class Reach:
    """How far an axis of an input is read: for each access, the upper bounds on `INDEX`."""

    bounds: tuple[tuple[Affine, ...], ...]

    def size(self, parameters: Mapping[str, int]) -> int:
        def last(bound: Affine) -> int:
            others = sum(times * parameters[name] for name, times in bound.terms if name != INDEX)
            return (others + bound.constant) // -bound.coefficient(INDEX)

        return max(0, *(1 + min(map(last, bounds)) for bounds in self.bounds))


@frozen
class ArrayPlan:
    """`dense` has for each table and input the stored columns that dense_labels.py has found.

    The inputs in `exact` have none where a condition reads them. `reach` has an entry for each input, and for whether
    it is read for its weight.
    """

    system: System
    dense: dict[str, tuple[int, ...]]
    exact: frozenset[str]
    reach: dict[tuple[str, bool], list[Reach]]
    steps: tuple[Step, ...]

    def dense_in(self, access: Access) -> tuple[int, ...]:
        return (
            ()
            if access.role != "weight" and access.source in self.exact
            else self.dense.get(access.source, ())
        )

    def is_matrix_product(self, product: Product) -> bool:
        """Whether two factors with dense labels are summed together, and one has a label that the other lacks."""
        head, dense = (
            set(product.head.access.variables),
            [f.access for f in product.factors if self.dense_in(f.access)],
        )
        return any(
            set(first.variables) & set(second.variables) - head
            and {name for at in self.dense_in(first) for name in first.indices[at].variables}
            & head - set(second.variables)
            for first, second in permutations(dense, 2)
        )

    @property
    def operations(self) -> list[Product | Finish]:
        """In the order in which the printed code numbers them."""
        return [step for step in walk(self.steps) if isinstance(step, Product | Finish)]
