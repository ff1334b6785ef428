"""Specs whose phrases have gaps, or that read two sequences, against brute force."""

import itertools
import math
import random
from collections import Counter
from functools import cache

import pytest

from deductive import DeductiveWarning, Grammar, Lattice, Parser, Spec, Tree
from deductive.learning.induce import induce
from deductive.trees.node import Leaf, position_of, words
from tests.engines import was_swept
from tests.support import ROOT

EXAMPLES = ROOT / "docs" / "examples"
backends = pytest.mark.parametrize("backend", ["python", "native"])
#: Whose strings each production joins, with a space for the gap.
YIELDS = {"join": "BC", "part": "B C", "wrap": "BCB", "cross": "BC BC", "nest": "BC CB", "interleave": "BCBC"}


def lcfrs_trees(facts, sentence):
    """The weight of each tree, by cutting each phrase's runs of words in every way."""

    def cuts(run, owners):
        for inner in itertools.combinations(range(run[0] + 1, run[1]), len(owners) - 1):
            yield list(zip(owners, itertools.pairwise((run[0], *inner, run[1])), strict=True))

    @cache
    def trees(label, runs):
        (start, end), found = runs[0], []
        if len(runs) == 1 and end == start + 1 and (weight := facts["entry"].get((label, sentence[start]))):
            found.append((Tree(label, (Leaf(sentence[start], start),)), weight, [(label, start, end)]))
        touching = len(runs) == 2 and end == runs[1][0]
        node = (label, start, runs[1][1]) if touching else (label, *itertools.chain(*runs))
        for name, pattern in YIELDS.items():
            for (lhs, b, c), weight in facts[name].items():
                if lhs != label or len(pattern.split()) != len(runs):
                    continue
                for ways in itertools.product(*map(cuts, runs, pattern.split())):
                    own = [
                        tuple(run for way in ways for owner, run in way if owner == child) for child in "BC"
                    ]
                    for (x, p, xs), (y, q, ys) in itertools.product(trees(b, own[0]), trees(c, own[1])):
                        found.append((Tree(label, (x, y)), weight * p * q, [node, *xs, *ys]))
        return found

    return trees("S", ((0, len(sentence)),))


def placed(tree):
    """A tree's shape and the position of each word, which in an orderly tree is its place."""
    places = [at if position_of(word) is None else word.position for at, word in enumerate(words(tree))]
    return tuple((node.label, len(node.children)) for node in tree.subtrees()), tuple(places)


@backends
@pytest.mark.parametrize("sentence", ["a b", "a b a b", "a a b a b"])
def test_an_lcfrs_gives_each_tree_with_its_gaps(backend, sentence):
    weight = random.Random(sentence).random
    rules = {"join": "SSS", "part": "GSS", "wrap": "TGS", "cross": "HGG", "nest": "NGG", "interleave": "UGG"}
    facts = {name: {tuple(rule): weight()} for name, rule in rules.items()}
    facts["join"] |= {tuple(rule): weight() for rule in ("STS", "SSU")}
    facts["wrap"] |= {tuple(rule): weight() for rule in ("SHS", "SNS")}
    facts["interleave"] |= {tuple("SGG"): weight()}
    facts |= {"entry": {("S", word): weight() for word in "ab"}, "root": ["S"]}
    expected = lcfrs_trees(facts, sentence.split())
    total, posteriors = sum(weight for _, weight, _ in expected), Counter()
    for _, share, nodes in expected:
        for node in nodes:
            posteriors[node] += share / total

    result = Parser(EXAMPLES / "lcfrs.rules", None, "inside", backend=backend, facts=facts).parse(sentence)
    trees = list(result.trees())
    assert result.value == pytest.approx(total) and len(set(trees)) == len(trees) == len(expected)
    weights = {placed(tree): weight for tree, weight, _ in expected}
    assert {placed(tree): math.exp(tree.log_weight) for tree in trees} == pytest.approx(weights)
    assert result.posteriors() == pytest.approx(dict(posteriors))
    for tree in [*trees, *result.sample(20, seed=0)]:
        assert placed(tree) in weights and tree.leaves() == sentence.split()
        assert Tree.from_string(str(tree)) == tree
        assert ("=" in str(tree)) == (sorted(placed(tree)[1]) != list(placed(tree)[1]))


@backends
def test_a_lattice_and_a_tree_adjoining_grammar_keep_the_sentences_order(backend):
    parser = Parser(EXAMPLES / "lcfrs.rules", facts=EXAMPLES / "lcfrs.facts", backend=backend)
    result = parser.parse(Lattice([(0, 2, "a"), (2, 3, "b"), (3, 7, "c"), (7, 8, "d")]))
    assert str(result.tree) == "(S (AC (A 0=a) (C 3=c)) (BD (B 2=b) (D 7=d)))"
    assert {key for key in result.posteriors() if len(key) > 3} == {("AC", 0, 2, 3, 7), ("BD", 2, 3, 7, 8)}
    result = Parser(EXAMPLES / "tag.rules", facts=EXAMPLES / "tag.facts", backend=backend).parse()
    assert result.tree.leaves() == list("aabbccdd") and ("beta", 1, 3, 5, 7) in result.posteriors()


@backends
def test_a_word_that_every_parse_skips_is_no_gap(backend):
    spec = Spec.from_string("""
        item ends(I: position, K: position)
        axiom read: word(_, 0, 1), word(_, 2, 3) --- ends(0, 3) builds s
        goal ends(_, _)""")
    result = Parser(spec, backend=backend).parse("a b c")
    assert (str(result.tree), result.posteriors()) == ("(s a c)", {("s", 0, 3): 1})


BACKWARDS = {
    "rightwards": """
        include cky
        rule combine: binary(A, B, C), span(C, J, K), span(B, I, J) --- span(A, I, K) builds A""",
    "leftwards": (ROOT / "tests/runtime/unusual/earley-leftwards.rules")
    .read_text()
    .replace("span(B, I, J), edge(A, [B | Before], J, K)", "edge(A, [B | Before], J, K), span(B, I, J)"),
}


@pytest.mark.slow(keep=2)
@pytest.mark.parametrize("way", BACKWARDS)
def test_every_schedule_places_words_that_the_rules_take_backwards(engine_backend, way, request):
    grammar = Grammar.from_string("S -> A B\nB -> A A\nA -> 'x' | 'y' | 'z'")
    result = Parser(Spec.from_string(BACKWARDS[way]), grammar, backend=engine_backend).parse("x y z")
    assert {str(result.tree), str(*result.sample(1))} == {"(S (B (A 2=z) (A 1=y)) (A 0=x))"}
    assert was_swept(result) == (request.node.callspec.params["engine_backend"] == "sweep")


def test_a_model_puts_each_token_in_its_place():
    model = induce([Tree.from_string("(S (N seals) (V dive))")], rare=1)
    tree = Parser(Spec.from_string(BACKWARDS["rightwards"]), model, backend="python").parse("Seals swim").tree
    assert str(tree) == "(ROOT (S (V 1=swim) (N 0=Seals)))" and tree.log_weight < 0


def test_a_term_that_a_spec_builds_over_a_grammar_needs_no_backslash():
    spec = Spec.from_string(
        "include cky\naxiom scan: lexical(A, W), word(W, I, K) --- span(A, I, K) builds t(A, [I])"
    )
    tree = Parser(spec, Grammar.from_string("S -> 'a'"), backend="python").parse("a").tree
    assert str(tree) == "(t(S,[0]) a)"


@cache
def alignments(source, target):
    """The derivations of a bracketing grammar, in which any word may translate, be deleted or be inserted."""
    count = int(source + target > 0 and max(source, target) == 1)
    for left, below in itertools.product(range(source + 1), range(target + 1)):
        if 0 < left + below < source + target:
            count += 2 * alignments(left, below) * alignments(source - left, target - below)
    return count


def bracketing(target):
    return {
        "root": ["x"],
        "straight": [("x", "x", "x")],
        "inverted": [("x", "x", "x")],
        "translation": [("x", "w", "v")],
        "deletion": [("x", "w")],
        "insertion": [("x", "v")],
        "target": [("v", at, at + 1) for at in range(target)],
        "target_length": [target],
    }


@backends
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("source", "target"), [(1, 4), (3, 3), (4, 1)])
def test_a_translation_may_be_longer_or_shorter_than_its_sentence(backend, source, target):
    facts = bracketing(target) | {"word": [("w", at, at + 1) for at in range(source)]}
    parser = Parser(EXAMPLES / "bitext.rules", None, "counting", backend=backend, facts=facts)
    result = parser.parse("w " * source)
    assert result.value == parser.parse().value == alignments(source, target)
    assert max(end for _, _, end in result.posteriors()) == source
    assert "\\" not in str(result.tree) and Tree.from_string(str(result.tree)) == result.tree


@pytest.mark.parametrize("kind", ["position", "int"])
def test_a_second_sequence_that_position_cuts_short_gets_a_warning(kind):
    text = (EXAMPLES / "bitext.rules").read_text().replace("if target_position(U)", "if position(U)")
    text = text.replace("rule delete", "axiom delete")
    spec = Spec.from_string(text.replace("U: position, X: position", f"U: {kind}, X: {kind}"))
    parser = Parser(spec, None, "counting", backend="python", facts=bracketing(3))
    with pytest.warns(DeductiveWarning, match="`position` ends with the input, at 2, .*`target.*to 3"):
        assert parser.parse("w w").value < alignments(2, 3)
