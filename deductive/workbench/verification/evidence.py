"""What the spec did on a counterexample: the derivations at fault, or the chart that lacks one."""

import itertools
from collections.abc import Iterator
from contextlib import suppress

from deductive.basics.errors import DeductiveError
from deductive.forest.building import TreeBuilder
from deductive.forest.hypergraph import Hypergraph
from deductive.forest.ranking import Derivation, Ranking
from deductive.parsing.result import Result, origin_of
from deductive.trees.tree import Tree
from deductive.workbench.verification.faults import MOST_TREES, shape

_MOST_LINES = 40


def derivations(result: Result, tree: Tree | None, wanted: int) -> list[str]:
    """The best few derivations of a tree, or of any tree, each as an outline from the goal item down."""
    found: list[str] = []
    with suppress(DeductiveError):
        forest = origin_of(result).forest()
        ranking = Ranking(forest.edges, forest.value)
        builder = TreeBuilder(forest.chart.plan.program.rules, forest.chart.pool)
        ranked = zip(ranking, builder.build_each(ranking.records()), strict=True)
        for root, (_, built) in itertools.islice(ranked, 4 * MOST_TREES):
            if tree is None or shape(origin_of(result).finish(built)) == shape(tree):
                found.append(
                    as_table(list(itertools.islice(_outline(forest, root.children[0]), _MOST_LINES + 1)))
                )
            if len(found) == wanted:
                break
    return found


def _outline(forest: Hypergraph, derivation: Derivation, indent: str = "") -> Iterator[tuple[str, str]]:
    """Each item with its rule, over its antecedents. A fact has its weight instead."""
    chart = forest.chart
    inference = forest.ordered(derivation.node)[derivation.ordinal]
    yield indent + str(chart.term(derivation.node)), f"by {chart.plan.program.rules[inference.rule].name}"
    below = (child for child in derivation.children if child.edge.rule >= 0)
    for antecedent in inference.antecedents:
        if (weight := chart.weight(antecedent)) is None:
            yield from _outline(forest, next(below), indent + "  ")
        else:
            yield f"{indent}  {chart.term(antecedent)}", "" if weight == 1 else f"[{weight:g}]"


def chart_items(result: Result) -> str:
    """Each item in the order in which it was derived, with the rules that conclude it."""
    chart = origin_of(result).chart()
    names = [rule.name for rule in chart.plan.program.rules]
    rules = (dict.fromkeys(names[inference.rule] for inference in chart.inferences(n)) for n in chart.items)
    return as_table(
        [(str(chart.term(n)), f"by {', '.join(by)}") for n, by in zip(chart.items, rules, strict=True)]
    )


def as_table(rows: list[tuple[str, str]]) -> str:
    shown = rows[:_MOST_LINES]
    width = max((len(left) for left, _ in shown), default=0)
    return "\n".join(
        [*(f"{left:{width}}  {right}".rstrip() for left, right in shown), *["…"] * (rows != shown)]
    )
