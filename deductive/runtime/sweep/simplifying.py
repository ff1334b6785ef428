"""Passes over the sweep's inferences that change no value and no tree, and leave fewer items to derive.

The items that they save are still the spec's, so work is counted, and limited, on a table without them.
"""

from typing import Any

import numpy as np
from attrs import evolve

from deductive.runtime.grounding.erased import Array
from deductive.runtime.records import PASS_RULE
from deductive.runtime.sweep.distinct import distinct_rows
from deductive.runtime.sweep.grounding import NO_ROW, Grounding
from deductive.runtime.sweep.look_aheads import drop_implied_look_aheads

WORTH_FOLDING = 2000
_COLUMNS = ("out", "left", "right", "rule", "label", "swapped", "version", "source", "folded", "factors")


def _only(grounding: Grounding, kept: Array) -> Grounding:
    return evolve(grounding, **{name: getattr(grounding, name)[kept] for name in _COLUMNS})


def _packed(factors: list[Array]) -> Array:
    merged = np.sort(np.hstack(factors), axis=1)
    return merged[:, merged.any(axis=0)]


def inline_predictions(g: Grounding) -> Grounding:
    """A point that one flag alone concludes, with no tree, is that flag with a weight. Its users read the flag."""
    while len(g.out):
        _, first, count = np.unique(g.out, return_index=True, return_counts=True)
        only = first[count == 1]
        simple = (g.left[only] == g.seeds["position"]) & g.is_flag(g.right[only]) & ~g.builds(g.rule[only])
        only = only[simple & ~np.isin(g.out[only], g.goals[:, 0])]
        # One link of a chain at a time, so that what replaces a point is never itself replaced.
        only = only[~np.isin(g.right[only], g.out[only])]
        if not len(only):
            break
        sides, factors = [], [g.factors]
        for side in (g.left, g.right):
            definition = only[np.minimum(np.searchsorted(g.out[only], side), len(only) - 1)]
            inlined = g.out[definition] == side
            sides.append(np.where(inlined, g.right[definition], side))
            factors.append(g.factors[definition] * (inlined & ~g.is_flag(g.out))[:, None])
        g = evolve(g, left=sides[0], right=sides[1], factors=_packed(factors))
        g = _only(g, np.setdiff1d(np.arange(len(g.out)), only))
    return g


def fold_left_corners(g: Grounding) -> Grounding:
    """Join first and filter afterwards: (flag · left) · right becomes flag · (left · right).

    The filtered copies of a row, one for each use, are then never made. This is done to a signature that has
    no other inferences than those from one flag, and no other uses than one join and the flags that it sets.
    """
    # It can change the order of tied trees, so a table that is small, or has nothing but ties, is left alone.
    if len(g.out) < WORTH_FOLDING or (
        not g.erased.scores(g.factors[g.factors != 0]).any()
        and g.erased.is_fact(g.factors[g.factors != 0]).all()
    ):
        return g
    wide_out, wide_left, wide_right = map(g.is_wide, (g.out, g.left, g.right))
    copies = wide_out & g.is_flag(g.left) & wide_right & ~g.builds(g.rule)
    joins, projections = wide_left & wide_right, ~wide_out & wide_right & (g.left == g.seeds["position"])
    joined, times = np.unique(g.left[joins], return_counts=True)
    gated = distinct_rows(np.column_stack([g.out, g.left])[copies])[0]
    copied, gates = np.unique(gated[:, 0], return_counts=True)
    others = np.concatenate([g.out[~copies], g.left[~joins], g.right[~projections], g.goals[:, 0]])
    folded = np.setdiff1d(np.intersect1d(joined[times == 1], copied[gates == 1]), others)

    # Each use of a folded signature becomes one inference for each of the signature's own.
    definitions = np.flatnonzero(np.isin(g.out, folded))
    definitions = definitions[np.argsort(g.out[definitions], kind="stable")]
    operand = np.where(joins, g.left, g.right)
    first, last = (np.searchsorted(g.out[definitions], operand, side=side) for side in ("left", "right"))
    repeats = np.where(np.isin(g.out, folded), 0, np.maximum(last - first, 1))
    rows = np.repeat(np.arange(len(g.out)), repeats)
    changed = np.flatnonzero((last > first)[rows])
    nth = np.arange(len(rows)) - np.repeat(np.cumsum(repeats) - repeats, repeats)
    inner, is_join = definitions[(first[rows] + nth)[changed]], joins[rows[changed]]
    new = _only(g, rows)
    new.left[changed] = np.where(is_join, g.right[inner], g.left[inner])
    new.right[changed[~is_join]] = g.right[inner[~is_join]]
    changed, inner = changed[is_join], inner[is_join]
    more = np.zeros_like(new.factors)
    more[changed], new.folded[changed] = g.factors[inner], g.source[inner]

    # The joins conclude a new signature for each result and flag, which the flag then lets through.
    tests, which = distinct_rows(np.column_stack([new.out[changed], g.left[inner]]))
    new, untested = evolve(new, factors=_packed([new.factors, more])).with_nodes_like(tests[:, 0])
    new.out[changed] = untested[which]
    passes = np.zeros(len(tests), np.int32)
    added = (
        tests[:, 0],
        tests[:, 1],
        untested,
        passes + PASS_RULE,
        passes,
        passes != 0,
        passes,
        *[passes + NO_ROW] * 2,
    )
    columns = zip(_COLUMNS, (*added, np.zeros((len(tests), new.factors.shape[1]), np.int32)), strict=True)
    longer: dict[str, Any] = {name: np.concatenate([getattr(new, name), extra]) for name, extra in columns}
    return evolve(new, **longer)


def drop_useless(g: Grounding) -> Grounding:
    """Leave out the signatures from which no goal follows."""
    operands: dict[int, list[int]] = {}
    for out, left, right in zip(g.out.tolist(), g.left.tolist(), g.right.tolist(), strict=True):
        operands.setdefault(out, []).extend((left, right))
    pending, useful = g.goals[:, 0].tolist(), set()
    while pending:
        if (node := pending.pop()) not in useful:
            useful.add(node)
            pending += operands.get(node, ())
    return _only(g, np.isin(g.out, list(useful)))


def merge_flag_inferences(g: Grounding) -> Grounding:
    """A flag holds or not, so one inference from the same operands does for all."""
    flags = g.is_flag(g.out)
    order = np.flatnonzero(flags)[np.lexsort([g.right[flags], g.left[flags], g.out[flags]])]
    same = [column[order[1:]] == column[order[:-1]] for column in (g.out, g.left, g.right)]
    return _only(g, np.setdiff1d(np.arange(len(g.out)), order[1:][np.all(same, axis=0)]))


PASSES = (
    drop_implied_look_aheads,
    inline_predictions,
    drop_useless,
    fold_left_corners,
    merge_flag_inferences,
)
#: After these, each item that a parse can use is still there.
KEEPING_ITEMS = drop_implied_look_aheads, drop_useless, merge_flag_inferences
