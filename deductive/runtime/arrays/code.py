"""An array plan with its printed code, and what the chart needs to know of its tables."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

from deductive.compiler.arrays.plan import ArrayPlan, Product
from deductive.compiler.arrays.print_python import print_python
from deductive.compiler.loops.joins import GOAL


class Code:
    def __init__(self, plan: ArrayPlan) -> None:
        self.plan, self.operations, self.tables = plan, plan.operations, list(plan.system.tables)

    @cached_property
    def _fill(self) -> Callable[..., None]:
        names: dict[str, Any] = {}
        exec(compile(print_python(self.plan), "<arrays>", "exec"), names)
        return names["fill"]  # type: ignore[no-any-return]

    def sizes(self, shapes: Mapping[str, Sequence[int]]) -> tuple[int, ...]:
        """The system's, from the shapes of the inputs, which have no batch axis."""
        return tuple(
            max(int(name.startswith("$size")), *(shapes[source][axis] for source, axis in axes))
            for name, axes in self.plan.system.sizes.items()
        )

    def run(self, chart: Any, lengths: Sequence[int], sizes: Sequence[int]) -> None:
        self._fill(chart, sorted(set(lengths)), *sizes)

    @cached_property
    def with_mantissas(self) -> set[str]:
        """The tables that have a dense label, or that sum over one."""
        products = (step for step in self.operations if isinstance(step, Product))
        return {
            step.head.access.source
            for step in products
            if any(self.plan.dense_in(operand.access) for operand in (step.head, *step.factors))
        }

    @cached_property
    def matrix_operands(self) -> dict[int, list[list[bool]]]:
        """For each matrix product, and each operand that has positions, with which variables of the box it moves."""
        return {
            number: [
                list(map(any, zip(*operand.steps, strict=True)))
                for operand in (step.head, *step.factors)
                if operand.access.role == "weight" and any(self.plan.system.positions(operand.access))
            ]
            for number, step in enumerate(self.operations)
            if isinstance(step, Product) and self.plan.is_matrix_product(step)
        }

    @cached_property
    def flags(self) -> dict[str, set[str]]:
        """The tables that only conditions read, and that a batch shares if it shares these inputs."""
        system = self.plan.system
        found = {name: set[str]() for name in system.tables if name != GOAL}
        for join in system.joins:
            for factor in join.factors:
                if factor.role == "weight":
                    found.pop(factor.source, None)
                if (
                    factor.role == "weight"
                    or factor.source not in system.inputs
                    or any(system.positions(factor))
                ):
                    found.pop(join.head.source, None)
                found.get(join.head.source, set()).add(factor.source)
        return found

    @cached_property
    def from_inputs(self) -> set[str]:
        """The tables to which an input gives a weight. Its counts need their outside values."""
        joins, inputs = self.plan.system.joins, self.plan.system.inputs
        return {
            join.head.source
            for join in joins
            for factor in join.factors
            if factor.source in inputs and factor.role == "weight"
        }
