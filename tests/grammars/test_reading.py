import re
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from deductive.basics.errors import DeductiveWarning, InputError
from deductive.basics.terms import Helper, Terminal
from deductive.grammars import checks
from deductive.grammars.binarize import binarized
from deductive.grammars.grammar import Grammar
from deductive.grammars.plain import PlainGrammar
from deductive.grammars.production import Production
from tests.support import CASES, DATA, needs_data

pytestmark = pytest.mark.filterwarnings("ignore::deductive.basics.errors.DeductiveWarning")
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=300)
read = Grammar.from_string

CLEAN = """\
S -> NP VP [1.0]
NP -> 'dogs' [0.25] | "o'clock" [0.75]
VP -> 'bark' VP [0.5] | [0.5]
"""
EXPECTED = PlainGrammar(
    [
        Production("S", ("NP", "VP"), 1.0),
        Production("NP", (Terminal("dogs"),), 0.25),
        Production("NP", (Terminal("o'clock"),), 0.75),
        Production("VP", (Terminal("bark"), "VP"), 0.5),
        Production("VP", (), 0.5),
    ],
    ["S"],
    weighted=True,
)
SLIDE = "S → NP VP 1\nNP → dogs .25 | o'clock .75\nVP → bark VP 0.5\nVP → ε 0.5"
TYPED_AS = {
    "clean": CLEAN,
    **{arrow: CLEAN.replace("->", arrow) for arrow in ["→", "-->", "::=", "–>", "=>", "\uf0e0"]},
    "no spaces": CLEAN.replace(" -> ", "->").replace(" | ", "|").replace(" [", "["),
    "tabs": CLEAN.replace(" ", "\t"),
    "no-break spaces": CLEAN.replace(" ", "\xa0"),
    "indented, with crlf": "\ufeff" + CLEAN.replace("\n", "  \r\n\r\n    "),
    "curly quotes": re.sub(r"'(\w+)'", r"‘\1’", CLEAN).replace('"o\'clock"', "“o’clock”"),
    "curly single quotes": CLEAN.replace('"o\'clock"', "‘o’clock’"),
    "epsilon": CLEAN.replace("| [", "| ε ["),
    "bar begins a line": CLEAN.replace(" | ", "\n  # or\n  | "),
    "bar ends a line": CLEAN.replace(" | ", " |\n  "),
    "bar ends and begins": CLEAN.replace(" | ", " |\n  | "),
    "arrow begins a line": CLEAN.replace(" | ", "\n  -> "),
    "backslash": CLEAN.replace("NP VP", "NP \\\n VP").replace(" | ", " \\\n | "),
    "comments": "# it's a -> b\n" + CLEAN.replace("\n", " # don't -> 'x' [2] \\\n"),
    "other numbers": CLEAN.replace("1.0", "1").replace("0.25", "2.5E-1").replace("[0.5]", "[ .50 ]"),
    "bare weights": CLEAN.replace("[", "").replace("]", ""),
    "bare words": CLEAN.replace("'dogs'", "dogs").replace("'bark'", "bark").replace('"', ""),
    "slide": SLIDE,
    "start": "% start S\n" + CLEAN,
    "twice": CLEAN + CLEAN,
}


def rules(text):
    return [(p.lhs, *p.rhs) for p in read(text).productions]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", TYPED_AS)
def test_every_way_of_typing_gives_the_clean_grammar(form):
    assert read(TYPED_AS[form]) == EXPECTED


@pytest.mark.parametrize(
    "label",
    ["PRP$", "-LRB-", ",", "''", "``", "#", "N'", "NP|<DT-NN>", "ADVP|PRT", "NP/<-LRB->", "[x]", "7", "%"],
)
def test_a_label_with_a_rule_needs_no_quotes(label):
    assert rules(f"S -> {label} S {label} [1.0]\n{label} -> 'x' [1.0]") == [
        ("S", label, "S", label),
        (label, Terminal("x")),
    ]


def test_a_backslash_between_quotes_is_itself():
    assert rules(r"S -> '1\/2' '\'") == [("S", Terminal(r"1\/2"), Terminal("\\"))]


def test_a_bar_at_the_end_before_a_rule_is_an_empty_alternative():
    assert rules("S -> A |\nA -> 'a' |") == [("S", "A"), ("S",), ("A", Terminal("a")), ("A",)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("S -> 0 S 1 | 0 1", {"0", "1"}),
        ("Digit -> 0 | 1", {"0", "1"}),
        ("E -> E + E | ( E ) | 2", {"+", "(", ")", "2"}),
        ("Number -> 3.14 [1.0]", {"3.14"}),
        ("S -> Sam runs  # a sentence", {"Sam", "runs"}),
    ],
)
def test_bare_symbols_without_a_rule_are_words(text, words):
    assert read(text).words == words


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("S -> 'a' [0,5]", "1:10", r"decimal point.*\[0\.5\]"),
        ("S -> a 0,5", "1:8", "not a weight"),
        ("S -> 'a' (0.5) | 'b'", "1:11", "no quotes and no rule"),
        ("S -> 'a' [1/0]", "1:10", "divides by zero"),
        ("S -> 'a' [half]", "1:10", "not a weight"),
        ("S -> 'a' []", "1:10", "not a weight"),
        ("S -> 'a' [nan]", "1:10", "finite"),
        ("S -> 'a' [inf]", "1:10", "finite"),
        ("S -> 'a' [1e999]", "1:10", "too large"),
        ("S -> 'a' [1e-400]", "1:10", "too small"),
        ("S -> 'a' [0." + "0" * 400 + "1]", "1:10", "too small"),
        ("S -> 'a' [-0.5]", "1:10", "negative"),
        ("S -> a -0.5", "1:8", "negative"),
        ("S -> 'a' [0.5", "1:10", "no closing"),
        ("S -> 'a' [0.5] [0.5]", "1:16", "two weights"),
        ("S -> 'a' [0.5] 'b' [0.5]", "1:16", "missing"),
        ("S -> 'a' [0.5]\n\nS -> 'a' [0.4]", "3:1", "0.5 on line 1, and 0.4 on line 3"),
        ("My grammar\nS -> 'a'", "1:1", "title"),
        ("S -> 'a'\n  'b'", "2:1", "continues the rule"),
        ("| 'a'", "1:1", "no rule above"),
        ("-> 'a'", "1:1", "no left side"),
        ("S -> ''", "1:6", "empty side"),
        ("S -> ‘’ | ‘a’", "1:6", "empty side"),
        ("S -> 'a", "1:6", "never closed"),
        ("S -> ‘a | ‘b’", "1:6", "never closed"),
        ("S -> 'don't'", "1:11", "apostrophe"),
        ("S -> 'a | 'b'", "1:12", "touches"),
        ("S -> A A -> 'a'", "1:10", "second arrow"),
        ("S A -> 'a'", "1:1", "more than one symbol"),
        ("1. S -> 'a'", "1:1", "If it is a weight"),
        ("'a' -> S", "1:1", "is a terminal"),
        ("S → a ∣ b", "1:7", "only looks like"),
        ("S → a｜b", "1:5", "only looks like"),
        ("S → NP\u200b\nNP → a", "1:5", "is not `NP`.*invisible"),
        ("S -> 'a' | # CD [0.5]", "1:12", "could be a label"),
        ("S -> a S a | #", "1:14", "could be a word"),
        ("S -> a b 0.5 | b", "1:10", "weight or a word"),
        ("S -> a S 3 | b 2", "1:10", "weight or a word"),
        ("S -> aSb | ε", "1:6", "several symbols"),
        ("S -> a S | λ", "1:12", "empty side"),
        ("E -> (E) | a", "1:6", "optional"),
        ("Noun -> dog, cat", "1:9", "between alternatives"),
        ("%start Sent\nSentence -> 'a'", "1:8", "Did you mean `Sentence`"),
        ("%start\nS -> 'a'", "1:7", "takes nonterminals"),
        ("%start S\n%start A\nS -> A\nA -> 'a'", "2:1", "already"),
        ("%begin S\nS -> 'a'", "1:1", "only directive"),
        ('S -> word"\\q"', "1:6", "escape"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_or_an_ambiguity_is_named_with_its_place(text, place, cause):
    with pytest.raises(InputError, match=f"(?s)^<string>:{place}: .*{cause}"):
        read(text)


def test_a_file_of_comments_has_no_rules():
    with pytest.raises(InputError, match="has no rules"):
        read("# nothing\n")


def test_too_many_rules_are_refused(monkeypatch):
    monkeypatch.setattr(checks, "MAX_RULES", 10)
    with pytest.raises(InputError, match="limit of 10 lines"):
        read("S -> 'a'" + " | 'a'" * 11)


def test_wrong_sums_get_one_warning_and_are_kept():
    with pytest.warns(DeductiveWarning, match=r"S \(1\.5\), A \(3\)") as caught:
        grammar = read("S -> A [0.5] | 'a'\nA -> 'a' [3]")
    assert len(caught) == 1
    assert [production.weight for production in grammar.productions] == [0.5, 1, 3]


def test_undefined_nonterminals_get_one_warning():
    with pytest.warns(DeductiveWarning, match=r":2: 2 nonterminals .*: A, B\.") as caught:
        read("S -> 'a'\nS -> A B | A")
    assert len(caught) == 1


def test_the_suffix_picks_the_format_and_an_unknown_one_is_plain(tmp_path):
    for name in "g.pcfg", "g.pcfg.gz", "g.txt":
        EXPECTED.save(tmp_path / name)
        assert Grammar.load(tmp_path / name) == EXPECTED
    with pytest.raises(InputError, match="could not be read back"):
        EXPECTED.save(tmp_path / "g.fcfg")
    with pytest.raises(InputError, match="Did you mean `pcfg`"):
        read(CLEAN, format="pcgf")
    with pytest.raises(InputError, match="from_string"):
        Grammar.load(CLEAN)


PIECES = [
    *"'\"‘’“”#%|[]\\ \n\t<>,.01aSε→\xa0\u0301",
    "->",
    "::=",
    "label",
    "word",
    "[0.5]",
    "start",
    "=?",
    "``",
]
names = st.lists(st.sampled_from(PIECES), max_size=3).map("".join)
productions = st.builds(
    Production,
    names,
    st.lists(names | st.builds(Terminal, names), max_size=4).map(tuple),
    st.floats(0, allow_infinity=False) | st.floats(0, 1e-10),
)


@seeded
@given(
    st.lists(productions, max_size=4, unique_by=lambda p: (p.lhs, p.rhs)),
    st.lists(names, min_size=1, max_size=2),
)
def test_any_grammar_reads_back_unchanged(given_productions, starts):
    weighted = PlainGrammar(given_productions, starts, bool(given_productions))
    unweighted = PlainGrammar([Production(p.lhs, p.rhs) for p in given_productions], starts, False)
    for grammar in weighted, unweighted:
        assert read(grammar.to_text()) == grammar


@seeded
@given(st.lists(st.sampled_from([*PIECES, " ", "\nS -> ", "'a'"]), max_size=12).map("".join))
def test_any_text_gives_a_grammar_or_an_error_with_a_place(text):
    try:
        grammar = read("S -> " + text)
    except InputError as error:
        assert 1 <= error.location.column <= len(error.location.text) + 1
    else:
        assert read(grammar.to_text()) == grammar


@pytest.mark.parametrize("label", ["->", "A -> B", "#", "|", "[0.5]", "ε", "%start", "'a'", "", "a\\", "1.5"])
def test_a_label_that_looks_like_notation_reads_back(label):
    grammar = PlainGrammar([Production(label, (label, Terminal(label), label))], [label], False)
    assert read(grammar.to_text()) == grammar
    hidden = PlainGrammar([Production("S", (Helper(label),)), Production(Helper(label), ())], ["S"], False)
    assert read(hidden.to_text()) == hidden


def test_helpers_stay_helpers_in_a_file_that_nltk_can_read():
    grammar = read("S -> 'a' S 'b' S [1e-07] | 'c' [0.9999999]")
    binary = PlainGrammar(binarized(grammar.productions), grammar.starts, True)
    assert read(binary.to_text()) == binary
    assert Grammar.from_nltk(pytest.importorskip("nltk").PCFG.fromstring(binary.to_text())).words == {*"abc"}


def test_a_helper_with_the_name_of_a_label_stays_apart():
    grammar = PlainGrammar([Production("A", (Helper("A"),)), Production(Helper("A"), ())], ["A"], False)
    first, second = read(grammar.to_text()).productions
    assert (first.lhs, first.rhs, type(second.lhs)) == ("A", (second.lhs,), Helper)


@pytest.mark.parametrize("path", sorted([*CASES.glob("*.cfg"), *CASES.glob("*.pcfg")]), ids=lambda p: p.name)
def test_the_cases_read_back_unchanged(path):
    grammar = Grammar.load(path)
    assert read(grammar.to_text()) == grammar


@pytest.mark.slow
@needs_data
@pytest.mark.parametrize(
    ("name", "warned"),
    [("large_grammars/atis.cfg", 0), ("large_grammars/commandtalk.cfg", 1), ("wsj/flat.pcfg", 0)],
)
def test_large_grammars_are_read_as_nltk_reads_them(name, warned):
    nltk = pytest.importorskip("nltk")
    with warnings.catch_warnings(record=True, action="always") as caught:
        grammar = Grammar.load(DATA / name)
    assert len(caught) == warned
    kind = nltk.PCFG if grammar.weighted else nltk.CFG
    assert grammar == Grammar.from_nltk(kind.fromstring((DATA / name).read_text("latin-1")))
