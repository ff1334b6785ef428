"""The Alvey grammar, against the tree counts that were published with it."""

import warnings

import pytest

from deductive import Grammar, Parser
from tests.features.alvey_oracle import derivations
from tests.support import DATA, needs_data, published_counts

pytestmark = needs_data

PATH = DATA / "large_grammars" / "alvey.fcfg"
#: By a sentence's number: the published count, and NLTK 3.10's.
DISPUTED = {213: (447, 375), 225: (320, 360), 229: (52, 62)}


@pytest.fixture(scope="module")
def grammar():
    with warnings.catch_warnings(action="ignore"):
        return Grammar.load(PATH)


@pytest.fixture(scope="module")
def parser(grammar):
    return Parser(None, grammar, semiring="counting")


@pytest.mark.slow
def test_every_undisputed_sentence_has_its_published_count(parser):
    rows = [row for number, row in enumerate(published_counts("alvey"), 1) if number not in DISPUTED]
    assert len(rows) == 226
    assert [parser.parse(sentence).value for _, sentence in rows] == [count for count, _ in rows]


@pytest.mark.parametrize(("spec", "backend", "step"), [("feature-earley", "native", 8), (None, "python", 40)])
def test_the_other_spec_and_back_end_agree(grammar, spec, backend, step):
    parser = Parser(spec, grammar, semiring="counting", backend=backend)
    rows = published_counts("alvey")[:129:step]
    assert [parser.parse(sentence).value for _, sentence in rows] == [count for count, _ in rows]


@pytest.mark.slow
@pytest.mark.parametrize("number", DISPUTED)
def test_nltk_is_right_on_the_disputed_sentences(parser, number):
    """The published counts of these three do not belong to this file.

    `derivations` shares nothing with NLTK or with Deductive, filters nothing and merges nothing, and
    finds NLTK's counts. So the 213th sentence has no 72 further derivations that were lost or taken for
    duplicates. And all the trees differ in their final features, so the 225th and 229th have no 40 and
    10 duplicates to take away.
    """
    published, sentence = published_counts("alvey")[number - 1]
    result = parser.parse(sentence)
    assert (published, result.value) == DISPUTED[number]
    assert derivations(PATH, sentence.split()) == len(set(map(str, result.trees()))) == result.value
