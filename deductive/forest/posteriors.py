"""The posteriors of a tree's nodes, from the items of any chart whose positions say which words they have."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import compress, repeat

from deductive.basics.terms import Helper
from deductive.compiler.coverage import word_signs
from deductive.compiler.declined import Declined
from deductive.compiler.positions import positions
from deductive.forest.extents import Extent, bounded, bridged, ends_of, union
from deductive.forest.inferences import counted_instances
from deductive.forest.readers.reader import Posteriors, Reader
from deductive.language.sequences import columns_along
from deductive.language.syntax import Pattern, Program, Relation, Rule

#: Several items may make one node. Those whose counts are below this share of the threshold are left out of its sum.
_NEGLIGIBLE = 1e-12


def posteriors_of_items(reader: Reader, least: float) -> Posteriors:
    session, program = reader.session, reader.session.program
    if (signs := session.once("word signs", lambda: word_signs(program))) is None:
        raise Declined("the positions of its items do not say which words they have")
    along, found = (
        columns_along(program, ("word", 1), ("word", 2)),
        defaultdict[tuple[int, ...], float](float),
    )
    read: set[Extent] = set()
    for name in (name for name in signs if name != "word"):
        relation = program.relations[name]

        @cache
        def extent_of(*places: int, relation: Relation = relation) -> Extent:
            read.add(words := bounded(places, signs[relation.name]))
            return words or ends_of(relation, dict(zip(relation.positions, places, strict=True)), along)

        for labels, places, counts in _built(reader, name, max(least * _NEGLIGIBLE, math.ulp(0))):
            extents = map(extent_of, *places) if places else repeat(extent_of())
            for label, extent, count in zip(labels, extents, counts, strict=False):
                found[label, *extent] += count
    whole = union(read)
    closed = cache(lambda *extent: bridged(extent, whole))
    for key in (
        [key for key in found if len(key) > 3 and closed(*key[1:]) != key[1:]] if len(whole) > 2 else ()
    ):
        found[key[0], *closed(*key[1:])] += found.pop(key)
    decode = cache(session.pool.decode)
    return {
        (decode(key[0]), *key[1:]): count
        for key, count in found.items()
        if count >= least and not isinstance(decode(key[0]), Helper)
    }


def _built(
    reader: Reader, name: str, least: float
) -> Iterator[tuple[Sequence[int], list[Sequence[int]], Sequence[float]]]:
    """For the nodes that a relation's rules build: the labels, the items' positions, and the counts."""
    program = reader.session.program
    rules = {at: rule for at, rule in enumerate(program.rules) if rule.consequent.relation == name}
    relation = program.relations[name]
    for column in range(len(relation.columns)):
        if all(
            rule.builds and rule.builds.label == rule.consequent.arguments[column] for rule in rules.values()
        ):
            items = reader.useful(name, "inside", least)
            yield (
                items.columns[column],
                [items.columns[at] for at in relation.positions],
                list(map(math.exp, items.log_counts)),
            )
            return
    for number in compress(rules, (rule.builds for rule in rules.values())):
        (labels, *places), logs = counted_instances(reader, number, _node, least)
        yield labels, places, list(map(math.exp, logs))


def _node(rule: Rule, program: Program) -> list[Pattern]:
    return [rule.builds.label, *positions(program, rule.consequent)] if rule.builds else []
