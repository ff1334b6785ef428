"""A kernel: statements over numbers. Passes replace the first few kinds, which say what is to be done, by the rest."""

from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from typing import Any, Literal, TypeAlias

from attrs import evolve, frozen

from deductive.compiler.loops.joins import Access, Join
from deductive.compiler.loops.plan import Cells, Range, Space

#: A table has an inside value in each cell, and maybe an outside value. One on a cycle also has the value that the
#: next round will read, and what it remembers of past rounds.
Array: TypeAlias = Literal["inside", "outside", "next", "past"]


@frozen
class Local:
    name: str


@frozen
class Cell:
    """Of a table, an input or a mask. The outside of an input is its expected count."""

    access: Access
    array: Array = "inside"


@frozen
class Occupied:
    """One if this cell of a sparse table has any signature, and else zero."""

    access: Access


@frozen
class Entry:
    """The entry of one of the `Rows` that the loop along them is at."""

    row: str
    variable: str


@frozen
class RowSum:
    """The sum of an input's weights along a range."""

    access: Access
    along: Range


@frozen
class Call:
    """An operation of runtime/c/loops/numbers.h."""

    function: str
    operands: "tuple[Number, ...]" = ()


@frozen
class GroundRules:
    """Those of a join, applied for all values of `lane` at once.

    Forwards they add to the head's `array`. Backwards they read that, and pass expected counts to the tables that
    are `credited`, and to the rules themselves if that has `None`. The counts go to the array `due`. Of the `fresh`
    tables they read only what is new.
    """

    join: Join
    lane: str
    array: Array = "inside"
    credited: frozenset[str | None] | None = None
    due: Array = "outside"
    fresh: frozenset[str] = frozenset()


@frozen
class Counted:
    """After ground rules were applied backwards, their expected count at the next of the points that were queued."""


Place: TypeAlias = Local | Cell | Entry
Number: TypeAlias = Place | Occupied | RowSum | Call | Counted


@frozen
class Sum:
    """At each point of the space, add the product of the factors to each target. Backwards it is an expected count."""

    comment: str
    space: Space
    targets: tuple[Place, ...]
    factors: tuple[Number, ...]
    rules: GroundRules | None = None
    backwards: bool = False


@frozen
class Done:
    """From here on these cells are only read."""

    cells: Cells


@frozen
class Cut:
    """The beam takes its worse items out of this cell of a sparse table."""

    cell: Access


@frozen
class Cycle:
    """The body is repeated until the cells settle."""

    cells: tuple[Cells, ...]
    body: "Kernel"


@frozen
class Temporary:
    """`fill` computes these cells anew, for the body alone."""

    cells: Cells
    fill: "Kernel"
    body: "Kernel"


@frozen
class For:
    """A loop for each range of the space. A turn of a `lane` does not depend on the others.

    With a `part`, one loop takes the whole groups of that many values, a group in each turn, and another the rest.
    """

    space: Space
    body: "Kernel"
    backwards: bool = False
    mark: Literal["lane", "unrolled"] | None = None
    part: tuple[Literal["groups", "rest"], int] | None = None
    polls: bool = False
    comment: str = ""


@frozen
class Each:
    """The body is for each number of these cells. A sparse cell has many."""

    cells: Cells
    body: "Kernel"


@frozen
class IfLive:
    """The body is skipped if the value is zero in every lane."""

    value: Number
    body: "Kernel"


@frozen
class Rounds:
    """The body is repeated for as long as an `Update` says that something has moved."""

    body: "Kernel"


@frozen
class Rows:
    """Memory for rows along a range. The body is skipped if the range is empty.

    The one row of a `Queue` holds the scales of a new point, and that of `Counted` the counts of an old one.
    """

    along: Range
    names: tuple[str, ...]
    body: "Kernel"
    source: "Queue | Counted | None" = None


@frozen
class Let:
    name: str
    value: Number


@frozen
class Store:
    place: Place
    value: Number


@frozen
class Add:
    """`function` is `plus` for values, and `add_parts` for expected counts."""

    place: Place
    value: Number
    function: str = "plus"


@frozen
class Update:
    """A step of runtime/c/loops/cycles.h on these numbers. One that `moves` says whether another round is needed."""

    function: str
    places: tuple[Cell | Occupied, ...]
    moves: bool = False


@frozen
class Transfer:
    """Between a row and the entries of an input along a variable. A cell stands for the row that begins there."""

    function: Literal["read_weights", "read_facts", "credit_row"]
    access: Access
    variable: str
    row: str | Cell


@frozen
class Queue:
    """The rules are to be applied at this point, each times the scale."""

    rules: GroundRules
    scale: Number


@frozen
class Apply:
    """At all the points that are queued, which have one cell as their head."""

    rules: GroundRules


Block: TypeAlias = Cycle | Temporary | For | Each | IfLive | Rounds | Rows
Statement: TypeAlias = Sum | Done | Cut | Block | Let | Store | Add | Update | Transfer | Queue | Apply
Kernel: TypeAlias = tuple[Statement, ...]

ZERO, ONE = Call("zero"), Call("one")


def folded(function: str, operands: Iterable[Number]) -> Number:
    return reduce(lambda left, right: Call(function, (left, right)), operands)


def product(factors: Iterable[Number]) -> Number:
    return folded("times", list(factors) or [ONE])


def loop(along: Range, body: Iterable[Statement], **marks: Any) -> For:
    return For(Space((), (along,)), tuple(body), **marks)


def rewritten(kernel: Kernel, change: Callable[[Statement], Iterable[Statement] | None]) -> Kernel:
    """With each statement changed, the innermost first. `None` leaves one as it is."""
    found: list[Statement] = []
    for statement in kernel:
        if isinstance(statement, Temporary):
            statement = evolve(statement, fill=rewritten(statement.fill, change))
        if isinstance(statement, Block):
            statement = evolve(statement, body=rewritten(statement.body, change))
        changed = change(statement)
        found += [statement] if changed is None else changed
    return tuple(found)


def parts(*wholes: Any) -> Iterator[Any]:
    """Each statement and number within these, each before its own parts."""
    for whole in wholes:
        if isinstance(whole, tuple):
            yield from parts(*whole)
        elif type(whole).__module__ == __name__:
            yield whole
            yield from parts(*(getattr(whole, name) for name in whole.__match_args__))


def replaced(whole: Any, change: Callable[[Any], Any]) -> Any:
    """With the outermost parts replaced for which `change` has something."""
    if isinstance(whole, tuple):
        return tuple(replaced(member, change) for member in whole)
    if type(whole).__module__ != __name__:
        return whole
    return change(whole) or type(whole)(
        *(replaced(getattr(whole, name), change) for name in whole.__match_args__)
    )


def variables(number: Number) -> set[str]:
    return {
        name for part in parts(number) if isinstance(part, Cell | Occupied) for name in part.access.variables
    }


def level_of(names: Iterable[str], space: Space) -> int:
    """How many of the space's loops it takes to fix these variables."""
    return max((depth + 1 for depth, along in enumerate(space.ranges) if along.variable in names), default=0)
