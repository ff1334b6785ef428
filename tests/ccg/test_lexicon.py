"""Reading and writing lexicons, and lines with supertags."""

import re
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from nltk.ccg import lexicon as nltk_lexicon

from deductive import Grammar, InputError, Parser
from deductive.basics.errors import Location
from deductive.grammars.tagged import with_tags
from tests.ccg import peer
from tests.support import ROOT

SEALS = ROOT / "docs" / "examples" / "seals.ccg"
FULL = r"""
:- S, NP    # primitives
:- N
Det :: NP[def]/N
TV :: S\NP/NP
DTV :: TV/NP
Conj :: var\.,var/.,var
the => Det {\P.the(P)}
give --> DTV {\x y z.give(z,x,y)}
we=>NP[pl,nom] {we}
and => Conj {\P Q.(P & Q)}
often ==> (S\_NP)/(S\_NP) {often}
C++ => N {cpp}
:-) => S\S {smile}
"""


def read(text):
    return Grammar.from_string(text, "ccg")


def entries(grammar):
    return {(entry.word, entry.category) for entry in grammar.entries}


def test_categories_are_those_that_nltk_reads():
    text = FULL.replace(":-)", "smile")  # NLTK takes that word for a declaration.
    theirs = nltk_lexicon.fromstring(text)
    expected = {
        (word, peer.spelling(token.categ())) for word in theirs._entries for token in theirs.categories(word)
    }
    assert entries(read(text)) == expected and ("give", r"((S\NP)/NP)/NP") in expected
    assert entries(Grammar.from_nltk(theirs)) == expected
    assert str(read(text).to_nltk().categories("give")[0]) == r"(((S\NP)/NP)/NP) {\x y z.give(z,x,y)}"


def test_nltks_own_lexicon_parses():
    parser = Parser(None, Grammar.from_nltk(nltk_lexicon.openccg_tinytiny))
    assert [parser.parse(f"the boys {verb} the peach").value for verb in ("eat", "eats")] == [1, 0]


@pytest.mark.parametrize("text", [FULL.replace(":-)", "a"), ":- S\na => S [0.5]"])
def test_what_nltk_cannot_hold_is_refused(text):
    with pytest.raises(InputError, match="NLTK"):
        read(text.replace("[pl,nom]", "[3pl]")).to_nltk()


def test_a_lexicon_reads_back_unchanged(tmp_path):
    grammar = read(FULL + "we => N [1/3]\nwe => S {a [b]} [2e-5]")
    for each in (
        grammar,
        grammar.with_start(["NP[def]", "TV"]),
        grammar.with_start(None),
        grammar.normalized(),
    ):
        each.save(tmp_path / "saved.ccg")
        assert Grammar.load(tmp_path / "saved.ccg") == each
    with pytest.raises(InputError, match=r"Name it `\.ccg`"):
        grammar.save(tmp_path / "saved.cfg")


def test_a_lexicon_is_told_by_its_first_line_and_may_have_several_files(tmp_path):
    (tmp_path / "lexicon.txt").write_text("# A title\n:- S, NP\nIV :: S\\NP\n")
    (tmp_path / "words.txt").write_text("we => NP\nswim => IV\n")
    grammar = Grammar.load(tmp_path / "lexicon.txt", lexicon=tmp_path / "words.txt")
    assert Parser(None, grammar).parse("we swim").value == 1


def test_weights_multiply_and_are_normalized_for_each_word():
    text = ":- S, NP\nwe => NP [3]\nwe => S [1]\nswim => S\\NP [0.5]"
    assert Parser(None, read(text)).parse("we swim").value == pytest.approx(1.5)
    assert Parser(None, Grammar.from_string(text, "ccg", normalize=True)).parse(
        "we swim"
    ).value == pytest.approx(0.75)


def test_an_entry_that_is_written_twice_counts_once():
    assert (
        Parser(None, read(":- S\nA :: S\ngo => S {go}\ngo => A {leave}\ngo => S {go}")).parse("go").value == 1
    )


def test_a_family_of_one_primitive_takes_features():
    assert entries(read(":- S, NP\nPro :: NP[pro]\nwe => Pro[pl]")) == {("we", "NP[pl,pro]")}


@pytest.mark.parametrize(
    ("line", "column", "message"),
    [
        ("we => Np", 7, "Did you mean `NP`?"),
        ("A :: S/A", 8, "`A` is neither a primitive category nor a family"),
        (r"we => (S\NP", 7, "this `(` is never closed"),
        (r"we => S\NP)", 11, "this `)` closes nothing"),
        (r"we => (S NP)", 10, "expected a slash or `)`"),
        ("we => S/", 9, "a category is missing"),
        ("we =>", 6, "a category is missing"),
        (r"we => S\\NP", 9, "a category is missing"),
        ("we => NP | S", 10, "a line of its own"),
        ("we => NP 0.5", 10, "found `0.5`"),
        ("we => NP[0.5]", 9, "Put a space before a weight"),
        ("we => NP[1]", 9, "Put a space before a weight"),
        ("we => NP[]", 9, "not a list of features"),
        ("we => NP[num=pl]", 9, "not a list of features"),
        ("we => NP[pl", 9, "found `[pl`"),
        ("we => NP [pl]", 11, "`pl` is not a weight"),
        ("we => NP [-1]", 11, "is negative"),
        ("we => NP [0,5]", 11, "decimal point"),
        ("we => NP {we", 10, "does not end the entry"),
        ("we => IV[pl]", 7, "takes no features"),
        ("we => S/_.NP", 8, "`_` stands for all the marks"),
        ("I => NP [0.5]", 1, "has another weight at <string>:3"),
        ("New York => NP", 10, "one word before its arrow"),
        ("we NP", 1, "no `=>` and no `::`"),
        ("NP :: S", 1, "already a primitive"),
        ("var :: S", 1, "cannot name a family"),
        ("A :: S [0.5]", 8, "a family takes no weight"),
        (":- PP AP", 4, "cannot name a primitive"),
        (":- PP, IV", 8, "already a family"),
        ("%start", 1, "names no category"),
        ("%start S VP", 10, "`VP` is neither"),
        ("we => " + "(" * 5000, 208, "at most 200"),
        ("we => S" + "/S" * 5000, 407, "at most 200"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_slip_is_named_with_its_place(line, column, message):
    with pytest.raises(InputError) as refusal:
        read(f":- S, NP\nIV :: S\\NP\nI => NP\n{line}")
    assert str(refusal.value).startswith(f"<string>:4:{column}: ") and message in str(refusal.value)


def test_families_that_double_are_stopped():
    with pytest.raises(InputError, match="at most 200"):
        read(":- A0\n" + "".join(f"A{level + 1} :: A{level}/A{level}\n" for level in range(60)))


def test_a_lexicon_needs_primitives():
    with pytest.raises(InputError, match="declares no primitive categories"):
        read("# nothing")


_PIECES = re.findall(r"\S+", "S NP Det var var2 a 0.5 1 0 => :: :- -> %start [sg] [0.5] {x} # é")
_PIECES += "/\\().,_[]{}|* \t\n\0"
_soup = st.lists(st.sampled_from(_PIECES) | st.text(max_size=2), max_size=6).map("".join)


@given(st.lists(st.tuples(st.integers(0, len(FULL)), st.integers(0, 3), _soup), max_size=3))
def test_a_damaged_lexicon_is_refused_or_reads_back(damage):
    text = FULL
    for at, cut, inserted in damage:
        text = text[:at] + inserted + text[at + cut :]
    try:
        grammar = read(text)
    except InputError as error:
        assert error.location or "no primitive" in error.message
    else:
        assert read(grammar.to_text()) == grammar


def tagged(text):
    return with_tags(Grammar.load(SEALS)).tagged_line(Location("input", 1, 1, text))


def test_the_two_forms_of_a_line_with_supertags():
    assert tagged(r"1/2|NP swim|VBP|S\NP .|.|.") == (["1/2", "swim", "."], ["NP", r"S\NP", "."])
    scored = (["Ada", "swims"], [[("NP", 0.9), ("N", 1e-5)], [(r"S\NP", 1.0)]])
    assert tagged("Ada\tNNP\t2\tNP\t0.9\tN\t1e-05|swims\tVBZ\t1\tS\\NP\t1|") == scored
    assert tagged(r"Ada NNP 0 NP 0.9 N 1e-05 | swims VBZ 0 S\NP 1") == scored
    assert tagged("") == ([], [])


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("a|NP b", 6),
        ("a|NP |S", 6),
        ("a|NP b|VP", 8),
        ("a/NP", 1),
        ("a X 2 NP 1", 1),
        ("a X 1 NP -2.3", 10),
        ("a X 1 NP", 1),
    ],
)
def test_a_bad_line_of_supertags_has_its_place(text, column):
    with pytest.raises(InputError, match=f"^input:1:{column}: "):
        tagged(text)


@given(st.sampled_from(["a|", "a X 1 ", "a X 0 NP 1|", ""]), _soup, _soup)
def test_any_line_of_supertags_is_read_or_refused(head, middle, tail):
    with suppress(InputError):
        words, tags = tagged(f"{head}{middle} {tail}")
        assert len(with_tags(Grammar.load(SEALS)).read(words, tags).arcs) >= len(words)
