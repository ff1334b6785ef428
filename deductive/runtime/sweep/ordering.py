"""Number the signatures so that, within one cell of the chart, each follows those that it is made from."""

import numpy as np

from deductive.basics.graphs import components
from deductive.runtime.grounding.erased import Array
from deductive.runtime.sweep.grounding import Grounding


def _in_order(members: Array, heads: Array, tails: Array) -> list[list[int]]:
    """The members as components, each after those that it is made from."""
    made_from: dict[int, list[int]] = {member: [] for member in members.tolist()}
    within = np.isin(heads, members) & np.isin(tails, members)
    for head, tail in zip(heads[within].tolist(), tails[within].tolist(), strict=True):
        made_from[head].append(tail)
    return [component[::-1] for component in components(made_from, made_from.__getitem__)]


def closure(marked: Array, heads: Array, tails: Array) -> Array:
    """Mark, in place, each head that has a marked tail, until there are no more."""
    while not marked[reached := heads[marked[tails]]].all():
        marked[reached] = True
    return marked


class Ordering:
    """First come `sources`, the wide signatures that must be finished cell by cell, then the other `wides`,
    then `flags`, `gates`, and the other points. Each of those is where its kind ends.

    `nodes` has each signature's node in the grounding. One on a cycle has the cycle's range of numbers.
    In an order `by_cells`, no inference waits for a whole row.
    """

    def __init__(self, g: Grounding, by_cells: bool = False) -> None:
        nodes = np.unique(np.concatenate([g.out, g.left, g.right, g.goals[:, 0], list(g.seeds.values())]))
        out, left, right = (np.searchsorted(nodes, column) for column in (g.out, g.left, g.right))
        wide, flag, gate = g.is_wide(nodes), g.is_flag(nodes), g.is_gate(nodes)

        last = np.where(wide[right], right, left)
        same_cell, valued_point = wide[out] & ~(wide[left] & wide[right]), ~wide[out] & ~flag[out]
        heads = np.concatenate([out[same_cell], out[valued_point], out[valued_point]])
        tails = np.concatenate([last[same_cell], left[valued_point], right[valued_point]])
        groups = _in_order(np.flatnonzero(wide), heads, tails) + _in_order(
            np.flatnonzero(~wide), heads, tails
        )
        order = np.array([member for group in groups for member in group])
        sizes = np.array(list(map(len, groups)))
        cyclic = np.zeros(len(nodes), bool)
        cyclic[order[np.repeat(sizes, sizes) > 1]] = cyclic[heads[heads == tails]] = True

        # Whatever is used after a flag or through a gate alone can wait, unless it leads to something that cannot.
        source = wide & cyclic
        source[last[wide[out] & (by_cells | (~flag[left] & ~gate[right]))]] = True
        closure(source, last[same_cell], out[same_cell])
        kind = np.select([source, wide, flag, gate], [0, 1, 2, 3], 4)
        by_kind = np.argsort(kind[order], kind="stable")
        order, group = order[by_kind], np.repeat(np.arange(len(groups)), sizes)[by_kind]

        ends = np.cumsum(np.bincount(kind, minlength=5)).tolist()
        self.sources, self.wides, self.flags, self.gates, self.count = ends
        starts = np.diff(group, prepend=-1) != 0
        self.cycle_start = np.flatnonzero(starts)[np.cumsum(starts) - 1]
        self.cycle_end = self.cycle_start + sizes[group] * cyclic[order]
        self.nodes, self._sorted, self._numbers = nodes[order], nodes, np.argsort(order).astype(np.int32)

    def number(self, nodes: Array | int) -> Array:
        return np.asarray(self._numbers[np.searchsorted(self._sorted, nodes)])
