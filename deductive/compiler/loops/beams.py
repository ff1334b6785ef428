"""The pass that gives a beam its tables. A join within one cell reads all its items, and any other only the kept.

    span[I, K] += unary * span[I, K]
    span#kept[I, K] += span[I, K]                        and then runtime/c/loops/beam.h cuts the cell
    span[I, K] += span#kept[I, J] * span#kept[J, K]

It declines wherever the agenda's beam (search/beam.py) might keep other items.
"""

from collections.abc import Iterator, Sequence
from operator import mul

from attrs import evolve

from deductive.compiler.coverage import word_signs
from deductive.compiler.declined import Declined
from deductive.compiler.guidance import searched_relations
from deductive.compiler.loops.facets import FACET
from deductive.compiler.loops.joins import GOAL, LONGEST, Access, Ground, Join, System, Table, column
from deductive.compiler.polyhedra.affine import Affine, equal, number, variable
from deductive.compiler.polyhedra.polyhedron import Polyhedron
from deductive.language.syntax import Program

_KEPT = "#kept"


def whole_of(table: str) -> str:
    """The table that has all the items of which this one has the kept. Any other table is its own."""
    return table.removesuffix(_KEPT)


def keep_beams(system: System, program: Program) -> System:
    cells = _Cells(system, program)
    kept = {name + _KEPT: evolve(system.tables[name], kind="kept") for name in cells.contested}
    copies = (
        Join(
            None,
            table.everywhere(name),
            (table.everywhere(whole_of(name)),),
            table.domain,
            ground=Ground(copied=whole_of(name)),
        )
        for name, table in kept.items()
    )
    joins = [cells.reading_the_kept(join) for join in system.joins]
    _require_a_last_cell(joins, system)
    return evolve(system, tables=system.tables | kept, joins=(*joins, *copies))


class _Cells:
    """`contested` are the tables in whose cells several items compete."""

    def __init__(self, system: System, program: Program) -> None:
        self._system, self._signs = system, word_signs(program) or {}
        self._searched = searched_relations(program)
        tables = {name: table for name, table in system.tables.items() if table.relation in self._searched}
        for name, table in tables.items():
            kin = {other.removesuffix(FACET) for other in tables if tables[other].relation == table.relation}
            positions = program.relations[table.relation].positions
            is_plain = table.pattern == table.everywhere(name).indices and len(table.pattern) == len(
                positions
            )
            if len(kin) > 1 or not is_plain:
                raise Declined(f"the cells of `{table.relation}` are not those that a beam goes by")
        self.contested = [name for name, table in tables.items() if table.sparse and _has_words(table)]

    def reading_the_kept(self, join: Join) -> Join:
        if join.head.source == GOAL:
            return join
        return evolve(join, factors=tuple(self._factor(join, factor) for factor in join.factors))

    def _factor(self, join: Join, factor: Access) -> Access:
        tables, domain = self._system.tables, join.domain & self._system.context
        if factor.role != "weight" and factor.source in tables and not factor.source.startswith("#"):
            raise Declined(
                "a condition reads an item, so another may come to a cell after the beam has cut it"
            )
        if factor.source not in self.contested:
            return factor
        head = join.head
        if len(head.indices) == len(factor.indices):
            ties = [tie for pair in zip(head.indices, factor.indices, strict=True) for tie in equal(*pair)]
            if all(map(domain.implies, ties)):
                return factor
        if tables[head.source].relation in self._searched and not self._is_later(head, factor, domain):
            raise Declined("an item may come to a cell after the beam has cut it")
        return evolve(factor, source=factor.source + _KEPT)

    def _is_later(self, head: Access, factor: Access, domain: Polyhedron) -> bool:
        for own, other in zip(self._turn(head, domain), self._turn(factor, domain), strict=False):
            if domain.implies(own - other - 1):
                return True
            if not domain.implies(own - other):
                break
        return False

    def _turn(self, cell: Access, domain: Polyhedron) -> list[Affine]:
        """The rank that `order_of_cells` gives it on the agenda. It is empty if that takes more than one case."""
        places, signs = cell.indices, self._signs.get(self._system.tables[cell.source].relation, ())
        if any(signs):
            words = sum(map(mul, places, signs), Affine())
            return [number(1), words, number(-len(places))] if domain.implies(words - 1) else []
        ends = [
            next(
                (end * way for end in places if all(domain.implies((end - own) * way) for own in places)),
                None,
            )
            for way in (1, -1)
        ]
        last, first = ends if len(places) > 1 else (ends[0], number(1))
        return [] if last is None or first is None else [number(0), last, first, number(-len(places))]


def _has_words(table: Table) -> bool:
    """A beam leaves the items over no words alone."""
    first, *others = (variable(column(at)) for at in range(len(table.positions)))
    ties = [tie for other in others for tie in equal(first, other)]
    if not ties or (table.domain & ties).is_empty:
        return True
    if all(map(table.domain.implies, ties)):
        return False
    raise Declined(f"the items of `{table.relation}` that cover no words have no table of their own")


def _require_a_last_cell(joins: Sequence[Join], system: System) -> None:
    """A beam keeps every goal item. That changes no value if each goal has one cell, which no other cell reads."""

    def images(source: str, among: Sequence[Join]) -> Iterator[Polyhedron]:
        for join in among:
            whole = join.substitute(dict.fromkeys(join.lengths, variable(LONGEST)))
            for factor in whole.factors:
                if factor.source == source:
                    yield factor.image(whole.domain & system.context)

    for goal in (join for join in joins if join.head.source == GOAL):
        is_single = set(goal.solved(goal.lengths).variables) <= goal.lengths
        for name in (factor.source for factor in goal.factors if factor.source in system.tables):
            shared = (
                own & read.constraints for own in images(name, [goal]) for read in images(name + _KEPT, joins)
            )
            if not is_single or not all(cells.is_empty for cells in shared):
                raise Declined("a beam keeps the goal items, and other cells may read those")
