"""`decode`: both decoders beside brute force over all the trees, on every schedule and for specs of every kind."""

import math
import pickle
from collections import Counter, defaultdict

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from deductive import Grammar, InputError, Lattice, Parser, Spec, Tree
from deductive.basics.errors import CycleError
from deductive.forest.decoding.anchoring import TOP, Anchored, Numbering
from deductive.forest.decoding.choosing import best_tree
from deductive.forest.decoding.rules import RulePosteriors
from deductive.learning.head_driven import induce_head_driven
from deductive.learning.induce import induce
from deductive.learning.treebank import read_treebank
from deductive.parsing import decoding
from deductive.parsing.result import origin_of
from deductive.trees.node import position_of
from deductive.workbench.reference import Reference
from tests import strategies
from tests.engines import ENGINES, running_on, seeded
from tests.support import ROOT

EXAMPLES = ROOT / "docs" / "examples"
DECODERS = "max-rule", "max-constituent"
#: The best tree is (S a b c) at 0.4. Two others have 0.3 each, and share (X a b) and the rule above it.
SHARED = """
S -> A B C [0.4] | X C [0.6]
X -> A B [0.5] | D B [0.5]
A -> 'a' [1]\nD -> 'a' [1]\nB -> 'b' [1]\nC -> 'c' [1]
"""


def anchored_rules(tree):
    """Each local tree, as a node and its children. A node is its label, its words' positions, and where it begins."""
    found, read = [], 0

    def visit(node):
        nonlocal read
        start = read
        if isinstance(node, str):
            read += 1
            return None, frozenset([start if position_of(node) is None else position_of(node)]), None
        children = tuple(map(visit, node.children))
        words = frozenset().union(*(words for _, words, _ in children))
        found.append(((node.label, words, None if words else start), children))
        return found[-1][0]

    visit(tree)
    return found


class BruteForce:
    """From all the trees of a sentence, or enough of them, each with its log weight."""

    def __init__(self, trees):
        weights = [(anchored_rules(tree), math.exp(tree.log_weight)) for tree in trees]
        total = sum(weight for _, weight in weights)
        self.parses = [(rules, weight / total) for rules, weight in weights]
        self.rules, self.shares = defaultdict(float), defaultdict(float)
        for rules, probability in self.parses:
            for rule in rules:
                self.rules[rule] += probability
            for copy in copies(rules):
                self.shares[copy] += probability

    def log_product(self, rules):
        return sum(math.log(min(self.rules[rule], 1)) for rule in rules)

    def errors(self, rules):
        """The expected number of wrong phrases and of missing ones."""
        found = copies(rules)
        return sum(probability * len(found ^ copies(other)) for other, probability in self.parses)

    def check(self, decode, tree, tolerance=1e-7):
        rules = anchored_rules(tree)
        assert all(self.rules[rule] > 0 for rule in rules)
        if decode == "max-rule":
            greatest = max(self.log_product(other) for other, _ in self.parses)
            assert self.log_product(rules) == pytest.approx(greatest, abs=tolerance)
        else:
            # The errors are a constant less this, which is quicker to find for every parse.
            best, _ = max(
                self.parses, key=lambda parse: sum(2 * self.shares[copy] - 1 for copy in copies(parse[0]))
            )
            assert self.errors(rules) == pytest.approx(self.errors(best), abs=tolerance)


def copies(rules):
    """The nodes that have words. One that a tree has twice is there with 0 and with 1."""
    counted = Counter(node for node, _ in rules if node[1])
    return {(node, number) for node, times in counted.items() for number in range(times)}


def decoded(grammar, sentence, decode, spec="cky", engine="sweep", **options):
    grammar = Grammar.from_string(grammar) if isinstance(grammar, str) else grammar
    with running_on(engine) as backend:
        return Parser(spec, grammar, backend=backend, decode=decode, **options).parse(sentence).tree


@pytest.mark.slow(keep=1)
@pytest.mark.parametrize("decode", DECODERS)
@seeded(40)
@given(problem=strategies.problems(longest=5))
def test_every_spec_and_schedule_gives_the_tree_of_brute_force(decode, problem):
    reference = Reference(*problem)
    assume(0 < reference.count < 400)
    tree = decoded(*problem, decode, engine="python")
    BruteForce(reference.trees()).check(decode, tree)
    assert tree.leaves() == problem[1]
    for engine in ENGINES:
        assert decoded(*problem, decode, "cky", engine) == tree
    for spec in "earley", "left-corner":
        for engine in "python", "agenda", "sweep":
            assert decoded(*problem, decode, spec, engine) == tree
    if reference.count == 1:
        assert tree == next(reference.trees())


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("decode", DECODERS)
@pytest.mark.parametrize(
    "text",
    [
        "S -> S [0.2] | A [0.3] | 'a' [0.1]\nA -> 'a' [0.9]",
        "S -> S [0.8] | 'a' [0.2]",
        # An A is expected 0.6 times, though only three parses in ten have one.
        "S -> A [0.3] | B [0.7]\nA -> A [0.5] | B [0.5]\nB -> 'a' [1]",
        "S -> A [1]\nA -> B [0.8] | C [0.2]\nB -> A [0.8] | C [0.2]\nC -> 'a' [1]",
        "S -> E S [0.6] | 'a' [0.4]\nE -> [1]",
    ],
)
def test_cycles(text, decode, engine):
    grammar = Grammar.from_string(text)
    BruteForce(Reference(grammar, "a").trees(120)).check(
        decode, decoded(grammar, "a", decode, engine=engine), 1e-4
    )


@pytest.mark.parametrize("engine", ENGINES)
def test_a_phrase_that_every_parse_has_twice_under_other_parents(engine):
    gold = Tree.from_string("(ROOT (NP (NP (N a) (N b))))")
    grammar = induce([gold], parent=True, smoothing=0, rare=0)
    assert decoded(grammar, "a b", "max-constituent", engine=engine).children == gold.children


@pytest.mark.slow
@pytest.mark.parametrize("decode", DECODERS)
@seeded(15)
@given(weights=st.lists(st.integers(0, 9), min_size=12, max_size=12))
def test_unary_rules_between_all_symbols(decode, weights):
    names, shares = "SAB", iter(weights)
    unary = {(above, below): next(shares) / 90 for above in names for below in names}
    words = {name: (1 + next(shares)) ** 3 / 1000 for name in names}
    text = "".join(f"{above} -> {below} [{weight}]\n" for (above, below), weight in unary.items() if weight)
    grammar = Grammar.from_string(
        "%start S\n" + text + "".join(f"{name} -> 'a' [{words[name]}]\n" for name in names)
    )
    BruteForce(Reference(grammar, "a").trees(400)).check(decode, decoded(grammar, "a", decode), 1e-2)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_cycle_that_hardly_settles(engine):
    text = "T -> S [1]\nS -> S [0.9999] | A [0.00006] | B [0.00004]\nA -> 'a' [1]\nB -> 'a' [1]"
    assert str(decoded(text, "a", "max-rule", engine=engine)) == "(T (S (A a)))"
    labels = Counter(node.label for node in decoded(text, "a", "max-constituent", engine=engine).subtrees())
    assert labels == {"T": 1, "A": 1, "S": math.ceil(math.log(0.5) / math.log(0.9999))}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("spec", ["cky", "earley"])
def test_ties(spec, engine):
    text = "S -> S S | 'a'"
    assert str(decoded(text, "a a a", "max-rule", spec, engine)) == "(S (S a) (S (S a) (S a)))"
    assert str(decoded(text, "a a a", "max-constituent", spec, engine)) == "(S (S a) (S (S a) (S a)))"


@pytest.mark.parametrize("semiring", ["boolean", "counting", "inside", "viterbi", "entropy", "fractions"])
def test_the_semiring_and_the_other_questions_are_as_before(semiring):
    grammar = Grammar.from_string(SHARED)
    plain = Parser("cky", grammar, semiring).parse("a b c")
    result = Parser("cky", grammar, semiring, decode="max-constituent").parse("a b c")
    assert str(plain.tree) == "(S (A a) (B b) (C c))"
    assert (str(result.tree), result.tree.log_weight) == ("(S (X (A a) (B b)) (C c))", None)
    assert (result.value, list(result.trees())) == (plain.value, list(plain.trees()))


@pytest.mark.parametrize("spec", ["shift-reduce", "top-down", "earley-tail-calls", "bottom-up-chart"])
def test_other_strategies(spec):
    assert str(decoded(SHARED, "a b c", "max-constituent", spec, "agenda")) == "(S (X (A a) (B b)) (C c))"


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("decode", DECODERS)
def test_posteriors_are_summed_over_parent_labels_and_the_helpers_of_markovization(decode, engine):
    grammar = induce(read_treebank(EXAMPLES / "harbour.mrg"), parent=True, markov=1)
    for gold in list(read_treebank(EXAMPLES / "harbour-test.mrg"))[:3]:
        words = gold.leaves()[:5]
        result = Parser("cky", grammar, "inside", backend="python").parse(words)
        trees = list(result.trees(3000))
        if trees:
            assert sum(math.exp(tree.log_weight - result.log_value) for tree in trees) > 0.999
            BruteForce(trees).check(decode, decoded(grammar, words, decode, engine=engine), 1e-2)


LATENT = """ROOT_0 -> ROOT_0 1.0
ROOT_0 -> S_0 1.0
S_0 -> N_0 VP_0 0.4
S_0 -> @S_0 N_0 0.3
S_0 -> @S_1 N_1 0.3
@S_0 -> N_0 V_0 1.0
@S_1 -> N_1 V_0 1.0
VP_0 -> V_0 N_0 1.0
"""


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("decode", DECODERS)
def test_posteriors_are_summed_over_latent_splits(decode, engine):
    grammar = Grammar.from_string(LATENT, lexicon="N n [1.0, 1.0]\nV v [1.0]\n")
    assert str(decoded(grammar, "n v n", "best", engine=engine)) == "(ROOT (S (N n) (VP (V v) (N n))))"
    assert str(decoded(grammar, "n v n", decode, engine=engine)) == "(ROOT (S (N n) (V v) (N n)))"


@pytest.mark.parametrize("decode", DECODERS)
@pytest.mark.parametrize("engine", ["python", "agenda"])
@pytest.mark.parametrize("spec", ["lexicalized", "eisner-satta", "cky", "earley"])
def test_lexicalized_grammars(spec, engine, decode):
    grammar, sentence = Grammar.load(EXAMPLES / "fish.lpcfg"), "cats eat fish with bones with forks"
    reference = Reference(grammar, sentence)
    tree = decoded(grammar, sentence, decode, spec, engine)
    BruteForce(reference.trees()).check(decode, tree)
    assert (tree.label, tree.head) == ("S", "eat")
    assert tree in list(reference.trees())


FEATURES = """
S[n=?n] -> A[n=?n] B C [0.4]
S[n=?n] -> X[n=?n] C [0.3]
S[n=?n] -> X[n=?n] Y [0.3]
X[n=?n] -> A[n=?n] B [1]
Y -> C [1]
A[n=1] -> 'a' [1]\nB -> 'b' [1]\nC -> 'c' [1]
"""


@pytest.mark.parametrize("decode", DECODERS)
def test_feature_grammars(decode):
    grammar = Grammar.load(EXAMPLES / "agreement.fcfg")
    assert decoded(grammar, "the fish swims", decode, None) == decoded(
        grammar, "the fish swims", "best", None
    )
    grammar = Grammar.from_string(FEATURES, "fcfg")
    BruteForce(Reference(grammar, "a b c").trees()).check(decode, decoded(grammar, "a b c", decode, None))


@pytest.mark.slow(keep=1)
@pytest.mark.parametrize("engine", ["python", "agenda", "loops"])
@pytest.mark.parametrize("decode", DECODERS)
def test_phrases_with_gaps(decode, engine):
    facts = {
        "root": ["S"],
        "entry": {("A", "a"): 1, ("B", "b"): 1, ("C", "c"): 1, ("D", "b"): 1},
        "join": {("S", "A", "Y"): 0.2, ("Y", "B", "C"): 1},
        "part": {("X", "A", "C"): 1},
        "wrap": {("S", "X", "B"): 0.35, ("S", "X", "D"): 0.45},
    }
    with running_on(engine) as backend:
        result = Parser(EXAMPLES / "lcfrs.rules", facts=facts, backend=backend, decode=decode).parse("a b c")
        BruteForce(result.trees()).check(decode, result.tree)
    tag = "D" if decode == "max-rule" else "B"
    assert str(result.tree) == f"(S (X (A 0=a) (C 2=c)) ({tag} 1=b))"


@pytest.mark.slow(keep=1)
@pytest.mark.parametrize("engine", ["python", "agenda", "loops"])
def test_a_spec_with_scores_and_no_words(engine):
    scores = np.full((4, 4, 2), -np.inf)
    scores[0, 1, 0] = scores[1, 2, 0] = scores[2, 3, 0] = scores[0, 3, 1] = 0
    scores[0, 2], scores[1, 3, 0] = np.log([0.3, 0.25]), np.log(0.45)

    def tree(decode):
        with running_on(engine) as backend:
            parser = Parser("spans", backend=backend, decode=decode)
            return str(parser.parse(scores={"score": scores}, facts={"length": [3]}).tree)

    assert tree("max-rule") == "(1 (0) (0 (0) (0)))"
    assert tree("max-constituent") == "(1 (0) (0 (0) (0)))"


@pytest.mark.slow(keep=1)
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("decode", DECODERS)
def test_a_tree_follows_one_path_through_a_lattice(decode, engine):
    text = "S -> A [1] | B C [0.5] | D C [0.5]\nA -> 'ab' [1]\nB -> 'a' [1]\nD -> 'a' [0.9]\nC -> 'b' [1] | 'c' [1]"
    lattice = Lattice([(0, 2, "ab", 0.1), (0, 1, "a", 0.9), (1, 2, "b", 0.1), (1, 2, "c", 0.9)])
    assert str(decoded(text, lattice, decode, engine=engine)) == "(S (B a) (C c))"


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
def test_a_large_forest_is_read_only_where_it_is_likely(engine, monkeypatch):
    """In both directions of the sweep. Edges below the threshold do not change a tree that wins by a margin."""
    for text in (
        "S -> S A [0.5] | A S [0.001] | S S [0.01] | 'a' [0.4]\nA -> 'a' [0.9] | A A [0.01]",
        "S -> A S [0.5] | S A [0.001] | S S [0.01] | 'a' [0.4]\nA -> 'a' [0.9] | A A [0.01]",
    ):
        grammar, words = Grammar.from_string(text), ["a"] * 6
        for decode in DECODERS:
            monkeypatch.setitem(decoding._READINGS, decode, [(1e-3, 10**6), (1e-6, 10**6)])
            BruteForce(Reference(grammar, words).trees()).check(
                decode, decoded(grammar, words, decode, engine=engine)
            )


@pytest.mark.parametrize("engine", ENGINES)
def test_more_is_read_where_no_edge_is_likely(engine, monkeypatch):
    """X has most of the weight, in twenty pieces that are each below the first threshold."""
    monkeypatch.setitem(decoding._READINGS, "max-constituent", [(0.05, 1000), (1e-6, 1000)])
    text = "S -> Y C [0.4] | X C [0.6]\nY -> A0 A0 [1]\nC -> 'c' [1]\n"
    text += "".join(f"X -> A0 A{number} [0.05]\nA{number} -> 'a' [1]\n" for number in range(20))
    assert str(decoded(text, "a a c", "max-constituent", engine=engine)) == "(S (X (A0 a) (A0 a)) (C c))"


def test_more_is_read_where_two_trees_nearly_tie(monkeypatch):
    """X leads by its pieces that are below the first threshold, though they are only 1.5% of all the weight."""
    monkeypatch.setitem(decoding._READINGS, "max-rule", [(1e-3, 1000), (1e-6, 1000)])
    lines = ["ROOT_0 -> ROOT_0 1.0", "ROOT_0 -> Y_0 0.495", "ROOT_0 -> X_0 0.49"]
    lines += [f"ROOT_0 -> X_{number} 0.0005" for number in range(1, 31)]
    grammar = Grammar.from_string("\n".join(lines), lexicon=f"Y a [1.0]\nX a {[1.0] * 31}\n")
    assert str(decoded(grammar, "a", "max-rule")) == "(ROOT (X a))"


def test_posteriors_that_are_spread_too_thinly_are_refused(monkeypatch):
    monkeypatch.setitem(decoding._READINGS, "max-rule", [(1e-6, 10)])
    with pytest.raises(decoding.LimitError, match="spread over more than 10 rules"):
        decoded("S -> S S | 'a'", "a a a a a", "max-rule")


def test_the_product_of_several_grammars():
    """Each likes another tree best, and the third tree is the second choice of both."""
    lexicon = "X -> 'a' [1]\nY -> 'a' [1]\nZ -> 'a' [1]"
    grammars = [f"S -> X [{x}] | Y [{y}] | Z [0.4]\n{lexicon}" for x, y in ((0.5, 0.1), (0.1, 0.5))]
    origins = [origin_of(Parser("cky", Grammar.from_string(text)).parse("a")) for text in grammars]
    assert [str(decoding.decoded_tree([origin], "max-rule")) for origin in origins] == [
        "(S (X a))",
        "(S (Y a))",
    ]
    assert str(decoding.decoded_tree(origins, "max-rule")) == "(S (Z a))"


def test_max_rule_takes_posteriors_as_data():
    nodes = Numbering()
    word = nodes[Anchored(None, (0, 1), is_word=True)]
    tags = [nodes[Anchored(label, (0, 1))] for label in "XY"]

    def posteriors(*shares):
        rules = {(tag, (word,)): share for tag, share in zip(tags, shares, strict=True)}
        return RulePosteriors({(word, ()): 1.0, **rules, **{(TOP, (tag,)): 0.5 for tag in tags}})

    def root(*each):
        top = best_tree(each, list(nodes), {}, lambda: None)
        return top and top.children[0].rule

    assert root(posteriors(0.6, 0.4)) == (tags[0], (word,))
    assert root(posteriors(0.6, 0.4), posteriors(0.3, 0.7)) == (tags[1], (word,))
    assert root(posteriors(1, 0), posteriors(0, 1)) is None


@pytest.mark.parametrize("decode", DECODERS)
def test_sentences_with_no_posteriors(decode):
    assert decoded(SHARED, "a b", decode) is None
    assert str(decoded("S -> 'a' [0]", "a", decode)) == "(S a)"
    with pytest.raises(CycleError, match="diverges"), pytest.warns(match="diverges"):
        decoded("S -> S | 'a'", "a", decode)


@pytest.mark.parametrize("decode", DECODERS)
def test_a_deep_tree(decode):
    """With no spec named, a long input goes to one whose chart grows in step with it."""
    parser = Parser(None, Grammar.from_string("S -> S 'a' | 'b'"), decode=decode)
    assert len(list(parser.parse(["b"] + ["a"] * 15_000).tree.subtrees())) == 15_001


@pytest.mark.parametrize("decode", DECODERS)
def test_the_head_driven_model(decode):
    model, sentences = induce_head_driven(read_treebank(EXAMPLES / "harbour.mrg")), 0
    for gold in read_treebank(EXAMPLES / "harbour-test.mrg"):
        result = Parser(None, model, "inside", decode=decode).parse(gold.leaves())
        trees = list(result.trees(300))
        if trees and sum(math.exp(tree.log_weight - result.log_value) for tree in trees) > 0.9999:
            BruteForce(trees).check(decode, result.tree, 1e-2)
            sentences += 1
    assert sentences > 2


def test_what_cannot_be_decoded_is_refused():
    grammar = Grammar.from_string(SHARED)
    with pytest.raises(InputError, match="unknown decoder `maxrule`") as caught:
        Parser("cky", grammar, decode="maxrule")
    assert "max-rule" in caught.value.hint
    with pytest.raises(InputError, match="weights are not probabilities"):
        Parser("cky", grammar, "tropical", decode="max-rule")
    with pytest.warns(match="there is no tree"):
        spec = Spec.from_string("include cky without builds")
        assert Parser(spec, grammar, decode="max-rule").parse("a b c").tree is None


def test_workers_and_copies_decode_alike():
    parser = pickle.loads(pickle.dumps(Parser("cky", Grammar.from_string(SHARED), decode="max-constituent")))
    trees = [result.tree for result in parser.parse_many(["a b c"] * 2, jobs=2)]
    assert trees == [Tree.from_string("(S (X (A a) (B b)) (C c))")] * 2


@pytest.mark.slow(keep=1)
@pytest.mark.parametrize("engine", ["python", "agenda", "sweep"])
@pytest.mark.parametrize("spec", ["cky", "earley"])
@pytest.mark.parametrize(
    "search",
    [{"beam": 0.6}, {"beam_size": 1}, {"coarse": lambda symbol: symbol, "threshold": 0.05}, {"within": True}],
)
def test_only_the_parses_that_the_search_has_left_count(search, spec, engine):
    grammar = Grammar.from_string("""
        S -> A1 A2 [0.5] | A2 S [0.3] | S A1 [0.2]
        A1 -> A1 A2 [0.3] | A2 [0.2] | 'a' [0.4] | 'b' [0.1]
        A2 -> A2 A1 [0.1] | S A2 [0.2] | 'a' [0.2] | 'b' [0.5]""")
    options, words = dict(search), "a b a b b"
    within = options.pop("within", None) and Tree.from_string("(S a (X b a) b b)")
    for decode in DECODERS:
        with running_on(engine) as backend:
            result = Parser(spec, grammar, "inside", backend=backend, decode=decode, **options).parse(
                words, within=within
            )
            trees = list(result.trees())
            assert len(trees) < Reference(grammar, words).count
            if trees:
                BruteForce(trees).check(decode, result.tree)
