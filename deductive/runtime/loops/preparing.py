"""A program's loops on one grammar. They are planned for the kinds of fact that sentences have brought so far."""

import math
from collections.abc import Mapping
from ctypes import c_double
from functools import cached_property
from typing import NamedTuple

import numpy as np

from deductive.compiler.agenda.planner import make_plan
from deductive.compiler.declined import Declined
from deductive.compiler.loops.cycles import BETWEEN_POSITIONS, rules_between_positions
from deductive.compiler.loops.erasing import BEGUN
from deductive.compiler.loops.planner import finish, listed_inputs, outline
from deductive.compiler.loops.symbols import loaded_name
from deductive.language.syntax import Program
from deductive.runtime.grounding.erased import ErasedChart, seed_words
from deductive.runtime.loops.batch import Array, Batch
from deductive.runtime.loops.facts import Facts, Signature, narrowest
from deductive.runtime.loops.ground_rules import GroundRules
from deductive.runtime.loops.kernel import Code
from deductive.runtime.native.declarations import Library, c, elements
from deductive.runtime.native.pool import NativePool
from deductive.runtime.pool import FIRST_CELL
from deductive.runtime.questions import Input
from deductive.runtime.session import Session
from deductive.semirings.standard import LOG_OF_ZERO

_WORD = loaded_name("word")
#: Under the other semirings, every weight is one.
WEIGHTED = ("viterbi", "inside")


class Prepared:
    """A plan, and the ground rules that it applies."""

    def __init__(self, code: Code, rules: GroundRules | None) -> None:
        self.code, self.rules = code, rules
        self._weights: dict[tuple[Library, str], Array | None] = {}

    def weights(self, library: Library, semiring: str) -> Array | None:
        """Of all the ground rules, as `weigh` gives them, and last that of a copy."""
        assert self.rules
        if (library, semiring) not in self._weights:
            factors = self.rules.factors
            scores = (
                factors.scores(semiring).sum(axis=1) if semiring in WEIGHTED else np.zeros(len(factors.nodes))
            )
            self._weights[library, semiring] = self.weigh(library, semiring, np.append(scores, 0.0))
        return self._weights[library, semiring]

    def weigh(self, library: Library, semiring: str, scores: Array) -> Array | None:
        """With a row for each number of the library's kind. `None` if one is out of its range."""
        if semiring not in WEIGHTED:
            scores = np.zeros(len(scores))
        elif not np.isfinite(scores).all():
            raise Declined("the rank of a weight is infinite")
        elif semiring == "inside" and not self._has_conditions:
            scores = np.where(scores < LOG_OF_ZERO / 2, -math.inf, scores)
        weights = np.empty((len(scores), library.loops_doubles()))
        status = library.loops_weigh(len(scores), elements(scores, c_double), weights.ctypes.data)
        return weights if status == c.DONE else None

    @cached_property
    def _has_conditions(self) -> bool:
        """If not, an item of weight zero is as good as none, and sums need no exponents for it."""
        system = self.code.plan.system
        return any(
            f.role != "weight" and f.source in system.tables for join in system.joins for f in join.factors
        )


class Work(NamedTuple):
    """All that the loops need for one input. `facts` go by the names under which they are loaded."""

    prepared: Prepared
    batch: Batch
    facts: Mapping[str, Facts]


class Preparer:
    """`arrays` are the inputs that come as scores. A refusal of the program is remembered."""

    def __init__(self, session: Session, program: Program, arrays: frozenset[str]) -> None:
        self._session, self._program = session, program
        self._widths = dict.fromkeys(listed_inputs(program, arrays), 0)
        self._outline = outline(program, self._widths)
        self._codes: dict[frozenset[int], Code] = {}
        self._seeds: dict[str, dict[Signature, float]] = {name: {} for name in self._outline.split.loaded}
        #: The codes of the words that can be left out, since no rule reads a word that the grammar lacks.
        self._unread = range(0)
        self._prepared: Prepared | None = None
        self._refusal: str | None = None
        weights = (name for name, relation in program.relations.items() if relation.kind == "weight")
        self._constants = {name: np.array([session.search.score(float(name))]) for name in weights}

    def work(self, given: Input) -> Work:
        if self._refusal:
            raise Declined(self._refusal)
        session, split, facts, widths = self._session, self._outline.split, {}, dict(self._widths)
        for name in widths:
            if loaded_name(name) in split.loaded:
                rows, relation = given.facts.get(name, session.facts.get(name, [])), split.relations[name]
                facts[loaded_name(name)] = Facts(
                    relation, split.columns[name], rows, given.length, session.search.score
                )
                widths[name] = max(widths[name], narrowest(relation, rows))
        for name, own in facts.items():
            self._take_signatures(name, own.signatures if own.symbols else [()])
        if self._prepared is None or widths != self._widths:
            try:
                self._prepared = session.uncharged(lambda: self._prepare(widths))
            except Declined as reason:
                self._refusal = str(reason)
                raise
        scores = {name: one[None] for name, one in given.scores.items()} | self._constants
        scores |= {name: np.broadcast_to(0.0, (1, *own.sizes)) for name, own in facts.items()}
        return Work(self._prepared, Batch(scores, scores, np.array([given.length])), facts)

    def _take_signatures(self, name: str, signatures: list[Signature]) -> None:
        seeds = self._seeds[name]
        if new := [
            one
            for one in signatures
            if one not in seeds and not (name == _WORD and one and one[0] in self._unread)
        ]:
            seeds.update(dict.fromkeys(new, 1.0))
            self._prepared = None

    def _prepare(self, widths: dict[str, int]) -> Prepared:
        if widths != self._widths:
            self._outline, self._widths, self._codes = outline(self._program, widths), widths, {}
        rules = self._ground() if any(join.ground for join in self._outline.system.joins) else None
        if (idle := rules.idle if rules else frozenset()) not in self._codes:
            plan = finish(self._outline, idle)
            for number in rules_between_positions(plan) if rules else ():
                raise Declined.at(self._program.rules[number], BETWEEN_POSITIONS)
            self._codes[idle] = Code(plan)
        return Prepared(self._codes[idle], rules)

    def _ground(self) -> GroundRules:
        session, split, pool = self._session, self._outline.split, self._session.pool
        assert isinstance(pool, NativePool)
        plan = make_plan(self._outline.erased.program)
        words = seed_words(plan, pool) if split.columns.get(_WORD) else []
        self._seeds.get(_WORD, {}).update(words)
        seeds = {name: list(own.items()) for name, own in self._seeds.items()}
        seeds[BEGUN] = [((), 1.0)]
        facts = {name: rows for name, rows in session.facts.items() if name in split.lasting}
        erased = ErasedChart(
            plan, pool, facts, seeds, session.search, session.clock, bool(split.lasting_rules)
        )
        rules = GroundRules(self._outline, erased, session.settled)
        self._unread = range(0)
        if words and not rules.reads(_WORD, unknown := words[-1][0]):
            self._unread = range(unknown[0], FIRST_CELL)
        return rules
