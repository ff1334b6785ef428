"""Hypothesis strategies for small plain grammars, and for sentences that they are likely to derive."""

import math

from hypothesis import strategies as st

from deductive.basics.terms import Terminal
from deductive.grammars.plain import PlainGrammar
from deductive.grammars.production import Production
from deductive.grammars.requirements import breach
from deductive.workbench.reference import Reference

#: One is spelt like a word, from which it must be kept apart.
NONTERMINALS = ("S", "A", "B", "a")
WORDS = ("a", "b")
LONGEST_RULE = 4
#: Hypothesis's own choices favour the simplest, and a short run of those meets hardly any ambiguity.
_chances = st.randoms(use_true_random=True)


def grammars(requires=(), most_weight=1.0):
    """Weighted grammars with the named properties. They may have empty rules, cycles, words inside long rules,
    useless symbols and two start symbols. The weights of a symbol's rules sum to less than `most_weight`.
    """
    return _chances.map(lambda chance: _grammar(chance, requires, most_weight))


def sentences(grammar, longest=4):
    """Mostly the grammar's own sentences, and else any words."""
    return _chances.map(lambda chance: _sentence(chance, grammar, longest))


def problems(requires=(), most_weight=1.0, longest=4):
    """Pairs of a grammar and a sentence. About half are sure to have several trees, and finitely many."""

    def problem(chance):
        for _ in range(chance.choice([1, 30])):
            grammar = _grammar(chance, requires, most_weight)
            sentence = _sentence(chance, grammar, longest)
            if len(sentence) > 1 and 1 < Reference(grammar, sentence).count < math.inf:
                break
        return grammar, sentence

    return _chances.map(problem)


def _grammar(chance, requires, most_weight):
    nonterminals = NONTERMINALS[: chance.randint(1, len(NONTERMINALS))]
    words = [Terminal(word) for word in WORDS]
    # Most symbols get a word, or few grammars would derive anything.
    sides = [(lhs, (chance.choice(words),)) for lhs in nonterminals if chance.random() < 0.8]
    for lhs in nonterminals * chance.randint(2, 3):
        size = chance.choice([0, 1, 1, 2, 2, 2, 3, LONGEST_RULE])
        rhs = tuple(chance.choice(words if chance.random() < 0.3 else nonterminals) for _ in range(size))
        tried = [Production(*side) for side in [*sides, (lhs, rhs)]]
        if not any(breach(requirement, tried) for requirement in requires):
            sides.append((lhs, rhs))
    shares = {side: chance.randint(1, 9) for side in sides}
    # A share is left over, so that no sum stands on the very edge of diverging.
    totals = {a: 1 + sum(share for (lhs, _), share in shares.items() if lhs == a) for a in nonterminals}
    productions = [Production(*side, most_weight * share / totals[side[0]]) for side, share in shares.items()]
    return PlainGrammar(productions, nonterminals[: chance.choice([1, 1, 1, 2])], weighted=True)


def _sentence(chance, grammar, longest):
    if (own := sorted(language(grammar, longest))) and chance.random() < 0.85:
        return list(chance.choice(own))
    return chance.choices(WORDS, k=chance.randint(0, longest))


def language(grammar, longest):
    """The grammar's sentences of at most `longest` words, as tuples."""
    yields = {symbol: set() for symbol in grammar.nonterminals}
    size = -1
    while size < (size := sum(map(len, yields.values()))):
        for production in grammar.productions:
            found = {()}
            for symbol in production.rhs:
                ends = {(symbol.word,)} if isinstance(symbol, Terminal) else yields[symbol]
                found = {start + end for start in found for end in ends if len(start + end) <= longest}
            yields[production.lhs] |= found
    return set().union(*(yields[start] for start in grammar.starts))
