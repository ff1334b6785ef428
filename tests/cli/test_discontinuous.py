"""Grammars with gaps on the command line."""

import pytest

from deductive import Grammar
from tests.support import ROOT

TREEBANK, COPY = ROOT / "docs/examples/particles.dbr", ROOT / "docs/examples/copy.lcfrs"
WOKE = TREEBANK.read_text().splitlines()[0]


@pytest.mark.parametrize("options", [(), ("--no-parent", "--markov", 1), ("--latent", 1)])
def test_from_a_treebank_to_a_score(cli, tmp_path, options):
    run = cli("induce", TREEBANK, "--discontinuous", *options, "-o", "model.lcfrs")
    assert run.status == 0 and "warning" not in run.err
    assert ("^S" in (tmp_path / "model.lcfrs").read_text()) == (not options)
    parsed = cli("parse", "model.lcfrs", "Mara woke the crew up .", "--format", "bracket").out
    assert parsed == WOKE + "\n"
    (tmp_path / "gold.dbr").write_text(WOKE.replace("(V ", "(X "))
    (tmp_path / "parsed.dbr").write_text(parsed)
    (score,) = cli("eval", "gold.dbr", "parsed.dbr", "--format", "json").records
    assert (score["f1"], score["discontinuous"]["f1"], score["discontinuous"]["sentences"]) == (80, 0, 1)


def test_compare_takes_a_treebank_with_gaps(cli):
    cli("induce", TREEBANK, "--discontinuous", "-o", "model.lcfrs")
    run = cli("compare", "model.lcfrs", "--gold", TREEBANK, "--tagged", "--spec", "lcfrs-cky")
    assert run.status == 0 and "100.0" in run.out


def test_a_proof_says_that_its_value_was_pruned(cli):
    cli("induce", TREEBANK, "--discontinuous", "-o", "model.lcfrs")
    assert (
        "the search kept, its viterbi value" in cli("explain", "model.lcfrs", "Mara tied the boat up .").out
    )
    assert "Its viterbi value is 0.25." in cli("explain", COPY, "a a").out


def test_training_resumes(cli, tmp_path):
    (tmp_path / "text").write_text("a a\na b a b\n")
    command = "train", COPY, "--input", "text", "--backend", "python", "-o", "trained.lcfrs", "--resume"
    assert [cli(*command, "--iterations", rounds).status for rounds in (1, 2)] == [0, 0]
    weights = [rule.weight for rule in Grammar.load(tmp_path / "trained.lcfrs").productions]
    assert weights == pytest.approx([1, 1 / 3, 0, 1 / 3, 1 / 3])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("induce", TREEBANK, "-o", "model.pcfg"), "particles.dbr:1:1"),
        (("induce", TREEBANK, "--discontinuous", "-o", "model.pcfg"), ".lcfrs"),
        (("induce", TREEBANK, "-o", "model.lcfrs"), "Give --discontinuous"),
        (("induce", TREEBANK, "--discontinuous", "--lexicalized", "-o", "model"), "no phrase with a gap"),
        (("parse", COPY, "a a", "--start", "A"), "has a gap"),
        (("weigh", COPY, "(S (A a a))"), "without gaps"),
        (("prefix", COPY, "a"), "discontinuous"),
        (("convert", COPY, "--to", "cnf", "-o", "-"), "discontinuous"),
    ],
)
def test_what_cannot_be_done_is_refused(cli, arguments, cause):
    run = cli(*arguments)
    assert run.status == 2 and cause in run.err


def test_check_finds_an_ambiguous_sentence(cli, tmp_path):
    (tmp_path / "two.lcfrs").write_text("S(x 'b' y) -> A(x, y)\nS('a' 'b' 'c') ->\nA('a', 'c') ->\n")
    assert "`a b c`, with 2 parses" in cli("check", "two.lcfrs").out
