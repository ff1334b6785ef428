"""The entropy after a prefix, by `state.entropy` and from a whole sentence's chart."""

import itertools
import math
import pickle
from itertools import accumulate

import pytest
from hypothesis import given

from deductive import Grammar, PrefixParser
from deductive.basics.terms import Terminal
from deductive.parsing.prefixes import with_entropies
from deductive.workbench.reference import Reference
from tests.engines import seeded
from tests.strategies import WORDS, grammars

pytestmark = pytest.mark.filterwarnings("ignore::deductive.DeductiveWarning")


def near(values, within=1e-9):
    return [value if value is None else pytest.approx(value, rel=within, abs=within) for value in values]


def entropies(grammar, words):
    """After each prefix, the empty one first. Both ways to them, on both back ends, must agree."""
    found = []
    for backend in ("native", "python"):
        parser = PrefixParser(grammar, backend=backend)
        states = list(accumulate(words, lambda state, word: state.advance(word), initial=parser.start()))
        found += [[state.entropy for state in reversed(states)][::-1], with_entropies(parser, list(words))[1]]
    assert found[1:] == [near(found[0])] * 3
    return found[0]


def pcfg(text):
    return Grammar.from_string(text, "pcfg")


def entropy_of(weights):
    return -sum(weight / sum(weights) * math.log2(weight / sum(weights)) for weight in weights if weight)


def geometric(going_on):
    return entropy_of([going_on, 1 - going_on]) / (1 - going_on)


@pytest.mark.parametrize("recursion", ["'a' S", "S 'a'"])
def test_a_list_has_the_entropy_of_a_geometric_length_wherever_it_stands(recursion):
    grammar = pcfg(f"S -> {recursion} [0.7] | 'a' [0.3]")
    assert entropies(grammar, "aaaa") == pytest.approx([geometric(0.7)] * 5, rel=1e-10)


@pytest.mark.parametrize("branching", [0.1, 0.4, 0.499])
def test_a_branching_process_has_grenanders_entropy(branching):
    grammar = pcfg(f"S -> S S [{branching}] | 'a' [{1 - branching}]")
    expected = entropy_of([branching, 1 - branching]) / (1 - 2 * branching)
    assert entropies(grammar, "a") == pytest.approx([expected] * 2, rel=1e-9)


def test_a_unary_cycle_leaves_entropy_after_the_last_word():
    grammar = pcfg("S -> T [0.25] | 'a' [0.5] | 'b' [0.25]\nT -> S [1.0]")
    assert entropies(grammar, "a") == pytest.approx([geometric(0.25) + entropy_of([2, 1]), geometric(0.25)])


def test_trees_that_are_expected_to_be_endless_have_infinite_entropy():
    grammar = pcfg("S -> 'b' [0.25] | 'b' 'b' [0.25] | T [0.5]\nT -> T T [0.5] | 'a' [0.5]")
    assert entropies(grammar, "aa") == [math.inf] * 3
    assert entropies(grammar, "bb") == [math.inf, pytest.approx(1), 0]


def test_without_weights_all_trees_are_alike():
    grammar = Grammar.from_string("S -> A A A\nA -> 'a' | 'b'")
    assert entropies(grammar, "abab") == [*map(pytest.approx, (3, 2, 1)), 0, None]
    assert PrefixParser(Grammar.from_string("S -> 'a' S | 'a'")).start().advance("a").entropy == math.inf


def expansions(grammar, symbols):
    """The words and the weight of each derivation of these symbols, for a grammar with no recursion."""
    if not symbols:
        return [((), 1.0)]
    first, rest = symbols[0], symbols[1:]
    if isinstance(first, Terminal):
        return [((first.word, *words), weight) for words, weight in expansions(grammar, rest)]
    rules = (rule for rule in grammar.productions if rule.lhs == first)
    return [
        (words, rule.weight * weight)
        for rule in rules
        for words, weight in expansions(grammar, rule.rhs + rest)
    ]


@pytest.mark.slow
@pytest.mark.parametrize("weights", [(0.5, 0.3, 0.2), (3, 1, 0.25), (1e-30, 1e20, 0)])
def test_a_finite_language_has_the_entropy_of_its_listed_trees(weights):
    grammar = pcfg(
        "S -> A B 'a' B [{0}] | B A [{1}] | A [{2}]\n"
        "A -> 'a' [{1}] | B 'b' [{2}] | [{0}]\n"
        "B -> 'a' [{2}] | 'b' [{0}] | 'a' 'b' [{1}]".format(*weights)
    )
    trees = expansions(grammar, ("S",))
    for words in ("abab", "baab", "bbba"):
        fitting = ([weight for own, weight in trees if own[:end] == tuple(words[:end])] for end in range(5))
        expected = [entropy_of(own) if any(own) else None for own in fitting]
        assert entropies(grammar, words) == near(expected)


@pytest.mark.slow
@seeded(8)
@given(grammars(most_weight=0.9))
def test_it_is_the_slope_of_brute_force_as_the_weights_are_raised_to_a_power(grammar):
    def log_total(words, power):
        tempered = grammar.reweighted(
            {(rule.lhs, rule.rhs): rule.weight**power for rule in grammar.productions}
        )
        return Reference(tempered, words, open_ended=True).log_inside

    def expected(words, step=1e-5):
        if (log := log_total(words, 1)) is None:
            return None
        return (log - (log_total(words, 1 + step) - log_total(words, 1 - step)) / (2 * step)) / math.log(2)

    for words in itertools.product(WORDS, repeat=2):
        wanted = [expected(words[:end]) for end in range(3)]
        assert entropies(grammar, words) == near(wanted, 1e-5)


def test_a_long_prefix_does_not_underflow():
    state = PrefixParser(pcfg("S -> 'a' S [0.001] | 'b' [0.999]")).start()
    for _ in range(300):
        state = state.advance("a")
    assert state.entropy == pytest.approx(geometric(0.001), abs=1e-9)
    assert pickle.loads(pickle.dumps(state)).entropy == state.entropy
