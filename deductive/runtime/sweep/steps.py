"""The items of a sweep in the spec's own terms, with their positions put back."""

from array import array

import numpy as np

from deductive.runtime.grounding.erased import Array
from deductive.runtime.sweep.sweep import Sweep

#: A node is a signature, a start and an end, the last two in this many bits each.
_POSITION_BITS = 18


def unpacked(node: int) -> tuple[int, int, int]:
    rest, end = divmod(node, 1 << _POSITION_BITS)
    return *divmod(rest, 1 << _POSITION_BITS), end


def listed(sweep: Sweep, name: str, goals: bool) -> tuple[list["array[int]"], "array[int]", Array]:
    """The items of a relation, or its goal items: the codes in each column, their nodes, and their scores."""
    table, grounding = sweep.table, sweep.table.grounding
    wanted = grounding.is_of(table.nodes, name)
    found = sweep.select(wanted & np.isin(np.arange(table.count), table.goals[:, 0]) if goals else wanted)
    if goals:
        anywhere = np.isin(found["signature"], table.goals[table.goals[:, 1] > 0, 0])
        found = found[(found["start"] == 0) & (anywhere | (found["end"] == sweep.length))]
    signature, start, end = (found[field].astype(np.int64) for field in ("signature", "start", "end"))
    relation, records = grounding.plan.orientation.program.relations[name], table.nodes[signature] >> 1
    fields = [
        grounding.words[records + 1 + i] for i in range(len(relation.columns) - len(relation.positions))
    ]
    declared = len(grounding.plan.program.relations[name].columns)
    placed = grounding.plan.placed(name, fields, start, end, sweep.length)[:declared]
    columns = [array("q", one.astype(np.int64).tobytes()) for one in placed]
    nodes = (signature << _POSITION_BITS | start) << _POSITION_BITS | end
    return columns, array("q", nodes.tobytes()), found["weight"]
