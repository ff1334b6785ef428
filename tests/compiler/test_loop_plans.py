"""The loops that the planner finds are those that one would write."""

import pytest

from deductive.compiler.kernel import form as k
from deductive.compiler.kernel.jamming import jam
from deductive.compiler.kernel.lowering import lower
from deductive.compiler.kernel.registers import keep_in_registers
from deductive.compiler.loops.invariants import find_domains
from deductive.compiler.loops.ordering import Ranked, order_tables
from deductive.compiler.loops.partial_sums import depth
from deductive.compiler.loops.plan import Loop, Nest, Repeat, Rolling, Scratch, walk
from deductive.compiler.loops.planner import outline, plan_loops
from deductive.compiler.polyhedra.affine import variable
from deductive.language.loading import load_program, read_program
from tests.models.others.models import HERE


def ranks(stages):
    for stage in stages:
        if isinstance(stage, Ranked):
            yield {rank.written().partition(" + ")[0] for rank in stage.ranks.values()}
            yield from ranks(stage.stages)


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("spans", [{"@1 - @0"}]),
        (HERE / "inversion.rules", [{"@1 - @0"}]),
        (HERE / "edits.rules", [{"@0"}, {"@1"}]),
    ],
)
def test_spans_go_by_width_and_grids_by_rows(spec, expected):
    assert list(ranks(order_tables(find_domains(outline(load_program(spec), {}).system)))) == expected


def test_a_join_runs_in_the_outermost_loop_that_can():
    program = load_program(HERE / "edits.rules")
    outer, inner = (step for step in walk(plan_loops(program).steps) if isinstance(step, Loop))
    names = [
        [program.rules[s.join.rule].name for s in loop.body if isinstance(s, Nest)] for loop in (outer, inner)
    ]
    assert names == [["begin", "swap", "drop"], ["add"]]


def test_an_array_that_a_condition_asks_again_and_again_is_read_once():
    text = "include chain input ok(P: int, Q: int) rule step: after(P, I), move(P, Q) --- if ok(P, Q) before(Q, I)"
    (loop,) = (step for step in plan_loops(read_program(text)).steps if isinstance(step, Loop))
    read = {factor.source for step in walk([loop]) if isinstance(step, Nest) for factor in step.join.factors}
    assert "emit" in read and not read & {"ok", "move"}


def test_a_matrix_product_is_jammed_along_its_sum():
    plan = plan_loops(load_program("chain"))
    loops = [part for part in k.parts(jam(lower(plan, plan.steps), plan.system)) if isinstance(part, k.For)]
    assert [(loop.space.ranges[0].variable, loop.part[0]) for loop in loops if loop.part] == [
        ("P", "groups"),
        ("P", "rest"),
    ]


def test_a_chain_along_a_row_stays_in_registers_and_reads_its_input_beforehand():
    plan = plan_loops(load_program(HERE / "transducer.rules"))
    (scratch,) = (step for step in walk(plan.steps) if isinstance(step, Scratch))
    (label,) = (step for step in scratch.use.body if isinstance(step, Nest))
    sums = [
        part
        for part in k.parts(keep_in_registers(lower(plan, [scratch.use]), plan.system))
        if isinstance(part, k.Sum)
    ]
    assert [(k.Local("previous0") in total.factors, total.targets) for total in sums] == [
        (True, (k.Local("cell0"),))
    ]
    assert scratch.fill.join.factors[0].source == "joint" and not label.space.ranges


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        (HERE / "edits.rules", {"at": Rolling(lag=1, lead=0)}),
        ("chain", {"before": Rolling(lag=1, lead=None), "after": Rolling(lag=0, lead=0)}),
        (HERE / "local.rules", {}),
        ("spans", {}),
    ],
)
def test_a_table_rolls_if_only_its_latest_rows_are_read(spec, expected):
    assert plan_loops(load_program(spec)).rolling == expected


def test_the_sum_over_the_split_comes_before_the_loop_over_the_parent():
    plan = plan_loops(load_program("dense-pcfg"))
    assert max(depth(nest.join) for nest in plan.incoming) == 6
    assert max(depth(step.join) for step in walk(plan.steps) if isinstance(step, Nest)) == 5
    assert not any(isinstance(step, Repeat) for step in walk(plan.steps))


def test_many_inputs_over_the_same_labels_do_not_make_planning_exponential():
    rules = [
        f"input t{n}(A: int, B: int, C: int) rule r{n}: t{n}(A, B, C), s(B, I, J), s(C, J + {n}, K) --- s(A, I, K)"
        for n in range(8)
    ]
    text = "input e(I: position, A: int) item s(A: int, I: position, K: position) axiom a: e(I, A) --- s(A, I, I + 1)"
    plan = plan_loops(read_program(f"{text} {' '.join(rules)} goal s(0, 0, N) if length(N)"))
    assert {join.rule for join in plan.system.joins} >= set(range(9))


def test_a_band_that_the_rules_keep_to_is_all_that_is_stored():
    text = """input cost(I: position, J: position) item warp(I: position, J: position) axiom begin: --- warp(0, 0)
        rule both: warp(I, J), cost(I + 1, J + 1) --- warp(I + 1, J + 1)
        rule down: warp(I, J), cost(I + 1, J) --- if I - J < 9 warp(I + 1, J)
        rule across: warp(I, J), cost(I, J + 1) --- if J - I < 7 warp(I, J + 1)
        goal warp(N, N) if length(N)"""
    domain, gap = plan_loops(read_program(text)).system.tables["warp"].domain, variable("@0") - variable("@1")
    assert (domain.minimum(gap), domain.minimum(-gap)) == (-7, -9)
