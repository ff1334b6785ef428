"""An array plan as Python. It only counts: runtime/arrays/chart.py does the arithmetic, in either library."""

from collections.abc import Iterable, Iterator, Sequence

from deductive.compiler.arrays.plan import Allocate, ArrayPlan, Finish, Loop, Operand, Product, Step
from deductive.compiler.c_text import identifier
from deductive.compiler.kernel.spelling import IndexSpeller
from deductive.compiler.loops.plan import Range


def print_python(plan: ArrayPlan) -> str:
    """`fill` takes a chart, the distinct lengths, and the system's sizes in their order."""
    printer = _Printer(plan)
    sizes = "".join(f", {printer.names[name]}" for name in plan.system.sizes)
    body = ["shortest, n = lengths[0], lengths[-1]", *printer.steps(plan.steps)]
    return "\n".join([f"def fill(chart, lengths{sizes}):", *_indented(body)]) + "\n"


def _indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" for line in lines] or ["    pass"]


def _tuple(members: Iterable[str]) -> str:
    listed = list(members)
    return f"({', '.join(listed)}{',' * (len(listed) == 1)})"


class _Printer(IndexSpeller):
    most, least = "max", "min"

    def __init__(self, plan: ArrayPlan) -> None:
        super().__init__()
        self._tables = list(plan.system.tables)
        self._numbers = {id(operation): number for number, operation in enumerate(plan.operations)}

    def quotient(self, dividend: str, divisor: int) -> str:
        return f"({dividend}) // {divisor}"

    def steps(self, steps: Sequence[Step]) -> Iterator[str]:
        for step in steps:
            match step:
                case Loop(space, body):
                    lines = list(self.steps(body))
                    for along in reversed(space.ranges):
                        lines = [
                            f"for {self.names[along.variable]} in {self._values(along)}:",
                            *_indented(lines),
                        ]
                    tests = " and ".join(f"{self.affine(guard)} >= 0" for guard in space.guards)
                    yield from [f"if {tests}:", *_indented(lines)] if tests else lines
                case Allocate(table, columns):
                    ranges = _tuple(map(self._values, columns))
                    yield f"chart.allocate({self._tables.index(table)}, {ranges})  # {identifier(table)}"
                case Product(comment, box, head, factors):
                    yield f"# {identifier(comment)}"
                    yield from self._call("add", step, box, (head, *factors))
                case Finish(box, cells):
                    yield from self._call("finish", step, box, (cells,))

    def _values(self, along: Range) -> str:
        first, last = self.limits(along)
        values = f"range({first}, {last} + 1)"
        return f"filter({values}.__contains__, lengths)" if along.is_length else values

    def _call(
        self, method: str, step: Step, box: Sequence[Range], operands: Sequence[Operand]
    ) -> Iterator[str]:
        """Each variable of the box stands for its first value. The chart gets their counts, and each first cell."""
        names, limits = [self.names[along.variable] for along in box], list(map(self.limits, box))
        if box:
            firsts = (
                f"max({first}, shortest)" if along.is_length else first
                for along, (first, _) in zip(box, limits, strict=True)
            )
            yield f"{', '.join(names)} = {', '.join(firsts)}"
        counts = _tuple(f"{last} + 1 - {name}" for name, (_, last) in zip(names, limits, strict=True))
        cells = ", ".join(_tuple(map(self.affine, operand.access.indices)) for operand in operands)
        yield f"chart.{method}({self._numbers[id(step)]}, {counts}, {cells})"
