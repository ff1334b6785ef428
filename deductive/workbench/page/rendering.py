"""Fill the template. The user's text reaches it as escaped HTML or as JSON, and the script sets only text."""

import html
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from deductive.basics.errors import CycleError, LimitError
from deductive.parsing.parser import Parser, in_declared_order
from deductive.parsing.result import bound_of, trees_if_any
from deductive.runtime.chart import Node
from deductive.semirings.standard import exponential
from deductive.trees.brackets import shown
from deductive.workbench.diagnosis import reasons, without_trees
from deductive.workbench.layout.lines import with_code
from deductive.workbench.page.contrast import Contrast
from deductive.workbench.page.excerpt import excerpt
from deductive.workbench.proofs.inspection import Inspection
from deductive.workbench.proofs.proof import Prover
from deductive.workbench.proofs.valuing import Amount

#: The items that a page holds, shared among its strategies, beside those of their best parses.
MOST_ITEMS = 3000
MOST_TREES = 5


def render_page(
    parsers: Mapping[str, Parser],
    tokens: Sequence[str],
    tags: Sequence[str] | None = None,
    *,
    preface: str = "",
) -> str:
    """The parsers' charts of one sentence, side by side. One that meets a limit says so in its place.

    `preface` is trusted HTML, which goes above them as it is.
    """
    panels, contrast = [], Contrast([parser.program for parser in parsers.values()])
    for name, parser in parsers.items():
        try:
            prover = Prover(Inspection(in_declared_order(parser), tokens, tags))
            panels.append(_panel(name, prover, None, MOST_ITEMS // len(parsers), contrast))
        except (LimitError, CycleError) as error:
            panels.append({"name": shown(name), "error": shown(error.message), "chart": None})
    return _filled(panels, tokens, preface=preface, marks_own=contrast.mark_own_items(), tied=contrast.tied())


def render_chart(prover: Prover, chosen: Node | None, missing: str = "") -> str:
    """The page of a chart that is already open, with the proof of `chosen` showing.

    `missing` says why the item that was asked for does not hold.
    """
    inspection = prover.inspection
    return _filled(
        [_panel(inspection.parser.spec, prover, chosen, MOST_ITEMS)], inspection.tokens, missing=missing
    )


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


def _filled(panels: list[dict[str, Any]], tokens: Sequence[str], **parts: Any) -> str:
    template = _environment().get_template("page.html")
    absent = dict.fromkeys(("preface", "missing", "marks_own", "tied"))
    return template.render(panels=panels, words=list(map(shown, tokens)), **absent | parts)


def _panel(
    name: str, prover: Prover, chosen: Node | None, most_items: int, contrast: Contrast | None = None
) -> dict[str, Any]:
    inspection = prover.inspection
    result = inspection.result
    best = list(trees_if_any(result, MOST_TREES + 1))
    trees = [{"svg": tree.to_svg(), "weight": _weight(tree.log_weight, inspection)} for tree in best]
    chart, kept = excerpt(prover, chosen, most_items)
    if contrast:
        contrast.add(
            shown(name), inspection, dict(zip(kept, chart["nodes"], strict=False)), best[0] if best else None
        )
    return {
        "name": shown(name),
        "summary": shown(inspection.program.summary),
        "semiring": shown(inspection.parser.semiring.name or "value"),
        "value": f"{bound_of(result)}{Amount(result.value, result.log_value)}",
        "item_count": len(inspection.items),
        "inference_count": inspection.inference_count,
        "reasons": [] if inspection.goals else reasons(inspection.parser, inspection.tokens, inspection.tags),
        "no_trees": without_trees(inspection.program) if inspection.goals else None,
        "trees": trees[:MOST_TREES],
        "has_more_trees": len(trees) > MOST_TREES,
        "chart": chart,
    }


def _weight(log: float | None, inspection: Inspection) -> str | None:
    grammar = inspection.parser.grammar
    return None if log is None or (grammar and not grammar.weighted) else str(Amount(exponential(log), log))
