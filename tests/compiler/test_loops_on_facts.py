"""Random specs on facts, or on facts and arrays, held to the Python agenda. DEDUCTIVE_SPECS=500 tries more."""

import math
import os
import random

import pytest

from deductive import DeductiveError, Parser
from deductive.language.loading import read_program
from deductive.parsing.parser import searching
from tests.compiler.random_specs import as_facts, random_scores, random_spec, seeds_of
from tests.engines import close

LENGTH = 4


def parse(parser, seed):
    """The labels of `tag` and `move` are symbols, unless one of those is an array."""
    scores = {name: one[0] for name, one in random_scores(seed, [LENGTH]).items()}
    arrays = random.Random(seed).choice([[], [], ["arc"], ["unit", "arc"], ["tag"]])
    facts = {name: as_facts(one) for name, one in scores.items() if name not in arrays}
    return parser.parse(
        facts=facts | {"length": [LENGTH]}, scores={name: scores[name] for name in arrays} or None
    )


def a_spec_that_loops_take(case):
    for seed in seeds_of(case):
        try:
            program = read_program(random_spec(seed))
            count = parse(Parser(program, semiring="counting", backend="python", max_items=5000), seed).value
            agenda = parse(Parser(program, semiring="inside", backend="python", max_items=5000), seed)
        except DeductiveError:
            continue
        if count >= 20 and agenda.value < math.inf:
            loops = parse(searching(Parser(program, semiring="inside"), schedule="loops"), seed)
            if loops.stats.schedule == "loops":
                return seed, agenda, loops


@pytest.mark.slow(keep=1)
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("case", range(int(os.environ.get("DEDUCTIVE_SPECS", 4))))
def test_loops_agree_with_the_agenda(case):
    seed, agenda, loops = a_spec_that_loops_take(case)
    print(seed, random_spec(seed))
    assert loops.value == close(agenda.value)
    assert dict(loops.expected_counts()) == pytest.approx(dict(agenda.expected_counts()), abs=1e-9)
    assert [tree.log_weight for tree in loops.trees(5)] == close(
        [tree.log_weight for tree in agenda.trees(5)]
    )
    assert loops.derivation() == agenda.derivation()
    assert loops.stats.schedule == "loops"
