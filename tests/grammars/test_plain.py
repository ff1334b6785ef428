import math
import pickle
import re
from collections import Counter
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from deductive.basics.errors import InputError
from deductive.basics.terms import Arc, Helper, Terminal, Word
from deductive.grammars.binarize import binarized
from deductive.grammars.grammar import Grammar
from deductive.grammars.hints import word_hint
from deductive.grammars.plain import PlainGrammar
from deductive.grammars.production import Production

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)
read = Grammar.from_string
BINARIZED = {"empty": [], "lexical": [True], "unary": [False], "binary": [False, False]}
# The last label is the name that a helper would like to have.
LABELS = ["A", "B", "a", "/<A-B>"]
sides = st.tuples(
    st.sampled_from(LABELS), st.lists(st.sampled_from([*LABELS, Terminal("a")]), max_size=4).map(tuple)
)
grammars = st.dictionaries(sides, st.floats(0, 2), min_size=1, max_size=6).map(
    lambda rules: PlainGrammar([Production(*rule, weight) for rule, weight in rules.items()], ["A"], True)
)


def binarized_facts(grammar):
    return [(relation, *fact) for relation in BINARIZED for fact in grammar.facts(relation)]


@seeded
@given(grammars)
def test_expanding_the_helpers_gives_each_production_back_once(grammar):
    facts = binarized_facts(grammar)
    below = [(lhs, rhs, weight) for _, (lhs, *rhs), weight in facts if isinstance(lhs, Helper)]
    helpers = {lhs: rhs for lhs, rhs, _ in below}

    def expand(symbols):
        return tuple(x for s in symbols for x in (expand(helpers[s]) if s in helpers else [s]))

    assert len(helpers) == len(below) == len({str(h) for h in helpers} - set(grammar.nonterminals))
    assert all(weight == 1 for _, _, weight in below)
    assert all([isinstance(s, Terminal) for s in rhs] == BINARIZED[name] for name, (_, *rhs), _ in facts)
    tops = [((lhs, expand(rhs)), weight) for _, (lhs, *rhs), weight in facts if lhs not in helpers]
    assert Counter(tops) == Counter(grammar.facts("production"))


@seeded
@given(grammars)
def test_each_production_is_found_from_exactly_one_fact(grammar):
    def handed_back(symbols):
        return tuple(Word(s.word) if isinstance(s, Terminal) else s for s in symbols)

    found = [
        grammar.production_of(name, handed_back(columns)) for name, columns, _ in binarized_facts(grammar)
    ]
    assert Counter(filter(None, found)) == Counter(grammar.productions)
    for production in grammar.productions:
        assert (
            grammar.production_of("production", (production.lhs, handed_back(production.rhs))) is production
        )
    assert grammar.production_of("start", ("A",)) is None


def test_binarization_branches_left_and_shares_prefixes():
    grammar = read("S -> A A 'b' | A A S\nA -> 'a'")
    assert list(map(str, binarized(grammar.productions))) == [
        "S -> /<A-A> /b",
        "S -> /<A-A> S",
        "A -> 'a'",
        "/b -> 'b'",
        "/<A-A> -> A A",
    ]
    assert grammar.facts("nonterminal") == [(("S",), 1.0), (("A",), 1.0)]
    assert grammar.facts("terminal") == [((Terminal("b"),), 1.0), ((Terminal("a"),), 1.0)]
    assert grammar.facts("edge") is None


def test_a_binary_grammar_is_unchanged():
    grammar = read("S -> S S | A | \nA -> 'a'")
    assert tuple(binarized(grammar.productions)) == grammar.productions


def test_the_helpers_of_a_very_long_rule_have_short_names():
    rules = binarized(read("S -> " + "'a' " * 10_000).productions)
    assert len({str(rule.lhs) for rule in rules}) == len(rules) == 10_000
    assert max(len(str(rule.lhs)) for rule in rules) < 30


def rewrites_to_itself(grammar, leftmost):
    """Whether A derives A or, if `leftmost`, a string that begins with A."""
    vanishing = set()
    for _, p in product(LABELS, grammar.productions):
        if set(p.rhs) <= vanishing:
            vanishing.add(p.lhs)
    steps = {
        (p.lhs, symbol)
        for p in grammar.productions
        for index, symbol in enumerate(p.rhs)
        if set(p.rhs[:index] + (() if leftmost else p.rhs[index + 1 :])) <= vanishing
    }
    for _ in LABELS:
        steps |= {(a, d) for (a, b), (c, d) in product(steps, steps) if b == c}
    return any(a == b for a, b in steps)


@seeded
@given(grammars)
def test_cycles_and_left_recursion_agree_with_a_transitive_closure(grammar):
    assert bool(grammar.breach("no_unary_cycles")) == rewrites_to_itself(grammar, leftmost=False)
    assert bool(grammar.breach("no_left_recursion")) == rewrites_to_itself(grammar, leftmost=True)


@pytest.mark.parametrize(
    ("requirement", "rule"),
    [
        ("no_empty_rules", "A -> ε"),
        ("no_unary_rules", "A -> S"),
        ("no_unary_cycles", "A -> A"),
        ("no_left_recursion", "A -> A 'a'"),
        ("no_hidden_left_recursion", "A -> E A 'a'"),
        ("binary_rules", "A -> 'a' A A"),
        ("chomsky_normal_form", "A -> 'a' A"),
    ],
)
def test_a_breach_names_the_production_and_its_line(requirement, rule):
    text = "S -> A A\nA -> 'a'\n"
    assert read(text).breach(requirement) is None
    breach = read(text + rule + "\nE ->" * ("E" in rule)).breach(requirement)
    assert (breach.production, breach.location.line) == (rule, 3)


def test_the_start_symbol_can_be_changed():
    grammar = read("S -> NP NP\nNP -> 'a'")
    assert grammar.with_start(["NP"]).facts("start") == [(("NP",), 1.0)]
    assert grammar.with_start(None).starts == ("S", "NP")
    assert grammar.starts == ("S",)
    with pytest.raises(InputError, match="Did you mean `NP`"):
        grammar.with_start(["np"])


class Annotated(PlainGrammar):
    def __init__(self, note):
        super().__init__([Production("S", ("S", "S", "S")), Production("S", ())], ["S"], False)
        self.note = note


def test_new_weights_reach_the_facts_of_a_copy_of_the_same_class():
    grammar = Annotated("kept")
    assert grammar.facts("empty") == [(("S",), 1.0)]
    changed = pickle.loads(pickle.dumps(grammar.reweighted({("S", ()): 0.5})))
    assert (type(changed), changed.note, changed.weighted) == (Annotated, "kept", True)
    assert changed.facts("empty") == [(("S",), 0.5)]
    assert grammar.facts("empty") == [(("S",), 1.0)]


@pytest.mark.parametrize("weights", [{("S", ()): -1}, {("S", ()): math.nan}, {("T", ()): 1}])
def test_wrong_new_weights_are_refused(weights):
    with pytest.raises(InputError):
        Annotated("").reweighted(weights)


def test_a_sentence_is_composed_and_each_unknown_word_is_named_once():
    grammar = read("S -> 'café'")
    assert grammar.read(["x", "cafe\u0301", "S", "x"]) == ([Arc("café", 1, 2)], ["x", "S"])
    with pytest.raises(InputError, match="tags"):
        grammar.read(["café"], ["S"])


@pytest.mark.parametrize(
    ("token", "advice"),
    [
        ("The", "`the`, which differs from `The` in letter case"),
        ("john", "`John`"),
        ("o’clock", "`o'clock`.*quote"),
        ("dog.", "as `dog .`"),
        ("Dog.", "as `dog .`"),
        ("Mr..", "as `Mr. .`"),
        ("dog's", "as `dog 's`"),
        ("(dog)!", "`dog`: remove the punctuation"),
        ("dog", None),
        ("cat.", None),
        ("?!", None),
        ("", None),
    ],
)
def test_a_word_that_fails_by_case_or_punctuation_gets_a_hint(token, advice):
    hint = word_hint(token, read("""S -> 'the' 'dog' 'John' "o'clock" '.' 'Mr.' "'s" """))
    assert hint is None if advice is None else re.search(advice, hint)


@pytest.mark.parametrize("text", ["S -> 'a' S | 'S' | ", "S -> A [1.0]\nA -> 'a' [0.25] | A A [0.75]"])
def test_grammars_convert_to_and_from_nltk(text):
    nltk = pytest.importorskip("nltk")
    theirs = (nltk.PCFG if "[" in text else nltk.CFG).fromstring(text)
    assert Grammar.from_nltk(theirs) == read(text)
    converted = read(text).to_nltk()
    assert (converted.start(), converted.productions()) == (theirs.start(), theirs.productions())


def test_what_nltk_cannot_hold_is_refused():
    pytest.importorskip("nltk")
    with pytest.raises(InputError, match="sum to one"):
        Annotated("").reweighted({}).to_nltk()
    with pytest.raises(InputError, match="not str"):
        Grammar.from_nltk("S -> 'a'")
