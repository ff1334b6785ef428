"""What the parser asks of a grammar of any kind."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol

from deductive.basics.errors import InputError, Location
from deductive.basics.terms import Arc, Fact, Helper, Value
from deductive.basics.text import PathLike, write_atomically
from deductive.trees.tree import Tree


class Reading(NamedTuple):
    """A sentence as terminals of a grammar, and the tokens for which the grammar has none."""

    arcs: Sequence[Arc]
    unknown_words: Sequence[str]


class Breach(NamedTuple):
    """A production that lacks a property which a spec `requires`."""

    production: str
    location: Location | None


class Formats(Protocol):
    """What `Grammar` asks of `formats/`."""

    def load(self, path: PathLike, lexicon: Any, normalize: bool, encoding: str | None) -> "Grammar": ...
    def from_string(self, text: str, format: str, lexicon: Any, normalize: bool) -> "Grammar": ...
    def from_nltk(self, grammar: Any) -> "Grammar": ...
    def require_suffix(self, path: PathLike, kind: str) -> None: ...


class Grammar(ABC):
    """A grammar of any kind. Get one from `Grammar.load` or `Grammar.from_string`."""

    #: What error messages call this kind: "plain", "feature", "lexicalized", ...
    kind: ClassVar[str]
    #: The shipped spec that `parse` picks.
    default_spec: ClassVar[str]
    #: How it chooses a sentence's tree.
    default_decoder: ClassVar[str] = "best"
    #: Those that it tries first on a long input, where one of them may be linear.
    long_input_specs: ClassVar[tuple[str, ...]] = ()
    #: The least posterior that pruning with a coarser grammar keeps, unless another is asked for.
    threshold: ClassVar[float] = 1e-4
    #: Whether a phrase may have a gap. Every word of its trees then has its position.
    has_gaps: ClassVar[bool] = False

    #: The readers build subclasses of this class, so they cannot be imported here. The package sets this.
    formats: ClassVar["Formats"]

    @staticmethod
    def load(
        path: PathLike,
        *,
        lexicon: PathLike | Iterable[PathLike] | None = None,
        normalize: bool = False,
        encoding: str | None = None,
    ) -> "Grammar":
        """Read a file in any dialect.

        lexicon: a file or several, with the words of the grammar or with more of its rules.
        normalize: scale each left side's weights to sum to one.
        encoding: that of the files which are not UTF-8.
        """
        return Grammar.formats.load(path, lexicon, normalize, encoding)

    @staticmethod
    def from_string(
        text: str, format: str = "cfg", *, lexicon: str | Iterable[str] | None = None, normalize: bool = False
    ) -> "Grammar":
        """As `load`, from the texts of the files. `format` stands for the suffix."""
        return Grammar.formats.from_string(text, format, lexicon, normalize)

    @staticmethod
    def from_nltk(grammar: Any) -> "Grammar":
        """From NLTK's `CFG`, `PCFG`, `FeatureGrammar` or `CCGLexicon`."""
        return Grammar.formats.from_nltk(grammar)

    def to_nltk(self) -> Any:
        raise InputError(f"NLTK has no counterpart of a {self.kind} grammar")

    def to_text(self) -> str:
        """The grammar as a file of its kind, which reads back unchanged."""
        raise InputError(f"a {self.kind} grammar cannot be written as text")

    def save(self, path: PathLike) -> None:
        """Write `to_text` to a file. An old file stays until the new one is whole."""
        Grammar.formats.require_suffix(path, self.kind)
        write_atomically(path, self.to_text())

    @property
    @abstractmethod
    def start(self) -> Value:
        """The start symbol."""

    @property
    @abstractmethod
    def weighted(self) -> bool:
        """Whether any rule was given a weight."""

    @abstractmethod
    def with_start(self, symbols: Sequence[str] | None) -> "Grammar":
        """The same grammar with these start symbols or, given `None`, with every nonterminal as one."""

    def normalized(self) -> "Grammar":
        """The same grammar with each left side's weights scaled to sum to one."""
        return self

    @abstractmethod
    def facts(self, relation: str) -> Iterable[Fact] | None:
        """The facts of a built-in or `input` relation, each once. `None` if this kind lacks it."""

    @abstractmethod
    def read(self, tokens: Sequence[str], tags: Sequence[str] | None = None) -> Reading:
        """The `word` facts of a sentence. With `tags`, each token may have only its own tag."""

    def tagged_line(self, line: Location) -> tuple[list[str], list[Any]] | None:
        """The words and tags of a line of text, if this kind has another form for them than `word/TAG`."""
        return None

    @abstractmethod
    def breach(self, requirement: str) -> Breach | None:
        """A production that breaks the named property, if there is one."""

    def function(self, relation: str) -> Callable[..., Iterable[Fact]] | None:
        """For an `input ... given` relation: from its given columns to facts over the others."""
        return None

    @property
    def coarse(self) -> "Grammar | None":
        """A cheaper grammar. By default only its likely nodes are `plausible`, in a spec that reads that."""
        return None

    def plausible(self, nodes: Iterable[tuple[Any, ...]]) -> list[Fact]:
        """The facts for those nodes of `coarse`, each a label with its start and its end."""
        return [(node, 1.0) for node in nodes]

    @property
    def levels(self) -> Sequence[str | Callable[[Any], str]]:
        """What a parser takes for `coarse` by default, the coarsest level first."""
        return ()

    def sentence_facts(self, tokens: Sequence[str]) -> Mapping[str, Iterable[Fact]]:
        """The facts of those `input` relations that have a position column."""
        return {}

    def shown_label(self, built: Value) -> Value | None:
        """What a finished tree calls a node that the rules built with this value. `None` if it has no such node."""
        return built

    def rule_label(self, built: Value) -> Value | None:
        """What a decoder calls such a node. By default that is what trees show, and a helper is no node.

        A `Helper` here is a node whose rules have posteriors of their own, though no tree shows it.
        """
        return None if isinstance(built, Helper) else self.shown_label(built)

    @property
    def members(self) -> Sequence["Grammar"]:
        """The grammars that it is the sum of, if any. Its max-rule tree is by the product of their posteriors."""
        return ()

    def may_show(self, built: Value, node: Tree, tokens: Sequence[str]) -> bool:
        """Whether a node that the rules built with this value can be that node of a finished tree."""
        return bool(self.shown_label(built) == node.label)

    @property
    def grammar_of_trees(self) -> "Grammar":
        """The grammar whose rules its finished trees show."""
        return self

    def finish(self, tree: Tree, tokens: Sequence[str]) -> Tree:
        """From a tree as the rules built it, whose labels are any values, to the tree that a user sees."""
        return tree


def untagged(grammar: Grammar) -> InputError:
    """The error of a `read` that was given tags, in a grammar that has no terminals for them."""
    hint = "Give the tags to `Parser.parse`, which adds the rules that they need."
    return InputError(f"a {grammar.kind} grammar cannot take tags with the words by itself", hint=hint)
