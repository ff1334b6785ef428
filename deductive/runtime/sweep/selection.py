"""The items of a sweep in the spec's own terms, with their positions put back."""

from array import array
from typing import Any

import numpy as np

from deductive.runtime.grounding.erased import Array
from deductive.runtime.sweep.sweep import Sweep

#: A node is a signature, a start and an end, the last two in this many bits each.
_POSITION_BITS = 18


def unpacked(node: Any) -> tuple[Any, Any, Any]:
    """The signature, the start and the end of a node, or of each in an array."""
    rest, end = divmod(node, 1 << _POSITION_BITS)
    return *divmod(rest, 1 << _POSITION_BITS), end


def as_array(kind: str, numbers: Array) -> "array[Any]":
    """Its members are Python's own numbers."""
    (found := array(kind)).frombytes(np.ascontiguousarray(numbers, kind).data.cast("B"))
    return found


def goal_items(sweep: Sweep, name: str) -> Array:
    """Those of a relation, as `Sweep.select` gives them."""
    table = sweep.table
    found = sweep.select(
        table.grounding.is_of(table.nodes, name) & np.isin(np.arange(table.count), table.goals[:, 0])
    )
    anywhere = np.isin(found["signature"], table.goals[table.goals[:, 1] > 0, 0])
    return np.asarray(found[(found["start"] == 0) & (anywhere | (found["end"] == sweep.length))])


def columns_of(sweep: Sweep, name: str, found: Array) -> list["array[int]"]:
    """The codes in each column of these items of a relation."""
    grounding, plan = sweep.table.grounding, sweep.table.grounding.plan
    relation, records = plan.orientation.program.relations[name], sweep.table.nodes[found["signature"]] >> 1
    fields = [
        grounding.words[records + 1 + i] for i in range(len(relation.columns) - len(relation.positions))
    ]
    placed = plan.written(name, plan.placed(name, fields, found["start"], found["end"], sweep.length))
    return [as_array("i", column) for column in placed[: len(plan.program.relations[name].columns)]]


def nodes_of(found: Array) -> "array[int]":
    signature, start, end = (found[field].astype(np.int64) for field in ("signature", "start", "end"))
    return as_array("q", (signature << _POSITION_BITS | start) << _POSITION_BITS | end)
