"""The parser: one spec, one grammar and one semiring, ready for any number of sentences."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from attrs import evolve

from deductive.basics.arithmetic import standard_arithmetic
from deductive.basics.decoding import assuming
from deductive.basics.errors import LimitError
from deductive.compiler.declared_order import DeclaredOrder
from deductive.forest.deduction import Deduction
from deductive.forest.steps import Step, agenda_steps
from deductive.grammars.grammar import Grammar
from deductive.language.estimates import whole
from deductive.language.facts import FactSource
from deductive.language.syntax import Estimates, Program
from deductive.parsing.engine import Engine
from deductive.parsing.origin import Origin
from deductive.parsing.result import Result
from deductive.parsing.sentence_inputs import bring, settings_for
from deductive.parsing.sentences import SentenceLike, keeping_within, read_sentence
from deductive.parsing.settings import Settings, read_settings, with_decoder, with_grammar, with_pruning
from deductive.runtime.chart import Chart
from deductive.runtime.questions import Input
from deductive.runtime.search import Level, Priority, Search
from deductive.semirings import Semiring, Viterbi
from deductive.trees.tree import Tree

if TYPE_CHECKING:
    from deductive.parsing.replay.replay import Replay


class Parser:
    """Runs a spec on a grammar, or on facts alone. Threads may share one, and it can be pickled.

    spec: a shipped spec's name or a path, or `None` for the one that suits the grammar.
    semiring: a name or a `Semiring`. By default `viterbi` if anything has a weight, and else `counting`.
    start: a symbol, several, or "*" for every nonterminal.
    facts: for the spec's `input` relations, a file's path or a mapping from relation to rows. An .npz file has scores.
    agenda: "depth-first", "breadth-first", "best-first", or a function from (item, log weight) to a priority.
        With a third parameter, the function gets the sentence's tokens too.
    first: stop when the first goal item leaves the agenda.
    force: take a grammar that lacks what the spec `requires`.
    prune: let a model that has a coarser grammar prune with it.
    encoding: that of the spec's file and the file of facts, if they are not UTF-8.
    schedule: "sweep", "loops" or "agenda", in place of the fastest. What it cannot answer is refused.
    decode: which tree `result.tree` is: "best", "max-rule" or "max-constituent". By default, the grammar's choice.
    beam, beam_size: use outside a cell only the items within this factor of its best merit, or only so many.
    coarse: a function or a mapping from nonterminals to coarser symbols, or a pattern to cut from their names; or a
        list of these, the coarsest first. The coarser grammar prunes or, best first, makes the search an exact A*.
    threshold: the least posterior of an item's coarser one; 1e-4 if not given. It is lowered if no parse is left.
    """

    #: For the sentences whose own weights call for another semiring or ranking.
    _for_weights: Engine | None = None

    def __init__(
        self,
        spec: str | os.PathLike[str] | Program | None,
        grammar: Grammar | None = None,
        semiring: str | Semiring[Any] | type[Semiring[Any]] | None = None,
        *,
        backend: str = "auto",
        start: str | Sequence[str] | None = None,
        facts: FactSource | None = None,
        agenda: str | Priority | None = None,
        first: bool = False,
        max_items: int | None = None,
        timeout: float | None = None,
        prune: bool = True,
        force: bool = False,
        encoding: str | None = None,
        schedule: str | None = None,
        decode: str | None = None,
        beam: float | None = None,
        beam_size: int | None = None,
        coarse: Level | Sequence[Level] | None = None,
        threshold: float | None = None,
    ) -> None:
        options = start, facts, agenda, first, max_items, timeout, prune, force, schedule
        with assuming(encoding):
            settings = read_settings(spec, grammar, semiring, backend, *options)
            settings = with_decoder(settings, decode)
            self._engine = Engine(with_pruning(settings, beam, beam_size, coarse, threshold))

    @property
    def grammar(self) -> Grammar | None:
        return self._engine.settings.grammar

    @property
    def semiring(self) -> Semiring[Any]:
        return self._engine.settings.semiring

    @property
    def spec(self) -> str:
        """The spec's name."""
        return self.program.name

    @property
    def program(self) -> Program:
        """The spec, checked and with its includes taken in."""
        return self._engine.settings.program

    @property
    def backend(self) -> str:
        """The back end in use: "python" or "native"."""
        return "python" if self._engine.backend == "python" else "native"

    @cached_property
    def _tagged(self) -> "Parser | None":
        """The same parser for tagged sentences, if they need another grammar."""
        from deductive.grammars.tagged import with_tags

        if self.grammar is None or (grammar := with_tags(self.grammar)) is self.grammar:
            return None
        settings = with_grammar(settings_of(self), grammar)
        if (
            settings.any_semiring and grammar.weighted
        ):  # The tags may bring weights where the grammar has none.
            settings = evolve(settings, semiring=Viterbi())
        return parser_with(Engine(settings))

    def __copy__(self) -> "Parser":
        return parser_with(Engine(settings_of(self)))

    def parse(
        self,
        sentence: SentenceLike = (),
        tags: Sequence[Any] | None = None,
        *,
        scores: Mapping[str, Any] | None = None,
        facts: FactSource | None = None,
        within: Tree | str | None = None,
    ) -> Result:
        """Parse a string, which is split at white space, a list of tokens, or a `Lattice`.

        `tags` has one for each token. Under a CCG lexicon it may be a mapping from categories to their weights.
        `facts`, and `scores` with an array of log weights for each input, are for this sentence alone. They take
        the place of the parser's own for those relations. `within` a tree, there are only the parses none of whose
        phrases crosses one of that tree's.

        Raises `LimitError` at `max_items` or `timeout`, after which the parser is as good as before.
        """
        parser = for_tags(self, tags)
        engine, read = parser._engine, read_sentence(sentence, tags, parser.grammar)
        if within is not None:
            read = keeping_within(read, within)
        if scores is not None or facts is not None:
            read = bring(read, engine.settings, scores, facts)
            if (settings := settings_for(read, engine.settings)) is not engine.settings:
                engine = parser._for_weights = parser._for_weights or Engine(settings)
        return Result(Origin(engine, read))

    def parse_many(
        self,
        sentences: Iterable[SentenceLike],
        jobs: int = 1,
        *,
        cluster: str | None = None,
        trees: bool = True,
    ) -> Iterator[Result | LimitError]:
        """Parse in `jobs` processes, or on the Dask cluster at an address. Both ends stream, in order.

        A sentence that meets a limit or crashes its worker gives a `LimitError` in place of its result.
        Workers compute the value and, with `trees`, the best tree. Anything else parses the sentence again here.
        """
        from deductive.parsing.many import parse_many

        return parse_many(self, self._engine, sentences, jobs, cluster, trees and self.program.builds_trees)

    def replay(self, tree: Tree) -> "Replay":
        """The derivation of this one tree under the parser's strategy, with its `steps` and `depth` at each word.

        With no grammar, or a model whose trees do not show its symbols, the rules are those of the tree itself.
        Raises `InputError` if the strategy cannot make the tree.
        """
        from deductive.parsing.replay.replayer import Replayer

        with self._engine.lock:
            return self._engine.kept.once("replayer", lambda: Replayer(self._engine.settings)).replay(tree)

    def trace(self, sentence: SentenceLike = (), tags: Sequence[str] | None = None) -> Iterator[Step]:
        """Each item as it leaves the agenda, with the inference that first derived it. A limit is raised at the end.

        With no policy, the agenda follows the spec's `order`.
        """
        parser = in_declared_order(for_tags(self, tags))
        chart = agenda_chart(parser, sentence, tags)
        steps = agenda_steps(chart)
        while True:
            with parser._engine.lock, standard_arithmetic():
                step = next(steps, None)
            if step is None:
                break
            yield step
        if chart.stopped:
            raise chart.stopped


def settings_of(parser: Parser) -> Settings:
    """This and the rest are for this package's own tools."""
    return evolve(parser._engine.settings, backend=parser._engine.backend)


def parser_with(engine: Engine) -> Parser:
    parser = Parser.__new__(Parser)
    parser._engine = engine
    return parser


def for_tags(parser: Parser, tags: Sequence[str] | None) -> Parser:
    return parser if tags is None else parser._tagged or parser


def searching(parser: Parser, **changes: Any) -> Parser:
    """The same parser with another `Search`."""
    settings = settings_of(parser)
    return parser_with(
        Engine(evolve(settings, search=evolve(settings.search, **{"insists": False, **changes})))
    )


def with_estimates_as_rules(parser: Parser) -> Parser:
    """One whose chart also has the items that only its estimates read."""
    settings = settings_of(parser)
    program, search = (
        evolve(whole(settings.program), estimates=Estimates()),
        Search(max_items=settings.search.max_items, scoring=settings.search.scoring),
    )
    return parser_with(Engine(evolve(settings, program=program, search=search)))


def schedule_for(parser: Parser, length: int) -> tuple[str, str | None]:
    """The schedule that a sentence of this length gets, and why it gets no faster one. Nothing is parsed."""
    engine = parser._engine

    def chosen() -> tuple[str, str | None]:
        deduction = Deduction(engine.session, Input({}, length), has_trials=False)
        deduction.prepare()
        return str(deduction.schedule), deduction.why()()

    with engine.timed(None):
        return engine.compiling(chosen)


def in_declared_order(parser: Parser) -> Parser:
    """A parser whose agenda follows the spec's `order`, unless this one has a policy."""
    search = settings_of(parser).search
    if search.policy is not None or search.has_beam or not (order := DeclaredOrder(parser.program)):
        return parser
    ordered = searching(parser, policy=order)
    ordered._engine.session.plan = parser._engine.session.plan  # No policy changes it.
    return ordered


def agenda_chart(
    parser: Parser,
    sentence: SentenceLike,
    tags: Sequence[str] | None,
    facts: FactSource | None = None,
    within: Tree | None = None,
) -> Chart:
    """If the agenda meets a limit, the chart holds what was derived until then."""
    parser = for_tags(parser, tags)
    read = read_sentence(sentence, tags, parser.grammar)
    read = read if within is None else keeping_within(read, within)
    origin = Origin(parser._engine, read if facts is None else bring(read, settings_of(parser), None, facts))

    def derive() -> Chart:
        # As in a parse, pruning that leaves no goal is followed by less.
        for deduction, _ in origin.attempts():
            if (chart := deduction.session.chart(deduction.given)).goals or chart.stopped:
                break
        return chart

    with origin.timed(origin.settings.timeout):
        return origin.engine.compiling(derive)
