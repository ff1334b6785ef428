"""Derivations drawn with probability in proportion to their weight, given inside values."""

import itertools
from collections.abc import Callable, Iterator
from functools import cache
from typing import TYPE_CHECKING

from deductive.basics.errors import LimitError
from deductive.forest.hypergraph import Forest
from deductive.runtime.chart import Node
from deductive.runtime.records import ROOT, Edge, Records

if TYPE_CHECKING:
    from random import Random

LARGEST_SAMPLE = 20_000_000


def sample_derivations(
    forest: Forest,
    log_total: float,
    generator: "Random",
    chosen: Callable[[Node, Edge], None],
) -> Iterator[tuple[float, Records]]:
    """Without end. A derivation's score is the total's, plus the log probability of each edge that is `chosen`."""
    chooser = cache(forest.chooser)

    def draw(node: Node) -> tuple[Edge, Iterator[Node], list[int]]:
        edge = chooser(node)(generator.random())
        chosen(node, edge)
        return edge, iter(edge.tails), []

    numbers = itertools.count()
    while True:
        records: Records = []
        score, path = log_total, [draw(ROOT)]
        while path:
            edge, tails, children = path[-1]
            if (tail := next(tails, None)) is not None:
                path.append(draw(tail))
                if len(records) + len(path) > LARGEST_SAMPLE:
                    raise LimitError(
                        "a sampled tree has millions of nodes: the grammar's trees have no finite mean size"
                    )
                continue
            score += edge.score
            records += (edge.rule, edge.label, len(children), *children)
            number = next(numbers)
            path.pop()
            if path:
                path[-1][2].append(number)
        yield score, records
