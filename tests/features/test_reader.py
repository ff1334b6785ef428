import pickle
import warnings
from random import Random

import nltk
import pytest

from deductive.basics.errors import DeductiveWarning, InputError
from deductive.features.structure import FeatureStructure
from deductive.grammars.grammar import Grammar
from tests.support import CASES, DATA, needs_data

BOOK = ["discourse", "drt", "feat0", "feat1", "german", "simple-sem", "sql0", "sql1", "storage"]
FILES = [
    *sorted(CASES.glob("*.fcfg")),
    *(pytest.param(DATA / "book_grammars" / f"{name}.fcfg", marks=needs_data) for name in BOOK),
]
CLEAN = "S -> NP[NUM=?n] VP[NUM=?n]\nNP[NUM=sg] -> 'Kim' | 'Lee' |\nVP[NUM=sg] -> 'naps'\n"
LEXICON = "NP -> 'Kim'\nVP -> 'naps'\n"

pytestmark = pytest.mark.filterwarnings("ignore:.*never defined")


def read(text):
    return Grammar.from_string(text, "fcfg")


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_grammar_reads_as_in_nltk_and_survives_writing(path):
    grammar = Grammar.load(path)
    logic = nltk.sem.drt.DrtParser() if path.stem == "drt" else None
    theirs = nltk.grammar.FeatureGrammar.fromstring(path.read_text(), logic_parser=logic)
    assert Grammar.from_nltk(theirs) == grammar
    assert Grammar.from_nltk(grammar.to_nltk()) == grammar
    assert read(grammar.to_text()) == grammar
    assert pickle.loads(pickle.dumps(grammar)) == grammar


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("->", "→"),
        CLEAN.replace(" -> ", "-->"),
        CLEAN.replace("->", "::="),
        CLEAN.replace(" ", "\t").replace("\n", "\r\n\r\n"),
        "\ufeff" + CLEAN.replace(" ", "\xa0").rstrip(),
        CLEAN.replace("'Kim'", "‘Kim’").replace("'naps'", "“naps”").replace("=sg", "=‘sg’"),
        CLEAN.replace("|\n", "| ε\n"),
        CLEAN.replace("| 'Lee'", "\n    | 'Lee'"),
        CLEAN.replace("| 'Lee'", "|\n    'Lee'"),
        CLEAN.replace("| 'Lee'", "|\n    | 'Lee'"),
        CLEAN.replace("| 'Lee'", "\n    -> 'Lee'"),
        CLEAN.replace("] VP", "] \\\n  VP"),
        CLEAN.replace("[NUM=?n]", " [ NUM = ?n,  # it's [number\n ]"),
        CLEAN.replace("'", ""),
        CLEAN.replace("\n", "  # a comment's [text\n"),
        "% start S\n" + CLEAN + CLEAN.replace("?n", "?number"),
    ],
)
def test_a_file_as_people_type_it_is_the_clean_grammar(text):
    assert read(text) == read(CLEAN)


@pytest.mark.parametrize(
    "equations",
    [
        "\n  <NP agr> = <VP agr>\n  <NP case> = nom\n  <VP fin> = +",
        "\n<NP agr>=<VP agr>, <NP case>='nom'; <VP fin> = True  # finite",
        " {<NP agr> = <VP agr>, <NP case> = nom, <VP fin> = +}",
        " [⟨NP agr⟩ = ⟨VP agr⟩ ⟨NP case⟩ = nom ⟨VP fin⟩ = +]",
        "\n{\n  <1 agr> = <2 agr> = ?a\n\n  <NP> = [case=nom]\n  <VP> = [+fin]\n}",
    ],
)
def test_path_equations_say_what_variables_say(equations):
    assert read(f"S -> NP VP{equations}\n{LEXICON}") == read(
        f"S -> NP[agr=?a, case=nom] VP[agr=?a, +fin]\n{LEXICON}"
    )


def test_equations_hold_for_every_alternative_and_take_terms():
    by_equations = read("N -> 'Kim' | 'Lee'\n <N agr per> = 3\n <N sem> = <\\x.man(x)>\n <N who> = <kim>")
    assert by_equations.rules == read(r"N[agr=[per=3], sem=<\x.man(x)>, who=<kim>] -> 'Kim' | 'Lee'").rules


@pytest.mark.parametrize(
    "rule",
    [
        "S -> NP VP\n <NP agr> = <VP agr>\n <NP agr per> = 3",
        "S -> NP 'and' VP\n <S> = <VP head>\n <NP up> = <S>",
        "S -> S VP\n <0> = <1>\n <0 x> = [y=?y]",
        "S[a=?x] -> NP[a=?x]/NP VP/NP\n ?x = (b, [c=1])\n <NP *slash*> = <VP *slash*>",
    ],
)
def test_a_value_both_shared_and_constrained_is_written_back_but_not_for_nltk(rule):
    grammar = read(f"{rule}\n{LEXICON}")
    assert read(grammar.to_text()) == grammar
    with pytest.raises(InputError, match="NLTK cannot say"):
        grammar.to_nltk()


@pytest.mark.parametrize("weights", [("[0.25]", "[7.5e-1]"), ("0.25", "0.75")])
def test_a_rule_may_carry_a_weight(weights):
    grammar = read("N[+a] -> 'x' {} | N[-a] {}\nN[-a] -> 'y' {} | 'z' {}".format(*weights * 2))
    assert grammar.weighted
    assert [rule.weight for rule in grammar.rules] == [0.25, 0.75] * 2
    assert read(grammar.to_text()) == grammar


def test_weights_that_sum_to_one_neither_by_name_nor_by_category_get_a_warning():
    with warnings.catch_warnings(action="error"):
        read("N[+a] -> 'x' [0.5]\nN[-a] -> 'y' [0.5]\nV[+a] -> 'x' [1]\nV[-a] -> 'y' [1]")
    with pytest.warns(DeductiveWarning, match=r"N\[\+a\] \(0.5\)"):
        read("N[+a] -> 'x' [0.5]")


def test_a_feature_that_begins_with_a_digit_is_no_weight():
    grammar = read("S -> V[+3sg] V [-1st] V[+2]\nV -> 'x'")
    assert grammar.rules[0] == read("S -> V[3sg=True] V[1st=False] V[2=True]\nV -> 'x'").rules[0]
    assert read(grammar.to_text()) == grammar


def test_common_categories_are_read_as_all_others_are():
    """A space before the bracket leaves a category to the general parser."""

    def outcome(text):
        try:
            return FeatureStructure(text)
        except InputError:
            return None

    random, accepted = Random(0), 0
    pieces = [
        "+a",
        "-b",
        "a=x",
        "b=03",
        "c=?x",
        "d=True",
        "c=[",
        "d=N[",
        "e=?x[",
        "e=",
        "f",
        "+f=x",
        "[",
        "]",
        "]",
        "",
    ]
    for _ in range(4000):
        parts = [random.choice(pieces) + random.choice([",", ", ", ""]) for _ in range(random.randint(0, 4))]
        bundle = f"[{''.join(parts)}" + random.choice(["]", "]", "]]", "],", ""])
        assert outcome(f"A{bundle}") == outcome(f"A {bundle}"), bundle
        accepted += outcome(f"A{bundle}") is not None
    assert accepted > 400


def test_a_prime_is_no_quote():
    assert read("N'[bar=N'] -> 'x'").start["bar"] == "N'"


def test_a_category_with_no_rule_gets_a_warning():
    with pytest.warns(DeductiveWarning, match="never defined: Vp"):
        read(f"S -> NP Vp[+fin]\n{LEXICON}")


@pytest.mark.parametrize(
    ("text", "line", "column", "message"),
    [
        ("S -> NP[NUM=] VP", 1, 13, "expected a value"),
        ("\nS -> NP[NUM=sg VP[NUM=sg]", 2, 8, "never closed"),
        ("S -> NP[NUM=sg,\n  PER 3]", 2, 3, "expected a feature"),
        ("S[s=<walk(x)] -> NP VP", 1, 5, "`<` is never closed"),
        ("S[s='walk] -> NP VP", 1, 5, "`'` is never closed"),
        ("S -> NP[NUM=sg]] VP", 1, 16, "not a feature structure"),
        ("S -> NP[A=(1)[]] VP[A->(1)]", 1, 24, r"tag \(1\) is never defined"),
        ("S -> NP VP\n  <NP agr> = <Vp agr>", 2, 15, "`Vp` is not a symbol of this rule"),
        ("S -> NP VP\n  <3 agr> = sg", 2, 4, "`3` is not a symbol of this rule"),
        ("S -> NP | NP VP\n  <VP agr> = sg", 2, 4, "`VP` is not a symbol of this rule"),
        ("NP -> NP VP\n  <VP agr> = <NP agr>", 2, 15, "`NP` is ambiguous"),
        ("S -> NP VP\n <NP n> = sg\n <VP n> = pl\n <NP n> = <VP n>", 4, 2, "<NP n> cannot be both sg and pl"),
        ("S -> NP[a=[n=sg]] VP\n <NP a> = [n=pl]", 2, 2, "<NP a n> cannot be both sg and pl"),
        ("S -> NP VP\n <NP a> = sg\n <NP a n> = sg", 3, 3, "<NP a> is sg, which has no feature `n`"),
        ("S -> NP VP\n <NP a>", 2, 8, "not an equation"),
        ("S -> NP VP\n <NP a> =", 2, 10, "expected a value"),
        ("<NP a> = sg", 1, 1, "no rule above"),
        ("S -> NP\n <NP a> = sg\n | VP", 3, 2, "follows the equations"),
        ("[CAT=s] -> NP VP", 1, 1, "has no name"),
        ("My grammar\nS -> NP VP", 1, 1, "has no arrow"),
        ("S NP -> VP", 1, 3, "expected an arrow"),
        ("S -> NP -> VP", 1, 9, "second arrow"),
        ("S -> 'Kim", 1, 6, "never closed"),
        ("S -> 'don't'", 1, 11, "apostrophe"),
        ("S -> ''", 1, 6, "could be an empty side"),
        ("S -> NP [0,5]", 1, 9, "decimal point"),
        ("S -> NP [-1]", 1, 9, "negative"),
        ("S -> NP [0.5] VP", 1, 15, "after its weight"),
        ("S[a=?x] -> NP [0.5]\nS[a=?y] -> NP [0.4]", 2, 1, "0.5 on line 1, and 0.4 on line 2"),
        ("%start Top\nS -> NP", 1, 8, "`Top` has no rule"),
        ("%begin S\nS -> NP", 1, 1, "not a directive"),
    ],
)
def test_bad_input_is_refused_with_line_and_column(text, line, column, message):
    with pytest.raises(InputError, match=message) as caught:
        read(f"{text}\n{LEXICON}")
    assert (caught.value.location.line, caught.value.location.column) == (line, column)


PIECES = [
    *("S", "NP", "x", "3", "?x", "?y", "'w'", '"', "'", " ", " ", "\n", "\\", "#", "|", "->", "ε", "%start"),
    *(
        "[",
        "]",
        "(",
        ")",
        "{",
        "}",
        "<",
        ">",
        ",",
        "=",
        "+",
        "-",
        "/",
        "(1)",
        "->(1)",
        "[0.5]",
        "a=",
        "*slash*",
    ),
    *("<S a>", "<0>", "<1 b>", "<walk(?x)>", "[b=?x]", "(?x+?y)", "*type*", "None"),
]
MORE_PIECES = [
    "~",
    "@t",
    "@u",
    "t",
    "?",
    "*",
    "|?r",
    "a|b",
    "%type u = ",
    "%template u ",
    "(1)a|b",
    "#%helpers S\n",
]
SEED = (
    "S[a=?x, b=(1)[c={p, ?y}], d->(1)] -> NP[a=?x]/NP 'w' [0.5] | NP[+e] [0.5]\n"
    "  <NP f> = <S b>\nNP[a=(p + ?z), s=<?z(kim)>, l=[1, 2]] -> [1]\n"
)


WITH_SETS = (
    "%type t = a|b\n%template u [n=~(t|3), m=?x, l=[?x | ?r]]\n"
    "S[@u, c=?c] -> (NP[c=?c] | 'w')* ?x? NP[d=(1)t|c, e->(1)]+ [0.5]\n  ?c = ~a\nNP[k=@t, j=(t, ?z)] -> 'w' [1]\n"
)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("seed", "pieces"),
    [(SEED, PIECES), (WITH_SETS, PIECES[6:] + MORE_PIECES)],
    ids=["nltk's notation", "sets and repeats"],
)
def test_a_damaged_grammar_is_refused_or_reads_back(seed, pieces):
    random, accepted = Random(3), 0
    for _ in range(1500):
        text = seed
        for _ in range(random.randint(1, 3)):
            at = random.randrange(len(text))
            text = text[:at] + random.choice(["", *pieces]) + text[at + random.randint(0, 2) :]
        try:
            grammar = read(text)
        except InputError as error:
            assert error.location or "has no rules" in error.message, text
        else:
            accepted += 1
            assert read(grammar.to_text()) == grammar, text
    assert accepted > 50
