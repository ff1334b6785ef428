"""The expected counts of a rule's instances, from the inside and outside values of any chart."""

import math
from array import array
from collections.abc import Callable, Sequence
from itertools import compress, count, repeat

from deductive.basics.terms import UNWEIGHTED, LogWeight
from deductive.compiler.guidance import kept_name, searched_relations
from deductive.compiler.instances import holding_name, instance_name, outside_name, with_instances
from deductive.forest.items import Listing
from deductive.forest.readers.agenda import AgendaReader
from deductive.forest.readers.reader import Reader
from deductive.language.syntax import Pattern, Program, Rule, reads
from deductive.runtime.questions import Guides, Rows
from deductive.runtime.session import Session

Key = Callable[[Rule, Program], Sequence[Pattern]]


def counted_instances(reader: Reader, number: int, key: Key, least: float) -> Listing:
    """The logs of the counts, summed by the key. An instance that is used `least` often has items that are too."""
    session, rule = reader.session, reader.session.program.rules[number]
    variant = session.once(("instances", key), lambda: _variant(session, key))
    passing = {name for name in session.program.relations if holding_name(name) in variant.program.relations}
    # An instance must not be lost because its count and an item's were rounded apart.
    names = {
        rule.consequent.relation,
        *(atom.relation for atom in rule.antecedents if atom.relation in passing),
    }
    useful = {name: reader.useful(name, "inside", max(least * (1 - 1e-9), math.ulp(0))) for name in names}
    facts = {name: _rows(found.columns, found.inside) for name, found in useful.items() if name in passing}
    for name in (name for name in list(facts) if kept_name(name) in variant.program.relations):
        facts[kept_name(name)] = list(compress(facts[name], useful[name].kept or repeat(True)))
    above = useful[rule.consequent.relation]
    facts[outside_name(number)] = _rows(above.columns, [log - above.total for log in above.outside])
    for name in {atom.relation for atom in reads(rule.conditions)} & passing:
        columns, values = reader.items(name, "boolean", goals=False)
        facts[holding_name(name)] = list(zip(_keys(columns, len(values)), repeat(UNWEIGHTED)))
    given = reader.given._replace(facts={**reader.given.facts, **facts}, guides=Guides())
    columns, logs = AgendaReader(variant, given, ranked=False).items(
        instance_name(number), "inside", goals=False
    )
    floor = math.log(max(least, math.ulp(0)))
    kept = list(compress(count(), map(floor.__le__, logs)))
    return Listing(
        [array("q", map(column.__getitem__, kept)) for column in columns], [logs[at] for at in kept]
    )


def _variant(session: Session, key: Key) -> Session:
    lasting = {table.relation.name for table in session.plan.tables if table.lasting}
    program, pruned = session.program, searched_relations(session.program) * session.search.has_beam
    return session.variant(with_instances(program, lasting, pruned, lambda rule: key(rule, program)))


def _keys(columns: Sequence[Sequence[int]], size: int) -> list[tuple[int, ...]]:
    return list(zip(*columns, strict=True)) if columns else [()] * size


def _rows(columns: Sequence[Sequence[int]], logs: Sequence[float]) -> Rows:
    weight = math.exp if max(map(abs, logs), default=0) < 700 else LogWeight.of
    return list(zip(_keys(columns, len(logs)), map(weight, logs), strict=True))
