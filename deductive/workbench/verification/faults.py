"""Set a spec's answers for one sentence beside the reference's, and name the difference."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from enum import StrEnum
from typing import Any, NamedTuple

from deductive.parsing.result import Result, origin_of
from deductive.semirings import Counting, Inside, Viterbi
from deductive.trees.node import fold, position_of
from deductive.trees.tree import Tree
from deductive.workbench.reference import Reference

#: All the trees are compared if there are this few, and else the best few.
MOST_TREES, _FEW_TREES, _MOST_TIES = 24, 6, 100
_TOLERANCE = 1e-7


class Fault(StrEnum):
    """From the most basic down."""

    ENDLESS = "never ends"
    ERROR = "raises an error"
    TOO_MUCH = "accepts too much"
    MISSES = "misses a parse"
    TWICE = "derives one tree twice"
    STRUCTURE_TWICE = "derives one structure twice"
    WRONG = "wrong weight or tree"


class Finding(NamedTuple):
    """`expected` and `got` are values in `semiring`, or trees. `tree` is the one at fault, if one is known.

    `schedule` is the one that went wrong. It is the agenda unless the agenda was right.
    """

    fault: Fault
    semiring: str
    expected: Any
    got: Any
    tree: Tree | None = None
    schedule: str = "agenda"

    @property
    def is_about_acceptance(self) -> bool:
        return self.semiring == "boolean"

    @property
    def rank(self) -> tuple[bool, int]:
        """Lower is more basic, and so easier to understand."""
        return not self.is_about_acceptance, list(Fault).index(self.fault)


def shape(tree: Tree, heads: bool = True) -> Hashable:
    """Equal for equal trees. Unlike a tree's own equality, it tells which of two like words is the head."""

    def node(subtree: Tree, children: list[Hashable]) -> Hashable:
        return subtree.label, getattr(subtree.head, "child", None) if heads else None, *children

    return fold(tree, node, lambda word: (str(word), position_of(word)))


def _differ(expected: float | None, got: float | None) -> bool:
    """For the logs of weights."""
    if expected is None or got is None:
        return expected != got
    return not math.isclose(expected, got, rel_tol=0, abs_tol=_TOLERANCE)


def _weight(log: float | None) -> float:
    return 0.0 if log is None else float(f"{math.exp(min(log, 700)) if log < math.inf else log:.10g}")


def _log_value(result: Result, semiring: Inside | Viterbi) -> float | None:
    log = origin_of(result).value(semiring)[1]
    return None if log == -math.inf else log


def in_parse(result: Result, reference: Reference, semiring: str | None) -> Finding | None:
    """`result` is a boolean one. With a `semiring`, only what must be right for that one is checked."""
    if result.value != reference.accepts:
        tree = next(reference.trees(), None)
        return Finding(Fault.MISSES if tree else Fault.TOO_MUCH, "boolean", bool(tree), result.value, tree)
    if not result.value or semiring == "boolean" or reference.viterbi == math.inf:
        return None
    if semiring in (None, "counting") and (finding := _in_trees(result, reference)):
        return finding
    if semiring in (None, "viterbi") and _differ(reference.log_viterbi, log := _log_value(result, Viterbi())):
        return Finding(Fault.WRONG, "viterbi", _weight(reference.log_viterbi), _weight(log))
    if semiring in (None, "inside") and _differ(reference.log_inside, log := _log_value(result, Inside())):
        return Finding(Fault.WRONG, "inside", _weight(reference.log_inside), _weight(log))
    return None


def in_prefix(result: Result, reference: Reference, by_end: bool) -> Finding | None:
    """With `by_end` the spec has goal items for every prefix, and those for the last one are checked."""
    if by_end:
        got: float | None = origin_of(result).logs_by_end()[-1]
    else:
        got = _log_value(result, Inside())
    expected, got = reference.log_inside, None if got == -math.inf else got
    if expected == math.inf or not _differ(expected, got):
        return None
    fault = Fault.TOO_MUCH if expected is None else Fault.MISSES if got is None else Fault.WRONG
    return Finding(fault, "inside", _weight(expected), _weight(got))


def _in_trees(result: Result, reference: Reference) -> Finding | None:
    count = origin_of(result).value(Counting())[0]
    thorough = reference.count <= MOST_TREES or count != reference.count
    try:
        found = list(result.trees(MOST_TREES + 1 if thorough else _FEW_TREES))
    except (AssertionError, LookupError, ValueError):
        # A grammar can finish only trees that have the shape of its rules.
        return Finding(Fault.WRONG, "viterbi", next(reference.trees()), "a tree that fits no rule")
    right, complete = _rivals(reference, found)
    heads = any(tree.head for tree in found)
    found_shapes, right_shapes = ([shape(tree, heads) for tree in trees] for trees in (found, right))
    surplus = Counter(found_shapes) - Counter(right_shapes) if complete else Counter()
    lacking = Counter(right_shapes) - Counter(found_shapes) if len(found) == count else Counter()
    extra = [tree for tree, key in zip(found, found_shapes, strict=True) if key in surplus]
    twice = next((tree for tree in extra if shape(tree, heads) in right_shapes), None)
    missed = next((tree for tree, key in zip(right, right_shapes, strict=True) if key in lacking), None)

    if twice and not missed:
        return Finding(Fault.TWICE, "counting", reference.count, count, twice)
    if extra and not missed and count > reference.count and set(found_shapes) & set(right_shapes):
        return Finding(Fault.TOO_MUCH, "counting", reference.count, count, extra[0])
    if extra:
        return Finding(Fault.WRONG, "viterbi", missed or right[0], extra[0], extra[0])
    if count != reference.count:
        fault = Fault.TWICE if count > reference.count else Fault.MISSES
        return Finding(fault, "counting", reference.count, count, missed)
    for tree, key in zip(found, found_shapes, strict=True) if complete else ():
        logs = [other.log_weight for other, its in zip(right, right_shapes, strict=True) if its == key]
        if all(_differ(log, tree.log_weight) for log in logs):
            return Finding(Fault.WRONG, "viterbi", _weight(logs[0]), _weight(tree.log_weight), tree)
    return None


def _rivals(reference: Reference, found: Sequence[Tree]) -> tuple[list[Tree], bool]:
    """The right trees among which the found ones must be, and whether that is all of them."""
    if not found:
        return [], False
    floor = (found[-1].log_weight or 0.0) - _TOLERANCE
    right = []
    for tree in reference.trees(_MOST_TIES):
        right.append(tree)
        if reference.count > MOST_TREES and len(right) > len(found) and (tree.log_weight or 0.0) < floor:
            break
    return right, len(right) < _MOST_TIES
