"""No search knows a spec: every engine keeps the same items, whatever the rules."""

from functools import cache

import pytest

from deductive import Grammar, Parser
from deductive.language.loading import load_program
from deductive.parsing.parser import searching
from tests.engines import close
from tests.search.reference import SPLIT, grammar_of, random_rules, random_words
from tests.support import CASES, ROOT

UNUSUAL = ROOT / "tests" / "runtime" / "unusual"
EXAMPLES = ROOT / "docs" / "examples"
SPECS = ["cky", "earley", "left-corner", "bottom-up-chart", UNUSUAL / "earley-leftwards.rules"]
SEARCHES = {
    "beam": {"beam": 0.05},
    "size": {"beam_size": 4},
    "coarse": {"coarse": SPLIT, "threshold": 0.05},
    "both": {"coarse": [r"(?<=A)_\d|(?<=B)_\d|(?<=S)$", r"(?<=A)_\d"], "threshold": 0.01, "beam": 0.01},
}
SHAPES = [{"longest": 3}, {"cyclic": True}, {"empty": True, "longest": 3}]
program = cache(load_program)
each_spec = pytest.mark.parametrize("spec", SPECS, ids=lambda spec: getattr(spec, "stem", spec))


def answers(result, near=lambda value: value):
    best = result.tree.log_weight if result.tree else 0
    return (
        *map(near, (result.value, best, result.posteriors(1e-12))),
        result.exact,
        *result.stats,
        result.stats.popped,
    )


@pytest.mark.slow(keep=1)
@each_spec
@pytest.mark.parametrize("search", SEARCHES)
def test_every_engine_keeps_the_same_items(spec, search):
    swept = pruned = 0
    for seed in range(6):
        grammar, words = grammar_of(random_rules(seed, **SHAPES[seed % 3])), random_words(seed, 5)
        python, agenda, chosen = (
            Parser(program(spec), grammar, "inside", **SEARCHES[search], **engine)
            for engine in ({"backend": "python"}, {"schedule": "agenda"}, {})
        )
        expected = python.parse(words)
        with_sweep = searching(chosen, schedule="sweep").parse(words)
        for result in (agenda.parse(words), with_sweep):
            assert answers(result) == answers(expected, close)
        whole = Parser(program(spec), grammar, "inside", backend="python").parse(words)
        assert expected.value <= whole.value * (1 + 1e-9) and (
            expected.value == close(whole.value) or not expected.exact
        )
        swept += with_sweep.stats.schedule == "sweep"
        pruned += 0 < expected.value < whole.value * 0.999
    # In a bottom-up chart a wide span licenses an edge at its start, which may then reach a cell that is cut.
    assert pruned and (swept >= 4 or (spec == "bottom-up-chart" and search != "coarse"))


@pytest.mark.slow(keep=2)
@each_spec
@pytest.mark.parametrize("backend", ["python", "native"])
def test_a_star_by_a_coarser_grammar_is_exact_and_pops_less(spec, backend):
    popped = plain = 0
    for seed in range(9):
        grammar, words = grammar_of(random_rules(seed, **SHAPES[seed % 3])), random_words(seed, 6)
        options = {"agenda": "best-first", "first": True, "backend": backend}
        result = Parser(program(spec), grammar, coarse=SPLIT, **options).parse(words)
        whole = Parser("cky", grammar, backend=backend).parse(words)
        assert (result.value, result.exact) == (close(whole.value), True)
        assert not whole.value or result.tree.log_weight == close(whole.log_value)
        popped, plain = (
            popped + result.stats.popped,
            plain + Parser(program(spec), grammar, **options).parse(words).stats.popped,
        )
    assert popped < 0.8 * plain


def lexicalized(spec, **options):
    return Parser(
        spec, Grammar.load(CASES / "saw.lpcfg"), **options
    ), "the man saw the dog with the telescope"


def lcfrs(spec, **options):
    return Parser(
        EXAMPLES / "lcfrs.rules", None, "viterbi", facts=EXAMPLES / "lcfrs.facts", **options
    ), "a a b c c d"


@pytest.mark.slow(keep=2)
@pytest.mark.parametrize(
    ("make", "spec"), [(lexicalized, "lexicalized"), (lexicalized, "eisner-satta"), (lcfrs, None)]
)
@pytest.mark.parametrize("backend", ["python", "native"])
def test_specs_with_more_positions_are_searched_too(make, spec, backend):
    def parse(within=None, **options):
        parser, sentence = make(spec, backend=backend, **options)
        return parser.parse(sentence, within=within)

    whole, first_letter = parse(), lambda symbol: symbol[0]
    assert whole.value > 0
    for options in ({"beam": 1e-9}, {"beam_size": 50}, {"coarse": first_letter}, {"within": whole.tree}):
        assert parse(**options).value == close(whole.value)
    a_star = parse(coarse=first_letter, agenda="best-first", first=True)
    assert (a_star.value, a_star.exact, a_star.tree) == (close(whole.value), True, whole.tree)
    assert parse(coarse=first_letter, threshold=0.5).stats.items < whole.stats.items
    assert parse(within=whole.tree).stats.items < whole.stats.items
