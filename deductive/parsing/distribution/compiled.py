"""A spec with all that is built for it."""

import math
from collections.abc import Callable, Container, Mapping
from functools import cache, cached_property, partial

import numpy as np

from deductive.basics.errors import InputError, warn
from deductive.compiler.chooser import Chooser, Size
from deductive.compiler.declined import Declined
from deductive.compiler.loops.plan import Repeat, walk
from deductive.compiler.loops.planner import plan_loops
from deductive.compiler.loops.signatures import input_relations
from deductive.language.syntax import Constant, Program, Relation, Variable, is_arithmetic, reads
from deductive.parsing.distribution.guards import find_reach, guarded, unguarded_steps
from deductive.parsing.distribution.labels import find_labels
from deductive.parsing.distribution.solver import Solver
from deductive.runtime.loops.batch import Array, Batch
from deductive.runtime.loops.kernel import Code
from deductive.runtime.search import Search


def user_inputs(program: Program) -> dict[str, Relation]:
    return {name: one for name, one in input_relations(program).items() if one.kind != "weight"}


def mask_inputs(program: Program) -> set[str]:
    """Those that only conditions read, so that their scores count for nothing."""
    conditions = [rule.conditions for rule in program.rules] + [goal.conditions for goal in program.goals]
    weighed = {atom.relation for rule in program.rules for atom in rule.antecedents}
    return {atom.relation for some in conditions for atom in reads(some)} & user_inputs(
        program
    ).keys() - weighed


def constant_scores(program: Program) -> dict[str, Array]:
    """Of the numbers among the antecedents, each of which is an input with no columns that the batch shares."""
    weights = [name for name, one in program.relations.items() if one.kind == "weight"]
    if negative := [name for name in weights if float(name) < 0]:
        raise InputError(f"spec {program.name} has the weight {negative[0]}, which has no logarithm")
    return {name: np.array([math.log(float(name)) if float(name) else -math.inf]) for name in weights}


def position_axes(inputs: Mapping[str, Relation]) -> list[tuple[str, int]]:
    return [(name, axis) for name, relation in inputs.items() for axis in relation.positions]


def require_numbers(program: Program, names: Container[str]) -> None:
    """These inputs are arrays. A rule that looks in one for anything but a number would never fire."""
    for body in [rule.body for rule in program.rules] + [goal.body for goal in program.goals]:
        for atom in (atom for atom in reads(body) if atom.relation in names):
            for column, one in zip(program.relations[atom.relation].columns, atom.arguments, strict=True):
                is_number = isinstance(one, Constant) and isinstance(one.value, int)
                if not (is_number or is_arithmetic(one) or isinstance(one, Variable)):
                    message = f"`{atom.relation}` is an array, so only a number can stand in its column {column.name}"
                    raise InputError(
                        message, one.location, "Write the index that this value has on that axis."
                    )


def _choice(
    program: Program, arrays: frozenset[str], native: bool, wanted: str | None
) -> tuple[bool, str | None]:
    """Whether the loops are to be tried and, if not, why."""
    barred = {"sweep": "it takes words, and no batch of arrays"} | Search().barred(native)
    chooser, size = Chooser(program, barred, wanted or "loops"), Size(0, 0, arrays)
    return bool(chooser.faster(size)), chooser.reason("agenda", size)


class Compiled:
    """`new_agenda` makes the solver for a back end. It runs an engine, and engines use this file."""

    def __init__(self, program: Program, new_agenda: Callable[[Program, str], Solver]) -> None:
        self.program, self.inputs, self._new_agenda = program, user_inputs(program), new_agenda
        require_numbers(program, self.inputs)
        self.constants, self.position_axes = constant_scores(program), position_axes(self.inputs)
        self.masks, self.labels = mask_inputs(program), find_labels(program)
        self._agendas: dict[tuple[str, int | None], Solver] = {}
        self._warned: set[str] = set()
        self.choice = cache(partial(_choice, program, frozenset(self.inputs)))

    @cached_property
    def code(self) -> Code | Declined:
        try:
            return Code(plan_loops(self.program))
        except Declined as reason:
            return reason

    @cached_property
    def lone_code(self) -> Code:
        """For instances that are run one by one, if there is `code`."""
        return Code(plan_loops(self.program, alone=True))

    @cached_property
    def is_acyclic(self) -> bool:
        """Whether no item can be derived from itself, as far as can be told."""
        return isinstance(self.code, Code) and not any(
            isinstance(s, Repeat) for s in walk(self.code.plan.steps)
        )

    @cached_property
    def unused_score(self) -> float:
        """For a fact that no derivation is to use. An item that a condition asks for must still be derived from it."""
        program = self.program
        conditions = [rule.conditions for rule in program.rules] + [goal.conditions for goal in program.goals]
        asked = (atom for one in conditions for atom in reads(one))
        return -1e30 if any(program.relations[atom.relation].kind == "item" for atom in asked) else -math.inf

    def agenda(self, backend: str, batch: Batch) -> Solver:
        if (key := (backend, reach := self._reach(batch))) not in self._agendas:
            program = self.program if reach is None else guarded(self.program, reach)
            self._agendas[key] = self._new_agenda(program, backend)
        return self._agendas[key]

    def _reach(self, batch: Batch) -> int | None:
        """Sizes are rounded up to a power of two, so that a few solvers serve all batches."""
        program = self.program
        if not any(unguarded_steps(program, rule) for rule in program.rules) or isinstance(
            self.code, Declined
        ):
            return None
        sizes = [size for array in batch.scores.values() for size in array.shape[1:]]
        largest = max([int(batch.lengths.max(initial=0)), *sizes])
        return find_reach(self.code.plan.system, 1 << largest.bit_length())

    def warn_of_agenda(self, reason: str) -> None:
        if reason not in self._warned:
            self._warned.add(reason)
            warn(
                f"spec {self.program.name} runs on the agenda, hundreds of times slower than loops: {reason}"
            )
