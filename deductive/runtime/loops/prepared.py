"""A plan that is ready for one grammar, and the weights of its ground rules."""

import math
from collections.abc import Callable, Mapping
from ctypes import c_double
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from deductive.compiler.declined import Declined
from deductive.language.syntax import Program
from deductive.runtime.batches.batch import Array, Batch
from deductive.runtime.loops.facts import Facts
from deductive.runtime.loops.ground_rules import GroundRules
from deductive.runtime.loops.kernel import Code
from deductive.runtime.native.declarations import Library, c, elements
from deductive.runtime.native.forest import EXACT_COUNTS
from deductive.semirings.standard import LOG_OF_ZERO

#: Under the other semirings, every weight is one.
WEIGHTED = ("viterbi", "inside")


class Prepared:
    """`coder` gives the code that derives every item of some relations, which are `wanted` here."""

    def __init__(
        self,
        program: Program,
        coder: Callable[[tuple[str, ...]], Code],
        rules: GroundRules | None,
        wanted: tuple[str, ...] = (),
    ) -> None:
        self.program, self.code, self.rules, self._wanted = program, coder(wanted), rules, wanted
        self.wanting = cache(lambda relation: Prepared(program, coder, rules, (relation,)))
        self._weights: dict[tuple[Library, str], Array | None] = {}

    def weights(self, library: Library, semiring: str) -> Array | None:
        """Of all the ground rules, as `weigh` gives them, and last that of a copy."""
        assert self.rules
        if (library, semiring) not in self._weights:
            factors = self.rules.factors
            scores = factors.scores(semiring) if semiring != "boolean" else np.zeros(factors.nodes.shape)
            scores = (np.log(np.minimum(scores, EXACT_COUNTS)) if semiring == "counting" else scores).sum(
                axis=1
            )
            self._weights[library, semiring] = self.weigh(library, semiring, np.append(scores, 0.0))
        return self._weights[library, semiring]

    def weigh(self, library: Library, semiring: str, scores: Array) -> Array | None:
        """With a row for each number of the library's kind. `None` if one is out of its range."""
        if not np.isfinite(scores).all():
            raise Declined("the rank of a weight is infinite")
        elif semiring == "inside" and not (self._has_conditions or self._wanted):
            scores = np.where(scores < LOG_OF_ZERO / 2, -math.inf, scores)
        weights = np.empty((len(scores), library.loops_doubles()))
        status = library.loops_weigh(len(scores), elements(scores, c_double), weights.ctypes.data)
        return weights if status == c.DONE else None

    @cached_property
    def _has_conditions(self) -> bool:
        """If not, an item of weight zero is as good as none, and sums need no exponents for it."""
        system = self.code.plan.system
        asked = (f.source for join in system.joins for f in join.factors if f.role != "weight")
        return any(name in system.tables and system.tables[name].kind != "copy" for name in asked)


class Work(NamedTuple):
    """All that the loops need for one input. `facts` go by the names under which they are loaded."""

    prepared: Prepared
    batch: Batch
    facts: Mapping[str, Facts]
