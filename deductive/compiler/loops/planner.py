"""From a program to its loops."""

from collections.abc import Collection, Container, Mapping

from attrs import evolve, frozen

from deductive.compiler.loops.beams import keep_beams
from deductive.compiler.loops.cores import isolate_cores
from deductive.compiler.loops.erasing import Erased, erase_indices
from deductive.compiler.loops.facets import split_facets
from deductive.compiler.loops.hoisting import hoist_reads
from deductive.compiler.loops.invariants import find_domains
from deductive.compiler.loops.joins import System
from deductive.compiler.loops.lanes import find_directions
from deductive.compiler.loops.narrowing import narrow_labels
from deductive.compiler.loops.nests import every_item, find_incoming, lay_out, make_steps
from deductive.compiler.loops.ordering import order_tables
from deductive.compiler.loops.partial_sums import copy_inputs, store_partial_sums
from deductive.compiler.loops.plan import Layout, LoopPlan
from deductive.compiler.loops.rolling import find_rolling
from deductive.compiler.loops.signatures import input_relations, split_signatures
from deductive.compiler.loops.symbols import Split, split_symbols
from deductive.compiler.positions import type_positions
from deductive.language.syntax import Program, written_name


@frozen
class Outline:
    """What can be planned before the facts are seen."""

    program: Program
    split: Split
    system: System
    erased: Erased


def listed_inputs(program: Program, arrays: Container[str]) -> list[str]:
    """Those that come as facts. A number among the antecedents is an array with no axes."""
    return [
        name
        for name, relation in input_relations(program).items()
        if name not in arrays and relation.kind != "weight"
    ]


def outline(program: Program, facts: Mapping[str, int]) -> Outline:
    """`facts` is as for `split_symbols`. This and `finish` raise `Declined` if the program needs the agenda."""
    split = split_symbols(type_positions(program), facts)
    return Outline(program, split, *erase_indices(split_facets(split_signatures(split)), split))


def finish(
    outline: Outline,
    idle: Container[int] = (),
    wanted: Container[str] = (),
    alone: bool = True,
    beam: bool = False,
) -> LoopPlan:
    """Without the `idle` joins, which have no ground rule, and with every item of the `wanted` relations.

    Unless it is for an instance `alone`, the batch is the lane. A `beam` judges every item, so all are wanted.
    """
    joins = tuple(join for number, join in enumerate(outline.system.joins) if number not in idle)
    written = find_domains(evolve(outline.system, joins=joins), outline.program.relations if beam else wanted)
    return _loops(outline.program, keep_beams(written, outline.program) if beam else written, alone)


def _loops(program: Program, written: System, alone: bool) -> LoopPlan:
    folded = copy_inputs(store_partial_sums(written))
    system, stages = isolate_cores(folded, order_tables(folded))
    system = find_directions(system, stages) if alone else system
    rolling = find_rolling(system, stages, _layouts(system))
    system, steps = hoist_reads(*make_steps(system, stages, rolling))
    incoming = tuple(
        find_incoming(join, written)
        for join in written.joins
        if written.tables[join.head.source].kind != "kept"
    )
    items = tuple(
        every_item(name, system) for name, table in written.tables.items() if written_name(table.relation)
    )
    names = tuple(rule.name for rule in program.rules)
    return LoopPlan(system, _layouts(system), rolling, steps, incoming, items, names)


def _layouts(system: System) -> dict[str, Layout]:
    return {name: lay_out(table, system.context) for name, table in system.tables.items()}


def array_system(program: Program, short: Collection[tuple[str, int]] = ()) -> System:
    """With its domains, for a program all of whose inputs are arrays. `short` is as for `narrow_labels`."""
    return narrow_labels(find_domains(outline(program, {}).system), short)


def plan_loops(program: Program, alone: bool = False, short: Collection[tuple[str, int]] = ()) -> LoopPlan:
    return _loops(program, array_system(program, short), alone)
