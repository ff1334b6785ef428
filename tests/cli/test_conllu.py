"""The official validator and scorer of Universal Dependencies take what we write."""

from pathlib import Path

import pytest

from deductive import Tree
from deductive.learning.conllu import to_conllu
from deductive.learning.treebank import read_treebank
from tests.cli.fixtures import CATS, EXAMPLES, FLIES, saved
from tests.support import DATA, needs_data

udtools, udeval = map(pytest.importorskip, ["udtools", "udtools.udeval"])


def assert_valid(text):
    state = udtools.Validator(lang="ud", level=2, output=None).validate_files([saved("out.conllu", text)])
    assert "\t" in text and [incident.message for incident in state.error_tracker] == []


def ids(text):
    return [line.split(" = ")[1] for line in text.splitlines() if line.startswith("# sent_id")]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ([CATS, "cats bite", "cats bite", "bite zebras # _"], ["1", "2", "3"]),
        ([CATS, "cats bite", "--input", "lines.txt", "--keep-blank", "--jobs", 2], ["1", "2", "4"]),
        ([CATS, "cats scratch people", "--max-items", 3], ["1"]),
        ([FLIES, "time flies like an arrow", "--trees", 2], ["1-1", "1-2"]),
        ([EXAMPLES / "agreement.fcfg", "the fish swims"], ["1"]),
        ([EXAMPLES / "fish.lpcfg", "cats eat fish with forks"], ["1"]),
    ],
)
def test_the_validator_passes_a_run(cli, arguments, expected):
    saved("lines.txt", "cats bite\n\ncats bite\n")
    text = cli("parse", *arguments, "--format", "conllu", "--backend", "python").out
    assert_valid(text)
    assert ids(text) == expected


def test_the_validator_passes_odd_words_and_labels(cli):
    words = "#", "_", " a \t b ", "", "%", "=|"
    assert_valid(to_conllu(Tree("A B", tuple(Tree(word, (word,)) for word in words))))


@needs_data
def test_the_validator_passes_a_treebank_and_nearly_every_word_has_its_class(cli):
    text = "".join(to_conllu(tree, sent_id=n) for n, tree in enumerate(read_treebank(DATA / "wsj" / "test")))
    assert_valid(text)
    rows = [line.split("\t") for line in text.splitlines() if "\t" in line]
    assert {row[4] for row in rows if row[3] == "X"} <= {"FW", "LS"}


def test_the_scorer_takes_a_run_with_an_unparsed_sentence(cli):
    gold = ["(S (NP (N cats)) (VP (V bite)))", "(S (NP (N zebras)) (VP (V bite) (NP (N cats))))"]
    Path("gold.conllu").write_text("".join(to_conllu(Tree.from_string(tree)) for tree in gold))
    text = cli("parse", CATS, "cats bite", "zebras bite cats", "--format", "conllu").out
    assert text.count("# parse = none") == 1
    scores = udeval.evaluate(
        udeval.load_conllu_file("gold.conllu"), udeval.load_conllu_file(saved("out.conllu", text))
    )
    assert scores["UAS"].f1 == pytest.approx(2 / 5)
