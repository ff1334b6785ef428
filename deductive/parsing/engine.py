"""What a parser builds and keeps: its sessions, its one chart, and the lock on them."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from attrs import evolve

import deductive.features.hooks  # noqa: F401  (registers the hooks of the feature specs)
from deductive.basics.arithmetic import standard_arithmetic, with_standard_arithmetic
from deductive.basics.collector import collector_paused
from deductive.basics.terms import Fact, Helper, Value
from deductive.compiler.chooser import Size
from deductive.compiler.declined import Declined
from deductive.forest.deduction import Deduction, native_semiring
from deductive.forest.readers.reader import Posteriors
from deductive.grammars.grammar import Grammar
from deductive.language import builtin
from deductive.parsing.fallback import fall_back
from deductive.parsing.programs import program_of
from deductive.parsing.sentences import Sentence, read_sentence
from deductive.parsing.settings import Settings, read_settings, with_grammar, with_pruning
from deductive.parsing.sources import (
    Sources,
    find_sources,
    for_each_sentence,
    furthest,
    named_words,
    sentence_facts,
    warn_if_cut_short,
)
from deductive.runtime.kept import Kept
from deductive.runtime.long_inputs import LONG_INPUT
from deductive.runtime.native.toolchain import BuildError
from deductive.runtime.questions import Input
from deductive.runtime.search import Clock, cannot_serve
from deductive.runtime.session import Session
from deductive.semirings import Inside, Viterbi

if TYPE_CHECKING:
    from deductive.search.guide import Guide

Answer = TypeVar("Answer")


class _Built(NamedTuple):
    sources: Sources
    session: Session


class Engine:
    """Hold `lock`, under `standard_arithmetic`, to use it.

    There is a session for each set of relations that sentences have brought facts for.
    """

    @with_standard_arithmetic
    def __init__(self, settings: Settings, mixture: "Engine | None" = None) -> None:
        """That of a `mixture`'s member shares its lock and its clock."""
        self.settings, self.backend = settings, settings.backend
        self.lock: threading.RLock = mixture.lock if mixture else threading.RLock()
        self.clock: Clock = mixture.clock if mixture else Clock()
        self.kept = Kept(self.clock)
        self._native_semiring = native_semiring(settings.semiring)
        self._built: dict[tuple[frozenset[str], str | None], _Built] = {}
        self._latest: Deduction | None = None
        self._defaults: dict[int, Engine] = {}
        is_product = settings.decode == "max-rule" and type(settings.semiring) in (Inside, Viterbi)
        grammars = (
            settings.grammar.members if settings.grammar and is_product and settings.search.is_free else ()
        )
        #: Those of the grammars whose product is decoded. They give the value too, so this one may never be built.
        self.members = [Engine(with_grammar(settings, grammar), self) for grammar in grammars]
        if not self.members:
            self.compiling(self._prepare)

    def __reduce__(self) -> tuple[Any, ...]:
        return Engine, (evolve(self.settings, backend=self.backend),)

    def _prepare(self) -> None:
        """Build the sweep now if every sentence will need it, so that the first takes no longer than the rest."""
        session, search = self.session, self.settings.search
        if search.insists and search.schedule != "agenda":
            arrays = frozenset(
                name for name, relation in session.program.relations.items() if relation.kind == "input"
            )
            if refusal := session.chooser.refusal(str(search.schedule), Size(0, 0, arrays)):
                raise cannot_serve(search.schedule, refusal)
        if session.search.is_guided:
            self._guide(session)
            return
        may_bring_facts = any(
            relation.kind == "input" and relation.positions for relation in session.program.relations.values()
        )
        size = session.size(nothing := Input({}, 0))
        if self._native_semiring and not may_bring_facts and session.chooser.faster(size) == ["sweep"]:
            with suppress(Declined):
                Deduction(session, nothing).reader("sweep").prepare(self._native_semiring)

    @property
    def session(self) -> Session:
        """For sentences that bring no facts."""
        return self._session(frozenset()).session

    def _session(self, brought: frozenset[str], stand_in: str | None = None) -> _Built:
        if (key := (brought, stand_in)) not in self._built or self._built[key].session.is_bloated:
            settings = self.settings
            with collector_paused(), self.clock.paused():
                program = for_each_sentence(program_of(stand_in) if stand_in else settings.program, brought)
                sources = find_sources(program, settings.grammar, settings.facts, settings.functions)
                users = {name for name in settings.facts if name not in builtin.RELATIONS}
                options: dict[str, Any] = {
                    "native": self.backend != "python",
                    "staged": settings.grammar is not None,
                    "users": users,
                    "words": named_words(program, settings.grammar),
                }
                search = settings.search
                if search.coarse and search.policy != "best-first" and self._own_coarse:
                    search = evolve(search, coarse=())
                if search.schedule is None and self._thresholds and self._own_coarse:
                    # Few cells hold a plausible item, and only the agenda passes over the others.
                    search = evolve(search, schedule="agenda")
                session = Session(program, sources.lasting, sources.functions, search, self.clock, **options)
            self._built[key] = _Built(sources, session)
        return self._built[key]

    def compiling(self, action: Callable[[], Answer]) -> Answer:
        """Do it, and again on the Python back end if a build fails and that is allowed."""
        try:
            return action()
        except BuildError as error:
            self.backend = fall_back(self.backend, error)
        self._built.clear()
        return action()

    @contextmanager
    def timed(self, seconds: float | None) -> Iterator[Clock]:
        """Hold the lock, and stop whatever runs for longer than this."""
        with self.lock, standard_arithmetic(), self.clock.limit(seconds):
            yield self.clock

    def deduction(self, sentence: Sentence, stand_in: str | None = None) -> Deduction:
        return next(self.deductions(sentence, stand_in, by_own_coarse=False))[0]

    @cached_property
    def _thresholds(self) -> Sequence[float]:
        """Each is tried in turn, until there is a parse. After the last, nothing is pruned."""
        first = self.settings.search.threshold
        first = (self.settings.grammar or Grammar).threshold if first is None else first
        return (first, first * 1e-2, first * 1e-5) if first else ()

    @cached_property
    def _own_coarse(self) -> "Engine | None":
        """For a grammar that has a coarser one of its own, which no merging of symbols would give.

        Its nodes are the spec's `plausible` facts, and any other levels prune it in their turn.
        """
        settings, grammar = self.settings, self.settings.grammar
        if not (grammar and settings.prune and "plausible" in settings.program.relations and grammar.coarse):
            return None
        with self.clock.paused():
            coarse = read_settings(None, grammar.coarse, "inside", self.backend, timeout=settings.timeout)
            levels = None if settings.search.policy == "best-first" else settings.search.coarse or None
            threshold = self._thresholds[0] if self._thresholds and (levels or grammar.coarse.levels) else 0
            return Engine(with_pruning(coarse, None, None, levels, threshold))

    def deductions(
        self, sentence: Sentence, stand_in: str | None = None, by_own_coarse: bool = True
    ) -> Iterator[tuple[Deduction, bool]]:
        """The sentence's, pruned less each time that another is asked for, and whether some node is not `plausible`."""
        grammar = self.settings.grammar
        coarse = by_own_coarse and self._thresholds and not sentence.is_lattice and self._own_coarse
        for nodes in coarse._likely_nodes(sentence, self._thresholds) if coarse else [None]:
            plausible = None if nodes is None or not grammar else grammar.plausible(nodes)
            session, given = self._input(sentence, plausible, stand_in)
            inputs: Iterable[Input] = [given]
            if session.search.is_guided or sentence.phrases is not None:
                inputs = self._guide(session).attempts(given, sentence.phrases, self._thresholds)
            for given in inputs:
                deduction = Deduction(session, given, self._native_semiring == "viterbi")
                yield self.focus(deduction), plausible is not None

    def _likely_nodes(self, sentence: Sentence, thresholds: Sequence[float]) -> Iterator[Posteriors]:
        """Those that pass each threshold, and then all that have a parse. Most symbols can stand over few spans."""
        read = read_sentence(sentence.tokens, sentence.tags, self.settings.grammar)
        if pruned := next((own for own, _ in self.deductions(read) if own.has_posterior()), None):
            for least in thresholds:
                yield pruned.posteriors(least)
        whole = self.focus(Deduction(*self._input(read, None, None)))
        # What its own levels have shut out may be what the parse needs, and all nodes at once are very many.
        for least in (*thresholds, thresholds[-1] * 1e-4, thresholds[-1] * 1e-8, 0.0):
            yield whole.posteriors(least)

    def _guide(self, session: Session) -> "Guide":
        from deductive.search.guide import Guide

        grammar = self.settings.grammar

        def is_hidden(label: Value) -> bool:
            return isinstance(label, Helper) or bool(grammar and grammar.shown_label(label) is None)

        return session.once("guide", lambda: Guide(session, getattr(grammar, "nonterminals", ()), is_hidden))

    def _input(
        self, sentence: Sentence, plausible: list[Fact] | None, stand_in: str | None
    ) -> tuple[Session, Input]:
        sources, session = self._session(brought := sentence.brought, stand_in)
        facts = sentence_facts(session.program, self.settings.grammar, sources, sentence, plausible)
        length = sentence.length if sentence.length or brought else sources.length
        with collector_paused():
            given = session.input(facts, length, sentence.arcs)
        if sentence.scores or callable(session.search.policy):
            given = given._replace(scores=sentence.scores, tokens=sentence.tokens)
        if sentence.facts or sources.reach[0]:
            warn_if_cut_short(max(sources.reach, furthest(sentence.facts, sources.counted)), given.length)
        return session, given

    def linear_deduction(self, sentence: Sentence) -> Deduction | None:
        """For a long input, that of the first stand-in whose chart grows in step with the length."""
        settings = self.settings
        if (
            sentence.length <= LONG_INPUT
            or sentence.brought
            or sentence.phrases is not None
            or settings.search.is_guided
        ):
            return None
        if settings.grammar and settings.any_spec and settings.search.is_free and not settings.search.insists:
            for spec in settings.grammar.long_input_specs:
                if (deduction := self.deduction(sentence, spec)).agenda.is_sparse():
                    return deduction
        return None

    def focus(self, deduction: Deduction) -> Deduction:
        """Only one deduction at a time keeps its charts, so memory does not grow with the results that are kept.

        A function that orders the agenda may answer differently later, so a chart that it shaped stays with its result.
        """
        if self._latest and self._latest is not deduction and not callable(self.settings.search.policy):
            self._latest.release()
        self._latest = deduction
        return deduction

    def default_for(self, grammar: Grammar) -> "Engine":
        """For the posteriors of a grammar, by the spec that suits it."""
        if id(grammar) not in self._defaults:
            with self.clock.paused():
                settings = read_settings(None, grammar, "inside", self.backend, timeout=self.settings.timeout)
                self._defaults[id(grammar)] = Engine(settings)
        return self._defaults[id(grammar)]

    @cached_property
    def _unranked(self) -> "Engine":
        with self.clock.paused():
            search = evolve(self.settings.search, scoring=None)
            return Engine(evolve(self.settings, backend=self.backend, semiring=Viterbi(), search=search))

    @property
    def unranked(self) -> "Engine":
        """One whose derivations are ranked by the logs of their weights."""
        return self._unranked if self.settings.search.scoring else self

    @property
    def default(self) -> "Engine":
        assert self.settings.grammar
        return self.default_for(self.settings.grammar)
