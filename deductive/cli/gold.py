"""The sentences of `compare --gold`, each with its tree."""

from collections import deque
from collections.abc import Iterator
from itertools import zip_longest

from deductive.basics.errors import InputError, Location
from deductive.cli.journal import is_stream
from deductive.cli.sentences import Line, Sentences
from deductive.learning.labels import is_preterminal
from deductive.learning.parameters import Parameters
from deductive.learning.treebank import located_treebank, tree_files
from deductive.trees.node import position_of
from deductive.trees.tree import Tree
from deductive.workbench.comparison.gold import Gold, require_match


def _position(tag: Tree) -> int:
    return position_of(tag.children[0]) or 0


class GoldSentences(Sentences):
    """Those that are given, or with none the words of the trees. Each that is read leaves its tree in `trees`."""

    def __init__(
        self,
        arguments: list[str] | None,
        path: str | None,
        keep_blank: bool,
        treebank: str,
        tagged: bool,
        parameters: Parameters,
    ) -> None:
        self._has_text = bool(arguments) or path is not None
        super().__init__(arguments if self._has_text else [""], path, keep_blank)
        self._treebank, self._tagged, self._parameters = treebank, tagged, parameters
        self._pairs = self._paired(iter(super().__next__, None))
        self.trees: deque[Tree] = deque()
        self._count = None
        # What can be read twice is checked before any work, and the rest as it comes.
        if not is_stream(treebank) and (self.is_file or self.path is None):
            self._count = sum(1 for _ in self._paired(Sentences(self.arguments, path, keep_blank)))

    def __next__(self) -> Line:
        line, tree = next(self._pairs)
        self.trees.append(tree)
        return line

    def count(self) -> int | None:
        return self._count

    @property
    def files(self) -> list[str]:
        return tree_files(self._treebank)

    def _paired(self, lines: Iterator[Line]) -> Iterator[tuple[Line, Tree]]:
        trees = (Gold(*located) for located in located_treebank(self._treebank, gaps=True))
        golds = (gold for gold in trees if gold.tree.children or self._keep_blank)
        if not self._has_text:
            for number, gold in enumerate(golds, 1):
                yield self._checked(number, self._line_of(gold, number), gold)
            return
        for number, (line, right) in enumerate(zip_longest(lines, golds), 1):
            yield self._checked(number, line, right)

    def _line_of(self, gold: Gold, number: int) -> Line:
        assert gold.location
        tokens = words = gold.tree.leaves()
        if self._tagged:
            tags = sorted(filter(is_preterminal, gold.tree.subtrees()), key=_position)
            tokens = [f"{tag.children[0]}/{tag.label}" for tag in tags]
            if len(tokens) < len(words):
                raise InputError("the tree that begins here has a word with no tag", gold.location)
        return Line(" ".join(tokens), gold.location.line, gold.location.path, number)

    def _checked(self, number: int, line: Line | None, gold: Gold | None) -> tuple[Line, Tree]:
        place = Location(line.path, line.number, 1, line.text) if line and line.path else None
        require_match(number, line and line.tokens(self._tagged)[0], place, gold, self._parameters)
        assert line and gold
        return line, gold.tree
