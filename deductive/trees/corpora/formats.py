"""Which of the formats a file is in."""

import re
from collections.abc import Iterable, Iterator

from deductive.trees.corpora import alpino, negra, tabbed, tiger
from deductive.trees.corpora.elements import elements
from deductive.trees.corpora.graph import Entry, entries_of

_XML = re.compile(r"\s*+<(?:[?!]|(?:alpino|corpus|subcorpus|s)\b|alpino_ds)")
_XML_TREES = re.compile(r"<(?:alpino_ds|corpus|graph)\b")
_XML_READERS = {tiger.SENTENCE: tiger.read, alpino.SENTENCE: alpino.read}


def fits(head: str) -> bool:
    """Whether a file that begins so is in one of them."""
    return bool(_XML.match(head) and _XML_TREES.search(head)) or negra.fits(head)


def read(text: str, path: str) -> Iterator[Entry] | None:
    """`None` if the text is in none of them."""
    head = text[:100_000]
    if _XML.match(head):
        return read_xml([text], path)
    return (
        negra.read(text, path) if negra.fits(head) else tabbed.read(text, path) if tabbed.fits(head) else None
    )


def read_xml(chunks: Iterable[bytes | str], path: str) -> Iterator[Entry]:
    sentences = elements(chunks, path, _XML_READERS)
    return entries_of(sentences, lambda sentence: (_XML_READERS[sentence.name](sentence), sentence.place))
