"""Loops keep the items that the Python agenda keeps, on specs that have no sweep."""

import random
from itertools import product

import pytest

from deductive import InputError, Parser
from tests.engines import close
from tests.search.reference import grammar_of, random_rules, random_words
from tests.support import ROOT

EXAMPLES = ROOT / "docs" / "examples"
BEAMS = [{"beam": 0.1}, {"beam_size": 2}, {"beam": 0.01, "beam_size": 2}, {"beam": 1e-30}]


def random_facts(seed, **columns):
    """Each relation has every row of its symbols, so that one build serves all seeds. Some weights tie."""
    chance = random.Random(seed)
    return {
        name: {row: chance.choice([0.001, 0.02, 0.25, 0.5]) for row in product(*symbols)}
        for name, symbols in columns.items()
    }


def lcfrs(seed):
    joins = dict.fromkeys(["join", "part", "wrap", "cross", "nest", "interleave"], ["ABC"] * 3)
    return EXAMPLES / "lcfrs.rules", None, random_facts(seed, root=["A"], entry=["ABC", "ab"], **joins)


def hmm(seed):
    facts = random_facts(seed, initial=["PQRS"], transition=["PQRS"] * 2, emission=["PQRS", "ab"])
    return EXAMPLES / "hmm.rules", None, facts


def cyclic(seed):
    return "cky", grammar_of(random_rules(3, cyclic=True, empty=True)), None


def answers(result, relation, rule, near=lambda value: value):
    asked = (
        result.items(relation),
        result.outside(relation),
        result.inferences(rule),
        result.expected_counts(),
    )
    best = [tree.log_weight for tree in result.trees(3)]
    return *map(near, (result.value, best, *map(dict, asked), dict(result.marginals(relation)))), result.exact


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "relation", "rule", "semiring"),
    [
        (lcfrs, "split", "wrapping", "viterbi"),
        (hmm, "trellis", "step", "inside"),
        (cyclic, "span", "combine", "inside"),
    ],
)
def test_every_question_has_the_answer_of_the_agenda(make, relation, rule, semiring):
    pruned = 0
    for seed, beam in enumerate(BEAMS):
        (spec, grammar, facts), words = make(seed), random_words(seed, 5)
        expected, found = (
            Parser(spec, grammar, semiring, facts=facts, **beam, **engine).parse(words)
            for engine in ({"backend": "python"}, {"schedule": "loops"})
        )
        assert answers(found, relation, rule) == answers(expected, relation, rule, close)
        assert found.stats.schedule == "loops"
        pruned += bool(found.value) and not found.exact
    assert pruned >= 2


@pytest.mark.slow
def test_a_goal_item_that_is_out_of_the_beam_leaves_the_value_exact():
    facts = {"root": ["A"], "entry": {("A", "a"): 0.001, ("B", "a"): 1}}
    facts |= {name: [("A", "A", "A")] for name in ("join", "part", "wrap", "cross", "nest", "interleave")}
    result = Parser(EXAMPLES / "lcfrs.rules", facts=facts, beam=0.1, schedule="loops").parse("a")
    assert (result.value, result.exact) == (close(0.001), True)


def test_loops_decline_a_beam_whose_items_license_others():
    with pytest.raises(InputError, match="after the beam has cut it"):
        Parser("earley", grammar_of(random_rules(0)), beam=0.1, schedule="loops").parse("a b")
