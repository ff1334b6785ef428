"""Derivations, drawn as CCG's papers draw them: the words on top, and each category under a line with its rule."""

import shutil
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

from rich.cells import cell_len

from deductive.basics.errors import InputError
from deductive.grammars.ccg.categories import FORWARD, Functor, spelled
from deductive.grammars.ccg.combinators import combinations, fits
from deductive.grammars.ccg.syntax import category_of
from deductive.grammars.ccg.terms import spelling_of
from deductive.trees.brackets import shown
from deductive.trees.latex import fitted, latex_text
from deductive.trees.node import fold
from deductive.trees.tree import Tree

_GAP = 2


class Derivation(Tree):
    """A tree whose labels are categories."""

    __slots__ = ()

    @property
    def rule(self) -> str:
        """The combinator at this node, such as `>`, `<B`, `<Bx` or `>T`. A word's or a user's rule has none."""
        if not all(isinstance(child, Tree) for child in self.children):
            return ""
        try:
            result, *below = (
                category_of(node.label) for node in (self, *self.children) if isinstance(node, Tree)
            )
        except InputError:  # A spec may build labels that are not categories.
            return ""
        match result, below:
            case Functor(outer, slash, _, Functor(inner, _, _, wanted)), [raised]:
                return (">T" if slash == FORWARD else "<T") if outer == inner and fits(wanted, raised) else ""
            case _, [left, right]:
                for side, pair in (">", (left, right)), ("<", (right, left)):
                    for rule, found in combinations(*pair):
                        if rule[0] == side and spelled(found) == self.label:
                            return rule
        return ""

    def draw(self, width: int | None = None) -> str:
        """One that is wider than the terminal is drawn as any other tree is."""
        words, rows = _rows(self)
        widths = _widths(words, rows)
        lefts = list(accumulate((column + _GAP for column in widths), initial=0))
        if not words or lefts[-1] - _GAP > (width or shutil.get_terminal_size().columns):
            return super().draw(width)

        def line(pieces: Sequence[tuple[int, int, str]], fill: str = "") -> str:
            text = ""
            for start, end, piece in pieces:
                spare = lefts[end] - _GAP - lefts[start] - cell_len(piece)
                text += " " * (lefts[start] - cell_len(text)) + (fill * spare or " " * (spare // 2)) + piece
            return text

        lines = [line([(index, index + 1, word) for index, word in enumerate(words)])]
        for row in rows:
            lines.append(line([(step.start, step.end, step.rule) for step in row], "─"))
            lines.append(line([(step.start, step.end, step.category) for step in row]))
        return "\n".join(lines)

    def to_latex(self) -> str:
        """A `tabular`, which needs no package unless it is wide enough to be shrunk."""
        words, rows = _rows(self)
        if not words:
            return super().to_latex()
        # The braces keep `\\` from reading a word's `[` or `*`.
        lines = [" & ".join(f"{{{latex_text(word)}}}" for word in words)]
        for row in rows:
            lines.append(_latex_row([(step, _latex_rule(step.rule)) for step in row]) + r" \\[-0.4ex]")
            lines.append(
                _latex_row([(step, rf"\textit{{{latex_text(step.category)}}}") for step in row])
                + r" \\[-0.9ex]"
            )
        table = [rf"\begin{{tabular}}{{*{{{len(words)}}}{{c}}}}", lines[0] + r" \\[-0.9ex]", *lines[1:-1]]
        table += [lines[-1].removesuffix(r" \\[-0.9ex]"), r"\end{tabular}"]
        return fitted("\n".join(table), sum(_widths(words, rows)) + _GAP * len(words))

    def __reduce__(self) -> tuple[Any, ...]:
        return as_derivation, (Tree(self.label, self.children, log_weight=self.log_weight), ())


def as_derivation(tree: Tree, tokens: Sequence[str]) -> Derivation:
    """The leaves become the tokens, unless the tree is over only some of them."""
    leaves: list[str] = []
    words = iter(tokens)

    def leaf(word: str) -> str:
        leaves.append(word)
        return next(words, word)

    def node(old: Tree, children: list[Any]) -> Any:
        return Derivation(spelling_of(old.label), tuple(children), None, None, old.log_weight)

    derivation: Derivation = fold(tree, node, leaf, share=False)
    return derivation if len(tokens) in (0, len(leaves)) else as_derivation(tree, ())


class _Step(NamedTuple):
    """A node over the words from `start` to `end`. Its `row` is one below the lowest of its children's."""

    start: int
    end: int
    row: int
    category: str
    rule: str


def _rows(derivation: Derivation) -> tuple[list[str], list[list[_Step]]]:
    """The words, and the steps of each row from left to right. A node with no word leaves nothing to draw."""
    words: list[str] = []
    steps: list[_Step] = []

    def leaf(word: str) -> _Step:
        words.append(shown(word))
        return _Step(len(words) - 1, len(words), -1, "", "")

    def node(tree: Derivation, below: list[_Step]) -> _Step:
        start, row = below[0].start if below else len(words), max((step.row + 1 for step in below), default=0)
        steps.append(_Step(start, len(words), row, shown(tree.label), tree.rule))
        return steps[-1]

    rows: list[list[_Step]] = [[] for _ in range(fold(derivation, node, leaf, share=False).row + 1)]
    for step in steps:
        rows[step.row].append(step)
    return (words, rows) if all(step.start < step.end for step in steps) else ([], [])


def _widths(words: list[str], rows: list[list[_Step]]) -> list[int]:
    """Of each word's column. A category that is wider than its words shares the excess among them."""
    widths = list(map(cell_len, words))
    for step in (step for row in rows for step in row):
        count = step.end - step.start
        room = sum(widths[step.start : step.end]) + _GAP * (count - 1)
        excess = max(cell_len(step.category), len(step.rule) + 1) - room
        for offset in range(count if excess > 0 else 0):
            widths[step.start + offset] += (excess + offset) // count
    return widths


def _latex_rule(rule: str) -> str:
    sign = rule[:1] + (rf"\mathbf{{{rule[1]}}}" if rule[1:] else "") + r"_{\times}" * rule.endswith("x")
    return r"\hrulefill" + (rf"\raisebox{{-0.4ex}}{{$\scriptstyle {sign}$}}" if rule else "")


def _latex_row(cells: list[tuple[_Step, str]]) -> str:
    def columns() -> Iterator[str]:
        end = 0
        for step, text in cells:
            yield from [""] * (step.start - end)
            yield (
                rf"\multicolumn{{{step.end - step.start}}}{{c}}{{{text}}}"
                if step.end - step.start > 1
                else text
            )
            end = step.end

    return " & ".join(columns())
