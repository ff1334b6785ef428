"""Gold trees: that they are those of the sentences, and what each parse scores against them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from attrs import evolve

from deductive.basics.errors import InputError, Location
from deductive.learning.parameters import Parameters
from deductive.learning.scoring import evaluate, word_difference
from deductive.trees.tree import Tree
from deductive.workbench.comparison.configurations import Configuration
from deductive.workbench.comparison.rows import Row

_SAME_ORDER = "The sentences must be the words of the gold trees, in the same order."


class Gold(NamedTuple):
    """A normalized tree, and where it begins."""

    tree: Tree
    location: Location | None = None


def require_match(
    number: int,
    tokens: Sequence[str] | None,
    place: Location | None,
    gold: Gold | None,
    parameters: Parameters,
) -> None:
    """Of the sentence with this number and its tree, one may be `None`, where its source has ended."""
    if gold is None:
        raise InputError(
            f"sentence {number} has no gold tree: those end after {number - 1}", place, _SAME_ORDER
        )
    if tokens is None:
        message = f"gold tree {number} has no sentence: those end after {number - 1}"
        raise InputError(message, gold.location, _SAME_ORDER)
    if difference := word_difference(list(gold.tree.leaves()), list(tokens), parameters, "the sentence"):
        hint = f"{gold.location}: the gold tree\n{_SAME_ORDER}" if gold.location else _SAME_ORDER
        raise InputError(f"sentence {number} is not that of its gold tree: {difference}", place, hint)


def scored(
    rows: Iterable[Row], configurations: Iterable[Configuration], gold: Tree, parameters: Parameters
) -> list[Row]:
    """A sentence with no parse misses all its brackets, as in `eval`. A spec that builds no trees has no score."""

    def with_score(row: Row) -> Row:
        try:
            return evolve(row, score=evaluate([gold], [row.tree], parameters).overall)
        except InputError as error:
            unparsed = evaluate([gold], [None], parameters).overall
            cause = error.message.replace(" of sentence 1", "")
            return evolve(row, score=unparsed, error=f"its tree cannot be scored: {cause}")

    return [
        with_score(row) if configuration.parser.program.builds_trees else row
        for row, configuration in zip(rows, configurations, strict=True)
    ]
