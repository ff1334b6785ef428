"""The items of the loops' tables in the spec's own terms, with their symbols and their indices put together again."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from deductive.compiler.declined import Declined
from deductive.compiler.loops.beams import whole_of
from deductive.compiler.loops.joins import Table, Value, column
from deductive.compiler.polyhedra.affine import Affine
from deductive.language.syntax import Constant
from deductive.runtime.batches.batch import Array
from deductive.runtime.loops.bindings import term_of
from deductive.runtime.loops.filling import Filling
from deductive.runtime.pool import Pool
from deductive.semirings.standard import LOG_OF_ZERO


def select(
    filling: Filling, relation: str, least: float | None, pool: Pool, kept: bool = False
) -> tuple[list[list[int]], list[float], list[float]]:
    """The codes in each column of the relation's items, and the logs of their values, as `Filling.select` has them.

    With `kept`, of those that a beam keeps.
    """
    prepared = filling.work.prepared
    plan, rules = prepared.code.plan, prepared.rules
    if rules and relation in rules.outline.split.lasting:
        raise Declined(f"`{relation}` does not depend on the sentence")
    width = len(prepared.program.relations[relation].columns)
    symbols = rules.outline.split.columns[relation] if rules else ()
    parts, logs = [np.zeros((width, 0), int)], [np.zeros((0, 2))]
    names = [cells.cell.source for cells in plan.items]
    cut = {whole_of(name): name for name in names if whole_of(name) != name}
    for name in (name for name in names if whole_of(name) == name):
        if (table := plan.system.tables[name]).relation == relation:
            found, own = filling.select(cut.get(name, name) if kept else name, least)
            if least is not None:
                found, own = found[weighs := own.sum(axis=1) > LOG_OF_ZERO / 2], own[weighs]
            others = _other_columns(table, found[:, 1:], pool)
            columns = [
                rules.symbols(name, found[:, 0], symbols.index(at))
                if rules and at in symbols
                else next(others)
                for at in range(width)
            ]
            parts.append(np.array(columns, int).reshape(width, len(own)))
            logs.append(own)
    inside, outside = np.concatenate(logs).T.tolist()
    return np.concatenate(parts, axis=1).tolist(), inside, outside


def _other_columns(table: Table, indices: Array, pool: Pool) -> Iterator[Any]:
    names = [column(at) for at in range(indices.shape[1])]

    def code(value: Value, row: list[int]) -> int:
        return pool.encode_loosely(term_of(value, dict(zip(names, row, strict=True))))

    for value in table.pattern:
        if isinstance(value, Affine):
            yield term_of(value, dict(zip(names, indices.T, strict=True))) + np.zeros(len(indices), int)
        elif isinstance(value, Constant):
            yield np.full(len(indices), pool.encode_loosely(value.value))
        else:
            yield [code(value, row) for row in indices.tolist()]
