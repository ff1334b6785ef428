"""The weight of each inference in the sweep's table, and of its gates, in one semiring."""

import numpy as np

from deductive.compiler.declined import Declined
from deductive.runtime.grounding.erased import Array
from deductive.runtime.sweep.table import Table
from deductive.semirings.standard import LOG_OF_ZERO


def weigh(table: Table, semiring: str) -> Array:
    """Raises `Declined` where a weight is not one that rows can hold."""
    factors = table.factors
    if semiring == "counting":
        factors.require_countable()
    if semiring in ("boolean", "counting"):
        return np.ones(len(table.out))
    matrix = factors.scores(semiring)
    totals = np.asarray(matrix.sum(axis=1))
    if semiring == "viterbi":
        return totals
    # No part of a product may leave the range of a double either, where it would lose digits unseen.
    if np.any((np.abs(matrix).sum(axis=1) > 700) & (totals > LOG_OF_ZERO / 2)):
        raise Declined("a weight is near the limit of a double")
    facts = factors.nodes != 0
    facts[facts] = factors.erased.is_fact(factors.nodes[facts])
    matrix = np.exp(np.minimum(matrix, 700))
    matrix[facts] = np.abs(factors.erased.weights(factors.nodes[facts]))
    matrix[totals < LOG_OF_ZERO / 2] = 0
    return np.asarray(matrix.prod(axis=1))


def weigh_gates(scores: Array, semiring: str) -> Array:
    """As runtime/c/sweep/rows.h has its numbers."""
    if semiring == "viterbi":
        return scores
    present = scores > -np.inf
    if semiring == "boolean":
        return present
    if semiring == "inside" and np.any((np.abs(scores) > 700) & (scores > LOG_OF_ZERO / 2)):
        raise Declined("a weight is near the limit of a double")
    return np.where(present, np.exp(scores) if semiring == "inside" else 1.0, -0.0)
