"""A line of styled text, for a terminal, a page or LaTeX. In all three, a user's text stays text."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Literal, NamedTuple, TypeAlias

from rich.cells import cell_len

from deductive.trees.brackets import shown
from deductive.trees.latex import latex_text

_COMBINING_OVERLINE = "\u0305"
#: A line may be broken after spaces or a comma.
_UNBROKEN = re.compile(r"[^ ,]+[ ,]*|[ ,]+")


class Run(NamedTuple):
    """Text in one style. A `word` is a terminal, and a `pattern` is part of a rule, as its spec has it."""

    text: str
    kind: Literal["plain", "word", "pattern", "indent"] = "plain"
    overlined: bool = False


Line: TypeAlias = tuple[Run, ...]


def plain(text: object) -> Line:
    return (Run(str(text)),) if text != "" else ()


def joined(lines: Iterable[Line], separator: str) -> Line:
    """Empty lines are left out."""
    return tuple(run for line in lines if line for run in (Run(separator), *line))[1:]


def as_text(line: Line) -> str:
    return "".join(_overlined(shown(run.text)) if run.overlined else shown(run.text) for run in line)


def _overlined(text: str) -> str:
    return "".join(c if unicodedata.combining(c) else c + _COMBINING_OVERLINE for c in text)


def with_code(message: str) -> str:
    """A message as HTML. It sets names in backquotes, and a name may itself be made of them."""
    from html import escape

    return re.sub(r"(?<!\S)`(.+?)`(?![^\s.,:?)])", r"<code>\1</code>", escape(message))


def as_html(line: Line) -> str:
    from html import escape

    def marked(run: Run) -> str:
        text = escape(shown(run.text))
        if run.kind == "indent":
            return text.replace(" ", "&#160;")
        text = f"<i>{text}</i>" if run.kind == "word" else text
        return f'<span style="text-decoration: overline">{text}</span>' if run.overlined else text

    return "".join(map(marked, line))


def as_latex(line: Line) -> str:
    def marked(run: Run) -> str:
        if run.kind == "indent":
            return rf"\hspace*{{{len(run.text) / 2:g}em}}"
        text = latex_text(shown(run.text))
        text = rf"\textit{{{text}}}" if run.kind == "word" else text
        return rf"$\overline{{\mbox{{{text}}}}}$" if run.overlined else text

    return "".join(map(marked, line))


def wrapped(line: Line, width: int) -> list[Line]:
    """The line in parts of at most that many columns, where it can be broken. Later parts are indented."""
    if cell_len(as_text(line)) <= width:
        return [line]
    parts: list[list[Run]] = [[]]
    room, may_break = width, False
    for run in line:
        for text in _UNBROKEN.findall(run.text):
            if may_break and cell_len(text.rstrip()) > room:
                parts.append([Run("  ", "indent")])
                room = width - 2
            parts[-1].append(run._replace(text=text))
            room -= cell_len(text)
            # A comma by itself stands between positions.
            may_break = text[-1] in " ," and text != "," and run.kind != "indent"
    return list(map(tuple, parts))
