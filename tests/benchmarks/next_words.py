"""`next_words()` at every position of WSJ sentences of 15 to 20 words, beside genlm-grammar's `EarleyLM`.

python -m tests.benchmarks.next_words [--sentences N]

It needs `pip install genlm-grammar`. Each side reads a word and then gives the whole distribution over the next,
and neither's work for the grammar is timed. Both are held to a linear solve.
"""

import argparse
import gc
import math
import time
import warnings
from itertools import accumulate

import numpy as np

from deductive import Grammar, PrefixParser
from deductive.basics.terms import Terminal
from tests.benchmarks.baseline import GRAMMAR, wsj_sentences


class LinearSolve:
    """Jelinek and Lafferty's method with dense matrices, for a proper grammar whose rules have one or two symbols."""

    def __init__(self, grammar):
        number = {symbol: at for at, symbol in enumerate(grammar.nonterminals)}
        self.words = {word: at for at, word in enumerate(sorted(grammar.words))}
        self.start, size, pairs = number[grammar.start], len(number), []
        self.lexical, unary = np.zeros((size, len(self.words))), np.zeros((size, size))
        for rule in grammar.productions:
            if isinstance(rule.rhs[0], Terminal):
                self.lexical[number[rule.lhs], self.words[rule.rhs[0].word]] = rule.weight
            elif len(rule.rhs) == 1:
                unary[number[rule.lhs], number[rule.rhs[0]]] = rule.weight
            else:
                pairs.append((*(number[symbol] for symbol in (rule.lhs, *rule.rhs)), rule.weight))
        self.parent, self.left, self.right, self.weight = map(np.array, zip(*pairs, strict=True))
        corners = unary.copy()
        np.add.at(corners, (self.parent, self.left), self.weight)
        self.chains, self.corners = (np.linalg.inv(np.eye(size) - step) for step in (unary, corners))

    def _sums(self, symbols, *factors):
        return np.bincount(symbols, self.weight * math.prod(factors), len(self.chains))

    def distributions(self, tokens):
        inside, predicted = {}, [self.corners[self.start]]
        for end, token in enumerate(tokens, 1):
            inside[end - 1, end] = self.chains @ self.lexical[:, self.words[token]]
            for start in reversed(range(end - 1)):
                halves = (
                    (inside[start, k][self.left], inside[k, end][self.right]) for k in range(start + 1, end)
                )
                inside[start, end] = self.chains @ sum(self._sums(self.parent, *pair) for pair in halves)
            waiting = ((predicted[k][self.parent], inside[k, end][self.left]) for k in range(end))
            predicted.append(sum(self._sums(self.right, *pair) for pair in waiting) @ self.corners)
        for end, symbols in enumerate(predicted):
            weights = dict(zip(self.words, symbols @ self.lexical, strict=True))
            weights[None] = inside[0, end][self.start] if end else 0.0
            total = sum(weights.values())
            yield {word: weight / total for word, weight in weights.items()}


def ours(grammar):
    start = PrefixParser(grammar, backend="native").start()

    def distributions(tokens):
        states = list(accumulate(tokens, type(start).advance, initial=start))
        assert states[-1].schedule == "sweep"
        return [state.next_words() for state in states]

    return distributions


def theirs(grammar):
    from genlm.grammar import CFG, EOS, EarleyLM, Float

    def name(symbol):
        return symbol.word if isinstance(symbol, Terminal) else f"nonterminal {symbol}"

    converted = CFG(Float, name(grammar.start), set(grammar.words))
    for rule in grammar.productions:
        converted.add(rule.weight, name(rule.lhs), *map(name, rule.rhs))
    model = EarleyLM(converted)

    def distributions(tokens):
        model.clear_cache()
        found = [model.p_next(tuple(tokens[:end])) for end in range(len(tokens) + 1)]
        for distribution in found:
            distribution[None] = distribution.pop(EOS, 0.0)
        return found

    return distributions


def main():
    options = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    options.add_argument("--sentences", type=int, default=10, metavar="N")
    warnings.simplefilter("ignore")
    grammar = Grammar.load(GRAMMAR)
    sentences = [tokens for tokens, row in wsj_sentences() if 15 <= len(tokens) <= 20 and row["log_inside"]]
    sentences, solve = sentences[: options.parse_args().sentences], LinearSolve(grammar)
    # The solves come first, because the threads of their library go on spinning for a while.
    solved = [list(solve.distributions(tokens)) for tokens in sentences]
    sides = {"Deductive": ours(grammar), "EarleyLM": theirs(grammar)}
    seconds, bits, sums, missed = (dict.fromkeys(sides, 0) for _ in range(4))
    for tokens, right in zip(sentences, solved, strict=True):
        for side, distributions in sides.items():
            gc.collect()
            gc.freeze()  # Neither side is to pay for the other's objects.
            began = time.process_time()
            found = distributions(tokens)
            seconds[side] += time.process_time() - began
            for got, wanted in zip(found, right, strict=True):
                pairs = [(got.get(word, 0.0), p) for word, p in wanted.items() if p > 1e-12]
                errors = (abs(math.log2(given / p)) for given, p in pairs if given)
                missed[side] += sum(not given for given, _ in pairs)
                bits[side] = max(bits[side], *errors)
                sums[side] = max(sums[side], abs(math.fsum(got.values()) - 1))
    positions = sum(len(tokens) + 1 for tokens in sentences)
    print(f"{len(sentences)} sentences, {positions} positions")
    for side in sides:
        print(
            f"{side:10} {1000 * seconds[side] / positions:8.2f} ms a word; off by up to {bits[side]:.2g} bits; "
            f"{missed[side]} words left out; sums off by up to {sums[side]:.2g}"
        )
    print(f"{seconds['EarleyLM'] / seconds['Deductive']:.0f} times as fast")
    assert bits["Deductive"] < 1e-9 and sums["Deductive"] < 1e-9 and not missed["Deductive"]


if __name__ == "__main__":
    main()
