"""Tools for those who write strategies and grammars."""

from typing import TYPE_CHECKING

from deductive.basics.exports import lazily

if TYPE_CHECKING:
    from deductive.workbench.comparison.comparison import Comparison
    from deductive.workbench.comparison.running import compare
    from deductive.workbench.explanation import Explanation, explain
    from deductive.workbench.grammar_tools.checking import check_grammar
    from deductive.workbench.grammar_tools.generation import generate
    from deductive.workbench.grammar_tools.suites import run_suite
    from deductive.workbench.grammar_tools.tree_weight import weigh
    from deductive.workbench.verification.search import verify
    from deductive.workbench.verification.verdict import Verdict
    from deductive.workbench.views.chart import chart
    from deductive.workbench.views.search import search_tree

__all__ = [
    "Comparison",
    "Explanation",
    "Verdict",
    "chart",
    "check_grammar",
    "compare",
    "explain",
    "generate",
    "run_suite",
    "search_tree",
    "verify",
    "weigh",
]

_HOMES = {
    "Comparison": "comparison.comparison",
    "Explanation": "explanation",
    "Verdict": "verification.verdict",
    "chart": "views.chart",
    "search_tree": "views.search",
    "check_grammar": "grammar_tools.checking",
    "compare": "comparison.running",
    "explain": "explanation",
    "generate": "grammar_tools.generation",
    "run_suite": "grammar_tools.suites",
    "verify": "verification.search",
    "weigh": "grammar_tools.tree_weight",
}
__getattr__ = lazily(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
