"""From a treebank with gaps to a model, and its parses."""

import math
import random
from itertools import islice

import pytest

from deductive import Grammar, InputError, Parser, Tree
from deductive.learning import evaluate, induce, read_treebank
from deductive.learning.discontinuous.narrowing import narrowed
from deductive.learning.parameters import Parameters
from deductive.trees.gaps import in_order, placed
from deductive.trees.node import Leaf
from tests.benchmarks.discontinuous import ALPINO, tagged
from tests.support import ROOT

TREES = list(read_treebank(ROOT / "docs/examples/particles.dbr", gaps=True))
EXACT = {"discontinuous": True, "smoothing": 0, "rare": 0, "parent": False}


def brackets(tree):
    return [(node.label, [word.position for word in node.leaves()]) for node in placed(tree).subtrees()]


def test_stray_punctuation_goes_to_the_lowest_phrase_around_it():
    tree = Tree.from_string(
        "(ROOT (S (NP (A 1=a) (N 4=b)) (V 6=c)) (P 0=«) (P 2=,) (P 3=-LRB-) (P 5=,) (P 7=.))"
    )
    expected = "(ROOT (P «) (S (NP (A a) (P ,) (P -LRB-) (N b)) (P ,) (V c)) (P .))"
    assert str(narrowed(tree)) == expected


def test_a_phrase_with_two_gaps_hands_its_smallest_part_up():
    tree = Tree.from_string("(S (VP (A 0=a) (B 1=b) (C 3=c) (D 5=d) (E 6=e)) (X 2=x) (Y 4=y))")
    assert str(narrowed(tree)) == "(ROOT (S (VP (A a) (B b) (D d) (E e)) (X x) (C c) (Y y)))"


def test_the_weights_are_relative_frequencies():
    gapped = Tree.from_string("(ROOT (S (VP (V 0=wake) (P 2=up)) (N 1=her)))")
    whole = Tree.from_string("(ROOT (S (VP (V 0=wake) (P 1=up)) (N 2=her)))")
    parser = Parser(None, induce([gapped, whole, whole, whole], **EXACT))
    for tree, weight in (gapped, 1 / 4), (whole, 3 / 4):
        assert (parser.parse(tree.leaves()).tree, parser.parse(tree.leaves()).value) == (
            tree,
            pytest.approx(weight),
        )


def random_tree(draw):
    """Every label is its own, so that the model has no other tree."""
    nodes = [Tree(f"t{at}", (Leaf(f"w{at}", at),)) for at in range(draw.randint(1, 9))]
    for number in range(draw.randint(0, 6)):
        draw.shuffle(nodes)
        size = draw.randint(1, 4)
        nodes[:size] = [Tree(f"P{number}", tuple(nodes[:size]))]
    return in_order(Tree("ROOT", tuple(nodes)))


@pytest.mark.slow
def test_a_model_parses_any_tree_that_it_was_learned_from():
    draw, whole = random.Random(0), 0
    for _ in range(120):
        tree = random_tree(draw)
        model = Grammar.from_string(induce([tree], **EXACT).to_text())
        result = Parser(None, model, backend="python", prune=False).parse(tree.leaves())
        assert result.value == pytest.approx(1) and result.tree.leaves() == tree.leaves()
        for _, positions in brackets(result.tree):
            assert sum(at - 1 not in positions for at in positions) <= 2
        # With just one phrase that has a gap, and only one, nothing need be moved.
        if sum(sum(at - 1 not in own for at in own) - 1 for _, own in brackets(tree)) <= 1:
            whole += 1
            assert result.tree == tree
    assert whole > 30


@pytest.mark.parametrize(
    "options", [{}, {"parent": False, "markov": 0}, {"latent": 1}, {"latent": 1, "grammars": 2}]
)
def test_a_model_reads_back_and_finds_a_gap_in_a_new_sentence(options):
    model = induce(TREES * 3, discontinuous=True, **options)
    assert Grammar.from_string(model.to_text()) == model
    parser, words = Parser(None, model), "Mara tied the boat up ."
    expected = (
        "(ROOT (S (NP (NNP 0=Mara)) (VP (V (VBD 1=tied) (RP 4=up)) (NP (DT 2=the) (NN 3=boat)))) (. 5=.))"
    )
    assert (
        str(parser.parse(words).tree)
        == str(parser.parse(*tagged(Tree.from_string(expected))).tree)
        == expected
    )


def test_pruning_is_the_default_and_loses_little():
    model, words = induce(TREES, discontinuous=True), "A crew came with a boat ."
    pruned, whole = (
        Parser(None, model, "inside", prune=prune, schedule="agenda").parse(words) for prune in (True, False)
    )
    assert (pruned.exact, whole.exact) == (False, True)
    assert pruned.stats.items < whole.stats.items
    assert 0.9 * whole.value < pruned.value <= whole.value * (1 + 1e-9)
    assert pruned.posteriors()["NP", 0, 2, 3, 6] > 0.5


def test_a_start_symbol_is_one_without_a_gap():
    parser = Parser(None, induce(TREES, discontinuous=True), start="V")
    assert str(parser.parse("woke up").tree) == "(V (VBD 0=woke) (RP 1=up))"


def test_a_context_free_model_refuses_a_gap():
    with pytest.raises(InputError, match="--discontinuous"):
        induce(TREES)


@pytest.mark.slow
@pytest.mark.skipif(not ALPINO.is_dir(), reason="needs the Alpino treebank")
def test_a_model_of_alpino_beats_disco_dops():
    model = induce(read_treebank(ALPINO / "train.dbr.gz", gaps=True), discontinuous=True)
    gold, peer = (
        list(islice(read_treebank(ALPINO / name, gaps=True), 100)) for name in ("test.dbr", "discodop.dbr")
    )
    parser, parameters = Parser(None, model), Parameters.load(ALPINO / "alpino.prm")
    results = [parser.parse(*tagged(tree)) for tree in gold]
    assert all(math.isclose(result.tree.log_weight, result.log_value) for result in results if result.tree)
    ours = evaluate(gold, [result.tree for result in results], parameters)
    assert ours.overall.f1 > evaluate(gold, peer, parameters).overall.f1
