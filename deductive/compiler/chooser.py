"""Which schedule takes an input. `Parser`, `Distribution` and `check` all ask here.

A cost is in the agenda's steps: its facts, times the ways to place the rule with the most positions. A faster schedule
takes a share of those steps, after a set-up that is spread over some dozens of inputs. A schedule is planned only when
its cost is the least, so a small input waits for no plan, nor for the modules that make one.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache, cached_property
from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple

from deductive.compiler.declined import Declined, attempt
from deductive.compiler.loops.admission import require_listed, require_no_stack
from deductive.compiler.positions import degree
from deductive.language.syntax import Atom, Program, Variable, variables

if TYPE_CHECKING:
    from deductive.compiler.sweep.planner import SweepPlan

SET_UP = {"sweep": 33_000.0, "loops": 300_000.0}
_SHARE = {"sweep": 0.01, "loops": 0.05}
#: A shorter input counts as this long, so that a large grammar needs only one schedule.
_SHORT = 5
#: The sweep and the loops go through every cell, however empty. From this many cells on, the agenda is tried first,
#: for an item in so many of them.
_MANY_CELLS, _CELLS_PER_ITEM = 500_000, 20


class Size(NamedTuple):
    """`facts` counts the grammar's, and the input's own for each position. `arrays` are the inputs given as scores."""

    length: int
    facts: int
    arrays: frozenset[str] = frozenset()


class Work(NamedTuple):
    """For one instance: the boxes of array operations, the terms of their matrix products, and their other points.

    `entries` counts the numbers that those products read and write, but for the weights, and `scores` those of
    the inputs that have positions.
    """

    boxes: int
    terms: int
    points: int
    entries: int
    scores: int


#: In nanoseconds, for a sum and its gradient: a box of array operations, a term of a product, and any other point.
_BOX, _TERM, _POINT = 120_000, 0.04, 1.5
#: A term takes this long where each instance has matrices of its own. The loops then take half as many at once.
_OWN_TERM = 0.15
#: The same for a point in the loops, for an instance alone and for one of a group, which pays for its idle lanes.
_ALONE, _IN_GROUP, _GROUP = 1.1, 0.16, 8
#: With an input of this many entries over its labels, the loops wait for memory and take two and a half times as long.
_BEYOND_CACHE = 1 << 19
#: Beyond this length a total is likely to leave the range of a double, so that the loops run twice.
_LONG = 100
#: How many times as fast an accelerator is, and how many times as long it takes to start an operation there.
_DEVICE_SPEED, _DEVICE_START = 100, 2
#: To copy a score from it, and its gradient back.
_COPY = 1.0
#: With fewer entries over its labels than this, no input repays a matrix product.
_SMALL_MATRIX = 4096


def largest_input(program: Program, shapes: Mapping[str, Sequence[int]]) -> int:
    """In entries over its labels. One with a single label meets others like it, and so counts as sixteen rows."""

    def entries(name: str) -> int:
        sizes = [size for at, size in enumerate(shapes[name]) if at not in program.relations[name].positions]
        return math.prod(sizes) * (16 if len(sizes) == 1 else 1)

    return max(map(entries, shapes), default=0)


def has_products(program: Program, shapes: Mapping[str, Sequence[int]]) -> bool:
    """At a glance: whether some input is large, and some rule sums over a label that two antecedents have."""

    def labels(atom: Atom) -> set[Variable]:
        positions = program.relations[atom.relation].positions
        return set(
            variables(*(argument for at, argument in enumerate(atom.arguments) if at not in positions))
        )

    return largest_input(program, shapes) >= _SMALL_MATRIX and any(
        labels(first) & labels(second) - set(variables(rule.consequent))
        for rule in program.rules
        for first, second in combinations(rule.antecedents, 2)
    )


def prefers_arrays(
    work: Work, largest: int, shared: bool, instances: int, length: int, device: str, best: bool
) -> bool:
    """To the loops, which need the scores copied to the host. No library has a matrix product for the `best`."""
    term = _POINT if best else _TERM if shared else _OWN_TERM
    arithmetic = instances * (work.terms * term + (work.points + work.entries) * _POINT)
    start, speed = (1, 1) if device == "cpu" else (_DEVICE_START, _DEVICE_SPEED)
    group = _GROUP if shared else _GROUP // 2
    waiting = 1 + 1.5 * min(1, largest / _BEYOND_CACHE)
    point = min(instances * _ALONE, math.ceil(instances / group) * group * _IN_GROUP * waiting)
    in_loops = (work.terms + work.points) * point * (1 + (length > _LONG))
    in_loops += (device != "cpu") * work.scores * instances * _COPY
    return work.boxes * _BOX * start + arithmetic / speed < in_loops


class Chooser:
    """`barred` has the schedules that the settings rule out, each with the reason. `wanted` is the only one to try."""

    def __init__(self, program: Program, barred: Mapping[str, str], wanted: str | None = None) -> None:
        self._program, self._barred, self._wanted = program, barred, wanted
        self._degree = max((degree(rule, program) for rule in program.rules), default=0)
        relations = program.relations
        self._inputs = {name for name in relations if relations[name].kind not in ("item", "weight")}
        self._inputs -= {"length", "position"}
        self._listed = cache(lambda arrays: attempt(require_listed, program, relations.keys() - arrays))
        self._widest = max(
            (len(relation.positions) for relation in relations.values() if relation.kind == "item"), default=0
        )

    @cached_property
    def sweep_plan(self) -> "SweepPlan | Declined":
        from deductive.compiler.sweep.planner import plan_sweep

        return attempt(plan_sweep, self._program)

    def faster(self, size: Size) -> list[str]:
        """The schedules to try before the agenda, the cheapest first. One may still decline a grammar or an input."""
        found = ["sweep"] if self._repays("sweep", size) and not self.refusal("sweep", size) else []
        if found and not isinstance(plan := self.sweep_plan, Declined) and plan.suits_every_input:
            return found
        return found + ["loops"] * (self._repays("loops", size) and not self.refusal("loops", size))

    def _repays(self, schedule: str, size: Size) -> bool:
        if self._wanted:
            return schedule == self._wanted
        if size.arrays and size.arrays >= self._inputs:
            return schedule == "loops"
        steps = size.facts * math.comb(max(size.length, _SHORT) + self._degree, max(self._degree, 0))
        return self._widest > 0 and SET_UP[schedule] + _SHARE[schedule] * steps < steps

    def refusal(self, schedule: str, size: Size) -> str | None:
        """What rules the schedule out, as far as the settings and a glance at the rules tell."""
        if schedule in self._barred:
            return self._barred[schedule]
        found = self.sweep_plan if schedule == "sweep" else self._listed(size.arrays)
        return str(found) if isinstance(found, Declined) else None

    def reason(self, chosen: str, size: Size) -> str | None:
        """Why no faster schedule is among those to try."""
        if self._wanted:
            return None if chosen == self._wanted else self.refusal(self._wanted, size)
        if chosen == "sweep" or (chosen == "loops" and "word" not in self._program.relations):
            return None
        if chosen == "loops":
            return f"there is no sweep: {self.refusal('sweep', size)}"
        if self.refusal("sweep", size) and (
            refusal := self.refusal("loops", size) or attempt(require_no_stack, self._program)
        ):
            return str(refusal)
        if not self._widest:
            return "no item has a position, so loops would gain nothing"
        return "the input is too small to repay building a faster schedule"

    def trial(self, size: Size) -> int:
        """For a long input, the items within which the agenda would be the faster after all. Else 0."""
        cells = math.comb(size.length + self._widest, self._widest)
        is_long = self._widest > 1 and cells > _MANY_CELLS and not (self._wanted or size.arrays)
        return cells // _CELLS_PER_ITEM if is_long else 0
