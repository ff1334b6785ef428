"""A grammar that branches to the right is swept from the right, and no answer shows it."""

import random

import pytest

from deductive import Grammar, Lattice, Parser
from deductive.parsing.parser import searching
from deductive.parsing.result import origin_of
from tests.engines import close

pytestmark = pytest.mark.filterwarnings("ignore:.*sum to")

WORDS = "\nA -> 'a' [0.5] | 'b' [0.25]\nB -> 'b' [0.5]"
RIGHT = {
    "weighted": "S -> A S [0.3] | B T [0.2] | S S [0.1] | A [0.4]\nT -> A T [0.4] | S [0.35]" + WORDS,
    "ties": "S -> A S | S S | A | B T\nT -> A S | B\nA -> 'a' | 'b'\nB -> 'b'",
    "cyclic": "S -> A S [0.25] | S S [0.25] | B T [0.25] | [0.25]\nT -> S [0.5] | A T [0.25] | T [0.25]"
    + WORDS,
}


def parsed(spec, text, semiring, given, schedule="sweep"):
    parser = Parser(spec, Grammar.from_string(text), semiring, backend="native")
    return searching(parser, schedule=schedule).parse(given)


def is_leftwards(result):
    with origin_of(result).deduction() as deduction:
        return deduction.session.tables.grounding.plan.leftwards


@pytest.mark.slow
@pytest.mark.parametrize("name", RIGHT)
@pytest.mark.parametrize("length", [1, 5, 9, 17])
def test_the_answers_are_the_agendas(name, length):
    words = [*random.Random(length).choices("ab", k=length - 1), "a"]
    arcs = [(place, place + 1, word, 1.0) for place, word in enumerate(words)]
    for given in words, Lattice([*arcs, (0, min(3, length), "b", 0.5)]):
        for semiring in "boolean", "counting", "viterbi", "inside":
            swept, plain = (parsed("cky", RIGHT[name], semiring, given, way) for way in ("sweep", "agenda"))
            assert swept.value == close(plain.value)
            assert dict(swept.items("span")) == pytest.approx(dict(plain.items("span")))
            if semiring == "inside" and name != "ties":
                assert swept.posteriors() == pytest.approx(plain.posteriors())
                assert dict(swept.expected_counts()) == pytest.approx(dict(plain.expected_counts()))
            if semiring == "viterbi":
                best = [[tree.log_weight for tree in result.trees(8)] for result in (swept, plain)]
                assert best[0] == pytest.approx(best[1])
            assert is_leftwards(swept)
            assert swept.stats.schedule == "sweep" or (name, semiring) == ("cyclic", "counting")


@pytest.mark.parametrize("text", [RIGHT["ties"], RIGHT["ties"] + "\nT ->"])
def test_ties_break_as_on_the_agenda(text):
    swept, plain = (parsed("cky", text, "viterbi", "a b a b b a", way) for way in ("sweep", "agenda"))
    assert list(swept.trees(40)) == list(plain.trees(40))
    assert list(swept.derivation()) == list(plain.derivation())
    assert is_leftwards(swept) and swept.stats.schedule == "sweep"


@pytest.mark.parametrize(
    ("spec", "text"),
    [("cky", "S -> S A [0.5] | A [0.5]" + WORDS), ("earley", RIGHT["ties"]), ("prefix", RIGHT["weighted"])],
)
def test_a_left_branching_grammar_or_a_spec_with_a_direction_is_swept_from_the_left(spec, text):
    assert not is_leftwards(parsed(spec, text, "inside", "a b a"))
