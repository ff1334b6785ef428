"""What a chart holds under a feature grammar: dotted rules with their bindings, and constituents."""

from collections.abc import Callable, Sequence
from typing import Any

from deductive.basics.errors import InputError, LimitError
from deductive.features.clashes import Clash, clash_in
from deductive.features.free_variables import apart, free_variables
from deductive.features.structure import FeatureStructure, from_graph, graph_of, last_cells
from deductive.features.workspace import Cell, Compound, Graph, Workspace, thaw
from deductive.grammars.feature.rule import CATEGORIES, Rule

#: The most that the categories made from one category, with no further word, may hold in all.
MAX_GROWTH = 100_000
_PER_ITEM = 20
# So that a big category, as of a long sentence, can still pass through unary rules.
_FREE_COPIES = 100


class Growth:
    """The size of all the categories that one category has led to over the same words.

    Only there can features grow without end. A count of items would stop them too late, since each item
    is dearer than the last.
    """

    __slots__ = ("_first", "_items", "_size")

    def __init__(self) -> None:
        self._first = self._items = self._size = 0

    def add(self, graph: Graph, kept: int = 0) -> None:
        """`kept` counts the rules that a helper remembers, which grow as features do."""
        # Plain atoms come from the grammar. Tuples and terms are made, and are as big as their text.
        size = kept + sum(1 if type(v) in (int, str) else len(str(v)) for _, values in graph for v in values)
        self._first = self._first or size
        self._items += 1
        # Only finitely many categories are no bigger than the first.
        self._size += size + _PER_ITEM if size > self._first else 0
        if self._size > MAX_GROWTH + _FREE_COPIES * self._first:
            shown = str(from_graph(graph))
            raise LimitError(
                f"its features grow without end, and met the item limit for one span after {self._items:,} "
                f"items, at {shown[:60]}{'...' * (len(shown) > 60)}"
            )


class Constituent(FeatureStructure):
    """A category that the chart has found, and whether it covers no word.

    The helper of a rule that overlaps another also has the finished rule that it was `made_by`, and so its children.
    """

    __slots__ = ("_has_free_variables", "growth", "is_empty", "made_by")
    _has_free_variables: bool | None
    growth: Growth
    is_empty: bool
    made_by: "Dotted | None"

    @classmethod
    def of(
        cls, graph: Graph, is_empty: bool, growth: Growth, made_by: "Dotted | None" = None
    ) -> "Constituent":
        made = cls._of(graph)
        made.is_empty, made.growth, made._has_free_variables = is_empty, growth, None
        made.made_by = made_by
        if made_by:
            made._hash = hash(made_by)
        return made

    @property
    def has_free_variables(self) -> bool:
        if self._has_free_variables is None:
            self._has_free_variables = bool(free_variables(self._graph))
        return self._has_free_variables

    def __eq__(self, other: object) -> bool:
        if type(other) is Constituent:
            return (
                self._graph == other._graph
                and self.is_empty == other.is_empty
                and self.made_by == other.made_by
            )
        return super().__eq__(other)

    __hash__ = FeatureStructure.__hash__


class Dotted:
    """A rule whose first `dot` categories are found. Words do not move the dot.

    `bindings` has only what those daughters share with the rest of the rule, so that analyses which
    differ in nothing else are one item. After the last daughter it is the mother.
    `solid` counts, up to two, the daughters that cover a word.

    `rivals` are other rules that have matched the same daughters, and may make the very same local tree.
    While there are any, `daughters` is kept to tell. They are looked for when the first daughter is found.
    A rule that `overlaps` another has no rivals, and keeps its daughters always.
    """

    __slots__ = (
        "_cells",
        "_find_rivals",
        "_hash",
        "_key",
        "_moved",
        "_tree",
        "bindings",
        "daughters",
        "dot",
        "growth",
        "overlaps",
        "rivals",
        "rule",
        "solid",
    )

    def __init__(
        self,
        rule: Rule,
        dot: int,
        bindings: Graph,
        solid: int,
        growth: Growth | None = None,
        rivals: "tuple[Dotted, ...]" = (),
        daughters: tuple[Constituent, ...] = (),
        overlaps: bool = False,
    ) -> None:
        self.rule, self.dot, self.bindings, self.solid = rule, dot, bindings, solid
        self.growth, self.rivals, self.daughters, self.overlaps = growth, rivals, daughters, overlaps
        self._key = rule, dot, bindings, solid, daughters
        self._hash = hash(self._key)
        self._cells: list[Cell] | None = None
        self._moved: tuple[Constituent, Dotted | None] | None = None
        self._tree: Graph | None = None
        self._find_rivals: Callable[[], tuple[Dotted, ...]] | None = None

    @staticmethod
    def begin(
        rule: Rule, find_rivals: "Callable[[], tuple[Dotted, ...]] | None" = None, overlaps: bool = False
    ) -> "Dotted":
        bindings = () if rule.carried else Workspace([*rule.cells]).freeze(rule.categories[0])
        begun = Dotted(rule, 0, bindings, 2 * any(rule.words), overlaps=overlaps)
        begun._find_rivals = find_rivals
        return begun

    def unify(self, daughter: Constituent) -> "Dotted | None":
        """Unify the category after the dot with `daughter`, and move the dot."""
        rule, dot = self.rule, self.dot + 1
        last = self._cells_of(daughter)
        workspace = Workspace((self._cells or self._thaw()) + last)
        solid = min(2, self.solid + (not daughter.is_empty))
        growth = None if solid == 2 else self.growth if self.solid else daughter.growth
        try:
            if not workspace.unify(rule.categories[dot], -len(last)):
                return None
            if dot < len(rule.carried):
                bindings = workspace.freeze(Compound(CATEGORIES, rule.carried[dot]))
            else:
                bindings = workspace.freeze(rule.categories[0])
        except (InputError, LimitError) as error:
            raise self._blamed(error) from None
        if find_rivals := self._find_rivals:
            self.rivals, self._find_rivals = find_rivals(), None
        rivals = self.rivals and tuple(filter(None, (rival._follow(daughter) for rival in self.rivals)))
        daughters = (*self.daughters, daughter) if rivals or self.overlaps else ()
        return Dotted(rule, dot, bindings, solid, growth, rivals, daughters, self.overlaps)

    def _follow(self, daughter: Constituent) -> "Dotted | None":
        """`unify`, for a rival. All the rules whose rival it is ask the same, one after another."""
        moved = self._moved
        if moved is None or moved[0] is not daughter:
            moved = self._moved = daughter, self.unify(daughter)
        return moved[1]

    def clash(self, daughter: Constituent) -> Clash | None:
        """Why `unify` fails, if it does."""
        last = self._cells_of(daughter)
        workspace = Workspace(self._thaw() + last)
        workspace.unify(self.rule.categories[self.dot + 1], -len(last))
        return clash_in(workspace)

    def _cells_of(self, daughter: Constituent) -> list[Cell]:
        """The daughter as a workspace's last cells, with free variables that differ from all those met so far."""
        if not daughter.has_free_variables:
            return last_cells(daughter)
        graph = apart(graph_of(daughter), {*self.rule.free_variables, *free_variables(self.bindings)})
        return thaw(graph, -len(graph))

    def _thaw(self) -> list[Cell]:
        cells = self.rule.cells
        if self.dot:
            cells = cells + thaw(self.bindings, len(cells))
            values = cells[len(self.rule.cells)].parts
            for node, value in zip(self.rule.carried[self.dot], values, strict=True):
                cells[node] = value
        self._cells = cells
        return cells

    def mother(self) -> Constituent:
        """The category that a finished rule makes."""
        made_by = self if self.overlaps and self.rule.is_helper else None
        if self.growth is not None:
            try:
                self.growth.add(self.bindings, len(self.steps()) if made_by else 0)
            except LimitError as error:
                raise self._blamed(error) from None
        return Constituent.of(self.bindings, not self.solid, self.growth or Growth(), made_by)

    def steps(self) -> "list[Dotted]":
        """Of a rule that overlaps another: the finished rules of its helpers, the innermost first, and then itself."""
        steps = [self]
        while steps[-1].daughters and (inner := steps[-1].daughters[0].made_by):
            steps.append(inner)
        return steps[::-1]

    def twins(self) -> list[Rule]:
        """The other rules that make of these daughters the same local tree as this finished one."""
        alike = [rival for rival in self.rivals if rival.bindings == self.bindings]
        mine = alike and self._local_tree(self.daughters)
        return [rival.rule for rival in alike if rival._local_tree(self.daughters) == mine]

    def _local_tree(self, daughters: Sequence[Constituent]) -> Graph:
        """`daughters` are those that finished this rule, which a rival does not keep."""
        if self._tree is None:
            workspace, taken = Workspace([*self.rule.cells]), set(self.rule.free_variables)
            for category, daughter in zip(self.rule.categories[1:], daughters, strict=True):
                workspace.unify(
                    category,
                    workspace.load(
                        apart(graph_of(daughter), taken)
                        if daughter.has_free_variables
                        else graph_of(daughter)
                    ),
                )
            self._tree = workspace.freeze(0)
        return self._tree

    def _blamed(self, error: InputError | LimitError) -> InputError | LimitError:
        name = self.rule.names[0]
        message = f"in the category `{name if isinstance(name, str) else '?'}`, {error.message}"
        return type(error)(message, self.rule.location, error.hint)

    def __eq__(self, other: Any) -> bool:
        return type(other) is Dotted and self._key == other._key

    def __hash__(self) -> int:
        return self._hash

    def remainder(self) -> tuple[Graph, tuple[int, ...]]:
        """A graph of the bindings so far, and its nodes for the mother and for each daughter after the dot."""
        if self.dot == len(self.rule.carried):
            return self.bindings, (0,)
        categories = self.rule.categories[:1] + self.rule.categories[1 + self.dot :]
        graph = Workspace([*self._thaw()]).freeze(Compound(CATEGORIES, categories))
        return graph, tuple(map(int, graph[0][1]))

    def __repr__(self) -> str:
        graph, roots = self.remainder()
        if len(roots) == 1:
            return str(from_graph(graph))
        mother, *rest = Rule(graph, ()).spelled()[0]
        return " ".join([mother, "->", *["..."] * bool(self.dot), "•", *rest])
