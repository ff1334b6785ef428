"""A beam on the agenda, for both back ends. runtime/c/sweep/pruning.h keeps the same items.

The rules let an item be used at once over its own positions, and elsewhere only when it has been released
(compiler/guidance.py). When the agenda is empty, the earliest cells are complete, and their best items are released.
"""

import heapq
import math
from array import array
from collections import defaultdict
from collections.abc import Callable
from itertools import repeat
from operator import mul
from typing import Any, TypeAlias

from deductive.compiler.coverage import word_signs
from deductive.compiler.declined import Declined
from deductive.compiler.guidance import kept_name, searched_relations
from deductive.forest.values import Values
from deductive.language.syntax import reads
from deductive.runtime.chart import Chart, Node
from deductive.runtime.native.chart import NativeChart
from deductive.runtime.search import tie_rank
from deductive.runtime.session import Session
from deductive.semirings import Inside, Viterbi
from deductive.semirings.standard import LOG_OF_ZERO

#: A relation's name, and the positions of its items.
Cell: TypeAlias = tuple[str, tuple[int, ...]]
Order: TypeAlias = Callable[[Cell], tuple[float, ...]]


def order_of_cells(session: Session) -> Order:
    """Those with fewer words come first. But where items license others, as Earley's do, it goes along the input."""
    program, plan = session.program, session.chooser.sweep_plan
    signs, lasting = (
        word_signs(program) or {},
        {own.relation.name for own in session.plan.tables if own.lasting},
    )
    asked = {atom.relation for rule in program.rules for atom in reads(rule.conditions)} - lasting
    is_directed = any(program.relations[name].kind == "item" for name in asked)
    way = -1 if not isinstance(plan, Declined) and plan.leftwards else 1

    def rank(cell: Cell) -> tuple[float, ...]:
        name, places = cell
        if len(places) > 1 and min(places) == max(places):
            return (-math.inf,)
        words, along = sum(map(mul, signs.get(name, ()), places)), [way * place for place in places]
        # An item with one position may have all the words before it.
        start = min(along) if len(places) > 1 else -math.inf
        ends = (max(along), -start) if is_directed or not words else (math.inf, 0)
        return *ends, words, -len(places)

    return rank


class Beam:
    def __init__(self, session: Session, order: Order, chart: Chart) -> None:
        self._search, self._order, self._chart, self._seen = session.search, order, chart, 0
        self._relations = {
            name: session.program.relations[name] for name in searched_relations(session.program)
        }
        self._open: dict[Cell, list[Node]] = {}
        self._turns: list[tuple[tuple[float, ...], Cell]] = []
        #: The best merits of each cell that has had its turn. An item that comes later is measured against those.
        self._best: dict[Cell, list[float]] = defaultdict(list)
        self._forest = chart.forest(session.settled) if isinstance(chart, NativeChart) else None
        semiring = Inside() if self._search.sums else Viterbi(self._search.score)
        self._values: Values[Any] = Values(chart, semiring, session.clock.poll, ())

    def __call__(self) -> bool:
        """Complete the earliest cells. Whether there were any."""
        self._gather()
        if not self._turns:
            return False
        turn, cells = self._turns[0][0], []
        while self._turns and self._turns[0][0] == turn:
            cells.append(heapq.heappop(self._turns)[1])
        kept = defaultdict[str, list[Node]](list)
        nodes = [node for cell in cells for node in self._open[cell]]
        merits = iter(self._merits(nodes) if turn[0] > -math.inf else ())
        for cell in cells:
            own = self._open.pop(cell)
            kept[cell[0]] += (
                self._chosen(cell, dict(zip(own, merits, strict=False))) if turn[0] > -math.inf else own
            )
        for name, own in kept.items():
            self._chart.release(self._chart.plan.number(kept_name(name)), own)
        return True

    def _gather(self) -> None:
        chart = self._chart
        for name, relation in self._relations.items():
            nodes = chart.select(chart.plan.number(name), since=self._seen)
            places = zip(*(chart.column(nodes, column) for column in relation.positions), strict=True)
            for node, cell in zip(nodes, zip(repeat(name), places), strict=True):
                if cell not in self._open:
                    self._open[cell] = []
                    heapq.heappush(self._turns, (self._order(cell), cell))
                self._open[cell].append(node)
        self._seen = chart.item_count

    def _merits(self, nodes: list[Any]) -> list[float]:
        semiring = "inside" if self._search.sums else "viterbi"
        scores = self._forest.evaluate_each(semiring, array("q", nodes)) if self._forest else None
        if scores is None:
            # Python solves the cycles that do not settle in native code.
            self._forest = None
            self._values.extend(nodes)
            scores = [self._values.score(node) for node in nodes]
        estimates, zero = self._chart.estimates(nodes), LOG_OF_ZERO if self._search.sums else -math.inf
        return [max(score, zero) + estimate for score, estimate in zip(scores, estimates, strict=True)]

    def _chosen(self, cell: Cell, merits: dict[Node, float]) -> list[Node]:
        search, earlier = self._search, self._best[cell]
        best = max(*earlier, *merits.values(), -math.inf)
        floor = best + math.log(search.beam) - 1e-9 if search.beam else -math.inf
        kept = [node for node, merit in merits.items() if merit >= floor and merit > -math.inf]
        if search.beam_size and len(kept) + len(earlier) > search.beam_size:
            kept = self._few(kept, merits, earlier, search.beam_size)
        earlier[:] = heapq.nlargest(search.beam_size or 1, [*earlier, *map(merits.__getitem__, kept)])
        if len(kept) < len(merits):
            others = merits.keys() - kept
            kept += [node for node in self._chart.goals if node in others]
            self._chart.dropped |= others.difference(kept)
        return kept

    def _few(
        self, nodes: list[Node], merits: dict[Node, float], earlier: list[float], size: int
    ) -> list[Node]:
        """Merits that differ only by rounding tie. An item that had its turn earlier wins a tie."""
        steps = {node: _rounded(merits[node]) for node in nodes}
        best = heapq.nlargest(size, [*map(_rounded, earlier), *steps.values()])
        room = best.count(best[-1]) - list(map(_rounded, earlier)).count(best[-1])
        tied = [node for node in nodes if steps[node] == best[-1]]
        if len(tied) > room:
            tied.sort(key=lambda node: tie_rank(self._symbols(node)))
        return [node for node in nodes if steps[node] > best[-1]] + tied[: max(room, 0)]

    def _symbols(self, node: Node) -> list[Any]:
        item = self._chart.term(node)
        return [
            value
            for at, value in enumerate(item.arguments)
            if at not in self._relations[item.functor].positions
        ]


def _rounded(merit: float) -> float:
    return (merit * 2**24 + 0.5) // 1 if merit < math.inf else merit
