"""Trees drawn in a terminal: as in a textbook where that fits, and otherwise as an outline."""

import re
import shutil

from rich.cells import cell_len

from deductive.trees.brackets import label_text, shown
from deductive.trees.layout import Box, lay_out
from deductive.trees.node import Node, position_of, walk

_GAP = 2
# A taller picture would not fit a screen, and an outline takes half the lines.
_MAX_LEVELS = 40
_INDENT = 3
#: The sign that has lines going up (1), down (2), left (4) and right (8) from its middle.
CORNERS = " │││─┘┐┤─└┌├─┴┬┼"


def caption(node: Node | str) -> str:
    """What a picture shows for a node or a word."""
    if not isinstance(node, Node):
        return shown(str(node))
    return shown(label_text(node.label) + ("" if node.head is None else f"({node.head})"))


def boxes(tree: Node) -> list[Box]:
    """A box for each node and word, parents first. A node without children gets an ε."""
    found: list[Box] = []
    path: list[Box] = []
    for node, depth in walk(tree):
        box = Box(
            caption(node),
            not isinstance(node, Node),
            depth,
            getattr(node, "features", None),
            position_of(node),
        )
        found.append(box)
        path[depth:] = [box]
        if depth:
            path[depth - 1].children.append(box)
        if isinstance(node, Node) and not node.children:
            box.children.append(Box("ε", True, depth + 1))
            found += box.children
    return found


def draw(tree: Node, width: int | None = None) -> str:
    width = width or shutil.get_terminal_size().columns
    found = boxes(tree)
    if max(box.depth for box in found) < _MAX_LEVELS:
        lay_out(found, lambda box: cell_len(box.text), _GAP)
        if found[0].width <= width and (levels := 1 + max(box.row for box in found)) <= _MAX_LEVELS:
            return _picture(found, levels)
    for box in found:
        box.text = box.text if box.position is None else f"{box.position}={box.text}"
    return _outline(found[0], width)


def _picture(found: list[Box], levels: int) -> str:
    #: For each line, what begins in each column. Where edges cross, the upright one is drawn over the other.
    lines: list[dict[int, str]] = [{} for _ in range(2 * levels - 1)]
    for box in found:
        text = box.text or "·"
        lines[2 * box.row][box.middle - (max(1, cell_len(text)) - 1) // 2] = text
        lines[2 * box.row + bool(box.children)].update(_fork(box))
    for box in found:
        for child in box.children:
            for line in lines[2 * box.row + 2 : 2 * child.row]:
                line[child.middle] = "│"
    return "\n".join(map(_joined, lines))


def _fork(box: Box) -> dict[int, str]:
    """The signs of the line below a node, by their columns."""
    ends = {child.middle for child in box.children}
    left, right = min(ends, default=0), max(ends, default=-1)
    return {
        x: CORNERS[(x == box.middle) + 2 * (x in ends) + 4 * (x > left) + 8 * (x < right)]
        for x in range(left, right + 1)
    }


def _joined(texts: dict[int, str]) -> str:
    pieces, end = [], 0
    for column, text in sorted(texts.items()):
        pieces.append(" " * (column - end) + text)
        end = max(column, end) + cell_len(text)
    return "".join(pieces)


def _broken(category: str, width: int) -> list[str]:
    """In lines of that width, each ending at a comma."""
    lines = [""]
    for feature in re.findall(r"[^,]*,|.+", category):
        if lines[-1] and cell_len(lines[-1] + feature) > width:
            lines.append("")
        lines[-1] += feature
    return lines


def _outline(root: Box, width: int) -> str:
    """A line for each node. What lies too deep for the width is numbered, and drawn in a part below."""
    max_depth = max(4, width // 2 // _INDENT)
    lines: list[str] = []
    parts = [root]
    for number, part in enumerate(parts):
        if number:
            lines += ["", f"[{number}]"]
        todo = [(part, "", "")]
        while todo:
            box, lead, indent = todo.pop()
            text = box.text or "·"
            if box.features is not None:
                is_open = len(box.children) > 1 or not box.children[0].is_word
                *first, text = _broken(text, width - len(indent) - _INDENT)
                for piece in first:
                    lines.append(lead + piece)
                    lead = indent + ("│  " if is_open else "   ")
            if len(box.children) == 1 and box.children[0].is_word:
                lines.append(f"{lead}{text} ─ {box.children[0].text}")
            elif box.children and len(indent) >= max_depth * _INDENT:
                lines.append(f"{lead}{text} … [{len(parts)}]")
                parts.append(box)
            else:
                lines.append(lead + text)
                for child in reversed(box.children):
                    branch, below = ("└─ ", "   ") if child is box.children[-1] else ("├─ ", "│  ")
                    todo.append((child, indent + branch, indent + below))
    return "\n".join(lines)
