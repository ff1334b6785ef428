"""Fill the template. The user's text reaches it as escaped HTML or as JSON, and the script sets only text."""

import html
from collections.abc import Sequence
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from deductive.basics.errors import CycleError, LimitError
from deductive.parsing.parser import Parser, in_declared_order
from deductive.parsing.result import trees_if_any
from deductive.runtime.chart import Node
from deductive.semirings.standard import exponential
from deductive.trees.brackets import shown
from deductive.workbench.diagnosis import reasons, without_trees
from deductive.workbench.layout.lines import with_code
from deductive.workbench.page.excerpt import excerpt
from deductive.workbench.proofs.inspection import Inspection
from deductive.workbench.proofs.proof import Prover
from deductive.workbench.proofs.valuing import Amount

#: The items that a page holds, shared among its strategies, beside those of their best parses.
MOST_ITEMS = 3000
MOST_TREES = 5


def render_page(
    parsers: Sequence[Parser], tokens: Sequence[str], tags: Sequence[str] | None = None, *, preface: str = ""
) -> str:
    """The parsers' charts of one sentence, side by side. One that meets a limit says so in its place.

    `preface` is trusted HTML, which goes above them as it is.
    """
    panels = []
    for parser in parsers:
        try:
            panels.append(
                _panel(
                    Prover(Inspection(in_declared_order(parser), tokens, tags)),
                    None,
                    MOST_ITEMS // len(parsers),
                )
            )
        except (LimitError, CycleError) as error:
            panels.append({"spec": shown(parser.spec), "error": shown(error.message), "chart": None})
    return _filled(panels, tokens, preface)


def render_chart(prover: Prover, chosen: Node | None) -> str:
    """The page of a chart that is already open, with the proof of `chosen` showing."""
    return _filled([_panel(prover, chosen, MOST_ITEMS)], prover.inspection.tokens)


def framed(page: str) -> str:
    """For a notebook, whose styles and scripts the page must neither meet nor reach."""
    style = "width: 100%; height: 46em; border: 0; resize: vertical"
    return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{html.escape(page)}"></iframe>'


@cache
def _environment() -> Environment:
    loader = PackageLoader(__package__, "")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters["with_code"] = with_code
    return environment


def _filled(panels: list[dict[str, Any]], tokens: Sequence[str], preface: str = "") -> str:
    template = _environment().get_template("page.html")
    return template.render(panels=panels, words=list(map(shown, tokens)), preface=preface)


def _panel(prover: Prover, chosen: Node | None, most_items: int) -> dict[str, Any]:
    inspection = prover.inspection
    result = inspection.result
    trees = [
        {"svg": tree.to_svg(), "weight": _weight(tree.log_weight, inspection)}
        for tree in trees_if_any(result, MOST_TREES + 1)
    ]
    return {
        "spec": shown(inspection.parser.spec),
        "summary": shown(inspection.program.summary),
        "semiring": shown(inspection.parser.semiring.name or "value"),
        "value": str(Amount(result.value, result.log_value)),
        "item_count": len(inspection.items),
        "inference_count": inspection.inference_count,
        "reasons": [] if inspection.goals else reasons(inspection.parser, inspection.tokens, inspection.tags),
        "no_trees": without_trees(inspection.program) if inspection.goals else None,
        "trees": trees[:MOST_TREES],
        "has_more_trees": len(trees) > MOST_TREES,
        "chart": excerpt(prover, chosen, most_items),
    }


def _weight(log: float | None, inspection: Inspection) -> str | None:
    grammar = inspection.parser.grammar
    return None if log is None or (grammar and not grammar.weighted) else str(Amount(exponential(log), log))
