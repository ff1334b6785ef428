"""Published and precomputed answers, for the three general strategies."""

import math
from functools import cache

import pytest

from deductive import Grammar, Parser
from tests.engines import SEMIRINGS
from tests.support import CASES, DATA, expected_rows, json_lines, needs_data, published_counts

pytestmark = [
    pytest.mark.parametrize("spec", ["cky", "earley", "left-corner"]),
    pytest.mark.filterwarnings("ignore::deductive.DeductiveWarning"),
]
load = cache(Grammar.load)


@pytest.mark.parametrize("semiring", SEMIRINGS)
def test_every_case_has_its_value(spec, semiring, engine_backend):
    for row in expected_rows(".cfg", ".pcfg"):
        result = Parser(spec, load(CASES / row["grammar"]), semiring, backend=engine_backend).parse(
            row["sentence"]
        )
        count = math.inf if row["count"] == "inf" else row["count"]
        if semiring == "boolean":
            assert result.value is (count > 0), row
        elif semiring == "counting":
            assert result.value == count and type(result.value) is type(count), row
            assert len(set(result.trees(20))) == min(count, 20), row
        elif f"log_{semiring}" in row:
            assert result.log_value == pytest.approx(row[f"log_{semiring}"], abs=1e-9), row
        else:
            unweighted = count if semiring == "inside" else min(count, 1)
            assert result.value == pytest.approx(unweighted), row


@pytest.mark.slow(keep=1)
@needs_data
@pytest.mark.parametrize(("name", "sentences"), [("atis", 98), ("commandtalk", 162)])
def test_the_large_grammars_have_their_published_counts(spec, name, sentences):
    grammar, rows = load(DATA / "large_grammars" / f"{name}.cfg"), published_counts(name)
    assert len(rows) == sentences
    native, python = (Parser(spec, grammar, backend=backend) for backend in ("native", "python"))
    assert [native.parse(sentence).value for _, sentence in rows] == [count for count, _ in rows]
    assert [python.parse(sentence).value for _, sentence in rows[::20]] == [count for count, _ in rows[::20]]


@pytest.mark.slow(keep=1)
@needs_data
@pytest.mark.parametrize("semiring", ["inside", "viterbi"])
@pytest.mark.parametrize("name", ["binarized", "flat"])
def test_the_treebank_sentences_have_their_values(spec, name, semiring):
    grammar = load(DATA / "wsj" / f"{name}.pcfg")
    sentences = (DATA / "wsj" / "sentences.txt").read_text().splitlines()
    expected = [row[f"log_{semiring}"] for row in json_lines(DATA / "wsj" / f"{name}.expected.jsonl")]
    assert len(sentences) == 245
    native, python = (Parser(spec, grammar, semiring, backend=backend) for backend in ("native", "python"))
    for sentence, log_value in zip(sentences, expected, strict=True):
        result = native.parse(sentence)
        assert result.log_value == pytest.approx(log_value, abs=1e-6)
        if semiring == "viterbi" and log_value:
            assert result.tree.log_weight == pytest.approx(log_value, abs=1e-6)
            assert result.tree.leaves() == sentence.split()
    sentence, log_value = min(zip(sentences, expected, strict=True), key=lambda pair: len(pair[0].split()))
    assert python.parse(sentence).log_value == pytest.approx(log_value, abs=1e-6)
