"""Sentence weights and expected counts from their definitions, and random grammars to try them on."""

import itertools
import operator

from deductive.basics.terms import Terminal
from deductive.grammars.plain import PlainGrammar
from deductive.grammars.production import Production

SENTENCES = [words for size in (1, 2, 3) for words in itertools.product("ab", repeat=size)]


def random_grammar(rng, mass=0.9):
    """With empty rules, unary cycles and words inside long rules. Each left side's weights sum to `mass`."""
    labels = "SAB"[: rng.randint(1, 3)]
    symbols = [*labels, *labels, Terminal("a"), Terminal("b")]
    productions = []
    for label in labels:
        sizes = rng.choices([0, 1, 1, 2, 2, 3, 4], k=rng.randint(2, 4))
        sides = [tuple(rng.choices(symbols, k=size)) for size in sizes] + [(Terminal(rng.choice("ab")),)]
        weights = {rhs: rng.uniform(0.2, 1) for rhs in sides}
        productions += [
            Production(label, rhs, mass * w / sum(weights.values())) for rhs, w in weights.items()
        ]
    return PlainGrammar(productions, ["S"], weighted=True)


def weight_of(grammar, words, plus=operator.add, weights=None):
    """Apply every rule to every way of cutting each span, until the span's values no longer change."""
    values = {(Terminal(word), index, index + 1): 1.0 for index, word in enumerate(words)}

    def of_symbols(symbols, start, end):
        if not symbols:
            return float(start == end)
        total = 0.0
        for middle in range(start, end + 1):
            if first := values.get((symbols[0], start, middle)):
                total = plus(total, first * of_symbols(symbols[1:], middle, end))
        return total

    for width in range(len(words) + 1):
        for start in range(len(words) - width + 1):
            for _ in range(5000):
                fresh = {}
                for rule in grammar.productions:
                    key = rule.lhs, start, start + width
                    weight = (weights or {}).get(rule, rule.weight) * of_symbols(
                        rule.rhs, start, start + width
                    )
                    fresh[key] = plus(fresh.get(key, 0.0), weight)
                if all(abs(value - values.get(key, 0)) <= 1e-14 * abs(value) for key, value in fresh.items()):
                    break
                values.update(fresh)
            else:
                raise AssertionError("the values do not settle")
    return values.get((grammar.start, 0, len(words)), 0.0)


def counts_of(grammar, words):
    """A rule's count is the derivative of the sentence's log weight by its own, taken by a complex step."""
    step, counts = 1e-7, {}
    for rule in grammar.productions:
        value = complex(weight_of(grammar, words, weights={rule: rule.weight * (1 + step * 1j)}))
        counts[rule.lhs, rule.rhs] = value.imag / step / value.real
    return counts


def weight_of_tree(grammar, tree):
    weights = {(rule.lhs, rule.rhs): rule.weight for rule in grammar.productions}
    product = 1.0
    for node in tree.subtrees():
        product *= weights[
            node.label, tuple(Terminal(c) if isinstance(c, str) else c.label for c in node.children)
        ]
    return product
