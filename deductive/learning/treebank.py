"""Treebanks as they come, read into one form: no traces, no function tags, one root label."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice

from deductive.basics.collector import collector_paused
from deductive.basics.errors import InputError, Location, warn
from deductive.basics.text import PathLike, read_chunks, read_lines, read_text, suffix
from deductive.learning.conventions import conventions_of
from deductive.learning.labels import bare_label, is_preterminal
from deductive.trees.brackets import shown
from deductive.trees.corpora import formats
from deductive.trees.corpora.graph import Entry
from deductive.trees.corpora.tabbed import unescaped
from deductive.trees.gaps import continuous, in_order
from deductive.trees.node import has_positions, position_of, words
from deductive.trees.other_formats import refusal_of
from deductive.trees.reader import COMMENT, PARENTHESIS_HINT, mixed_positions
from deductive.trees.recovery import trees_and_faults
from deductive.trees.tree import Tree, rebuild

ROOT = "ROOT"

_NO_GAPS = (
    "A context-free grammar has no phrase with a gap. `induce --discontinuous` learns a grammar that has. "
    "In Python, `read_treebank` takes `gaps=True`, and `induce` takes `discontinuous=True`."
)
_ROOTS = frozenset({"", ROOT, "TOP", "VROOT"})
_TRACE = "-NONE-"
_SUFFIXES = (".mrg", ".ptb", ".psd", ".tbf")
_DOCUMENT = re.compile(r"readme|licen[cs]e|copying|changelog", re.IGNORECASE)
#: CorpusSearch's.
_BLOCK_COMMENT = re.compile(r"^/(~?)\*(?:(?!^/~?\*).)*?\*\1/", re.DOTALL | re.MULTILINE)
#: How many of a file's trees its conventions are judged by.
_SAMPLE = 50
_BATCH = 100
#: How many of a file's lines say whether it holds trees.
_HEAD = 200
#: A bracket inside a bracket, which prose does not have.
_NESTED = re.compile(r"^[ \t]*\(\S*\s*\(\S+\s", re.MULTILINE)


class DiscontinuityError(InputError):
    """A treebank's phrase has a gap."""


def read_treebank(
    paths: PathLike | Iterable[PathLike],
    *,
    skip_bad: bool = False,
    encoding: str | None = None,
    gaps: bool = False,
) -> Iterator[Tree]:
    """The trees of these files and folders, each through `normalized`. A tree with no words is left out.

    One error lists all the faulty trees. With `skip_bad` a warning does, and the others are read.
    A tree in which a phrase has a gap is refused, unless `gaps` allows it.
    """
    return (
        tree
        for tree, _ in located_treebank(paths, skip_bad=skip_bad, encoding=encoding, gaps=gaps)
        if tree.children
    )


def located_treebank(
    paths: PathLike | Iterable[PathLike],
    *,
    skip_bad: bool = False,
    encoding: str | None = None,
    gaps: bool = False,
) -> Iterator[tuple[Tree, Location]]:
    """Every tree, also `(())`, with the place where it begins."""
    faults: list[InputError] = []
    for given in [paths] if isinstance(paths, str | os.PathLike) else paths:
        path = os.fspath(given)
        found, of_encoding, of_lemmas = False, _once(path), _once(path)
        for file in tree_files(path):
            entries = _entries(file, encoding, of_encoding, of_lemmas)
            for entry in _in_batches(_normalized_entry(entry, gaps) for entry in entries):
                found = True
                if isinstance(entry, DiscontinuityError) and not skip_bad:
                    raise entry
                if isinstance(entry, InputError):
                    faults.append(entry)
                elif skip_bad or not faults:
                    yield entry
        if not found:
            hint = "A treebank has trees in brackets, such as `(S (NP (PRP I)) (VP (VBP go)))`."
            raise InputError(f"{path} holds no trees", hint=hint)
    if faults and skip_bad:
        warn(f"skipped {len(faults):,} bad tree{'s' * (len(faults) > 1)}:\n{_listed(faults)}")
    elif faults:
        first, *others = faults
        lines = [
            first.hint,
            *([f"There are {len(faults):,} faults. The others:", _listed(others)] * bool(others)),
        ]
        hint = "\n".join([*filter(None, lines), "`induce --skip-bad` goes on without such trees."])
        raise InputError(first.message, first.location, hint)


def _listed(faults: list[InputError]) -> str:
    return "\n".join(f"{fault.location}: {fault.message}" for fault in faults)


def _once(path: str) -> Callable[[str], None]:
    """Gives only the first of its warnings."""
    given: list[str] = []

    def first(message: str) -> None:
        if not given:
            given.append(message)
            warn(message + f" The like in other files of {path} gets no warning." * os.path.isdir(path))

    return first


def _in_batches(entries: Iterator[Entry]) -> Iterator[Entry]:
    """While a batch is read the garbage collector rests. It would take two fifths of the time."""
    while True:
        with collector_paused():
            batch = list(islice(entries, _BATCH))
        if not batch:
            return
        yield from batch


def _normalized_entry(entry: Entry, gaps: bool) -> Entry:
    try:
        return entry if isinstance(entry, InputError) else (normalized(*entry, gaps=gaps), entry[1])
    except InputError as fault:
        return fault


def _entries(
    file: str, encoding: str | None, of_encoding: Callable[[str], None], of_lemmas: Callable[[str], None]
) -> Iterator[Entry]:
    if suffix(file) == ".xml" and not encoding:
        return formats.read_xml(read_chunks(file), file)
    text = read_text(file, of_encoding, encoding=encoding)
    return formats.read(text, file) or _bracketed(text, file, of_lemmas)


def _bracketed(text: str, file: str, of_lemmas: Callable[[str], None]) -> Iterator[Entry]:
    if refusal := refusal_of(text, file):
        raise refusal
    text = _BLOCK_COMMENT.sub(lambda comment: re.sub(".", " ", comment[0]), text)
    entries = trees_and_faults(Tree, text, file)
    sample = list(islice(entries, _SAMPLE))
    conventions = conventions_of(text, [entry[0] for entry in sample if isinstance(entry, tuple)])
    if conventions.lemma:
        of_lemmas(f"in {file} each word seems to have its lemma after it, which was left out.")
    for entry in chain(sample, entries):
        if isinstance(entry, InputError):
            yield entry
        elif (tree := conventions.plain(entry[0])) is not None:
            # Punctuation that is its own tag, `(.)`, has become a word with no position.
            is_mixed = has_positions(entry[0]) and None in map(position_of, words(tree))
            yield mixed_positions(entry[1]) if is_mixed else (tree, entry[1])


def normalized(tree: Tree, location: Location | None = None, *, gaps: bool = False) -> Tree:
    """The tree under one node `ROOT`, without traces, what they leave empty, function tags and indices.

    As in evalb, a part-of-speech tag is kept whole. Where no word is left, the root has no children.
    Only a tree with a gap, which `gaps` allows, keeps the positions of its words.
    """
    if not isinstance(tree, Tree):
        hint = "`Tree.from_string` reads brackets, and `Tree.from_nltk` takes NLTK's trees."
        raise InputError(
            f"a treebank holds `Tree`s, and not {type(tree).__module__}.{type(tree).__name__}", hint=hint
        )

    def subject() -> str:
        sentence = shown(" ".join(tree.leaves())[:60])
        return "the tree that begins here" if location else f"the tree of `{sentence}`"

    def cleaned(node: Tree, children: tuple[Tree | str, ...]) -> list[Tree | str]:
        if node.label not in ("", _TRACE) and is_preterminal(node):
            return [Tree(node.label, children)]
        # `(P () ... (P ))` is balanced, and would lose both words and nest all that is between them.
        if node.label == "" and not node.children:
            raise InputError(f"{subject()} has an empty bracket, `()`", location, PARENTHESIS_HINT)
        if node.label == _TRACE or not children:
            return []
        if node.label == "":
            hint = "Only a tree's outer bracket goes without one. Is a `)` missing before the next tree?"
            raise InputError(f"{subject()} has a bracket with no label", location, hint)
        return [Tree(bare_label(node.label), children)]

    tops: tuple[Tree | str, ...] = (tree,)
    while len(tops) == 1 and isinstance(tops[0], Tree) and tops[0].label in _ROOTS:
        tops = tops[0].children
    parts = [rebuild(top, cleaned, unescaped) if isinstance(top, Tree) else [top] for top in tops]
    whole = Tree(ROOT, tuple(child for part in parts for child in part))
    if not has_positions(whole):
        return whole
    ((position, uses),) = Counter(map(position_of, words(whole))).most_common(1)
    if uses > 1:
        message = f"{subject()} has {uses} words at position {position}"
        raise InputError(message, location, "Give each word its own position.")
    if (without_gaps := continuous(whole)) is None and not gaps:
        raise DiscontinuityError(f"{subject()} is discontinuous", location, _NO_GAPS)
    return without_gaps or in_order(whole)


def tree_files(path: str) -> list[str]:
    """A file itself, or the tree files anywhere under a folder, in the order of their names."""
    if not os.path.isdir(path):
        return [path]

    def refuse(error: OSError) -> None:
        raise InputError(f"cannot read the folder {error.filename}: {str(error.strerror).lower()}")

    files: list[str] = []
    skipped: list[str] = []
    for folder, subfolders, names in os.walk(path, onerror=refuse):
        subfolders[:] = [name for name in subfolders if not name.startswith(".")]
        for name in names:
            file = os.path.join(folder, name)
            # An editor's backup would count each of its trees twice.
            if name.startswith(".") or name.endswith(("~", ".bak", ".orig")):
                continue
            if suffix(name) in _SUFFIXES:
                files.append(file)
            elif not _DOCUMENT.match(name):
                (files if _has_trees(_head(file)) else skipped).append(file)
    if not files:
        # Beside brackets, these formats are likely to hold the same trees again.
        files = [file for file in skipped if formats.fits(_head(file))]
        skipped = sorted(set(skipped) - set(files))
    for file in () if files else sorted(skipped):
        if refusal := refusal_of(_head(file), file):
            raise refusal
    if skipped:
        others = f" and {len(skipped) - 1} more" if len(skipped) > 1 else ""
        warn(f"skipped what has no trees: {min(skipped)}{others}")
    return sorted(files)


def _head(file: str) -> str:
    lines: list[str] = []
    # Any bytes are Latin-1, so a file is not passed over for its encoding.
    with suppress(InputError):
        for line in islice(read_lines(file, encoding="latin-1") if os.path.isfile(file) else (), _HEAD):
            lines.append(line.strip())
    return "\n".join(lines)


def _has_trees(head: str) -> bool:
    """Trees below a title count, so that the title is refused and the trees are not lost."""
    first = next((line for line in head.split("\n") if line and not COMMENT.match(line)), "")
    return first.startswith("(") or _NESTED.search(head) is not None
