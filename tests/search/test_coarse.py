import math
import pickle

import pytest

from deductive import Grammar, InputError, Parser
from tests.engines import close
from tests.search.reference import (
    SPLIT,
    SYMBOLS,
    cky,
    coarser,
    grammar_of,
    projected,
    random_rules,
    random_words,
)

ENGINES = {"python": {"backend": "python"}, "agenda": {"schedule": "agenda"}, "sweep": {"schedule": "sweep"}}
engines = pytest.mark.parametrize("engine", ENGINES)


def thin_rules(seed):
    """With words so likely that a tree is expected to be small."""
    return {(lhs, rhs): weight + 2.5 * rhs[0].islower() for (lhs, rhs), weight in random_rules(seed).items()}


@engines
@pytest.mark.parametrize(
    "level",
    [SPLIT, coarser, {symbol: coarser(symbol) for symbol in SYMBOLS}],
    ids=["pattern", "function", "mapping"],
)
def test_an_item_is_tried_only_if_its_coarser_one_is_probable(engine, level):
    pruned = 0
    for seed in (1, 2, 4, 5, 7):
        rules, words = thin_rules(seed), random_words(seed)
        rules = {
            (lhs, rhs): weight / sum(w for (a, _), w in rules.items() if a == lhs)
            for (lhs, rhs), weight in rules.items()
        }
        likely = (
            Parser("cky", grammar_of(projected(rules)), "inside", backend="python")
            .parse(words)
            .posteriors(0.03)
        )
        chart, _ = cky(rules, words, sum, allowed=lambda a, i, k, likely=likely: (coarser(a), i, k) in likely)
        result = Parser(
            "cky", grammar_of(rules), "inside", coarse=level, threshold=0.03, **ENGINES[engine]
        ).parse(words)
        assert (dict(result.items("span")), result.exact, result.stats.popped) == (
            close(chart),
            False,
            len(chart),
        )
        pruned += result.value < 0.9999 * cky(rules, words, sum)[0]["S", 0, 6]
    assert pruned > 2


@engines
def test_a_threshold_of_zero_prunes_nothing(engine):
    rules, words = random_rules(1), random_words(1)
    result = Parser("cky", grammar_of(rules), "inside", coarse=SPLIT, threshold=0, **ENGINES[engine]).parse(
        words
    )
    assert (dict(result.items("span")), result.exact) == (close(cky(rules, words, sum)[0]), True)


@engines
@pytest.mark.parametrize(("rare", "exact"), [(1e-5, False), (1e-30, True)])
def test_the_threshold_is_lowered_until_there_is_a_parse(engine, rare, exact):
    """The coarser grammar sees a likely parse where the substates do not fit."""
    text = f"S -> A_0 A_1 [1] | B B [{rare}]\nA_0 -> 'y' [1]\nA_1 -> 'x' [1]\nB -> 'x' [1]"
    result = Parser("cky", Grammar.from_string(text, "pcfg"), coarse=SPLIT, **ENGINES[engine]).parse("x x")
    assert (result.value, str(result.tree), result.exact) == (close(rare), "(S (B x) (B x))", exact)
    assert Parser("cky", Grammar.from_string(text, "pcfg"), coarse=SPLIT, **ENGINES[engine]).parse("x").exact


def test_each_level_prunes_the_next():
    rules, words = random_rules(2), random_words(2, 8)
    one, two = (
        Parser("cky", grammar_of(rules), "inside", coarse=levels, threshold=0.2).parse(words)
        for levels in ([r"(?<=A)_\d"], [lambda symbol: "S" if symbol == "S" else "X", r"(?<=A)_\d"])
    )
    assert 0 < two.value != one.value and two.stats.items != one.stats.items


def test_a_grammar_whose_merged_cycle_gains_weight_is_still_searched_exactly():
    grammar = Grammar.from_string("S -> A_0 [1]\nA_0 -> A_1 [3]\nA_1 -> 'x' [0.1]", "pcfg")
    result = Parser("cky", grammar, coarse=SPLIT, agenda="best-first", first=True).parse("x")
    assert (result.value, result.exact) == (close(0.3), True)


@pytest.mark.filterwarnings("ignore:.*sum to")
@pytest.mark.parametrize("backend", ["python", "native"])
def test_a_coarser_grammar_whose_parses_weigh_nothing_gives_no_bounds(backend):
    grammar = Grammar.from_string("S -> A_1 B [1]\nA_1 -> 'a' [0]\nB -> 'b' [1]")
    parser = Parser("cky", grammar, agenda="best-first", first=True, coarse=r"_\d", backend=backend)
    assert str(parser.parse("a b").tree) == "(S (A_1 a) (B b))"
    assert parser.parse("b a").tree is None


def test_a_rare_symbol_does_not_spoil_the_bound_of_its_kind(monkeypatch):
    """`A_1` is hardly ever used, and its rules are heavy. Their weights are the greatest for an `A`."""
    grammar = Grammar.from_string(
        """S -> A_0 A_0 [0.999999] | A_1 A_1 [0.000001]
        A_0 -> A_0 B_0 [0.1] | 'a' [0.1] | 'c' [0.8]
        A_1 -> A_1 B_0 [0.45] | 'a' [0.55]
        B_0 -> 'a' [0.1] | 'c' [0.9]""",
        "pcfg",
    )
    # Two `A_1` cover the three words, and one of them takes a `B_0`. The same by `A_0` weighs 1e-4.
    by_rare, by_common = 1e-6 * 0.45 * 0.55**2 * 0.1, 0.999999 * 0.1**4
    moved = Parser("cky", grammar, coarse=SPLIT, agenda="best-first", first=True).parse("a a a")
    monkeypatch.setattr("deductive.search.projection._MOVED", 0)
    unmoved = Parser("cky", grammar, coarse=SPLIT, agenda="best-first", first=True).parse("a a a")
    assert moved.value == unmoved.value == close(max(by_rare, by_common))
    assert moved.stats.popped < unmoved.stats.popped


def test_a_pattern_that_matches_nothing_gets_a_warning():
    with pytest.warns(UserWarning, match="matches no nonterminal"):
        Parser("cky", grammar_of(thin_rules(0)), coarse="_x")


@pytest.mark.slow
def test_a_pruned_parser_can_be_pickled_and_shared_among_processes():
    parser, words = (
        Parser("cky", grammar_of(random_rules(2)), coarse=SPLIT, threshold=0.1, beam=0.01),
        random_words(2),
    )
    value = parser.parse(words).value
    assert pickle.loads(pickle.dumps(parser)).parse(words).value == value > 0
    assert [(result.value, result.exact) for result in parser.parse_many([words] * 2, jobs=2)] == [
        (value, False)
    ] * 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"coarse": {"S": "S", "A_0": "A", "A_1": "A", "B_0": "B"}}, "lacks the nonterminal `B_1`"),
        ({"coarse": SPLIT, "start": ["A_0", "A_1"]}, "merges the two start symbols `A_0` and `A_1` into `A`"),
        ({"coarse": ".*"}, "leaves no name for the nonterminal"),
        ({"coarse": "("}, "no regular expression"),
        ({"coarse": 3}, "takes a function, a mapping"),
        ({"coarse": lambda symbol: symbol.split("_")[1]}, "raised IndexError for `S`"),
        ({"coarse": [r"(?<=A)_\d", SPLIT]}, "merges `B_.` and `B_.`, and an earlier level keeps them apart"),
        ({"coarse": SPLIT, "threshold": 1.5}, "the threshold is a number from 0 to 1"),
        ({"coarse": SPLIT, "threshold": -math.inf}, "the threshold is a number from 0 to 1"),
        ({"threshold": 0.1}, "needs a coarser grammar"),
        ({"coarse": SPLIT, "threshold": 0.1, "agenda": "best-first"}, "prunes nothing"),
    ],
)
def test_a_wrong_coarser_grammar_is_named(options, message):
    with pytest.raises(InputError, match=message):
        Parser("cky", grammar_of(random_rules(0)), **options)
