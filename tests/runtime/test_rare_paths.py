"""Paths of the native code that random small grammars seldom take. The expected values are closed forms."""

import math
import random
from itertools import pairwise, product

import pytest

from deductive import Grammar, Parser, PrefixParser
from deductive.language.loading import read_program
from deductive.parsing.parser import searching
from tests.engines import close

pytestmark = pytest.mark.filterwarnings("ignore:.*sum to")
each_schedule = pytest.mark.parametrize("schedule", ["sweep", "agenda"])


def parser(text, semiring, schedule, spec="cky", **options):
    plain = Parser(spec, Grammar.from_string(text), semiring, backend="native", **options)
    return searching(plain, schedule=schedule)


def rings(size):
    """Orders in which symbols can follow each other round a cycle, most of them against the order of their names."""
    return [[f"X{number}" for number in random.Random(seed).sample(range(size), size)] for seed in range(4)]


@each_schedule
def test_a_count_beyond_the_range_of_a_double_is_exact(schedule):
    squares = "".join(f"E{i + 1} -> E{i} E{i}\n" for i in range(11))
    result = parser(f"S -> E11 'a'\n{squares}E0 -> F |\nF ->", "counting", schedule).parse("a")
    assert result.value == result.items("span")["S", 0, 1] == 2**2048
    assert result.stats.schedule == schedule


@each_schedule
@pytest.mark.parametrize("text", ["S -> S | 'a'", "S -> E 'a'\nE -> E |"])
def test_an_endless_count_needs_no_other_schedule(schedule, text):
    result = parser(text, "counting", schedule).parse("a")
    assert (result.value, result.stats.schedule) == (math.inf, schedule)


def test_a_count_multiplies_any_number_of_items():
    program = read_program(
        """input way(N: int, Way: int)  item part(N: int)  item whole
        axiom one: way(N, _) --- part(N)  rule all: part(2), part(3), part(5), part(7) --- whole  goal whole"""
    )
    ways = [(number, way) for number in (2, 3, 5, 7) for way in range(number)]
    assert Parser(program, facts={"way": ways}, backend="native").parse().value == 210


@each_schedule
@pytest.mark.parametrize("word", ["'a'", ""])
def test_an_item_of_weight_zero_goes_round_a_cycle(schedule, word):
    for ring in rings(6):
        rules = [f"{a} -> {b} [0.5]" for a, b in pairwise([*ring, ring[0]])]
        text = "\n".join([f"S -> {ring[0]} 'b' [1]", *sorted(rules), f"{ring[-1]} -> {word} [0]"])
        result = parser(text, "inside", schedule).parse("a b" if word else "b")
        assert result.goals == {("S", 0, 1 + bool(word)): 0} and result.stats.schedule == schedule


@pytest.mark.parametrize(
    ("schedule", "agenda"), [("sweep", None), ("agenda", None), ("agenda", "breadth-first")]
)
def test_the_least_gain_goes_round_a_cycle(schedule, agenda):
    for ring in rings(20):
        weights = dict.fromkeys(product(ring, ring), 0.9) | dict.fromkeys(pairwise(ring), 0.99999999)
        rules = [f"{a} -> {b} [{weight}]" for (a, b), weight in weights.items()]
        rules += [f"{symbol} -> 'a' [{0.5 + 1e-7 * place}]" for place, symbol in enumerate(ring)]
        text = "\n".join([f"%start {ring[0]}", *sorted(rules)])
        result = parser(text, "viterbi", schedule, agenda=agenda).parse("a")
        assert (result.value, result.stats.schedule) == (close(0.99999999**19 * (0.5 + 19e-7)), schedule)


@each_schedule
def test_trees_that_nearly_tie_come_in_order(schedule):
    (ring, *_), text = rings(8), "S -> X{0} [0.1]\nX{0} -> 'a' [{1}]\n"
    rules = "".join(text.format(number, 0.5 - 1e-8 * ring.index(f"X{number}")) for number in range(8))
    assert [tree.children[0].label for tree in parser(rules, "viterbi", schedule).parse("a").trees()] == ring


@each_schedule
@pytest.mark.parametrize(("back", "out"), ["BC", "CB"])
def test_a_way_that_leads_back_round_a_cycle_is_taken_by_later_trees(schedule, back, out):
    result = parser(f"A -> B | C\n{back} -> D\nD -> A\n{out} -> E\nE -> 'a'", "counting", schedule).parse("a")
    assert [str(tree).count(back) for tree in result.trees(4)] == [0, 1, 2, 3]


def test_columns_are_scaled_where_no_item_starts_at_the_beginning():
    text = "S -> H U [1]\nH -> 'h' [1e-9]\nU -> T 'b' [1]\nT -> T 'a' [1e-9] | 'a' [1e-9]"
    result = parser(text, "inside", "sweep").parse("h " + "a " * 59 + "b")
    assert (result.log_value, result.stats.schedule) == (close(60 * math.log(1e-9)), "sweep")


def test_the_weights_of_one_inference_may_have_a_product_that_no_double_holds():
    spec = read_program(
        "include cky axiom scan: lexical(A, W), word(W, I, K), 1e-200 --- span(A, I, K) builds A"
    )
    result = parser("S -> 'a' [1e-200]", "inside", "sweep", spec).parse("a")
    assert result.log_value == close(-400 * math.log(10))


def test_a_total_among_the_subnormals_has_its_posteriors():
    result = parser(f"S -> A [{2**-520}]\nA -> 'a' [{2**-520}]", "inside", "sweep").parse("a")
    assert result.posteriors() == close({("S", 0, 1): 1, ("A", 0, 1): 1})


def test_items_that_share_a_label_reach_a_threshold_together():
    spec = read_program(
        """include cky  item other(A: symbol, I: position, K: position)
        axiom again: lexical(A, W), word(W, I, K) --- other(A, I, K) builds A
        goal other(S, 0, N) if start(S), length(N)  goal span(S, 0, N) if start(S), length(N)"""
    )
    result = parser("S -> 'a' [1]", "inside", "sweep", spec).parse("a")
    assert (result.posteriors(0.75), result.stats.schedule) == (close({("S", 0, 1): 1}), "sweep")


def test_an_underflow_of_outside_values_alone_is_not_lost():
    text = "S -> X [1e-300]\nX -> L R [1e-100]\nL -> 'a' 'a' [1e300]\nR -> Q [1e100]\nQ -> 'b' [1e300]"
    for question, key in (("posteriors", ("L", 0, 2)), ("expected_counts", ("word", ("a", 0, 1)))):
        result = parser(text, "inside", "sweep").parse("a a b")
        assert result.stats.schedule == "sweep"
        assert getattr(result, question)()[key] == close(1)


def test_outside_values_start_afresh_in_every_chunk_of_rows():
    text = "".join(f"X{i} -> X{(i + 1) % 40} A [0.5] | 'a' [0.5]\n" for i in range(40)) + "A -> 'a' [1]"
    engine = parser(text, "inside", "sweep")
    for length in (200, 210):
        result = engine.parse(["a"] * length)
        assert list(result.posteriors().values()) == close([1] * (2 * length - 1))
        assert result.stats.schedule == "sweep"


@pytest.mark.slow
@each_schedule
def test_a_goal_that_may_end_anywhere_has_a_tree_for_each_end(schedule):
    spec = read_program("include cky goal span(S, 0, _) if start(S)")
    result = parser("S -> S 'a' [0.5] | 'a' [0.5]", "viterbi", schedule, spec).parse("a a a")
    assert [len(tree.leaves()) for tree in result.trees()] == [1, 2, 3]
    assert result.stats.schedule == schedule


@pytest.mark.slow
def test_a_look_ahead_reaches_every_flag_and_the_last_word():
    text = "".join(f"X{i} -> 'w{i}' | 'w{i}' X{(i + 1) % 70} | X{(i + 1) % 70} 'z'\n" for i in range(70))
    words = [f"w{i}" for i in range(70)]
    swept, plain = (
        parser(text, "counting", schedule, "top-down-chart-filtered").parse(words)
        for schedule in ("sweep", "agenda")
    )
    assert (swept.value, swept.stats, swept.stats.schedule) == (1, plain.stats, "sweep")


def test_each_sentence_has_the_whole_limit_on_items():
    engine = parser("X -> X X | 'x'", "counting", "sweep", max_items=15)
    for _ in range(2):
        result = engine.parse("x " * 5)
        assert (result.value, result.stats.schedule) == (14, "sweep")


def test_a_long_prefix_is_scaled_and_stays_in_the_sweep():
    state = PrefixParser(
        Grammar.from_string("S -> 'a' S [1e-9] | 'b' [0.999999999]"), backend="native"
    ).start()
    for _ in range(60):
        state = state.advance("a")
    assert (state.log_prefix, state.schedule) == (close(60 * math.log(1e-9)), "sweep")


def test_an_item_that_is_built_in_several_ways_has_a_posterior_for_each_label():
    program = read_program(
        """input name(A: int)  item node(I: position, K: position)
        axiom bare: word(_, I, K), 0.5 --- node(I, K)
        axiom named: word(_, I, K), name(A) --- node(I, K) builds A  goal node(0, 1)"""
    )
    for names in ({0: 0.125, 1: 0.375}, {1: 0.375, 0: 0.125}):
        result = Parser(program, None, "inside", facts={"name": names}, backend="native").parse("a")
        assert result.posteriors() == close({(0, 0, 1): 0.125, (1, 0, 1): 0.375})


@pytest.mark.parametrize("backend", ["python", "native"])
def test_a_fact_that_a_function_gives_twice_is_one_fact(backend):
    program = read_program(
        """input next(A: int, B: int) given A  item at(A: int)
        axiom begin: --- at(0)  rule step: at(A), next(A, B) --- at(B)  goal at(1)"""
    )
    facts = {"next": lambda a: [1, 1] if a == 0 else []}
    assert Parser(program, None, "counting", facts=facts, backend=backend).parse().value == 1


@each_schedule
def test_a_join_that_is_written_backwards_gives_words_their_positions(schedule):
    spec = read_program(
        "include cky rule combine: binary(A, B, C), span(C, J, K), span(B, I, J) --- span(A, I, K) builds A"
    )
    result = parser("S -> A B\nA -> 'a'\nB -> 'b'", "counting", schedule, spec).parse("a b")
    assert [child.label for child in result.tree.children] == ["B", "A"]
    assert (result.tree.leaves(), result.stats.schedule) == (["a", "b"], schedule)


def test_a_key_of_one_column_is_found_whatever_its_value():
    """The agenda has an array for the first 65,536 symbols, and hashes later ones, numbers and lists."""
    symbols = [f"s{number}" for number in range(66_000)]
    path = ["s0", "s65535", -1, "s65536", 7, ("s1",), "s65999"]
    spec = read_program(
        "input known(X: term)\ninput link(X: term, Y: term)\ninput first(X: term)\nitem at(X: term, I: position)\n"
        "axiom begin: --- if first(X), known(X) at(X, 0)\n"
        "rule step: at(X, I), link(X, Y), word(W, I, K) --- at(Y, K)\n"
        "goal at(X, N) if length(N)"
    )
    facts = {"known": [(symbol,) for symbol in symbols], "link": list(pairwise(path)), "first": [("s0",)]}
    walker = Parser(spec, Grammar.from_string("S -> 'a'"), facts=facts, backend="native", schedule="agenda")
    assert set(walker.parse(["a"] * 6).items("at")) == set(zip(path, range(7), strict=True))
