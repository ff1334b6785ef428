"""The k best trees, samples, posteriors, lattices and prefixes."""

import itertools
import math
from collections import Counter, defaultdict

import pytest
from hypothesis import given

from deductive import DeductiveError, Grammar, InputError, Lattice, Parser, PrefixParser, Tree
from deductive.workbench.reference import Reference
from tests.engines import ENGINES, close, running_on, seeded
from tests.strategies import problems
from tests.support import CASES

pytestmark = pytest.mark.filterwarnings("ignore:.*sum to")
FIVE = Grammar.load(CASES / "five-best.pcfg")
FIVE_BEST = [0.1, 0.0945, 0.0315, 0.0135, 0.0045]
specs = pytest.mark.parametrize("spec", ["cky", "earley", "shift-reduce"])


@pytest.mark.slow(keep=3)
@specs
def test_the_five_best_come_in_order(spec, engine_backend):
    result = Parser(spec, FIVE, "counting", backend=engine_backend).parse("cold snap")
    assert [math.exp(tree.log_weight) for tree in result.trees()] == pytest.approx(FIVE_BEST)


@pytest.mark.slow(keep=3)
@specs
def test_samples_fit_the_posterior_and_follow_their_seed(spec, engine_backend):
    result = Parser(spec, FIVE, backend=engine_backend).parse("cold snap")
    samples = result.sample(4000, seed=1)
    counts, weights = Counter(samples), dict(zip(result.trees(), FIVE_BEST, strict=True))
    expected = {tree: 4000 * weight / sum(FIVE_BEST) for tree, weight in weights.items()}
    # The 99.9th percentile of chi-squared with four degrees of freedom.
    assert sum((counts[tree] - mean) ** 2 / mean for tree, mean in expected.items()) < 18.47
    assert all(math.exp(tree.log_weight) == close(weights[tree]) for tree in samples[:50])
    assert result.sample(20, seed=1) == samples[:20] != result.sample(20, seed=2)


@pytest.mark.slow(keep=1)
def test_samples_go_round_a_cycle_as_often_as_they_should(engine_backend):
    result = Parser("cky", Grammar.from_string("S -> S [0.75] | 'a' [0.25]"), backend=engine_backend).parse(
        "a"
    )
    depths = [str(tree).count("S") for tree in result.sample(3000, seed=0)]
    assert sum(depths) / 3000 == pytest.approx(4, abs=0.25)
    assert result.posteriors() == {("S", 0, 1): close(4)}


def spans(tree, start=0):
    end = start
    for child in tree.children:
        if isinstance(child, Tree):
            yield from spans(child, end)
        end += len(child.leaves()) if isinstance(child, Tree) else 1
    yield tree.label, start, end


@pytest.mark.parametrize("spec", ["cky", "earley", "left-corner"])
@seeded(20)
@given(problems(["no_unary_cycles"]))
def test_posteriors_are_those_of_the_listed_trees(spec, problem):
    reference, expected = Reference(*problem), defaultdict(float)
    if reference.count > 300:
        return
    for tree in reference.trees():
        for span in spans(tree):
            expected[span] += math.exp(tree.log_weight) / reference.inside
    for engine in ENGINES:
        with running_on(engine) as backend:
            result = Parser(spec, problem[0], backend=backend).parse(problem[1])
            assert result.posteriors() == pytest.approx(expected)
            assert result.posteriors(0.3001).keys() == {span for span, p in expected.items() if p > 0.3001}


def test_a_stack_strategy_has_the_same_posteriors():
    posteriors = Parser("shift-reduce", FIVE).parse("cold snap").posteriors()
    assert posteriors["Idiom", 0, 2] == close(0.1 / sum(FIVE_BEST))


def test_any_symbol_can_be_the_start(engine_backend):
    assert Parser("earley", FIVE, "inside", backend=engine_backend, start="Word").parse(
        "cold"
    ).value == close(0.6)
    fragments = Parser("earley", FIVE, backend=engine_backend, start="*").parse("snap").trees()
    assert [tree.label for tree in fragments] == ["Noun", "Word", "Adj", "Word"]


@pytest.mark.parametrize("backend", ["python", "native"])
def test_a_priority_function_can_search_and_prune(backend):
    def no_idioms(item, log_weight):
        return None if "Idiom" in item.arguments else log_weight

    assert Parser("cky", FIVE, backend=backend, agenda=no_idioms).parse("cold snap").value == close(0.0945)
    best_first = Parser("cky", FIVE, backend=backend, agenda=lambda item, log_weight: log_weight, first=True)
    assert best_first.parse("cold snap").value == close(0.1)
    with pytest.raises(DeductiveError, match=r"the priority of span.* raised TypeError"):
        Parser("cky", FIVE, backend=backend, agenda=lambda item, log_weight: item + 1).parse("cold snap")


@pytest.mark.parametrize("backend", ["python", "native"])
@pytest.mark.parametrize(
    ("policy", "order"), [("breadth-first", "abAB"), ("depth-first", "aAbB"), ("best-first", "abBA")]
)
def test_the_trace_follows_the_policy(backend, policy, order):
    grammar = Grammar.from_string("A -> a [0.1]\nB -> b [0.9]\na -> 'x' [0.6]\nb -> 'x' [0.5]")
    steps = Parser("cky", grammar, backend=backend, agenda=policy).trace("x")
    assert "".join(step.item.arguments[0] for step in steps) == order


def test_with_no_policy_the_trace_follows_the_declared_order():
    steps = Parser("cky", Grammar.load(CASES / "catalan.cfg"), backend="python").trace("x x x")
    assert [step.item.arguments[1:] for step in steps] == [(0, 1), (1, 2), (0, 2), (2, 3), (1, 3), (0, 3)]


@pytest.mark.slow(keep=3)
@specs
def test_a_lattice_sums_over_its_paths(spec, engine_backend):
    grammar = Grammar.load(CASES / "many-attachments.pcfg")
    arcs = [
        (0, 1, "jar", 0.5),
        (0, 3, "jar", 0.1),
        (1, 2, "beside", 1),
        (1, 4, "beside", 0.3),
        (2, 3, "jar", 0.7),
    ]
    arcs += [(3, 4, "beside", 0.9), (4, 5, "jar", 2), (2, 5, "lid", 1)]
    short, long = (Reference(grammar, "jar" + " beside jar" * n).inside for n in (1, 2))
    result = Parser(spec, grammar, "inside", backend=engine_backend).parse(Lattice(arcs))
    assert result.value == close((0.1 * 0.9 * 2 + 0.5 * 0.3 * 2) * short + 0.5 * 0.7 * 0.9 * 2 * long)
    assert (result.unknown_words, len(list(result.trees()))) == (["lid"], 4)
    assert sum(p for (label, _, _), p in result.posteriors().items() if label == "Place") == close(
        1 + 0.5 * 0.7 * 0.9 * 2 * long / result.value
    )


def test_a_lattice_reads_back(tmp_path):
    lattice = Lattice([(0, 1, "#", 1e-7), (0, 2, "b")])
    (tmp_path / "l").write_text(f"# a comment\n\n{lattice}")
    assert Lattice.load(tmp_path / "l").arcs == lattice.arcs


@pytest.mark.parametrize(
    "line", ["0 1", "a 1 b", "1 1 a", "0 1 a -1", "0 1 a nan", "0 1 a 0,5", "0 1 a 1 1", "0 1 b 0.5"]
)
def test_a_malformed_lattice_line_is_named(tmp_path, line):
    (tmp_path / "l").write_text(f"0 1 b\n{line}\n")
    with pytest.raises(InputError, match="l:2:1"):
        Lattice.load(tmp_path / "l")


@pytest.mark.slow(keep=1)
def test_prefixes_of_a_finite_language_are_sums_over_its_sentences(engine_backend):
    words = ["cold", "snap", "hot", "spell"]
    weights = {pair: Reference(FIVE, pair).inside for pair in itertools.product(words, repeat=2)}
    parser = PrefixParser(FIVE, backend=engine_backend)
    for pair, weight in weights.items():
        first = sum(w for other, w in weights.items() if other[0] == pair[0])
        assert [math.exp(log) for log in parser.parse(pair).log_prefix] == [close(first), close(weight)]
    assert parser.parse("hot snap snap").surprisal == [close(-math.log2(0.3)), math.inf, math.inf]


@pytest.mark.slow(keep=1)
def test_prefixes_under_singular_left_recursion_have_their_closed_form(engine_backend):
    # The sentences are engine (wagon hook)^k, of weight 0.6 * 0.3^k.
    parser = PrefixParser(Grammar.load(CASES / "left-recursion-singular.pcfg"), backend=engine_backend)
    prefixes = parser.parse("engine wagon hook wagon")
    assert prefixes.log_prefix == [close(math.log(0.6 * 0.3**k / 0.7)) for k in (0, 1, 1, 2)]
    assert prefixes.surprisal == pytest.approx([0, -math.log2(0.3), 0, -math.log2(0.3)], abs=1e-9)


@seeded(25)
@given(problems(longest=3))
def test_prefixes_under_empty_rules_and_cycles_are_those_of_brute_force(problem):
    grammar, sentence = problem
    expected = [
        Reference(grammar, sentence[: end + 1], open_ended=True).inside for end in range(len(sentence))
    ]
    for engine in ENGINES:
        with running_on(engine) as backend:
            logs = PrefixParser(grammar, backend=backend).parse(sentence).log_prefix
            assert [math.exp(log) for log in logs] == close(expected)


@pytest.mark.filterwarnings("ignore:.*diverges")
def test_prefixes_of_a_grammar_that_diverges_are_refused(engine_backend):
    with pytest.raises(DeductiveError, match="diverges"):
        PrefixParser(Grammar.load(CASES / "catalan.cfg"), backend=engine_backend).parse("x x")
