"""The pass that finds the tables of which a total needs only the latest rows.

    at[I + 1, J] += at[I, J] * drop[I]          a row is read one turn after it is filled
    goal += at[N, N] * length[N]                and at the end, those from the shortest length on are

Such a table rolls: a few rows of memory serve in turn, and stay in the cache. Structures need all of it.
"""

from collections.abc import Iterator, Sequence

from deductive.compiler.loops.joins import Access, Join, System, column
from deductive.compiler.loops.ordering import Ranked, Stage, cycles_of, rank_of
from deductive.compiler.loops.plan import Layout, Rolling
from deductive.compiler.polyhedra.affine import variable


def find_rolling(system: System, stages: Sequence[Stage], layouts: dict[str, Layout]) -> dict[str, Rolling]:
    cyclic = {name for cycle in cycles_of(stages) for name in cycle.tables}
    found = {}
    for stage in (stage for stage in stages if isinstance(stage, Ranked)):
        for name, rank in stage.ranks.items():
            layout = layouts[name]
            has_rows = len(layout.columns) > 1 and not (
                layout.ragged or system.tables[name].sparse or system.tables[name].direction
            )
            if has_rows and name not in cyclic and rank.terms == ((column(layout.columns[0]), 1),):
                found[name] = _rolling(name, layout.columns[0], stage, system)
    return {name: rolling for name, rolling in found.items() if rolling}


def _rolling(name: str, place: int, stage: Ranked, system: System) -> Rolling | None:
    lags, leads = [0], list[int]()
    for join, factor in _uses(name, system):
        if join.head.source in stage.ranks:
            head, own = (rank_of(access, stage.ranks[access.source]) for access in (join.head, factor))
            gaps, found = [own - head], lags
        else:
            gaps, found = [factor.indices[place] - variable(length) for length in sorted(join.lengths)], leads
        if not gaps or (least := join.domain.minimum(gaps[0])) is None:
            return None
        found.append(least)
    return Rolling(-min(lags), min(leads, default=None))


def _uses(name: str, system: System) -> Iterator[tuple[Join, Access]]:
    return ((join, factor) for join in system.joins for factor in join.factors if factor.source == name)
