"""Grammars with split symbols, and pruned CKY written out by hand, to hold the engine's searches to."""

import itertools
import math
import random
from collections import defaultdict

from deductive import Grammar

SYMBOLS = ("S", "A_0", "A_1", "B_0", "B_1")
SPLIT = r"_\d"


def coarser(symbol):
    return symbol.partition("_")[0]


def random_rules(seed, longest=2, empty=False, cyclic=False):
    """From (left side, right side) to weight. A word is in lower case. Unless `cyclic`, unary rules lead down."""
    chance, rules = random.Random(seed), {}
    for at, lhs in enumerate(SYMBOLS):
        sides = [(word,) for word in "ab" if chance.random() < 0.8]
        sides += [tuple(chance.choices(SYMBOLS, k=chance.randint(2, longest))) for _ in range(3)]
        sides += [(child,) for child in (SYMBOLS if cyclic else SYMBOLS[at + 1 :]) if chance.random() < 0.2]
        sides += [()] * (empty and chance.random() < 0.4)
        shares = {rhs: chance.random() ** 3 + 0.01 for rhs in sides}
        rules |= {(lhs, rhs): 0.9 * share / sum(shares.values()) for rhs, share in shares.items()}
    return rules


def grammar_of(rules):
    def spelled(rhs):
        return " ".join(repr(symbol) if symbol.islower() else symbol for symbol in rhs)

    return Grammar.from_string(
        "".join(f"{lhs} -> {spelled(rhs)} [{weight!r}]\n" for (lhs, rhs), weight in rules.items()), "pcfg"
    )


def random_words(seed, length=6):
    return random.Random(seed).choices("ab", k=length)


def cky(rules, words, plus, beam=0.0, size=None, allowed=lambda *item: True, estimate=lambda *item: 1.0):
    """The value of each item, and those of them that are kept. Rules are binary, and have no cycle."""
    chart, kept, length = {}, set(), len(words)
    for start, end in sorted(
        itertools.combinations(range(length + 1), 2), key=lambda span: span[1] - span[0]
    ):
        cell = {}
        for symbol in (symbol for symbol in reversed(SYMBOLS) if allowed(symbol, start, end)):
            terms = []
            for rhs, weight in ((rhs, weight) for (lhs, rhs), weight in rules.items() if lhs == symbol):
                terms += [weight] * (list(rhs) == words[start:end])
                terms += [weight * cell[rhs[0]]] if len(rhs) == 1 and rhs[0] in cell else []
                for middle in range(start + 1, end) if len(rhs) == 2 else ():
                    if (left := (rhs[0], start, middle)) in kept and (right := (rhs[1], middle, end)) in kept:
                        terms.append(weight * chart[left] * chart[right])
            cell |= {symbol: plus(terms)} if terms else {}
        chart |= {(symbol, start, end): value for symbol, value in cell.items()}
        merits = {symbol: merit for symbol in cell if (merit := cell[symbol] * estimate(symbol, start, end))}
        best = sorted(merits, key=merits.get, reverse=True)[:size]
        kept |= {(symbol, start, end) for symbol in best if merits[symbol] >= beam * merits[best[0]]}
    return chart, kept | ({("S", 0, length)} & chart.keys())


def trees(rules, words, symbol="S", start=0, end=None):
    """Each tree's weight and its nodes, for rules of any length that are neither empty nor on a cycle."""
    end = len(words) if end is None else end
    if symbol.islower():
        yield from [(1.0, [])] * ([symbol] == words[start:end])
    for (lhs, rhs), weight in rules.items():
        for cuts in itertools.combinations(range(start + 1, end), len(rhs) - 1) if lhs == symbol else ():
            spans = itertools.pairwise((start, *cuts, end))
            for below in itertools.product(
                *(trees(rules, words, child, *span) for child, span in zip(rhs, spans, strict=True))
            ):
                nodes = [node for _, own in below for node in own]
                yield weight * math.prod(own for own, _ in below), [(symbol, start, end), *nodes]


def projected(rules):
    """Petrov and Klein's estimate, with the expected counts from a linear system."""
    import numpy as np

    totals = {
        symbol: sum(weight for (lhs, _), weight in rules.items() if lhs == symbol) for symbol in SYMBOLS
    }
    children = np.zeros((len(SYMBOLS),) * 2)
    for (lhs, rhs), weight in rules.items():
        for child in (child for child in rhs if child in SYMBOLS):
            children[SYMBOLS.index(child), SYMBOLS.index(lhs)] += weight / totals[lhs]
    assert max(abs(np.linalg.eigvals(children))) < 0.8
    counts = dict(
        zip(SYMBOLS, np.linalg.solve(np.eye(len(SYMBOLS)) - children, np.eye(len(SYMBOLS))[0]), strict=True)
    )
    coarse = defaultdict(float)
    for (lhs, rhs), weight in rules.items():
        share = counts[lhs] / sum(counts[other] for other in SYMBOLS if coarser(other) == coarser(lhs))
        coarse[coarser(lhs), tuple(map(coarser, rhs))] += float(share * weight)
    return coarse
