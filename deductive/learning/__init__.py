"""Treebanks, the grammars estimated from them, and the scores of their parses."""

from typing import TYPE_CHECKING

from deductive.basics.exports import lazily
from deductive.learning.induce import induce

if TYPE_CHECKING:
    from deductive.learning.arcs import to_arcs
    from deductive.learning.conllu import from_conllu, to_conllu
    from deductive.learning.dependencies import to_dependencies, to_tree
    from deductive.learning.em import rounds
    from deductive.learning.scoring import evaluate
    from deductive.learning.treebank import read_treebank

__all__ = [
    "evaluate",
    "from_conllu",
    "induce",
    "read_treebank",
    "rounds",
    "to_arcs",
    "to_conllu",
    "to_dependencies",
    "to_tree",
]

__getattr__ = lazily(
    __name__,
    {
        "evaluate": "scoring",
        "from_conllu": "conllu",
        "read_treebank": "treebank",
        "rounds": "em",
        "to_arcs": "arcs",
        "to_conllu": "conllu",
        "to_dependencies": "dependencies",
        "to_tree": "dependencies",
    },
)
