"""`induce` tries its model, and can go on with a run that splits symbols."""

from itertools import count
from pathlib import Path

import pytest

from deductive.learning import induce, read_treebank
from deductive.learning.latent.training import Training
from tests.cli.fixtures import EXAMPLES, saved


@pytest.mark.parametrize("flags", [[], ["--parent", "--markov", 1], ["--lexicalized"]])
def test_a_model_that_parses_its_sentences_gets_no_warning(cli, flags):
    run = cli("induce", EXAMPLES / "harbour.mrg", *flags, "-o", "model")
    assert run.status == 0 and run.err.startswith("learned from") and run.err.count("\n") == 1


@pytest.mark.parametrize("flags", [[], ["--lexicalized"]])
def test_a_sentence_that_the_model_cannot_parse_is_named(cli, flags):
    trees = "(S (N Rome) (V calls))\n" * 20 + "(S (N San\\u0020Remo\\u0020Bay) (V calls))"
    run = cli("induce", saved("t.mrg", trees), *flags, "-o", "model")
    assert run.status == 0 and "does not parse 1 of 2" in run.err
    assert "`San Remo Bay calls`" in run.err and "has a space" in run.err


def test_glosses_that_were_taken_for_words_are_pointed_out(cli):
    run = cli("induce", saved("t.mrg", "(S (N neko cat) (V neru sleep))\n" * 5), "-o", "model")
    assert run.status == 0 and "several words" in run.err and "`neko cat neru sleep`" in run.err


LATENT = "induce", EXAMPLES / "harbour.mrg", "--latent", 2, "--grammars", 2, "--seed", 5


def test_splitting_shows_each_phase_and_gives_the_model_that_python_does(cli):
    run = cli(*LATENT, "--jobs", 2, "-o", "m.pcfg")
    assert run.status == 0 and run.err.count("log-likelihood") == 12 and "warning" not in run.err
    assert "grammar 2 of 2, round 1 of 2, merge: " in run.err
    trees = read_treebank(EXAMPLES / "harbour.mrg")
    assert Path("m.pcfg").read_text() == induce(trees, latent=2, grammars=2, seed=5).to_text()


@pytest.mark.parametrize("done", range(4))
def test_an_interrupted_run_leaves_the_old_model_and_resumes_to_the_same_new_one(cli, monkeypatch, done):
    cli(*LATENT, "-o", "whole.pcfg")
    saved("m.pcfg", "S -> 'old'")
    calls, real = count(), Training.round

    def interrupted(*arguments):
        if next(calls) == done:
            raise KeyboardInterrupt
        return real(*arguments)

    monkeypatch.setattr(Training, "round", interrupted)
    assert cli(*LATENT, "-o", "m.pcfg").status == 130
    assert Path("m.pcfg").read_text() == "S -> 'old'"
    assert cli(*LATENT, "-o", "m.pcfg", "--resume").err.count("log-likelihood") == 3 * (4 - done)
    assert Path("m.pcfg").read_text() == Path("whole.pcfg").read_text()


def test_a_finished_run_resumes_with_more_rounds_but_not_with_other_trees_or_a_damaged_record(cli):
    cli(*LATENT, "-o", "whole.pcfg")
    cli(*LATENT[:2], "--latent", 1, "--seed", 5, "-o", "m.pcfg")
    assert "resuming after 1 of 4 rounds" in cli(*LATENT, "-o", "m.pcfg", "--resume").err
    assert "--seed changed" in cli(*LATENT[:-2], "-o", "m.pcfg", "--resume").err
    other = saved("t.mrg", (EXAMPLES / "harbour.mrg").read_text().replace("boat", "barge"))
    assert "the treebank changed" in cli("induce", other, *LATENT[2:], "-o", "m.pcfg", "--resume").err
    saved(".m.pcfg.resume", Path(".m.pcfg.resume").read_text()[:-100])
    assert "damaged" in cli(*LATENT, "-o", "m.pcfg", "--resume").err
    assert Path("m.pcfg").read_text() == Path("whole.pcfg").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--latent -1", "--latent"),
        ("--latent two", "--latent"),
        ("--latent 1 --grammars 0", "--grammars"),
        ("--latent 9", "too small to split 9 times"),
        ("--grammars 2", "--grammars is for --latent"),
        ("--latent 1 --parent", "in place of --parent"),
        ("--latent 1 --smoothing nan", "smoothing"),
    ],
)
def test_bad_counts_and_rival_flags_are_refused_before_anything_is_written(cli, flags, message):
    run = cli("induce", EXAMPLES / "harbour.mrg", *flags.split(), "-o", "m.pcfg")
    assert run.status == 2 and message in run.err and not list(Path().glob("*m.pcfg*"))
