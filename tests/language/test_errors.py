"""Each fault in a spec or in facts is shown where it is, with what to do."""

import pytest

from deductive import InputError
from deductive.basics.terms import Term
from deductive.grammars import requirements
from deductive.language import builtin
from deductive.language.facts import read_facts
from deductive.language.loading import load_program, read_program
from deductive.language.shipped import SHIPPED

CKY = (SHIPPED / "cky.rules").read_text()


@pytest.mark.parametrize(
    ("right", "wrong", "message", "pointed_at", "hint"),
    [
        ("span(B, I, J)", "spam(B, I, J)", "undeclared relation `spam`", "spam", "`span`"),
        ("unary(A, B)", "unery(A, B)", "undeclared relation", "unery", "`unary`"),
        ("span(C, J, K)", "span(C, J)", "takes 3 arguments, not 2", "span(C", "K: position"),
        ("span(C, J, K)", "span(J, C, K)", "type clash: `J` is a position", "J, C", "order"),
        ("span(C, J, K)", "span(C, [], K)", "type clash: `[]` is a list", "[]", "order"),
        (" if position(I)", "", "nothing binds the variable `I`", "I, I", "position(I)"),
        ("span(A, I, I) builds A", "span(A, I, I) builds Aa", "nothing binds", "Aa", "`A`"),
        ("if position(I)", "if position(I), J < I", "nothing binds the variable `J`", "J <", "="),
        ("if position(I)", "if position(I), I < I", "`gap` can never fire", "< I", ""),
        ("if position(I)", "if position(I), I < 2, I - 1 > 0", "`gap` can never fire", "> 0", ""),
        ("goal span(S, 0, N) if start(S), length(N)", "", "no goal", "", "goal span"),
        ("A: symbol", "A: symbl", "unknown type", "symbl", "`symbol`"),
        ("order K", "order Kk", "no column `Kk`", "Kk", "`K`"),
        ("rule raise", "axiom raise", "uses the item `span`", "span(B", "`rule`"),
        ("axiom scan", "rule scan", "uses no item", "scan", "`axiom`"),
        ("rule raise", "rule combine", "used twice", "combine", "first is at"),
        ("rule raise", "rul raise", "unexpected `rul`", "rul", "`rule`"),
        ("I, I) builds", "I, I) build", "unexpected `build`", "build", "`builds`"),
        ("span(A, I, I) builds", "empty(A) builds", "must be an item", "empty(A) b", ""),
        ("unary(A, B), span", "unary(A, B) span", "unexpected `span`", "span(B", "`,`"),
        ("------------- if", "-- if", "unexpected", "--", "bar"),
        ("word(W, I, K)", "word('W, I, K)", "never closed", "'W", ""),
        ("item span", "requires no_empty_rule item span", "unknown requirement", "no_", "`no_empty_rules`"),
        ("item span", "include erley item span", "no spec or file", "erley", "`earley`"),
        ("item span", "item word(X: int) item span", "built-in", "word", "another name"),
        ("empty(A)\n", "empty(A), reverse([], _)\n", "has no weight", "reverse", "after `if`"),
        (" if position(I)", " position(I)", "unexpected `span`", "span(A, I, I)", "after `if`"),
        ("span(C, J, K)", "span(C, J, K), I < J", "unexpected `I`", "I <", "below the bar"),
        ("length(N)", "length(N", "ends too soon", "", "`)`"),
    ],
)
def test_a_fault_is_pointed_at(right, wrong, message, pointed_at, hint):
    assert right in CKY
    with pytest.raises(InputError) as caught:
        read_program(CKY.replace(right, wrong, 1), "my.rules")
    error, place = caught.value, caught.value.location
    assert message in error.message and hint in (error.hint or "")
    assert place.text[place.column - 1 :].startswith(pointed_at)
    assert str(error).startswith(f"my.rules:{place.line}:{place.column}: ")
    assert str(error).splitlines()[2].endswith("^")


@pytest.mark.parametrize(
    ("rules", "reason"),
    [
        ("rule r: b(X) --- a(X)", "nothing concludes `b"),
        ("rule r: b(X) --- b(X)", "no chain of rules from an axiom"),
        ("rule r: a(g(X)) --- b(X)", r"nothing concludes `a\(g\(X\)\)`"),
    ],
)
def test_a_rule_whose_item_is_never_concluded_can_never_fire(rules, reason):
    with pytest.raises(InputError, match=f"rule `r` can never fire: {reason}"):
        read_program(f"item a(X: term) item b(X: term) axiom s: --- a(f(1)) {rules} goal a(_)")


def test_an_including_spec_replaces_and_drops_rules_and_goals(tmp_path):
    (tmp_path / "cky.rules").write_text(
        "include cky without gap\naxiom scan: word(W, I, K) --- span(W, I, K)\ngoal span(_, _, _)"
    )
    program = load_program(tmp_path / "cky.rules")
    assert [(rule.name, rule.builds is None) for rule in program.rules] == [
        ("scan", True),
        ("raise", False),
        ("combine", False),
    ]
    assert len(program.goals) == 1


def test_the_language_and_the_grammars_know_the_same_requirements():
    """Neither may import the other, so each has its own list."""
    assert set(builtin.REQUIREMENTS) == set(requirements.REQUIREMENTS)


def test_a_spec_may_not_include_itself(tmp_path):
    (tmp_path / "a.rules").write_text("include b")
    (tmp_path / "b.rules").write_text('include "a.rules"')
    with pytest.raises(InputError, match="includes itself"):
        load_program(tmp_path / "a.rules")


ROADS = read_program("input road(From: term, Km: int) item r() axiom a: road(_, _) --- r goal r")


def test_facts_are_read_in_each_notation():
    text = f"road(a, 1). road('B c', -2) [0.5]\nroad(f([x]), 3) 2e-1.  # why\nroad(a, 1) road([{'z, ' * 2000}z], 4)"
    assert read_facts(text, "f", ROADS) == {
        "road": [(("a", 1), 1), (("B c", -2), 0.5), ((Term("f", ("x",)), 3), 0.2), ((("z",) * 2001, 4), 1)]
    }


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("raod(a, 2)", "Did you mean `road`"),
        ("road(a)", "has 2 columns"),
        ("road(a, b)", "must be of type int"),
        ("road(Paris, 2)", "needs quotes"),
        ("road(a, 2) [-1]", "not negative"),
        ("road(a, 2) [1e999]", "finite"),
        ("road(a, 2) [1e-999]", "too small"),
        ("road(a, 1) [0.5]", "twice, with different weights.*1.0 at f:1:1"),
        ("road(a, 2) [0,5]", "decimal point"),
        ("road(a, 2) (0.5, 1)", "one of your own for pairs"),
        ("road(a, 2) (0.5 1)", "Expected `,` or"),
        ("road(a, 2) (0.5, x)", "Expected a weight"),
        (f"road(a, 2) {'(' * 2000}", "Expected a weight"),
        ("road(a, 2.5)", "not a whole number"),
        ("road(St-Anne, 2)", "needs quotes"),
        ("road(anne-marie, 2)", "needs quotes"),
        ("road('a, 2)", "never closed"),
        ("road([a | b], 2)", "no other tail"),
        ("road(a 2)", "unexpected `2`.*Expected `,`"),
        ("road(a, 2\n\n", "ends too soon"),
        ("road(a, 9999999999)", "numbers go up to"),
        (f"road({'f(' * 200}a{')' * 200}, 2)", "more than 100 levels"),
    ],
    ids=lambda text: text[:20],
)
def test_a_malformed_fact_is_named(line, message):
    with pytest.raises(InputError, match=f"(?s)^f:2:.*{message}"):
        read_facts(f"road(a, 1)\n{line}", "f", ROADS)
