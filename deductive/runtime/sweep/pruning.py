"""The guides of one input, as runtime/c/sweep/pruning.h reads them."""

from ctypes import c_int
from functools import cache, cached_property
from itertools import repeat
from typing import Any

import numpy as np

from deductive.compiler.declined import Declined
from deductive.compiler.guidance import COARSER, HIDDEN, plausible_name, searched_relations
from deductive.language.syntax import Program
from deductive.runtime.grounding.erased import Array
from deductive.runtime.native.declarations import c, elements
from deductive.runtime.questions import Guides, Input
from deductive.runtime.search import Search, tie_rank
from deductive.runtime.session import Session
from deductive.runtime.sweep.estimates import EstimateFactors
from deductive.runtime.sweep.ordering import closure
from deductive.runtime.sweep.table import Table, record_type


class Pruner:
    """For one table. Raises `Declined` where the sweep could not keep the same items as the agenda."""

    def __init__(self, table: Table, session: Session, guides: Guides) -> None:
        self._table, self._pool, self._functions = table, session.pool, guides.functions
        program, grounding, plan = session.program, table.grounding, table.grounding.plan
        self._search: Search = session.search
        self._relations = {name: program.relations[name] for name in searched_relations(program)}
        typed = plan.orientation.program.relations
        if plan.basis or any(typed[name].positions != own.positions for name, own in self._relations.items()):
            raise Declined("a search goes by the positions of items, and the sweep has numbered those anew")
        #: For each relation, its signatures and the codes in their columns.
        self._signatures: dict[str, tuple[Array, list[tuple[int, ...]]]] = {}
        for name, relation in (
            self._relations.items() if guides.guidance.beam or guides.guidance.coarse else ()
        ):
            own = np.flatnonzero(grounding.is_of(table.nodes, name))
            places = (
                (table.nodes[own] >> 1)[:, None]
                + 1
                + np.arange(len(relation.columns) - len(relation.positions))
            )
            self._signatures[name] = own, list(map(tuple, grounding.words[places].tolist()))
        self._competing = self._find_competing(program) if guides.guidance.beam else None
        self._factors = EstimateFactors(table, session, self._signatures) if guides.guidance.merits else None

    def _find_competing(self, program: Program) -> Array:
        table, plan = self._table, self._table.grounding.plan
        relations = np.full(table.count, -1, np.intc)
        for number, (own, _) in enumerate(self._signatures.values()):
            relations[own] = number
        out, left, right, wides = table.out, table.left, table.right, table.wides
        is_join, is_gated = (left < wides) & (right < wides), (table.flags <= right) & (right < table.gates)
        # What the compiler has made of an item within its cell would carry it past the beam.
        own_items = table.grounding.where(table.nodes, lambda name, _: name in program.relations)
        copying = (out < wides) & ~is_join & ~own_items[out]
        copies = (
            closure(relations >= 0, out[copying], np.where(right < wides, right, left)[copying]) & ~own_items
        )
        leaving = np.concatenate([left[is_join], right[is_join | (out >= wides)]])
        spans = [name for name, own in self._relations.items() if len(own.positions) == 2]
        if table.goes_back or (table.projects and np.any((left < wides) & (right >= wides) & ~is_gated)):
            raise Declined("an item may come to a cell after the beam has cut it")
        if (
            copies[leaving].any()
            or len(spans) < len(self._relations)
            or len({name in plan.orientation.reversed for name in spans}) > 1
        ):
            raise Declined("its cells are not those of the rules, which a beam goes by")
        return relations

    @cached_property
    def _ranks(self) -> Array:
        ranks, decode = np.zeros(self._table.count, np.intc), cache(self._pool.decode)
        for own, rows in self._signatures.values() if self._search.beam_size else ():
            ranks[own[sorted(range(len(rows)), key=lambda at: tie_rank(map(decode, rows[at])))]] = np.arange(
                len(own)
            )
        return ranks

    @cached_property
    def _coarser(self) -> tuple[Array, dict[str, dict[tuple[int, ...], int]]]:
        """A number for each signature's coarser one, from 1 up, and those numbers by relation and columns."""
        pool, groups, numbers, count = self._pool, np.zeros(self._table.count, np.intc), {}, 1
        coarser = cache(
            lambda code: pool.encode(next(iter(self._functions[COARSER](pool.decode(code), 0)))[0][0])
        )
        for name, (own, rows) in self._signatures.items():
            known = numbers[name] = dict[tuple[int, ...], int]()
            groups[own] = [known.setdefault(tuple(map(coarser, row)), count + len(known)) for row in rows]
            count += len(known)
        return groups, numbers

    @cached_property
    def _is_phrase(self) -> Array:
        table = self._table
        if table.labels is None:
            raise Declined("some of its items are phrases only in some of their derivations")
        labels = np.array(table.labels)
        hidden = [
            code
            for code in np.unique(labels[table.shows]).tolist()
            if self._functions[HIDDEN](self._pool.decode(code))
        ]
        return np.asarray(table.shows & ~np.isin(labels, hidden))

    def _plausible(self, given: Input) -> tuple[Array, Array]:
        """The group of each signature, and a row (group, start, end) for each cell that is open to a group."""
        (groups, numbers), plan, parts = (
            self._coarser,
            self._table.grounding.plan,
            [np.zeros((0, 3), np.intc)],
        )
        for name, relation in self._relations.items():
            facts = given.guides.facts[plausible_name(name)]
            symbols = [column for at, column in enumerate(facts.columns) if at not in relation.positions]
            rows = zip(*symbols, strict=True) if symbols else repeat((), len(facts))
            own = np.fromiter(map(numbers[name].get, rows, repeat(0)), np.intc, len(facts))
            start, end = (np.asarray(facts.columns[relation.positions[at]], np.intc) for at in (0, -1))
            start, end = (end, start) if name in plan.orientation.reversed else (start, end)
            ends = (given.length - start, given.length - end) if plan.leftwards else (start, end)
            parts.append(np.column_stack([own, *ends])[own > 0])
        openings = np.concatenate(parts)
        # Only the groups that are open somewhere keep a number of their own. All the others are group 1.
        used, openings[:, 0] = np.unique(openings[:, 0], return_inverse=True)
        renumbered = np.ones(groups.max() + 1, np.intc)
        renumbered[0], renumbered[used] = 0, 2 + np.arange(len(used))
        openings[:, 0] += 2
        return renumbered[groups], openings

    def _within(self, groups: Array, openings: Array, given: Input) -> tuple[Array, Array]:
        """Each group is split in two, of which the odd one has the phrases."""
        length, size = given.length, given.length // 8 + 1
        bits = b"".join(phrase.to_bytes(size, "little") for phrase in given.guides.phrases)
        words = np.unpackbits(
            np.frombuffer(bits, np.uint8).reshape(-1, size), axis=1, count=length, bitorder="little"
        )
        before = np.zeros((len(words), length + 1), np.intc)
        np.cumsum(words[:, :: -1 if self._table.grounding.plan.leftwards else 1], axis=1, out=before[:, 1:])
        starts, ends = np.triu_indices(length + 1)
        shared = before[:, ends] - before[:, starts]
        is_free = np.zeros((length + 1,) * 2, bool)
        is_free[starts, ends] = ~((shared > 0) & (shared < np.minimum(ends - starts, before[:, -1:]))).any(
            axis=0
        )
        anywhere = np.insert(np.argwhere(is_free), 0, 1, axis=1)
        openings = openings * [2, 1, 1]
        phrases = openings[is_free[openings[:, 1], openings[:, 2]]] + [1, 0, 0]
        return 2 * groups + self._is_phrase, np.concatenate([openings, phrases, anywhere])

    def described(self, given: Input, leader: Any) -> Any:
        """A `pruning_t`. `leader` points to the sweep whose beam this one is to follow, if any."""
        guidance, groups, openings = (
            given.guides.guidance,
            np.zeros(self._table.count, np.intc),
            np.zeros((0, 3), np.intc),
        )
        if guidance.coarse:
            groups, openings = self._plausible(given)
        if guidance.within:
            groups, openings = self._within(groups, openings, given)
        pruning = c.pruning_t(
            groups=elements(groups.astype(np.intc), c_int),
            group_count=max(groups.max(), openings[:, 0].max(initial=0)) + 1,
            openings=elements(np.ascontiguousarray(openings, np.intc).view(_OPENING), c.opening_t),
            opening_count=len(openings),
        )
        if self._competing is not None:
            pruning.relations, pruning.relation_count = elements(self._competing, c_int), len(self._relations)
            pruning.ranks, pruning.leader = elements(self._ranks, c_int), leader
            pruning.beam, pruning.beam_size = self._search.beam, min(self._search.beam_size or 0, 1 << 30)
        if self._factors and not leader:
            factors = self._factors.described(given)
            pruning.factors, pruning.factor_count = (c.factor_t * len(factors))(*factors), len(factors)
        return pruning


_OPENING = record_type(c.opening_t)
