import math

import pytest

from deductive import Grammar, InputError, Lattice, Parser, Tree
from tests.engines import close
from tests.search.reference import SPLIT, grammar_of, random_rules, random_words, trees
from tests.support import ROOT

ENGINES = {"python": {"backend": "python"}, "agenda": {"schedule": "agenda"}, "sweep": {"schedule": "sweep"}}
#: Each with the phrases that can be crossed.
BRACKETS = {
    "(X (X {} {}) {} {})": [(0, 2)],
    "(X {} (X {} (X {} {})))": [(1, 4), (2, 4)],
    "(X {} (X {} {}) {})": [(1, 3)],
}


@pytest.mark.slow(keep=1)
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("spec", ["cky", "earley", "left-corner"])
def test_only_the_parses_that_cross_no_phrase_are_left(engine, spec):
    """The helpers that binarize a long rule are no phrases, and may cross."""
    constrained = 0
    for seed, (brackets, phrases) in enumerate([*BRACKETS.items()] * 2):
        rules, words = random_rules(seed, longest=3), random_words(seed, 4)
        every = list(trees(rules, words))
        left = [
            (weight, nodes)
            for weight, nodes in every
            if not any(i < a < k < b or a < i < b < k for _, i, k in nodes for a, b in phrases)
        ]
        parser = Parser(spec, grammar_of(rules), "inside", **ENGINES[engine])
        result, total = (
            parser.parse(words, within=Tree.from_string(brackets.format(*words))),
            sum(w for w, _ in left),
        )
        assert (result.value, result.exact) == (close(total), True)
        nodes = {node for _, own in left for node in own}
        assert result.posteriors() == close(
            {node: sum(w for w, own in left if node in own) / total for node in nodes}
        )
        assert not left or result.tree.log_weight == close(math.log(max(left)[0]))
        assert parser.parse(words).value == close(sum(weight for weight, _ in every))
        constrained += 0 < len(left) < len(every)
    assert constrained > 2


@pytest.mark.slow
def test_a_tree_goes_with_any_search():
    rules, words, tree = random_rules(1), random_words(1, 5), "(X (X {} {}) (X {} (X {} {})))"
    best = Parser("cky", grammar_of(rules)).parse(words, within=tree.format(*words)).value
    assert 0 < best < Parser("cky", grammar_of(rules)).parse(words).value
    a_star = {"agenda": "best-first", "first": True}
    for spec, options in (
        ("cky", {"beam": 1e-9}),
        ("cky", {"coarse": SPLIT}),
        ("cky", {"coarse": SPLIT, **a_star}),
        ("cky-astar", a_star),
    ):
        for engine in ({}, {"backend": "python"}, *[{"schedule": "sweep"}] * ("agenda" not in options)):
            result = Parser(spec, grammar_of(rules), **options, **engine).parse(
                words, within=tree.format(*words)
            )
            assert result.value == close(best) and (result.exact or "agenda" not in options)


@pytest.mark.slow
def test_a_phrase_with_a_gap_crosses_one_that_shares_some_of_its_words():
    parser = Parser(ROOT / "docs/examples/lcfrs.rules", facts=ROOT / "docs/examples/lcfrs.facts")
    assert parser.parse("a b c d", within="(S (X 0=a 2=c) 1=b 3=d)").value == 1
    assert parser.parse("a b c d", within="(S (X a b c) d)").value == 0
    assert parser.parse("a b c d", within="(S a b c d)").value == 1


@pytest.mark.parametrize(
    ("spec", "sentence", "tree", "message"),
    [
        ("cky", "a b", "(S a a)", "not the sentence's: as word 2 it has `a`, and the sentence `b`"),
        ("cky", "a b", "(S a)", "as word 2 it has none"),
        ("cky", "a", "(S a b)", "and the sentence none"),
        ("cky", "a b", 3, "takes a Tree"),
        ("cky", Lattice([(0, 1, "a", 1.0)]), "(S a)", "a lattice takes no tree"),
        ("shift-reduce", "a b", "(S a b)", "do not say which words a phrase has"),
    ],
)
def test_a_wrong_tree_is_named(spec, sentence, tree, message):
    with pytest.raises(InputError, match=message):
        Parser(spec, Grammar.from_string("S -> 'a' 'b'")).parse(sentence, within=tree)
