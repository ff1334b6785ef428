"""EM on feature grammars, against counts worked out by hand and against the same grammar without features."""

import math
import re
from itertools import islice, pairwise

import pytest

from deductive import Grammar, Parser
from deductive.learning.em import rounds
from deductive.trees.tree import Tree

AGREEMENT = """
    S -> NP[n=?n] VP[n=?n]
    NP[n=?n] -> 'the'? Adj* N[n=?n] | Adj Adj? N[n=?n]
    VP[n=?n] -> V[n=?n] | V[n=?n] NP
    Adj -> 'old' | 'fish'
    N[n=sg|pl] -> 'fish' | 'sheep'
    N[n=pl] -> 'cats'
    V[n=sg] -> 'sees'
    V[n=~sg] -> 'see' | 'fish'
"""
SENTENCES = ["the old fish sees cats", "fish fish fish", "cats see the fish fish", "old old sheep fish"]


def read(text):
    return Grammar.from_string(text, "fcfg")


def weights(grammar):
    return [rule.weight for rule in grammar.rules]


def test_only_the_parses_that_unify_are_counted():
    grammar = read(
        "S -> N[n=?n] V[n=?n]\nN[n=sg] -> 'fish'\nN[n=pl] -> 'fish'\nV[n=sg] -> 'naps'\nV -> 'slept'"
    )
    first = next(rounds(grammar, ["fish naps", "fish slept", "naps fish"]))
    assert weights(first.grammar) == pytest.approx([1, 0.75, 0.25, 0.5, 0.5])
    assert first.log_likelihood == pytest.approx(math.log(0.25 * 0.5))
    assert first.unparsed == (2,)


def test_rules_that_make_one_local_tree_share_its_count_by_their_weights():
    grammar = read(
        "NP[n=?n] -> N[n=?n] [0.25]\nNP[n=pl] -> N[n=pl] [0.75]\nN[n=sg] -> 'cat' [0.5]\nN[n=pl] -> 'cats' [0.5]"
    )
    assert weights(next(rounds(grammar, ["cat", "cats"])).grammar) == pytest.approx([0.625, 0.375, 0.5, 0.5])


def test_the_ways_through_repeats_that_overlap_share_a_count_by_their_weights():
    # `a a` is `S_prefix 'a'` with the weight 1/3 * 1/2, or the last rule with 1/3.
    grammar = read("S -> 'a'+ | 'a' 'a'")
    first = next(rounds(grammar, ["a a"]))
    assert first.log_likelihood == pytest.approx(math.log(1 / 2))
    assert {str(rule): rule.weight for rule in first.grammar.rules if rule.weight} == pytest.approx(
        {"S -> S_prefix 'a'": 1 / 3, "S -> 'a' 'a'": 2 / 3, "S_prefix -> 'a'": 1}
    )


def test_features_that_rule_nothing_out_leave_the_rounds_of_the_plain_grammar():
    plain = "S -> S S [0.2] | A S [0.3] | 'a' [0.4] | 'b' [0.1]\nA -> 'a' [0.7] | 'b' [0.3]"
    grammars = Grammar.from_string(plain), read(re.sub(r"[SA]", r"\g<0>[f=?x]", plain))
    sentences = ["a b a", "b b", Tree.from_string("(X (X a a) b)")]
    for theirs, ours in islice(zip(*(rounds(grammar, sentences) for grammar in grammars), strict=True), 4):
        assert ours.log_likelihood == pytest.approx(theirs.log_likelihood)
        assert weights(ours.grammar) == pytest.approx([rule.weight for rule in theirs.grammar.productions])


def test_the_likelihood_rises_and_is_that_of_the_grammar_as_it_is_written():
    for before, after in pairwise(islice(rounds(read(AGREEMENT), SENTENCES), 5)):
        assert after.log_likelihood > before.log_likelihood
        parser = Parser(None, read(before.grammar.to_text()), "inside")
        assert sum(parser.parse(line).log_value for line in SENTENCES) == pytest.approx(after.log_likelihood)
