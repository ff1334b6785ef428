"""Run the erased program, and read its inferences into arrays."""

from collections.abc import Callable, Mapping

import numpy as np
from attrs import evolve, frozen

from deductive.compiler.sweep.erasing import GOAL, erased_name
from deductive.compiler.sweep.planner import SweepPlan
from deductive.compiler.sweep.relations import SEEDS, is_gate, is_placed
from deductive.language.syntax import written_name
from deductive.runtime.grounding.erased import Array, ErasedChart, seed_words
from deductive.runtime.native.chart import NativeChart, tag_number
from deductive.runtime.native.pool import NativePool
from deductive.runtime.questions import Rows
from deductive.runtime.records import PASS_RULE
from deductive.runtime.search import Clock, Search

NO_ROW = -1


@frozen
class Grounding:
    """Columns of the inferences between signatures, which are nodes of `erased`, in the order that breaks ties.

    `factors` has a row for each inference, of its other antecedents, or 0. `goals` has rows (signature, anywhere).
    `source` has the row that each had before any pass, and `folded` that of an inference which was folded into it.
    """

    plan: SweepPlan
    erased: ErasedChart
    words: Array
    out: Array
    left: Array
    right: Array
    rule: Array
    label: Array
    swapped: Array
    version: Array
    factors: Array
    source: Array
    folded: Array
    goals: Array
    seeds: dict[str, int]
    #: The code that stands for every word that the pool did not have. All of those come after it.
    unknown_word: int

    @property
    def chart(self) -> NativeChart:
        return self.erased.chart

    def where(self, nodes: Array, test: Callable[[str, bool], bool]) -> Array:
        """Which signatures pass a test of their relation's name, and of whether they are wide."""
        names = [name.rpartition(":") for name in self.plan.grounding.program.relations]
        passing = np.array([test(name, width == "wide") for name, _, width in names])
        return np.asarray(passing[tag_number(self.words[nodes >> 1])])

    def is_of(self, nodes: Array, relation: str) -> Array:
        return self.where(nodes, lambda name, wide: name == relation)

    def is_wide(self, nodes: Array) -> Array:
        return self.where(nodes, lambda name, wide: wide)

    def is_flag(self, nodes: Array) -> Array:
        return self.where(nodes, lambda name, wide: not wide and name not in self.plan.weighted)

    def is_gate(self, nodes: Array) -> Array:
        return self.where(nodes, lambda name, wide: is_gate(name))

    def builds(self, rules: Array) -> Array:
        numbers = [
            number for number, rule in enumerate(self.plan.program.rules) if rule.builds or rule.attaches
        ]
        return np.isin(rules, numbers)

    def with_nodes_like(self, nodes: Array) -> tuple["Grounding", Array]:
        """New signatures, each of the same relation as one of these."""
        records = np.repeat(self.words[nodes >> 1], 2)
        fresh = 2 * (len(self.words) + np.arange(0, len(records), 2, dtype=np.int32)) + 1
        return evolve(self, words=np.concatenate([self.words, records])), fresh

    def first_field(self, nodes: Array) -> Array:
        return np.asarray(self.words.take((nodes >> 1) + 1, mode="clip"))


def ground(
    plan: SweepPlan, pool: NativePool, facts: Mapping[str, Rows], search: Search, clock: Clock
) -> Grounding:
    erased = plan.grounding
    seeds = {name: erased_name(name, wide=False) for name in SEEDS}
    given: dict[str, Rows] = {name: [((), 1.0)] for name in seeds.values()}
    given[erased_name("word", wide=True)] = word_facts = seed_words(erased, pool)
    (unknown_word,), _ = word_facts[-1]
    has_lasting = any(not is_placed(plan.program, rule.consequent) for rule in plan.program.rules)
    facts = {name: rows for name, rows in facts.items() if name in erased.program.relations}
    found = ErasedChart(erased, pool, facts, given, search, clock, has_lasting)
    rows, words = found.inferences(), found.words

    is_goal = np.array([rule.name == GOAL for rule in erased.program.rules])
    accepted = rows[is_goal[rows[:, 1]]]
    goals = np.column_stack([accepted[:, 3], words[(accepted[:, 0] >> 1) + 1]])
    rows = rows[rows[:, 1] < len(plan.versions)]
    numbers = {rule.name: number for number, rule in enumerate(plan.program.rules)}
    rules = np.array([numbers.get(version.rule.name, PASS_RULE) for version in plan.versions], np.int32)
    origins = np.array([numbers.get(written_name(version.rule.name), PASS_RULE) for version in plan.versions])
    rows = rows[np.lexsort([rows[:, 1], *_tie_keys(plan, rows, words)[::-1], origins[rows[:, 1]]])]

    sides = [[place for place in version.written if place < 2] for version in plan.versions]
    swapped = np.array([order == [1, 0] for order in sides])
    weighs = np.array([version.rule.consequent.relation in plan.weighted for version in plan.versions])
    out, version, label, left, right = rows[:, :5].T
    factors = rows[:, 5:] * weighs[version][:, None]
    nodes = dict(zip(seeds, found.chart.view().facts, strict=False))
    return Grounding(
        plan,
        found,
        words,
        out,
        left,
        right,
        rules[version],
        label,
        swapped[version],
        version,
        factors,
        np.arange(len(out), dtype=np.int32),
        np.full(len(out), NO_ROW, np.int32),
        goals,
        nodes,
        unknown_word,
    )


def _tie_keys(plan: SweepPlan, rows: Array, words: Array) -> list[Array]:
    """The columns of each inference's antecedents, in written order."""
    keys: list[Array] = []
    for number, version in enumerate(plan.versions):
        chosen = np.flatnonzero(rows[:, 1] == number)
        antecedents = plan.grounding.program.rules[number].antecedents
        places = [
            (place, column)
            for place in version.written
            for column in range(len(antecedents[place].arguments))
        ]
        keys += [np.zeros(len(rows), np.int32) for _ in places[len(keys) :]]
        for key, (place, column) in zip(keys, places, strict=False):
            key[chosen] = words[(rows[chosen, 3 + place] >> 1) + 1 + column]
    return keys
