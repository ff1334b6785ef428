"""Each pass of the sweep changes no answer, and does change something."""

from pathlib import Path
from unittest import mock

import pytest
from hypothesis import given

from deductive import Grammar, Parser
from deductive.compiler.declined import Declined
from deductive.compiler.sweep import rewriting
from deductive.compiler.sweep.planner import plan_sweep
from deductive.language.loading import load_program, read_program
from deductive.parsing.parser import searching
from deductive.parsing.result import origin_of
from deductive.runtime.sweep import simplifying
from deductive.workbench.reference import Reference
from tests.engines import close, running_on, seeded, was_swept
from tests.strategies import problems
from tests.support import CASES

FILTERED = load_program(Path(__file__).with_name("unusual") / "cky-filtered.rules")
UNUSUAL = [
    Path(__file__).with_name("unusual") / f"{name}.rules"
    for name in ("cky-filtered", "earley-leftwards", "suffixes")
]
EARLEY = load_program("earley")


@pytest.fixture(autouse=True, scope="module")
def small_tables_are_folded():
    with mock.patch.object(simplifying, "WORTH_FOLDING", 0):
        yield


def named(passes):
    return pytest.mark.parametrize("count", range(1, len(passes) + 1), ids=[one.__name__ for one in passes])


@named(rewriting.PASSES)
@seeded(15)
@given(problems())
def test_a_rewritten_program_has_the_same_answers(count, problem):
    programs = [FILTERED]
    for rewrite in rewriting.PASSES[:count]:
        programs.append(rewrite(programs[-1]))
    assert programs[-1].rules != programs[-2].rules
    reference = Reference(*problem)
    result = Parser(programs[-1], problem[0], "inside", backend="python").parse(problem[1])
    assert result.value == close(reference.inside)
    assert reference.count > 30 or set(result.trees()) == set(reference.trees())


@pytest.mark.slow(keep=2)
@named(simplifying.PASSES)
@seeded(25)
@given(problems())
def test_a_simplified_table_has_the_same_answers(count, problem):
    grammar, sentence = problem
    reference = Reference(grammar, sentence)
    exact = Parser(EARLEY, grammar, "inside", backend="python").parse(sentence)
    with running_on("sweep"), mock.patch.object(simplifying, "PASSES", simplifying.PASSES[:count]):
        result = Parser(EARLEY, grammar, "inside", backend="native").parse(sentence)
        assert result.value == close(reference.inside)
        assert reference.count > 30 or set(result.trees()) == set(reference.trees())
        assert was_swept(result)
        assert dict(result.expected_counts()) == pytest.approx(dict(exact.expected_counts()))
        assert result.posteriors() == pytest.approx(exact.posteriors())


def grounding_of(spec):
    with running_on("sweep"):
        parser = Parser(spec, Grammar.load(CASES / "dinner-flights.pcfg"), backend="native")
        with origin_of(parser.parse("book that flight")).deduction() as deduction:
            return deduction.session.tables.grounding


@pytest.mark.filterwarnings("ignore:.*sum to")
@pytest.mark.parametrize("spec", ["bottom-up-chart", "bottom-up-chart-filtered"])
def test_no_flag_is_read_off_a_span_only_to_wait_for_that_span(spec):
    def flags_of_found_symbols(g):
        return (g.is_flag(g.out) & g.where(g.right, lambda name, wide: wide and name == "span")).sum()

    before = simplifying.drop_useless(grounding_of(spec))
    after = simplifying.drop_useless(simplifying.drop_implied_look_aheads(before))
    assert flags_of_found_symbols(before) > 0 == flags_of_found_symbols(after)


@pytest.mark.filterwarnings("ignore:.*sum to")
@pytest.mark.parametrize(("sentence", "count"), [("a b", 1), ("b b", 0)])
def test_a_look_ahead_stays_if_its_point_has_another_effect(sentence, count):
    """`seen` must hold only where an `a` starts, though the edge that sets it waits for that `a` anyway."""
    text = """include bottom-up-chart
        item seen(I: position) item whole(I: position, K: position)
        rule see: --- if edge(_, [X | _], I, I), marked(X)  seen(I)
        item marked(X: symbol)
        axiom mark: --- if production(A, [X]), production(_, [A, _, _])  marked(X)
        rule accept: span(S, I, K) --- if seen(I), start(S)  whole(I, K)
        goal whole(0, N) if length(N)"""
    grammar = Grammar.from_string("S -> X X | A X X\nX -> 'a' | 'b'\nA -> 'a'")
    with running_on("sweep"):
        result = Parser(read_program(text), grammar, "counting", backend="native").parse(sentence)
    assert result.value == count and was_swept(result)


@pytest.mark.slow(keep=1)
@pytest.mark.parametrize("spec", ["bottom-up-chart", "bottom-up-chart-filtered", "top-down-chart-filtered"])
@seeded(25)
@given(problems())
def test_specs_that_look_ahead_are_swept_with_the_same_answers(spec, problem):
    reference = Reference(*problem)
    with running_on("sweep"):
        result = Parser(spec, problem[0], "inside", backend="native").parse(problem[1])
        assert result.value == close(reference.inside)
        assert reference.count > 30 or set(result.trees()) == set(reference.trees())
    assert was_swept(result)


@pytest.mark.filterwarnings("ignore:.*sum to")
def test_each_simplification_changes_the_table():
    before = grounding_of(EARLEY)
    for simplify in simplifying.PASSES[1:]:
        after = simplify(before)
        assert after.out.tolist() != before.out.tolist(), simplify.__name__
        before = after


@pytest.mark.parametrize(
    ("name", "leftwards", "lanes"),
    [("cky-rewritten", False, {"glue": "From"}), ("earley-leftwards", True, {"scan": "K", "complete": "K"})],
)
def test_the_direction_and_the_lanes_are_inferred(name, leftwards, lanes):
    plan = plan_sweep(load_program(Path(__file__).with_name("unusual") / f"{name}.rules"))
    assert (plan.leftwards, plan.lanes()) == (leftwards, lanes)


@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        ("s(I, J), s(J, K), s(I, K) --- s(I, K)", "more than two"),
        ("s(I, J), s(I, K) --- s(J, K)", "adjacent"),
        ("s(I, K) --- s(K, I)", "adjacent"),
        ("s(I, J), s(J, K) --- s(I, K) builds J", "computes with a position"),
        ("s(I, J), s(J, K) --- if s(I, K) s(I, K)", "span as a side condition"),
        ("s(_, K) --- s(K, K)", "sums over the start"),
    ],
)
def test_a_rule_that_cannot_be_swept_is_named(rule, reason):
    text = "item s(I: position, K: position) axiom a: word(_, I, K) --- s(I, K) goal s(0, N) if length(N)"
    with pytest.raises(Declined, match=f"rule `odd` .*{reason}|rule `odd` joins"):
        plan_sweep(read_program(f"{text} rule odd: {rule}"))


@pytest.mark.slow(keep=2)
@pytest.mark.filterwarnings("ignore:.*sum to")
@pytest.mark.parametrize(
    "spec",
    ["earley", "left-corner", "bottom-up-chart-filtered", "top-down-chart-filtered", *UNUSUAL],
    ids=lambda spec: Path(spec).stem,
)
def test_a_derivation_has_the_inferences_that_simplifying_takes_out(spec):
    """No two derivations tie."""
    grammar = Grammar.from_string(
        """S -> S T [0.31] | T [0.23] | 'a' S E 'b' [0.47] | T S T [0.53]
           T -> 'a' [0.37] | 'b' E [0.41] | U 'b' [0.59]
           U -> T 'a' [0.61]
           E -> [0.43]"""
    )
    plain = Parser(spec, grammar, backend="native")
    parsers = [searching(plain, schedule=schedule) for schedule in ("sweep", "agenda")]
    for sentence in ("b", "a a b", "b a b a", "a b a b a a b", "c"):
        swept, expected = (parser.parse(sentence) for parser in parsers)
        assert list(swept.derivation()) == list(expected.derivation())
        assert was_swept(swept) or sentence == "c"
