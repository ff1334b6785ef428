"""Grammars from NLTK's objects."""

from typing import Any

from deductive.basics.errors import InputError
from deductive.basics.terms import UNSTATED, Terminal
from deductive.basics.text import normalize
from deductive.features import objects
from deductive.features.atoms import NAME
from deductive.features.builder import Builder
from deductive.features.structure import FeatureStructure
from deductive.features.workspace import Compound
from deductive.grammars.ccg import lexicon
from deductive.grammars.feature.grammar import FeatureGrammar
from deductive.grammars.feature.rule import CATEGORIES, Rule
from deductive.grammars.grammar import Grammar
from deductive.grammars.plain import PlainGrammar
from deductive.grammars.production import Production, Symbol
from deductive.trees.nltk_trees import import_nltk


def read(grammar: Any) -> Grammar:
    nltk = import_nltk()
    if isinstance(grammar, nltk.ccg.CCGLexicon):
        return lexicon.from_nltk(grammar)
    if not isinstance(grammar, nltk.CFG):
        raise InputError(
            f"expected NLTK's CFG, PCFG, FeatureGrammar or CCGLexicon, not {type(grammar).__name__}"
        )
    if isinstance(grammar, nltk.grammar.FeatureGrammar):
        start = FeatureStructure(grammar.start())
        return FeatureGrammar(map(_rule, grammar.productions()), [start], weighted=False)

    def symbol(given: Any) -> Symbol:
        return str(given.symbol()) if isinstance(given, nltk.Nonterminal) else Terminal(normalize(str(given)))

    weighted = isinstance(grammar, nltk.PCFG)
    productions = [
        Production(
            str(p.lhs().symbol()), tuple(map(symbol, p.rhs())), float(p.prob()) if weighted else UNSTATED
        )
        for p in grammar.productions()
    ]
    return PlainGrammar(productions, [str(grammar.start().symbol())], weighted)


def _rule(production: Any) -> Rule:
    categories = [symbol for symbol in (production.lhs(), *production.rhs()) if not isinstance(symbol, str)]
    if not all(isinstance(category, dict) and NAME in map(str, category) for category in categories):
        raise InputError(f"a category of `{production}` has no name")
    builder = Builder(drt=False)
    roots = tuple(objects.build(builder, category) for category in categories)
    words = tuple(Terminal(normalize(s)) if isinstance(s, str) else None for s in production.rhs())
    return Rule(builder.workspace.freeze(Compound(CATEGORIES, roots)), words)
