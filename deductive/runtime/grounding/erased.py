"""The chart of an erased program, as arrays."""

from collections.abc import Mapping
from ctypes import c_int
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from deductive.basics.errors import InputError
from deductive.compiler.agenda.plan import Plan
from deductive.compiler.declined import Declined
from deductive.runtime.native.backend import NativeBackend
from deductive.runtime.native.chart import MARK_OFFSET, SCORE_OFFSET, NativeChart, tag_width
from deductive.runtime.native.declarations import elements
from deductive.runtime.native.pool import NativePool
from deductive.runtime.questions import Rows
from deductive.runtime.search import Clock, Search

Array: TypeAlias = NDArray[Any]

#: Rules that keep a stack have no end of signatures. They are told by having more than this many for each fact.
SIGNATURES_PER_FACT = 40
#: Rules that pair each symbol with every other have more ground rules than this, and would take minutes to set up.
FEW_GROUND_RULES, GROUND_RULES_PER_FACT, _BYTES_PER_RULE = 1_000_000, 50, 150
#: The columns of `inferences`. The antecedents come last, and the rest of a short row is 0.
CONSEQUENT, RULE, LABEL, ANTECEDENTS = range(4)


class _UnknownWord:
    """It stands for every word that the pool does not have yet. Their codes will all come after its own."""


def seed_words(plan: Plan, pool: NativePool) -> Rows:
    """A fact for each word that the grammar or the rules have, and last one for any other."""
    for constant in plan.constants:
        pool.encode_loosely(constant)
    return [((code,), 1.0) for code in (*pool.words.values(), pool.encode(_UnknownWord()))]


class ErasedChart:
    """`seeds` are the facts that stand for a sentence's. With `has_lasting`, some items follow without them."""

    def __init__(
        self,
        plan: Plan,
        pool: NativePool,
        facts: Mapping[str, Rows],
        seeds: Mapping[str, Rows],
        search: Search,
        clock: Clock,
        has_lasting: bool,
    ) -> None:
        def run(given: Mapping[str, Rows], limit: int | None, memory: int | None) -> NativeChart:
            backend = NativeBackend(plan, pool, {}, Search(max_items=limit, scoring=search.scoring), clock)
            backend.memory = memory
            try:
                return backend.set_up(given)
            except InputError as error:
                # Without positions, rules meet values that no sentence may bring together.
                raise Declined(error.message) from None

        size = sum(map(len, facts.values()))
        limit = 1000 + SIGNATURES_PER_FACT * size + sum(map(len, seeds.values()))
        most_rules = FEW_GROUND_RULES + GROUND_RULES_PER_FACT * size
        if has_lasting:
            # The agenda would need those items too.
            lasting = run(facts, None, None)
            limit += 0 if lasting.stopped else lasting.view().item_count
            most_rules += lasting.inference_count
            del lasting
        self.chart = run({**seeds, **facts}, limit, _BYTES_PER_RULE * most_rules)
        clock.poll()
        if self.chart.inference_count > most_rules:
            raise Declined(f"its rules pair so many symbols that they have over {most_rules:,} ground rules")
        if self.chart.stopped:
            raise Declined("its items do not come in a fixed set of kinds")
        view = self.chart.view()
        self.words = np.ctypeslib.as_array(view.words, (view.word_count,))

    def inferences(self) -> Array:
        width = ANTECEDENTS + max(2, *(len(rule.antecedents) for rule in self.chart.plan.program.rules))
        rows = np.zeros((self.chart.inference_count, width), np.int32)
        self.chart.pool.runtime.chart_export(self.chart.pointer, width, elements(rows, c_int))
        return rows

    def column(self, nodes: Array, place: int) -> Array:
        return np.asarray(self.words[(nodes >> 1) + 1 + place])

    def _payloads(self, nodes: Array) -> Array:
        return np.asarray((nodes >> 1) + 1 + tag_width(self.words[nodes >> 1]))

    def is_fact(self, nodes: Array) -> Array:
        return np.asarray(self.words[self._payloads(nodes)] < 0)

    def scores(self, facts: Array) -> Array:
        halves = self.words[self._payloads(facts)[:, None] + [SCORE_OFFSET, SCORE_OFFSET + 1]]
        return np.asarray(halves.view(np.float64)[:, 0])

    def weights(self, facts: Array) -> Array:
        return np.asarray(
            np.array(self.chart.weights, float)[self.words[self._payloads(facts) + MARK_OFFSET]]
        )
