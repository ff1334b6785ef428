"""Options and repeats on categories with features. The oracle is the grammar with a rule for each sequence."""

import math
import re
from itertools import product
from random import Random

import pytest

from deductive import Grammar, Parser
from deductive.basics.errors import InputError, LimitError
from deductive.workbench import generate, weigh
from deductive.workbench.reference.answers import Reference

pytestmark = pytest.mark.filterwarnings("ignore::deductive.basics.errors.DeductiveWarning")

SYMBOLS = ["A[f=?x]", "A[f=?y]", "A[f=1|2]", "A[f=3]", "B[f=?x]", "B[+g]", "B", "'c'"]
LEXICON = "A[f=1] -> 'a' [0.5]\nA[f=2|3] -> 'a' [0.25]\nB[f=~1] -> 'b' [0.5]\nB[f=1, +g] -> 'b' [0.125]\n"
LONGEST = 4
NOUN_PHRASES = """
    NP[n=?n] -> Det[n=?n]? Adj[n=?n]* N[n=?n] [0.5]
    Det[n=sg] -> 'a'
    Adj -> 'old' [0.25]
    Adj[n=pl] -> 'many' [0.75]
    N -> 'sheep'
"""


def read(text):
    return Grammar.from_string(text, "fcfg")


def random_pattern(random, depth=2):
    """A regular expression of Python's, with a digit for each symbol."""
    parts = []
    for _ in range(random.randint(1, 1 + depth)):
        if depth and random.random() < 0.3:
            options = "|".join(random_pattern(random, depth - 1) for _ in range(random.randint(1, 2)))
            parts.append(f"({options}){random.choice('?*+')}")
        else:
            parts.append(f"{random.randrange(len(SYMBOLS))}{random.choice(['', '', '?', '*', '+'])}")
    return " ".join(parts)


def rule(mother, pattern):
    return f"{mother} -> {re.sub(r'[0-9]', lambda digit: SYMBOLS[int(digit[0])], pattern)} [0.5]\n"


def spelled_out(mother, pattern):
    digits = sorted(set(filter(str.isdigit, pattern)))
    sequences = (sequence for length in range(LONGEST + 1) for sequence in product(digits, repeat=length))
    fitting = (
        sequence for sequence in sequences if re.fullmatch(pattern.replace(" ", ""), "".join(sequence))
    )
    return "".join(rule(mother, " ".join(sequence)) for sequence in fitting)


@pytest.mark.slow
def test_repeats_give_the_trees_and_weights_of_the_rules_that_spell_them_out():
    sentences = [words for length in range(LONGEST + 1) for words in product("abc", repeat=length)]
    parsed = 0
    for seed in range(28):
        random = Random(seed)
        sides = [
            (random.choice(["S[f=?x]", "S"]), random_pattern(random)) for _ in range(random.randint(1, 2))
        ]
        grammar = read("%start S\n" + "".join(rule(*side) for side in sides) + LEXICON)
        assert read(grammar.to_text()) == grammar
        flat = read(
            text := "%start S\nS[f=0] -> 'z'\n" + "".join(spelled_out(*side) for side in sides) + LEXICON
        )
        # A rule that is written twice is kept once, and then weighs less than two ways do.
        has_every_weight = len(flat.rules) == text.count("->")
        spec = random.choice(["feature-left-corner", "feature-earley"])
        ours, theirs = (Parser(spec, each, "inside") for each in (grammar, flat))
        for words in sentences:
            found, expected = ours.parse(words), theirs.parse(words)
            assert not has_every_weight or found.value == pytest.approx(expected.value), (sides, words)
            if found.value or expected.value:
                parsed += 1
                assert sorted(map(str, found.trees())) == sorted(map(str, expected.trees())), (sides, words)
    assert parsed > 150


@pytest.mark.parametrize(
    ("text", "written_out"),
    [
        ("S -> (A[f=?x]) B[f=?x] | 'c'", "S -> A[f=?x] B[f=?x] | B[f=?x] | 'c'"),
        (
            "S -> 'a'? (A[+f] | B/A) [0.5] | A? 'b' [0.25]",
            "S -> 'a' A[+f] [0.5] | 'a' B/A [0.5] | A[+f] [0.5] | B/A [0.5] | A 'b' [0.25] | 'b' [0.25]",
        ),
        (
            "S -> A? B 'c'\n <S f> = <A f>\n <1 f> = <2 f> = p|q",
            "S[f=?x] -> A[f=?x] B[f=?x] 'c' | B[f=?x] 'c'\n ?x = p|q",
        ),
        ("S -> A[f=p|q]? A[f=p|q]? 'c'", "S -> A[f=p|q] A[f=p|q] 'c' | A[f=p|q] 'c' | 'c'"),
        ("S -> ?x? (1)B[f->(1)]? 'c'", "S -> ?x (1)B[f->(1)] 'c' | ?x 'c' | (1)B[f->(1)] 'c' | 'c'"),
    ],
)
def test_options_are_a_rule_for_each_choice(text, written_out):
    assert read(f"%start S\n{text}") == read(f"%start S\n{written_out}")


def test_where_words_are_bare_the_marks_are_words():
    with pytest.raises(InputError, match=r"1:6(?s:.*)quote all the words"):
        read("S -> (A[+f]) A\nA -> a")
    grammar = read("E[v=?a] -> E[v=?a] * E | ( E[v=?a] ) | x + | f(x)")
    assert grammar == read("E[v=?a] -> E[v=?a] '*' E | '(' E[v=?a] ')' | 'x' '+' | 'f(x)'")


@pytest.mark.parametrize(
    ("text", "sentence", "count"),
    [
        ("S -> A* B? A* A?", "a a a", 1),
        ("S -> A+\nS -> A+", "a a", 1),
        ("S -> B[f=1]* B*", "b b b b", 1),
        ("S -> B[+g]* B*", "b b b b", 5),
        ("S -> B+ 'x' | B B[f=1|2] 'x'", "b b x", 1),
        ("S -> A* B[f=?x]\nS -> A* B[f=1]", "a b", 1),
        ("S -> B[+g] A*\nS -> B[+h] A A", "b a a", 2),
        ("S -> " + " ".join(f"A[f={number}]?" for number in range(12)), "a a a", 220),
        ("S -> ?x 'and' ?x | A+ B", "a and a", 1),
        ("S -> ?x 'and' ?x | A+ B", "a a and a", 0),
    ],
)
def test_each_tree_comes_once(text, sentence, count):
    result = Parser(None, read(f"{text}\nA -> 'a'\nB[f=1] -> 'b'"), "counting").parse(sentence)
    assert result.value == len(set(result.trees())) == count


@pytest.mark.parametrize("decode", ["max-rule", "max-constituent"])
def test_a_decoder_chooses_among_the_trees_of_repeats(decode):
    grammar = read("S -> A[+f]* A* [1]\nA[+f] -> 'a' [0.5] | 'a' 'a' [0.01]\nA[-f] -> 'a' [0.1]")
    tree = Parser(None, grammar, decode=decode).parse("a a a").tree
    assert str(tree) == "(S (A[+f] a) (A[+f] a) (A[+f] a))"


def test_a_repeat_of_nothing_has_endless_trees_or_meets_a_limit():
    assert Parser(None, read("S -> A* 'x'\nA ->"), "counting").parse("x").value == math.inf
    with pytest.raises(LimitError, match="without end"):
        Parser(None, read("S -> A[+f]* A* 'x'\nA[+f] ->"), "counting").parse("x").value  # noqa: B018


def test_a_helper_is_never_a_start_and_takes_no_name_in_use():
    grammar = read(NOUN_PHRASES + "NP_prefix -> 'x'")
    parser = Parser(None, grammar.with_start(None), "counting")
    assert [parser.parse(sentence).value for sentence in ("old", "a old", "x", "x sheep")] == [1, 0, 1, 0]
    assert read(grammar.with_start(None).to_text()) == grammar.with_start(None)


def test_every_tool_shows_flat_trees():
    grammar = read(NOUN_PHRASES)
    parser = Parser(None, grammar, "inside")
    result = parser.parse("old many sheep")
    assert str(result.tree) == "(NP[n=pl] (Adj[n=pl] old) (Adj[n=pl] many) (N[n=pl] sheep))"
    assert weigh(grammar, result.tree).weight == pytest.approx(result.value) == 0.5 * 0.25 * 0.75
    assert parser.parse("old many sheep", tags=["Adj", "Adj", "N"]).tree == result.tree
    assert parser.parse("old many sheep", within=result.tree).tree == result.tree
    assert parser.replay(result.tree)
    assert [*Reference(grammar, "old many sheep").trees()] == [result.tree]
    for decode in ("max-rule", "max-constituent"):
        assert Parser(None, grammar, decode=decode).parse("old many sheep").tree == result.tree
    assert "prefix" not in str(result.posteriors()) + "".join(map(str, generate(grammar, 20, seed=1)))
    outline = Parser(None, grammar.backbone).parse("a old many sheep").tree
    assert str(outline) == "(NP (Det a) (Adj old) (Adj many) (N sheep))"
    assert str(grammar.clash(outline)) == (
        "`NP[n=?n] -> Det[n=?n]? Adj[n=?n]* N[n=?n] [0.5]` wants <Adj n> = sg, but it is pl"
    )
    assert grammar.clash(Parser(None, grammar.backbone).parse("a old old sheep").tree) is None


@pytest.mark.parametrize(
    ("text", "line", "column", "message"),
    [
        ("S -> (A[+f] A", 1, 6, "never closed"),
        ("S -> A[+f])", 1, 11, "closes nothing"),
        ("S -> A[+f] * A", 1, 12, "follows no symbol"),
        ("S -> (A [0.5] | A A)*", 1, 9, "whole alternative"),
        ("S -> (A) A?", 1, 6, "could be an option, or only a group"),
        ("S -> " + "(" * 50 + "A" + ")?" * 50, 1, 36, "nested more than"),
        ("S -> ('a' | 'b')* 'a'" + " ('a' | 'b')" * 13, 1, 1, "too many ways"),
        ("S* -> A", 1, 2, "expected an arrow"),
        ("#%helpers A\nS -> 'x' A", 2, 1, "a helper stands only before"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_repeats_are_refused_with_line_and_column(text, line, column, message):
    with pytest.raises(InputError, match=message) as caught:
        read(f"{text}\nA[+f] -> 'a'")
    assert (caught.value.location.line, caught.value.location.column) == (line, column)
