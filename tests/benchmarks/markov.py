"""`cky` on Markov grammars that are binarized to the right, beside cky.c.

python -m tests.benchmarks.markov [TRAIN [TEST]]

NLTK binarizes the trees, and the grammar has their relative frequencies, with words seen once as `UNK`. The
treebanks are those of the Penn sample unless others are given. Without TEST, every twentieth tree is held out.
Times are CPU seconds, the least of three runs, with our best tree included. Each of our answers is checked
against the C's.
"""

import math
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from urllib.parse import quote

import nltk

from deductive import Grammar, Parser
from deductive.learning.treebank import read_treebank
from tests.benchmarks.baseline import Baseline
from tests.support import DATA

#: How many siblings, and how many ancestors, a symbol remembers.
ORDERS = [(1, 0), (2, 0), (2, 1)]


def grammar_text(trees, known, siblings, ancestors):
    counts, names = Counter(), {}

    def spelled(symbol):
        if isinstance(symbol, str):
            return f'"{known.get(symbol, "UNK")}"'
        return names.setdefault(symbol, f"X{len(names)}")

    for tree in trees:
        binary = nltk.Tree.fromstring(str(tree))
        binary.chomsky_normal_form("right", siblings, ancestors)
        counts.update((spelled(p.lhs()), " ".join(map(spelled, p.rhs()))) for p in binary.productions())
    totals = Counter()
    for (lhs, _), count in counts.items():
        totals[lhs] += count
    rules = [f"{lhs} -> {rhs} [{count / totals[lhs]!r}]\n" for (lhs, rhs), count in counts.items()]
    return "%start X0\n" + "".join(rules)


def times(parser, baseline, sentences):
    ours = theirs = 0.0
    for start in range(0, len(sentences), 10):
        some = sentences[start : start + 10]
        expected, seconds = zip(*map(baseline.best, some), strict=True)
        began = time.process_time()
        trees = [parser.parse(tokens).tree for tokens in some]
        ours, theirs = ours + time.process_time() - began, theirs + sum(seconds)
        for tree, best in zip(trees, expected, strict=True):
            assert abs(tree.log_weight - best) < 1e-6 if tree else best == -math.inf
    return ours, theirs


def main(train=None, test=None):
    if train is None:
        train, test = DATA / "wsj" / "train", DATA / "wsj" / "test"
    trees = list(read_treebank(train, skip_bad=True))
    held_out = list(read_treebank(test, skip_bad=True)) if test else trees[::20]
    if not test:
        del trees[::20]
    counts = Counter(word for tree in trees for word in tree.leaves())
    # The baseline's reader takes no quotes or spaces in a word.
    known = {word: quote(word) for word, count in counts.items() if count > 1}
    sentences = [[known.get(word, "UNK") for word in tree.leaves()] for tree in held_out]
    print("| Siblings, ancestors | Rules | Words, at most | Deductive | cky.c | Times as fast |")
    print("|---|---|---|---|---|---|")
    for siblings, ancestors in ORDERS:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "markov.pcfg"
            path.write_text(grammar_text(trees, known, siblings, ancestors))
            grammar, baseline = Grammar.load(path), Baseline(path)
        parser = Parser("cky", grammar, "viterbi", backend="native")
        for longest in 40, 12:
            chosen = [tokens for tokens in sentences if len(tokens) <= longest]
            ours, theirs = map(min, zip(*(times(parser, baseline, chosen) for _ in range(3)), strict=True))
            work = f"{siblings}, {ancestors} | {len(grammar.productions):,} | {longest}"
            print(f"| {work} | {ours:.4f} s | {theirs:.4f} s | {theirs / ours:.1f} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
