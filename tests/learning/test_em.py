import math
import pickle
import random
from collections import Counter
from contextlib import nullcontext
from functools import cache, partial
from itertools import islice, pairwise, product

import pytest

from deductive import Grammar, Parser, Tree
from deductive.basics.errors import InputError
from deductive.basics.terms import Terminal
from deductive.grammars.cnf import convert
from deductive.learning.em import Expectation, Reweighing, expect, rounds
from deductive.learning.induce import induce
from deductive.learning.treebank import read_treebank
from tests.engines import ENGINES, running_on
from tests.learning.fixpoint import SENTENCES, counts_of, random_grammar, weight_of
from tests.support import CASES, ROOT

pytestmark = pytest.mark.filterwarnings("ignore::deductive.basics.errors.DeductiveWarning")
every_engine = pytest.mark.parametrize(
    ("spec", "backend"), [(spec, backend) for spec in ("cky", "earley") for backend in ("python", "native")]
)


def weights(grammar):
    return {str(production): production.weight for production in grammar.productions}


def assert_never_falls(found):
    assert all(b.log_likelihood >= a.log_likelihood - 1e-9 for a, b in pairwise(found))


@cache
def random_case(seed):
    rng = random.Random(seed)
    grammar = random_grammar(rng)
    words = rng.choice([words for words in SENTENCES if weight_of(grammar, words)])
    return grammar, list(words), counts_of(grammar, words)


@every_engine
def test_expected_counts_equal_brute_force_with_empty_rules_and_cycles(spec, backend):
    for grammar, words, expected in map(random_case, range(25)):
        found = expect(grammar, [words], spec, backend)
        assert {sides: found.counts.get(sides, 0) for sides in expected} == pytest.approx(expected, abs=1e-7)
        assert found.log_values == pytest.approx([math.log(weight_of(grammar, words))])


def never(grammar, sentences):
    raise AssertionError("the sentences were parsed again")


@pytest.mark.parametrize("spec", ["cky", "earley", "left-corner"])
def test_forests_that_were_derived_under_other_weights_give_the_counts_of_brute_force(spec):
    for grammar, words, expected in map(random_case, range(25)):
        e_step, sentences = Reweighing(never, spec), [words, ["z"]]
        e_step(
            grammar.reweighted({(p.lhs, p.rhs): 0.01 * at for at, p in enumerate(grammar.productions)}),
            sentences,
        )
        found = e_step(grammar, sentences)
        assert {sides: found.counts.get(sides, 0) for sides in expected} == pytest.approx(expected, abs=1e-7)
        assert found.log_values == [pytest.approx(math.log(weight_of(grammar, words))), None]


def test_forests_too_dense_to_keep_are_parsed_in_each_round():
    grammar, sentences = Grammar.from_string("S -> S S [0.5] | 'a' [0.5]"), [["a"] * 120]
    with pytest.raises(AssertionError, match="parsed again"):
        Reweighing(never)(grammar, sentences)
    assert sorted(Reweighing()(grammar, sentences).counts.values()) == pytest.approx([119, 120])


@every_engine
def test_a_round_gives_each_tree_its_share(spec, backend):
    # `x x` has one tree of weight 0.2, and one of weight 0.8 * 0.5 * 0.5.
    grammar = Grammar.from_string("S -> 'x' 'x' [0.2] | A A [0.8]\nA -> 'x' [0.5] | 'y' [0.5]")
    first = next(rounds(grammar, ["x x", "x y"], partial(expect, spec=spec, backend=backend)))
    assert first.log_likelihood == pytest.approx(math.log(0.4 * 0.2))
    expected = {"S -> 'x' 'x'": 0.25, "S -> A A": 0.75, "A -> 'x'": 2 / 3, "A -> 'y'": 1 / 3}
    assert weights(first.grammar) == pytest.approx(expected)


@pytest.mark.slow(keep=1)
@pytest.mark.parametrize("engine", [*ENGINES, "kept"])
def test_a_number_in_the_spec_weighs_the_trees_and_is_not_trained(engine, tmp_path):
    # With 3 for each unary rule, `x` has one tree of weight 0.25, and one of weight 3 * 0.75 * 0.5.
    spec = tmp_path / "bonus.rules"
    spec.write_text((ROOT / "specs" / "cky.rules").read_text().replace("unary(A, B),", "unary(A, B), 3,"))
    grammar = Grammar.from_string("S -> 'x' [0.25] | A [0.75]\nA -> 'x' [0.5] | 'y' [0.5]")
    with nullcontext() if engine == "kept" else running_on(engine) as backend:
        e_step = partial(expect, spec=spec, backend=backend) if backend else Reweighing(never, spec)
        found = list(islice(rounds(grammar, ["x", "y"], e_step), 4))
    assert found[0].log_likelihood == pytest.approx(math.log(1.375 * 1.125))
    expected = {"S -> 'x'": 1 / 11, "S -> A": 10 / 11, "A -> 'x'": 0.45, "A -> 'y'": 0.55}
    assert weights(found[0].grammar) == pytest.approx(expected)
    assert_never_falls(found)


@pytest.mark.parametrize("mass", [0.3, 1, 7])
def test_the_likelihood_never_falls_whatever_the_weights_sum_to(mass):
    for seed in range(12):
        rng = random.Random(seed)
        grammar = random_grammar(rng, mass)
        sentences = [["a"], ["b"], *map(list, rng.sample(SENTENCES, 4))]
        found = list(islice(rounds(grammar, sentences), 5))
        assert_never_falls(found)
        parsed = [words for i, words in enumerate(sentences) if i not in found[0].unparsed]
        expected = sum(math.log(weight_of(found[0].grammar, words)) for words in parsed)
        assert found[1].log_likelihood == pytest.approx(expected)


def test_an_unweighted_grammar_starts_uniform():
    first, second = islice(rounds(Grammar.from_string("S -> S S | 'a' | 'b'"), ["a a a"]), 2)
    assert first.log_likelihood == pytest.approx(math.log(2 / 3**5))
    assert weights(first.grammar) == pytest.approx({"S -> S S": 0.4, "S -> 'a'": 0.6, "S -> 'b'": 0})
    assert second.log_likelihood == pytest.approx(math.log(2 * 0.4**2 * 0.6**3))
    assert Grammar.from_string(second.grammar.to_text()) == second.grammar


def test_a_left_side_that_is_never_used_keeps_its_weights():
    grammar = Grammar.from_string("S -> 'a' [0.5] | B [0.5]\nB -> 'b' [0.25] | 'c' [0.75]\nC -> 'c' [0]")
    trained = weights(next(rounds(grammar, ["a"])).grammar)
    assert trained == {"S -> 'a'": 1, "S -> B": 0, "B -> 'b'": 0.25, "B -> 'c'": 0.75, "C -> 'c'": 0}


def test_sentences_with_no_parse_or_no_weight_are_reported_in_every_round():
    grammar = Grammar.from_string("S -> 'a' [1] | 'b' [0]")
    for found in islice(rounds(grammar, ["z", "a", "a a", "b"]), 2):
        assert (found.unparsed, found.log_likelihood) == ((0, 2, 3), 0)


def test_nothing_to_train_on_is_an_error():
    grammar = Grammar.from_string("S -> 'a'")
    with pytest.raises(InputError, match=r"no sentence has a parse(?s:.*)`z`"):
        next(rounds(grammar, ["z"]))
    with pytest.raises(InputError, match="no sentences"):
        next(rounds(grammar, []))
    with pytest.raises(InputError, match="many sentences, not one"):
        next(rounds(grammar, "a a"))
    with pytest.raises(InputError, match="lexicalized grammar cannot be trained"):
        next(rounds(Grammar.load(CASES / "saw.lpcfg"), ["saw"]))


def test_the_e_step_can_be_cut_up_and_sent_to_other_processes():
    grammar = pickle.loads(pickle.dumps(convert(Grammar.load(CASES / "cnf-keeps-weights.pcfg"))))
    sentences = ["edge rip edge", "rag", "rip rip rag"]
    whole = expect(grammar, sentences)
    parts = Expectation.joined(pickle.loads(pickle.dumps(expect(grammar, [s]))) for s in sentences)
    assert parts.log_values == whole.log_values
    assert parts.counts == pytest.approx(whole.counts)


def test_training_goes_on_from_a_saved_round_as_if_never_broken_off():
    grammar, sentences = Grammar.from_string("S -> S S | S 'a' | 'a' | 'b'"), ["a a b", "b a"]
    first, second = islice(rounds(grammar, sentences), 2)
    resumed = next(rounds(Grammar.from_string(first.grammar.to_text()), sentences))
    assert resumed.log_likelihood == pytest.approx(second.log_likelihood)
    assert weights(resumed.grammar) == pytest.approx(weights(second.grammar))


def test_an_induced_model_improves_and_still_reads_unknown_and_tagged_words():
    model = induce(read_treebank(ROOT / "docs" / "examples" / "harbour.mrg"), parent=True, markov=1)
    found = list(islice(rounds(model, ["The pilot mended a sail .", "The gull watched the boat ."]), 4))
    assert_never_falls(found)
    assert found[-1].log_likelihood > found[0].log_likelihood + 1
    parser = Parser("cky", Grammar.from_string(found[-1].grammar.to_text()), semiring="viterbi")
    expected = "(ROOT (S (NP (DT The) (NN ferry)) (VP (VBD zoomed) (NP (DT a) (NN kayak))) (. .)))"
    words = ["The", "ferry", "zoomed", "a", "kayak", "."]
    assert str(parser.parse(words).tree) == expected
    assert str(parser.parse(words, tags=["DT", "NN", "VBD", "DT", "NN", "."]).tree) == expected


def test_a_dying_rule_goes_to_zero_before_its_weight_leaves_the_range_of_fast_arithmetic():
    # The count of `S -> A A` holds the square of the weight of `A -> 'x'`.
    grammar = Grammar.from_string("S -> 'x' 'x' | A A | A\nA -> 'x' | 'y'")
    found = list(islice(rounds(grammar, ["x x", "y"]), 12))
    assert_never_falls(found)
    assert min(weight for each in found for weight in weights(each.grammar).values() if weight) > 1e-20
    assert found[-1].log_likelihood == pytest.approx(math.log(0.5 * 0.5))


@pytest.mark.parametrize("spec", ["cky", "earley"])
@pytest.mark.parametrize("way", ["python", "native", "kept"])
def test_a_tree_counts_only_the_parses_that_cross_none_of_its_brackets(spec, way):
    grammar = Grammar.from_string(
        "S -> S S [0.2] | S A S [0.1] | A S [0.3] | 'a' [0.4]\nA -> S S [0.3] | 'a' [0.2] | 'b' [0.5]"
    )

    def parses(symbols, start, end, words):
        """Each with its weight, its rules and its spans."""
        if not symbols:
            yield from [(1, [], [])] * (start == end)
            return
        first, *rest = symbols
        for middle in range(start + 1, end - len(rest) + 1):
            heads = [(1, [], [])] * (first == Terminal(words[start]) and middle == start + 1)
            for rule in (rule for rule in grammar.productions if rule.lhs == first):
                below = parses(rule.rhs, start, middle, words)
                heads += [(rule.weight * w, [rule, *used], [(start, middle), *at]) for w, used, at in below]
            for head, tail in product(heads, list(parses(rest, middle, end, words))):
                yield head[0] * tail[0], head[1] + tail[1], head[2] + tail[2]

    brackets = {"(X (Y b a) (Y a a a))": [(0, 2), (2, 5)], "(X a (Y b (Y a a)) a)": [(1, 4), (2, 4)]}
    counts, logs = Counter(), []
    for text, phrases in brackets.items():
        every = list(parses(["S"], 0, 5, Tree.from_string(text).leaves()))
        left = [
            (weight, used)
            for weight, used, spans in every
            if not any(i < a < k < b or a < i < b < k for i, k in spans for a, b in phrases)
        ]
        assert 1 < len(left) < len(every)
        logs.append(math.log(total := sum(weight for weight, _ in left)))
        for weight, used in left:
            for rule in used:
                counts[rule.lhs, rule.rhs] += weight / total
    e_step = Reweighing(never, spec) if way == "kept" else partial(expect, spec=spec, backend=way)
    trees = list(map(Tree.from_string, brackets))
    found = e_step(grammar, trees)
    assert (found.counts, found.log_values) == (pytest.approx(counts), pytest.approx(logs))
    assert_never_falls(list(islice(rounds(grammar, trees, e_step), 5)))
