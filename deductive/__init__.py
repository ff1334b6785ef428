"""A deduction engine for parsing: a parser is a page of weighted inference rules."""

from typing import TYPE_CHECKING

from deductive.basics.collector import collector_paused as _collector_paused
from deductive.basics.exports import lazily as _lazily

with _collector_paused():
    from deductive.basics.errors import DeductiveError, DeductiveWarning, InputError, LimitError
    from deductive.basics.hooks import hook
    from deductive.basics.terms import Term, Word
    from deductive.basics.viewers import VIEWERS as _VIEWERS
    from deductive.grammars.grammar import Grammar
    from deductive.parsing.derivation import Derivation as _Derivation
    from deductive.parsing.lattice import Lattice
    from deductive.parsing.parser import Parser
    from deductive.parsing.result import Result
    from deductive.semirings import Semiring
    from deductive.trees.tree import Tree

if TYPE_CHECKING:
    from deductive.features.structure import FeatureStructure
    from deductive.parsing.distribution.distribution import Distribution
    from deductive.parsing.prefixes import PrefixParser
    from deductive.workbench.typesetting.spec import Spec

__getattr__ = _lazily(
    __name__,
    {
        "Distribution": "parsing.distribution.distribution",
        "FeatureStructure": "features.structure",
        "PrefixParser": "parsing.prefixes",
        "Spec": "workbench.typesetting.spec",
    },
)

_VIEWERS[Result] = "deductive.workbench.views.result:as_html"
_VIEWERS[_Derivation] = "deductive.workbench.views.derivation:as_table"

__all__ = [
    "DeductiveError",
    "DeductiveWarning",
    "Distribution",
    "FeatureStructure",
    "Grammar",
    "InputError",
    "Lattice",
    "LimitError",
    "Parser",
    "PrefixParser",
    "Result",
    "Semiring",
    "Spec",
    "Term",
    "Tree",
    "Word",
    "hook",
]
