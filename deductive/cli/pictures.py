"""What `--format latex` and `--format svg` write for one sentence."""

import re
from collections.abc import Sequence
from html import escape
from typing import Any

from deductive.trees.brackets import shown
from deductive.trees.export import MARGIN, svg_document
from deductive.trees.labels import FONT, PITCH

#: What a figure may hold, and the package that this needs. The first two load the third.
_PACKAGES = {r"\begin{forest}": "forest", r"\begin{tikzpicture}": "tikz", r"\resizebox": "graphicx"}


def as_latex(sentence: str, figures: Sequence[tuple[str, Any]]) -> str:
    """Comments give the sentence, the package that is needed, and each figure's caption."""
    lines = [f"% {shown(sentence)}".rstrip()]
    sources = [(caption, figure.to_latex()) for caption, figure in figures]
    if not figures:
        lines.append("% no parse")
    elif needed := [name for sign, name in _PACKAGES.items() if any(sign in text for _, text in sources)]:
        lines.append(rf"% Needs \usepackage{{{needed[0]}}}.")
    for caption, source in sources:
        lines += [*[f"% {caption}"] * bool(caption), source, ""]
    return "\n".join(lines).rstrip() + "\n\n"


def as_svg(figures: Sequence[tuple[str, Any]]) -> str:
    """One picture on one line, with each figure below its caption."""
    if len(figures) == 1:
        return str(figures[0][1].to_svg()).replace("\n", "") + "\n"
    elements, width, y = [], 0, 0
    for caption, figure in figures or [("no parse", None)]:
        y += FONT + MARGIN
        elements.append(f'<text x="{MARGIN}" y="{y}" text-anchor="start">{escape(caption)}</text>')
        width = max(width, PITCH * len(caption) + 2 * MARGIN)
        if figure is not None:
            svg = figure.to_svg()
            size = [int(number) for number in re.findall(r'viewBox="0 0 (\d+) (\d+)"', svg)[0]]
            elements.append(f'<g transform="translate(0 {y})">{svg}</g>')
            width, y = max(width, size[0]), y + size[1]
    return svg_document(width, y + MARGIN, elements).replace("\n", "") + "\n"
