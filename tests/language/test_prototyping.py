"""Negation, numbers as weights, `min` and `max`, and weights from Python. Expected values are worked by brute force."""

import itertools
import math
import random

import pytest

from deductive import Grammar, InputError, Parser, Semiring, Spec, hook
from deductive.basics import hooks
from deductive.workbench import explain, verify
from tests.engines import close, running_on, was_swept

both_back_ends = pytest.mark.parametrize("backend", ["python", "native"])

RUNS = """
item run(W: symbol, I: position, K: position)
item whole(W: symbol, I: position, K: position)
item lone(I: position)
item at(I: position)
axiom one:   word(W, I, K) --- run(W, I, K)
rule more:   run(W, I, J), word(W, J, K), 0.5 --- run(W, I, K)
rule whole:  run(W, I, K) --- if not run(W, I - 1, K), not run(W, I, K + 1)  whole(W, I, K) builds W
axiom lone:  --- if word(_, I, _), not whole(_, I, _)  lone(I)
axiom begin: --- at(0)
rule step:   at(I), whole(_, I, K) --- if not lone(K)  at(max(K, 1))
goal at(N) if length(N), not lone(0)
"""

ROADS = """
input road(A: symbol, B: symbol)
item reached(A: symbol)
axiom start: --- reached(a)
rule go: reached(A), road(A, B) --- reached(B)
goal reached(d)
"""


@both_back_ends
@pytest.mark.parametrize("agenda", [None, "depth-first", "best-first"])
def test_three_strata_find_the_longest_runs(backend, agenda):
    parser = Parser(Spec.from_string(RUNS), semiring="inside", backend=backend, agenda=agenda)
    for words in itertools.product("ab", repeat=5):
        expected, at = {}, 0
        for word, run in itertools.groupby(words):
            size = len(list(run))
            expected[word, at, at + size], at = 0.5 ** (size - 1), at + size
        result = parser.parse(words)
        assert dict(result.items("whole")) == close(expected)
        assert set(result.items("lone")) == {(i,) for i in range(5)} - {(start,) for _, start, _ in expected}
        assert result.value == close(math.prod(expected.values()))


@both_back_ends
def test_the_first_goal_waits_for_a_later_stratum_that_betters_it(backend):
    spec = """item a  item b  item done
        axiom a: --- if length(9)  a
        axiom poor: 0.1 --- done
        axiom good: 0.9 --- if not a  done
        goal done"""
    result = Parser(Spec.from_string(spec), backend=backend, agenda="best-first", first=True).parse("x")
    assert result.value == close(0.9)


@both_back_ends
def test_a_blank_in_a_negation_keeps_the_shape_round_it(backend):
    spec = """input has(A: symbol, X: term)  item bare(A: symbol)
        axiom bare: --- if has(A, _), not has(A, [_ | _]), not has(A, f(_, 1))  bare(A)
        goal bare(_)"""
    facts = {"has": [("list", ("x",)), ("empty", ()), ("atom", "x")]}
    assert set(Parser(Spec.from_string(spec), facts=facts, backend=backend).parse().goals) == {
        ("empty",),
        ("atom",),
    }


@pytest.mark.slow
def test_a_negation_of_the_grammar_and_a_weight_are_swept():
    spec = """include cky
        item banned(A: symbol)
        axiom ban: --- if lexical(A, "b")  banned(A)
        rule combine: binary(A, B, C), span(B, I, J), span(C, J, K), 0.5 --- if not banned(B)  span(A, I, K) builds A
        """
    grammar = Grammar.from_string("S -> S S [0.25] | B S [0.25] | 'a' [0.5]\nB -> 'a' [0.5] | 'b' [0.5]")
    with running_on("sweep") as backend:
        result = Parser(Spec.from_string(spec), grammar, "inside", backend=backend).parse("a a a a")
        assert result.value == close(5 * 0.125**3 * 0.5**4)
        assert result.expected_counts()["0.5", ()] == close(3)
        assert was_swept(result)


@both_back_ends
def test_min_and_max_stand_wherever_a_sum_may(backend):
    spec = """input pair(X: int, Y: int)  item out(A: int, B: int, C: int) order max(A, B)
        axiom r: pair(X, Y) --- if max(X, Y, 2) < 6, min(X, Y) + Z = 10, V = max(X - Y, Y - X)
            out(min(X + 1, max(Y, 0)) - 1, Z, V)
        goal out(_, _, _)"""
    generator = random.Random(0)
    pairs = {(generator.randint(-3, 7), generator.randint(-3, 7)) for _ in range(40)}
    parser = Parser(Spec.from_string(spec), facts={"pair": pairs}, backend=backend)
    expected = {(min(x + 1, max(y, 0)) - 1, 10 - min(x, y), abs(x - y)) for x, y in pairs if max(x, y) < 6}
    assert set(parser.parse().goals) == expected
    assert len(list(parser.trace())) == len(expected)


def test_min_is_still_a_term_in_a_column_of_terms():
    spec = "item t(X: term)  axiom t: --- if length(N)  t(min(N, 1))  goal t(_)"
    ((term,),) = Parser(Spec.from_string(spec)).parse("a b").goals
    assert str(term) == "min(2, 1)"


@both_back_ends
def test_a_weighted_hook_is_an_antecedent(backend):
    @hook("+", name="brevity", weighted=True)
    def brevity(word):
        return None if word == "never" else 1 / len(word)

    spec = """item at(I: position)  axiom begin: --- at(0)
        rule read: at(I), word(W, I, J), brevity(W) --- at(J)  goal at(N) if length(N)"""
    parser = Parser(Spec.from_string(spec), backend=backend)
    assert parser.parse("to be four").value == close(1 / 16)
    assert parser.parse("to never").value == 0


@both_back_ends
def test_a_function_supplies_an_input(backend):
    spec = Spec.from_string(ROADS.replace("B: symbol)", "B: symbol) given A"))
    roads = {"a": {"b": 0.5, "c": 0.25}, "b": {"d": 0.5}, "c": ["d"]}
    assert Parser(spec, semiring="inside", facts={"road": roads.get}, backend=backend).parse().value == close(
        0.5
    )
    with pytest.raises(InputError, match="no `input road"):
        Parser(Spec.from_string(ROADS), facts={"road": roads.get})


class Expectation(Semiring):
    zero, one = (0.0, 0.0), (1.0, 0.0)

    def plus(self, a, b):
        return a[0] + b[0], a[1] + b[1]

    def times(self, a, b):
        return a[0] * b[0], a[0] * b[1] + a[1] * b[0]

    def weight(self, weight):
        chance, length = weight if isinstance(weight, tuple) else (weight, 0)
        return chance, chance * length


@both_back_ends
def test_a_semiring_gets_pairs_as_they_were_given(backend):
    roads = {("a", "b"): (0.5, 2), ("b", "d"): (1, -3), ("a", "d"): (0.5, 7)}
    parser = Parser(Spec.from_string(ROADS), semiring=Expectation, facts={"road": roads}, backend=backend)
    assert parser.parse().value == close((1, 0.5 * -1 + 0.5 * 7))
    assert parser.parse().derivation()
    assert "reached(d)" in str(explain(parser, ()))
    with pytest.raises(InputError, match="not probabilities"):
        parser.parse().expected_counts()
    with pytest.raises(InputError, match=r"does not take the weight \(1, 2, 3\) of road\(a, d\)"):
        Parser(Spec.from_string(ROADS), semiring=Expectation, facts={"road": {("a", "d"): (1, 2, 3)}})


@both_back_ends
def test_a_file_gives_pairs_too(backend, tmp_path):
    (path := tmp_path / "roads.facts").write_text(
        "road(a, b) (0.5, 2)\nroad(b, d) [(1, -3)].\nroad(a, d) (0.5)"
    )
    parser = Parser(Spec.from_string(ROADS), semiring=Expectation, facts=path, backend=backend)
    assert parser.parse().value == close((1, 0.5 * -1))


@both_back_ends
def test_costs_may_be_negative(backend):
    roads = {("a", "b"): 5, ("b", "c"): -4, ("a", "c"): 2, ("c", "d"): 1}
    spec = Spec.from_string(ROADS.replace("road(A, B) ---", "road(A, B), -0.25 ---"))
    result = Parser(spec, semiring="tropical", facts={"road": roads}, backend=backend).parse()
    assert result.value == close(2 - 0.75)
    with pytest.raises(InputError, match=r"does not take the weight -0\.25"):
        Parser(spec, semiring="inside")
    with pytest.raises(InputError, match="not negative"):
        Parser(Spec.from_string(ROADS), facts={"road": roads})


def test_the_tools_show_the_new_forms():
    spec = Spec.from_string(RUNS)
    assert all(part in spec.to_latex() for part in (r"\neg", r"\max(K, 1)", "0.5"))
    parser = Parser(spec)
    assert "not run(a, 0, 3)" in str(explain(parser, "a a b"))
    assert "is blocked by run(a, 0, 2)" in str(explain(parser, "a a b", item="whole(a, 0, 1)"))


def test_a_proof_shows_a_negation_by_its_template_and_a_number_once():
    shown = Spec.from_string(RUNS + 'show run(W, I, K) as "{W}+"  show whole(W, I, K) as "all {W}"')
    explanation = explain(Parser(shown), "a a b")
    assert "if not a+ [-1,2], not a+ [0,3]" in str(explanation) and "word a [1,2], 0.5\n" in str(explanation)
    assert explanation.to_dict()["proof"][3]["conditions"] == ["not run(a, -1, 2)", "not run(a, 0, 3)"]
    assert "not a+ [0,3]" in explanation.to_html()
    assert "not all _ [1,_]" in str(explain(Parser(shown), "a a b", "lone(1)"))


def test_a_premise_that_holds_is_not_said_to_be_lacking():
    misses = explain(Parser(Spec.from_string(RUNS)), "a a b", "at(1)").to_dict()["misses"]
    assert {lack for miss in misses for lack in miss["lacks"]} == {
        "1 = max(2, 1)",
        "1 = max(3, 1)",
        "whole(_, 3, K)",
    }


@pytest.mark.slow
def test_verify_takes_the_new_forms():
    scan = """include cky
        axiom scan: lexical(A, W), word(W, I, K), 1 --- if not word(W, K, I)  span(A, min(I, K), K) builds A"""
    assert verify(Spec.from_string(scan), grammars=10).ok
    assert not verify(Spec.from_string(scan.replace("word(W, K, I)", "word(W, K, _)")), grammars=30).ok


@pytest.mark.parametrize(("factor", "is_right"), [(2, True), (1, False)])
def test_verify_takes_weights_from_python(monkeypatch, factor, is_right):
    monkeypatch.setattr(hooks, "_registry", {})
    hook("+", name="half", weighted=True)(lambda word: 0.5)
    hook("+", name="scaled", weighted=True)(lambda word: factor)
    spec = Spec.from_string("""include cky  input scaled(W: symbol) given W
        axiom scan: lexical(A, W), word(W, I, K), half(W), scaled(W) --- span(A, I, K) builds A""")
    assert verify(spec, grammars=10).ok == is_right
    assert all(name in spec.to_latex() for name in ("half", "scaled"))


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("rule r: a(I) --- if not c(I)  b(I)  rule s: b(I) --- c(I)", "b needs not c, which needs b"),
        ("rule r: a(I) --- if not a(J)  b(I)", "`J`: a negation cannot"),
        ("rule r: a(I), not a(0) --- b(I)", "only one relation after `if` can be negated"),
        ("rule r: a(I) --- if not I = 1  b(I)", "only one relation after `if` can be negated"),
        ("rule r: a(I) --- if !a(0)  b(I)", "negation is written `not`"),
        ("rule r: a(I) --- if I = 1 or I = 2  b(I)", "no `or`"),
        ("rule r: a(I) --- b(2 * I)", "the only arithmetic"),
        ("rule r: a(I) --- if I < 1.5  b(I)", "only whole numbers"),
        ("rule r: a(I) --- if 0.5  b(I)", "no side condition"),
        ("rule r: a(I) --- if min(J, 1) = I  b(J)", "nothing binds the variable `J`"),
        ("rule r: a(I), 1e999 --- b(I)", "beyond the range"),
    ],
)
def test_what_cannot_be_said_is_named(rule, message):
    with pytest.raises(InputError, match=message):
        Spec.from_string(f"item a(I: int) item b(I: int) item c(I: int) axiom a: --- a(0)\n{rule}\ngoal b(_)")
