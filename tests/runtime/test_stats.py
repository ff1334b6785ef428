"""A result says which schedule answered and, if a faster one did not, why."""

import warnings
from pathlib import Path

import pytest

from deductive import DeductiveWarning, Grammar, Parser
from tests.engines import close

GRAMMAR = Grammar.from_string("S -> S 'x' [0.5] | 'x' [0.5]")


@pytest.mark.parametrize(
    ("spec", "options", "length", "reason"),
    [
        ("cky", {}, 2, "too small"),
        ("shift-reduce", {}, 2, "rule `"),
        ("shift-reduce", {}, 50, "rule `"),
        ("cky", {"backend": "python"}, 50, "Python back end"),
        ("cky", {"agenda": "depth-first"}, 50, "order of search"),
        ("cky", {"semiring": "entropy"}, 50, "semiring entropy"),
        ("earley", {}, 1100, "few items"),
    ],
)
def test_the_agenda_comes_with_its_reason(spec, options, length, reason):
    grammar = Grammar.from_string("S -> 'x' S [0.5] | 'y' [0.5]") if spec == "shift-reduce" else GRAMMAR
    stats = Parser(spec, grammar, **options).parse(["x"] * length).stats
    assert stats.schedule == "agenda" and reason in stats.reason


@pytest.mark.parametrize("spec", ["cky", "earley"])
@pytest.mark.parametrize(("semiring", "value"), [("tropical", 25), ("inside", 0.5**50)])
def test_costs_and_a_rule_of_weight_zero_stay_in_the_sweep(spec, semiring, value):
    grammar = Grammar.from_string("S -> S 'x' [0.5] | 'x' [0.5] | 'unheard' [0]")
    result = Parser(spec, grammar, semiring).parse(["x"] * 50)
    assert result.value == close(value) and len(result.tree.leaves()) == 50
    assert (result.stats.schedule, result.stats.reason) == ("sweep", None)


@pytest.mark.slow
def test_loops_on_a_grammar_say_why_there_is_no_sweep():
    result = Parser(
        Path(__file__).with_name("unusual") / "cky-lengths.rules",
        Grammar.from_string("S -> S S | 'x'"),
        "boolean",
    ).parse(["x"] * 100)
    assert result.stats.schedule == "loops" and result.stats.reason.startswith("there is no sweep: rule `")


def test_a_limit_on_items_warns_only_where_it_costs_much():
    with pytest.warns(DeductiveWarning, match="with a limit on items, spec bottom-up-chart-filtered"):
        Parser("bottom-up-chart-filtered", GRAMMAR, max_items=10**6).parse(["x"] * 50)
    with warnings.catch_warnings(action="error"):
        for spec, limit in [
            ("earley", 10**6),
            ("top-down-chart-filtered", 10**6),
            ("bottom-up-chart-filtered", None),
        ]:
            assert Parser(spec, GRAMMAR, max_items=limit).parse(["x"] * 50).stats.schedule == "sweep"


def test_a_later_question_that_needs_the_agenda_shows():
    result = Parser("earley", GRAMMAR, "inside").parse(["x"] * 50)
    assert result.stats.schedule == "sweep"
    assert ("S", 0) in result.items("want")
    assert result.stats.schedule == "agenda" and "`want`" in result.stats.reason
