"""The flags of search, on a sentence with two parses, of weights 0.3 * 0.1 and 0.7 * 0.45."""

from pathlib import Path

import pytest

GRAMMAR = """
S -> X_1 C [0.3] | A Y_1 [0.7]
X_1 -> A B [0.1] | C C [0.9]
Y_1 -> B C [0.45] | C C [0.55]
A -> 'a' [1]
B -> 'b' [1]
C -> 'c' [1]
Z_1 -> A B [1]
"""
RARE, COMMON = 0.3 * 0.1, 0.7 * 0.45


@pytest.fixture
def parse(cli):
    Path("two.pcfg").write_text(GRAMMAR)
    return lambda *flags: cli("parse", "two.pcfg", "a b c", "--semiring", "inside", *flags)


@pytest.mark.parametrize(
    ("flags", "value", "exact"),
    [
        (("--beam", 0.05), RARE + COMMON, True),
        (("--beam", 0.2), COMMON, False),
        (("--beam-size", 1), COMMON, False),
        (("--coarse", r"_\d", "--threshold", 0.2), COMMON, False),
        (("--coarse", r"_\d", "--threshold", 0.05), RARE + COMMON, False),
        (("--coarse", r"_\d", "--threshold", 0), RARE + COMMON, True),
    ],
)
def test_pruning_leaves_out_the_rare_parse(parse, flags, value, exact):
    (record,) = parse(*flags, "--format", "json").records
    assert (record["value"], record["exact"]) == (pytest.approx(value), exact)


def test_a_star_pops_only_the_items_of_the_best_parse(parse):
    flags = "--coarse", r"_\d", "--agenda", "best-first", "--first", "--semiring", "viterbi"
    (record,) = parse(*flags, "--stats", "--format", "json").records
    assert (record["value"], record["exact"]) == (pytest.approx(COMMON), True)
    assert record["popped"] <= 5


def test_pruning_that_leaves_no_parse_is_named_as_the_cause(cli):
    Path("one.pcfg").write_text(GRAMMAR.replace("[0.3] | A Y_1 [0.7]", "[1]"))
    run = cli("parse", "one.pcfg", "a b c", "--beam-size", 1)
    assert "no parse: the pruning has left none" in run.out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--beam", 2), "from 0 to 1"),
        (("--beam-size", 0), "from 1 up"),
        (("--threshold", 0.1), "needs a coarser grammar"),
        (("--coarse", "("), "no regular expression"),
        (("--beam", 0.1, "--first"), "neither `agenda` nor `first`"),
    ],
)
def test_a_wrong_flag_is_named(parse, flags, message):
    run = parse(*flags)
    assert run.status == 2 and message in run.err
