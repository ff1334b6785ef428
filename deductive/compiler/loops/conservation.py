"""The inputs of which every derivation uses the same number of facts, given the length.

To add a constant to such an input's scores changes no derivation's probability. So sums that would leave the range
of a double can be brought back into it. In a chain of n tokens, each path uses n facts of `emit`.

The proof is a *potential* for each table: a sum of its indices that says how many facts lie below each cell. In each
join the head's must be that of the factors, which makes linear equations in the potentials' coefficients.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from deductive.compiler.loops.joins import GOAL, Join, System
from deductive.compiler.polyhedra.affine import number, variable


def facts_per_position(joins: Sequence[Join], system: System, name: str) -> tuple[float, float] | None:
    """(a, b) if each derivation for the length n uses a n + b facts of the input."""
    #: For each join and each of its variables, the coefficient of each unknown. `None` stands for the constant term.
    equations = defaultdict[tuple[int, str | None], defaultdict[object, float]](lambda: defaultdict(float))
    for at, join in enumerate(joins):
        head = join.head.indices
        if join.head.source == GOAL:
            if len(join.lengths) != 1:
                return None
            head = (variable(*join.lengths),)
        weighed = [(factor.source, factor.indices, -1) for factor in join.factors if factor.role == "weight"]
        for source, indices, side in [(join.head.source, head, 1), *weighed]:
            equations[at, None]["uses"] += source == name
            for place, index in enumerate((number(1), *indices) if source in system.tables else ()):
                for term, times in (*index.terms, (None, index.constant)):
                    equations[at, term][source, place] += side * times
    unknowns = list(
        {(GOAL, 1): 0, (GOAL, 0): 0} | {key: 0 for row in equations.values() for key in row if key != "uses"}
    )
    matrix = np.array([[row[key] for key in (*unknowns, "uses")] for row in equations.values()])
    solution = np.linalg.lstsq(matrix[:, :-1], matrix[:, -1], rcond=None)[0].round(9)
    is_solved = (
        np.allclose(matrix[:, :-1] @ solution, matrix[:, -1], atol=1e-7) and (solution[:2] % 1 == 0).all()
    )
    return (float(solution[0]), float(solution[1])) if is_solved else None
