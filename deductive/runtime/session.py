"""One program on one grammar: its pool, its agenda and, where the rules allow one, its sweep."""

from collections.abc import Callable, Container, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import repeat
from typing import TYPE_CHECKING, Any, TypeVar

from deductive.basics.collector import collector_paused
from deductive.basics.errors import LimitError, warn
from deductive.basics.terms import UNWEIGHTED, Arc, Fact, Word
from deductive.compiler.agenda.plan import Plan
from deductive.compiler.agenda.planner import make_plan
from deductive.compiler.declined import Declined
from deductive.language.syntax import Program, atoms, constants
from deductive.runtime.backend import Backend
from deductive.runtime.chart import Chart
from deductive.runtime.native.backend import NativeBackend
from deductive.runtime.native.pool import NativePool
from deductive.runtime.pool import Pool
from deductive.runtime.questions import Functions, Input, Rows
from deductive.runtime.search import Clock, Search

if TYPE_CHECKING:
    from deductive.compiler.sweep.planner import SweepPlan
    from deductive.runtime.sweep.sweep import Sweeper
    from deductive.runtime.sweep.tables import Tables

#: Below this size the agenda is done before a sweep could be built.
WORTH_A_SWEEP = 200_000
TOO_SMALL = "the input is too small to repay building a faster schedule"
UNKNOWN_WORD = "a rule reads a word that the grammar lacks"
#: A shorter input counts as this long, so that a large grammar needs only the sweep.
_SHORT = 5
#: Remembered answers and interned values, beyond the grammar's, after which a session should be replaced.
MOST_REMEMBERED = 2_000_000
#: The same for unknown words, with one more for each fact, since those make a new session dearer.
MOST_UNKNOWN_WORDS = 1000

Built = TypeVar("Built")


class Session:
    """Nothing here is thread-safe. The agenda and the sweep are each built when first needed."""

    def __init__(
        self,
        program: Program,
        facts: Mapping[str, Iterable[Fact]],
        functions: Functions,
        search: Search,
        clock: Clock,
        *,
        native: bool,
        staged: bool,
        users: Container[str] = (),
        words: Iterable[str] = (),
    ) -> None:
        """`users` has the relations whose facts come from the user, whose strings may name words.

        `words` are the grammar's that the spec names. The facts that it reads may not have them.
        """
        self.program, self.search, self._functions, self.staged = program, search, functions, staged
        self.clock, self.native = clock, native
        # Only a grammar tells terminals from nonterminals.
        reads_grammar = any(r.kind == "grammar" and r.name != "start" for r in program.relations.values())
        self.pool = (NativePool if native else Pool)(words_are_atoms=not (staged or reads_grammar))
        coded = {
            name: self._coded(facts[name], name in users) for name in sorted(facts, key=users.__contains__)
        }
        self.facts = {name: coded[name] for name in facts}
        self._fact_count = sum(map(len, self.facts.values()))
        for word in words:
            self.pool.encode(Word(word))
        self.pool.settle(constants(program))
        self.settled = self.pool.settled
        self._word_count = len(self.pool.words)
        self._built: dict[Hashable, Any] = {}

    def encode(self, facts: Mapping[str, Iterable[Fact]]) -> dict[str, Rows]:
        return {name: self._coded(rows) for name, rows in facts.items()}

    def _coded(self, facts: Iterable[Fact], loosely: bool = True) -> Rows:
        encode = self.pool.encode_loosely if loosely else self.pool.encode
        return [(tuple(map(encode, row)), weight) for row, weight in facts]

    def input(self, facts: Mapping[str, Iterable[Fact]], length: int, arcs: Sequence[Arc] = ()) -> Input:
        """A position is its own code."""
        used = self.program.relations
        coded = {name: self._coded(rows) if rows else [] for name, rows in facts.items() if name in used}
        if arcs and "word" in used:
            known, encode = self.pool.words.get, self.pool.encode
            coded["word"] = [
                ((known(word) or encode(Word(word)), i, k), weight) for word, i, k, weight in arcs
            ]
        if "length" in used:
            coded["length"] = [((length,), UNWEIGHTED)]
        if "position" in used:
            coded["position"] = list(zip(zip(range(length + 1)), repeat(UNWEIGHTED)))
        return Input(coded, length)

    @property
    def is_bloated(self) -> bool:
        if len(self.pool.words) - self._word_count > MOST_UNKNOWN_WORDS + self._fact_count:
            return True
        interned = self.pool.next_object - self.settled[0] + (self.pool.next_cell - self.settled[1]) // 6
        return bool(interned + getattr(self._built.get("agenda"), "remembered", 0) > MOST_REMEMBERED)

    def uncharged(self, build: Callable[[], Built]) -> Built:
        """Work for the grammar, which no sentence's timeout covers."""
        with self.clock.paused(), collector_paused():
            return build()

    def once(self, key: Hashable, build: Callable[[], Built]) -> Built:
        """Uncharged, and remembered. So is a refusal."""
        if key not in self._built:
            try:
                self._built[key] = self.uncharged(build)
            except (Declined, LimitError) as refusal:
                self._built[key] = refusal.with_traceback(None)
        built: Built = self._built[key]
        if isinstance(built, Exception):
            raise type(built)(*built.args)
        return built

    @cached_property
    def plan(self) -> Plan:
        return make_plan(self.program, self.staged)

    @property
    def backend(self) -> Backend:
        return self.once("agenda", self._set_up)

    def _set_up(self) -> Backend:
        kind: type[Backend] = NativeBackend
        if not self.native:
            from deductive.runtime.python.backend import PythonBackend

            kind = PythonBackend
        backend = kind(self.plan, self.pool, self._functions, self.search, self.clock)
        if stopped := backend.set_up(self.facts).stopped:
            raise stopped
        return backend

    def chart(self, given: Input, max_items: int | None = None, keep: str = "all") -> Chart:
        """Run the agenda. A chart that met a limit, or the lower one given here, has `stopped` set."""
        backend = self.backend
        limit = min(backend.max_items, max_items or backend.max_items)
        return backend.derive(given.all_facts(), limit, self.stops_early(given), keep)

    def stops_early(self, given: Input) -> bool:
        """Whether the agenda stops at the first goal item. Best first it goes on, where a better one could follow."""
        if not self.search.first or self.search.policy != "best-first":
            return self.search.first
        gains = any((scores > 0).any() for scores in given.scores.values()) or self._gains(given.facts)
        return not (gains or self.plan.strata > 1 or self.once("gains", lambda: self._gains(self.facts)))

    def _gains(self, facts: Mapping[str, Rows]) -> bool:
        """Whether some fact makes a derivation better."""
        return any(self.search.score(weight) > 0 for rows in facts.values() for _, weight in rows)

    @cached_property
    def finds_best_first(self) -> bool:
        """Whether the first goal item is sure to be the best (Knuth 1977), if no fact gains.

        A poor item that is a side condition can hold a good derivation back, and a function's weights are not known.
        """
        relations, rules = self.program.relations, self.program.rules
        conditions = [rule.conditions for rule in rules] + [goal.conditions for goal in self.program.goals]
        lasting = {table.relation.name for table in self.plan.tables if table.lasting}
        asked = {atom.relation for own in conditions for atom in atoms(own)} - lasting
        weighed = {atom.relation for rule in rules for atom in rule.antecedents}
        return self.search.policy == "best-first" and not (
            any(relations[name].kind == "item" for name in asked) or weighed & self._functions.keys()
        )

    def allow(self, schedule: str) -> None:
        """Raises `Declined` if the settings rule out every schedule but the agenda."""
        if not self.native:
            raise Declined("the Python back end has no other")
        if not self.search.is_free or self.search.schedule not in (None, schedule):
            raise Declined("an order of search was asked for")

    def size(self, given: Input) -> int:
        """A rough measure of the agenda's work: facts times the cube of the length.

        A length's worth of the input's own facts counts as one of the grammar's.
        """
        own = sum(map(len, given.facts.values())) - len(given.facts.get("position", ()))
        for array in given.scores.values():
            own += array.size
        return (self._fact_count + own // (given.length + 1) + 1) * (max(given.length, _SHORT) + 1) ** 3

    def sweeper(self, semiring: str, given: Input, every_item: bool = False) -> "Sweeper":
        """With `every_item`, or a limit on items, the sweep derives even those that the answer can do without."""
        self.allow("sweep")
        if self.size(given) < WORTH_A_SWEEP and not self.search.schedule:
            raise Declined(TOO_SMALL)
        key = semiring, every_item or self.search.max_items is not None
        sweeper = self.once(key, lambda: self._sweeper(*key))
        # To a table all unknown words are one. That will do unless an answer, or a gate, can depend on them.
        if sweeper.reads_unknown_word(given) and (
            any(lookup.symbols for gate in self.sweep_plan().gates for lookup in gate.lookups)
            or sweeper.table.grounding.unknown_word
            in self.once("table", lambda: self.tables.table(False)).word_signatures
        ):
            raise Declined(UNKNOWN_WORD)
        return sweeper

    def _sweeper(self, semiring: str, every_item: bool) -> "Sweeper":
        sweeper = self.tables.sweeper(semiring, every_item)
        if self.search.max_items is not None and sweeper.table.goes_back > self.tables.table(False).goes_back:
            warn(
                f"with a limit on items, spec {self.program.name} has to derive every item, which is tens of times "
                "slower; a timeout does not have that cost"
            )
        return sweeper

    @property
    def tables(self) -> "Tables":
        return self.once("tables", self._ground)

    def sweep_plan(self) -> "SweepPlan":
        """Raises `Declined` if the program has none."""
        # A small parse should not wait for the sweep's modules, or for numpy.
        from deductive.compiler.sweep.planner import plan_sweep

        return self.once("sweep plan", lambda: plan_sweep(self.program))

    def _ground(self) -> "Tables":
        plan = self.sweep_plan()
        from deductive.runtime.sweep.tables import Tables

        assert isinstance(self.pool, NativePool)
        return Tables(plan, self.pool, self.facts, self.search, self.clock)
