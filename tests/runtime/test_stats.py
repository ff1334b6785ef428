"""A result says which schedule answered and, if a faster one did not, why."""

import pytest

from deductive import Grammar, LimitError, Parser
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
        ("cky", {"semiring": "fractions"}, 50, "semiring fractions"),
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
def test_a_limit_on_items_is_kept_by_a_sweep_that_looks_ahead():
    def parse(limit):
        return Parser("bottom-up-chart-filtered", GRAMMAR, max_items=limit).parse(["x"] * 50)

    items = Parser("bottom-up-chart-filtered", GRAMMAR, schedule="agenda").parse(["x"] * 50).stats.items
    assert (parse(items).stats.schedule, parse(items).stats.items) == ("sweep", items)
    with pytest.raises(LimitError):
        parse(items - 1)


def test_a_later_question_that_needs_the_agenda_shows():
    result = Parser("earley", GRAMMAR, "inside").parse(["x"] * 50)
    assert result.stats.schedule == "sweep"
    assert ("S", 0) in result.items("want")
    assert result.stats.schedule == "agenda" and "`want`" in result.stats.reason
