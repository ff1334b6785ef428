"""A result in a notebook: its value and its best tree, or why it has none."""

from html import escape

from deductive.parsing.result import Result, bound_of, trees_if_any
from deductive.trees.brackets import shown
from deductive.trees.latex import NO_MATH
from deductive.workbench.diagnosis import gist, without_trees
from deductive.workbench.layout import value_text
from deductive.workbench.layout.lines import with_code
from deductive.workbench.proofs.inspection import derives_goal, source_of


def as_html(result: Result) -> str:
    tree = next(trees_if_any(result, 1), None)
    name = source_of(result)[0].semiring.name or "value"
    value = f"{name}: {bound_of(result)}{value_text(result.value, result.log_value)}"
    heading = " — ".join(filter(None, [" ".join(result.tokens)[:200], value]))
    remarks = [escape(shown(heading)), *([] if tree else [with_code(shown(_why_no_tree(result)))])]
    paragraphs = "".join(f'<p class="{NO_MATH}">{remark}</p>' for remark in remarks)
    return paragraphs + (f'<div style="overflow-x: auto">{tree.to_svg()}</div>' if tree else "")


def _why_no_tree(result: Result) -> str:
    parser, tags, is_lattice = source_of(result)
    if derives_goal(result):
        return without_trees(parser.program) or ""
    if is_lattice:
        return f"no parse{'; unknown words: ' * bool(result.unknown_words)}{' '.join(result.unknown_words)}"
    return f"no parse: {gist(parser, result.tokens, tags)}"
