"""Loops on a sparse grammar: for arithmetic on positions, scores for spans, and facts that come with a sentence."""

import math
from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from deductive import Grammar, Lattice, Parser
from deductive.language.loading import read_program
from deductive.parsing.parser import searching
from deductive.workbench.reference import Reference
from tests.engines import close, running_on
from tests.support import CASES, DATA, json_lines, needs_data

LENGTHS = Path(__file__).with_name("unusual") / "cky-lengths.rules"
UNSWEPT = read_program(
    "include cky item width(W: int) rule measure: span(_, I, K) --- if K - I < 3 width(K - I)"
)
TELESCOPE = Grammar.load(CASES / "telescope.pcfg")
SENTENCE = "I saw a girl with a telescope"
#: It has a unary rule, as the treebank's has, so one build serves them all.
PLAIN = "S -> S S [0.3] | T [0.2] | 'a' [{}]\nT -> 'a' [0.5] | S T [0.5]"


def in_loops(spec, grammar=None, semiring=None, **options):
    return searching(Parser(spec, grammar, semiring, **options), schedule="loops")


def looped(result):
    return result.stats.schedule == "loops"


def assert_same(loops, agenda):
    assert loops.value == close(agenda.value) and agenda.value > 0
    assert list(loops.trees(12)) == list(agenda.trees(12))
    assert loops.derivation() == agenda.derivation()
    assert dict(loops.expected_counts()) == pytest.approx(dict(agenda.expected_counts()), abs=1e-9)
    assert dict(loops.goals) == close(dict(agenda.goals))
    assert looped(loops)


@pytest.mark.slow(keep=1)
@pytest.mark.parametrize("rules", [PLAIN.format(0.5), "S -> S S [0.4] | 'a' [0.3] | S [0.1] | [0.2]"])
def test_values_are_those_of_brute_force_and_ties_break_as_on_the_agenda(rules):
    grammar, words = Grammar.from_string(rules), ["a"] * 4
    reference = Reference(grammar, words)
    for semiring, value in [("boolean", True), ("inside", reference.inside), ("viterbi", reference.viterbi)]:
        result = in_loops(LENGTHS, grammar, semiring).parse(words)
        assert result.value == close(value) and looped(result)
    assert [tree.log_weight for tree in result.trees(20)] == close(
        [t.log_weight for t in reference.trees(20)]
    )
    assert_same(result, Parser(LENGTHS, grammar, backend="python").parse(words))


@pytest.mark.slow
def test_counts_and_the_census_are_the_agendas():
    grammar, words = Grammar.from_string(PLAIN.format(0.5)), ["a"] * 6
    result = in_loops(LENGTHS, grammar, "counting").parse(words)
    assert result.value == Reference(grammar, words).count
    assert result.stats == Parser(LENGTHS, grammar, backend="python").parse(words).stats
    assert result.stats.schedule == "loops"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::deductive.DeductiveWarning")
def test_sums_beyond_a_double_and_samples():
    grammar, words = Grammar.from_string(PLAIN.format(1e-200).replace("'a' [0.5]", "'a' [1e-200]")), ["a"] * 3
    loops, agenda = (
        parser.parse(words)
        for parser in (
            in_loops(LENGTHS, grammar, "inside"),
            Parser("cky", grammar, "inside", backend="python"),
        )
    )
    assert loops.log_value == close(agenda.log_value) and loops.log_value < -1300
    assert dict(loops.expected_counts()) == pytest.approx(dict(agenda.expected_counts()), abs=1e-9)
    drawn = Counter(loops.sample(4000, seed=1))
    for tree in agenda.trees(3):
        assert drawn[tree] / 4000 == pytest.approx(math.exp(tree.log_weight - agenda.log_value), abs=0.03)
    assert looped(loops)


def test_a_lattice_an_unknown_word_and_no_words():
    loops, agenda = in_loops(LENGTHS, TELESCOPE), Parser(LENGTHS, TELESCOPE, backend="python")
    assert loops.parse(SENTENCE).value == close(agenda.parse(SENTENCE).value)
    lattice = Lattice(
        [
            (0, 1, "I", 0.5),
            (1, 2, "saw", 0.9),
            (2, 3, "a", 0.7),
            (2, 3, "zebra", 0.3),
            (3, 4, "girl", 0.2),
            (2, 4, "I", 0.4),
        ]
    )
    assert_same(loops.parse(lattice), agenda.parse(lattice))
    for sentence in ("I saw a zebra", ""):
        result = loops.parse(sentence)
        assert (result.value, result.tree, result.derivation()) == (0, None, []) and looped(result)


SCORED = """
input score(I: position, K: position)
input veto(A: symbol, I: position, K: position)
item span(A: symbol, I: position, K: position)
item rewrite(A: symbol, B: symbol)
axiom lift: unary(A, B) --- rewrite(A, B)
axiom scan: lexical(A, W), word(W, I, K) --- span(A, I, K) builds at(A, I)
rule raise: {}(A, B), span(B, I, K) --- span(A, I, K) builds A
rule combine: binary(A, B, C), span(B, I, J), span(C, J, K), score(I, K) --- if not veto(A, I, K), K - I <= 7
    span(A, I, K) builds A
goal span(S, 0, N) if start(S), length(N)
"""


@pytest.mark.slow
def test_scores_for_spans_and_negated_facts_whose_symbols_are_new():
    program, scores = (
        read_program(SCORED.format("unary")),
        {"score": np.random.default_rng(0).normal(size=(8, 8))},
    )
    loops, agenda = in_loops(program, TELESCOPE), Parser(program, TELESCOPE, backend="python")
    values = set()
    for vetoes in ([("S", 0, 4)], [("NP", 2, 7)], [("VP", 1, 4), ("XP", 0, 7)]):
        results = [one.parse(SENTENCE, scores=scores, facts={"veto": vetoes}) for one in (loops, agenda)]
        assert_same(*results)
        values.add(len(list(results[1].trees())))
    assert len(values) > 1


@pytest.mark.slow
def test_an_item_that_lasts_for_the_grammar_gives_its_weight_its_counts_and_its_steps():
    program, given = (
        read_program(SCORED.format("rewrite")),
        {"scores": {"score": np.zeros((8, 8))}, "facts": {"veto": [("S", 0, 4)]}},
    )
    loops = in_loops(program, TELESCOPE).parse(SENTENCE, **given)
    agenda = Parser(program, TELESCOPE, backend="python").parse(SENTENCE, **given)
    assert loops.value == close(agenda.value)
    assert loops.derivation() == agenda.derivation() and "lift" in {step.rule for step in loops.derivation()}
    assert dict(loops.expected_counts()) == pytest.approx(dict(agenda.expected_counts())) and looped(loops)
    assert loops.tree == agenda.tree and looped(loops)


@pytest.mark.slow
def test_earley_with_brackets():
    program = read_program(
        "include earley without finish input crossing(I: position, K: position) "
        "rule close: edge(A, [], I, K) --- if not crossing(I, K) span(A, I, K) builds A"
    )
    parsers = in_loops(program, TELESCOPE), Parser(program, TELESCOPE, backend="python")
    loops, agenda = (parser.parse(SENTENCE, facts={"crossing": [(1, 4)]}) for parser in parsers)
    assert_same(loops, agenda)
    assert len(list(loops.trees())) == len(list(Parser("earley", TELESCOPE).parse(SENTENCE).trees())) - 1


@pytest.mark.slow
def test_a_rule_may_read_words_that_the_grammar_lacks():
    program = read_program(
        "item run(W: symbol, I: position) axiom first: word(W, 0, 1) --- run(W, 1) "
        "rule again: run(W, I), word(W, I, I + 1) --- run(W, I + 1) goal run(_, N) if length(N)"
    )
    parser = in_loops(program, semiring="boolean")
    results = [parser.parse(sentence) for sentence in ("p p", "q q q", "r s")]
    assert [result.value for result in results] == [True, True, False] and all(map(looped, results))


@pytest.mark.slow
def test_symbols_that_are_always_new_are_seldom_grounded():
    program = read_program(
        "input token(W: symbol, I: position) item seen(I: position) axiom first: token(_, 0) --- seen(0) "
        "rule again: token(W, I), token(W, I + 1), seen(I) --- seen(I + 1) goal seen(N) if length(N)"
    )
    parser = Parser(program, semiring="counting")
    with running_on("loops"):
        results = [
            parser.parse(facts={"token": [(f"w{case}", at) for at in range(300)]}) for case in [*range(8), 2]
        ]
    assert [result.value for result in results] == [1] * 9
    assert [at for at, result in enumerate(results) if looped(result)] == [0, 1, 3, 7, 8]


WALK = """
input step(I: position, K: position)
item at(I: position)
axiom begin: --- at(0)
rule go: at(I), step(I, K) --- at(K)
goal at(N) if length(N)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("steps", "reason"),
    [
        ([(0, 2), (2, 1), (1, 3)], "from one position to another"),
        ([(0, 1), (1, 3), (1, 9)], "outside the input"),
    ],
)
@pytest.mark.filterwarnings("ignore::deductive.DeductiveWarning")
def test_what_loops_decline_comes_with_its_reason(steps, reason):
    result = (parser := in_loops(read_program(WALK))).parse(facts={"step": steps, "length": [3]})
    assert result.value == 1 and reason in result.stats.reason
    assert looped(parser.parse(facts={"step": [(0, 1)]}))


@cache
def treebank_parser(semiring):
    return in_loops(LENGTHS, Grammar.load(DATA / "wsj" / "binarized.pcfg"), semiring)


@pytest.mark.slow
@needs_data
@pytest.mark.parametrize("semiring", ["inside", "viterbi"])
def test_the_treebank_sentences_have_their_values_in_loops(semiring):
    sentences = (DATA / "wsj" / "sentences.txt").read_text().splitlines()
    for sentence, row in list(
        zip(sentences, json_lines(DATA / "wsj" / "binarized.expected.jsonl"), strict=True)
    )[::8]:
        result = treebank_parser(semiring).parse(sentence)
        assert result.log_value == pytest.approx(row[f"log_{semiring}"], abs=1e-6)
        if semiring == "viterbi" and result.tree:
            assert result.tree.log_weight == close(result.log_value)
        assert looped(result)


@pytest.mark.slow
def test_a_small_input_or_a_sparse_chart_stays_on_the_agenda_and_a_dense_one_does_not():
    sparse = Grammar.from_string("S -> A T [0.5] | B [0.5]\nT -> S A [1.0]\nA -> 'a' [1.0]\nB -> 'b' [1.0]")
    parser = Parser(UNSWEPT, sparse)
    assert "too small" in parser.parse("a b a").stats.reason
    result = parser.parse("a " * 2000 + "b" + " a" * 2000)
    assert result.log_value == close(2001 * math.log(0.5)) and "few items" in result.stats.reason
    dense = Parser(UNSWEPT, Grammar.from_string(PLAIN.format(0.5))).parse("a " * 120)
    assert looped(dense) and dense.stats.reason.startswith("there is no sweep: rule `")
