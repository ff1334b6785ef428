"""Attribute-value matrices: made from graphs, and drawn in a terminal or on a page."""

from collections import Counter
from collections.abc import Sequence
from html import escape
from unicodedata import combining, east_asian_width

from deductive.features.atom_sets import AtomSet
from deductive.features.atoms import NAME, SLASH
from deductive.features.entry import Entry
from deductive.features.spelling import Speller
from deductive.features.workspace import Graph, Ref

# Deeper bundles go on one line, since no screen is that wide.
_MAX_DEPTH = 20
#: In a tree, an atom with more characters than this is written only once.
_SHORT_ATOM = 16
_SIGNS: dict[Ref, str] = {"True": "+", "False": "-"}
# A grid and not a table, for which a notebook has styles of its own.
_BRACKETS = (
    "display:inline-grid;grid-template-columns:auto auto;gap:2px .8em;align-items:center;text-align:left;"
    "vertical-align:middle;padding:2px .4em;margin:0 2px;border:solid currentColor;border-width:0 1px;"
    "border-radius:5px;white-space:nowrap"
)
_BOX = "border:1px solid currentColor;padding:0 .25em;margin-right:2px;font-size:80%"


class _Reader:
    """Turns nodes into entries. Values in `shared` get tags, and the variables in `hidden` lose their rows."""

    def __init__(self, graph: Graph) -> None:
        self._speller = Speller(graph)
        self.shared: set[Ref] = {*self._speller.shared}
        self.hidden: set[Ref] = set()

    def entry(self, ref: Ref, depth: int = 0) -> Entry:
        speller = self._speller
        if ref in speller.tags and depth:
            return Entry(tag=speller.tags[ref])
        shape, values = speller.graph[ref] if isinstance(ref, int) else ("atom", ())
        if isinstance(shape, tuple) and depth > _MAX_DEPTH:
            return Entry(speller.spell(ref, category=False))
        tag = speller.tags.setdefault(ref, len(speller.tags) + 1) if ref in self.shared else None
        if isinstance(shape, AtomSet):
            return Entry(str(shape), None, tag)
        if not isinstance(shape, tuple):
            is_only_a_tag = shape is None and tag
            return Entry(
                "" if is_only_a_tag else _SIGNS.get(ref) or speller.spell(ref, category=False), None, tag
            )
        features = {
            name: value for name, value in zip(shape, values, strict=True) if value not in self.hidden
        }
        if category := speller.prefix(features.get(NAME)):
            del features[NAME]
        names = sorted(features, key=SLASH.__eq__)
        rows = [("/" if name == SLASH else name, self.entry(features[name], depth + 1)) for name in names]
        return Entry(category or "", rows, tag)


def of_categories(graph: Graph) -> list[Entry]:
    """A matrix for each category that node 0 gathers, such as those of a tree. They say nothing twice.

    A variable that two places share is a tag, and so is a long atom. A feature that nothing constrains is left out.
    """
    values: Counter[Ref] = Counter()
    # A variable that is a category's name, or part of a term, is written with its letter.
    lettered: set[Ref] = set()
    for shape, refs in graph[1:]:
        names: Sequence[str] = shape if isinstance(shape, tuple) else [NAME] * len(refs)
        for name, ref in zip(names, refs, strict=True):
            if name == NAME:
                lettered.add(ref)
            else:
                values[ref] += 1
    reader = _Reader(graph)
    for ref, mentions in values.items():
        is_variable = isinstance(ref, int) and graph[ref][0] is None and ref not in lettered
        if mentions > 1 and (is_variable or (isinstance(ref, str) and len(ref) > _SHORT_ATOM)):
            reader.shared.add(ref)
        elif is_variable:
            reader.hidden.add(ref)
    return [_with_slash(reader.entry(category)) for category in graph[0][1]]


def _with_slash(category: Entry) -> Entry:
    """A slash that is only a name joins the category's own, as in `VP/NP`."""
    *rows, (name, slash) = category.rows or [("", Entry())]
    if name == "/" and slash.text and not (slash.rows or slash.tag):
        return Entry(f"{category.text}/{slash.text}", rows, category.tag)
    return category


def _width(text: str) -> int:
    return sum(0 if combining(c) else 2 if east_asian_width(c) in "WF" else 1 for c in text)


def _padded(text: str, width: int) -> str:
    return text + " " * (width - _width(text))


def _beside(left: str, lines: list[str]) -> list[str]:
    return [left + lines[0], *(" " * _width(left) + line for line in lines[1:])]


def _lines(entry: Entry) -> list[str]:
    heading = (f"({entry.tag})" if entry.tag else "") + entry.text
    if entry.rows is None:
        return [f"->{heading}" if entry.tag and not entry.text else heading]
    if not entry.rows:
        return [f"{heading}[]"]
    names = max(_width(name) for name, _ in entry.rows)
    lines = [line for name, value in entry.rows for line in _beside(_padded(name, names + 2), _lines(value))]
    width = max(map(_width, lines))
    sides = ["⎡⎤", *["⎢⎥"] * (len(lines) - 2), "⎣⎦"] if len(lines) > 1 else ["[]"]
    framed = [f"{side[0]} {_padded(line, width)} {side[1]}" for side, line in zip(sides, lines, strict=True)]
    return _beside(heading, framed)


def _html(entry: Entry) -> str:
    heading = (f'<span style="{_BOX}">{entry.tag}</span>' if entry.tag else "") + escape(entry.text)
    if not entry.rows:
        return heading + "[]" * (entry.rows is not None)
    rows = "".join(f"<span>{escape(name)}</span><span>{_html(value)}</span>" for name, value in entry.rows)
    return f'{heading}<span style="{_BRACKETS}">{rows}</span>'


def as_text(graph: Graph) -> str:
    return "\n".join(_lines(_Reader(graph).entry(0)))


def as_html(graph: Graph) -> str:
    return (
        f'<div class="feature-structure tex2jax_ignore mathjax_ignore">{_html(_Reader(graph).entry(0))}</div>'
    )
