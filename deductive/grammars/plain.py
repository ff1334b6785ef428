"""Context-free grammars, weighted or not."""

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

from deductive.basics.errors import InputError
from deductive.basics.terms import UNWEIGHTED, Fact, Terminal, Value, Word, arcs_along
from deductive.basics.text import normalize
from deductive.grammars import checks, requirements
from deductive.grammars.binarize import binarize
from deductive.grammars.grammar import Breach, Grammar, Reading, untagged
from deductive.grammars.production import Nonterminal, Production, Sides, Symbol
from deductive.grammars.proportions import proportions

if TYPE_CHECKING:
    from deductive.grammars.lr_automaton import Automaton

_BINARIZED = ("empty", "unary", "binary", "lexical")


class PlainGrammar(Grammar):
    """Productions and start symbols. Treat it as immutable. A production given twice is kept once."""

    kind: ClassVar[str] = "plain"
    default_spec: ClassVar[str] = "cky"
    long_input_specs: ClassVar[tuple[str, ...]] = ("earley-tail-calls", "earley")

    def __init__(
        self, productions: Iterable[Production], starts: Sequence[Nonterminal], weighted: bool
    ) -> None:
        self._by_sides = checks.distinct(productions)
        self.productions = tuple(self._by_sides.values())
        self.starts = (starts,) if isinstance(starts, str) else tuple(dict.fromkeys(starts))
        self._weighted = weighted
        if not self.starts:
            raise InputError("a grammar needs a start symbol")

    @property
    def start(self) -> Nonterminal:
        return self.starts[0]

    @property
    def weighted(self) -> bool:
        return self._weighted

    @cached_property
    def _symbols(self) -> dict[Symbol, None]:
        # Never a set: the order of facts decides ties, and must be the same on every run.
        symbols: list[Symbol] = [production.lhs for production in self.productions]
        symbols += [symbol for production in self.productions for symbol in production.rhs]
        return dict.fromkeys([*symbols, *self.starts])

    @cached_property
    def nonterminals(self) -> tuple[Nonterminal, ...]:
        """Those of the productions as written, with or without a rule."""
        return tuple(symbol for symbol in self._symbols if not isinstance(symbol, Terminal))

    @cached_property
    def words(self) -> frozenset[str]:
        return frozenset(symbol.word for symbol in self._symbols if isinstance(symbol, Terminal))

    @cached_property
    def _binarized(self) -> dict[Sides, Production | None]:
        return binarize(self.productions)

    def with_start(self, symbols: Sequence[str] | None) -> Self:
        labels = dict.fromkeys(p.lhs for p in self.productions if isinstance(p.lhs, str))
        if symbols is not None:
            symbols = [normalize(s) for s in ([symbols] if isinstance(symbols, str) else symbols)]
            for symbol in symbols:
                checks.require_symbol(symbol, labels)
        changed = copy.copy(self)
        changed.starts = tuple(labels if symbols is None else dict.fromkeys(symbols))
        if not changed.starts:
            raise InputError("a grammar needs a start symbol")
        return changed

    def reweighted(self, weights: Mapping[Any, float]) -> Self:
        """The same grammar with new weights, by `(lhs, rhs)`. Productions left out keep theirs."""
        for lhs, rhs in weights:
            if (lhs, rhs) not in self._by_sides:
                raise InputError(f"the grammar has no rule `{Production(lhs, rhs)}`")
        productions = [
            Production(p.lhs, p.rhs, float(weights.get(sides, p.weight)), p.location)
            for sides, p in self._by_sides.items()
        ]
        return self.with_productions(productions, weighted=True)

    def normalized(self) -> Self:
        weights = proportions((production.lhs, production.weight) for production in self.productions)
        return self.reweighted(dict(zip(self._by_sides, weights, strict=True)))

    def with_productions(self, productions: Iterable[Production], weighted: bool | None = None) -> Self:
        """A grammar of the same class, with all that a subclass adds, and other productions."""
        changed = copy.copy(self)
        PlainGrammar.__init__(
            changed, productions, self.starts, self.weighted if weighted is None else weighted
        )
        return changed

    def facts(self, relation: str) -> Iterable[Fact] | None:
        if relation == "start":
            return [((symbol,), UNWEIGHTED) for symbol in self.starts]
        if relation == "terminal":
            return [((symbol,), UNWEIGHTED) for symbol in self._symbols if isinstance(symbol, Terminal)]
        if relation == "nonterminal":
            return [((symbol,), UNWEIGHTED) for symbol in self.nonterminals]
        if relation == "production":
            return [(sides, production.weight) for sides, production in self._by_sides.items()]
        if relation == "lr_start":
            return self._automaton.lr_start()
        return self._binarized_facts.get(relation) if relation in _BINARIZED else None

    def function(self, relation: str) -> Callable[..., Iterable[Fact]] | None:
        return getattr(self._automaton, relation) if relation in ("lr_goto", "lr_reduce") else None

    @cached_property
    def _automaton(self) -> "Automaton":
        from deductive.grammars.lr_automaton import Automaton

        return Automaton(self.productions, self.starts)

    @cached_property
    def _binarized_facts(self) -> dict[str, list[Fact]]:
        facts: list[list[Fact]] = [[] for _ in _BINARIZED]
        for (lhs, rhs), source in self._binarized.items():
            relation = 3 if rhs and type(rhs[0]) is Terminal else len(rhs)
            facts[relation].append(((lhs, *rhs), source.weight if source else UNWEIGHTED))
        return dict(zip(_BINARIZED, facts, strict=True))

    def production_of(self, relation: str, columns: Sequence[Value]) -> Production | None:
        """The production whose weight a fact carries, if any does."""
        if relation != "production" and relation not in _BINARIZED:
            return None
        lhs: Any = columns[0]
        symbols: Any = columns[1] if relation == "production" else columns[1:]
        rhs = tuple(Terminal(str(symbol)) if isinstance(symbol, Word) else symbol for symbol in symbols)
        return (self._by_sides if relation == "production" else self._binarized).get((lhs, rhs))

    def read(self, tokens: Sequence[str], tags: Sequence[str] | None = None) -> Reading:
        if tags is not None:
            raise untagged(self)
        if self.words.issuperset(tokens):
            return Reading(arcs_along(tokens), [])
        words = [token if token in self.words else normalize(token) for token in tokens]
        arcs = [arc for arc in arcs_along(words) if arc.word in self.words]
        return Reading(arcs, list(dict.fromkeys(word for word in words if word not in self.words)))

    def breach(self, requirement: str) -> Breach | None:
        return requirements.breach(requirement, self.productions)

    def to_text(self) -> str:
        from deductive.grammars.writer import write

        return write(self)

    def to_nltk(self) -> Any:
        from deductive.grammars.nltk_grammars import to_nltk

        return to_nltk(self.productions, self.starts, self.weighted)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, PlainGrammar) or type(other) is not type(self):
            return NotImplemented
        return (self._by_sides, self.starts, self.weighted) == (other._by_sides, other.starts, other.weighted)

    def __hash__(self) -> int:
        return hash((len(self.productions), self.starts))

    def __getstate__(self) -> dict[str, Any]:
        """What is cached is left out: a copy may be given other productions, and a pickle stays small."""
        cached = {
            n for kind in type(self).__mro__ for n, v in vars(kind).items() if isinstance(v, cached_property)
        }
        return {name: value for name, value in vars(self).items() if name not in cached}

    def __repr__(self) -> str:
        return f"<{self.kind} grammar: {len(self.productions)} productions, start {self.start}>"
