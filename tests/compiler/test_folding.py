"""Folding and rebasing change no value, and `check --emit rules` prints a spec."""

import math
import os
import random

import numpy as np
import pytest

from deductive import DeductiveError, Distribution, Grammar, Parser
from deductive.compiler.bounds import bounds
from deductive.compiler.coverage import word_signs
from deductive.compiler.folding import fold
from deductive.compiler.loops.planner import plan_loops
from deductive.compiler.sweep.planner import plan_sweep
from deductive.language.loading import load_program, read_program
from deductive.language.printing import written_spec
from deductive.language.shipped import shipped_specs
from deductive.parsing.result import origin_of
from deductive.runtime.loops.kernel import Code
from tests.compiler.random_specs import as_facts, random_grammar_spec, random_scores, random_spec, seeds_of
from tests.engines import close
from tests.support import ROOT

GRAMMAR = Grammar.from_string(
    """S -> S S [0.2] | A S [0.2] | A [0.1] | 'a' [0.3] | 'b' [0.1] | [0.1]
    A -> A A [0.3] | S A [0.1] | S [0.1] | 'a' [0.3] | 'b' [0.2]"""
)
BILEXICAL = """input arc(H: position, M: position) item c(I: position, H: position, K: position)
axiom w: --- if position(H), H > 0 c(H - 1, H, H)
rule r: c(I, H, J), c(J, M, K), arc(H, M) --- c(I, H, K)
rule l: c(I, M, J), c(J, H, K), arc(H, M) --- c(I, H, K)
goal c(0, _, N) if length(N)"""


def test_the_hook_trick_takes_bilexical_parsing_from_the_fifth_power_to_the_fourth():
    """Eisner and Satta (1999). Five words have 14 bracketings, and each of its four joins has two heads."""
    naive = read_program(BILEXICAL)
    folded = read_program(written_spec(fold(naive)))
    assert (bounds(naive).time, bounds(folded).time) == (5, 4)
    scores = {"arc": np.random.default_rng(0).standard_normal((6, 6))}
    ours, theirs = (Distribution(one, scores, 5, backend="python") for one in (folded, naive))
    assert ours.log_partition == close(theirs.log_partition) and ours.count == theirs.count == 14 * 2**4


@pytest.mark.slow(keep=2)
@pytest.mark.parametrize("name", [name for name in shipped_specs() if "feature" not in name])
def test_a_spec_is_printed_as_itself(name):
    program = load_program(name)
    again = read_program(text := written_spec(program))
    assert written_spec(again) == text and bounds(again) == bounds(program)


def test_words_and_lexical_rules_are_summed_apart():
    spec = read_program("include cky axiom noise: lexical(A, W), word(V, I, K) --- span(A, I, K)")
    noise, *sums = (rule for rule in fold(spec).rules if rule.name.startswith("noise"))
    assert sorted(len(atom.arguments) for atom in noise.antecedents) == [1, 2] and len(sums) == 2


def value(program, facts, semiring):
    return Parser(program, semiring=semiring, backend="python", max_items=5000).parse(facts=facts).value


@pytest.mark.slow(keep=3)
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("case", range(15))
def test_a_folded_random_spec_has_the_same_values(case):
    for seed in seeds_of(case):
        try:
            program = read_program(random_spec(seed))
            if (folded := fold(program)) == program:
                continue
            facts = {name: as_facts(one[0]) for name, one in random_scores(seed, [3]).items()} | {
                "length": [3]
            }
            expected = [value(program, facts, semiring) for semiring in ("counting", "inside")]
            if 0 < expected[0] < math.inf:
                break
        except DeductiveError:
            continue
    again = read_program(written_spec(folded))
    assert [value(again, facts, semiring) for semiring in ("counting", "inside")] == close(expected)


#: How a lexical rule, a join and the goal read, in each way of numbering a span.
BASES = {
    "start, length": ("I, 1", "I, L", "I + L, M", "I, L + M", "0, N"),
    "length, start from 1": ("1, K", "L, I", "M, I + L", "L + M, I", "N, 1"),
    "end, length": ("K, 1", "K - M, L", "K, M", "K, L + M", "N, N"),
    "first and last word": ("I, I", "I, J", "J + 1, K", "I, K", "0, N - 1"),
    "first and last word, from 1": ("K, K", "I, J", "J + 1, K", "I, K", "1, N"),
}


@pytest.mark.slow(keep=1)
@pytest.mark.parametrize("basis", BASES)
def test_the_sweep_takes_each_way_of_numbering_spans(basis):
    word, left, right, whole, goal = BASES[basis]
    kinds = [
        "int" if name == "length" else "position" for name in [*basis.split(" from")[0].split(", "), ""][:2]
    ]
    program = read_program(
        f"""item span(A: symbol, X: {kinds[0]}, Y: {kinds[1]})
        axiom scan: lexical(A, W), word(W, I, K) --- span(A, {word}) builds A
        rule combine: binary(A, B, C), span(B, {left}), span(C, {right}) --- span(A, {whole}) builds A
        goal span(S, {goal}) if start(S), length(N)"""
    )
    assert plan_sweep(program).basis
    grammar = Grammar.from_string("S -> S S | 'a'")
    swept, expected = (
        Parser(program, grammar, **one).parse("a " * 6)
        for one in ({"schedule": "sweep"}, {"backend": "python"})
    )
    assert swept.value == 42 and dict(swept.items("span")) == dict(expected.items("span"))
    assert swept.derivation() == expected.derivation() and swept.posteriors() == close(expected.posteriors())


@pytest.mark.slow(keep=1)
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("schedule", ["sweep", "loops"])
@pytest.mark.parametrize("case", range(int(os.environ.get("DEDUCTIVE_SPECS", 4))))
def test_random_rules_on_a_grammar_give_what_python_does(case, schedule):
    words = random.Random(case).choices("aab", k=4)
    for seed in seeds_of(case):
        program = read_program(text := random_grammar_spec(seed))
        expected = Parser(program, GRAMMAR, "inside", backend="python").parse(words)
        try:
            found = Parser(program, GRAMMAR, "inside", schedule=schedule).parse(words)
            break
        except DeductiveError as error:
            assert "cannot serve" in error.message
    print(text)
    assert found.value == close(expected.value) and found.stats == expected.stats
    for ask in (
        lambda one: one.marginals("span", 1e-9),
        lambda one: one.inferences("extra0", 1e-9),
        lambda one: one.expected_counts(),
    ):
        assert dict(ask(found)) == pytest.approx(dict(ask(expected)), abs=1e-9)
    assert [tree.log_weight for tree in found.trees(6)] == close(
        [tree.log_weight for tree in expected.trees(6)]
    )
    assert "#" not in str(found.derivation())


@pytest.mark.slow
@pytest.mark.parametrize(
    "above", ["span(B, I, J), span(C, J, K), span(D, K, L)", "span(B, I, J), span(D, K, L), span(C, J, K)"]
)
def test_trees_and_steps_keep_the_written_order_of_a_folded_rule(above):
    spec = read_program(
        f"include cky without combine rule three: {above}, production(A, [B, C, D]) --- span(A, I, L) builds A"
    )
    grammar = Grammar.from_string(
        "S -> X Y Z\nX -> 'x'\nY -> 'y'\nZ -> 'z'\n" + "".join(f"N{n} -> 'x'\n" for n in range(30))
    )
    found, expected = (
        Parser(spec, grammar, force=True, **one).parse("x y z")
        for one in ({"schedule": "sweep"}, {"backend": "python"})
    )
    assert found.tree == expected.tree and found.derivation() == expected.derivation()
    with origin_of(found).deduction() as deduction:
        assert len(deduction.session.tables.grounding.out) < 100, "each two symbols were paired"


def test_a_test_of_a_length_tells_wide_spans_from_empty_ones():
    text = (
        (ROOT / "tests/runtime/unusual/cky-lengths.rules")
        .read_text()
        .replace("if J = I + L", "if J = I + L, L >= 1, 0 <= M")
    )
    found, expected = (
        Parser(read_program(text), GRAMMAR, "inside", **one).parse("a b")
        for one in ({"schedule": "sweep"}, {"backend": "python"})
    )
    assert found.value == close(expected.value)


def test_the_positions_that_bound_the_words_are_found_from_the_rules():
    text = """item one(I: position, K: position) item two(I: position, K: position, J: position, L: position)
    axiom a: word(_, I, K) --- one(I, K)
    rule b: one(I, J), one(K, L) --- two(I, K, J, L)
    rule c: two(I, K, J, L), one(J, K) --- one(I, L)
    goal one(0, N) if length(N)"""
    assert word_signs(read_program(text)) == {"word": (-1, 1), "one": (-1, 1), "two": (-1, -1, 1, 1)}
    assert word_signs(read_program(text.replace(", one(J, K)", ""))) is None


@pytest.mark.parametrize(
    ("spec", "expected"),
    [("chain", {"emit": (1, 0), "move": (1, -1)}), ("spans", {"score": (2, -1)}), ("semi-markov", {})],
)
def test_only_an_input_whose_uses_follow_from_the_length_may_be_shifted(spec, expected):
    assert Code(plan_loops(load_program(spec))).conserved == expected
