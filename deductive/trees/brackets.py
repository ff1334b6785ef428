"""How brackets spell a tree: `(S (NP time) (VP flies))`, or with head words `(S{flies} ...)`.

Words that are out of the sentence's order have their positions, as in disco-dop: `(S (VP 0=wake 2=up) 1=her)`.
A backslash is an ordinary character, as in Penn's `1\\/2`, save in the escapes that `_ESCAPE` lists.
"""

import re
from collections.abc import Sequence
from functools import lru_cache

from deductive.basics.patterns import regex
from deductive.basics.terms import Term, show
from deductive.basics.text import normalize
from deductive.trees.node import Leaf, Node, walk, words

_EMPTY = r"\&"
_ESCAPE = regex(r"\\(?:[()&]|u(?![dD][89a-fA-F])[0-9a-fA-F]{4}|U00(?:0[1-9a-fA-F]|10)[0-9a-fA-F]{4})")
# Spaces and parentheses are part of a label within its square brackets: `NP[NUM=sg, SEM=<f(x)>]`.
_FEATURES = r"\[[^\[\]\n]*+\]"
for _ in range(12):
    _FEATURES = rf"\[(?:[^\[\]\n]++|{_FEATURES})*+\]"
# After `##` stands morphology, where a `[` is a lemma.
_FEATURE_LABEL = rf"\w(?:[^\s()\[\]{{#]++|#(?!#))*+(?=\[)(?:{_FEATURES}|[^\s()\[\]{{\\])++(?![^\s()])"
# So are the parentheses of a term that has no space in it, and one after it: `pair(a,f(b))`.
_PLAIN = r"[^\s()\\{]"
_ARGUMENTS = "(?!)"
for _ in range(12):
    _ARGUMENTS = rf"(?<=\w)\((?!\W\))(?:{_PLAIN}++|{_ARGUMENTS})++\)"
_TERM_LABEL = rf"{_PLAIN}++(?:{_ARGUMENTS}{_PLAIN}*+)++(?=\s)"
# And those of a CCG category: `(S\NP)/NP`.
_PRIMITIVE = _OPERAND = r"\w[\w'-]*+(?:\[[\w,+-]++\])?"
_SLASH = r"[/\\][.,_]*+"
for _ in range(8):
    _OPERAND = rf"(?:{_PRIMITIVE}|\((?:{_OPERAND}(?:{_SLASH}(?!\))|(?=\)))){{2}}\))"
_CATEGORY_LABEL = rf"(?=[^\s()]*+\(){_OPERAND}{_SLASH}{_OPERAND}(?=\s)"
VERBATIM_LABEL = f"{_FEATURE_LABEL}|{_TERM_LABEL}|{_CATEGORY_LABEL}"
_VERBATIM = regex(VERBATIM_LABEL)
#: A word after its position, if every word of its tree is written so.
POSITIONED = regex(r"[0-9]{1,9}=.", re.DOTALL)
_PAIRED = regex(r"(?:[^\[]|\[[^\[\]]*+\])*+")
_HEADED = regex(r"([^{]+)\{([^{]+)\}")
_OVERLAYS = r"^[^\w\x00-\x7f]*\u0338[^\x00-\x7f]*"
_SPECIAL = regex(r"[()\s]|\\(?=[&uU]|\Z)")


def seem_positioned(tokens: Sequence[str]) -> bool:
    """Whether some of a tree's words are meant to have positions. One word such as `1=2` among others is not."""
    placed = [token.partition("=") for token in tokens if POSITIONED.match(token)]
    if len(placed) == 1 and len(tokens) > 1:
        ((position, _, word),) = placed
        return int(position) < len(tokens) and not word[0].isdigit()
    return bool(placed)


@lru_cache(maxsize=4096)
def read_label(verbatim: str | None, escaped: str | None) -> tuple[str, str | None]:
    if verbatim:
        return verbatim, None
    headed = _HEADED.fullmatch(escaped or "")
    return (unescape(headed[1]), unescape(headed[2])) if headed else (unescape(escaped or ""), None)


def unescape(token: str) -> str:
    if "\\" not in token:
        return token
    return _ESCAPE.sub(lambda m: chr(int(m[0][2:], 16)) if len(m[0]) > 2 else m[0][1].strip("&"), token)


def label_text(label: object) -> str:
    """A term or a list is written as the rules write it, less the spaces."""
    return show(label).replace(", ", ",") if isinstance(label, Term | tuple) else str(label)


def write_tree(tree: Node) -> str:
    """One line, which `read_trees` reads back as an equal tree."""
    if tree.label == "" and tree == Node("", (Node(""),)):
        return "(())"
    pieces, opened = [], 0
    lookalike = seem_positioned([_escape(str(word)) for word in words(tree)])
    for node, depth in walk(tree):
        pieces.append(")" * (opened - depth) + " ")
        opened = depth
        if not isinstance(node, Node):
            word = _escape(str(node))
            if isinstance(node, Leaf):
                # A reader would compose the `=` with a slash that follows it.
                word = f"{node.position}={re.sub(_OVERLAYS, _codes, word)}"
            elif lookalike and POSITIONED.match(word):
                word = re.sub(r"=[^\x00-\x7f]*", _codes, word, count=1)
            pieces.append(word)
            continue
        opened += 1
        label = label_text(node.label)
        # Without a label, a first word would be taken for one.
        if label or node.head is not None or (node.children and not isinstance(node.children[0], Node)):
            label = _write_label(label, node.head)
            if not node.children and not _stands_alone(label):
                label += " "
        pieces.append("(" + label)
    return "".join(pieces[1:]) + ")" * opened


def _stands_alone(label: str) -> bool:
    """Whether a written label can do without a space after it."""
    return "(" not in label or not re.fullmatch(f"(?:{_TERM_LABEL}|{_CATEGORY_LABEL}) ", label + " ")


def _code(character: str) -> str:
    return f"\\u{ord(character):04x}" if ord(character) < 0x10000 else f"\\U{ord(character):08x}"


def shown(text: str) -> str:
    """Text with its control characters spelled out, so that they cannot act on a terminal or a page."""
    if text.isprintable():
        return text
    # Persian, Indic scripts and emoji are spelled with the two joiners.
    return "".join(c if c.isprintable() or c in "\u200c\u200d" else _code(c) for c in text)


@lru_cache(maxsize=4096)
def _escape(word: str) -> str:
    escaped = shown(_SPECIAL.sub(_escape_special, word))
    # A reader composes accents, and the letter that ends an escape could take one.
    if normalize(escaped) != escaped:
        escaped = "".join(c if c.isascii() else _code(c) for c in escaped)
    return escaped or _EMPTY


def _escape_special(match: re.Match[str]) -> str:
    if match[0] in "()":
        return "\\" + match[0]
    if (
        match[0] == "\\"
        and match.end() < len(match.string)
        and not _ESCAPE.match(match.string, match.start())
    ):
        return "\\"
    return _code(match[0])


@lru_cache(maxsize=4096)
def _write_label(label: str, head: str | None) -> str:
    verbatim = head is None and _VERBATIM.match(label + " ")
    if verbatim and verbatim[0] == label and label.isprintable() and normalize(label) == label:
        return label

    def written(special: str) -> str:
        # Escaping what follows too keeps an accent from composing with the escape's last letter.
        pattern = rf"[{special}][^\x00-\x7f]*"
        parts = [re.sub(pattern, _codes, _escape(text)) for text in (label, head) if text is not None]
        return parts[0] if head is None else f"{parts[0]}{{{parts[1]}}}"

    if head is None and label in ("[", "{"):
        return label
    text = written("{")
    return text if _PAIRED.fullmatch(text) and not _VERBATIM.match(text) else written(r"{\[")


def _codes(match: re.Match[str]) -> str:
    return "".join(map(_code, match[0]))
