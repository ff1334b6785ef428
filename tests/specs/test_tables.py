"""The strategies that consult a table of the grammar: tabular LR, head-corner, and those that bring their own."""

import pickle
import re

import pytest

from deductive import DeductiveError, Grammar, InputError, Parser, Spec, Word
from deductive.workbench import verify
from tests.support import DATA, needs_data, published_counts

#: Aho, Lam, Sethi and Ullman's grammar 4.1.
EXPRESSIONS = "E -> E '+' T | T\nT -> T '*' F | F\nF -> '(' E ')' | 'id'"


def automaton_of(grammar):
    """Every transition, from the start state on."""
    goto, symbols = grammar.function("lr_goto"), [*grammar.nonterminals, *map(Word, sorted(grammar.words))]
    states, transitions = [state for (state,), _ in grammar.facts("lr_start")], {}
    for state in states:
        for symbol in symbols:
            for (reached,), _ in goto(state, symbol):
                transitions[state, str(symbol)] = reached
                states += [reached] * (reached not in states)
    return states, transitions


def test_the_automaton_of_the_expression_grammar_is_the_textbooks():
    states, transitions = automaton_of(Grammar.from_string(EXPRESSIONS))
    assert len(transitions) == 22
    assert sorted(map(str, states)) == sorted(
        [
            *(
                "{• E}",
                "{E •, E → E • + T}",
                "{E → T •, T → T • * F}",
                "{T → F •}",
                "{F → ( • E )}",
                "{F → id •}",
            ),
            *("{E → E + • T}", "{T → T * • F}", "{E → E • + T, F → ( E • )}", "{E → E + T •, T → T • * F}"),
            *("{T → T * F •}", "{F → ( E ) •}"),
        ]
    )


def test_lr_stops_at_the_first_word_that_no_sentence_has_there():
    result = Parser("tabular-lr", Grammar.from_string(EXPRESSIONS)).parse("id + * id + id")
    assert result.value == 0
    assert {position for _, position in result.items("node")} == {0, 1, 2}


@pytest.mark.parametrize("backend", ["python", "native"])
def test_the_states_do_not_depend_on_the_sentences_before(backend):
    fresh, used = (Parser("tabular-lr", Grammar.from_string(EXPRESSIONS), backend=backend) for _ in range(2))
    used.parse("( ( id ) * id )")
    traces = [
        list(map(str, parser.trace("id + id"))) for parser in (fresh, used, pickle.loads(pickle.dumps(used)))
    ]
    assert traces[0] == traces[1] == traces[2]


def test_other_start_symbols_get_another_automaton():
    grammar = Grammar.from_string(EXPRESSIONS)
    assert Parser("tabular-lr", grammar).parse("id + id").value == 1
    assert Parser("tabular-lr", grammar, start="T").parse("id + id").value == 0
    assert Parser("tabular-lr", grammar, start="*").parse("id").value == 3


def test_a_sentence_makes_only_the_states_that_it_reaches():
    """The automaton of this grammar has a state for each set of the letters (Earley 1968)."""
    letters = range(40)
    rules = [f"S -> A{i}" for i in letters] + [f"A{i} -> 'b{i}'" for i in letters]
    rules += [f"A{i} -> 'a{j}' A{i}" for i in letters for j in letters if i != j]
    parser = Parser("tabular-lr", Grammar.from_string("\n".join(rules)))
    assert [parser.parse(f"a1 a2 a3 b{last}").value for last in (2, 4)] == [0, 1]


@needs_data
@pytest.mark.filterwarnings("ignore::deductive.DeductiveWarning")
@pytest.mark.parametrize("spec", ["tabular-lr", "head-corner"])
def test_the_published_counts_of_atis(spec):
    parser = Parser(spec, Grammar.load(DATA / "large_grammars" / "atis.cfg"))
    counts, sentences = zip(*published_counts("atis"), strict=True)
    assert tuple(parser.parse(sentence).value for sentence in sentences) == counts


def test_head_corner_starts_a_production_from_its_head():
    grammar = Grammar.from_string("S -> 'a' 'b' 'c'")
    steps = Parser("head-corner", grammar).parse("a b c").derivation()
    edges = [(step.rule, step.item.arguments[-2:]) for step in steps if step.item.functor == "edge"]
    assert edges == [("project", (1, 2)), ("left", (0, 2)), ("right", (0, 3))]


OWN_HEADS = """
    include head-corner without only
    input heads(A: symbol, Rhs: list, Left: list, H: symbol, Right: list)
    axiom head:  --- if heads(A, Rhs, Left, H, Right)  head(A, Rhs, Left, H, Right)"""


def heads_at(places):
    def facts(grammar):
        rules = [(rule.lhs, rule.rhs) for rule in grammar.productions if rule.rhs]
        return {
            "heads": [
                (lhs, rhs, rhs[:at][::-1], rhs[at], rhs[at + 1 :])
                for lhs, rhs in rules
                for at in places(len(rhs))
            ]
        }

    return facts


def verdict_with(facts, spec=OWN_HEADS):
    return verify(Spec.from_string(spec), facts=facts, grammars=40, backend="python")


def test_verify_takes_a_table_that_is_computed_from_each_grammar():
    verdict = verdict_with(heads_at(lambda length: [length - 1]))
    assert verdict.ok and verdict.sentences > 100 and "trees" in verdict.checked


@pytest.mark.parametrize(
    ("places", "fault"),
    [(lambda length: [0] * (length < 2), "misses a parse"), (range, "derives one tree twice")],
)
def test_a_fault_in_the_table_is_found_and_shrunk(places, fault):
    verdict = verdict_with(heads_at(places))
    assert verdict.fault == fault and len(verdict.grammar.splitlines()) == 1
    assert "facts that your function gives" in str(verdict) and "deductive parse" not in str(verdict)


def test_the_table_may_be_functions():
    spec = OWN_HEADS.replace("Right: list)", "Right: list) given A, Rhs").replace(
        "if ", "if production(A, Rhs), "
    )

    def first(lhs, rhs):
        return {((), rhs[0], rhs[1:]): 1} if rhs else None

    assert verdict_with(lambda grammar: {"heads": first}, spec).ok


@pytest.mark.parametrize(
    ("facts", "error", "said"),
    [
        (None, InputError, "facts=function"),
        ({"heads": []}, InputError, "a function of the grammar, and not a dict"),
        (lambda grammar: None, InputError, "returned None"),
        (lambda grammar: {"haeds": [1]}, InputError, "no input relation `haeds`"),
        (lambda grammar: 1 / 0, DeductiveError, "raised ZeroDivisionError.*this grammar:.*->"),
    ],
)
def test_facts_that_cannot_serve_are_refused_with_the_cause(facts, error, said):
    with pytest.raises(error) as raised:
        verdict_with(facts)
    assert re.search(said, str(raised.value), re.DOTALL)
