"""A feature grammar together with its backbone, for specs that may ignore a node's features at a price."""

from collections.abc import Callable, Iterable, Sequence

from deductive.basics.terms import Fact
from deductive.features.structure import FeatureStructure
from deductive.grammars.feature.grammar import FeatureGrammar
from deductive.grammars.grammar import Grammar, Reading
from deductive.grammars.plain import PlainGrammar
from deductive.grammars.production import Production

FINE = 0.5


class Loosened(PlainGrammar):
    def __init__(self, strict: Grammar) -> None:
        assert isinstance(strict, FeatureGrammar)
        backbone = strict.backbone
        fined = [Production(production.lhs, production.rhs, FINE) for production in backbone.productions]
        super().__init__(fined, backbone.starts, weighted=True)
        self._strict = strict

    def facts(self, relation: str) -> Iterable[Fact] | None:
        own = super().facts(relation)
        return self._strict.facts(relation) if own is None else own

    def read(self, tokens: Sequence[str], tags: Sequence[str] | None = None) -> Reading:
        return self._strict.read(tokens, tags)

    def function(self, relation: str) -> Callable[..., Iterable[Fact]] | None:
        return self._names if relation == "name" else self._strict.function(relation)

    def _names(self, category: FeatureStructure) -> list[Fact]:
        """A category whose name is still a variable may go by any."""
        if category.name:
            return [((self._strict.symbol_of(category.name),), 1.0)]
        return [((name,), 1.0) for name in self.nonterminals if isinstance(name, str)]
