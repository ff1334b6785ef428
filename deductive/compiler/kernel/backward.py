"""The pass that differentiates a kernel: the same statements from last to first, passing expected counts down.

    span[I, K] += span[I, J] * span[J, K]        count = outside of span[I, K] * span[I, J] * span[J, K]
                                                 span[I, J] and span[J, K] each get that count

A cell's `outside` collects its count. Once that is complete it is divided by the inside value, which makes it the
outside value over the total. With the maximum as the sum, the same steps give each cell's best outside score.
"""

from collections.abc import Iterator

from attrs import evolve, frozen

from deductive.compiler.kernel import form as k
from deductive.compiler.loops.joins import System
from deductive.compiler.loops.plan import Cells


def differentiate(kernel: k.Kernel, system: System, facts: bool) -> k.Kernel:
    """With `facts`, the inputs and the ground rules get their counts too."""
    credited = frozenset[str | None]([*system.tables, *([*system.inputs, None] if facts else [])])
    return _Backward(system, credited).of(kernel)


@frozen
class _Backward:
    """Only the `credited` get counts. The `cyclic` tables keep their outside values in the array `above`, and collect
    their counts in the array `due`."""

    system: System
    credited: frozenset[str | None]
    cyclic: frozenset[str] = frozenset()
    above: k.Array = "outside"
    due: k.Array = "outside"

    def of(self, kernel: k.Kernel) -> k.Kernel:
        return tuple(made for statement in reversed(kernel) for made in self._reverse(statement))

    def _reverse(self, statement: k.Statement) -> Iterator[k.Statement]:
        match statement:
            case k.Sum():
                yield from self._share_out(statement)
            case k.For():
                yield evolve(statement, body=self.of(statement.body), backwards=True)
            case k.Done(cells) if not self.system.is_copy(cells.cell):
                inside, outside = k.Cell(cells.cell), k.Cell(cells.cell, "outside")
                yield k.Each(cells, (k.Store(outside, k.Call("ratio", (outside, inside))),))
            case k.Temporary(cells, fill, body):
                inner = evolve(self, credited=self.credited | {cells.cell.source})
                cleared = k.Each(cells, (k.Store(k.Cell(cells.cell, "outside"), k.ZERO),))
                yield k.Temporary(cells, fill, (cleared, *inner.of((*fill, k.Done(cells), *body))))
            case k.Cycle(cells, body):
                yield from self._go_round(cells, body)

    def _share_out(self, total: k.Sum) -> Iterator[k.Sum]:
        targets = tuple(
            k.Cell(factor.access, self.due if factor.access.source in self.cyclic else "outside")
            for factor in total.factors
            if isinstance(factor, k.Cell)
            and factor.access.role == "weight"
            and factor.access.source in self.credited
        )
        if rules := total.rules:
            array: k.Array = self.above if rules.join.head.source in self.cyclic else "outside"
            rules = evolve(rules, array=array, credited=self.credited, due=self.due)
            weighed = {factor.source for factor in rules.join.factors if factor.role == "weight"}
            if self.credited & weighed or (None in self.credited and rules.join.antecedents):
                yield evolve(total, targets=targets, rules=rules, backwards=True)
        elif targets and isinstance(head := total.targets[0], k.Cell):
            above = k.Cell(head.access, self.above if head.access.source in self.cyclic else "outside")
            factors = () if self.system.is_copy(head.access) else total.factors
            yield evolve(total, targets=targets, factors=(above, *factors), backwards=True)

    def _go_round(self, every: tuple[Cells, ...], body: k.Kernel) -> Iterator[k.Statement]:
        """First the counts go round among the cycle's own cells until they settle. Then the rest get theirs."""

        def update(function: str, moves: bool = False) -> Iterator[k.Statement]:
            for cells in every:
                arrays: tuple[k.Array, ...] = "inside", "outside", "next", "past"
                places = tuple(k.Cell(cells.cell, array) for array in arrays)
                yield k.Each(cells, (k.Update(function, places, moves),))

        def move(source: k.Array, target: k.Array) -> Iterator[k.Statement]:
            for cells in every:
                yield k.Each(cells, (k.Store(k.Cell(cells.cell, target), k.Cell(cells.cell, source)),))

        cyclic = frozenset(cells.cell.source for cells in every)
        within = _Backward(self.system, cyclic, cyclic, due="next")
        yield from update("begin_counts")
        yield k.Rounds((*within.of(body), *update("settle_count", moves=True)))
        yield from move("outside", "next")
        yield from _Backward(self.system, self.credited, cyclic, above="next").of(body)
        yield from move("next", "outside")
