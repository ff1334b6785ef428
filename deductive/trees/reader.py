"""Reading trees from brackets. Each function makes nodes of the class that it is given."""

import re
from collections.abc import Iterator

from deductive.basics.errors import InputError, Location
from deductive.basics.patterns import regex
from deductive.basics.text import clean
from deductive.trees.brackets import POSITIONED, VERBATIM_LABEL, read_label, seem_positioned, shown, unescape
from deductive.trees.node import AnyNode, Leaf, fold

#: The beginning of a line between trees that is passed over: ours, Penn's, Negra's, and a line of markup.
COMMENT = regex(r"#|\*x\*|%%|<[^(\n]*>[^\S\n]*$", re.MULTILINE)
#: Why brackets that look right may not be.
PARENTHESIS_HINT = r"A word that is a parenthesis is written `-LRB-` and `-RRB-`, or `\(` and `\)`."

_WORD = r"(?:\\[()]|[^\s()])++"
# The German treebanks' tag for quotes, dashes and brackets.
_STTS_TAG = r"\$\((?:[-\w]*+##\S*##)?(?=\s++[^\s(])"
_TOKEN = regex(rf"\(\s*+(?:({VERBATIM_LABEL}|{_STTS_TAG})|({_WORD}))?|(\))|({_WORD})")


def read_tree(kind: type[AnyNode], text: str) -> AnyNode:
    trees = list(located_trees(kind, clean(text)))
    if len(trees) != 1:
        location = trees[1][1] if trees else None
        raise InputError(
            f"expected one tree, and found {len(trees)}", location, "A tree is `(S (NP I) (VP go))`."
        )
    return trees[0][0]


def located_trees(
    kind: type[AnyNode], text: str, path: str = "<string>", first_line: int = 1
) -> Iterator[tuple[AnyNode, Location]]:
    """Each tree, with the place of its first bracket."""
    locate = _Locator(text, path, first_line)
    # For each open bracket: its match, and the children of its parent so far.
    opened: list[tuple[re.Match[str], list[AnyNode | str]]] = []
    children: list[AnyNode | str] = []
    position = 0
    while first := _TOKEN.search(text, position):
        start = locate(first.start())
        if COMMENT.match(text, first.start()):
            position = text.find("\n", first.start()) % (len(text) + 1)
            continue
        if first[3]:
            hint = "Remove it, or add the `(` that is missing before it."
            if re.search(r"\([^\s()]+ \)\)", start.text):
                hint += " " + PARENTHESIS_HINT
            raise InputError("this `)` closes nothing", start, hint)
        if first[4]:
            hint = "A tree begins with `(`, and a comment with `#`. Is there a `)` too many before it?"
            if first[4][0] == "[":
                hint = "Write a tree with round brackets: `(S (NP I) (VP go))`."
            raise InputError(f"`{shown(first[4][:40])}` stands outside any tree", start, hint)
        written: list[str] = []
        for token in _TOKEN.finditer(text, first.start()):
            if (group := token.lastindex) == 4:
                written.append(token[4])
                children.append(unescape(token[4]))
            elif group != 3:
                opened.append((token, children))
                children = []
            else:
                bracket, siblings = opened.pop()
                label, head = read_label(bracket[1], bracket[2])
                tree = kind(label, tuple(children), head)
                children = siblings
                if not opened:
                    position = token.end()
                    break
                children.append(tree)
        else:
            raise _unclosed(start, text[first.start() :])
        if text.find("=", first.start(), position) >= 0 and seem_positioned(written):
            if not all(map(POSITIONED.match, written)):
                raise mixed_positions(start)
            tree = _with_positions(tree)
        yield tree, start


def mixed_positions(start: Location | None) -> InputError:
    hint = r"Give every word its position, as in `0=wake`, or none. Write an `=` that is part of a word as `\u003d`."
    return InputError("the tree that begins here has words with positions, and words without", start, hint)


def _with_positions(tree: AnyNode) -> AnyNode:
    def leaf(text: str) -> AnyNode | str:
        position, _, word = text.partition("=")
        return Leaf(word, int(position))

    placed = fold(tree, lambda node, children: type(node)(node.label, tuple(children), node.head), leaf)
    assert not isinstance(placed, str)
    return placed


class _Locator:
    """Locations of offsets that only grow, in time linear in the text."""

    def __init__(self, text: str, path: str, first_line: int) -> None:
        self.text, self.path = text, path
        self.number, self.start, self.end, self.line = first_line, 0, -1, ""

    def __call__(self, offset: int) -> Location:
        if offset > self.end:
            self.number += self.text.count("\n", self.start, offset)
            self.start = self.text.rfind("\n", 0, offset) + 1
            self.end = self.text.find("\n", offset) % (len(self.text) + 1)
            self.line = self.text[self.start : self.end]
        return Location(self.path, self.number, offset - self.start + 1, self.line)


def _unclosed(start: Location, rest: str) -> InputError:
    hint = "Add the `)` that is missing."
    if "\\)" in rest:
        hint += r" Note that `\)` is part of a word: write a backslash at the end of a word as `\u005c`."
    if " ()" in rest:
        hint += " " + PARENTHESIS_HINT
    return InputError("the tree that begins here is never closed", start, hint)
