"""Treebanks as they come, read into one form: no traces, no function tags, one root label."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import TypeAlias

from deductive.basics.collector import collector_paused
from deductive.basics.errors import InputError, Location, warn
from deductive.basics.text import PathLike, read_lines, read_text, suffix
from deductive.learning.conventions import conventions_of
from deductive.learning.labels import bare_label, is_preterminal
from deductive.trees.gaps import continuous
from deductive.trees.node import has_positions, position_of, words
from deductive.trees.other_formats import NO_GAPS, refusal_of
from deductive.trees.reader import COMMENT, PARENTHESIS_HINT, mixed_positions
from deductive.trees.recovery import trees_and_faults
from deductive.trees.tree import Tree, rebuild

ROOT = "ROOT"

_Entry: TypeAlias = tuple[Tree, Location] | InputError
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
    paths: PathLike | Iterable[PathLike], *, skip_bad: bool = False, encoding: str | None = None
) -> Iterator[Tree]:
    """The trees of these files and folders, each through `normalized`. A tree with no words is left out.

    One error lists all the faulty trees. With `skip_bad` a warning does, and the others are read.
    """
    return (
        tree for tree, _ in located_treebank(paths, skip_bad=skip_bad, encoding=encoding) if tree.children
    )


def located_treebank(
    paths: PathLike | Iterable[PathLike], *, skip_bad: bool = False, encoding: str | None = None
) -> Iterator[tuple[Tree, Location]]:
    """Every tree, also `(())`, with the place where it begins."""
    faults: list[InputError] = []
    for given in [paths] if isinstance(paths, str | os.PathLike) else paths:
        path = os.fspath(given)
        found, of_encoding, of_lemmas = False, _once(path), _once(path)
        for file in tree_files(path):
            for entry in _in_batches(
                _entries(read_text(file, of_encoding, encoding=encoding), file, of_lemmas)
            ):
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


def _in_batches(entries: Iterator[_Entry]) -> Iterator[_Entry]:
    """While a batch is read the garbage collector rests. It would take two fifths of the time."""
    while True:
        with collector_paused():
            batch = list(islice(entries, _BATCH))
        if not batch:
            return
        yield from batch


def _entries(text: str, file: str, of_lemmas: Callable[[str], None]) -> Iterator[_Entry]:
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
            try:
                # Punctuation that is its own tag, `(.)`, has become a word with no position.
                if has_positions(entry[0]) and None in map(position_of, words(tree)):
                    raise mixed_positions(entry[1])
                yield normalized(tree, entry[1]), entry[1]
            except InputError as fault:
                yield fault


def normalized(tree: Tree, location: Location | None = None) -> Tree:
    """The tree under one node `ROOT`, without traces, what they leave empty, function tags and indices.

    As in evalb, a part-of-speech tag is kept whole. Where no word is left, the root has no children.
    """

    def cleaned(node: Tree, children: tuple[Tree | str, ...]) -> list[Tree | str]:
        if node.label not in ("", _TRACE) and is_preterminal(node):
            return [Tree(node.label, children)]
        # `(P () ... (P ))` is balanced, and would lose both words and nest all that is between them.
        if node.label == "" and not node.children:
            raise InputError(
                "the tree that begins here has an empty bracket, `()`", location, PARENTHESIS_HINT
            )
        if node.label == _TRACE or not children:
            return []
        if node.label == "":
            hint = "Only a tree's outer bracket goes without one. Is a `)` missing before the next tree?"
            raise InputError("the tree that begins here has a bracket with no label", location, hint)
        return [Tree(bare_label(node.label), children)]

    tops: tuple[Tree | str, ...] = (tree,)
    while len(tops) == 1 and isinstance(tops[0], Tree) and tops[0].label in _ROOTS:
        tops = tops[0].children
    parts = [rebuild(top, cleaned) if isinstance(top, Tree) else [top] for top in tops]
    if (whole := continuous(Tree(ROOT, tuple(child for part in parts for child in part)))) is None:
        raise DiscontinuityError("the tree that begins here is discontinuous", location, NO_GAPS)
    return whole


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
