"""Specs that look nothing like the shipped ones get the same values and trees, on every engine."""

from functools import cache
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from deductive import Grammar, Parser
from deductive.language.loading import load_program, read_program
from deductive.workbench.reference import Reference
from tests.engines import ENGINES, SEMIRINGS, close, running_on, seeded, was_swept
from tests.strategies import problems
from tests.support import CASES

UNUSUAL = sorted(Path(__file__).with_name("unusual").glob("*.rules"))
program = cache(load_program)


@pytest.mark.slow(keep=1)
@pytest.mark.parametrize("path", UNUSUAL, ids=lambda path: path.stem)
@seeded(12)
@given(st.one_of(problems(), problems(["no_empty_rules"])))
def test_values_and_trees_are_those_of_brute_force(path, problem):
    grammar, sentence = problem
    reference = Reference(grammar, sentence)
    values = reference.accepts, reference.count, close(reference.inside), close(reference.viterbi)
    work = set()
    for engine in ENGINES:
        with running_on(engine) as backend:
            for semiring, value in zip(SEMIRINGS, values, strict=True):
                result = Parser(program(path), grammar, semiring, backend=backend).parse(sentence)
                assert result.value == value, (engine, semiring)
            work.add(result.stats)
            trees = list(result.trees(30))
            assert [tree.log_weight for tree in trees] == pytest.approx(
                [t.log_weight for t in reference.trees(30)]
            )
            assert reference.count > 30 or set(trees) == set(reference.trees())
    assert len(work) == 1


@pytest.mark.slow(keep=2)
@pytest.mark.parametrize("path", UNUSUAL, ids=lambda path: path.stem)
def test_those_that_join_adjacent_spans_are_swept(path):
    with running_on("sweep") as backend:
        result = Parser(path, Grammar.load(CASES / "telescope.pcfg"), backend=backend).parse("I saw a girl")
    assert result.value == close(0.2 * 0.4 * 0.5 * 0.5 * 0.3 * 0.2)
    assert was_swept(result) == (path.stem != "unger")


@pytest.mark.parametrize("spec", ["cky", "earley", "left-corner"])
@pytest.mark.parametrize("text", ["S -> S S | 'a' | 'a' S 'a'", "S -> S S [0.5] | 'a' [0.25] | [0.25]"])
def test_ties_break_the_same_way_on_every_engine(spec, text):
    orders = []
    for engine in ENGINES:
        with running_on(engine) as backend:
            orders.append(
                list(Parser(spec, Grammar.from_string(text), backend=backend).parse("a " * 5).trees(24))
            )
    assert len(orders[0]) == 24 and orders[0] == orders[1] == orders[2]


def test_the_work_of_a_rule_that_joins_three_flags_is_counted():
    program = read_program(
        "include earley item a(I: position) item b(I: position) item all(I: position) "
        "axiom a: --- if word(_, _, I) a(I) axiom b: --- if position(I) b(I) "
        "rule all: --- if a(I), b(I), want(S, I), start(S) all(I)"
    )
    grammar = Grammar.from_string("S -> S S | 'a'")
    with running_on("sweep"):
        result = Parser(program, grammar, backend="native").parse("a a a")
        assert result.stats == Parser(program, grammar, backend="python").parse("a a a").stats
    assert was_swept(result)


def test_an_atom_that_the_grammar_has_only_as_a_word_is_that_word(engine_backend):
    program = read_program(
        "item x(W: symbol) axiom a: word(W, _, _) --- if W != the x(W) goal x(the) goal x(dog)"
    )
    assert (
        Parser(program, Grammar.from_string("S -> 'the' 'dog'"), backend=engine_backend)
        .parse("the dog dog")
        .value
        == 2
    )


@pytest.mark.slow(keep=1)
def test_a_rule_may_read_words_that_the_grammar_lacks(engine_backend):
    program = read_program("include cky axiom guess: word(_, I, K) --- if start(A) span(A, I, K) builds A")
    parser = Parser(program, Grammar.from_string("S -> S S"), backend=engine_backend)
    for sentence in ("p q", "r p"):
        assert [tree.leaves() for tree in parser.parse(sentence).trees()] == [sentence.split()]


def test_items_name_the_unknown_words_of_a_later_sentence():
    with running_on("sweep"):
        parser = Parser("left-corner", Grammar.from_string("S -> 'a'"), backend="native")
        assert was_swept(parser.parse("a"))
        assert set(parser.parse("z y").items("span")) == {("z", 0, 1), ("y", 1, 2)}


@pytest.mark.filterwarnings("ignore:.*sum to")
def test_a_parse_of_weight_zero_has_its_trees_beside_a_cycle():
    grammar = Grammar.from_string(
        "S -> [0.16] | 'a' [0] | U T [0.1]\nT -> 'b' [0] | S [0.07] | U [0]\nU -> 'a' [0] | 'a' T 'a' [0] | S [0.08]"
    )
    with running_on("sweep"):
        result = Parser("earley", grammar, "viterbi", backend="native").parse("a a a b a")
        assert result.tree.leaves() == list("aaaba") and was_swept(result)


def test_an_unknown_word_that_no_answer_can_use_stays_in_the_sweep():
    grammar = Grammar.load(CASES / "cats.cfg")
    with running_on("sweep"):
        parser = Parser("left-corner", grammar, backend="native")
        for sentence in ("cats bite dogs", "cats mice rats"):
            result = parser.parse(sentence)
            assert result.stats == Parser("left-corner", grammar, backend="python").parse(sentence).stats
            assert result.value == 0 and was_swept(result)
