"""The pass that keeps a cycle's rounds to its core: the signatures that the cycle itself reads.

Of the thousands in a cell of `span`, the unary rules read a few dozen.

    span#before[I, K] += ...                             every join from outside the cycle
    span#core[I, K] += span#before[I, K]                 only the core's signatures
    span#core[I, K] += unary * span#core[I, K]           the same, and repeated until it settles
    span[I, K] += span#before[I, K]
    span[I, K] += unary * span#core[I, K]                once, for every signature
"""

from collections.abc import Iterator, Sequence
from typing import Any

from attrs import evolve

from deductive.compiler.declined import Declined
from deductive.compiler.loops.joins import Access, Ground, Join, System
from deductive.compiler.loops.ordering import Cycle, Ranked, Stage, cycles_of

_BEFORE, _CORE = "#before", "#core"


def core_of(table: str) -> str:
    return table + _CORE


def isolate_cores(system: System, stages: Sequence[Stage]) -> tuple[System, tuple[Stage, ...]]:
    cycles = list(cycles_of(stages))
    if any(system.tables[name].kind == "kept" for cycle in cycles for name in cycle.tables):
        raise Declined("a cycle leads through the items that a beam keeps")
    isolator = _Isolator(system, cycles)
    kinds: dict[str, Any] = {_BEFORE: "before", _CORE: "core"}
    tables = {
        made: evolve(table, kind=kinds.get(made.removeprefix(name), table.kind))
        for name, table in system.tables.items()
        for made in isolator.tables(name)
    }
    joins = isolator.joins(system.joins, list(system.tables))
    return evolve(system, tables=tables, joins=joins), tuple(isolator.stages(stages))


class _Isolator:
    def __init__(self, system: System, cycles: list[Cycle]) -> None:
        self._system = system
        self._cycles = {
            name: cycle for cycle in cycles for name in cycle.tables if system.tables[name].sparse
        }
        self._within = {join: cycle for cycle in cycles for join in cycle.joins}

    def tables(self, name: str) -> list[str]:
        return [name + _BEFORE, name + _CORE, name] if name in self._cycles else [name]

    def joins(self, joins: Sequence[Join], tables: Sequence[str]) -> tuple[Join, ...]:
        copies = (copy for name in tables if name in self._cycles for copy in self._copies(name))
        return (*copies, *(made for join in joins for made in self._versions(join)))

    def stages(self, stages: Sequence[Stage]) -> Iterator[Stage]:
        for stage in stages:
            if isinstance(stage, Ranked):
                ranks = {made: rank for name, rank in stage.ranks.items() for made in self.tables(name)}
                yield Ranked(ranks, self.joins(stage.joins, stage.tables), tuple(self.stages(stage.stages)))
            elif isinstance(stage, Cycle):
                sparse = [name for name in stage.tables if name in self._cycles]
                yield from (name + _BEFORE for name in sparse)
                core = tuple(name + _CORE * (name in sparse) for name in stage.tables)
                yield Cycle(core, tuple(self._versions(join)[0] for join in stage.joins))
                yield from sparse
            else:
                yield stage

    def _readers(self, name: str) -> tuple[tuple[int, int], ...]:
        """The operands that read a table in its cycle."""
        return tuple(
            (join.ground.number, place)
            for join in self._cycles[name].joins
            for place, factor in enumerate(filter(self._system.is_sparse, join.factors))
            if join.ground and factor.source == name
        )

    def _copies(self, name: str) -> Iterator[Join]:
        table = self._system.tables[name]
        for target, core in ((name + _CORE, self._readers(name)), (name, None)):
            before = (table.everywhere(name + _BEFORE),)
            yield Join(
                None, table.everywhere(target), before, table.domain, ground=Ground(copied=name, core=core)
            )

    def _versions(self, join: Join) -> list[Join]:
        name, cycle = join.head.source, self._within.get(join)
        if cycle is None:
            return [evolve(join, head=_renamed(join.head, _BEFORE)) if name in self._cycles else join]
        factors = (
            _renamed(factor, _CORE)
            if factor.source in cycle.tables and factor.source in self._cycles
            else factor
            for factor in join.factors
        )
        join = evolve(join, factors=tuple(factors))
        if name not in self._cycles:
            return [join]
        assert join.ground
        ground = evolve(join.ground, core=self._readers(name))
        return [evolve(join, head=_renamed(join.head, _CORE), ground=ground), join]


def _renamed(access: Access, suffix: str) -> Access:
    return evolve(access, source=access.source + suffix)
