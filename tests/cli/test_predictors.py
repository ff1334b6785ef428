"""`replay` and `prefix --entropy`, and their rows for each word."""

import csv
import io
import math
from pathlib import Path

import pytest

from tests.cli.fixtures import EXAMPLES, saved

JSON, CSV = ("--format", "json"), ("--format", "csv")
TREES = "(S (NP seals) (VP swim))\n(S (A a) (B b) (C c))\n(())\n(S (NP we) (VP go))\n"
COINS = "S -> 'a' T [0.25] | 'b' [0.75]\nT -> 'a' [0.5] | 'b' [0.5]\n"
#: In bits, of a choice with the probabilities 1/4 and 3/4.
SKEWED = 2 - 0.75 * math.log2(3)


def rows(text):
    return list(csv.reader(io.StringIO(text)))


def test_replay_has_steps_and_depth_for_each_word(cli):
    """`begin` and three predictions come before the first word, whose step and the next prediction follow."""
    run = cli("replay", "top-down", saved("t.mrg", TREES), *JSON)
    assert run.status == 0 and len(run.records) == 4
    assert run.records[0] == {"sentence": "seals swim", "steps": [6, 1], "depth": [1, 0]}
    assert run.records[2] == {"sentence": "", "steps": [], "depth": []}
    assert "seals      6      1\n" in cli("replay", "top-down", "t.mrg").out
    assert "predict  S → NP VP\n" in cli("replay", "top-down", "t.mrg", "--format", "derivation").out


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_tree_that_the_strategy_cannot_make_is_reported_and_the_rest_goes_on(cli, jobs):
    arguments = "replay", saved("two.rules", "include top-down\nrequires binary_rules"), saved("t.mrg", TREES)
    run = cli(*arguments, *JSON, "--jobs", jobs)
    assert run.status == 1 and "t.mrg:2: spec two cannot make this tree" in run.err
    assert ["error" in record for record in run.records] == [False, True, False, False]
    assert rows(cli(*arguments, *CSV, "--jobs", jobs).out) == [
        ["sentence", "position", "word", "steps", "depth"],
        *(["1", "1", "seals", "6", "1"], ["1", "2", "swim", "1", "0"]),
        *(["2", "1", "a", "", ""], ["2", "2", "b", "", ""], ["2", "3", "c", "", ""]),
        *(["4", "1", "we", "6", "1"], ["4", "2", "go", "1", "0"]),
    ]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["replay", "prefix", "t.mrg"], "builds no trees"),
        (["replay", "lexicalized", "t.mrg"], "which a plain grammar does not have"),
        (["replay", "cky", "missing.mrg"], "there is no file"),
        (["replay", "cky", "broken.mrg"], "broken.mrg:1"),
        (["replay", "cky", "t.mrg", "-o", "t.mrg"], "would be lost"),
        (["prefix", EXAMPLES / "seals.cfg", "seals", "--next", 2, *CSV], "no column for --next"),
    ],
)
def test_bad_input_is_refused(cli, arguments, said):
    saved("t.mrg", TREES)
    saved("broken.mrg", "(S (NP a) (VP b)")
    run = cli(*arguments)
    assert (run.status, run.out) == (2, "") and said in run.err


def test_words_stay_text_in_csv(cli):
    words = ["=1+1", 'a,"b"', "@x"]
    saved("t.mrg", "(S " + " ".join(f"(X {word})" for word in words) + ")")
    for arguments in (["replay", "cky", "t.mrg"], ["prefix", saved("g.pcfg", COINS), " ".join(words)]):
        assert [row[2] for row in rows(cli(*arguments, *CSV).out)] == ["word", "'=1+1", 'a,"b"', "'@x"]


@pytest.mark.parametrize(
    "arguments", [("replay", "cky", "t.mrg"), ("prefix", "g.pcfg", "a a", "b", "a b", "--entropy")]
)
def test_a_resumed_run_has_one_heading(cli, arguments):
    saved("t.mrg", TREES)
    saved("g.pcfg", COINS)
    assert cli(*arguments, *CSV, "-o", "o.csv").status == 0
    whole = Path("o.csv").read_text()
    Path("o.csv").write_text(whole[:-5])
    run = cli(*arguments, *CSV, "-o", "o.csv", "--resume")
    assert "resuming" in run.err and Path("o.csv").read_text() == whole


@pytest.mark.slow(keep=1)
@pytest.mark.parametrize("more", [(), ("--next", 1), ("--jobs", 2)])
def test_entropy_for_each_prefix_and_its_reduction_for_each_word(cli, more):
    whole, broken = cli("prefix", saved("g.pcfg", COINS), "a b", "b b a", "--entropy", *JSON, *more).records
    assert whole["surprisal"] == pytest.approx([2, 1])
    assert whole["entropy"] == pytest.approx([SKEWED + 0.25, 1, 0])
    assert whole["entropy_reduction"] == pytest.approx([SKEWED - 0.75, 1])
    assert broken["entropy"][1:] == [0, None, None] and broken["entropy_reduction"][1:] == [None, None]


def test_a_rise_in_entropy_is_no_reduction(cli):
    grammar = saved("g.pcfg", COINS.replace("0.25", "0.01").replace("0.75", "0.99"))
    _, (*_, entropy, reduction) = rows(cli("prefix", grammar, "a", "--entropy", *CSV).out)
    assert (float(entropy), float(reduction)) == (pytest.approx(1), 0)


def test_infinite_entropy_is_an_answer(cli):
    run = cli("prefix", saved("g.pcfg", "S -> S S [0.5] | 'a' [0.5]"), "a", "--entropy", *JSON)
    assert (run.status, run.err) == (0, "")
    assert (run.records[0]["entropy"], run.records[0]["entropy_reduction"]) == (["inf", "inf"], [None])


@pytest.mark.parametrize("format", ["text", "json", "csv"])
def test_a_sentence_that_meets_a_limit_keeps_its_place(cli, format):
    grammar = saved("g.pcfg", "S -> S S [0.4] | 'a' [0.6]")
    run = cli("prefix", grammar, "a " * 30, "a", "--entropy", "--max-items", 100, "--format", format)
    assert run.status == 1 and "sentence 1: stopped at the limit" in run.err
    assert "4.85" in run.out and (format != "csv" or len(rows(run.out)) == 32)
