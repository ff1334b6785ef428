"""A program as sums of products over tables of numbers. Each pass takes a `System` and gives another."""

from collections.abc import Callable, Iterable, Mapping
from typing import Literal, TypeAlias

from attrs import Factory, evolve, field, frozen

from deductive.compiler.polyhedra.affine import Affine, equal, variable
from deductive.compiler.polyhedra.polyhedron import Polyhedron
from deductive.language.syntax import Constant

#: Parameters are the variables that are fixed before any loop starts. This one is the greatest length.
LONGEST = "$n"
#: The table whose one cell has the total.
GOAL = "#goal"
#: The built-in relations, which are true or false by each instance's length.
MASKS = ("length", "position")
#: The functor of a value that only a ground rule knows. Its argument says which of that rule's it is.
SYMBOL = "#symbol"

Role: TypeAlias = Literal["weight", "present", "absent"]


def is_parameter(name: str) -> bool:
    return name.startswith("$")


def column(place: int) -> str:
    """The variable for a column, in a table's domain."""
    return f"@{place}"


def axis_size(name: str, axis: int) -> str:
    return f"${name}.{axis}"


@frozen
class Structured:
    functor: str
    arguments: "tuple[Value, ...]"


#: What a variable of a rule stands for. All but its whole numbers is known when the rule is compiled.
Value: TypeAlias = Affine | Constant | Structured


def map_numbers(value: Value, change: Callable[[Affine], Value]) -> Value:
    if isinstance(value, Structured):
        return Structured(value.functor, tuple(map_numbers(part, change) for part in value.arguments))
    return change(value) if isinstance(value, Affine) else value


@frozen
class Access:
    """A cell of a table, an input or a mask. A product takes its weight, or only asks whether it has one."""

    source: str
    indices: tuple[Affine, ...]
    role: Role = "weight"

    @property
    def variables(self) -> list[str]:
        return list(dict.fromkeys(name for index in self.indices for name in index.variables))

    @property
    def along_rows(self) -> list[str]:
        """The variables of its last index that has any. Of an array, that is the one to read along."""
        return next((index.variables for index in reversed(self.indices) if index.terms), [])

    def substitute(self, values: Mapping[str, Affine]) -> "Access":
        return evolve(self, indices=tuple(index.substitute(values) for index in self.indices))

    def within(self, domain: Polyhedron) -> Polyhedron:
        """A domain over columns, as constraints on this access's variables."""
        return domain.substitute({column(place): index for place, index in enumerate(self.indices)})

    def image(self, domain: Polyhedron) -> Polyhedron:
        """The cells that it reaches as its variables range over a domain."""
        ties = [
            tie for place, index in enumerate(self.indices) for tie in equal(variable(column(place)), index)
        ]
        return (domain & ties).project(lambda name: name.startswith("@") or is_parameter(name))


@frozen
class Ground:
    """Which ground rules a join applies: those of the erased rule of this number.

    With `facts`, that input's facts stand for them. With `copied`, there is one for each signature of that table.
    With `core`, only those count whose head is read by one of these operands, each a rule's number and a place.
    """

    number: int = 0
    facts: str | None = None
    copied: str | None = None
    core: tuple[tuple[int, int], ...] | None = None


@frozen
class Join:
    """At each point of `domain`, add the product of the factors to `head`: with `ground`, for each ground rule.

    `rule` is the number of the program's rule that it comes from, or `None`, and `part` that of the split rule.
    `label` is what it builds, and `antecedents` are the rule's, as a derivation shows them.
    """

    rule: int | None
    head: Access
    factors: tuple[Access, ...]
    domain: Polyhedron
    label: Value | None = None
    ground: Ground | None = None
    part: int = 0
    antecedents: tuple[Value, ...] = field(default=(), eq=False)

    @property
    def variables(self) -> list[str]:
        named = [name for access in (self.head, *self.factors) for name in access.variables]
        return [name for name in dict.fromkeys(named + self.domain.variables) if not is_parameter(name)]

    @property
    def lengths(self) -> set[str]:
        """The variables that have one value in each instance, its length."""
        indices = {factor.indices[0] for factor in self.factors if factor.source == "length"}
        return {name for name in self.variables if variable(name) in indices}

    def substitute(self, values: Mapping[str, Affine]) -> "Join":
        def changed(value: Value) -> Value:
            return map_numbers(value, lambda index: index.substitute(values))

        return evolve(
            self,
            head=self.head.substitute(values),
            factors=tuple(factor.substitute(values) for factor in self.factors),
            domain=self.domain.substitute(values),
            label=self.label and changed(self.label),
            antecedents=tuple(map(changed, self.antecedents)),
        )

    def solved(self, fixed: Iterable[str] = ()) -> "Join":
        """Without the variables that an equation gives. Made-up ones go first, lengths last, and `fixed` never."""
        join, fixed = self, set(fixed)
        while True:
            names, lengths = [name for name in join.variables if name not in fixed], join.lengths
            choices = [
                ((name in lengths, not name.startswith("#"), -names.index(name)), name, equation * times)
                for equation in join.domain.equations
                for name, times in equation.terms
                if name in names and abs(times) == 1
            ]
            if not choices:
                return join
            _, name, equation = min(choices)
            join = join.substitute({name: variable(name) - equation})


@frozen
class Table:
    """`positions` says of each column whether it is a position. The others are labels.

    An input is a table too. Of an item's table, only the cells in `domain` are stored. If it is `sparse`,
    its relation has symbols, and a cell lists the signatures that it has, each with its number. `pattern` has the
    relation's other columns, in terms of the table's. lanes.py explains the `direction`.
    """

    positions: tuple[bool, ...]
    domain: Polyhedron = Factory(Polyhedron)
    relation: str = ""
    sparse: bool = False
    kind: Literal["items", "copy", "partial sum", "before", "core", "kept"] = "items"
    pattern: tuple[Value, ...] = ()
    direction: tuple[int, ...] = ()

    def sheared(self, indices: tuple[Affine, ...]) -> tuple[Affine, ...]:
        """As they are stored: of the columns that move along the direction, the others count from the first."""
        if not self.direction:
            return indices
        lane = self.direction.index(1)
        moving = [bool(step) and place != lane for place, step in enumerate(self.direction)]
        return tuple(
            index - indices[lane] if moves else index for index, moves in zip(indices, moving, strict=True)
        )

    def everywhere(self, name: str) -> Access:
        return Access(name, tuple(variable(column(place)) for place in range(len(self.positions))))


@frozen
class System:
    """`sizes` has the parameters save `LONGEST`. Each is the size of the largest of some inputs' axes.

    `context` is what holds among the parameters.
    """

    inputs: dict[str, Table]
    tables: dict[str, Table]
    joins: tuple[Join, ...]
    sizes: dict[str, tuple[tuple[str, int], ...]]
    context: Polyhedron = Factory(lambda: Polyhedron((variable(LONGEST),)))

    def positions(self, access: Access) -> tuple[bool, ...]:
        source = access.source
        return (True,) if source in MASKS else (self.tables.get(source) or self.inputs[source]).positions

    def is_sparse(self, access: Access) -> bool:
        return access.source in self.tables and self.tables[access.source].sparse

    def is_copy(self, access: Access) -> bool:
        return access.source in self.tables and self.tables[access.source].kind == "copy"

    def position_variables(self, *accesses: Access) -> set[str]:
        return {
            name
            for access in accesses
            for index, is_position in zip(access.indices, self.positions(access), strict=True)
            if is_position
            for name in index.variables
        }

    def loop_order(self, join: Join) -> list[str]:
        """Outermost first: lengths, the head's positions, other positions, other labels, the head's labels.

        So a sum over positions stays in a register, and the innermost loop over labels runs along a row.
        Ground rules add to one cell at a time, so there the head's labels count as positions.
        """
        lengths, head = join.lengths, join.head.variables
        positions = self.position_variables(join.head, *join.factors) | set(head if join.ground else ())
        return sorted(
            join.variables,
            key=lambda name: (
                name not in lengths,
                name not in positions,
                (name in head) != (name in positions),
            ),
        )
