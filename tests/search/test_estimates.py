import itertools
import math
import random

import pytest

from deductive import Grammar, InputError, Parser, Spec
from deductive.language.loading import load_program, read_program
from deductive.language.printing import written_spec
from deductive.workbench import explain
from tests.engines import close
from tests.search.reference import SYMBOLS, cky, grammar_of, random_rules, random_words
from tests.support import CASES

backends = pytest.mark.parametrize("backend", ["python", "native"])
A_STAR = {"agenda": "best-first", "first": True}
GIVEN = read_program(
    "include cky\ninput guess(A: symbol, I: position, K: position)\nestimate span(A, I, K) by guess(A, I, K)"
)
FLIES = Grammar.load(CASES / "time-flies.pcfg"), "time flies like an arrow"


def outsides(rules, words):
    return dict(Parser("cky", grammar_of(rules), backend="python").parse(words).outside("span"))


@backends
def test_the_sx_estimate_finds_the_best_parse_and_pops_less(backend):
    popped = plain = 0
    for seed in range(3):
        rules = random_rules(seed, longest=2)
        parser = Parser("cky-astar", grammar_of(rules), backend=backend, **A_STAR)
        for words in (random_words(seed, length) for length in (3, 7, 15)):
            result = parser.parse(words)
            assert (result.value, result.exact) == (
                close(cky(rules, words, max)[0].get(("S", 0, len(words)), 0)),
                True,
            )
            popped += result.stats.popped
            plain += Parser("cky", grammar_of(rules), backend=backend, **A_STAR).parse(words).stats.popped
    assert popped < 0.9 * plain


def test_by_itself_an_estimate_changes_nothing():
    with_estimate, without = (
        Parser(spec, FLIES[0], "inside").parse(FLIES[1]) for spec in ("cky-astar", "cky")
    )
    assert (with_estimate.value, with_estimate.stats) == (without.value, without.stats)
    assert Parser(GIVEN, FLIES[0], "inside", facts={"guess": []}).parse(FLIES[1]).value == without.value
    assert with_estimate.items("around")["S", 0, 0] == 1


@backends
def test_any_optimistic_estimate_gives_the_best_parse_even_if_it_is_not_consistent(backend):
    for seed in range(12):
        rules, words, chance = random_rules(seed), random_words(seed), random.Random(seed)
        guess = {
            item: outside * chance.choice([1, 1, 30, 1e4]) for item, outside in outsides(rules, words).items()
        }
        result = Parser(GIVEN, grammar_of(rules), backend=backend, **A_STAR).parse(
            words, facts={"guess": guess}
        )
        best = cky(rules, words, max)[0].get(("S", 0, 6), 0)
        assert (result.value, result.exact) == (close(best), True)
        assert not best or result.tree.log_weight == close(math.log(best))


@backends
def test_the_true_outside_weights_pop_only_the_best_parse(backend):
    guess = dict(Parser("cky", FLIES[0]).parse(FLIES[1]).outside("span"))
    result = Parser(GIVEN, FLIES[0], backend=backend, **A_STAR).parse(FLIES[1], facts={"guess": guess})
    assert result.stats.popped == len(result.derivation()) < result.stats.items


@backends
def test_an_estimate_that_is_not_optimistic_is_found_out(backend):
    """The second underrates one item of the best parse, which then never leaves the agenda."""
    wrong = 0
    for seed in range(1, 8):
        rules, words = random_rules(seed), random_words(seed)
        whole, parser = (
            Parser("cky", grammar_of(rules)).parse(words),
            Parser(GIVEN, grammar_of(rules), backend=backend, **A_STAR),
        )
        items = [(symbol, *span) for symbol in SYMBOLS for span in itertools.combinations(range(7), 2)]
        assert not parser.parse(words, facts={"guess": dict.fromkeys(items, 1e-9)}).exact or not whole.value
        if whole.value:
            guess = dict.fromkeys(items, 1.0) | {whole.derivation()[-2].item.arguments: 1e-30}
            result = parser.parse(words, facts={"guess": guess})
            wrong += result.value < whole.value * 0.999
            assert not result.exact or result.value == close(whole.value)
    assert wrong > 2


@backends
def test_an_item_that_no_estimate_matches_has_none(backend):
    spec = read_program("include cky\nestimate span('PP', I, K) by 0.5 if K < I")
    result = Parser(spec, FLIES[0], backend=backend, agenda="best-first").parse(FLIES[1])
    assert result.value > 0 and not any("(PP" in str(tree) for tree in result.trees())


@backends
def test_a_function_as_the_agenda_can_learn_the_sentence(backend):
    seen = set()

    def priority(item, log_weight, tokens):
        seen.add(" ".join(tokens))
        return log_weight

    parser = Parser("cky", FLIES[0], backend=backend, agenda=priority)
    assert parser.parse(FLIES[1]).tree and parser.parse("time flies").tree
    assert seen == {FLIES[1], "time flies"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("estimate span(A, I, K) by span(A, I, _)", "the estimate of `span` depends on `span` itself"),
        (
            "item at(I: position)\nrule r: span(_, I, _) --- at(I)\nestimate span(A, I, K) by at(I)",
            "itself, through `at`",
        ),
        ("estimate span(A, I, K) by 0.5 if not span(A, K, _)", "depends on `span` itself"),
        ("estimate word(W, I, K) by 0.5", "what is estimated must be an item"),
        ("estimate span(A, I, K) by prior(A)", "undeclared relation `prior`"),
        ("estimate span(A, I, K) by 0.5 if X > I", "nothing binds the variable `X`"),
        ("estimate span(A, I, K) empty(A)", "an estimate has `by` after its item"),
        ("estimate span(A, I, K) by", "an estimate has `by` after its item"),
    ],
)
def test_a_wrong_estimate_is_named_with_its_place(text, message):
    with pytest.raises(InputError, match=message) as error:
        read_program(f"include cky\n{text}")
    assert error.value.location.line == 2 + text.count("\n")


def test_the_new_words_are_still_names():
    spec = "item by\nitem estimate\naxiom a: --- by\nrule b: by --- if by estimate\ngoal estimate"
    assert Parser(read_program(spec)).parse().value == 1


def test_an_estimate_is_written_and_typeset():
    again = read_program(written_spec(load_program("cky-astar")))
    popped = [
        Parser(spec, FLIES[0], **A_STAR).parse(FLIES[1]).stats.popped for spec in (again, "cky-astar", "cky")
    ]
    assert popped[0] == popped[1] < popped[2]
    spec = Spec.load("cky-astar")
    assert (
        r"\textsc{estimate}" in spec.to_latex()
        and "around" in spec.to_latex()
        and "estimate" in spec._repr_html_()
    )


@pytest.mark.slow(keep=1)
@backends
def test_explain_gives_the_estimate_and_the_merit(backend):
    parser = Parser(GIVEN, FLIES[0], backend=backend, facts={"guess": {("NP", 3, 5): 0.25}})
    record = explain(parser, FLIES[1], "span(NP, 3, 5)").to_dict()
    assert (record["estimate"], record["merit"]) == (close(0.25), close(0.25 * record["proof"][-1]["value"]))
    assert "Its estimate is 0.25" in str(explain(parser, FLIES[1], "span(NP, 3, 5)"))
    assert "has no instance" in str(explain(parser, FLIES[1], "span(PP, 2, 5)"))
    assert explain(Parser("cky-astar", FLIES[0], backend=backend), FLIES[1], "before(2)").holds
