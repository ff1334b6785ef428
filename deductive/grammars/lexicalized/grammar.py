"""What every lexicalized grammar gives to a spec, and how its trees come back with their heads."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from itertools import count
from typing import Any, ClassVar, NamedTuple, Self

from deductive.basics.terms import Fact, Term, Value
from deductive.grammars.grammar import Grammar
from deductive.trees.node import fold
from deductive.trees.tree import Tree

#: The relations that list the shapes of rules: `A -> *B`, `A -> *B C` and `A -> B *C`.
ONLY, FIRST, LAST = SHAPES = "head_only", "head_first", "head_last"
_WEIGHTS = {"only_weight": ONLY, "first_weight": FIRST, "last_weight": LAST}


class HeadWord(str):
    """A node's head word that knows which child it comes from, for a word may occur under several."""

    child: int

    @classmethod
    def of(cls, word: str, child: int) -> Self:
        head = cls(word)
        head.child = child
        return head


class LexicalizedGrammar(Grammar):
    """A skeleton of unary and binary rules, whose weights depend on the heads of their children."""

    kind: ClassVar[str] = "lexicalized"
    default_spec: ClassVar[str] = "lexicalized"

    @abstractmethod
    def anchors(self, terminal: str) -> Iterable[Fact]:
        """The categories that stand directly over a terminal, each with the head that it gets from it."""

    @abstractmethod
    def weigher(self, shape: str) -> Callable[..., float | None]:
        """From a rule's categories, its head and any dependent's head, to its weight if it exists."""

    @abstractmethod
    def root_weight(self, category: Any, head: Any) -> float | None:
        """The weight of a whole sentence's category and head, if they may be its root."""

    @abstractmethod
    def label(self, category: Any) -> str | None:
        """What a tree calls a category. `None` if its children stand in its place."""

    def shown_label(self, built: Value) -> Value | None:
        return self.label(_category_and_head(built)[0])

    def may_show(self, built: Value, node: Tree, tokens: Sequence[str]) -> bool:
        position = _category_and_head(built)[1]
        has_head = node.head is None or position < 0 or tokens[position] == node.head
        return has_head and super().may_show(built, node, tokens)

    def function(self, relation: str) -> Callable[..., Iterable[Fact]] | None:
        if relation == "anchor":
            return self.anchors
        if relation == "root_weight":
            return _as_relation(self.root_weight)
        return _as_relation(self.weigher(_WEIGHTS[relation])) if relation in _WEIGHTS else None

    def finish(self, tree: Tree, tokens: Sequence[str]) -> Tree:
        """A spec that builds `node(A, H)` gets heads on its trees. One that builds `A` gets none."""
        positions = count()

        def leaf(_: str) -> list[_Part]:
            position = next(positions)
            return [_Part(tokens[position], position, position + 1)]

        def node(raw: Tree, below: list[list[_Part]]) -> list[_Part]:
            parts = [part for child in below for part in child]
            category, position = _category_and_head(raw.label)
            label = self.label(category)
            if label is None or not parts:
                return parts
            head = None
            for index, part in enumerate(parts):
                if position in range(part.start, part.end):
                    head = HeadWord.of(tokens[position], index)
            finished = Tree(label, tuple(part.tree for part in parts), head)
            return [_Part(finished, parts[0].start, parts[-1].end)]

        roots = [part.tree for part in fold(tree, node, leaf, share=False)]
        root = roots[0] if len(roots) == 1 and isinstance(roots[0], Tree) else Tree("", tuple(roots))
        root.log_weight = tree.log_weight
        return root


class _Part(NamedTuple):
    tree: Tree | str
    start: int
    end: int


def _category_and_head(label: Value) -> tuple[Value, int]:
    match label:
        case Term(arguments=(category, int(position))):
            return category, position
    return label, -1


def _as_relation(weigh: Callable[..., float | None]) -> Callable[..., Iterable[Fact]]:
    def facts(*columns: Value) -> list[Fact]:
        weight = weigh(*columns)
        return [] if weight is None else [((), weight)]

    return facts
