"""The commands, on a CCG lexicon."""

import math

import pytest

from tests.support import ROOT

SEALS = ROOT / "docs" / "examples" / "seals.ccg"


def test_a_lexicon_is_parsed_in_normal_form_unless_all_is_asked_for(cli):
    counts = [
        cli("parse", SEALS, "seals hunt fish", "--format", "json", *more)
        for more in ((), ("--spec", "ccg-all"))
    ]
    assert [run.records[0]["value"] for run in counts] == [1, 3]
    assert "────────>" in cli("parse", SEALS, "seals hunt fish").out


def test_latex_names_no_package_that_it_does_not_need(cli):
    out = cli("parse", SEALS, "seals swim", "--format", "latex").out
    assert r"\begin{tabular}" in out and "usepackage" not in out


def test_a_proof_spells_every_category_as_papers_do(cli):
    out = cli("explain", SEALS, "seals hunt and seals eat fish").out
    assert "forward_raising" in out and "forward_variable" in out and "f(" not in out


def test_supertags_are_read_from_lines_and_a_bad_one_ends_no_run(cli):
    lines = "orcas|NP dive|VBP|S\\NP\norcas/NP\norcas\tNNS\t2\tNP\t0.5\tN\t0.5|dive\tVBP\t1\tS\\NP\t0.25|\n"
    run = cli("parse", SEALS, "--tagged", "--format", "json", stdin=lines)
    assert [record["log_value"] for record in run.records] == [0, None, pytest.approx(math.log(0.125))]
    assert run.records[2]["trees"][0]["tree"] == r"(S (NP orcas) (S\NP dive))"
    assert "<stdin>:2:1" in run.err and run.status
    assert "holds over `a b`" in cli("explain", SEALS, "--tagged", r"a|NP b|S\NP").out
    compared = cli(
        "compare", SEALS, "--tagged", r"a|NP b|S\NP", "--spec", "ccg", "--spec", "ccg-all", "--format", "csv"
    )
    assert compared.status == 0 and compared.out.count("a b") == 2


@pytest.mark.parametrize(
    ("sentence", "cause"),
    [
        ("Ada swim", r"are 2: [NP[sg] Ada] [S\NP[pl] swim]"),
        ("the fish", "the words parse as `NP`, but the start symbol is `S`"),
        ("seels swim", "did you mean `seals`?"),
        ("", "no goal item is derived"),
    ],
)
def test_a_failed_parse_has_its_cause(cli, sentence, cause):
    assert cause in cli("parse", SEALS, sentence).out
    assert cause[1:] in cli("explain", SEALS, sentence).out


@pytest.mark.parametrize(
    "command",
    [
        ("check", SEALS),
        ("generate", SEALS),
        ("weigh", SEALS, "(S a)"),
        ("convert", SEALS, "--to", "cnf"),
        ("prefix", SEALS, "seals"),
        ("train", SEALS, "--input", SEALS, "-o", "trained.pcfg"),
        ("parse", SEALS, "seals", "--spec", "cky"),
        ("verify", "ccg"),
    ],
    ids=lambda command: command[0],
)
def test_a_command_that_needs_productions_says_so(cli, command):
    run = cli(*command)
    assert run.status == 2 and "categorial grammar" in run.err
