"""What sets the charts of one sentence apart: the items that only one has, and best parses that tie."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from deductive.basics.terms import Term
from deductive.grammars.grammar import Grammar
from deductive.language.syntax import Program
from deductive.runtime.chart import Node
from deductive.trees.tree import Tree
from deductive.workbench.proofs.inspection import Inspection


class Contrast:
    """It takes one chart at a time, and keeps none alive."""

    def __init__(self, programs: Sequence[Program]) -> None:
        self._declarers = Counter(name for program in programs for name in program.relations)
        #: How many charts have each item, of the relations that several specs declare.
        self._holders: Counter[Term] = Counter()
        self._entries: list[tuple[Term, dict[str, Any]]] = []
        self._best: dict[str, tuple[Tree, float]] = {}
        self._grammar: Grammar | None = None
        self._charts = 0

    def add(
        self, name: str, inspection: Inspection, entries: Mapping[Node, dict[str, Any]], best: Tree | None
    ) -> None:
        """`entries` are the page's data for the items that it shows."""
        self._charts += 1
        for relation, declared in inspection.program.relations.items():
            if declared.kind == "item" and self._declarers[relation] > 1:
                self._holders.update(
                    inspection.fact(relation, row.fields) for row in inspection.rows(relation)
                )
        self._entries += [(inspection.term(node), entry) for node, entry in entries.items()]
        # Parses under different grammars do not tie, whatever they weigh.
        self._grammar = self._grammar or inspection.parser.grammar
        if best and best.log_weight is not None and inspection.parser.grammar == self._grammar:
            self._best[name] = best, best.log_weight

    def mark_own_items(self) -> bool:
        """Set `own` in the entries of the items that no other chart has. Returns whether there is another."""
        for item, entry in self._entries if self._charts > 1 else ():
            entry["own"] = self._holders[item] <= 1
        return self._charts > 1

    def tied(self) -> list[str]:
        """The names of those whose best trees have the greatest weight, if the trees are not all the same."""
        most = max((weight for _, weight in self._best.values()), default=0.0)
        top = {
            name: tree
            for name, (tree, weight) in self._best.items()
            if math.isclose(weight, most, rel_tol=1e-12, abs_tol=1e-9)
        }
        return list(top) if len(set(map(str, top.values()))) > 1 else []
