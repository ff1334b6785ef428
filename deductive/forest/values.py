"""The values of a chart's items in any semiring, component by component.

Only what lies below the goal is valued, so a cycle off every parse does no harm.
"""

import math
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import reduce
from typing import Any, Generic

from deductive.basics.errors import CycleError, DeductiveError, HookError
from deductive.basics.graphs import components
from deductive.runtime.chart import Chart, Inference, Node
from deductive.semirings import Counting, Inside, Viterbi
from deductive.semirings.cycles import solve
from deductive.semirings.laws import semiring_name
from deductive.semirings.semiring import Semiring, T, value_of

#: The items of a component, with their inferences.
Component = Mapping[Node, Sequence[Inference]]


def useful_components(
    chart: Chart,
    poll: Callable[[], None] = lambda: None,
    roots: Sequence[Node] | None = None,
    known: Container[Node] = (),
) -> Iterator[Component]:
    """The nodes below the goal or these roots, down to the `known`, each component after those that it needs."""
    pending: dict[Node, Sequence[Inference]] = {}

    def antecedents(node: Node) -> list[Node]:
        poll()
        pending[node] = chart.inferences(node)
        return [
            antecedent
            for inference in pending[node]
            for antecedent in inference.antecedents
            if antecedent not in known
        ]

    for component in components(chart.goals if roots is None else roots, antecedents):
        yield {node: pending.pop(node) for node in reversed(component)}


def is_cyclic(component: Component) -> bool:
    node, inferences = next(iter(component.items()))
    return len(component) > 1 or any(node in inference.antecedents for inference in inferences)


class Values(Generic[T]):
    """`of` has the value of every node below the goal, and `total` the sum of the goal items'.

    `roots` take the place of the goal items.

    `divergence` names a cycle whose inside sum is infinite, if there is one.
    """

    def __init__(
        self,
        chart: Chart,
        semiring: Semiring[T],
        poll: Callable[[], None] = lambda: None,
        roots: Sequence[Node] | None = None,
    ) -> None:
        self.chart, self.semiring, self._poll = chart, semiring, poll
        self.of: dict[Node, T] = {}
        self.divergence: str | None = None
        self.extend(chart.goals if roots is None else roots)

    def score(self, node: Node | None = None) -> float:
        """Of a node or of the total, under `Viterbi` or `Inside`. A Viterbi value is a score already."""
        value: Any = self.total if node is None else self.of[node]
        return Inside().log(value) if isinstance(value, Decimal) else float(value)

    def extend(self, roots: Sequence[Node]) -> None:
        """Value these too, and make them the roots."""
        semiring, poll = self.semiring, self._poll
        try:
            for component in useful_components(
                self.chart, poll, [root for root in roots if root not in self.of], self.of
            ):
                if is_cyclic(component):
                    self._close(component, poll)
                else:
                    self._sum(component)
            self.total = reduce(semiring.plus, (self.of[root] for root in roots), semiring.zero)
        except (DeductiveError, MemoryError):
            raise
        except Exception as error:
            raise HookError(
                f"semiring {semiring_name(semiring)} raised {type(error).__name__}: {error}"
            ) from error

    def _sum(self, component: Component) -> None:
        semiring, values = self.semiring, self.of
        plus, times = semiring.plus, semiring.times
        for node, inferences in component.items():
            total = semiring.zero
            if not inferences and (weight := self.chart.weight(node)) is not None:
                total = value_of(weight, semiring)
            for inference in inferences:
                product = semiring.one
                for antecedent in inference.antecedents:
                    product = times(product, values[antecedent])
                total = plus(total, product)
            values[node] = total

    def _close(self, component: Component, poll: Callable[[], None]) -> None:
        semiring = self.semiring
        if type(semiring) is Counting:
            endless: Any = math.inf
            self.of.update(dict.fromkeys(component, endless))
            return
        system = {
            node: [
                (
                    reduce(
                        semiring.times, (self.of[a] for a in antecedents if a not in component), semiring.one
                    ),
                    [antecedent for antecedent in antecedents if antecedent in component],
                )
                for _, _, antecedents in inferences
            ]
            for node, inferences in component.items()
        }
        try:
            solution: dict[Node, Any] = solve(system, semiring, poll)
        except ArithmeticError as error:
            if isinstance(semiring, Viterbi):
                hint = "Lower a weight on it, so that their product is at most one."
                message = f"no derivation is best, because this cycle gains weight: {self._cycle(component, system)}"
                raise CycleError(message, hint=hint) from None
            name, cycle = semiring_name(semiring), self._cycle(component, None)
            raise CycleError(f"semiring {name} cannot close the cycle {cycle}: {error}") from None
        if (
            isinstance(semiring, Inside)
            and not self.divergence
            and any(v.is_infinite() for v in solution.values())
        ):
            self.divergence = self._cycle(component, None)
        self.of.update(solution)

    def _cycle(self, component: Component, scores: Any) -> str:
        """A cycle of the component in words. Given its Viterbi equations, one that gains weight."""
        came_from = {
            node: next(
                (inference, a) for inference in inferences for a in inference.antecedents if a in component
            )
            for node, inferences in component.items()
        }
        node = next(iter(component))
        best, changed = dict.fromkeys(component, -math.inf), dict.fromkeys(component, 0)
        for _ in range(len(component) + 2 if scores else 0):
            for head, inferences in component.items():
                for inference, (constant, tails) in zip(inferences, scores[head], strict=True):
                    score = constant + sum(best[tail] for tail in tails)
                    if score > best[head] + 1e-13 * (1 + abs(score)):
                        if tails:
                            came_from[head] = inference, max(tails, key=changed.__getitem__)
                        best[head], changed[head], node = score, changed[node] + 1, head
        path: dict[Node, None] = {}
        while node not in path:
            path[node] = None
            node = came_from[node][1]
        cycle = list(path)[list(path).index(node) :]
        shown = [str(self.chart.term(member, most=8)) for member in [*cycle[:8], node]]
        facts = [
            a
            for member in cycle
            for a in came_from[member][0].antecedents
            if self.chart.weight(a) is not None
        ]
        through = ", ".join(
            f"{self.chart.term(fact, most=8)} [{_brief(self.chart.weight(fact))}]" for fact in facts[:8]
        )
        return " <- ".join([*shown[:-1], *["…"] * (len(cycle) > 8), shown[-1]]) + (
            f", by {through}" if through else ""
        )


def _brief(weight: Any) -> str:
    return f"{weight:g}" if isinstance(weight, float) else str(weight)
