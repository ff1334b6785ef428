import math
from itertools import islice

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from deductive import Grammar, Parser
from deductive.basics.terms import Terminal
from deductive.grammars.lexicalized.pcfg import LexicalizedPCFG
from deductive.grammars.lexicalized.rule import Constituent, Rule
from deductive.learning.dependencies import to_dependencies
from deductive.trees.tree import Tree
from tests.support import CASES, ROOT, expected_rows

SPECS = ["lexicalized", "eisner-satta"]
BACKENDS = ["python", "native"]
SAW = Grammar.load(CASES / "saw.lpcfg")
BUFFALO = Grammar.from_string(
    "N(buffalo) -> 'buffalo' [0.5] | *N(buffalo) N(buffalo) [0.3] | N(buffalo) *N(buffalo) [0.2]", "lpcfg"
)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("spec", [*SPECS, "cky", "earley"])
@pytest.mark.parametrize("row", expected_rows(".lpcfg"), ids=lambda row: row["sentence"])
def test_the_published_cases(row, spec, backend):
    def parse(semiring):
        return Parser(spec, Grammar.load(CASES / row["grammar"]), semiring=semiring, backend=backend).parse(
            row["sentence"]
        )

    assert parse("boolean").value is True
    assert parse("counting").value == row["count"]
    assert parse("inside").log_value == pytest.approx(row["log_inside"])
    assert parse("viterbi").log_value == pytest.approx(row["log_viterbi"])


@pytest.mark.parametrize("spec", [*SPECS, "cky", "earley"])
def test_trees_show_their_heads(spec):
    assert str(Parser(spec, SAW).parse("the man saw the dog").tree) == (
        "(S{saw} (NP{man} (DT{the} the) (NN{man} man))"
        " (VP{saw} (Vt{saw} saw) (NP{dog} (DT{the} the) (NN{dog} dog))))"
    )


@pytest.mark.parametrize("spec", [*SPECS, "cky"])
def test_the_grammars_head_is_known_among_repeated_words(spec):
    trees = Parser(spec, BUFFALO).parse("buffalo buffalo").trees()
    assert [[word.governor for word in to_dependencies(tree)] for tree in trees] == [[0, 1], [2, 0]]


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("spec", SPECS)
def test_a_unary_cycle_is_summed(spec, backend):
    grammar = Grammar.from_string("A(a) -> B(a) [0.5] | 'a' [0.5]\nB(a) -> A(a) [1.0]", "lpcfg")
    assert Parser(spec, grammar, semiring="inside", backend=backend).parse("a").value == pytest.approx(1)
    assert Parser(spec, grammar, semiring="counting", backend=backend).parse("a").value == math.inf


def test_a_word_outside_the_grammar_is_named():
    result = Parser(None, SAW).parse("the man saw the cat")
    assert (result.tree, list(result.unknown_words)) == (None, ["cat"])


def test_a_start_symbol_is_a_label_with_or_without_its_head():
    def count(start):
        return Parser(None, SAW, semiring="counting", start=start).parse("the dog").value

    assert [count("NP"), count("NP(dog)"), count("NP(man)"), count("S")] == [1, 1, 0, 0]


def test_a_users_spec_that_builds_bare_labels_gets_trees_without_heads(tmp_path):
    spec = tmp_path / "mine.rules"
    spec.write_text((ROOT / "specs" / "lexicalized.rules").read_text().replace("node(A, H)", "A"))
    assert str(Parser(spec, SAW, start="NP").parse("the dog").tree) == "(NP (DT the) (NN dog))"


def test_eisner_satta_saves_a_factor_of_the_length():
    def inferences(spec, length):
        return Parser(spec, BUFFALO, semiring="inside").parse(["buffalo"] * length).stats.inferences

    exponents = [math.log2(inferences(spec, 40) / inferences(spec, 20)) for spec in SPECS]
    assert list(map(round, exponents)) == [5, 4]


WORDS, LABELS = "ab", "XYZ"
WEIGHTS = st.sampled_from([0.1, 0.25, 0.5, 1.0, 3.0])


@st.composite
def rules(draw):
    """A unary rule leads only to a later label, so that brute force ends."""
    label, word = draw(st.sampled_from(LABELS)), draw(st.sampled_from(WORDS))
    before, after = (draw(st.lists(st.sampled_from(WORDS), max_size=2)) for _ in "lr")
    labels = LABELS if before or after else LABELS[LABELS.index(label) + 1 :]
    children = [
        draw(st.sampled_from([*(Constituent(each, head) for each in labels), Terminal(head)]))
        for head in [*before, word, *after]
    ]
    return Rule(Constituent(label, word), tuple(children), len(before), draw(WEIGHTS))


@st.composite
def grammars_and_sentences(draw):
    """Most sentences are derived from the grammar, for a random one seldom has a parse."""
    constituents = [Constituent(label, word) for label in LABELS for word in WORDS]
    lexical = [Rule(each, (Terminal(each.word),), 0, draw(WEIGHTS)) for each in constituents]
    written = list(dict.fromkeys(lexical + draw(st.lists(rules(), min_size=6, max_size=16))))
    roots = draw(st.dictionaries(st.sampled_from(constituents), WEIGHTS, min_size=2))
    symbols = [draw(st.sampled_from(list(roots)))]
    for _ in range(3):
        place = draw(st.integers(0, len(symbols) - 1))
        if choices := [rule.rhs for rule in written[len(lexical) :] if rule.lhs == symbols[place]]:
            symbols[place : place + 1] = draw(st.sampled_from(choices))
    return LexicalizedPCFG(written, roots), [symbol.word for symbol in symbols][:6]


def brute_force(grammar, words):
    """Each derivation as its weight, its tree and each word's governor, straight from the rules as written."""

    def derive(symbol, start, end):
        if isinstance(symbol, Terminal):
            if words[start:end] == [symbol.word]:
                yield 1.0, symbol.word, start, {}
            return
        for rule in (rule for rule in grammar.rules if rule.lhs == symbol):
            for parts in sequences(rule.rhs, start, end):
                weights, trees, heads, below = zip(*parts, strict=True)
                head = heads[rule.head]
                arcs = {word: governor for each in below for word, governor in each.items()}
                arcs |= {other: head + 1 for other in heads if other != head}
                yield rule.weight * math.prod(weights), Tree(symbol.label, trees, symbol.word), head, arcs

    def sequences(symbols, start, end):
        if len(symbols) == 1:
            yield from ([part] for part in derive(symbols[0], start, end))
            return
        for middle in range(start + 1, end):
            for first in derive(symbols[0], start, middle):
                yield from ([first, *rest] for rest in sequences(symbols[1:], middle, end))

    return [
        (weight * of_root, str(tree), [arcs.get(index, 0) for index in range(len(words))])
        for root, of_root in grammar.roots.items()
        for weight, tree, _, arcs in derive(root, 0, len(words))
    ]


@pytest.mark.slow(keep=2)
@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("spec", [*SPECS, "cky"])
@settings(derandomize=True, database=None, deadline=None, max_examples=20)
@given(grammars_and_sentences())
def test_random_grammars_agree_with_brute_force(spec, backend, case):
    grammar, words = case
    expected = brute_force(grammar, words)
    weights = sorted((weight for weight, _, _ in expected), reverse=True)

    def parse(semiring):
        return Parser(spec, grammar, semiring=semiring, backend=backend).parse(words)

    assert parse("boolean").value is bool(expected)
    assert parse("counting").value == len(expected)
    assert parse("inside").value == pytest.approx(sum(weights))
    best = parse("viterbi")
    assert best.value == pytest.approx(max(weights, default=0))
    trees = list(islice(best.trees(), len(expected) + 1))
    assert [math.exp(tree.log_weight) for tree in trees] == pytest.approx(weights)
    found = [(str(tree), [word.governor for word in to_dependencies(tree)]) for tree in trees]
    assert sorted(found) == sorted((tree, governors) for _, tree, governors in expected)
