"""docs/examples/induce_pcfg.py, on the harbour text."""

import importlib.util
import itertools
import json
import re
import subprocess
import sys

import pytest

from deductive.learning import read_treebank
from tests.support import ROOT

torch = pytest.importorskip("torch")

EXAMPLES = ROOT / "docs" / "examples"
TEXT, GOLD = EXAMPLES / "harbour.txt", EXAMPLES / "harbour-test.mrg"


@pytest.fixture(scope="module")
def example():
    spec = importlib.util.spec_from_file_location("induce_pcfg", EXAMPLES / "induce_pcfg.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture
def run(example, tmp_path):
    def parsed(train, test, epochs):
        output = tmp_path / "parsed.mrg"
        example.main([str(train), str(test), "-o", str(output), "--phrases", "3", "--epochs", str(epochs)])
        return output

    return parsed


def test_the_likelihood_rises_and_eval_reads_the_trees(run, capsys):
    parsed = run(TEXT, TEXT, epochs=30)
    likelihoods = list(map(float, re.findall(r"log-likelihood (\S+)", capsys.readouterr().err)))
    assert len(likelihoods) == 30 and likelihoods[0] + 0.2 < likelihoods[-1] < 0
    command = [sys.executable, "-m", "deductive", "eval", "--unlabelled", "--format", "json", GOLD, parsed]
    scores = json.loads(subprocess.check_output(command))
    assert (scores["sentences"], scores["unparsed"]) == (3, 0)
    # A binary tree over n words has n - 1 phrases. The sentences have 5, 7 and 6 words.
    phrases = [[node.label for node in tree.subtrees()].count("X") for tree in read_treebank(parsed)]
    assert phrases == [4, 6, 5]


def test_the_grammar_is_a_pcfg(example):
    """With one phrase, one tag and a rank of one, there are two words just when both children are tags."""
    words = [[word] for word in ("gull", "boat", "unknown")]
    grammar = example.NeuralGrammar([words[:2] * 2], phrases=1, tags=1, rank=1)
    symbols = torch.cat([grammar.phrases, grammar.tags])
    both_tags = grammar.left(symbols).softmax(0)[1, 0] * grammar.right(symbols).softmax(0)[1, 0]
    every_pair = list(map(list, itertools.product(words, repeat=2)))
    torch.testing.assert_close(grammar(every_pair).log_partition.exp().sum(), both_tags)


def test_every_token_is_in_its_tree(run, tmp_path):
    lines = ["Ahoy", "Ahoy !", ". . .", "`` Look , Mara ! ''", "a -LRB- torn -RRB- sail"]
    for count in (1, len(lines)):
        (tmp_path / "odd.txt").write_text("\n".join(lines[:count]) + "\n\n")
        trees = read_treebank(run(TEXT, tmp_path / "odd.txt", epochs=1))
        assert [" ".join(tree.leaves()) for tree in trees] == lines[:count]


def test_a_text_with_nothing_to_learn_from_is_refused(run, tmp_path):
    (tmp_path / "short.txt").write_text("Ahoy !\n")
    with pytest.raises(SystemExit, match="no sentence of 2 to 20 words"):
        run(tmp_path / "short.txt", TEXT, epochs=1)
