"""What a treebank writes among its words that is no word, beyond Penn's conventions. Each file shows its own."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import islice

from attrs import frozen

from deductive.learning.labels import bare_label, is_preterminal
from deductive.trees.tree import Tree, rebuild

#: In the outer bracket of the historical corpora and of Switchboard, these stand beside the sentence.
_NOTES = frozenset({"ID", "CODE", "METADATA", "VERSION", "COMMENT"})
_STARRED = re.compile(r"\*+[\w?+.]+\*+")
_TRACE = re.compile(
    r"\*(?:[\w?+]+\*)?(?:-\d+)+|\*(?:T|ICH|EXP|RNR|PPA|CL|OP|PRO|U|pro|con|exp|arb|op|0|\?)\*"
)
#: The tags under which `0` and `*` are words, even where they are traces too.
_LITERAL = {"0": re.compile(r"NUM|CD|CARD|Z", re.IGNORECASE), "*": re.compile(r"SYM|PU|NFP|F[a-z]|\W")}
#: Keyaki's marks of a role or a referent: `NP;*SBJ*`, `PRO;{MAN}`. Braces have been read as a head by now.
_ROLE = re.compile(r"(?<=\w);(?:[*{].*|$)")
_MORPHOLOGY = re.compile(r"(.+?)##.*##")
_BARE_PUNCTUATION = re.compile(r"\(\s*+(?:[^\w\s]{1,5}?|-[LR][RCS]B-)\s*+\)")
_BEFORE_LEMMA = " -|/"
#: Enough to judge a file by.
_MOST_TAGS = 100


@frozen
class Conventions:
    """`lemma` is what parts each word from its lemma, if they have them."""

    #: Each tree ends in an `ID`, and any `CODE` is markup.
    identified: bool = False
    #: The categories of phrases, if traces are not marked by `-NONE-`.
    phrases: frozenset[str] | None = None
    #: A lone `0` or `*` is a trace too, and a word between stars is unspoken under any tag.
    bare_traces: bool = False
    lemma: str | None = None
    #: Whether there may be anything to do below the outer bracket.
    marked: bool = True

    def plain(self, tree: Tree) -> Tree | None:
        """The tree as Penn would write it, less its traces. `None` if it is all notes, and so no sentence."""
        kept = [child for child in tree.children if tree.label or not _is_note(child)]
        if self.identified and _ends_in_id(tree) and tree.label:
            kept.pop()
        if tree.children and not kept:
            return None
        tree = Tree(tree.label, tuple(kept), tree.head)
        (top, *_) = [*rebuild(tree, self._node), Tree("")] if self.marked else [tree]
        assert isinstance(top, Tree)
        return top

    def _node(self, node: Tree, children: tuple[Tree | str, ...]) -> list[Tree | str]:
        label = node.label
        if "##" in label and (found := _MORPHOLOGY.fullmatch(label)):
            label = bare_label(found[1])
        if ";" in label[1:]:
            label = label.partition(";")[0] if self.identified else _ROLE.sub("", label)
        if not node.children:
            return [Tree(label, (label,) if _is_punctuation(label) else ())]
        if self.is_silent(node):
            return []
        if self.lemma and (pair := _word_and_lemma(node, self.lemma)):
            children = pair[:1]
        # A phrase that is left empty must not pass for punctuation, or for `()`.
        return [Tree(label, children)] if children else []

    def is_silent(self, node: Tree) -> bool:
        """Whether it is markup or a trace."""
        word = str(node.children[0]) if is_preterminal(node) else ""
        if node.label == "CODE":
            return self.identified or (len(word) > 2 and word[0] + word[-1] in ("<>", "{}"))
        if self.phrases is None or word[:1] not in _LITERAL:
            return False
        if word in _LITERAL:
            indexed = bool(re.search(r"-\d+$", node.label))
            return (self.bare_traces or indexed) and not _LITERAL[word].match(node.label)
        may_be_unspoken = self.bare_traces or bare_label(node.label) in self.phrases
        return bool(_TRACE.fullmatch(word) or (may_be_unspoken and _STARRED.fullmatch(word)))


def conventions_of(text: str, sample: Sequence[Tree]) -> Conventions:
    """Those of a file, given its first trees."""

    def nodes() -> Iterator[Tree]:
        return (node for tree in sample for node in tree.subtrees() if node.children)

    sentences = [tree for tree in sample if not all(map(_is_note, tree.children))]
    identified = bool(sentences) and 2 * sum(map(_ends_in_id, sentences)) > len(sentences)
    unmarked = "-NONE-" not in text and re.search(r"\*|\s0\s*\)", text)
    phrases = (bare_label(n.label) for n in nodes() if any(isinstance(c, Tree) for c in n.children))
    first = Conventions(identified, frozenset(phrases) if unmarked else None)
    traced = bool(unmarked) and any(node.label != "CODE" and first.is_silent(node) for node in nodes())
    second = Conventions(identified, first.phrases, identified or traced)
    worded = (node for node in nodes() if {*map(type, node.children)} != {Tree})
    tags = list(islice((n for n in worded if n.label not in _NOTES and not second.is_silent(n)), _MOST_TAGS))
    words = " ".join(child for tag in tags for child in tag.children if isinstance(child, str))
    # A count rules out most marks at a glance. The spaces that join the tags are among those counted.
    marks = (mark for mark in _BEFORE_LEMMA if words.count(mark) >= len(tags) * (0.8 + (mark == " ")) - 1)
    lemma = next((mark for mark in marks if _has_lemmas(tags, mark)), None)
    has_marks = any(mark in text for mark in ("##", "CODE", ";*", ";{"))
    marked = identified or unmarked or lemma or has_marks or _BARE_PUNCTUATION.search(text)
    return Conventions(identified, second.phrases, second.bare_traces, lemma, bool(marked))


def _is_note(child: Tree | str) -> bool:
    return isinstance(child, Tree) and child.label in _NOTES


def _ends_in_id(tree: Tree) -> bool:
    """Under a label, `ID` may be a program's identifier. That of a sentence is alone, and has a place in it."""
    last = tree.children[-1] if tree.children else ""
    if not (isinstance(last, Tree) and last.label == "ID" and is_preterminal(last)):
        return False
    return not tree.label or bool(re.search(r"[,.;_:-]\d|\d[,;_:]", str(last.children[0])))


def _is_punctuation(label: str) -> bool:
    signs = label not in ("", "∅") and all(unicodedata.category(c)[0] in "PS" for c in label)
    return signs or bool(re.fullmatch(r"-[LR][RCS]B-", label))


def _word_and_lemma(node: Tree, mark: str) -> tuple[str, str] | None:
    """`(N geese goose)`, or with a mark `(N geese-goose)`. A word that holds the mark has it in its lemma too."""
    words = [child for child in node.children if isinstance(child, str)]
    if len(words) < len(node.children):
        return None
    if mark == " ":
        return (words[0], words[1]) if len(words) > 1 else None
    places = [at for at in range(1, len(words[0]) - 1) if words[0][at] == mark]
    if len(words) > 1 or not places:
        return None
    middle = places[len(places) // 2]
    return words[0][:middle], words[0][middle + 1 :]


def _has_lemmas(tags: Sequence[Tree], mark: str) -> bool:
    """Nearly every tag has a pair, and many pairs begin alike, as those of `(NP the dog)` do only by chance."""
    pairs = [pair for node in tags if (pair := _word_and_lemma(node, mark))]
    alike = 0
    for pair in pairs:
        word, lemma = (unicodedata.normalize("NFD", text.casefold()) for text in pair)
        alike += word[:2] == lemma[:2] and (len(word) > 1 or _is_punctuation(word))
    return len(pairs) >= max(2, 0.8 * len(tags)) and 3 * alike >= len(pairs)
