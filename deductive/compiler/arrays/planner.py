"""From a program to its array operations. The joins, their domains and their order are found as for the loops."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence, Set

from attrs import evolve

from deductive.compiler.arrays.boxes import Boxes, backwards, find_boxes, overlapping, with_masks
from deductive.compiler.arrays.dense_labels import exact_facts, find_dense_labels
from deductive.compiler.arrays.plan import (
    INDEX,
    Allocate,
    ArrayPlan,
    Finish,
    Loop,
    Operand,
    Product,
    Reach,
    Step,
)
from deductive.compiler.arrays.products import separate_products
from deductive.compiler.declined import Declined
from deductive.compiler.loops import plan as loops
from deductive.compiler.loops.joins import Access, Join, System, column, is_parameter
from deductive.compiler.loops.nests import make_steps, scan
from deductive.compiler.loops.ordering import cycles_of, order_tables
from deductive.compiler.loops.partial_sums import store_partial_sums
from deductive.compiler.loops.planner import array_system
from deductive.compiler.polyhedra.affine import Affine, equal, variable
from deductive.compiler.polyhedra.polyhedron import Polyhedron
from deductive.language.syntax import Program, written_name


def plan_arrays(program: Program, short: Collection[tuple[str, int]] = ()) -> ArrayPlan:
    """For a program all of whose inputs are arrays. `short` is as for `narrow_labels`."""
    system = separate_products(store_partial_sums(array_system(program, short)))
    stages = order_tables(system, wavefronts=True)
    for cycle in cycles_of(stages):
        names = sorted({written_name(system.tables[name].relation) for name in cycle.tables} - {""})
        raise Declined(f"an item{f' of `{names[0]}`' if names else ''} may depend on itself")
    system, steps = make_steps(system, stages, rolling=(), scratch=False)
    planner = _Planner(program, system, find_dense_labels(system, stages), steps)
    made = tuple(planner.steps(steps, system.context, ()))
    dense = {
        name: tuple(at for at, place in enumerate(places) if place in planner.dense[name])
        for name, places in planner.stored.items()
    }
    return ArrayPlan(system, dense, planner.exact, _reaches(system), made)


def _reaches(system: System) -> dict[tuple[str, bool], list[Reach]]:
    found = defaultdict[tuple[str, bool], list[list[tuple[Affine, ...]]]](list)
    for join in system.joins:
        for factor in (factor for factor in join.factors if factor.source in system.inputs):
            images = (Access("", (index,)).image(join.domain).constraints for index in factor.indices)
            bounds = [tuple(bound for bound in image if bound.coefficient(INDEX) < 0) for image in images]
            found[factor.source, factor.role == "weight"].append(bounds)
    return {key: list(map(Reach, zip(*accesses, strict=True))) for key, accesses in found.items()}


def _points(space: loops.Space) -> Polyhedron:
    return Polyhedron.of([*space.guards, *(bound for along in space.ranges for bound in along.bounds)])


def _completed(steps: Sequence[loops.Step]) -> list[str]:
    return [step.cells.cell.source for step in loops.walk(steps) if isinstance(step, loops.Complete)]


def _accesses(steps: Sequence[loops.Step], table: str) -> list[tuple[Join, Access]]:
    joins = (step.join for step in loops.walk(steps) if isinstance(step, loops.Nest))
    return [
        (join, access) for join in joins for access in (join.head, *join.factors) if access.source == table
    ]


class _Planner:
    """`stored` has for each table and input the places of the columns that its array has, the dense ones last."""

    def __init__(
        self, program: Program, system: System, dense: dict[str, list[int]], steps: Sequence[loops.Step]
    ) -> None:
        self._program, self._system, self.dense, self._all = program, system, dense, steps
        self.exact = exact_facts(system)
        self.stored = {name: list(range(len(table.positions))) for name, table in system.inputs.items()}

    def steps(
        self, steps: Sequence[loops.Step], context: Polyhedron, ranks: tuple[str, ...]
    ) -> Iterator[Step]:
        for name in _completed(steps):
            if name not in self.stored:
                yield from self._allocations(name, steps, context, ranks)
        for step in steps:
            if isinstance(step, loops.Loop):
                inner = (*ranks, *(along.variable for along in step.space.ranges))
                yield Loop(step.space, tuple(self.steps(step.body, context & _points(step.space), inner)))
            elif isinstance(step, loops.Nest):
                labels = self._dense_variables(step.join)
                space, box, join = self._boxes(with_masks(step.join, labels), step.space, context)
                head, *factors = (self._operand(access, box, labels) for access in (join.head, *join.factors))
                comment = "the goal" if join.rule is None else self._program.rules[join.rule].name
                yield Loop(
                    space,
                    (
                        Product(
                            comment, box, head, tuple(factors), not space.ranges and self._is_alone(step.join)
                        ),
                    ),
                )
            elif isinstance(step, loops.Complete):
                yield self._finishing(step.cells, context)

    def _allocations(
        self, name: str, steps: Sequence[loops.Step], context: Polyhedron, ranks: tuple[str, ...]
    ) -> Iterator[Allocate]:
        """None if a loop reads the table only in the turn that fills it, since each turn then has its own."""
        for step in (step for step in steps if isinstance(step, loops.Loop)):
            inner = (*ranks, *(along.variable for along in step.space.ranges))
            cells, accesses = self._cells(name, inner), _accesses(step.body, name)
            is_inside = name in _completed(step.body) and len(accesses) == len(_accesses(self._all, name))
            if is_inside and all(access.within(cells).contains(join.domain) for join, access in accesses):
                return
        cells, dense = self._cells(name, ranks), self.dense[name]
        kept: list[int] = []
        # A column that an equation gives, such as the end of a span of known width, needs no axis.
        for place in (
            place for place in range(len(self._system.tables[name].positions)) if place not in dense
        ):
            known = {column(at) for at in (*kept, place)}
            shadow = cells.project(lambda term, known=known: term in known or not term.startswith("@"))  # type: ignore[misc]
            kept += [place] * (not any(equation.coefficient(column(place)) for equation in shadow.equations))
        self.stored[name] = [*kept, *dense]
        yield Allocate(name, tuple(_extent(cells, column(place), context) for place in self.stored[name]))

    def _cells(self, name: str, ranks: tuple[str, ...]) -> Polyhedron:
        """Those that are completed while these ranks stay as they are."""
        found = self._system.tables[name].domain
        for step in loops.walk(self._all):
            if isinstance(step, loops.Complete) and step.cells.cell.source == name:
                indices = enumerate(step.cells.cell.indices)
                ties = [
                    tie for place, index in indices for tie in equal(variable(column(place)), _apart(index))
                ]
                found &= ties
                found = found.project(
                    lambda term: term.startswith("@") or term in ranks or is_parameter(term)
                )
        return found

    def _dense_variables(self, join: Join) -> set[str]:
        asked = self._system.inputs.keys() - self.exact
        accesses = (
            access
            for access in (join.head, *join.factors)
            if access.role == "weight" or access.source in asked
        )
        return {
            name
            for access in accesses
            for place in self.dense[access.source]
            for name in access.indices[place].variables
        }

    def _is_alone(self, join: Join) -> bool:
        name = join.head.source
        dense = set(map(column, self.dense[name]))

        def cells(join: Join) -> Polyhedron:
            return join.head.image(join.domain).project(lambda term: term not in dense)

        others = (
            other
            for other, access in _accesses(self._all, name)
            if access is other.head and other is not join
        )
        return all((cells(join) & cells(other)).is_empty for other in others)

    def _boxes(self, join: Join, space: loops.Space, context: Polyhedron) -> Boxes:
        name = join.head.source
        scaled = [place for place in range(len(join.head.indices)) if place not in self.dense[name]]
        return find_boxes(join, [along.variable for along in space.ranges], context, scaled)

    def _finishing(self, cells: loops.Cells, context: Polyhedron) -> Step:
        name = cells.cell.source
        scaled = [index for place, index in enumerate(cells.cell.indices) if place not in self.dense[name]]
        free = [
            along
            for along in cells.space.ranges
            if any(index.coefficient(along.variable) for index in scaled)
        ]
        gone = {along.variable for along in cells.space.ranges if along not in free}
        shadow = (_points(cells.space) & context).project(lambda term: term not in gone)
        whole = Join(None, cells.cell, (), shadow)
        space, box, join = self._boxes(whole, loops.Space((), tuple(free)), context)
        operand = self._operand(join.head, box)
        indices = operand.access.indices[: len(self.stored[name]) - len(self.dense[name])]
        return Loop(space, (Finish(box, evolve(operand, access=Access(name, indices))),))

    def _operand(self, access: Access, box: Sequence[loops.Range], labels: Set[str] = frozenset()) -> Operand:
        indices = tuple(access.indices[place] for place in self.stored.get(access.source, [0]))
        names = [along.variable for along in box]
        steps = tuple(tuple(map(index.coefficient, names)) for index in indices)
        serial, falling = (tuple(map(names.index, find(indices, names))) for find in (overlapping, backwards))
        is_condition = access.role != "weight" and access.source not in self._system.inputs
        is_truth = is_condition and not labels.isdisjoint(access.variables)
        return Operand(evolve(access, indices=indices), steps, serial, falling, is_truth)


def _apart(index: Affine) -> Affine:
    """With the variables of a table's cells renamed, since they have the names of its columns."""
    return index.substitute({name: variable(f"#{name}") for name in index.variables if name.startswith("@")})


def _extent(cells: Polyhedron, name: str, context: Polyhedron) -> loops.Range:
    shadow = cells.project(lambda term: term == name or not term.startswith("@"))
    return scan(shadow, [name], context).ranges[0]
