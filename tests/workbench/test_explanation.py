"""Proofs, and why an item does not hold."""

import math
from functools import cache

import pytest

from deductive import Grammar, InputError, Parser, Spec
from deductive.language.loading import load_program
from deductive.language.shipped import shipped_specs
from deductive.language.syntax import atoms
from deductive.workbench.explanation import explain
from tests.support import CASES, ROOT, expected_rows

EXAMPLES = ROOT / "docs" / "examples"
SENTENCE = "Mara signals the keeper with a lantern"
# The two trees share the weights of their words and noun phrases. The PP goes under a VP or an NP.
SHARED = 0.3 * 0.5 * 0.6 * (0.5 * 0.7 * 0.5) * (0.5 * 0.3 * 0.3)
HIGH, LOW = SHARED * 0.3, SHARED * 0.2


@cache
def lighthouse(spec="cky", semiring=None, backend="python"):
    return Parser(spec, Grammar.load(EXAMPLES / "lighthouse.pcfg"), semiring, backend=backend)


def record(parser, sentence=SENTENCE, item=None):
    return explain(parser, sentence, item).to_dict()


def parser_and_sentence(spec):
    relations = load_program(spec).relations
    if "phrase" in relations:
        return Parser(spec, Grammar.load(EXAMPLES / "agreement.fcfg"), backend="python"), "these fish swim"
    if "combinator" in relations:
        lexicon = Grammar.load(EXAMPLES / "seals.ccg", normalize=True)
        return Parser(spec, lexicon, "viterbi", backend="python"), "seals hunt and eat fish"
    if "bcb" in relations:
        return Parser(spec, Grammar.load(EXAMPLES / "copy.lcfrs"), backend="python"), "a b a b"
    if "anchor" in relations:
        return Parser(spec, Grammar.load(CASES / "saw.lpcfg"), backend="python"), "the man saw the dog"
    grammar = Grammar.from_string("S -> A B [1]\nA -> 'a' [0.4] | ',' B [0.6]\nB -> 'b' [0.3] | 'c' [0.7]")
    return Parser(spec, grammar, "viterbi", backend="python"), ", b c"


@pytest.mark.parametrize("spec", shipped_specs())
def test_each_step_follows_its_rule_and_each_item_reads_back(spec):
    parser, sentence = parser_and_sentence(spec)
    program = load_program(spec)
    rules = {rule.name: rule for rule in program.rules}
    for step in record(parser, sentence)["proof"]:
        rule = rules[step["rule"]]
        assert [a["item"].split("(")[0] for a in step["antecedents"]] == [
            a.relation for a in rule.antecedents
        ]
        assert all((a["step"] or 0) < step["step"] for a in step["antecedents"])
        assert step["value"] == pytest.approx(math.prod(a["value"] for a in step["antecedents"]))
        names = [atom.relation for atom in atoms(rule.conditions)]
        conditions = [text for text in step["conditions"] if text.split("(")[0] in names]
        assert [text.split("(")[0] for text in conditions] == names
        items = [text for text in conditions if program.relations[text.split("(")[0]].kind == "item"]
        for item in [step["item"], *items]:
            assert record(parser, sentence, item)["item"] == item and explain(parser, sentence, item).holds


@pytest.mark.parametrize("backend", ["python", "native"])
@pytest.mark.parametrize(
    ("semiring", "value", "ways"),
    [("viterbi", HIGH / 0.3, LOW / 0.3), ("inside", (HIGH + LOW) / 0.3, LOW / 0.3), ("counting", 2, 1)],
)
def test_an_ambiguous_item_has_its_value_its_best_proof_and_its_other_inference(
    backend, semiring, value, ways
):
    found = record(lighthouse("cky", semiring, backend), item="span(VP, 1, 7)")
    assert found["proof"][-1]["value"] == pytest.approx(value)
    assert found["proof"][-1]["antecedents"][0]["item"] == "binary(VP, VP, PP)"
    (other,) = found["other_inferences"]
    assert (other["antecedents"][0]["item"], other["value"]) == ("binary(VP, V, NP)", pytest.approx(ways))
    assert found["goal_conditions"] is None


@pytest.mark.parametrize("backend", ["python", "native"])
def test_an_item_on_no_parse_has_a_value(backend):
    found = record(lighthouse("cky", "inside", backend), item="span(S, 0, 2)")
    assert found["proof"][-1]["value"] == pytest.approx(0.3 * 0.2 * 0.6)


@pytest.mark.filterwarnings("ignore::deductive.DeductiveWarning")
@pytest.mark.parametrize("backend", ["python", "native"])
def test_the_facts_of_a_proof_multiply_to_the_best_weight_even_on_cycles(backend):
    rows = [row for row in expected_rows(".pcfg") if row.get("log_viterbi") and len(row["sentence"]) < 60]
    assert len(rows) > 10
    for row in rows:
        parser = Parser("earley", Grammar.load(CASES / row["grammar"]), "inside", backend=backend)
        logs = {}
        for step in record(parser, row["sentence"])["proof"]:
            logs[step["step"]] = sum(logs.get(a["step"], a["log_value"]) for a in step["antecedents"])
        assert logs[len(logs)] == pytest.approx(row["log_viterbi"]), row["grammar"]


def test_a_side_condition_is_never_the_item_itself():
    found = record(lighthouse("left-corner"), item="want(NP, 0)")
    assert found["proof"][-1]["conditions"] == ["want(S, 0)", "corner(S, NP)"]


def test_comparisons_show_their_numbers_and_a_spec_needs_no_grammar():
    spec = Spec.from_string(
        "item n(I: int)\naxiom zero: --- n(0)\nrule up: n(I) --- if I < 2 n(I + 1)\ngoal n(2)"
    )
    parser = Parser(spec, backend="python")
    assert [step["conditions"] for step in record(parser, "")["proof"]] == [[], ["0 < 2"], ["1 < 2"]]
    assert record(parser, "", "n(3)")["misses"] == [{"rule": "up", "lacks": ["2 < 2"], "has": ["n(2)"]}]


def test_a_cycle_that_gains_weight_still_has_a_proof():
    with pytest.warns(UserWarning):
        grammar = Grammar.from_string("S -> S [2] | 'a' [1]")
    (step,) = record(Parser("cky", grammar, "counting", backend="python"), "a")["proof"]
    assert (step["rule"], step["value"]) == ("scan", math.inf)


def test_a_proof_may_be_thousands_of_steps_deep():
    parser = Parser("top-down", Grammar.from_string("S -> 'a' S | 'b'"), backend="python")
    assert len(record(parser, "a " * 700 + "b")["proof"]) == 1 + 2 * 701


def test_a_blank_matches_anything_and_the_best_match_is_proved():
    found = record(lighthouse(), item="span(NP, _, 7)")
    assert (found["item"], [m["item"] for m in found["other_matches"]]) == (
        "span(NP, 5, 7)",
        ["span(NP, 2, 7)"],
    )
    assert (
        record(lighthouse("earley"), item="edge('NP', [Det | _], 2, 2)")["item"] == "edge(NP, [Det, N], 2, 2)"
    )


def test_an_item_that_does_not_hold_is_told_what_it_lacks():
    found = record(lighthouse(), item="span(NP, 2, 5)")
    lacking = {
        "rule": "combine",
        "lacks": ["span(PP, 4, 5)"],
        "has": ["binary(NP, NP, PP)", "span(NP, 2, 4)"],
    }
    assert not found["holds"] and lacking in found["misses"] and "span(NP, 2, 4)" in found["near"]


def test_an_item_that_a_filter_stopped_lacks_its_side_condition():
    (miss,) = (m for m in record(lighthouse("earley"), item="edge(S, [NP, VP], 2, 2)")["misses"] if m["has"])
    assert miss == {"rule": "predict", "lacks": ["want(S, 2)"], "has": ["production(S, [NP, VP])"]}


def test_an_item_that_a_hook_stopped_lacks_that():
    parser, _ = parser_and_sentence("feature-earley")
    misses = record(parser, "these fish swims", "edge([], _, 0, 3)")["misses"]
    assert any(miss["lacks"][0].startswith("unify(") for miss in misses if miss["lacks"])


@pytest.mark.parametrize(
    ("item", "column", "said"),
    [
        ("spam(NP, 0, 1)", 1, "Did you mean `span`?"),
        ("span(Dett, 0, 1)", 6, "Did you mean `Det`?"),
        ("span(NP, 0)", 11, "has 3 columns"),
        ("span(NP, 0, 1, 2)", 14, "has 3 columns"),
        ("span(NP, 0, 8)", 13, "there is no position 8"),
        ("span(NP, I, 1)", 10, "expected a number or `_`"),
        ("span(NP, 0, 1) x", 16, "expected the end"),
        ("span(", 6, "ends too soon"),
        ("span(" + "[" * 500, 107, "more than 100 levels"),
        ("", 1, "Its items are span"),
    ],
)
def test_a_bad_item_is_refused_at_its_place(item, column, said):
    with pytest.raises(InputError) as refusal:
        explain(lighthouse(), SENTENCE, item)
    assert said in str(refusal.value) and refusal.value.location.column == column


def test_values_beyond_a_double_keep_their_digits():
    with pytest.warns(UserWarning):
        grammar = Grammar.from_string("S -> A A [1]\nA -> 'a' [2e-300]")
    assert "value is 4.000e-600" in str(explain(Parser("cky", grammar, backend="python"), "a a"))
