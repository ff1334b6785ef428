"""The search for two derivations with one structure, in a spec over arrays of scores.

A structure's key is the sum of a random number for each of its facts. Equal keys are looked for among all the
derivations of each length, from the shortest up.

Two trees of a grammar may use the same rules in different places, and that is no fault. So an input with no position
is compared by its counts alone only where the other facts fix those counts, as a chain's states fix its moves.
"""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator
from random import Random
from typing import Any, NamedTuple

import numpy as np

from deductive.basics.errors import InputError
from deductive.language.syntax import Condition, Constant, Negation, Program, Relation, parts
from deductive.parsing.distribution.distribution import Distribution
from deductive.parsing.distribution.reading import constant_scores, user_inputs
from deductive.parsing.parser import Parser, agenda_chart
from deductive.workbench.verification.enumeration import Enumeration, Use
from deductive.workbench.verification.evidence import as_table
from deductive.workbench.verification.faults import Fault
from deductive.workbench.verification.scored_verdict import ScoredVerdict

LONGEST = 12
#: For one case: its facts, its items, and the derivations of all its items.
_MOST_FACTS, _MOST_ITEMS, _MOST_DERIVATIONS = 20_000, 5_000, 1_000_000
#: How often the facts of a negated input are drawn, for each length and number of labels.
_DRAWS = 4


class _Case(NamedTuple):
    """`present` has for each input an array that says which facts it has."""

    length: int
    labels: int
    present: dict[str, Any]
    derivations: Enumeration


def verify_scored(
    program: Program, name: str, seed: int, semiring: str | None, backend: str
) -> ScoredVerdict:
    search, fault = _Search(program, seed, backend), dict[str, Any]()
    # To find the best derivation twice does no harm.
    once = semiring not in ("boolean", "viterbi")
    for cases in search.by_length():
        faults = itertools.chain(map(search.twice, cases if once else ()), map(search.miscomputed, cases))
        if fault := next(filter(None, faults), {}):
            break
    if not search.cases:
        raise InputError(
            f"spec {program.name} has no derivation at any length up to {search.tried}, so it cannot be verified",
            hint="Every input had all its facts. `deductive explain` says why an item is not derived.",
        )
    return ScoredVerdict(
        spec=name,
        kind="scores",
        seed=seed,
        grammars=0,
        sentences=search.cases,
        skipped=0,
        checked=("structures",) * once + ("max", "log_partition") * ("loops" in search.schedules),
        schedules=dict(search.schedules),
        longest=search.longest,
        placed=tuple(name for name in search.shared if name in search.free),
        unused=tuple(rule.name for rule in program.rules if rule.name not in search.rules),
        **fault,
    )


class _Search:
    def __init__(self, program: Program, seed: int, backend: str) -> None:
        self._program, self._backend, self._inputs = program, backend, user_inputs(program)
        self._parser = Parser(program, None, "boolean", backend=backend, max_items=_MOST_ITEMS)
        self._random, self._arrays = Random(seed), np.random.default_rng(abs(seed))
        self._numbers = defaultdict[Hashable, int](lambda: self._random.getrandbits(64))
        weighed = {atom.relation for rule in program.rules for atom in rule.antecedents}
        conditions = [one for body in _bodies(program) for one in body]
        self._drawn = {one.atom.relation for one in conditions if isinstance(one, Negation)} - weighed
        self._drawn &= self._inputs.keys()
        #: The inputs with no position. Some have been seen fixed by the other facts, and some free of them.
        self.shared = [name for name, one in self._inputs.items() if name in weighed and not one.positions]
        self._fixed, self.free = set[str](), set[str]()
        self.rules, self.schedules = set[str](), Counter[str]()
        self.cases = self.tried = 0
        #: For each number of labels, the greatest length at which derivations were checked.
        self.longest: dict[int, int] = {}

    def by_length(self) -> Iterator[list[_Case]]:
        sizes = _label_counts(self._program)
        for length in range(LONGEST + 1):
            found = {labels: self._cases(length, labels) for labels in sizes}
            if not (sizes := [labels for labels in sizes if found[labels] is not None]):
                return
            cases = [case for labels in sizes for case in found[labels] or () if case.derivations.count]
            self.tried = length
            for case in cases:
                self._record(case)
            yield cases

    def _cases(self, length: int, labels: int) -> list[_Case] | None:
        """`None` if they are too large. The first has every fact."""
        shapes = {name: _shape(one, length, labels) for name, one in self._inputs.items()}
        if sum(map(math.prod, shapes.values())) > _MOST_FACTS:
            return None
        cases = []
        for draw in range(1 + _DRAWS * bool(self._drawn)):
            present = {
                name: self._one_hot(shape) if draw and name in self._drawn else np.ones(shape, bool)
                for name, shape in shapes.items()
            }
            facts = {name: np.argwhere(one) for name, one in present.items()} | {"length": [length]}
            chart = agenda_chart(self._parser, (), None, facts)
            if chart.stopped and not self.cases and labels == 1:
                raise chart.stopped
            if chart.stopped or (derivations := Enumeration(chart)).size > _MOST_DERIVATIONS:
                return None
            cases.append(_Case(length, labels, present, derivations))
        return cases

    def _one_hot(self, shape: tuple[int, ...]) -> Any:
        """One value of the last column for each value of the others, as a target sequence has."""
        if not shape:
            return np.zeros((), bool)
        return self._arrays.integers(shape[-1], size=(*shape[:-1], 1)) == np.arange(shape[-1])

    def _record(self, case: _Case) -> None:
        self.cases += 1
        self.schedules["agenda"] += 1
        self.rules |= case.derivations.rules
        self.longest[case.labels] = case.length
        used = {use.relation for use in case.derivations.uses}.intersection(self.shared) - self.free
        if case.labels == 1 or not used:
            return

        def distinct(ignored: set[str]) -> int:
            return len(np.unique(self._keys(case, lambda use: None if use.relation in ignored else use[:2])))

        fewest = distinct(set(self.shared))
        for name in sorted(used):
            (self.free if distinct(set(self.shared) - {name}) > fewest else self._fixed).add(name)

    def _keys(self, case: _Case, identity: Callable[[Use], Hashable]) -> Any:
        def number(use: Use) -> int:
            return self._numbers[key] if use.relation in self._inputs and (key := identity(use)) else 0

        return case.derivations.sums(number, np.uint64)

    def twice(self, case: _Case) -> dict[str, Any] | None:
        placed = set(self.shared) - (self._fixed - self.free)
        keys = self._keys(case, lambda use: use if use.relation in placed else use[:2])
        if len(repeated := np.flatnonzero(np.diff(ordered := np.sort(keys)) == 0)) == 0:
            return None
        numbers = np.flatnonzero(keys == ordered[repeated[0]]).tolist()
        both = [list(case.derivations.derivation(number)) for number in numbers[:2]]
        facts = [term for _, term, rule in both[0] if rule is None and term.functor in self._inputs]
        outlines = [
            [("  " * depth + str(term), f"by {rule}" * bool(rule)) for depth, term, rule in one]
            for one in both
        ]
        return self._fault(case, Fault.STRUCTURE_TWICE, "agenda", "counting", 1, len(numbers)) | {
            "structure": tuple(sorted(map(str, facts))),
            "derivations": tuple(map(as_table, outlines)),
        }

    def miscomputed(self, case: _Case) -> dict[str, Any] | None:
        """Whether the loops differ from a plain sum over the agenda's derivations, on random scores."""
        if case.derivations.is_cyclic or self._backend == "python":
            return None
        scores = {
            name: np.where(one, self._arrays.standard_normal(one.shape), -math.inf)
            for name, one in case.present.items()
        }
        every = scores | {name: one[0] for name, one in constant_scores(self._program).items()}
        found = Distribution(self._program, scores, case.length, backend=self._backend)
        if found.schedule != "loops":
            return None
        totals = case.derivations.sums(
            lambda use: every[use.relation][use.columns] if use.relation in every else 0, float
        )
        answers = {
            "viterbi": (totals.max(), found.max),
            "inside": (np.logaddexp.reduce(totals), found.log_partition),
        }
        self.schedules["loops"] += found.schedule == "loops"
        for semiring, (expected, got) in answers.items():
            if not math.isclose(expected, got, abs_tol=1e-8):
                return self._fault(case, Fault.WRONG, "loops", semiring, float(expected), float(got))
        return None

    @staticmethod
    def _fault(
        case: _Case, fault: Fault, schedule: str, semiring: str, expected: Any, got: Any
    ) -> dict[str, Any]:
        where = {"length": case.length, "labels": case.labels, "schedule": schedule}
        return where | {"fault": fault.value, "semiring": semiring, "expected": expected, "got": got}


def _shape(relation: Relation, length: int, labels: int) -> tuple[int, ...]:
    return tuple(length + 1 if column.type == "position" else labels for column in relation.columns)


def _bodies(program: Program) -> list[tuple[Condition, ...]]:
    return [rule.body for rule in program.rules] + [goal.body for goal in program.goals]


def _label_counts(program: Program) -> list[int]:
    """One, two, three, and enough to pass every number that the rules name."""
    if all(len(one.positions) == len(one.columns) for one in user_inputs(program).values()):
        return [1]
    constants = [
        part.value for body in _bodies(program) for part in parts(*body) if isinstance(part, Constant)
    ]
    return sorted({1, 2, 3, 2 + max((one for one in constants if isinstance(one, int)), default=0)})
