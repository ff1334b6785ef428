"""The pass that drops a look-ahead which the next inference would make anyway.

    edge(A, [X | Rest], I, I)   if want(A, I), span(X, I, _)        edge(A, [X | Rest], I, I)   if want(A, I)

The edge is of use only together with a span of X from I, so it does no harm without one. The sweep then need not
go back to I when such a span is found. The same holds at the end of a span.
"""

from collections import defaultdict
from functools import cache

import numpy as np
from attrs import evolve

from deductive.compiler.sweep.relations import AHEAD
from deductive.runtime.sweep.grounding import Grounding


def drop_implied_look_aheads(g: Grounding) -> Grounding:
    position, left, right = g.seeds["position"], g.left.copy(), g.right.copy()
    read_off_spans = g.out[g.is_wide(right) & np.isin(left, [position, g.seeds[AHEAD]]) & g.is_flag(g.out)]
    gated = ~g.is_wide(g.out) & ~g.is_flag(g.out) & g.is_flag(left) & g.is_flag(right)
    if not (gated := gated & (np.isin(left, read_off_spans) | np.isin(right, read_off_spans))).any():
        return g
    uses = _Uses(g)
    for at in np.flatnonzero(gated).tolist():
        point, *flags = int(g.out[at]), int(left[at]), int(right[at])
        for dropped, kept in (flags, flags[::-1]):
            if dropped != position and uses.can_do_without(point, dropped, kept):
                left[at], right[at] = position, kept
                break
    return evolve(g, left=left, right=right)


class _Uses:
    """What each signature is used for. Of each pair, the first is for its start and the second for its end."""

    def __init__(self, g: Grounding) -> None:
        #: The flags that it alone sets, and the signatures that it is put together with.
        self._sets = defaultdict[int, set[int]](set), defaultdict[int, set[int]](set)
        self._neighbours = defaultdict[int, set[int]](set), defaultdict[int, set[int]](set)
        self._goals, self._effects = set(g.goals[:, 0].tolist()), cache(self._find_effects)
        position, ahead = g.seeds["position"], g.seeds[AHEAD]
        columns = g.out, g.left, g.right, g.is_flag(g.out), g.is_wide(g.right)
        for out, left, right, is_flag, is_wide in zip(*(column.tolist() for column in columns), strict=True):
            if is_flag and left in (position, ahead):
                for end in (int(left == position),) if is_wide else (0, 1):
                    self._sets[end][right].add(out)
            else:
                self._neighbours[1][left].add(right)
                self._neighbours[0][right].add(left)

    def can_do_without(self, point: int, dropped: int, kept: int) -> bool:
        """Whether each neighbour of the point sets the dropped flag, and the kept one sets all that the point does."""
        return (
            point not in self._goals
            and all(
                dropped in self._sets[1 - end][neighbour]
                for end in (0, 1)
                for neighbour in self._neighbours[end][point]
            )
            and self._effects(point) <= self._effects(kept) | {kept}
        )

    def _find_effects(self, point: int) -> set[int]:
        """The nearest flags that it sets and that do more than to set others."""
        found, seen, waiting = set[int](), {point}, [point]
        while waiting:
            for flag in self._sets[0][waiting.pop()] - seen:
                seen.add(flag)
                if flag in self._goals or any(side[flag] for side in self._neighbours):
                    found.add(flag)
                else:
                    waiting.append(flag)
        return found
