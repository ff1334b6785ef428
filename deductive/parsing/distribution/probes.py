"""Items as facts. A probe is an input of zeros that each inference of an item reads, so its counts are the item's.

rule split:  span(I, J), span(J, K)  ---  bare(I, K)
rule split:  span(I, J), span(J, K), bare#probe(I, K)  ---  bare(I, K)
"""

from collections.abc import Collection, Iterator, Mapping

from attrs import evolve

from deductive.basics.errors import InputError, suggestion
from deductive.compiler.declined import Declined
from deductive.compiler.loops.joins import LONGEST
from deductive.compiler.loops.matching import as_number
from deductive.compiler.polyhedra.affine import Affine, number, variable
from deductive.compiler.polyhedra.polyhedron import Polyhedron
from deductive.language.syntax import Along, Column, Program, Relation, Rule
from deductive.parsing.distribution.schedules.plans import Plans
from deductive.runtime.batches.operations import Shape


def probe_of(name: str) -> str:
    return f"{name}#probe"


def require_relation(program: Program, name: str, inputs: Collection[str]) -> None:
    """It is one of these inputs, or an item."""
    items = [own for own, relation in program.relations.items() if relation.kind == "item"]
    if name not in (known := [*inputs, *items]):
        hint = suggestion(str(name), known) or f"It has {', '.join(known)}."
        raise InputError(f"spec {program.name} has no item or input of scores `{name}`", hint=hint)


def with_probes(program: Program, plans: Plans, names: Collection[str]) -> Program:
    def probed(rule: Rule) -> Rule:
        head = rule.consequent
        probe = evolve(head, relation=probe_of(head.relation))
        return evolve(rule, antecedents=(*rule.antecedents, probe)) if head.relation in names else rule

    probes = {}
    for name in sorted(names):
        columns = []
        for place, column in enumerate(program.relations[name].columns):
            # A position past the length would be cut off.
            is_within = [
                domain.implies(variable(LONGEST) - value) for domain, value in _values(plans, name, place)
            ]
            is_position = column.type == "position" and all(is_within)
            columns.append(Column(column.name, "position" if is_position else "int"))
        probes[probe_of(name)] = Relation(probe_of(name), tuple(columns), "input")
    return evolve(program, relations=program.relations | probes, rules=tuple(map(probed, program.rules)))


def least_sizes(plans: Plans, name: str, shapes: Mapping[str, Shape], longest: int) -> list[int]:
    """With which each axis of a probe has every item that a derivation can use."""
    sizes = {
        size: number(max(1, *(shapes[source][axis] for source, axis in axes)))
        for size, axes in plans.system.sizes.items()
    } | {LONGEST: number(longest)}
    found = []
    for place, column in enumerate(plans.program.relations[name].columns):
        along = shapes[f"length({column.sequence})"][0] if isinstance(column, Along) else 1
        found.append(longest + 1 if column.type == "position" else along)
        for domain, value in _values(plans, name, place):
            if not (own := domain.substitute(sizes)).is_empty:
                found[-1] = max(found[-1], 1 - (own.minimum(-value.substitute(sizes)) or 0))
    return found


def _values(plans: Plans, name: str, place: int) -> Iterator[tuple[Polyhedron, Affine]]:
    """For each table of the item, its domain and what the column holds."""
    column = f"column {plans.program.relations[name].columns[place].name} of `{name}`"
    try:
        tables = [table for table in plans.system.tables.values() if table.relation == name]
    except Declined as reason:
        raise InputError(f"the items of `{name}` fit in no array: {reason}") from None
    for table in tables:
        if (value := as_number(table.pattern[place])) is None:
            raise InputError(
                f"{column} holds something other than numbers, so it is no axis", hint="Number its values."
            )
        if not table.domain.implies(value):
            raise InputError(f"{column} may be negative, so it is no axis", hint="Count it from 0.")
        yield table.domain, value
