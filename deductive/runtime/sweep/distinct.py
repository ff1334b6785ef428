"""The distinct rows of a matrix.

`numpy.unique` with an axis compares records. That is slower, and turns Ctrl-C into a `TypeError`.
"""

import numpy as np

from deductive.runtime.grounding.erased import Array


def distinct_rows(matrix: Array) -> tuple[Array, Array]:
    """Those rows in order, and the place among them of each row of the matrix."""
    order = np.lexsort(matrix.T[::-1])
    rows, is_new = matrix[order], np.ones(len(matrix), bool)
    is_new[1:] = (rows[1:] != rows[:-1]).any(axis=1)
    places = np.empty(len(matrix), np.intp)
    places[order] = np.cumsum(is_new) - 1
    return rows[is_new], places
