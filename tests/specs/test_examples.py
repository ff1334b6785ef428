"""The deductions without a grammar in docs/examples, each against a brute force of its own."""

import itertools
import math
import random
import re
from collections import Counter

import pytest

from deductive import Parser
from deductive.basics.terms import Term
from deductive.language.facts import load_facts
from deductive.language.loading import load_program
from tests.support import ROOT

EXAMPLES = ROOT / "docs" / "examples"

pytestmark = pytest.mark.parametrize("backend", ["python", "native"])


def parser(name, semiring, backend, facts=None):
    return Parser(
        EXAMPLES / f"{name}.rules", None, semiring, backend=backend, facts=facts or EXAMPLES / f"{name}.facts"
    )


def facts_of(name, path=None):
    """For each relation, the weight of each row. The words are given apart, as a list."""
    loaded = load_facts(path or EXAMPLES / f"{name}.facts", load_program(EXAMPLES / f"{name}.rules"))
    words = [getattr(word, "word", word) for (word, _, _), _ in loaded.pop("word", [])]
    return {relation: dict(rows) for relation, rows in loaded.items()}, words


def test_the_hmm_sums_and_maximizes_over_all_state_sequences(backend):
    facts, words = facts_of("hmm")
    weights = {
        states: facts["initial"][states[:1]]
        * math.prod(facts["transition"][pair] for pair in itertools.pairwise(states))
        * math.prod(facts["emission"][q, w] for q, w in zip(states, words, strict=True))
        for states in itertools.product(["noun", "verb"], repeat=len(words))
    }
    assert parser("hmm", "inside", backend).parse().value == pytest.approx(sum(weights.values()))
    result = parser("hmm", "viterbi", backend).parse()
    assert result.value == pytest.approx(max(weights.values()))
    found = [(tuple(c.label for c in tree.children), math.exp(tree.log_weight)) for tree in result.trees()]
    assert dict(found) == pytest.approx(weights)
    assert found[0][0] == max(weights, key=weights.get)


def categories(entries, words):
    """The category of each derivation, by trying each split."""
    if len(words) == 1:
        return [category for word, category in entries if word == words[0]]
    found = []
    for split in range(1, len(words)):
        for left, right in itertools.product(
            categories(entries, words[:split]), categories(entries, words[split:])
        ):
            for slash, functor, other in (("fw", left, right), ("bw", right, left)):
                if getattr(functor, "functor", None) == slash:
                    value, argument = functor.arguments
                    found += [value] * (argument == other)
                    if getattr(other, "functor", None) == slash and other.arguments[0] == argument:
                        found.append(Term(slash, value, other.arguments[1]))
    return found


def test_ccg_counts_the_derivations_that_trying_every_split_finds(backend):
    facts, words = facts_of("ccg")
    assert (
        parser("ccg", "counting", backend).parse().value == categories(facts["entry"], words).count("s") > 0
    )
    lexicon = sorted({word for word, _ in facts["entry"]})
    sentences = [
        *itertools.product(lexicon, repeat=3),
        ["seals", "hunt", "fish", "that", "seals", "hunt", "often"],
    ]
    expected = [categories(facts["entry"], sentence).count("s") for sentence in sentences]
    ccg = parser("ccg", "counting", backend, facts)
    assert [ccg.parse(sentence).value for sentence in sentences] == expected
    assert max(expected) > 2


FOOT = object()


def yields(tree, facts, operations):
    """The frontier of each derivation from an elementary tree, and how many of the operations it leaves unused."""
    if isinstance(tree, str):
        return [((tree,), operations)]
    label = tree.arguments[0]

    def elementary(kind, left):
        roots = [root for _, a, root in facts[kind] if a == label and left]
        return [found for root in roots for found in yields(root, facts, left - 1)]

    if tree.functor in ("foot", "slot"):
        return [((FOOT,), operations)] if tree.functor == "foot" else elementary("initial", operations)
    below = [((), operations)]
    for child in tree.arguments[1]:
        below = [(start + end, rest) for start, left in below for end, rest in yields(child, facts, left)]
    return below + [
        (outer[: outer.index(FOOT)] + inner + outer[outer.index(FOOT) + 1 :], rest)
        for inner, left in below
        if tree.functor == "node"
        for outer, rest in elementary("auxiliary", left)
    ]


def test_tag_takes_four_equal_blocks_and_nothing_near_them(backend):
    tree = parser("tag", "counting", backend).parse().tree
    assert str(tree) == "(alpha (beta 0=a (beta 1=a 2=b 5=c 6=d) 3=b 4=c 7=d))"
    tag = parser("tag", "counting", backend, facts_of("tag")[0])
    for sizes in itertools.product(range(3), repeat=4):
        sentence = [letter for letter, size in zip("abcd", sizes, strict=True) for _ in range(size)]
        assert tag.parse(sentence).value == (len(set(sizes)) == 1)
    assert tag.parse("a b c d a b c d").value == tag.parse("a b a b c d c d").value == 0


def test_tag_counts_the_derivations_that_generation_finds(backend, tmp_path):
    # Each elementary tree has a word, so a sentence of five words uses at most five of them.
    (path := tmp_path / "ambiguous.facts").write_text(
        """
        root(s)
        initial(clause, s, node(s, [slot(n), node(v, [a])]))
        initial(noun, n, node(n, [b]))
        auxiliary(before, v, node(v, [a, foot(v)]))
        auxiliary(after, v, node(v, [foot(v), node(n, [a])]))
        auxiliary(around, n, fixed(n, [a, node(v, [foot(n)]), slot(n)]))
        """
    )
    facts, _ = facts_of("tag", path)
    expected = Counter(words for words, _ in yields(Term("slot", "s"), facts, 5))
    tag = parser("tag", "counting", backend, path)
    for size in range(6):
        for sentence in itertools.product("ab", repeat=size):
            assert tag.parse(sentence).value == expected[sentence]
    assert max(expected[sentence] for sentence in itertools.product("ab", repeat=5)) > 5


def projective_trees(arcs, size):
    """The weight of each choice of heads with no cycle and no crossing."""
    weights = {}
    for heads in itertools.product(*([h for h, m in arcs if m == word] for word in range(1, size + 1))):
        chosen = [(head, word) for word, head in enumerate(heads, 1)]
        reached = {0}
        for _ in heads:
            reached |= {word for head, word in chosen if head in reached}
        spans = itertools.product(map(sorted, chosen), repeat=2)
        if len(reached) > size and not any(a < c < b < d for (a, b), (c, d) in spans):
            weights[heads] = math.prod(arcs[arc] for arc in chosen)
    return weights


def test_eisner_finds_each_projective_tree_once(backend):
    facts, words = facts_of("eisner")
    draw = random.Random(0).random
    every_arc = {(h, m): draw() for h in range(6) for m in range(1, 6) if h != m}
    for arcs, result in (
        (facts["arc"], parser("eisner", "inside", backend).parse()),
        (every_arc, parser("eisner", "inside", backend, {"arc": every_arc}).parse(words)),
    ):
        weights = projective_trees(arcs, len(words))
        assert result.value == pytest.approx(sum(weights.values()))
        trees = list(result.trees())
        assert len(trees) == len(weights)
        assert {
            tuple(int(c.label) for c in t.children): math.exp(t.log_weight) for t in trees
        } == pytest.approx(weights)
        assert all(tree.leaves() == words for tree in trees)


def alignments(source, target, cost):
    """The cost of every alignment."""
    if not source or not target:
        return [cost["delete"] * len(source) + cost["insert"] * len(target)]
    moves = (
        (source[1:], target[1:], cost["replace"] * (source[0] != target[0])),
        (source[1:], target, cost["delete"]),
        (source, target[1:], cost["insert"]),
    )
    return [step + rest for *ends, step in moves for rest in alignments(*ends, cost)]


def test_edit_distance_is_the_cheapest_of_all_alignments(backend):
    costs = alignments("kitten", "sitting", {"insert": 1, "delete": 1, "replace": 1})
    assert parser("edit-distance", "tropical", backend).parse().value == min(costs) == 3
    assert parser("edit-distance", "counting", backend).parse().value == len(costs)
    cost = {"insert": 2, "delete": 0.5, "replace": 2.25}
    for source, target in itertools.product(["", "ab", "bba", "abcab"], repeat=2):
        facts = {"cost": cost, "pair": [(tuple(source), tuple(target))]}
        result = parser("edit-distance", "tropical", backend, facts).parse()
        assert result.value == min(alignments(source, target, cost))
        assert sum(cost.get(step.rule, 0) for step in result.derivation()) == result.value


def test_the_shortest_path_is_the_shortest_of_all_that_visit_no_place_twice(backend):
    roads = facts_of("shortest-path")[0]["road"]
    places = sorted({place for road in roads for place in road} | {"island"})
    lengths = {
        path: sum(roads.get(road, math.inf) for road in itertools.pairwise(path))
        for size in range(len(places))
        for path in itertools.permutations(places, size + 1)
    }

    def shortest(source, target):
        return min(length for path, length in lengths.items() if (path[0], path[-1]) == (source, target))

    result = parser("shortest-path", "tropical", backend).parse()
    assert result.value == shortest("harbour", "summit")
    path = tuple(re.findall(r"\w+", str(result.tree))[::-1])
    assert (path[0], path[-1], lengths[path]) == ("harbour", "summit", result.value)
    for source, target in itertools.product(places, repeat=2):
        facts = {"road": roads, "source": [source], "target": [target]}
        assert parser("shortest-path", "tropical", backend, facts).parse().value == shortest(source, target)
