"""What sets each strategy apart: its moves, the grammars that it refuses, and the work that it does."""

import re

import pytest

from deductive import Grammar, Parser
from deductive.basics.errors import InputError
from deductive.basics.terms import Term
from deductive.language.shipped import shipped_specs
from deductive.workbench.reference import Reference
from tests.support import CASES

CATS = Grammar.load(CASES / "cats.cfg")
FROGS = Grammar.load(CASES / "frogs.cfg")
LEFT_CORNER_STACKS = ["left-corner-stack", "left-corner-stack-no-composition", "generalized-left-corner"]


def load(tmp_path, text):
    (path := tmp_path / "grammar.cfg").write_text(text)
    return Grammar.load(path)


def table(spec, grammar, sentence):
    """The stack, the unread input and the move, for each step of the parse. A bar is written `~`."""
    rows = []
    for step in Parser(spec, grammar).parse(sentence).derivation():
        stack, position = step.item.arguments
        symbols = [f"~{x.arguments[0]}" if isinstance(x, Term) else x for x in stack]
        rows.append((" ".join(symbols), " ".join(sentence.split()[position:]), step.rule))
    return rows


def test_top_down_follows_the_leftmost_derivation():
    grammar = CATS.with_productions(p for p in CATS.productions if p.rhs[0] != p.lhs)
    assert table("top-down", grammar, "cats bite") == [
        ("S", "cats bite", "begin"),
        ("NP VP", "cats bite", "predict"),
        ("N VP", "cats bite", "predict"),
        ("cats VP", "cats bite", "predict"),
        ("VP", "bite", "match"),
        ("V", "bite", "predict"),
        ("bite", "bite", "predict"),
        ("", "", "match"),
    ]


def test_with_composition_a_predicted_constituent_never_lies_on_the_stack():
    assert [(stack, move) for stack, _, move in table("left-corner-stack", CATS, "cats bite")] == [
        ("~S", "begin"),
        ("cats ~S", "shift"),
        ("N ~S", "left_corner"),
        ("NP ~S", "left_corner"),
        ("~VP", "left_corner_attach"),
        ("bite ~VP", "shift"),
        ("V ~VP", "left_corner"),
        ("", "left_corner_attach"),
    ]


@pytest.mark.parametrize("spec", LEFT_CORNER_STACKS[1:])
def test_without_composition_it_does(spec):
    assert [stack for stack, _, _ in table(spec, CATS, "cats bite")] == [
        *("~S", "cats ~S", "N ~S", "NP ~S", "~VP S ~S"),
        *("bite ~VP S ~S", "V ~VP S ~S", "VP ~VP S ~S", "S ~S", ""),
    ]


@pytest.mark.parametrize(
    ("spec", "order"),
    [
        ("generalized-top-down", "S A a B b"),
        ("generalized-left-corner", "a A S b B"),
        ("generalized-bottom-up", "a A b B S"),
    ],
)
def test_phi_chooses_between_preorder_inorder_and_postorder(tmp_path, spec, order):
    steps = Parser(spec, load(tmp_path, "S -> A B\nA -> 'a'\nB -> 'b'")).parse("a b").derivation()
    assert [step.antecedents[1].arguments[0] for step in steps if len(step.antecedents) == 2] == order.split()


def test_a_users_phi_may_cut_each_production_in_another_place(tmp_path):
    (spec := tmp_path / "mixed.rules").write_text(
        """
        include generalized-left-corner
        requires no_empty_rules, no_left_recursion
        axiom phi:      --- if production(A, [X, Y | Gamma])  phi(A, [X, Y], Gamma)
        axiom top_down: --- if production(A, [X])             phi(A, [], [X])
        """
    )
    grammar = load(tmp_path, "S -> A B A | A B | A A B\nA -> 'a' | 'a' 'a'\nB -> A | 'a' S")
    expected = sorted(map(str, Reference(grammar, "a a a a a").trees()))
    assert len(expected) > 5
    assert sorted(map(str, Parser(spec, grammar).parse("a a a a a").trees())) == expected


@pytest.mark.parametrize(
    ("spec", "rules", "at_fault"),
    [
        ("top-down", "A -> A 'a'", "A -> A 'a'"),
        ("top-down", "A -> E A 'a'\nE ->", "A -> E A 'a'"),
        ("generalized-top-down", "A -> A 'a'", "A -> A 'a'"),
        ("shift-reduce", "A ->", "A -> ε"),
        ("generalized-bottom-up", "A ->", "A -> ε"),
        *[(spec, "A -> E A 'a'\nE ->", "A -> E A 'a'") for spec in LEFT_CORNER_STACKS],
    ],
)
def test_a_refusal_names_the_production_and_a_spec_that_takes_it(tmp_path, spec, rules, at_fault):
    grammar = load(tmp_path, f"S -> A\nA -> 'a'\n{rules}")
    with pytest.raises(InputError) as refusal:
        Parser(spec, grammar)
    assert f"`{at_fault}`" in refusal.value.message
    assert refusal.value.location.line == 3
    offered = set(re.findall(r"[\w-]+", refusal.value.hint)) & set(shipped_specs())
    assert offered and spec not in offered
    assert all(Parser(other, grammar, backend="python").parse("a").value == 1 for other in offered)


@pytest.mark.parametrize(
    ("spec", "rules"),
    [
        ("top-down", "S -> E 'a' S E |\nE -> | 'a'"),
        ("shift-reduce", "S -> S S | A | 'a'\nA -> S"),
        *[(spec, "S -> S E | E 'a' S | S 'a' | E E\nE -> | 'a'") for spec in LEFT_CORNER_STACKS],
    ],
)
def test_a_stack_parser_takes_the_hard_grammars_that_it_can(tmp_path, spec, rules):
    grammar = load(tmp_path, rules)
    for sentence in ("a", "a a a"):
        assert Parser(spec, grammar).parse(sentence).value == Reference(grammar, sentence).count > 0


def test_only_composition_keeps_the_stack_short_on_a_right_branching_tree(tmp_path):
    grammar, sentence = load(tmp_path, "S -> 'a' S | 'b'"), "a " * 40 + "b"
    depths = [
        max(len(row[0].split()) for row in table(spec, grammar, sentence)) for spec in LEFT_CORNER_STACKS[:2]
    ]
    # Without it, each `a` leaves an S and a predicted S between the first prediction and the `b`.
    assert depths == [2, 1 + 2 * 40 + 1]


def edges(spec, grammar, sentence):
    return {step.item for step in Parser(spec, grammar).trace(sentence) if step.item.functor == "edge"}


@pytest.mark.parametrize("spec", ["bottom-up-chart", "top-down-chart"])
def test_a_filter_only_takes_edges_away(spec):
    sentence = "the frogs that ate fish swim in the soup"
    assert edges(f"{spec}-filtered", FROGS, sentence) < edges(spec, FROGS, sentence)


@pytest.mark.filterwarnings("ignore:.*do not sum to one")
@pytest.mark.parametrize("spec", ["bottom-up-chart", "top-down-chart"])
def test_a_filter_saves_more_items_than_it_costs(spec):
    grammar = Grammar.load(CASES / "twa-flights.pcfg")
    plain, filtered = (
        Parser(s, grammar).parse("can you book TWA flights") for s in (spec, f"{spec}-filtered")
    )
    assert filtered.value == pytest.approx(plain.value)
    assert filtered.stats.items < plain.stats.items
