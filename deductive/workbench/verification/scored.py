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
from deductive.basics.terms import Term
from deductive.language.sequences import sequence_names
from deductive.language.syntax import (
    Along,
    Condition,
    Constant,
    Lookup,
    Negation,
    OfSequence,
    Program,
    Relation,
    parts,
)
from deductive.parsing.distribution.distribution import Distribution
from deductive.parsing.distribution.inputs.reading import constant_scores, user_inputs
from deductive.parsing.parser import Parser, agenda_chart
from deductive.workbench.verification.enumeration import Enumeration, Use, is_place
from deductive.workbench.verification.evidence import as_table
from deductive.workbench.verification.faults import Fault
from deductive.workbench.verification.scored_verdict import ScoredVerdict

LONGEST = 12
#: For one case: its facts, its items, and the derivations of all its items.
_MOST_FACTS, _MOST_ITEMS, _MOST_DERIVATIONS = 20_000, 5_000, 1_000_000
#: How often the facts of a negated input, or of one of whole numbers, are drawn for each size.
_DRAWS = 4
#: How many lengths of second sequences are tried beside each length of the first.
_MOST_SIZES = 16


class _Case(NamedTuple):
    """`present` has for each input an array that says which facts it has, with an axis for every column."""

    length: int
    sequences: dict[str, int]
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
        self._program, self._backend, self._inputs = program, backend, _arrays_of(program)
        self._whole = {name for name, relation in self._inputs.items() if isinstance(relation, Lookup)}
        self._scored = self._inputs.keys() - self._whole
        self._parser = Parser(program, None, "boolean", backend=backend, max_items=_MOST_ITEMS)
        self._random, self._arrays = Random(seed), np.random.default_rng(abs(seed))
        self._numbers = defaultdict[Hashable, int](lambda: self._random.getrandbits(64))
        weighed = {atom.relation for rule in program.rules for atom in rule.antecedents}
        conditions = [one for body in _bodies(program) for one in body]
        self._drawn = {one.atom.relation for one in conditions if isinstance(one, Negation)} - weighed
        self._drawn &= self._scored
        #: The inputs with no position. Some have been seen fixed by the other facts, and some free of them.
        self.shared = [
            name
            for name, relation in self._inputs.items()
            if name in weighed & self._scored and not any(map(is_place, relation.columns))
        ]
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
        """`None` if they are too large."""
        cases = []
        for sequences in self._second_lengths(length):
            shapes = {
                name: _shape(relation, length, sequences, labels) for name, relation in self._inputs.items()
            }
            if sum(map(math.prod, shapes.values())) > _MOST_FACTS:
                return None
            for present in self._draws(shapes):
                facts: dict[str, Any] = {name: np.argwhere(array) for name, array in present.items()}
                facts["length"] = [length, *sequences.items()]
                chart = agenda_chart(self._parser, (), None, facts)
                if chart.stopped and not self.cases and labels == 1:
                    raise chart.stopped
                if chart.stopped or (derivations := Enumeration(chart)).size > _MOST_DERIVATIONS:
                    return None
                cases.append(_Case(length, sequences, labels, present, derivations))
        return cases

    def _second_lengths(self, length: int) -> list[dict[str, int]]:
        """Each goes up to two more than the first, and the shortest come first."""
        names = sequence_names(self._program.relations)
        every = list(itertools.islice(itertools.product(range(length + 3), repeat=len(names)), _MOST_FACTS))
        chosen = every if len(every) <= _MOST_SIZES else self._random.sample(every, _MOST_SIZES)
        return [dict(zip(names, sizes, strict=True)) for sizes in sorted(chosen, key=sum)]

    def _draws(self, shapes: dict[str, tuple[int, ...]]) -> list[dict[str, Any]]:
        """The first has every fact that has a score, and the greatest value for every whole number."""
        first = {name: np.ones(shape, bool) for name, shape in shapes.items()}
        for name in self._whole:
            first[name][..., :-1] = False
        drawn = [name for name in shapes if name in self._drawn | self._whole]
        draws = [first] + [
            first | {name: self._one_hot(shapes[name]) for name in drawn} for _ in range(_DRAWS * bool(drawn))
        ]
        # Counted from 0, a second sequence has no member at its length. The last draw is for specs that count from 1.
        for present, name in itertools.product(draws[:-1], self._whole):
            for axis, column in enumerate(self._inputs[name].columns[:-1]):
                if isinstance(column, Along):
                    present[name].swapaxes(0, axis)[-1] = False
        return draws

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
            return self._numbers[key] if use.relation in self._scored and (key := identity(use)) else 0

        return case.derivations.sums(number, np.uint64)

    def twice(self, case: _Case) -> dict[str, Any] | None:
        placed = set(self.shared) - (self._fixed - self.free)
        keys = self._keys(case, lambda use: use if use.relation in placed else use[:2])
        if len(repeated := np.flatnonzero(np.diff(ordered := np.sort(keys)) == 0)) == 0:
            return None
        numbers = np.flatnonzero(keys == ordered[repeated[0]]).tolist()
        both = [list(case.derivations.derivation(number)) for number in numbers[:2]]
        facts = [term for _, term, rule in both[0] if rule is None and term.functor in self._scored]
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
            if name in self._scored
        }
        whole = {
            name: np.where(array.any(-1), array.argmax(-1), -1)
            for name, array in case.present.items()
            if name in self._whole
        }
        every = scores | {name: one[0] for name, one in constant_scores(self._program).items()}
        found = Distribution(
            self._program, scores | whole, case.length, sequences=case.sequences, backend=self._backend
        )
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

    def _fault(
        self, case: _Case, fault: Fault, schedule: str, semiring: str, expected: Any, got: Any
    ) -> dict[str, Any]:
        given = [str(Term("length", name, size)) for name, size in case.sequences.items()]
        for name in sorted(self._whole):
            given += [str(Term(name, *row)) for row in np.argwhere(case.present[name]).tolist()]
        where = {"length": case.length, "labels": case.labels, "given": tuple(given), "schedule": schedule}
        return where | {"fault": fault.value, "semiring": semiring, "expected": expected, "got": got}


def _arrays_of(program: Program) -> dict[str, Relation]:
    inputs = user_inputs(program).items()
    return {name: relation for name, relation in inputs if not isinstance(relation, OfSequence)}


def _shape(relation: Relation, length: int, sequences: dict[str, int], labels: int) -> tuple[int, ...]:
    return tuple(
        1 + (sequences[column.sequence] if isinstance(column, Along) else length)
        if is_place(column)
        else labels
        for column in relation.columns
    )


def _bodies(program: Program) -> list[tuple[Condition, ...]]:
    return [rule.body for rule in program.rules] + [goal.body for goal in program.goals]


def _label_counts(program: Program) -> list[int]:
    """One, two, three, and enough to pass every number that the rules name."""
    if all(is_place(column) for relation in _arrays_of(program).values() for column in relation.columns):
        return [1]
    constants = [
        part.value for body in _bodies(program) for part in parts(*body) if isinstance(part, Constant)
    ]
    return sorted({1, 2, 3, 2 + max((one for one in constants if isinstance(one, int)), default=0)})
