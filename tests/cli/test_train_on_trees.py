"""`train --trees`."""

import math
from pathlib import Path

import pytest

from deductive import Grammar
from tests.cli.fixtures import saved

#: `a a a` has a tree that branches to the left, and one that branches to the right.
BRANCHES = "S -> P A [0.5] | A P [0.5]\nP -> A A [1]\nA -> 'a' [1]"
LEFT, RIGHT = "(X (X (T a) (T a)) (T a))", "(X (T a) (X (T a) (T a)))"


@pytest.mark.parametrize("flags", [[], ["--backend", "python"], ["--timeout", 60, "--jobs", 2]])
def test_the_brackets_decide_what_the_words_alone_cannot(cli, flags):
    trees = saved("t.mrg", f"{LEFT} {LEFT}\n(X (T a) (T b)) {LEFT}\n{RIGHT}\n")
    run = cli(
        "train", saved("g.pcfg", BRANCHES), "--trees", trees, "-o", "t.pcfg", "--format", "json", *flags
    )
    assert "t.mrg:2: no parse within its brackets, so it is left out: unknown word `b`" in run.err
    first, *_, last = run.records
    assert (first["log_likelihood"], first["left_out"]) == (pytest.approx(4 * math.log(0.5)), 1)
    assert (last["log_likelihood"], last["sentences"]) == (pytest.approx(math.log(0.75**3 * 0.25)), 4)
    assert [rule.weight for rule in Grammar.load("t.pcfg").productions[:2]] == pytest.approx([0.75, 0.25])


def test_it_resumes_only_with_the_same_brackets(cli):
    flags = "train", saved("g.pcfg", BRANCHES), "--trees", saved("t.mrg", LEFT), "-o", "t.pcfg"
    cli(*flags, "--iterations", 1)
    assert "resuming after round 1" in cli(*flags, "--iterations", 2, "--resume").err
    saved("t.mrg", RIGHT)
    assert "the input changed" in cli(*flags, "--resume").err


def test_it_takes_either_sentences_or_trees_and_does_not_write_over_them(cli):
    grammar, trees = saved("g.pcfg", BRANCHES), saved("t.pcfg", LEFT)
    assert "either --input" in cli("train", grammar, "-o", "o.pcfg").err
    assert "either --input" in cli("train", grammar, "--trees", trees, "--input", trees, "-o", "o.pcfg").err
    assert "would be lost" in cli("train", grammar, "--trees", trees, "-o", trees).err
    assert Path("t.pcfg").read_text() == LEFT
