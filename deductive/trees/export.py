"""Trees as SVG and as LaTeX."""

from collections.abc import Iterable
from itertools import accumulate

from deductive.trees.drawing import boxes
from deductive.trees.labels import FONT, PITCH, Picture, entries, latex_label, picture
from deductive.trees.latex import NO_MATH, fitted
from deductive.trees.layout import Box, is_tangled, lay_out
from deductive.trees.node import Node

# In pixels: the height of an edge, and the room around a picture.
_EDGE, MARGIN = 24, 8

_IN_LANES = r", edge path'={(!u.parent anchor) -- ++(0,-0.5em) -| (.child anchor)}"


def svg_document(width: int, height: int, elements: Iterable[str]) -> str:
    """A picture with no script, style sheet or link, in the colour of the text around it."""
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" role="img" font-family="monospace" font-size="{FONT}" '
        f'text-anchor="middle" fill="currentColor" class="{NO_MATH}">'
    )
    return "\n".join([opening, *elements, "</svg>"])


def _arranged(found: list[Box]) -> tuple[dict[Box, Picture], list[int]]:
    """Lay the boxes out in pixels. Gives their labels, and the top of each row and of one more."""
    labels = {
        box: picture(entry, ' font-style="italic"' if box.is_word else ' font-weight="bold"')
        for box, entry in zip(found, entries(found), strict=True)
    }
    lay_out(found, lambda box: labels[box].width, gap=2 * PITCH)
    # Each level is as tall as its tallest label.
    heights = [0] * (1 + max(box.row for box in found))
    for box, label in labels.items():
        heights[box.row] = max(heights[box.row], label.height)
    return labels, list(accumulate((height + _EDGE for height in heights), initial=MARGIN))


def to_svg(tree: Node) -> str:
    found = boxes(tree)
    (labels, tops), tangled = _arranged(found), is_tangled(found)
    edges, texts = [], []
    for box, label in labels.items():
        x, y = box.middle + MARGIN, tops[box.row]
        texts.append(label.to_svg(x - label.width // 2, y))
        # An edge from a short label goes down past its taller neighbours before it turns.
        # Edges that may cross keep to their lanes.
        fork = f"M{x} {y + label.height + 1}V{tops[box.row + 1] - (_EDGE // 2 if tangled else _EDGE - 1)}"
        way = "H{}V{}" if tangled else "L{} {}"
        edges += [fork + way.format(child.middle + MARGIN, tops[child.row]) for child in box.children]
    path = f'<path d="{"".join(edges)}" fill="none" stroke="currentColor" opacity="0.6"/>'
    return svg_document(found[0].width + 2 * MARGIN, tops[-1] - _EDGE + MARGIN, [path, *texts])


def to_latex(tree: Node) -> str:
    found = boxes(tree)
    tops, tangled = _arranged(found)[1], is_tangled(found)
    pieces, opened = [], 0
    for box, entry in zip(found, entries(found), strict=True):
        # The braces keep `forest` from reading commas, equals signs and square brackets.
        pieces.append("]" * (opened - box.depth) + f" [{{{latex_label(entry)}}}")
        opened = box.depth + 1
        if tangled:
            x, y = box.middle / FONT, -tops[box.row] / FONT
            pieces.append(f", before drawing tree={{x={x:.2f}em, y={y:.2f}em}}")
    # By default an edge aims at the middle of a label, and so strikes through its neighbours.
    anchors = f"for tree={{parent anchor=south, child anchor=north{_IN_LANES * tangled}}}"
    brackets = "".join(pieces) + "]" * opened
    return fitted(f"\\begin{{forest}} {anchors}\n {brackets}\n\\end{{forest}}", found[0].width // PITCH)
