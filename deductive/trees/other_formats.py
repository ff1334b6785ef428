"""Formats of annotated text that are not trees in brackets, so that a refusal can name them."""

import re

from deductive.basics.errors import InputError

_NO_PHRASES = "A treebank here has phrases in brackets, such as `(S (NP (PRP I)) (VP (VBP go)))`."
_FIRST_LINE = r"\A(?:\s*+#.*+)*+\s*+"
#: The first token of CoNLL-U, CoNLL-X or CoNLL-2009: its number, and five columns or more before its head's.
DEPENDENCIES = (
    rf"{_FIRST_LINE}(?:1-\d.*\n)?1(?:[ \t]++\S++){{5,7}}[ \t]++(?:\d++|_)(?:[ \t]++\S++){{1,99}} *$"
)
# The last columns are a piece of a tree, the tag of a chunk, or a head and its relation.
_TOKEN_LINES = (
    rf"{_FIRST_LINE}(?:-DOCSTART-|(?!\(|/~?\*|\*x\*|%%)(?:\S++[ \t]++){{1,20}}"
    r"(?:\(\w\S*\*|(?:[BI]-\w+|O|\d+\t\w+) *$))"
)
_FORMATS = [
    (r"^\s?\(<(?:T \S+ \d \d|L(?: \S+){5})>", "CCGbank's AUTO format, for CCG derivations"),
    (DEPENDENCIES, "a CoNLL format, for dependencies"),
    (_TOKEN_LINES, "a CoNLL format, with a token on each line"),
]


def refusal_of(text: str, path: str) -> InputError | None:
    """The error for a file that is in one of these formats."""
    for pattern, name in _FORMATS:
        if re.search(pattern, text[:100_000], re.MULTILINE):
            return InputError(f"{path} is in {name}", hint=_NO_PHRASES)
    return None
