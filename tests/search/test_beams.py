import math

import pytest

from deductive import Grammar, InputError, Parser
from deductive.basics.errors import DeductiveWarning
from deductive.language.loading import read_program
from tests.engines import close
from tests.search.reference import SYMBOLS, cky, grammar_of, random_rules, random_words, trees

ENGINES = {
    "python": {"backend": "python"},
    **{name: {"schedule": name} for name in ("agenda", "sweep", "loops")},
}
engines = pytest.mark.parametrize("engine", ENGINES)
BEAMS = [(0.3, None), (0.02, None), (0.0, 2), (0.1, 3)]
PRIOR = read_program(
    "include cky\ninput prior(A: symbol, Width: int)\nestimate span(A, I, K) by prior(A, K - I)"
)


@pytest.mark.slow(keep=3)
@engines
@pytest.mark.parametrize(("semiring", "plus"), [("viterbi", max), ("inside", sum)])
def test_a_beam_keeps_what_cky_by_hand_keeps(engine, semiring, plus):
    pruned = 0
    for seed in range(12):
        rules, words, (beam, size) = random_rules(seed), random_words(seed), BEAMS[seed % 4]
        chart, kept = cky(rules, words, plus, beam, size)
        result = Parser(
            "cky", grammar_of(rules), semiring, beam=beam, beam_size=size, **ENGINES[engine]
        ).parse(words)
        assert result.value == close(chart.get(("S", 0, 6), 0))
        assert dict(result.items("span")) == close(chart)
        assert (result.stats.items, result.stats.popped, result.exact) == (
            len(chart),
            len(kept),
            len(kept) == len(chart),
        )
        pruned += 0 < result.value < cky(rules, words, plus)[0].get(("S", 0, 6), 0) * 0.999
    assert pruned > (semiring == "inside") * 3


@pytest.mark.slow(keep=1)
@pytest.mark.parametrize("engine", ["python", "agenda", "sweep"])
def test_an_estimate_weighs_the_rivals_and_drops_what_it_has_no_instance_for(engine):
    for seed in range(8):
        rules, words, (beam, size) = random_rules(seed), random_words(seed), BEAMS[seed % 4]
        prior = {
            (symbol, width): 3.0 ** -((at * width + seed) % 4)
            for at, symbol in enumerate(SYMBOLS)
            for width in range(1, 7)
        }
        del prior["A_1", 2]
        chart, kept = cky(
            rules, words, sum, beam, size, estimate=lambda a, i, k, prior=prior: prior.get((a, k - i), 0)
        )
        options = {"facts": {"prior": prior}, "beam": beam, "beam_size": size, **ENGINES[engine]}
        result = Parser(PRIOR, grammar_of(rules), "inside", **options).parse(words)
        assert (dict(result.items("span")), result.stats.popped) == (close(chart), len(kept))


@pytest.mark.slow(keep=2)
@engines
def test_every_question_is_about_the_parses_that_the_beam_leaves(engine):
    for seed in (1, 2, 5):
        rules, words = random_rules(seed), random_words(seed, 4)
        _, kept = cky(rules, words, sum, 0.1)

        def survives(nodes, kept=kept):
            """The topmost node over any words is the one that another cell uses."""
            return all(node in kept for node in {node[1:]: node for node in reversed(nodes)}.values())

        left = sorted(
            ((weight, nodes) for weight, nodes in trees(rules, words) if survives(nodes)), reverse=True
        )
        total = sum(weight for weight, _ in left)
        assert 1 < len(left) < len(list(trees(rules, words)))
        result = Parser("cky", grammar_of(rules), "inside", beam=0.1, **ENGINES[engine]).parse(words)
        assert [tree.log_weight for tree in result.trees()] == close([math.log(weight) for weight, _ in left])
        nodes = {node for _, own in left for node in own}
        posteriors = {node: sum(weight for weight, own in left if node in own) / total for node in nodes}
        assert result.posteriors() == close(posteriors) and dict(result.marginals("span")) == close(
            posteriors
        )
        assert sum(result.inferences("combine").values()) == close(len(words) - 1)
        assert sum(
            count for (name, _), count in result.expected_counts().items() if name == "binary"
        ) == close(len(words) - 1)
        weights = [math.log(weight) for weight, _ in left]
        assert all(
            min(abs(tree.log_weight - log) for log in weights) < 1e-9 for tree in result.sample(20, seed=0)
        )
        assert {step.rule for step in result.derivation()} <= {"scan", "raise", "combine"}


@pytest.mark.slow(keep=1)
@engines
def test_ties_for_the_last_place_go_by_the_alphabet(engine):
    grammar = Grammar.from_string("S -> C C | A A | B B\nC -> 'x'\nB -> 'x'\nA -> 'x'")
    result = Parser("cky", grammar, beam_size=2, **ENGINES[engine]).parse("x x")
    assert sorted(map(str, result.trees())) == ["(S (A x) (A x))", "(S (B x) (B x))"]
    assert (result.value, result.exact) == (2, False)


@engines
def test_a_goal_is_kept_and_a_beam_that_drops_nothing_is_exact(engine):
    grammar = Grammar.from_string("S -> A A [0.001]\nT -> A A [1.0]\nA -> 'x' [1.0]", "pcfg")
    result = Parser("cky", grammar, beam=0.5, **ENGINES[engine]).parse("x x")
    assert (result.value, result.exact) == (close(0.001), True)


def test_a_beam_of_zero_is_none():
    rules, words = random_rules(1), random_words(1)
    result = Parser("cky", grammar_of(rules), "inside", beam=0).parse(words)
    assert (result.value, result.exact) == (close(cky(rules, words, sum)[0]["S", 0, 6]), True)


def test_pruning_that_leaves_no_parse_says_so():
    grammar = Grammar.from_string("S -> A A [1.0]\nB -> 'x' [1.0]\nA -> 'x' [0.01]", "pcfg")
    with pytest.warns(DeductiveWarning, match="no parse is left after pruning"):
        result = Parser("cky", grammar, beam=0.5).parse("x x")
    assert (result.value, result.exact, result.tree) == (0, False, None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"beam": 2}, "the beam is a number from 0 to 1"),
        ({"beam": -1e-4}, "the beam is a number from 0 to 1"),
        ({"beam": math.nan}, "the beam is a number from 0 to 1"),
        ({"beam": "wide"}, "the beam is a number from 0 to 1"),
        ({"beam_size": 0}, "the beam size is a whole number from 1 up"),
        ({"beam_size": 2.5}, "the beam size is a whole number from 1 up"),
        ({"beam": 0.1, "agenda": "best-first"}, "neither `agenda` nor `first`"),
    ],
)
def test_a_wrong_beam_is_named(options, message):
    with pytest.raises(InputError, match=message):
        Parser("cky", grammar_of(random_rules(0)), **options)
