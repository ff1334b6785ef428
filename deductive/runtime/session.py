"""One program on one grammar: its pool, its agenda and, where the rules allow one, its sweep."""

from collections.abc import Container, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import repeat
from typing import TYPE_CHECKING

from deductive.basics.terms import UNWEIGHTED, Arc, Fact, Word
from deductive.compiler.agenda.guided import guided_plan
from deductive.compiler.agenda.plan import Plan
from deductive.compiler.chooser import Chooser, Size
from deductive.compiler.declined import Declined
from deductive.compiler.guidance import Guidance
from deductive.language.syntax import Program, atoms, constants
from deductive.runtime.backend import Backend
from deductive.runtime.chart import Chart
from deductive.runtime.kept import Kept
from deductive.runtime.native.backend import NativeBackend
from deductive.runtime.native.pool import NativePool
from deductive.runtime.plans import plan_of
from deductive.runtime.pool import Pool
from deductive.runtime.questions import Functions, Guides, Input, Rows
from deductive.runtime.search import Clock, Search

if TYPE_CHECKING:
    from deductive.runtime.sweep.tables import Tables

#: Remembered answers and interned values, beyond the grammar's, after which a session should be replaced.
MOST_REMEMBERED = 2_000_000
#: The same for unknown words, with one more for each fact, since those make a new session dearer.
MOST_UNKNOWN_WORDS = 1000


class Session(Kept):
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
        self.program, self.search, self.functions, self.staged = program, search, functions, staged
        super().__init__(clock)
        self.native, self._backends = native, dict[Guidance, Backend]()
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
        self.chooser = Chooser(program, search.barred(native), search.schedule)

    def variant(
        self, program: Program, facts: Mapping[str, Rows] | None = None, functions: Functions | None = None
    ) -> "Session":
        """For other rules, and maybe other facts, with the same codes. Its search is free, and has no limit."""
        other = Session.__new__(Session)
        vars(other).update({name: value for name, value in vars(self).items() if not hasattr(Session, name)})
        Kept.__init__(other, self.clock)
        other.program, other._backends = program, {}
        other.search, other.functions = Search(scoring=self.search.scoring), functions or self.functions
        other.facts = {
            name: rows for name, rows in (facts or self.facts).items() if name in program.relations
        }
        other._fact_count = sum(map(len, other.facts.values()))
        other.chooser = Chooser(program, other.search.barred(self.native))
        return other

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
        return bool(
            interned + sum(backend.remembered for backend in self._backends.values()) > MOST_REMEMBERED
        )

    @cached_property
    def plan(self) -> Plan:
        return plan_of(self.program, self.staged)

    def backend(self, guides: Guides = Guides()) -> Backend:  # noqa: B008
        """The agenda for the inputs that are guided in this way."""
        if (guidance := guides.guidance) not in self._backends:
            self._backends[guidance] = self.once(guidance, lambda: self._set_up(guides))
        return self._backends[guidance]

    def _set_up(self, guides: Guides) -> Backend:
        kind: type[Backend] = NativeBackend
        if not self.native:
            from deductive.runtime.python.backend import PythonBackend

            kind = PythonBackend
        plan = guided_plan(self.program, self.staged, guides.guidance) if any(guides.guidance) else self.plan
        backend = kind(plan, self.pool, {**self.functions, **guides.functions}, self.search, self.clock)
        lasting = {
            name: rows for name, rows in guides.facts.items() if plan.tables[plan.number(name)].lasting
        }
        if stopped := backend.set_up({**self.facts, **lasting}).stopped:
            raise stopped
        return backend

    def chart(self, given: Input, max_items: int | None = None, keep: str = "all") -> Chart:
        """Run the agenda. A chart that met a limit, or the lower one given here, has `stopped` set."""
        backend = self.backend(given.guides)
        limit = min(backend.max_items, max_items or backend.max_items)
        return backend.derive(given, limit, self.stops_early(given), keep)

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
            any(relations[name].kind == "item" for name in asked) or weighed & self.functions.keys()
        )

    def size(self, given: Input) -> Size:
        own = sum(map(len, given.facts.values())) - len(given.facts.get("position", ()))
        for array in given.scores.values():
            own += array.size
        return Size(given.length, self._fact_count + own // (given.length + 1) + 1, frozenset(given.scores))

    @property
    def tables(self) -> "Tables":
        """The sweep's. Raises `Declined` if the program or the grammar has none."""
        return self.once("tables", self._ground)

    def _ground(self) -> "Tables":
        if refusal := self.chooser.refusal("sweep", Size(0, 0)):
            raise Declined(refusal)
        # A small parse should not wait for the sweep's modules, or for numpy.
        from deductive.runtime.sweep.tables import Tables

        plan = self.chooser.sweep_plan
        assert isinstance(self.pool, NativePool) and not isinstance(plan, Declined)
        return Tables(plan, self.pool, self.facts, self.search, self.clock)
