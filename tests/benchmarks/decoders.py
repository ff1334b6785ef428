"""The decoders on WSJ: the F1 of their trees, and their time beside that of the inside pass which they read.

python -m tests.benchmarks.decoders
"""

import sys
import time

from deductive import Grammar, Parser
from deductive.learning.induce import induce
from deductive.learning.scoring import COLLINS, evaluate
from deductive.learning.treebank import read_treebank
from deductive.parsing.settings import DECODERS
from tests.support import DATA

WSJ = DATA / "wsj"
#: The F1 that `max-constituent` must gain over `best`, and the gain that is aimed at.
MUST, AIM = 1.5, 3.0


def decode_all(grammar, sentences, decode):
    """The trees, and the CPU milliseconds for a sentence's value and then for its tree."""
    parser = Parser(
        "cky", grammar, "viterbi" if decode == "best" else "inside", backend="native", decode=decode
    )
    assert parser.parse(sentences[0]).tree
    trees, parsing, decoding = [], 0.0, 0.0
    for tokens in sentences:
        began = time.process_time()
        result = parser.parse(tokens)
        parsed = time.process_time()
        trees.append(result.tree)
        parsing, decoding = parsing + parsed - began, decoding + time.process_time() - parsed
    return trees, 1e3 * parsing / len(sentences), 1e3 * decoding / len(sentences)


def main():
    gold = [tree for tree in read_treebank(WSJ / "test") if len(tree.leaves()) <= COLLINS.cutoff]
    grammar = induce(read_treebank(WSJ / "train"), parent=True, markov=2)
    print(f"induce --parent --markov 2, on {len(gold)} sentences; CPU ms a sentence\n")
    print(f"{'decode':18}{'F1':>8}{'precision':>11}{'recall':>8}{'exact':>8}{'value':>8}{'tree':>8}")
    f1 = {}
    for decode in DECODERS:
        trees, parsing, decoding = decode_all(grammar, [tree.leaves() for tree in gold], decode)
        score = evaluate(gold, trees).short
        f1[decode] = score.f1
        figures = f"{score.f1:8.2f}{score.precision:11.2f}{score.recall:8.2f}{score.exact_match:8.2f}"
        print(f"{decode:18}{figures}{parsing:8.1f}{decoding:8.1f}")
    gain = f1["max-constituent"] - f1["best"]
    print(f"\nmax-constituent gains {gain:.2f} of F1 over best; it must gain {MUST}, and the aim is {AIM}")

    large = Grammar.load(WSJ / "berkeley.grammar.gz", lexicon=WSJ / "berkeley.lexicon.gz")
    sentences = [line.split() for line in (WSJ / "berkeley.sentences.txt").read_text().splitlines()]
    print(f"\nberkeley.grammar.gz, on {len(sentences)} sentences\n\n{'decode':18}{'value':>8}{'tree':>8}")
    for decode in DECODERS:
        _, parsing, decoding = decode_all(large, sentences, decode)
        print(f"{decode:18}{parsing:8.1f}{decoding:8.1f}")
    return gain < MUST


if __name__ == "__main__":
    sys.exit(main())
