"""What an instance is, what conditions do, and how hooks are called."""

import math
import sys

import pytest

from deductive import DeductiveError, Grammar, InputError, Parser, Word, hook
from deductive.basics import hooks
from deductive.basics.terms import Term
from deductive.language.loading import read_program

pytestmark = pytest.mark.parametrize("backend", ["python", "native"])
FACTS = {"p": {("a", 1): 2, ("a", 2): 3, ("b", 2): 5}}


@pytest.fixture(autouse=True)
def hooks_are_forgotten(monkeypatch):
    monkeypatch.setattr(hooks, "_registry", dict(hooks.registered_hooks()))


def run(rules, backend, semiring="inside", goal="r(_)"):
    program = read_program(
        f"input p(X: symbol, N: int) item q(X: symbol) item r(X: term) {rules} goal {goal}"
    )
    return Parser(program, semiring=semiring, facts=FACTS, backend=backend).parse()


def concluded(rules, backend):
    program = read_program(f"input p(X: symbol, N: int) item r(X: term) {rules} goal r(_)")
    return {step.item.arguments[0] for step in Parser(program, facts=FACTS, backend=backend).trace()}


@pytest.mark.slow(keep=1)
@pytest.mark.parametrize(
    ("rules", "value"),
    [
        ("axiom a: p(X, _) --- r(X)", 2 + 3 + 5),
        ("axiom a: --- if p(X, _) r(X)", 2),
        ("axiom a: p(X, 2) --- if p(X, N), p(_, N) r(X)", 3 + 5),
        ("axiom a: p(b, _) --- if p(_, N) r(N)", 5 + 5),
        ("axiom a: p(X, _) --- q(X) rule b: q(X), q(Y) --- r(f(X, Y))", 10 * 10),
        ("axiom a: p(X, _) --- q(X) rule b: q(X), q(X), q(X) --- if q(X) r(X)", 5**3 + 5**3),
        ("axiom a: p(X, _) --- q(X) rule b: --- if q(_) r(yes)", 1),
    ],
)
def test_an_instance_counts_once_and_conditions_add_no_weight(backend, rules, value):
    assert run(rules, backend).value == pytest.approx(value)


def test_an_item_that_meets_two_goals_counts_once(backend):
    assert run("axiom a: p(X, _) --- r(X)", backend, goal="r(X) if p(X, _) goal r(a)").value == pytest.approx(
        10
    )


@pytest.mark.slow(keep=1)
@pytest.mark.parametrize(
    ("body", "values"),
    [
        ("p(_, N), X = N + N - 1", {1, 3}),
        ("p(_, N), 10 - X = N", {9, 8}),
        ("p(_, N), N = X - -3", {-2, -1}),
        ("p(X, N + 1), N >= 1", {"a", "b"}),
        ("p(X, N), p(Y, N), X != Y, X = a", {"a"}),
        ("p(A, 1), X = [A, g(A) | [3]]", {("a", Term("g", "a"), 3)}),
        ("p(A, N), f(Y, [_, X | _]) = f(N, [a, N + 1]), Y < 2", {2}),
        ("p(A, N), [T] = [f(A)], T = [X | _]", set()),
        ("p(A, 1), append([A, b], [c], L), reverse(L, R), remove_prefix([c], R, X)", {("b", "a")}),
    ],
)
def test_conditions_compute_and_match(backend, body, values):
    assert concluded(f"axiom a: --- if {body} r(X)", backend) == values


@pytest.mark.parametrize("rule", ["r(X) --- if Y = X + X r(Y)", "r(X) --- if p(Y, _), [Z] = [Y], Z < X r(X)"])
def test_arithmetic_out_of_range_names_its_rule(backend, rule):
    with pytest.raises(InputError, match="rule `sums` adds or orders"):
        run(f"axiom one: --- r(1) rule sums: {rule}", backend)


def test_a_hook_may_fail_succeed_or_give_several_answers(backend):
    hook("+", "odd")(lambda n: n % 2)
    hook("+-", "below")(lambda n: (k for k in [*range(n), 0]))
    hook("-+-", "halves")(lambda n: None if n % 2 else (n // 2, "even"))
    hook("+-", "boxed")(lambda n: frozenset([n]))
    assert concluded("axiom a: --- if odd(N), p(_, N) r(N)", backend) == {1}
    assert concluded("axiom a: --- if p(b, N), below(N, X) r(X)", backend) == {0, 1}
    assert concluded("axiom a: --- if p(_, N), halves(H, N, E) r([H, E])", backend) == {(1, "even")}
    assert concluded("axiom a: --- if p(_, N), boxed(N, B), boxed(2, B) r(B)", backend) == {frozenset([2])}
    assert run("axiom a: p(_, N) --- if below(N, _) r(N)", backend).value == pytest.approx(10)


def test_a_hook_is_asked_each_question_once_and_sees_words_as_strings(backend):
    asked = []
    hook("+", "short")(lambda word: asked.append(word) or word in {"a", "to"})
    program = read_program("item r(I: position) axiom a: word(W, I, _) --- if short(W) r(I) goal r(_)")
    parser = Parser(program, Grammar.from_string("S -> 'a' | 'to' | 'fig'"), backend=backend)
    assert [parser.parse(sentence).value for sentence in ("a fig a", "to a fig")] == [2, 2]
    assert asked == ["a", "fig", "to"]


def test_an_exception_in_a_hook_names_the_rule_and_spoils_nothing(backend):
    hook("+-", "invert")(lambda word: 1 // len(word.strip("x")))
    program = read_program("item r(N: int) axiom divide: word(W, _, _) --- if invert(W, N) r(N) goal r(_)")
    parser = Parser(program, backend=backend)
    for _ in range(2):
        with pytest.raises(
            DeductiveError, match=r"in rule `divide`, invert\(xx\) raised ZeroDivisionError"
        ) as caught:
            parser.parse("a xx")
        assert isinstance(caught.value.__cause__, ZeroDivisionError)
    assert parser.parse("a bb").value == 2


def test_a_relation_on_demand_has_weights(backend):
    program = read_program(
        "input p(X: symbol, N: int) given X item r(N: int) axiom a: p(a, N) --- r(N) goal r(_)"
    )
    assert Parser(
        program, semiring="inside", facts=FACTS, backend=backend
    ).parse().log_value == pytest.approx(math.log(5))


def test_no_text_of_a_spec_becomes_code(backend):
    text = """item ré(None: term, True: term) axiom import/x-1: word(None, I', Émile)
        --- if "*/ \\" #include <x>" != '");exit(1);("', NULL = I' ré(None, NULL) goal ré(EOF, _)"""
    assert Parser(read_program(text), backend=backend).parse("a b").value == 2


@pytest.mark.parametrize("kind", [str, Word])
def test_a_hook_can_turn_an_unknown_word_into_a_known_one(backend, kind):
    hook("+-", "lower")(lambda word: kind(word.lower()))
    scan = "axiom scan: lexical(A, V), word(W, I, K) --- if lower(W, V) span(A, I, K) builds A"
    parser = Parser(
        read_program(f"include cky {scan}"), Grammar.from_string("S -> S S | 'a'"), backend=backend
    )
    result = parser.parse("A a A")
    assert (result.value, result.unknown_words) == (2, ["A"])


def test_a_hook_that_exits_is_an_error_at_its_line(backend):
    hook("+", "stay")(lambda word: sys.exit(0))
    with pytest.raises(DeductiveError, match=r"(?s)raised SystemExit.*test_semantics.py:\d+"):
        concluded("axiom a: --- if p(X, _), stay(X) r(X)", backend)
