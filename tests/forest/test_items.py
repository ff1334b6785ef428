"""The chart as data. Values are those of brute force, or closed forms."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

from deductive import Grammar, InputError, Parser
from deductive.language.loading import load_program, read_program
from deductive.workbench.reference import Reference
from tests.engines import ENGINES, SEMIRINGS, close, running_on, seeded, was_swept
from tests.strategies import problems
from tests.support import CASES, ROOT

CKY = load_program("cky")
CATALAN = Grammar.load(CASES / "catalan.cfg")
CLOSURE = read_program(
    """input edge(U: int, V: int)  item path(U: int, V: int)
    axiom one: edge(U, V) --- path(U, V)  rule more: path(U, V), edge(V, W) --- path(U, W)
    goal path(0, _)"""
)
backends = pytest.mark.parametrize("backend", ["python", "native"])


@pytest.mark.slow
@seeded(15)
@given(problems())
def test_each_span_has_the_value_of_its_words_from_its_symbol(problem):
    grammar, sentence = problem
    spans = itertools.combinations_with_replacement(range(len(sentence) + 1), 2)
    symbols = {production.lhs for production in grammar.productions}
    references = {
        (symbol, start, end): Reference(grammar.with_start([symbol]), sentence[start:end])
        for (start, end), symbol in itertools.product(spans, symbols)
    }
    for engine, (place, semiring) in itertools.product(ENGINES, enumerate(SEMIRINGS)):
        expected = {
            key: (True, found.count, close(found.inside), close(found.viterbi))[place]
            for key, found in references.items()
            if found.accepts
        }
        with running_on(engine) as backend:
            result = Parser(CKY, grammar, semiring, backend=backend).parse(sentence)
            assert {key: v for key, v in result.items("span").items() if key[0] in symbols} == expected
            whole = [(start, 0, len(sentence)) for start in grammar.starts]
            assert result.goals == {key: expected[key] for key in whole if key in expected}


@pytest.mark.slow(keep=1)
def test_counts_are_exact_beyond_a_double(engine_backend):
    spans = Parser("cky", CATALAN, backend=engine_backend).parse("x " * 36).items("span")
    assert len(spans) == 36 * 37 // 2
    assert all(
        count == math.comb(2 * (k - i - 1), k - i - 1) // (k - i) for (_, i, k), count in spans.items()
    )


@pytest.mark.slow(keep=2)
@pytest.mark.parametrize("spec", ["earley", ROOT / "tests/runtime/unusual/earley-leftwards.rules"])
@pytest.mark.parametrize("semiring", SEMIRINGS)
def test_a_sweep_lists_what_the_agenda_derives(spec, semiring):
    grammar, sentence = Grammar.load(CASES / "telescope.pcfg"), "I saw a girl with a telescope"
    expected = Parser(spec, grammar, semiring, backend="python").parse(sentence).items("edge")
    with running_on("sweep") as backend:
        result = Parser(spec, grammar, semiring, backend=backend).parse(sentence)
        assert result.items("edge") == pytest.approx(dict(expected)) and was_swept(result)


@backends
@pytest.mark.parametrize(
    ("semiring", "values"),
    [("tropical", [0.5, 0.75, 0.25]), ("fractions", [Fraction(1, 2), Fraction(9, 8), Fraction(1, 4)])],
)
def test_values_are_in_the_parsers_semiring(backend, semiring, values):
    facts = {"edge": {(0, 1): 0.5, (1, 2): 0.25, (0, 2): 1.0}}
    result = Parser(CLOSURE, facts=facts, semiring=semiring, backend=backend).parse()
    assert result.items("path") == dict(zip([(0, 1), (0, 2), (1, 2)], values, strict=True))
    assert result.goals == {(0, 1): values[0], (0, 2): values[1]}


@backends
def test_a_cycle_off_the_goal_has_its_own_values(backend):
    facts = {"edge": {(0, 1): 0.5, (2, 2): 0.5}}
    paths = {
        semiring: Parser(CLOSURE, facts=facts, semiring=semiring, backend=backend).parse().items("path")
        for semiring in ("counting", "inside")
    }
    assert paths == {"counting": {(0, 1): 1, (2, 2): math.inf}, "inside": close({(0, 1): 0.5, (2, 2): 1.0})}


@backends
def test_items_come_as_arrays_with_logs_that_do_not_underflow(backend):
    facts = {"edge": {(0, 1): 1e-200, (1, 2): 1e-200}}
    paths = Parser(CLOSURE, facts=facts, backend=backend).parse().items("path")
    arrays = paths.arrays()
    assert list(arrays) == ["U", "V", "value", "log_value"] and arrays["U"].dtype == np.int64
    assert arrays["log_value"] == close((arrays["V"] - arrays["U"]) * math.log(1e-200))
    assert (paths[0, 2], paths.logs[0, 2]) == (0.0, close(2 * math.log(1e-200)))


def test_items_that_last_for_the_grammar_are_listed(engine_backend):
    grammar = Grammar.from_string("S -> A 'x'\nA -> B | 'a'\nB -> 'b'")
    result = Parser("left-corner", grammar, "boolean", backend=engine_backend).parse("a x")
    assert result.items("corner") == {("S", "A"): True, ("A", "B"): True}


def test_goals_of_several_relations_are_named():
    program = read_program("item a(N: int) item b axiom x: --- a(1) axiom y: --- b goal a(_) goal b")
    assert Parser(program).parse().goals == {("a", (1,)): 1, ("b", ()): 1}


def test_an_unknown_relation_is_refused():
    with pytest.raises(InputError, match=r"no item `spans`(.|\n)*span"):
        Parser("cky", CATALAN).parse("x").items("spans")
