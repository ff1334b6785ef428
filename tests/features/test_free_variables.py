"""A lambda term's free variables are new in each use of a rule. NLTK is the peer."""

import re
from collections import Counter
from itertools import product

import nltk
import pytest

from deductive import Grammar, Parser
from deductive.workbench import generate, weigh
from deductive.workbench.reference import Reference

WORDS = """
N[V=<h1>] -> 'heron'
N[V=<h2>] -> 'hawk'
N[V=<john>] -> 'john'
N[V=<of(h1,x)>] -> 'nest'
N[V=<P(e)>] -> 'flight'
"""
RULES = {
    "two uses": "S[M=<see(?a,?b)>] -> N[V=?a] N[V=?b]",
    "one use, twice in the term": "S[M=<see(?a,?a,?b)>] -> N[V=?a] N[V=?b]",
    "two features": "S[A=?a, B=?b] -> N[V=?a] N[V=?b]",
    "a tuple": "S[M=(?a,?b)] -> N[V=?a] N[V=?b]",
    "a tuple of a daughter": "S[M=(?a+?b)] -> T[V=?a] T[V=?b]\nT[V=(?a,?a)] -> N[V=?a]",
    "an entry with two features": "S[M=<see(?a,?b,?c,?d)>] -> T[U=?a,V=?b] T[U=?c,V=?d]\n"
    "T[U=<x>,V=<big(x)>] -> 'heron'",
    "the rule's own": "S[M=<see(h1,h2,?a)>] -> N[V=?a]",
    "a recursive rule's own": "S[M=<near(x,?a,?b)>] -> N[V=?a] S[M=?b]\nS[M=?a] -> N[V=?a]",
    "each bracketing": "S[M=<both(?a,?b)>] -> S[M=?a] S[M=?b]\nS[M=?a] -> N[V=?a]",
    "beside a hole": "S[M=<see(?a,?b)>] -> T[V=?a] T[V=?b]\nT[V=<in(x,?a)>] -> N[V=?a]",
    "beside a bound one": "S[M=<all h2.see(h2,?a,?b)>] -> N[V=?a] N[V=?b]",
    "under application": "S[M=<?f(?a)>] -> N[V=?a] T[V=?f]\nT[V=<\\y.see(y,h1)>] -> 'hawk'",
    "daughters that must agree": "S[M=?a] -> N[V=?a] N[V=?a]",
    "a daughter that is tested": "S[M=<yes>] -> N[V=<h1>] | N[V=<john>] N",
    "an empty category": "S[M=<see(?a,?b,?c)>] -> E[V=?a] N[V=?b] E[V=?c]\nE[V=<h1>] ->",
    "two entries": "S[M=<see(?a,?b)>] -> N[V=?a] N[V=?b]\nN[V=<h7>] -> 'heron'",
}
SENTENCES = [
    *(
        words
        for length in (1, 2)
        for words in product(["heron", "hawk", "john", "nest", "flight"], repeat=length)
    ),
    *product(["heron", "hawk"], repeat=3),
]


def text_of(rules):
    return f"%start S\n{rules}{WORDS}"


def up_to_names(label):
    """The variables are numbered in the order in which they first appear. In a tuple NLTK prints no `<>`."""
    label, numbers = re.sub("[<>]", "", label), {}
    return re.sub(
        r"(?<![\w?])[a-zP]\d*\b", lambda name: f"#{numbers.setdefault(name[0], len(numbers))}", label
    )


def nltks_meanings(rules, words):
    parser = nltk.FeatureChartParser(nltk.grammar.FeatureGrammar.fromstring(text_of(rules)))
    return Counter(up_to_names(repr(tree.label()).replace(", ", ",")) for tree in parser.parse(words))


pytestmark = pytest.mark.filterwarnings("ignore::deductive.basics.errors.DeductiveWarning")


@pytest.mark.parametrize("spec", ["feature-left-corner", "feature-earley"])
@pytest.mark.parametrize("case", RULES)
def test_counts_and_meanings_are_nltks(case, spec):
    parser = Parser(spec, Grammar.from_string(text_of(RULES[case]), "fcfg"), backend="python")
    parsed = 0
    for words in SENTENCES:
        result, expected = parser.parse(words), nltks_meanings(RULES[case], words)
        assert Counter(up_to_names(tree.label) for tree in result.trees()) == expected, words
        assert result.value == expected.total()
        parsed += result.value
    assert parsed


@pytest.mark.parametrize("case", RULES)
def test_brute_force_and_weigh_take_the_same_trees(case):
    grammar = Grammar.from_string(text_of(RULES[case]), "fcfg")
    parser = Parser(None, grammar, backend="python")
    for words in SENTENCES:
        trees = list(parser.parse(words).trees())
        assert Reference(grammar, words).count == len(trees)
        assert [weigh(grammar, str(tree)).reason for tree in trees] == [None] * len(trees)


def test_each_node_calls_a_variable_by_the_same_name():
    grammar = Grammar.from_string(text_of(RULES["two uses"]), "fcfg")
    tree = Parser(None, grammar).parse("heron heron").tree
    assert [node.label for node in tree.subtrees()] == ["S[M=<see(h1,h2)>]", "N[V=<h1>]", "N[V=<h2>]"]


def test_a_free_variable_is_new_beside_a_discourse_referent():
    rules = "%start S\nS[M=<?a + ?b>] -> N[V=?a] N[V=?b]\nN[V=<DRS([x],[near(x,y)])>] -> 'heron'"
    meaning = Parser(None, Grammar.from_string(rules, "fcfg")).parse("heron heron").tree.features["M"]
    assert (len(meaning.refs), len(meaning.free())) == (2, 2)


@pytest.mark.parametrize("term", ["?a + ?b", "?b + ?a", "(\\P.(?b + P))(?a)", "?b + ([y],[cat(y)])"])
def test_a_discourse_referent_does_not_capture_another_words_variable(term):
    rules = f"%start S\nS[M=<{term}>] -> A[V=?a] B[V=?b]\n"
    rules += "A[V=<([y],[dog(y)])>] -> 'a'\nB[V=<([],[bark(y)])>] -> 'b'"
    peer = nltk.grammar.FeatureGrammar.fromstring(rules, logic_parser=nltk.sem.drt.DrtParser())
    (theirs,) = (tree.label()["M"] for tree in nltk.FeatureChartParser(peer).parse(["a", "b"]))
    ours = Parser(None, Grammar.from_string(rules, "fcfg")).parse("a b").tree.features["M"]
    assert len(ours.free()) == len(theirs.free()) == 1


def test_only_a_constant_can_agree_with_itself_in_what_is_generated():
    grammar = Grammar.from_string(text_of(RULES["daughters that must agree"]), "fcfg")
    for trees in generate(grammar, all=True), generate(grammar, 5, seed=0):
        assert {" ".join(tree.leaves()) for tree in trees} == {"john john"}
