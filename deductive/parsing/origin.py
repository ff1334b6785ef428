"""The parse behind a result. It is all that a result, or one of this package's tools, knows of the engine."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from deductive.basics.arithmetic import standard_arithmetic
from deductive.basics.errors import InputError, LimitError, warn
from deductive.forest.building import keeps_a_stack
from deductive.forest.deduction import Deduction
from deductive.forest.hypergraph import Hypergraph
from deductive.forest.readers.reader import Posteriors
from deductive.grammars.grammar import Grammar
from deductive.parsing.engine import Engine
from deductive.parsing.sentence_inputs import complete
from deductive.parsing.sentences import Sentence, finish_without_grammar
from deductive.runtime.chart import Chart
from deductive.runtime.search import Clock
from deductive.search.exactness import is_exact
from deductive.semirings import Boolean, Inside, Semiring, Viterbi
from deductive.semirings.standard import exponential, log_of_score, log_sum
from deductive.trees.gaps import in_order, placed, with_positions
from deductive.trees.node import has_positions, position_of, words
from deductive.trees.tree import Tree

#: The items within which a search that has no parse may still end by itself.
_SHORT_SEARCH = 10_000


class Origin:
    """One that came from another process has no deduction, and parses again if it is asked for anything."""

    def __init__(self, engine: Engine, sentence: Sentence) -> None:
        self.engine, self.settings, self.sentence = engine, engine.settings, sentence
        self._deduction: Deduction | None = None
        self._stand_in: Deduction | None = None
        self.members = [Origin(member, sentence) for member in engine.members]

    def __reduce__(self) -> tuple[Any, ...]:
        return Origin, (self.engine, self.sentence)

    def timed(self, seconds: float | None) -> AbstractContextManager[Clock]:
        """With the parser locked, and questions stopped after this long."""
        return self.engine.timed(seconds)

    def attempts(self) -> Iterator[tuple[Deduction, bool]]:
        """As `Engine.deductions`."""
        for deduction, is_pruned in self.engine.deductions(complete(self.sentence, self.engine)):
            if self.settings.breach:
                self._require_an_end(deduction)
            yield deduction, is_pruned

    def first_attempt(self) -> Deduction:
        return next(self.attempts())[0]

    def _require_an_end(self, deduction: Deduction) -> None:
        """A search with endless branches may go on for as long as it likes, but only towards a parse."""
        if not deduction.session.chart(deduction.given, _SHORT_SEARCH).stopped:
            return
        with self.engine.default.lock:
            if self.engine.default.deduction(self.sentence).value(Boolean())[0]:
                return
        raise LimitError(
            f"the search would not end: there is no parse, and {self.settings.breach}",
            hint="--force runs it until it meets --max-items.",
        )

    def parse(self) -> tuple[Any, float | None, bool | None, float]:
        """The value, its log, whether they are exact if that is known, and the seconds that they took."""
        if not self.members:
            return self._parse_alone()
        with self.engine.timed(self.settings.timeout) as clock:
            _, logs, exact = zip(
                *(own.engine.compiling(own._first_value) for own in self.members), strict=True
            )
            log = max(logs) if type(self.settings.semiring) is Viterbi else log_of_score(log_sum(logs))
            return exponential(log), log, all(exact), clock.elapsed

    def _parse_alone(self) -> tuple[Any, float | None, bool | None, float]:
        engine = self.engine
        with engine.timed(self.settings.timeout) as clock:
            return *engine.compiling(self._first_value), clock.elapsed

    def _first_value(self) -> tuple[Any, float | None, bool | None]:
        semiring = self.settings.semiring
        self._stand_in = self.engine.linear_deduction(self.sentence)
        for deduction, is_pruned in [(self._stand_in, False)] if self._stand_in else self.attempts():  # noqa: B007
            try:
                value, log_value = deduction.value(semiring)
            except MemoryError:
                deduction.release()
                raise
            if log_value not in (None, -math.inf) or value != semiring.report(semiring.zero):
                break
        self._deduction = None if self._stand_in else deduction
        if self.is_pruned_away(deduction):
            warn("no parse is left after pruning: a beam or an estimate has dropped items that one may need")
        return value, log_value, value is True or (not is_pruned and is_exact(deduction, semiring))

    def is_pruned_away(self, deduction: Deduction) -> bool:
        """Whether there is no parse, after a beam or an estimate has dropped items. A threshold is lowered instead."""
        guidance = deduction.given.guides.guidance
        may_be = (guidance.beam or guidance.merits == "estimates") and not (
            guidance.coarse or self.sentence.unknown_words
        )
        return bool(may_be) and not deduction.is_whole and not deduction.has_goal(self.settings.semiring)

    @contextmanager
    def deduction(self, any_spec: bool = False) -> Iterator[Deduction]:
        """`focused`, with the parser locked."""
        with self.engine.lock, standard_arithmetic():
            yield self.focused(any_spec)

    def focused(self, any_spec: bool) -> Deduction:
        """Hold the parser's lock. Unless `any_spec` will do for the question, it is by the parser's own."""
        if not (self._deduction or self._stand_in):
            self._parse_alone()
        if any_spec and self._stand_in:
            return self.engine.focus(self._stand_in)
        self._deduction = self._deduction or self.first_attempt()
        return self.engine.focus(self._deduction)

    def value(self, semiring: Semiring[Any]) -> tuple[Any, float | None]:
        with self.deduction(any_spec=True) as deduction:
            return deduction.value(semiring)

    def holds(self) -> bool:
        """Whether there is a parse, if only one whose value is zero."""
        return bool(self.value(Boolean())[0])

    def logs_by_end(self) -> list[float]:
        with self.deduction() as deduction:
            return deduction.logs_by_end()

    def chart(self) -> Chart:
        """The agenda's, with every inference."""
        with self.deduction() as deduction:
            return deduction.agenda.chart()

    def forest(self) -> Hypergraph:
        """That chart's, with Viterbi values."""
        with self.deduction() as deduction:
            return deduction.agenda.hypergraph(deduction.agenda.values(Viterbi()))

    def release(self) -> None:
        """Give up the charts, and the memory that would wait for the next sentence."""
        with self.deduction(any_spec=True) as deduction:
            deduction.release()
            deduction.session.free_spare_memory()

    def finish(self, tree: Tree) -> Tree:
        if (grammar := self.settings.grammar) is None:
            return finish_without_grammar(tree)
        if type(grammar).finish is Grammar.finish:
            return tree
        if not has_positions(tree := placed(tree) if grammar.has_gaps else tree):
            return grammar.finish(tree, tree.leaves() if self.sentence.is_lattice else self.sentence.tokens)
        # A grammar takes the tokens in the order of the tree.
        places, tokens = [position_of(word) or 0 for word in words(tree)], self.sentence.tokens
        in_tree = [tokens[place] for place in places] if tokens else list(map(str, words(tree)))
        finished = with_positions(grammar.finish(with_positions(tree, None), in_tree), places)
        return in_order(finished) if grammar.has_gaps else finished

    def of_nodes(self) -> "Origin":
        """The same parse, by a spec and a grammar whose items have the nodes that trees show."""
        program, grammar = self.settings.program, self.settings.grammar
        if any(map(keeps_a_stack, program.rules)):
            # An item that holds a stack does not say where its trees begin.
            if grammar is None or self.sentence.brought or self.settings.scores:
                raise InputError(f"the items of spec {program.name} hold stacks, so its trees have no spans")
            return Origin(self.engine.default, self.sentence).of_nodes()
        if grammar and grammar.grammar_of_trees is not grammar:
            return self._in_original(grammar.grammar_of_trees).of_nodes()
        return self

    def posteriors(self, least: float) -> Posteriors:
        if (origin := self.of_nodes()) is not self:
            return origin.posteriors(least)
        grammar = self.settings.grammar
        with self.deduction() as deduction:
            if grammar is None or type(grammar).shown_label is Grammar.shown_label:
                return deduction.posteriors(least)
            merged: Posteriors = defaultdict(float)
            for (built, *extent), posterior in deduction.posteriors(0.0).items():
                if (label := grammar.shown_label(built)) is not None:
                    merged[label, *extent] += posterior
        return {node: posterior for node, posterior in merged.items() if posterior >= least}

    def _in_original(self, original: Grammar) -> "Origin":
        """The same parse by the grammar that this one was converted from, which has the nodes that trees show."""
        origin = Origin(self.engine.default_for(original), self.sentence)
        if not math.isclose(self.value(Inside())[1] or 0, origin.value(Inside())[1] or 0, abs_tol=1e-6):
            message = "this grammar no longer weighs the sentence as the one that it was converted from does"
            raise InputError(message, hint="Ask the original grammar for the posteriors of its nodes.")
        return origin
