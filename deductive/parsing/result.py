"""What a parse gives."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

from deductive.basics.arithmetic import standard_arithmetic
from deductive.basics.errors import CycleError, InputError, warn
from deductive.basics.viewers import view_of
from deductive.forest import listings
from deductive.forest.counts import ExpectedCounts
from deductive.forest.deduction import Deduction, native_semiring
from deductive.forest.items import Items
from deductive.parsing.derivation import Derivation
from deductive.parsing.origin import Origin
from deductive.parsing.stats import Stats
from deductive.search.estimates import deduce_for_estimates
from deductive.search.exactness import is_best
from deductive.semirings import Viterbi
from deductive.semirings.examples import Fractions
from deductive.semirings.semiring import has_costs
from deductive.semirings.standard import log_of_score
from deductive.trees.tree import Tree


class Result:
    """`value` is in the parser's semiring. `log_value` is its natural log, or `None` if it is zero or has no log.

    They are `exact` unless pruning or an early stop may have left derivations out.
    All else is computed when asked for. A parser keeps one chart, so an older result derives its own again.
    """

    def __init__(self, origin: Origin) -> None:
        self._origin = origin
        self.tokens, self.unknown_words = list(origin.sentence.tokens), list(origin.sentence.unknown_words)
        self.value, log_value, exact, self.seconds = origin.parse()
        self.log_value = None if log_value == -math.inf else log_value
        if exact is not None:
            self.exact = exact

    @cached_property
    def exact(self) -> bool:
        """Only a parse without the estimates can tell that they were optimistic. It is made when this is read."""
        with self._origin.timed(self._origin.settings.timeout), self._origin.deduction() as deduction:
            return is_best(deduction)

    @cached_property
    def tree(self) -> Tree | None:
        """The tree that `decode` chooses. `None` if there is no parse, or with a warning if the spec builds none."""
        settings = self._origin.settings
        if settings.decode != "best" and settings.program.builds_trees:
            from deductive.parsing.decoding import decoded_tree

            # Parses that all weigh zero have no posteriors, and then any of them will do.
            if tree := decoded_tree(self._origin.members or [self._origin], settings.decode):
                return tree
        return next(self.trees(), None)

    def trees(self, k: int | None = None) -> Iterator[Tree]:
        """The trees from the best down, lazily: all of them, which may be without end, or the first `k`."""
        return itertools.islice(self._best_first(), k)

    def _best_first(self) -> Iterator[Tree]:
        weighted, ceiling = True, math.inf

        def derivations(deduction: Deduction) -> Iterator[tuple[float, Tree]]:
            nonlocal weighted
            try:
                return deduction.trees()
            except CycleError as error:
                if isinstance(self._origin.settings.semiring, Viterbi):
                    raise
                warn(f"trees come in no order of weight: {error.message}")
                weighted = False
                return deduction.unweighted_trees()

        for score, tree in self._finished(derivations):
            # Ties may differ in their last bit, which must not show as a rise.
            ceiling = min(ceiling, log_of_score(score))
            tree.log_weight = ceiling if weighted else None
            yield tree

    def sample(self, count: int, seed: int | None = None) -> list[Tree]:
        """Trees drawn independently, each with its share of the sentence's total weight as its probability."""
        import random

        samples = list(
            itertools.islice(self._finished(lambda deduction: deduction.samples(random.Random(seed))), count)
        )
        for score, tree in samples:
            tree.log_weight = score
        return [tree for _, tree in samples]

    def _finished(
        self, source: Callable[[Deduction], Iterator[tuple[float, Tree]]]
    ) -> Iterator[tuple[float, Tree]]:
        origin = self._origin
        if not (program := origin.settings.program).builds_trees:
            warn(f"there is no tree: no rule of spec {program.name} says `builds` after its consequent")
            return
        with origin.engine.lock, standard_arithmetic():
            trees = source(origin.focused(any_spec=True))
        while True:
            with origin.engine.lock, standard_arithmetic():
                if (found := next(trees, None)) is None:
                    return
            yield found[0], origin.finish(found[1])

    def derivation(self) -> Derivation:
        """The inferences of the best parse, each after those of its antecedents."""
        with self._origin.deduction() as deduction:
            return Derivation(deduction.steps(), deduction.session.program, self.tokens or None)

    def posteriors(self, at_least: float = 0.0) -> dict[tuple[Any, ...], float]:
        """For each (label, start, end), the expected number of such nodes in a parse: without cycles, a probability.

        A node with gaps has a start and an end for each run of its words.
        """
        return self._origin.posteriors(at_least)

    def expected_counts(self) -> ExpectedCounts:
        """For each (relation, columns), a word or another fact, how often a parse uses it, on average."""
        with self._origin.deduction() as deduction:
            return deduction.expected_counts()

    def items(self, relation: str) -> Items:
        """From the columns of each derived item of the relation, on a parse or not, to its value."""
        with self._origin.deduction() as deduction:
            if any(relation == own.name for own in deduction.session.program.estimates.items):
                return listings.items(
                    deduce_for_estimates(deduction.session, deduction.given, [relation]), relation, Viterbi()
                )
            return listings.items(deduction, relation, self._origin.settings.semiring)

    def outside(self, relation: str) -> Items:
        """As `items`: for each item that some parse uses, the value of the rest of its parses."""
        with self._origin.deduction() as deduction:
            return listings.outside(deduction, relation, self._origin.settings.semiring)

    def marginals(self, relation: str, at_least: float = 0.0) -> Items:
        """From the columns of each item of the relation to how often a parse uses it, on average."""
        with self._origin.deduction() as deduction:
            return listings.marginals(deduction, relation, _threshold(at_least))

    def inferences(self, rule: str, at_least: float = 0.0) -> Items:
        """The same for each instance of a rule. A key has the values of the rule's variables, as they first occur."""
        with self._origin.deduction() as deduction:
            return listings.inferences(deduction, rule, _threshold(at_least))

    @cached_property
    def goals(self) -> Items:
        """As `items`, for the goal items. If they are of several relations, a key is (relation, columns)."""
        with self._origin.deduction() as deduction:
            return listings.goals(deduction, self._origin.settings.semiring)

    @cached_property
    def _work(self) -> tuple[int, int, int]:
        with self._origin.deduction(any_spec=True) as deduction:
            return deduction.work()

    @property
    def stats(self) -> Stats:
        with self._origin.deduction(any_spec=True) as deduction:
            return Stats(
                lambda: self._work, deduction.schedule, deduction.why(), deduction.session.program.name
            )

    def _repr_html_(self) -> str:
        return str(view_of(self))

    def __repr__(self) -> str:
        value = (
            self.value if not isinstance(self.value, int) or self.value < 10**1000 else "a very large number"
        )
        return f"<Result of {' '.join(self.tokens)[:80]!r}: {bound_of(self)}{value}>"


def _threshold(least: float) -> float:
    if not least >= 0:
        raise InputError(f"`at_least` is an expected count, from 0 up, and not {least}")
    return float(least)


def bound_of(result: Result) -> str:
    """The words that stand before a value which is not exact."""
    semiring = result._origin.settings.semiring
    if result.exact:
        return ""
    if native_semiring(semiring) is None and not isinstance(semiring, Fractions):
        return "over some of the parses, "
    return "at most " if has_costs(semiring) else "at least "


def origin_of(result: Result) -> Origin:
    """For this package's own tools."""
    return result._origin


def trees_if_any(result: Result, k: int | None) -> Iterator[Tree]:
    """For the tools that say in their own way that a spec builds none."""
    return result.trees(k) if result._origin.settings.program.builds_trees else iter(())
