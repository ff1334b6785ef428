"""Induction on the Penn sample: its time, the F1 of its grammars, and a round of EM beside an inside pass.

python -m tests.benchmarks.learning
"""

import tempfile
import time
from pathlib import Path

from deductive import Grammar, Parser
from deductive.learning.em import rounds
from deductive.learning.induce import induce
from deductive.learning.scoring import COLLINS, evaluate
from deductive.learning.treebank import read_treebank
from tests.benchmarks.baseline import GRAMMAR, Baseline, wsj_sentences
from tests.support import DATA

MODELS = {
    "(no options)": {},
    "--parent": {"parent": True},
    "--parent --markov 2": {"parent": True, "markov": 2},
}


def timed(function, *arguments):
    began = time.process_time()
    return function(*arguments), time.process_time() - began


def induce_to(path, options):
    induce(read_treebank(DATA / "wsj" / "train"), **options).save(path)


def parse_all(grammar, sentences):
    parser = Parser("cky", grammar, semiring="viterbi", backend="native")
    return [parser.parse(tokens).tree for tokens in sentences]


def inside_pass(grammar, sentences):
    parser = Parser("cky", grammar, semiring="inside", backend="native")
    return [parser.parse(tokens).log_value for tokens in sentences]


def compare_em(name, path, sentences):
    """Each side starts from a grammar just loaded, as a round does from new weights."""
    next(rounds(Grammar.load(path), sentences[:1]))
    inside = min(timed(inside_pass, Grammar.load(path), sentences)[1] for _ in range(2))
    em = min(timed(next, rounds(Grammar.load(path), sentences))[1] for _ in range(2))
    print(f"{name:22}{inside:10.2f}{em:10.2f}{em / inside:8.1f}")


def later_rounds(path, sentences):
    """Weights spread out as EM goes on, which must not slow it down."""
    training = rounds(Grammar.load(path), sentences)
    first, *later = (timed(next, training)[1] for _ in range(8))
    print(
        f"\nOn {len(sentences)} sentences, the slowest of rounds 2 to 8 takes {max(later) / first:.1f} of the first"
    )


def main():
    gold = [tree for tree in read_treebank(DATA / "wsj" / "test") if len(tree.leaves()) <= COLLINS.cutoff]
    sentences = [tree.leaves() for tree in gold]
    peer = Baseline().seconds(wsj_sentences())
    print(f"{len(gold)} sentences; times in CPU seconds; cky.c takes {peer:.2f} with its own grammar\n")
    print(f"{'induce':22}{'time':>8}{'rules':>8}{'F1':>8}{'tagging':>9}{'unparsed':>10}{'parse / cky.c':>15}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.pcfg"
        for name, options in MODELS.items():
            _, seconds = timed(induce_to, path, options)
            model = Grammar.load(path)
            trees, parsing = timed(parse_all, model, sentences)
            score = evaluate(gold, trees).short
            print(
                f"{name:22}{seconds:8.1f}{len(model.productions):8}{score.f1:8.2f}{score.tagging:9.2f}"
                f"{score.unparsed:10}{parsing / peer:15.1f}"
            )
        print(f"\n{'EM':22}{'inside':>10}{'a round':>10}{'ratio':>8}")
        compare_em(GRAMMAR.name, GRAMMAR, [tokens for tokens, _ in wsj_sentences()])
        compare_em(name, path, sentences)
        later_rounds(path, sentences[:60])


if __name__ == "__main__":
    main()
