"""What an edge of the loops' forest stands for. Its origin names its join, and the values of that join's variables."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from deductive.basics.terms import Term
from deductive.compiler.kernel.print_forest import binding_names
from deductive.compiler.loops.joins import SYMBOL, Join, Value
from deductive.compiler.polyhedra.affine import Affine
from deductive.language.syntax import CONS, Constant
from deductive.runtime.loops.kernel import Kernel
from deductive.runtime.native.forest import NativeForest


class Bound(NamedTuple):
    """`ground_rule` is the number of the one that was applied, if the join has any."""

    join: Join
    values: dict[str, int]
    ground_rule: int


def term_of(
    value: Value,
    numbers: Mapping[str, Any],
    symbols: Sequence[Any] = (),
    constant: Callable[[Any], Any] = lambda value: value,
) -> Any:
    """What a value of a join is, given its variables and its ground rule's symbols."""
    if isinstance(value, Affine):
        return value.constant + sum(times * numbers[name] for name, times in value.terms)
    if isinstance(value, Constant):
        return constant(value.value)
    parts = tuple(term_of(part, numbers, symbols, constant) for part in value.arguments)
    if value.functor == SYMBOL:
        return symbols[parts[0]]
    if value.functor == CONS and isinstance(parts[1], tuple):
        return parts[0], *parts[1]
    return Term(value.functor, *parts) if value.functor else parts


class Bindings:
    def __init__(self, kernel: Kernel, forest: NativeForest) -> None:
        self._read, self._forest = kernel.library.loops_bindings, forest.pointer
        self._joins = [(nest.join, binding_names(nest)) for nest in kernel.code.plan.incoming]

    def of(self, origin: int) -> Bound:
        record = self._read(self._forest, origin)
        join, names = self._joins[record[0]]
        values = dict(zip(names, record[1 : 1 + len(names)], strict=True))
        return Bound(join, values, record[1 + len(names)] if join.ground else 0)

    def decode(self, origin: int) -> Any:
        """What the edge builds, in a plan with no symbols."""
        bound = self.of(origin)
        assert bound.join.label is not None
        return term_of(bound.join.label, bound.values)
