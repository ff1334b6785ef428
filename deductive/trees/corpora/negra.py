"""Negra's export format: a line for each word and each phrase, with the number of its parent.

    #BOS 1
    wake    V     --    HD    500
    her     PRP   --    OA    0
    up      PRT   --    SVP   500
    #500    VP    --    HD    0
    #EOS 1

The columns are the word, the tag, the morphology, the edge's label and the parent. Version 4 has the lemma after the
word. Secondary edges may follow, in pairs of columns, and `%%` begins a comment.
"""

import re
from collections.abc import Iterator
from typing import TypeAlias

from deductive.basics.errors import InputError, Location
from deductive.trees.corpora.graph import Entry, Vertex, entries_of, require_children, tree_of
from deductive.trees.node import Leaf
from deductive.trees.tree import Tree

_HEADER = re.compile(r"(?:\s*+%%.*+)*+\s*+#(?:FORMAT[ \t]+\d|BOT[ \t])")
_SENTENCE = re.compile(
    r"^#BOS[ \t].*\n(?:[ \t]*+(?:%%.*)?\n)*+[ \t]*+(?:[^\s(#]|[(#][ \t]++[^\s(].*\s\d)", re.M
)
_COMMENT = re.compile(r"(?:^|\s)%%.*")
_NUMBER = re.compile("[0-9]{1,9}")
_PHRASE = re.compile("#([5-9][0-9]{2}|[1-9][0-9]{3})")
_COLUMNS = (
    "A line has a word, a lemma in version 4, a tag, the morphology, an edge's label and a parent's number."
)

_Line: TypeAlias = tuple[list[str], Location]


def fits(head: str) -> bool:
    return bool(_HEADER.match(head) or _SENTENCE.search(head))


def read(text: str, path: str) -> Iterator[Entry]:
    return entries_of(_blocks(text, path), _tree)


def _blocks(text: str, path: str) -> Iterator[list[_Line]]:
    """The lines of each sentence, and each run of stray lines. The tables of the header are left out."""
    block: list[_Line] = []
    in_table = False
    for number, line in enumerate(text.split("\n"), 1):
        content = (_COMMENT.sub("", line) if "%%" in line else line).strip()
        # Where tabs part the columns, a word may have a space in it.
        is_tabbed = content.count("\t") >= 4 and not content.startswith(("#BOS", "#EOS"))
        fields = re.split(r" *\t\s*", content) if is_tabbed else content.split()
        if not fields or (fields[0] == "#FORMAT" and not block):
            continue
        if fields[0] == "#BOS":
            yield from filter(None, [block])
            block, in_table = [], False
        if in_table or (fields[0] == "#BOT" and not block):
            in_table = fields[0] != "#EOT"
            continue
        block.append((fields, Location(path, number, 1, line)))
        if fields[0] == "#EOS":
            yield block
            block = []
    yield from filter(None, [block])


def _tree(block: list[_Line]) -> tuple[Tree, Location]:
    (opening, start), (closing, end) = block[0], block[-1]
    if opening[0] != "#BOS":
        hint = "A sentence stands between `#BOS` and `#EOS`, and a comment begins with `%%`."
        raise InputError("this line is in no sentence", start, hint)
    if closing[0] != "#EOS":
        raise InputError("the sentence that begins here has no `#EOS`", start, "Is the file cut short?")
    if opening[1:2] != closing[1:2]:
        message = f"this `#EOS` does not have the number of the `#BOS` on line {start.line}"
        raise InputError(message, end, "Are lines missing between them?")
    # The lemma makes the number of columns even. A line that differs from the others has lost or gained one.
    has_lemmas = 2 * sum(len(fields) % 2 for fields, _ in block[1:-1]) < len(block) - 2
    vertices: dict[str, Vertex] = {}
    secondary: set[str] = set()
    for position, (fields, place) in enumerate(block[1:-1]):
        word, columns = fields[0], fields[1 + has_lemmas :]
        if len(columns) < 4 or len(columns) % 2:
            raise InputError(f"this line has {len(fields)} column{'s' * (len(fields) > 1)}", place, _COLUMNS)
        if not _NUMBER.fullmatch(columns[3]):
            raise InputError(f"`{columns[3][:40]}` stands where a parent's number belongs", place, _COLUMNS)
        phrase, parent = _PHRASE.fullmatch(word), int(columns[3])
        if (name := phrase[1] if phrase else f"word {position}") in vertices:
            raise InputError(f"the sentence has two phrases `{word}`", place, "Give each its own number.")
        leaf = None if phrase else Leaf(word, position)
        vertices[name] = Vertex(columns[0], leaf, str(parent) if parent else None, place)
        secondary.update(columns[5::2])
    tree = tree_of(vertices)
    require_children(vertices, secondary)
    return tree, start
