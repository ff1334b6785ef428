"""The three ways in which a spec can be run, for tests that must hold for each."""

import math
from contextlib import contextmanager
from unittest import mock

import pytest
from hypothesis import HealthCheck, Phase, settings

from deductive.forest.readers import choosing
from deductive.runtime import session

ENGINES = ("python", "agenda", "sweep")
SEMIRINGS = ("boolean", "counting", "inside", "viterbi")


@contextmanager
def running_on(engine):
    """Gives the back end's name. Under "sweep" even the smallest input is swept, if its spec can be."""
    with (
        mock.patch.object(session, "WORTH_A_SWEEP", 0 if engine == "sweep" else math.inf),
        mock.patch.object(choosing, "WORTH_LOOPS", math.inf),
    ):
        yield "python" if engine == "python" else "native"


def was_swept(result):
    """Whether all that has been asked of the result was answered without the agenda."""
    return result.stats.schedule == "sweep"


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.explicit, Phase.generate],
    )


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)
