"""The four ways in which a spec can be run, for tests that must hold for each."""

import math
from contextlib import contextmanager
from unittest import mock

import pytest
from hypothesis import HealthCheck, Phase, settings

from deductive.compiler import chooser
from deductive.runtime.loops.plans import Plans

_CODE = Plans.code
ENGINES = ("python", "agenda", "sweep", "loops")
SEMIRINGS = ("boolean", "counting", "inside", "viterbi")


@contextmanager
def running_on(engine):
    """Gives the back end's name. Even the smallest input gets the schedule of that name, if its spec can."""
    costs = {name: -1 if name == engine else math.inf for name in ("sweep", "loops")}
    # Loops that keep the joins for which a grammar has no use are built once for all the random grammars.
    whole = mock.patch.object(Plans, "code", lambda plans, idle, *others: _CODE(plans, frozenset(), *others))
    with mock.patch.dict(chooser.SET_UP, costs), whole:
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
