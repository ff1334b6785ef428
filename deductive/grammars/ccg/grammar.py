"""A CCG lexicon as a grammar."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

from attrs import evolve, frozen

from deductive.basics.errors import InputError, Location
from deductive.basics.terms import UNSTATED, UNWEIGHTED, Arc, Fact, Terminal, Unstated, Value
from deductive.basics.text import normalize
from deductive.grammars.ccg.categories import Category, Primitive, spelled
from deductive.grammars.ccg.relations import FUNCTIONS, TABLES
from deductive.grammars.ccg.syntax import category_of, read_category
from deductive.grammars.ccg.terms import columns, spelling_of
from deductive.grammars.grammar import Breach, Grammar, Reading, untagged
from deductive.grammars.proportions import proportions
from deductive.trees.nltk_trees import import_nltk
from deductive.trees.tree import Tree


class Entry(NamedTuple):
    """`meaning` is the text between NLTK's braces. It is kept, and no parse reads it."""

    word: str
    category: str
    weight: float = UNSTATED
    meaning: str = ""

    def __str__(self) -> str:
        meaning = f" {{{self.meaning}}}" if self.meaning else ""
        weight = "" if isinstance(self.weight, Unstated) else f" [{self.weight!r}]"
        return f"{self.word} => {self.category}{meaning}{weight}"


@frozen(slots=False, repr=False, cache_hash=True)
class CategorialGrammar(Grammar):
    """Every category in it is a spelling. `starts` is `None` if any category may be the root."""

    kind: ClassVar[str] = "categorial"
    default_spec: ClassVar[str] = "ccg"

    primitives: tuple[str, ...]
    families: tuple[tuple[str, str], ...]
    entries: tuple[Entry, ...]
    starts: tuple[str, ...] | None

    def __repr__(self) -> str:
        return f"<CCG lexicon of {len(self.entries):,} entries>"

    @property
    def start(self) -> Value:
        return (self.starts or self.primitives)[0]

    @property
    def weighted(self) -> bool:
        return not all(isinstance(entry.weight, Unstated) for entry in self.entries)

    @cached_property
    def names(self) -> Mapping[str, Category]:
        primitives: dict[str, Category] = {name: Primitive(name) for name in self.primitives}
        return primitives | {name: category_of(spelling) for name, spelling in self.families}

    def spelling(self, text: str, where: str) -> str:
        """Of a category that a user gave. `where` stands for a file's name in an error."""
        text = normalize(text)
        return spelled(read_category(Location(where, 1, 1, text), 0, len(text), self.names))

    def with_start(self, symbols: Sequence[str] | None) -> Self:
        if symbols is None:
            return evolve(self, starts=None)
        if not symbols:
            raise InputError("a grammar needs a start symbol")
        return evolve(
            self, starts=tuple(dict.fromkeys(self.spelling(str(text), "<start>") for text in symbols))
        )

    def normalized(self) -> Self:
        """The weights of each word's categories sum to one."""
        weights = {(entry.word, entry.category): entry.weight for entry in self.entries}
        shares = dict(zip(weights, proportions((word, w) for (word, _), w in weights.items()), strict=True))
        entries = (entry._replace(weight=float(shares[entry.word, entry.category])) for entry in self.entries)
        return evolve(self, entries=tuple(entries))

    @cached_property
    def _categories(self) -> dict[str, dict[str, float]]:
        """Entries that differ only in their meanings are one."""
        categories: dict[str, dict[str, float]] = {}
        for entry in self.entries:
            categories.setdefault(entry.word, {})[entry.category] = entry.weight
        return categories

    def facts(self, relation: str) -> Iterable[Fact] | None:
        if relation == "start" and self.starts:
            return [((category,), UNWEIGHTED) for category in self.starts]
        if relation == "terminal":
            return [((Terminal(word),), UNWEIGHTED) for word in self._categories]
        return TABLES.get(relation)

    def function(self, relation: str) -> Callable[..., Iterable[Fact]] | None:
        own: dict[str, Callable[..., Iterable[Fact]]] = {"entry": self._entries_of, "root": self._root}
        return own.get(relation) or FUNCTIONS.get(relation)

    def _entries_of(self, word: str) -> list[Fact]:
        return [((name,), weight) for name, weight in self._categories.get(word, {}).items()]

    @cached_property
    def _roots(self) -> set[Value]:
        return {columns(category_of(name))[0] for name in self.starts or ()}

    def _root(self, category: Value) -> list[Fact]:
        return [((), UNWEIGHTED)] if self.starts is None or category in self._roots else []

    def read(self, tokens: Sequence[str], tags: Sequence[str] | None = None) -> Reading:
        if tags is not None:
            raise untagged(self)
        words = list(map(normalize, tokens))
        arcs = [Arc(word, index, index + 1) for index, word in enumerate(words) if word in self._categories]
        return Reading(arcs, [word for word in dict.fromkeys(words) if word not in self._categories])

    def breach(self, requirement: str) -> Breach | None:
        """A lexicon has no productions that could break one."""
        return None

    def shown_label(self, built: Value) -> Value | None:
        return spelling_of(built)

    def finish(self, tree: Tree, tokens: Sequence[str]) -> Tree:
        from deductive.grammars.ccg.derivations import as_derivation

        return as_derivation(tree, tokens)

    def to_text(self) -> str:
        lines = [f":- {', '.join(self.primitives)}"]
        if self.starts != self.primitives[:1]:
            lines.append(f"%start {' '.join(self.starts or '*')}")
        lines += [f"{name} :: {spelling}" for name, spelling in self.families]
        return "\n".join([*lines, *map(str, self.entries)]) + "\n"

    def to_nltk(self) -> Any:
        import_nltk()
        from nltk.ccg.lexicon import fromstring

        if self.weighted or self.starts != self.primitives[:1]:
            raise InputError("NLTK's CCG lexicons have no weights, and start only at their first primitive")
        has_meanings = all(entry.meaning for entry in self.entries)
        try:
            return fromstring(self.to_text(), include_semantics=has_meanings)
        except Exception as error:  # Its reader fails in many ways, as with an `AttributeError`.
            hint = "Its names and features have only the letters from A to Z."
            raise InputError(f"NLTK cannot read this lexicon: {error}", hint=hint) from None
