"""`train` on a feature grammar."""

from pathlib import Path

import pytest

from deductive import Grammar
from tests.cli.fixtures import saved

GRAMMAR = "S -> A[f=?x]+ B[f=?x]\nA[f=~b] -> 'a'\nA[f=b|c] -> 'a'\nB[f=b] -> 'b'\nB[f=c] -> 'c'"


def test_a_resumed_run_in_two_processes_writes_what_an_unbroken_one_does(cli):
    flags = "train", saved("g.fcfg", GRAMMAR), "--input", saved("s.txt", "a b\na a c\n")
    cli(*flags, "-o", "whole.fcfg", "--iterations", 2)
    cli(*flags, "-o", "broken.fcfg", "--iterations", 1)
    cli(*flags, "-o", "broken.fcfg", "--iterations", 2, "--resume", "--jobs", 2)
    assert Path("whole.fcfg").read_text() == Path("broken.fcfg").read_text()
    # Of three uses of `A`, the one before `b` must be `b|c`. The first round gives `~b` half of the others.
    weights = {str(rule): rule.weight for rule in Grammar.load("whole.fcfg").rules}
    assert weights["A[f=~b] -> 'a'"] == pytest.approx(2 / 3 * 1 / 3)


def test_the_output_must_have_a_feature_grammars_suffix(cli):
    run = cli("train", saved("g.fcfg", GRAMMAR), "--input", saved("s.txt", "a b"), "-o", "t.pcfg")
    assert "Name it `.fcfg`" in run.err
    assert not Path("t.pcfg").exists()
