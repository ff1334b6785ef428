"""The table that the sweep applies at every position, laid out as sweep.h describes."""

import ctypes
from collections import Counter
from functools import cache, cached_property
from typing import Any

import numpy as np

from deductive.basics.terms import Helper
from deductive.compiler.declined import Declined
from deductive.compiler.sweep.gates import Gate
from deductive.compiler.sweep.relations import AHEAD, ORIGIN, UNTESTED
from deductive.language.syntax import SUMMED, Variable, atoms, parts
from deductive.runtime.grounding.erased import Array
from deductive.runtime.grounding.factors import Factors
from deductive.runtime.native.declarations import c, elements
from deductive.runtime.records import PASS_RULE
from deductive.runtime.sweep.grounding import Grounding
from deductive.runtime.sweep.ordering import Ordering, closure

_NO_LABEL = np.iinfo(np.int32).min


@cache
def record_type(struct: Any) -> Any:
    """numpy's for a struct of numbers. Given the struct itself, numpy would swallow Ctrl-C and answer `object`."""
    return np.dtype([(name, kind._type_) for name, kind in struct._fields_], align=True)


def records(struct: Any, **columns: Array) -> Any:
    """A C array of these structs."""
    records = np.zeros(len(next(iter(columns.values()))), record_type(struct))
    for name, column in columns.items():
        records[name] = column
    return elements(records, struct)


def _starts(sorted_keys: Array, count: int) -> Array:
    return np.searchsorted(sorted_keys, np.arange(count + 1)).astype(np.int32)


class Table(Ordering):
    """The part that is the same in every semiring: the inferences, sorted by their result."""

    def __init__(self, g: Grounding, by_cells: bool = False) -> None:
        super().__init__(g, by_cells)
        self.grounding, self._by_cells = g, by_cells
        by_result = np.argsort(self.number(g.out), kind="stable")
        self.out, self.left, self.right = (self.number(side)[by_result] for side in (g.out, g.left, g.right))
        self.rule, self.label = g.rule[by_result], g.label[by_result]
        self.swapped, self.factors = g.swapped[by_result], Factors(g.erased, g.factors[by_result])
        self.source, self.folded = g.source[by_result], g.folded[by_result]
        self.position, self.ahead = (int(self.number(g.seeds[name])) for name in ("position", AHEAD))
        self.projects = bool(
            np.any((self.out >= self.wides) & (self.right < self.wides) & (self.left != self.ahead))
        )
        goals = dict(sorted(zip(self.number(g.goals[:, 0]).tolist(), g.goals[:, 1].tolist(), strict=True)))
        self.goals = np.array(list(goals.items()), np.int32).reshape(-1, 2)

        self.is_word = is_word = g.is_of(self.nodes, "word")
        words = np.flatnonzero(is_word)
        self.word_signatures = dict(
            zip(g.first_field(self.nodes[words]).tolist(), words.tolist(), strict=True)
        )
        self.word_codes = {signature: code for code, signature in self.word_signatures.items()}
        items = [name for name, relation in g.plan.program.relations.items() if relation.kind == "item"]
        is_visible = g.where(self.nodes, lambda name, wide: name in items and SUMMED not in name)
        is_untested = g.where(self.nodes, lambda name, wide: UNTESTED in name)
        self._traits = c.IS_WORD * is_word + c.IS_VISIBLE * is_visible + c.IS_UNTESTED * is_untested
        self._traits += c.IS_SUMMED * g.where(self.nodes, lambda name, wide: SUMMED in name)
        self.shows, self._splits = self._find_labels(is_untested), self._find_splits()
        self._traits[self.right[(self.left < self.wides) & (self.right >= self.wides)]] |= c.IS_TRAILING
        self._traits[self.left[(self.left < self.wides) & (self.right < self.wides)]] |= c.IS_LEADING
        self._traits[self.goals[:, 0]] |= c.IS_GOAL + c.IS_GOAL_ANYWHERE * self.goals[:, 1]
        self._find_uses()

    def _find_labels(self, is_untested: Array) -> Array:
        """Which signatures build a node that shows. `labels` is `None` unless each has just one label."""
        built = np.where(self.grounding.builds(self.rule), self.label, _NO_LABEL)
        labels = np.full(self.count, _NO_LABEL)
        labels[self.out] = built
        # An untested item hands its label on to the spec's own.
        operand = np.where(is_untested[self.left], self.left, self.right)
        handing = (self.rule == PASS_RULE) & is_untested[operand]
        while np.any(built[handing] != labels[operand[handing]]):
            built[handing] = labels[operand[handing]]
            labels[self.out] = built
        self.labels: list[int] | None = labels.tolist() if np.all(labels[self.out] == built) else None
        decode = self.grounding.chart.pool.decode
        codes = np.unique(built[built != _NO_LABEL]).tolist()
        shows = ~is_untested & np.isin(
            labels, [code for code in codes if not isinstance(decode(code), Helper)]
        )
        keys = 2 * labels[shows].astype(np.int64) + (np.flatnonzero(shows) < self.wides)
        self.labels_differ = len(np.unique(keys)) == len(keys)
        return shows

    def _find_splits(self) -> Array:
        """For each signature, the gate of the joins that have it on their right, counted from 1."""
        plan, sheets = self.grounding.plan, np.zeros(self.count, np.int32)
        names, joins = (
            [gate.rule for gate in plan.splits],
            (self.left < self.wides) & (self.right < self.wides),
        )
        by_rule = [names.index(rule.name) + 1 if rule.name in names else 0 for rule in plan.program.rules]
        own = np.array([*by_rule, 0])[self.rule]
        sheets[self.right[joins]] = own[joins]
        if np.any(sheets[self.right[joins]] != own[joins]):
            raise Declined("two rules join the same spans, and weigh or test their splits in different ways")
        return sheets

    def _find_uses(self) -> None:
        out, left, right, wides = self.out, self.left, self.right, self.wides
        joins, before = (left < wides) & (right < wides), (left < wides) & (right >= wides)
        owner, other = np.where(before, left, right), np.where(before, right, left)
        circular = (out < wides) & ~joins & (self.cycle_start[out] == self.cycle_start[owner])
        gated = before & (self.flags <= right) & (right < self.gates)
        can_wait = (out >= self.sources) & (left < self.flags) & (not self._by_cells)
        kind = np.select(
            [
                left == self.ahead,
                (out >= wides) & (right < wides),
                (out >= wides) | joins,
                circular,
                gated & ~can_wait,
                before & ~gated,
                can_wait,
            ],
            [c.LOOK_AHEADS, c.PROJECTIONS, c.JOINS, c.IN_CYCLE, c.GATED, c.BEFORE_POINT, c.WHOLE_ROW],
            c.AFTER_POINT,
        )
        many_words = closure(np.isin(np.arange(self.count), out[joins]), out[out < wides], owner[out < wides])
        self._traits[:wides][~many_words[:wides]] |= c.IS_ONE_WORD
        point = circular * np.where(before, -other, other)
        other, owner = np.where(circular, owner, other), np.where(circular, self.cycle_start[out], owner)

        # A point waits for either of its operands, but never for `position`, which is always there first.
        twice = np.flatnonzero((out >= wides) & (right >= wides) & (left != self.position) & (left != right))
        owner, other = np.concatenate([owner, left[twice]]), np.concatenate([other, right[twice]])
        inference = np.concatenate([np.arange(len(out)), twice])
        keys = c.USE_KINDS * owner.astype(np.int64) + kind[inference]
        order = np.lexsort([(joins & many_words[left])[inference], keys])
        inference = inference[order]
        self._uses = out[inference], other[order], inference, point[inference]
        self._first_use = _starts(keys[order], c.USE_KINDS * self.count)

    @cached_property
    def gate_signatures(self) -> list[tuple[Gate, Array, Array]]:
        """Each gate with its signatures, and for each of those a row of the codes of its symbols."""
        g, found = self.grounding, []
        for gate in g.plan.gates:
            own = np.flatnonzero(g.is_of(self.nodes, gate.atom.relation))
            count = sum(len(lookup.symbols) for lookup in gate.lookups)
            found.append((gate, own, g.words[(self.nodes[own] >> 1)[:, None] + 1 + np.arange(count)]))
        return found

    @cached_property
    def names_unknown_words(self) -> bool:
        """To a table all unknown words are one. That will do unless a rule does more with one than to read it."""
        g = self.grounding
        node = (
            self.nodes[self.word_signatures[g.unknown_word]] if g.unknown_word in self.word_signatures else -1
        )
        for version in np.unique(g.version[(g.left == node) | (g.right == node)]).tolist():
            rule = g.plan.versions[version].rule
            uses = Counter(parts(*rule.body, *rule.results))
            words = (atom.arguments[0] for atom in atoms(rule.body) if atom.relation == "word")
            if any(isinstance(word, Variable) and uses[word] > 1 for word in words):
                return True
        return False

    @cached_property
    def goes_back(self) -> bool:
        """Whether a span sets a flag at its start. The words are known beforehand, and do not count."""
        return bool(np.any(~self.grounding.is_of(self.nodes[self.right[self.left == self.ahead]], "word")))

    @cached_property
    def keeps_order(self) -> bool:
        """Whether every join has its spans written in the order of the input."""
        joins = (self.left < self.wides) & (self.right < self.wides)
        return bool(np.all(self.swapped[joins] == self.grounding.plan.leftwards))

    def layout(self, weights: Array) -> Any:
        """The table with these weights for its inferences, as a struct that holds its arrays."""
        g, (out, other, inference, point) = self.grounding, self._uses
        cycles = {"cycle_start": self.cycle_start, "cycle_end": self.cycle_end}
        columns = {name: getattr(self, name) for name in ("out", "left", "right", "rule", "label", "swapped")}
        origin, length = (int(self.number(g.seeds[name])) for name in (ORIGIN, "length"))
        return c.table_t(
            signatures=records(
                c.signature_t,
                traits=self._traits,
                word=g.first_field(self.nodes),
                split=self._splits,
                **cycles,
            ),
            inferences=records(c.inference_t, weight=weights, **columns),
            uses=records(
                c.use_t, weight=weights[inference], out=out, other=other, inference=inference, point=point
            ),
            first_inference=elements(_starts(self.out, self.count), ctypes.c_int),
            first_use=elements(self._first_use, ctypes.c_int),
            goals=records(c.goal_t, signature=self.goals[:, 0], anywhere=self.goals[:, 1]),
            goal_count=len(self.goals),
            origin=length if g.plan.leftwards else origin,
            length=origin if g.plan.leftwards else length,
            looks_ahead=bool(np.any(self.left == self.ahead)),
            **{
                name: getattr(self, name)
                for name in ("sources", "wides", "flags", "gates", "count", "position", "ahead", "projects")
            },
        )
