"""Formats of annotated text that are not trees in brackets, so that a refusal can name them."""

import re

from deductive.basics.errors import InputError

NO_GAPS = (
    "A context-free grammar has no phrase with a gap. Convert the treebank to continuous trees in brackets, "
    "as treetools and disco-dop can."
)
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
    (r"^#BOS +\d.*\n[^\s(#]", "a format for discontinuous trees: Negra's export format", NO_GAPS),
    (r"<graph\s[^>]*root=", "a format for discontinuous trees: TIGER-XML", NO_GAPS),
    (r"<alpino_ds\b", "a format for discontinuous trees: Alpino's XML", NO_GAPS),
    (
        r"\A\s*(?:\([^\s()]*+ ?|\d++\)++ ?)++\t[^\s(]",
        "a format for discontinuous trees: brackets with the sentence after a tab",
        NO_GAPS,
    ),
    (r"^\s?\(<(?:T \S+ \d \d|L(?: \S+){5})>", "CCGbank's AUTO format, for CCG derivations", _NO_PHRASES),
    (DEPENDENCIES, "a CoNLL format, for dependencies", _NO_PHRASES),
    (_TOKEN_LINES, "a CoNLL format, with a token on each line", _NO_PHRASES),
]


def refusal_of(text: str, path: str) -> InputError | None:
    """The error for a file that is in one of these formats."""
    for pattern, name, hint in _FORMATS:
        if re.search(pattern, text[:100_000], re.MULTILINE):
            return InputError(f"{path} is in {name}", hint=hint)
    return None
