import pickle
import sys

import pytest
from nltk import FeatStruct
from nltk.sem import Expression

from deductive.basics.errors import InputError, LimitError
from deductive.features.structure import FeatureStructure as F


@pytest.mark.parametrize(
    ("first", "second", "both"),
    [
        ("[NUMBER=sg]", "[NUMBER=sg]", "[NUMBER=sg]"),
        ("[NUMBER=sg]", "[NUMBER=pl]", None),
        ("[NUMBER=sg]", "[NUMBER=?n]", "[NUMBER=sg]"),
        ("[NUMBER=sg]", "[PERSON=3]", "[NUMBER=sg, PERSON=3]"),
        ("[+a]", "[a=True]", "[+a]"),
        ("[+a]", "[-a]", None),
        ("[+a]", "[a=1]", None),
        ("[a=3]", "[a='3']", None),
        ("[a=[]]", "[a=sg]", None),
        ("[a=?x]", "[b=?x]", "[a=?x, b=?y]"),
        ("[a=?x, b=?x]", "[a=1, b=2]", None),
        ("[a=?x, b=?x]", "[a=[p=1], b=[q=2]]", "[a=(1)[p=1, q=2], b->(1)]"),
        ("[a=(1)[p=1], b->(1)]", "[b=[q=2]]", "[a=(1)[p=1, q=2], b->(1)]"),
        ("[a=[p=1], b=[p=1]]", "[b=[q=2]]", "[a=[p=1], b=[p=1, q=2]]"),
        ("[a=[b=?x], c=?x]", "[a=?y, c=?y]", "[a=(1)[b->(1)], c->(1)]"),
        ("(1)[a->(1)]", "[a=[a=[b=2]]]", "(1)[a->(1), b=2]"),
        ("(1)[a=[a->(1)]]", "(1)[a=[a=[a->(1)]]]", "(1)[a->(1)]"),
        ("NP", "VP", None),
        ("NP", "NP/NP", None),
        ("S/?x", "S/NP[+wh]", "S/NP[+wh]"),
        ("S[gap=?x]/?x", "S/NP", "S[gap=NP]/NP"),
        ("[a=[1, ?x]]", "[a=[?y, 2]]", "[a=[1, 2]]"),
        ("[a=[1, 2]]", "[a=[1, 2, 3]]", None),
        ("[a=(?x + c + ?y), x=?x, y=?y]", "[x=(a, b), y=()]", "[a=(a, b, c), x=(a, b), y=()]"),
        ("[a=(?x + b), x=?x]", "[a=(a, b), x=a]", "[a=(a, b), x=a]"),
        ("[a=(?x + b), x=?x]", "[a=(c, b), x=a]", None),
        ("[a={?x + ?y}, x=?x, y=?y]", "[x={b, a}, y={b, c}]", "[a={a, b, c}, x={a, b}, y={b, c}]"),
        ("[s=<?p(john)>, p=?p]", r"[p=<\x.walk(x)>]", r"[s=<walk(john)>, p=<\y.walk(y)>]"),
        ("[s=<app(?p, ?a)>, p=?p, a=?a]", "[p=<walk>]", "[s=<walk(?a)>, p=<walk>, a=?a]"),
        ("[s=<see(?a, ?b)>, a=?a, b=?b]", "[a=?x, b=?x]", "[s=<see(?a, ?a)>, a=?a, b=?a]"),
        ("[s=<all x.dog(x)>]", "[s=<all y.dog(y)>]", "[s=<all z.dog(z)>]"),
        ("[s=<dog(x)>]", "[s=<dog(y)>]", None),
    ],
)
def test_unification_merges_or_fails_in_either_order(first, second, both):
    assert F(first).unify(F(second)) == F(second).unify(F(first)) == (both and F(both))
    assert (F(first).clash(F(second)) is None) == (both is not None)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("[a=?x, b=?y, c=?x]", "[c=?q, b=?p, a=?q]"),
        ("[a=(7)[p=1], b->(7)]", "[b=(2)[p=1], a->(2)]"),
        ("[a=(1)(p, ?x), b->(1)]", "[a=(p, ?y), b=(p, ?y)]"),
        ("[a=sg, n=007]", '[a="sg", n=7]'),
        ("[s=<(all x.P(x) & all x.Q(x))>]", "[s=<(all y.P(y) & all z.Q(z))>]"),
        ("[s=<DRS([x],[dog(x)])>]", "[s=<([y],[dog(y)])>]"),
        ("[s=<([a,b,c,d],[meet(a,b,c,d)])>]", "[s=<([a,b,c,d],[meet(d,c,b,a)])>]"),
    ],
)
def test_structures_equal_up_to_renaming_are_one_value(first, second):
    assert len({F(first), F(second)}) == 1


def test_sharing_a_bundle_says_more_than_having_two_alike():
    alike, shared = F("[a=[p=1], b=[p=1]]"), F("[a=(1)[p=1], b->(1)]")
    assert alike.subsumes(shared)
    assert not shared.subsumes(alike)


def test_substitution_captures_no_free_variable():
    result = F("[s=<exists x.see(x, ?o)>, o=?o]").unify(F("[o=<x>]"))
    assert result["s"] == Expression.fromstring("exists y.see(y, x)")


def test_paths_give_python_values():
    structure = F("NP[AGR=[NUM=sg, PER=3], -WH, T=(a, 1), L=[1], S={a}, N=None, V=?v, W=(?v + a)]")
    assert structure["AGR NUM"] == structure["AGR", "NUM"] == structure["AGR"]["NUM"] == "sg"
    assert [structure[name] for name in ("AGR PER", "WH", "T", "L", "S", "N")] == [
        *(3, False, ("a", 1), [1], {"a"}, None)
    ]
    assert (structure.name, repr(structure["V"]), repr(structure["W"])) == ("NP", "?a", "(?a+a)")
    assert "AGR CASE" not in structure
    assert structure.get("AGR NUM X", 0) == 0
    assert list(structure["AGR"]) == ["NUM", "PER"]
    with pytest.raises(KeyError):
        structure["CASE"]


def test_a_dict_that_occurs_twice_is_shared():
    agreement = {"NUM": "sg"}
    assert F({"a": agreement, "b": agreement, "c": (1, True)}) == F("[a=(1)[NUM=sg], b->(1), c=(1, True)]")
    with pytest.raises(InputError, match="a float cannot be"):
        F({"a": 0.5})
    with pytest.raises(InputError, match="cannot be the name of a feature"):
        F({"a b": 1})


@pytest.mark.parametrize(
    "text",
    [
        "NP[AGR=(1)[NUM=sg], S=[A->(1)], +wh, x=?x, y=?x]/NP[-a]",
        "(1)[a->(1), b=x_2[+c, ], ]",
        "[a=(?x + b + (c, d)), c={b, a}, d=[1, -2, [x=1]], e=(/), f='3', g=None, h='it\\'s', i=u'é']",
        r"[s=<\u.all w.(see(u, w) -> ?p(@x))>, t=(<walk(john)>, 'a b')]",
        "VP[]/?x[]",
        "[*type*='a b']",
    ],
)
def test_a_structure_survives_text_pickle_and_nltk(text):
    structure = F(text)
    assert F(str(structure)) == pickle.loads(pickle.dumps(structure)) == structure
    assert F(FeatStruct(text)) == F(structure.to_nltk()) == structure


def test_a_labelled_box_reads_back():
    structure = F("[s=<DRS([x, p], [say(x, p), p:([y], [dog(y)])])>]")
    assert F(str(structure)) == structure
    assert type(F(str(structure))["s"].conds[1]).__name__ == "DrtProposition"


def test_a_clash_names_its_path_and_both_values():
    clash = F("[AGR=[NUM=sg, PER=3]]").clash(F("[AGR=[NUM=pl, PER=3]]"))
    assert clash == (("AGR", "NUM"), "sg", "pl")
    assert str(clash) == "<AGR NUM> cannot be both sg and pl"
    assert F("S").clash(F("S/NP")) == (("*slash*",), "absent", "NP[]")


def test_the_matrix_aligns_values_and_tags_what_is_shared():
    assert F("NP[AGR=(1)[NUM=sg, PER=3], HEAD=[AGR->(1)], -WH]").draw().split("\n") == [
        "NP⎡ AGR   (1)⎡ NUM  sg ⎤ ⎤",
        "  ⎢          ⎣ PER  3  ⎦ ⎥",
        "  ⎢ HEAD  [ AGR  ->(1) ] ⎥",
        "  ⎣ WH    -              ⎦",
    ]


def test_html_escapes_names_and_values():
    html = F("[a&b='<script>', s=<dog(x)>]")._repr_html_()
    assert "<script" not in html
    assert all(text in html for text in ("a&amp;b", "&lt;script&gt;", "&lt;dog(x)&gt;"))


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("[a=]", 4, "expected a value"),
        ("[a=b", 5, "expected `,` or `]`"),
        ("[a=b c=d]", 6, "expected `,` or `]`"),
        ("[a=1.5]", 5, "expected `,` or `]`"),
        ("[a=sg&pl]", 6, "expected `,` or `]`"),
        ("[a=(b.c)]", 6, r"expected `,` or `\)`"),
        ("NP[sg]", 4, "expected a feature with its value"),
        ("[a->(1)]", 5, r"tag \(1\) is never defined"),
        ("[a=(1)[], b=(1)[]]", 13, "defined twice"),
        ("[a=1, a=2]", 7, "given twice"),
        ("[a='x]", 4, "never closed"),
        ("[a='\\x']", 4, "wrong escape"),
        ("[a=<dog(>]", 4, "not a lambda term"),
        ("[*head*=1]", 2, "not a special feature"),
        ("[a=(1)(b, ->(1))]", 1, "contains itself"),
        (r"[a=<(\P.P(P))(\P.P(P))>]", 4, "never ends"),
    ],
)
def test_malformed_text_is_refused_with_its_column(text, column, message):
    with pytest.raises(InputError, match=message) as caught:
        F(text)
    assert caught.value.location.column == column


@pytest.mark.parametrize(("opening", "closing"), [("[a=", "]"), ("(", ")"), ("{", "}"), ("A/", "")])
def test_nesting_has_a_stated_limit(opening, closing):
    def nested(depth):
        return F(f"[a={opening * depth}b{closing * depth}]")

    assert F(str(nested(98))) == nested(98)
    with pytest.raises(InputError, match="nested more than 100 deep"):
        nested(5000)


def test_a_structure_deeper_than_the_stack_unifies_and_prints():
    chain = {}
    for _ in range(3000):
        chain = {"a": chain}
    deep = F(chain)
    assert deep.unify(deep) == deep
    assert str(deep).count("[") == deep.draw().count("[") == 3001


def test_a_tuple_that_doubles_meets_the_limit_on_length():
    doubling = F("[" + ", ".join(f"a{n}=?x{n}, b{n}=(?x{n + 1}, ?x{n + 1})" for n in range(40)) + "]")
    with pytest.raises(LimitError, match="limit"):
        doubling.unify(F("[" + ", ".join(f"a{n}=?x{n}, b{n}=?x{n}" for n in range(40)) + "]"))


def test_a_bundle_inside_a_lambda_term_is_an_error():
    with pytest.raises(InputError, match="a bundle cannot stand inside"):
        F("[s=<walk(?x)>, x=?x]").unify(F("[x=[a=1]]"))


def test_without_nltk_a_lambda_term_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "nltk.sem.logic", None)
    with pytest.raises(InputError, match="pip install nltk"):
        F("[s=<never_read_before(john)>]")
    assert F("[s=(walk, john)]")["s"] == ("walk", "john")
