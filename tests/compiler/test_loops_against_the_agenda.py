"""Random specs, whose loops must give what the Python agenda gives. DEDUCTIVE_SPECS=500 tries more of them."""

import os

import numpy as np
import pytest

from deductive import DeductiveError, Distribution
from deductive.language.loading import read_program
from tests.compiler.random_specs import random_scores, random_spec, seeds_of

LENGTHS = [4, 2, 3, 4, 0]


def a_spec_with_derivations(case):
    """The first from this case's seeds in which some rule has work to do, and no sum diverges."""
    for seed in seeds_of(case):
        scores = random_scores(seed, LENGTHS)
        try:
            program = read_program(random_spec(seed))
            agenda = Distribution(program, scores, LENGTHS, backend="python")
            if agenda.count.max() >= 20 and agenda.log_partition.max() < np.inf:
                return seed, program, scores, agenda
        except DeductiveError:
            continue


@pytest.mark.slow(keep=2)
@pytest.mark.parametrize("case", range(int(os.environ.get("DEDUCTIVE_SPECS", 10))))
def test_loops_agree_with_the_agenda(case):
    seed, program, scores, agenda = a_spec_with_derivations(case)
    print(random_spec(seed))
    loops = Distribution(program, scores, LENGTHS)
    np.testing.assert_allclose(loops.max, agenda.max, atol=1e-9)
    for name in scores:
        np.testing.assert_allclose(loops.marginals[name], agenda.marginals[name], atol=1e-7)
    np.testing.assert_allclose(loops.log_partition, agenda.log_partition, atol=1e-8)
    for ours, theirs in zip(loops.topk(3), agenda.topk(3), strict=True):
        weights = [
            sum(
                (one[name] * np.nan_to_num(scores[name], neginf=-1e6)).reshape(len(LENGTHS), -1).sum(1)
                for name in scores
            )
            for one in (ours, theirs)
        ]
        np.testing.assert_allclose(*weights, atol=1e-9)
    assert (loops.schedule, agenda.schedule) == ("loops", "agenda")
