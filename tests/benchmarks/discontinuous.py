"""Discontinuous parsing of the Alpino treebank with gold tags, beside disco-dop.

    python -m tests.benchmarks.discontinuous [--only scores default plain latent]

disco-dop is not run. Its parses come with the data, and it took 8.7 times as long for them as cky.c takes for the
WSJ test sentences. So cky.c is timed here, in turns with our parser. A time includes the trees, and no loading.
"""

import time
from functools import cache

from deductive import Parser
from deductive.learning import evaluate, induce, read_treebank
from deductive.learning.labels import is_preterminal
from deductive.learning.parameters import Parameters
from deductive.trees.gaps import placed
from tests.benchmarks.baseline import Baseline, wsj_sentences
from tests.benchmarks.speed import run_parts, show, show_speedup
from tests.support import DATA

ALPINO = DATA / "alpino"
DISCO_DOP_IN_BASELINES = 8.7
TURNS = 10


@cache
def trees(name):
    return list(read_treebank(ALPINO / name, gaps=True))


def tagged(tree):
    """Its words, and their tags."""
    tags = sorted(filter(is_preterminal, placed(tree).subtrees()), key=lambda tag: tag.children[0].position)
    return [str(tag.children[0]) for tag in tags], [tag.label for tag in tags]


def figures(parses):
    found = evaluate(trees("test.dbr"), parses, Parameters.load(ALPINO / "alpino.prm"))
    return f"{found.overall.f1:.2f} and {found.discontinuous.f1:.2f}"


def scores():
    assert figures(trees("discodop.dbr")) == "66.34 and 34.09"
    show(
        "`eval` of disco-dop's parses: F1, and that with gaps",
        figures(trees("discodop.dbr")),
        "66.34 and 34.09",
    )


def measure(name, **options):
    parser = Parser(None, induce(trees("train.dbr.gz"), discontinuous=True, **options))
    sentences, baseline, wsj = list(map(tagged, trees("test.dbr"))), Baseline(), wsj_sentences()
    assert parser.parse(*sentences[0]).tree
    parses, ours, peer = [None] * len(sentences), 0.0, 0.0
    for turn in range(TURNS):
        began = time.process_time()
        parses[turn::TURNS] = [parser.parse(*sentence).tree for sentence in sentences[turn::TURNS]]
        ours += time.process_time() - began
        peer += DISCO_DOP_IN_BASELINES * baseline.seconds(wsj[turn::TURNS])
    show(f"{name}: F1, and that with gaps", figures(parses), figures(trees("discodop.dbr")))
    show_speedup(f"{name}: parsing", ours, peer)


def default():
    measure("The default model")


def plain():
    measure("`--no-parent`", parent=False)


def latent():
    measure("`--latent 3`", latent=3)


if __name__ == "__main__":
    run_parts(__doc__, scores, default, plain, latent)
