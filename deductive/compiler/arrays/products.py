"""The pass after which a sum over labels has two factors if it can, so that it is a matrix product.

    forward[Q, I + 1] += forward[P, I] * move[P, Q] * emit[I, Q]        moved[Q, I] += forward[P, I] * move[P, Q]
                                                                        forward[Q, I + 1] += moved[Q, I] * emit[I, Q]

Every partial sum gets a table, also one that the loops would compute anew for each cell.
"""

from collections.abc import Sequence

from attrs import evolve

from deductive.compiler.loops.joins import Join, System
from deductive.compiler.loops.partial_sums import Fold, cheapest, folds


def separate_products(system: System) -> System:
    system, waiting, done = evolve(system, tables=dict(system.tables)), list(system.joins), []
    while waiting:
        join, name = waiting.pop(0), f"#partial{len(system.tables)}"
        options = list(folds(join, name, system))
        # A partial sum that lies at the head's own positions is read only once, and need not outlast its rank.
        local = [
            fold
            for fold in options
            if system.position_variables(*join.factors) & _kept(fold) <= {*join.head.variables}
        ]
        if best := cheapest(local, join) or cheapest(options, join) or _product_alone(local, join, system):
            system.tables[name] = best.table
            waiting[:0] = best.inner, best.outer
        else:
            done.append(join)
    return evolve(system, joins=tuple(done))


def _kept(fold: Fold) -> set[str]:
    return set(fold.inner.head.variables)


def _product_alone(options: Sequence[Fold], join: Join, system: System) -> Fold | None:
    """Backwards, another factor would need that product again."""
    for fold in options:
        labels = set(fold.inner.variables) - _kept(fold) - system.position_variables(*join.factors)
        inner, outer = (sum(f.role == "weight" for f in part.factors) for part in (fold.inner, fold.outer))
        if labels and inner > 1 and outer > 1:
            return fold
    return None
