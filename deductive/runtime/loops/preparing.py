"""A program's loops on one grammar. They are planned for the kinds of fact that sentences have brought so far."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from deductive.compiler.declined import Declined
from deductive.compiler.folding import fold
from deductive.compiler.loops.erasing import BEGUN
from deductive.compiler.loops.planner import listed_inputs
from deductive.compiler.loops.symbols import loaded_name
from deductive.language.syntax import Program
from deductive.runtime.batches.batch import Batch
from deductive.runtime.grounding.erased import ErasedChart, seed_words
from deductive.runtime.loops.facts import Facts, Signature, narrowest
from deductive.runtime.loops.ground_rules import GroundRules
from deductive.runtime.loops.kernel import Code
from deductive.runtime.loops.plans import plans_of
from deductive.runtime.loops.prepared import Prepared, Work
from deductive.runtime.native.pool import NativePool
from deductive.runtime.pool import FIRST_CELL
from deductive.runtime.questions import Input
from deductive.runtime.session import Session

_WORD = loaded_name("word")
#: To ground again costs the agenda about as much as this many items, and one more for each ground rule.
_GROUNDING_ITEMS = 20_000
#: Beyond this many, the signatures of an input are an open class, and only the latest sentence's are kept.
_MOST_SEEDS = 1000


class Preparer:
    """`arrays` are the inputs that come as scores. A `beam` goes by the written items, so nothing is folded."""

    def __init__(self, session: Session, program: Program, arrays: frozenset[str], beam: bool) -> None:
        self._beam, self._widths = beam, dict.fromkeys(listed_inputs(program, arrays), 0)
        # Joins over arrays alone have their sums taken out later, when their labels are known to be loops too.
        self._session, self._program = session, fold(program) if self._widths and not beam else program
        weights = (name for name, relation in program.relations.items() if relation.kind == "weight")
        self._constants = {name: np.array([session.search.score(float(name))]) for name in weights}

    def work(self, given: Input, finishes_within: Callable[[int], bool]) -> Work:
        """`finishes_within` runs the agenda, and says whether that many items were enough."""
        session, relations = self._session, self._program.relations
        rows = {name: given.facts.get(name, session.facts.get(name, [])) for name in self._widths}
        widths = {
            name: max(old, narrowest(relations[name], rows[name])) for name, old in self._widths.items()
        }
        grounder = session.once(
            (self, *widths.values()), lambda: _Grounder(session, self._program, widths, self._beam)
        )
        split = grounder.outline.split
        facts = {
            loaded_name(name): Facts(
                relations[name], split.columns[name], own, given.length, session.search.score
            )
            for name, own in rows.items()
            if loaded_name(name) in split.loaded
        }
        prepared, self._widths = grounder.prepared_for(facts, finishes_within), widths
        scores = {name: array[None] for name, array in given.scores.items()} | self._constants
        scores |= {name: np.broadcast_to(0.0, (1, *own.sizes)) for name, own in facts.items()}
        return Work(prepared, Batch(scores, scores, np.array([given.length])), facts)


class _Grounder:
    """It grounds one outline, with the signatures of facts as seeds. A refusal is remembered."""

    def __init__(self, session: Session, program: Program, widths: Mapping[str, int], beam: bool) -> None:
        self._session, self._beam, self._plans = session, beam, plans_of(program, dict(widths))
        self.outline, self._plan = self._plans.outline, self._plans.grounding
        self._seeds: dict[str, dict[Signature, float]] = {name: {} for name in self.outline.split.loaded}
        self._grounded: dict[str, set[Signature]] = {name: set() for name in self._seeds}
        #: The codes of the words that can be left out, since no rule reads a word that the grammar lacks.
        self._unread = range(0)
        self._prepared: Prepared | str | None = None
        self._misses = 0

    def prepared_for(self, facts: Mapping[str, Facts], finishes_within: Callable[[int], bool]) -> Prepared:
        """A new signature needs a new grounding. While the agenda is cheaper, the wait for that doubles each time."""
        if isinstance(self._prepared, str):
            raise Declined(self._prepared)
        brought = {name: self._signatures(name, own) for name, own in facts.items()}
        if self._prepared and all(self._grounded[name].issuperset(own) for name, own in brought.items()):
            return self._prepared
        for name, own in brought.items():
            self._seeds[name] = (self._seeds[name] if len(self._seeds[name]) < _MOST_SEEDS else {}) | own
        self._misses += 1
        rules = self._prepared.rules if self._prepared and self._misses.bit_count() > 1 else None
        if rules and finishes_within(_GROUNDING_ITEMS + len(rules.factors.nodes)):
            raise Declined("its facts have new symbols, and to ground the rules again would take longer")
        try:
            self._prepared = self._session.uncharged(self._prepare)
        except Declined as reason:
            self._prepared = str(reason)
            raise
        return self._prepared

    def _signatures(self, name: str, facts: Facts) -> dict[Signature, float]:
        if not facts.symbols:
            return {(): 1.0}
        return {
            signature: 1.0
            for signature in facts.signatures
            if name != _WORD or signature[0] not in self._unread
        }

    def _prepare(self) -> Prepared:
        rules = self._ground() if any(join.ground for join in self.outline.system.joins) else None
        idle = rules.idle if rules else frozenset()
        return Prepared(self.outline.program, partial(self._code, idle), rules)

    def _code(self, idle: frozenset[int], wanted: tuple[str, ...]) -> Code:
        return self._session.uncharged(
            lambda: self._plans.code(idle, () if self._beam else wanted, self._beam)
        )

    def _ground(self) -> GroundRules:
        session, split, pool = self._session, self.outline.split, self._session.pool
        assert isinstance(pool, NativePool)
        words = seed_words(self._plan, pool) if split.columns.get(_WORD) else []
        seeds = {
            name: list((own | dict(words if name == _WORD else ())).items())
            for name, own in self._seeds.items()
        }
        self._grounded = {name: {signature for signature, _ in own} for name, own in seeds.items()}
        seeds[BEGUN] = [((), 1.0)]
        facts = {name: rows for name, rows in session.facts.items() if name in split.lasting}
        settings = session.search, session.clock, bool(split.lasting_rules)
        rules = GroundRules(
            self.outline, ErasedChart(self._plan, pool, facts, seeds, *settings), session.settled
        )
        is_read = not words or rules.reads(_WORD, words[-1][0])
        self._unread = range(0) if is_read else range(words[-1][0][0], FIRST_CELL)
        return rules
