"""`compare`."""

import copy
import os
from collections.abc import Iterable, Sequence
from contextlib import closing
from itertools import zip_longest
from typing import Any

from deductive.basics.errors import InputError
from deductive.basics.text import PathLike
from deductive.corpus.ordered import ordered_map
from deductive.grammars.grammar import Grammar
from deductive.learning.parameters import Parameters
from deductive.learning.scoring import COLLINS
from deductive.learning.treebank import located_treebank, normalized
from deductive.semirings import Semiring
from deductive.trees.tree import Tree
from deductive.workbench.comparison.comparison import Comparison
from deductive.workbench.comparison.configurations import Wanted, configurations
from deductive.workbench.comparison.gold import Gold, require_match, scored
from deductive.workbench.comparison.measuring import Measurer


def compare(
    grammar: Grammar | None,
    sentences: str | Iterable[str | Sequence[str]] | None,
    specs: Wanted = None,
    semiring: str | Semiring[Any] | type[Semiring[Any]] | None = None,
    *,
    gold: PathLike | Iterable[Tree] | None = None,
    parameters: Parameters = COLLINS,
    by_rule: bool = False,
    jobs: int = 1,
    cluster: str | None = None,
    **options: Any,
) -> Comparison:
    """Parse each sentence in each configuration, in `jobs` processes or on a cluster.

    sentences: one string, or any number of strings or lists of tokens. `None` stands for the words of the gold trees.
    specs: parsers or specs, in a list or by their names. By default, the shipped chart strategies that take the
        grammar. A spec gets the grammar, the semiring and the other options, which are those of `Parser`.
    gold: the right trees, or the path of their treebank. They are scored as `evaluate` does with `parameters`.
    by_rule: count useful items and each rule's work in large charts too, which is slow.
    """
    given = [sentences] if isinstance(sentences, str) else () if sentences is None else sentences
    corpus: Iterable[list[str]] = (text.split() if isinstance(text, str) else list(text) for text in given)
    trees = None if gold is None else _gold_trees(gold)
    if trees is not None:
        corpus = [list(right.tree.leaves()) for right in trees] if sentences is None else list(corpus)
        for number, (tokens, right) in enumerate(zip_longest(corpus, trees), 1):
            require_match(number, tokens, None, right, parameters)
    compared = configurations(grammar, specs, semiring=semiring, **options)
    # A worker that was forked while another thread used a parser would find its lock taken for good.
    own = compared if jobs == 1 else [each._replace(parser=copy.copy(each.parser)) for each in compared]
    measurer, comparison = Measurer(own, by_rule, times_trees=gold is not None), Comparison(compared)
    with closing(ordered_map(measurer, corpus, measurer.crashed, jobs=jobs, cluster=cluster)) as measured:
        for number, rows in enumerate(measured):
            rows = scored(rows, compared, trees[number].tree, parameters) if trees else rows
            comparison.add(rows)
            comparison.rows += rows
    comparison.require_sentences()
    return comparison


def _gold_trees(gold: PathLike | Iterable[Tree]) -> list[Gold]:
    if isinstance(gold, str | os.PathLike):
        return [Gold(tree, location) for tree, location in located_treebank(gold, gaps=True) if tree.children]
    trees = [gold] if isinstance(gold, Tree) else list(gold)
    for number, tree in enumerate(trees, 1):
        if not isinstance(tree, Tree):
            hint = "Read trees with `read_treebank` or `Tree.from_string`, or give the path of a treebank."
            raise InputError(f"gold tree {number} is a {type(tree).__name__}, and not a Tree", hint=hint)
    return [Gold(normalized(tree, gaps=True)) for tree in trees]
