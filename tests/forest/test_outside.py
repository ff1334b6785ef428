"""`outside`, `marginals`, `inferences` and entropy: by brute force, and the same on every schedule."""

import math
from collections import Counter, defaultdict

import numpy as np
import pytest

from deductive import Grammar, InputError, Lattice, Parser, Spec
from deductive.semirings.examples import Fractions
from tests.engines import close
from tests.support import ROOT

BINARY = {("S", "S", "S"): 0.2, ("S", "A", "S"): 0.3, ("A", "A", "A"): 0.4, ("A", "S", "A"): 0.1}
LEXICAL = {("S", "a"): 0.4, ("S", "b"): 0.1, ("A", "a"): 0.3, ("A", "b"): 0.2}
TEXT = "".join(f"{a} -> {b} {c} [{w}]\n" for (a, b, c), w in BINARY.items()) + "".join(
    f"{a} -> '{word}' [{w}]\n" for (a, word), w in LEXICAL.items()
)
WORDS = ["a", "b", "a", "a", "b"]
SCHEDULES = ("sweep", "loops", "agenda")


def trees(symbol, start, end):
    """Each as its weight, the weight of each of its subtrees, and its binary inferences."""
    if end == start + 1:
        weight = LEXICAL[symbol, WORDS[start]]
        yield weight, {(symbol, start, end): weight}, []
    for (a, b, c), weight in BINARY.items():
        for middle in range(start + 1, end) if a == symbol else ():
            for left, left_items, left_steps in trees(b, start, middle):
                for right, right_items, right_steps in trees(c, middle, end):
                    whole, step = weight * left * right, (a, b, c, start, middle, end)
                    yield (
                        whole,
                        left_items | right_items | {(a, start, end): whole},
                        [*left_steps, *right_steps, step],
                    )


PARSES = list(trees("S", 0, len(WORDS)))
TOTAL = sum(weight for weight, _, _ in PARSES)


@pytest.fixture(params=["python", *SCHEDULES])
def parse(request):
    options = {"backend": "python"} if request.param == "python" else {"schedule": request.param}
    return lambda semiring: Parser("cky", Grammar.from_string(TEXT), semiring, **options).parse(WORDS)


def counts(part):
    found = defaultdict(float)
    for parse in PARSES:
        for key in parse[part]:
            found[key] += parse[0] / TOTAL
    return dict(found)


@pytest.mark.slow(keep=2)
@pytest.mark.parametrize("least", [0, 0.05])
def test_marginals_and_inferences_are_expected_counts(parse, least):
    result = parse("viterbi")
    for found, part in (result.marginals("span", least), 1), (result.inferences("combine", least), 2):
        assert dict(found) == close({key: count for key, count in counts(part).items() if count >= least})
    assert list(result.inferences("combine").arrays()) == [*"ABCIJK", "value", "log_value"]


@pytest.mark.slow(keep=1)
def test_an_outside_value_is_that_of_the_rest_of_the_parses(parse):
    sums, best, ways = defaultdict(float), defaultdict(float), Counter()
    for weight, items, _ in PARSES:
        for item, below in items.items():
            ways[item] += 1
            sums[item] += weight / below
            best[item] = max(best[item], weight / below)
    subtrees = {item: sum(1 for _ in trees(*item)) for item in ways}
    assert dict(parse("inside").outside("span")) == close(
        {item: sums[item] / subtrees[item] for item in ways}
    )
    assert dict(parse("viterbi").outside("span")) == close(dict(best))
    assert dict(parse("counting").outside("span")) == {item: ways[item] // subtrees[item] for item in ways}
    assert dict(parse("boolean").outside("span")) == dict.fromkeys(ways, True)


def test_a_semiring_of_ones_own_has_outside_values():
    found = (
        Parser("cky", Grammar.from_string("S -> S S [0.5] | 'a' [0.5]"), Fractions())
        .parse("a a a")
        .outside("span")
    )
    assert (found["S", 0, 3], found["S", 0, 2], found["S", 1, 2]) == (1, 1 / 4, 2 / 16)


@pytest.mark.slow(keep=1)
def test_entropy(parse):
    assert parse("entropy").value == close(-sum(w / TOTAL * math.log2(w / TOTAL) for w, _, _ in PARSES))


def test_with_no_parse_there_is_nothing_to_list():
    result = Parser("cky", Grammar.from_string(TEXT)).parse("a c")
    assert not (result.outside("span") or result.marginals("span") or result.inferences("combine"))
    assert list(result.marginals("span").arrays())[:3] == ["A", "I", "K"]


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda result: result.inferences("combin"), "no rule `combin`"),
        (lambda result: result.marginals("spans"), "no item `spans`"),
        (lambda result: result.outside("word"), "no item `word`"),
        (lambda result: result.marginals("span", -1), "from 0 up"),
    ],
)
def test_a_wrong_question_is_named(ask, message):
    with pytest.raises(InputError, match=message):
        ask(Parser("cky", Grammar.from_string(TEXT)).parse("a"))


PLAIN = TEXT + "S -> A [0.1] | T S [0.1] | S T [0.05]\nT -> 'a' [1.0]\n"
CYCLES = PLAIN + "A -> S [0.9]\nS -> [0.05]\n"
HEAVY = TEXT + "S -> Q [0.995]\nQ -> S [1.0]\n"
COMBINE = """include cky without combine
{}
rule combine: binary(A, B, C), span(B, I, J), span(C, J, K){} --- {} span(A, I, K) builds A"""
NOISY = "include cky\naxiom substitute: lexical(A, W), word(V, I, K), 0.01 --- {} span(A, I, K) builds A"
RANDOM = np.random.default_rng(0).standard_normal((11, 11, 11))
MASK = np.where(RANDOM[0] > 1.2, -1e9, RANDOM[1])
SPLIT = COMBINE.format("input split(I: position, J: position, K: position)", ", split(I, J, K)", "")
SCORED = COMBINE.format("input score(I: position, K: position)", ", score(I, K)", "")
#: Each has its spec, grammar, input and scores, and the schedules that must answer every question.
CASES = {
    "cycles": ("cky", CYCLES, "a b a", None, SCHEDULES),
    "heavy cycle": ("cky", HEAVY, "a b a a", None, SCHEDULES),
    "earley": ("earley", PLAIN, "a b a a", None, SCHEDULES),
    "earley with cycles": ("earley", CYCLES, "a b a", None, ["sweep"]),
    "filtered": ("bottom-up-chart-filtered", PLAIN, "a b a a", None, ["sweep"]),
    "split scores": (SPLIT, PLAIN, "a b a a b a b b a a", {"split": RANDOM}, SCHEDULES),
    "split test": (COMBINE.format("", "", "if J - I <= 2"), PLAIN, "a b a a b a", None, ["sweep"]),
    "split scores with cycles": (SPLIT, CYCLES, "a b a a", {"split": RANDOM[:5, :5, :5] - 2}, ["sweep"]),
    "split test for earley": (
        "include earley without complete\nrule complete: edge(A, [B | Rest], I, J), span(B, J, K) --- "
        "if K - J <= 2 edge(A, Rest, I, K)",
        PLAIN,
        "a b a a",
        None,
        ["sweep"],
    ),
    "mask": (SCORED, PLAIN, "a b a a b a b b a a", {"score": MASK}, ["sweep", "agenda"]),
    "vast scores": (SCORED, CYCLES, "a b a a", {"score": np.minimum(RANDOM[2], 0)[:5, :5] * 900}, ["sweep"]),
    "lengths": (ROOT / "tests/runtime/unusual/cky-lengths.rules", CYCLES, "a b a", None, ["sweep"]),
    "any word": (NOISY.format(""), PLAIN, "a zebra b", None, SCHEDULES),
    "any word of the lexicon": (
        "include cky\nrule twice: lexical(A, _), span(A, I, J), span(A, J, K), 0.1 --- span(A, I, K)",
        PLAIN,
        "a b a",
        None,
        SCHEDULES,
    ),
    "another word": (NOISY.format("if V != W"), PLAIN, "a zebra b", None, ["sweep"]),
    "another word for earley": (
        "include earley\nrule substitute: edge(A, [W | Rest], I, J), word(V, J, K), 0.01 --- "
        "if terminal(W), V != W edge(A, Rest, I, K)",
        PLAIN,
        "a zebra b",
        None,
        ["sweep"],
    ),
    "three at once": (
        "include cky\nrule three: span(A, I, J), binary(A, B, C), span(B, J, K), span(C, K, L), 0.1 --- "
        "span(A, I, L) builds A",
        PLAIN,
        "a b a a b",
        None,
        SCHEDULES,
    ),
    "lattice": (
        "cky",
        PLAIN,
        Lattice([(0, 1, "a", 0.5), (0, 2, "b", 0.25), (1, 2, "b", 0.5), (2, 3, "a", 1.0)]),
        None,
        SCHEDULES,
    ),
}


def answers(case, **options):
    spec, text, words, scores, _ = CASES[case]
    spec = Spec.from_string(spec) if "\n" in str(spec) else spec
    grammar = Grammar.from_string(text)
    found = {}
    for semiring in ("inside", "viterbi", "entropy"):
        result = (parser := Parser(spec, grammar, semiring, **options)).parse(words, scores=scores)
        found[semiring] = {(): result.log_value or result.value}
        if semiring != "entropy":
            found[semiring, "items"] = dict(result.items("span").logs)
            found[semiring, "outside"] = dict(result.outside("span").logs)
    result = Parser(spec, grammar, "inside", **options).parse(words, scores=scores)
    for rule in parser.program.rules:
        found[rule.name] = dict(result.inferences(rule.name, 1e-7))
    found["marginals"], found["posteriors"] = dict(result.marginals("span", 1e-7)), result.posteriors(1e-7)
    found["counts"] = {key: count for key, count in result.expected_counts().items() if count > 1e-7}
    found["trees"] = {rank: tree.log_weight for rank, tree in enumerate(result.trees(8))}
    found["work"] = dict(enumerate(result.stats))
    found["steps"] = {(): len(steps := list(result.derivation()))}
    assert not any("#" in str(step) for step in steps)
    assert (
        isinstance(words, Lattice) or result.tree.leaves() == result.sample(1, 0)[0].leaves() == words.split()
    )
    return found


@pytest.mark.slow(keep=1)
@pytest.mark.filterwarnings("ignore::deductive.DeductiveWarning")
@pytest.mark.parametrize(("case", "schedule"), [(case, one) for case in CASES for one in CASES[case][-1]])
def test_a_schedule_answers_every_question_itself_as_python_does(case, schedule):
    """A schedule that is named refuses what it cannot answer."""
    found, expected = answers(case, schedule=schedule), answers(case, backend="python")
    for question in expected:
        assert found[question] == pytest.approx(expected[question], rel=1e-6, abs=1e-9), question
