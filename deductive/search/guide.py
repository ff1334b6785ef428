"""From a parser's `Search` to the guides of each input."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from functools import partial

from deductive.basics.errors import CycleError
from deductive.basics.terms import Value
from deductive.compiler.guidance import (
    COARSER,
    HIDDEN,
    Guidance,
    bound_name,
    crossing_name,
    plausible_name,
    searched_relations,
)
from deductive.forest.deduction import Deduction
from deductive.language.checking import MOST_COLUMNS
from deductive.runtime.questions import Guides, Input, ScoredRows
from deductive.runtime.session import Session
from deductive.search.beam import Beam, order_of_cells
from deductive.search.brackets import crossing, require_phrases
from deductive.search.estimates import estimate_facts
from deductive.search.projection import Projection, bounding, expected_symbols
from deductive.search.symbols import Nonterminals, between
from deductive.semirings.standard import LOG_OF_ZERO


class Guide:
    """`written` are the grammar's nonterminals. `is_hidden` says which of the labels that rules build no tree shows."""

    def __init__(
        self, session: Session, written: Collection[Value], is_hidden: Callable[[Value], bool]
    ) -> None:
        search, self._session, self._is_hidden = session.search, session, is_hidden
        self._is_bounded = bool(search.coarse) and search.policy == "best-first"
        self._searched = searched_relations(session.program)
        #: The finest comes first.
        self._levels = self._project(Nonterminals(session, written)) if search.coarse else []
        self._beam = partial(Beam, session, order_of_cells(session)) if search.has_beam else None
        self._reads_estimates = bool(session.program.estimates.clauses) and (
            search.has_beam or search.policy == "best-first"
        )

    def _project(self, nonterminals: Nonterminals) -> list[Projection]:
        session, levels = self._session, list[Projection]()
        images = [nonterminals.coarser(level) for level in reversed(session.search.coarse)]
        steps = [images[0], *map(between, images, images[1:])]
        if self._is_bounded:
            return [bounding(session, steps[0], nonterminals)]
        Deduction(session, Input({}, 0)).require_probabilities()
        counts = expected_symbols(session, nonterminals)
        for symbols in steps:
            levels.append(Projection(session, symbols, nonterminals.columns, counts))
            session, counts = levels[-1].session, levels[-1].counts
        return levels

    def attempts(
        self, given: Input, phrases: frozenset[int] | None, thresholds: Sequence[float]
    ) -> Iterator[Input]:
        """The input with its guides, and again with looser ones each time that it has no parse."""
        guides = self._own_guides(given, phrases)
        if self._is_bounded:
            if (bounds := self._bounds(given)) is not None:
                functions = {**guides.functions, COARSER: self._levels[0].relation}
                yield given._replace(
                    guides=guides._replace(
                        guidance=guides.guidance._replace(merits="bounds"), facts=bounds, functions=functions
                    )
                )
        elif self._levels and thresholds:
            inputs = [given]
            for level in self._levels:
                inputs.append(level.input(inputs[-1]))
            coarsest = Deduction(self._levels[-1].session, inputs[-1])
            for least in thresholds:
                if pruned := self._coarse_to_fine(
                    coarsest, [given._replace(guides=guides), *inputs[1:-1]], least
                ):
                    yield pruned
        yield given._replace(guides=guides)

    def _own_guides(self, given: Input, phrases: frozenset[int] | None) -> Guides:
        session, facts = self._session, None
        if self._reads_estimates and not self._is_bounded:
            # An estimate that has no greatest weight says nothing, and the search goes on without it.
            with suppress(CycleError):
                facts = estimate_facts(session, given)
        guidance = Guidance(
            None if facts is None else "estimates", bool(self._beam), within=phrases is not None
        )
        guides = Guides(guidance, facts or {}, {}, self._beam)
        if phrases is None:
            return guides
        session.once("has phrases", lambda: require_phrases(session.program))
        functions = {crossing_name(bounds): crossing for bounds in range(2, MOST_COLUMNS + 1, 2)}
        return guides._replace(
            functions={**functions, HIDDEN: lambda label: [((), 1.0)] * self._is_hidden(label)},
            phrases=phrases,
        )

    def _bounds(self, given: Input) -> dict[str, ScoredRows] | None:
        """The best outside weights of the coarser items. `None` if no coarser parse weighs anything."""
        deduction = Deduction(self._levels[0].session, self._levels[0].input(given))
        try:
            useful = {name: deduction.useful(name, "viterbi", 0.0) for name in self._searched}
        except CycleError:
            return None  # To merge symbols may close a cycle that gains weight.
        if not any(len(items.outside) and items.total > LOG_OF_ZERO / 2 for items in useful.values()):
            return None
        return {bound_name(name): ScoredRows(items.columns, items.outside) for name, items in useful.items()}

    def _coarse_to_fine(self, deduction: Deduction, inputs: list[Input], least: float) -> Input | None:
        """The first of the inputs, which go with the finer levels. `None` if some level has no probabilities."""
        for at in reversed(range(len(inputs))):
            if not -math.inf < deduction.log_total("inside") < math.inf:
                return None
            # A count that equals the threshold must not be lost by its rounding.
            useful = {name: deduction.useful(name, "inside", least * (1 - 1e-9)) for name in self._searched}
            facts = {
                plausible_name(name): ScoredRows(items.columns, items.inside)
                for name, items in useful.items()
            }
            guides = inputs[at].guides
            functions = {**guides.functions, COARSER: self._levels[at].relation}
            guides = guides._replace(
                guidance=guides.guidance._replace(coarse=True),
                facts={**guides.facts, **facts},
                functions=functions,
            )
            pruned = inputs[at]._replace(guides=guides)
            deduction = Deduction(self._levels[at - 1].session, pruned) if at else deduction
        return pruned
