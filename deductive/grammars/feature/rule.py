"""One rule of a feature grammar."""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from typing import TypeVar

from attrs import field, frozen

from deductive.basics.errors import Location
from deductive.basics.terms import UNSTATED, Terminal
from deductive.features.atoms import NAME, atom
from deductive.features.free_variables import free_variables
from deductive.features.spelling import Speller, lettered_sets, shared_values, spelled_name
from deductive.features.workspace import Cell, Graph, reached, thaw
from deductive.grammars.notation import write_terminal

Daughter = TypeVar("Daughter")

#: The kind of a rule's node 0, which gathers its categories.
CATEGORIES = "rule"


@frozen(slots=False, cache_hash=True)
class Rule:
    """All the categories are in one graph, so that they can share values.

    `words` has an entry for each symbol of the right side: the terminal, or `None` for a category.
    A rule `is_helper` if it was made from a repeat, and its daughters take the place of its mother in a tree.
    """

    graph: Graph
    words: tuple[Terminal | None, ...]
    weight: float = field(default=UNSTATED, eq=False)
    location: Location | None = field(default=None, eq=False, repr=False)
    is_helper: bool = False

    @cached_property
    def categories(self) -> tuple[int, ...]:
        """The nodes of the mother and of each daughter that is not a word."""
        return tuple(map(int, self.graph[0][1]))

    @cached_property
    def names(self) -> tuple[str | int, ...]:
        """Each category's name or, where that is a variable, the variable's node."""
        names = [values[shape.index(NAME)] for shape, values in map(self.graph.__getitem__, self.categories)]
        return tuple(spelled_name(name) or name for name in names)

    def may_be_called(self, variable: int, name: str) -> bool:
        """Whether one of the `names` that is a variable can have this value."""
        return (atoms := self.graph[variable][0]) is None or atom(name) in atoms

    def right_side(self, daughters: Iterable[Daughter]) -> tuple[Terminal | Daughter, ...]:
        """The words, with these in the places of the categories."""
        remaining = iter(daughters)
        return tuple(word or next(remaining) for word in self.words)

    @cached_property
    def cells(self) -> list[Cell]:
        return thaw(self.graph, 0)

    @cached_property
    def free_variables(self) -> frozenset[str]:
        return free_variables(self.graph)

    @cached_property
    def reaches(self) -> list[set[int]]:
        """The nodes under each category."""
        return [reached(self.graph, category) for category in self.categories]

    @cached_property
    def carried(self) -> list[tuple[int, ...]]:
        """For each number of daughters found, the nodes that those share with the rest of the rule."""
        mother, *daughters = self.reaches
        return [
            tuple(sorted(set().union(*daughters[:dot]) & mother.union(*daughters[dot:])))
            for dot in range(len(daughters))
        ]

    def may_have_mother_of(self, other: "Rule") -> bool:
        """False only if no daughters can make the two mothers equal."""
        mine, theirs = self.cells[self.categories[0]], other.cells[other.categories[0]]
        if mine.keys() != theirs.keys() and not (self.mother_is_shared or other.mother_is_shared):
            return False
        atoms = ((name, value) for name, value in mine.items() if type(value) is not int)
        return all(type(found := theirs.get(name, 0)) is int or found == value for name, value in atoms)

    @cached_property
    def mother_is_shared(self) -> bool:
        return any(self.categories[0] in nodes for nodes in self.reaches[1:])

    def spelled(self) -> tuple[list[str], list[str]]:
        """The categories, and equations for the bundles and sets that two of them share, which no tag can say."""
        owners = Counter(number for nodes in self.reaches for number in nodes)
        across = {number for number in shared_values(self.graph) if owners[number] > 1}
        named = sorted(across | lettered_sets(self.graph))
        speller = Speller(self.graph, named)
        categories = [speller.spell(category) for category in self.categories]
        symbols = (self.categories[0], *self.right_side(self.categories[1:]))
        equations = []
        for number in named:
            places = [f"<{p}>" for p, symbol in enumerate(symbols) if symbol == number]
            values = places or [speller.spell(number, category=False)]
            equations.append(" = ".join([f"?{speller.letter(number)}", *values]))
        return categories, equations

    def lines(self, weight: str = "") -> list[str]:
        (mother, *categories), equations = self.spelled()
        symbols = [s if isinstance(s, str) else write_terminal(s.word) for s in self.right_side(categories)]
        return [" ".join([mother, "->", *symbols, weight]).rstrip(), *equations]

    def __str__(self) -> str:
        rule, *equations = self.lines()
        return f"{rule} {{{', '.join(equations)}}}" if equations else rule
