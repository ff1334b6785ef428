"""Stages and indexes."""

import re

import pytest

from deductive import Grammar, Parser
from deductive.compiler.agenda import planner
from deductive.compiler.agenda.plan import Lookup
from deductive.compiler.agenda.planner import make_plan
from deductive.compiler.schedules import find_schedules
from deductive.language.loading import load_program
from tests.support import CASES, ROOT


def test_rules_that_never_touch_the_sentence_last():
    lasting = {
        table.relation.name for table in make_plan(load_program("left-corner")).tables if table.lasting
    }
    assert lasting == {"corner", "production", "nonterminal", "start"}


@pytest.mark.parametrize("spec", ["cky", "earley", "left-corner"])
def test_no_reaction_scans_a_whole_relation_of_items(spec):
    plan = make_plan(load_program(spec))
    lookups = [step for procedure in plan.procedures for step in procedure.steps if isinstance(step, Lookup)]
    of_items = [
        step for step in lookups if plan.tables[plan.indexes[step.index].relation].relation.kind == "item"
    ]
    assert of_items and all(step.key for step in of_items)


@pytest.mark.parametrize("spec", ["cky", "earley", "shift-reduce"])
def test_loading_late_changes_the_plan_and_no_step_of_a_deduction(spec, monkeypatch):
    def plan_and_trace():
        parser = Parser(spec, Grammar.load(CASES / "poison.cfg"), backend="python")
        return make_plan(load_program(spec)).procedures, list(parser.trace("lead can poison"))

    plan, trace = plan_and_trace()
    monkeypatch.setattr(planner, "load_late", lambda steps: steps)
    plain_plan, plain_trace = plan_and_trace()
    assert plan != plain_plan and trace == plain_trace


def test_the_manual_shows_the_c_that_is_printed():
    printed = "".join(
        unit for spec in ("spans", "cky") for unit in find_schedules(load_program(spec)).units().values()
    )
    shown = re.findall(r"```c\n(.*?)```", (ROOT / "docs" / "architecture.md").read_text("utf-8"), re.DOTALL)
    assert len(shown) == 2 and all(" ".join(one.split()) in " ".join(printed.split()) for one in shown)
