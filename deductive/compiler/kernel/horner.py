"""The pass that turns each `Sum` into loops, with each factor read in the outermost loop that fixes it.

Down to the loop that fixes the target, the product grows inwards. Below it, sums come outwards (Horner's rule).

    for each I, J:                              for each I:  product = a[I]
        x[I] += a[I] * b[I, J] * c[J]               if it is not zero:  sum = the sum over J of b[I, J] * c[J]
                                                                        x[I] += product * sum

Backwards, each loop adds up the expected count of the inferences below it, and gives that to the factors that it fixes.
"""

from collections.abc import Iterable, Sequence
from typing import Literal

from deductive.compiler.kernel import form as k
from deductive.compiler.loops.joins import System
from deductive.compiler.loops.plan import Space


def nest_sums(kernel: k.Kernel, system: System) -> k.Kernel:
    def change(statement: k.Statement) -> Iterable[k.Statement] | None:
        if not isinstance(statement, k.Sum):
            return None
        nest = _Nest(statement, system)
        body = nest.share_out(0, []) if statement.backwards and statement.targets else nest.add_up(0, [])
        return [k.For(Space(statement.space.guards, ()), tuple(body), comment=statement.comment)]

    return k.rewritten(kernel, change)


class _Nest:
    """A level is a number of enclosing loops. `outer` has what those have multiplied so far."""

    def __init__(self, total: k.Sum, system: System) -> None:
        self._total, self._system, self._depth = total, system, len(total.space.ranges)
        #: The level that fixes the cell to which ground rules add.
        self._cell_level = total.rules and k.level_of(
            {*total.rules.join.head.variables} - {total.rules.lane}, total.space
        )

    def _fixed_at(self, level: int, numbers: Sequence[k.Number]) -> list[k.Number]:
        """Those in registers come last, since they are the latest to be ready."""
        own = (number for number in numbers if k.level_of(k.variables(number), self._total.space) == level)
        return sorted(own, key=lambda number: isinstance(number, k.Local))

    def _loop(
        self, level: int, body: Iterable[k.Statement], mark: Literal["lane", "unrolled"] | None
    ) -> k.For:
        along = self._total.space.ranges[level]
        return k.loop(along, body, mark=mark if level == self._depth - 1 and not along.is_length else None)

    def _unless_zero(self, level: int, factors: list[k.Number], body: list[k.Statement]) -> list[k.Statement]:
        return [
            k.Let(f"product{level}", k.product(factors)),
            k.IfLive(k.Local(f"product{level}"), tuple(body)),
        ]

    def add_up(self, level: int, outer: list[k.Number]) -> list[k.Statement]:
        total, own = self._total, self._fixed_at(level, self._total.factors)
        known: list[k.Number] = [k.Local(f"product{level}")] if own else outer
        if total.rules and level == self._depth:
            return [k.Queue(total.rules, k.product(outer + own))]
        if total.rules:
            body = self._queuing(level, known)
        elif isinstance(head := total.targets[0], k.Cell) and self._system.is_copy(head.access):
            return self._in_all_loops(k.Store(head, total.factors[0]))
        elif level == self._depth:
            return [k.Add(head, k.product(outer + own))]
        elif level < k.level_of(k.variables(head), total.space):
            body = [self._loop(level, self.add_up(level + 1, known), "lane")]
        else:
            body = [*self._sum_below(level), k.Add(head, k.product([*known, k.Local(f"sum{level}")]))]
        return self._unless_zero(level, outer + own, body) if own else body

    def _queuing(self, level: int, known: list[k.Number]) -> list[k.Statement]:
        assert self._total.rules
        queuing = self._loop(level, self.add_up(level + 1, known), None)
        return [queuing, *[k.Apply(self._total.rules)] * (level == self._cell_level)]

    def _sum_below(self, level: int) -> list[k.Statement]:
        own, result = self._fixed_at(level + 1, self._total.factors), k.Local(f"sum{level}")
        body: list[k.Statement] = [k.Add(result, k.product(own))]
        if level + 1 < self._depth:
            term = k.product([*[k.Local(f"product{level + 1}")] * bool(own), k.Local(f"sum{level + 1}")])
            body = [*self._sum_below(level + 1), k.Add(result, term)]
            body = self._unless_zero(level + 1, own, body) if own else body
        return [k.Let(result.name, k.ZERO), self._loop(level, body, "unrolled")]

    def share_out(self, level: int, outer: list[k.Number]) -> list[k.Statement]:
        total, count = self._total, k.Local(f"count{level}")
        if (
            not total.rules
            and isinstance(above := total.factors[0], k.Cell)
            and self._system.is_copy(above.access)
        ):
            return self._in_all_loops(k.Add(total.targets[0], above, "add_parts"))
        own, fixed = self._fixed_at(level, total.factors), self._fixed_at(level, total.targets)
        places = [
            *(place for place in fixed if isinstance(place, k.Place)),
            *[k.Local(f"count{level - 1}")] * bool(level),
        ]
        credits = [k.Add(place, count, "add_parts") for place in places]
        if level == self._depth:
            value = k.Counted() if total.rules else k.Call("as_count", (k.product(outer + own),))
            return [k.Let(count.name, value), *credits]
        known: list[k.Number] = [k.Local(f"product{level}")] if own else outer
        body = self._queuing(level, known) if level == self._cell_level else []
        body += k.Let(count.name, k.ZERO), self._loop(level, self.share_out(level + 1, known), None), *credits
        return self._unless_zero(level, outer + own, body) if own else body

    def _in_all_loops(self, statement: k.Statement) -> list[k.Statement]:
        """A copy has a cell for each point, so nothing is added up, and no cell may be skipped."""
        for along in reversed(self._total.space.ranges):
            statement = k.loop(along, [statement])
        return [statement]
