"""Sets of atoms, types and templates. The oracle is the grammar that spells each atom out."""

import pickle
import re
import warnings
from collections import defaultdict
from itertools import product
from random import Random

import pytest

from deductive import FeatureStructure as F
from deductive import Grammar, Parser
from deductive.basics.errors import DeductiveWarning, InputError
from deductive.trees.node import walk
from deductive.trees.tree import Tree

pytestmark = pytest.mark.filterwarnings("ignore:.*never defined")

#: No grammar names `other`, so it stands for all the atoms that only a negation has.
ATOMS = {"a", "b", "c", "other"}
TYPES = "%type ab = a|b\n%type not_ab = ~ab\n%type most = not_ab|a\n"
SETS = {
    "a": {"a"},
    "b": {"b"},
    "a|c": {"a", "c"},
    "b | c": {"b", "c"},
    "ab": {"a", "b"},
    "ab|c": {"a", "b", "c"},
    "~a": {"b", "c", "other"},
    "~(b|c)": {"a", "other"},
    "not_ab": {"c", "other"},
    "~most": {"b"},
    "most": {"a", "c", "other"},
}
SENTENCES = [words for length in (1, 2, 3, 4) for words in product("xy", repeat=length)]


def read(text):
    return Grammar.from_string(text, "fcfg")


def counts(text, *sentences):
    parser = Parser(None, read(text), "counting", backend="python")
    return [parser.parse(sentence).value for sentence in sentences]


def random_rules(random):
    """Each has `{}` in place of its sets, with a list of those. A rule's number is a feature of its mother."""
    shapes = [("S", "AB"), ("A", "x"), ("B", "y"), ("A", "y")]
    shapes += [(random.choice("SAB"), random.choice(["AB", "BA", "SA", "xB", "x", "y"])) for _ in range(4)]
    for number, (mother, daughters) in enumerate(shapes):

        def category(name, more=""):
            values = {feature: random.choice(["?p", "?p", "?q", "{}", "{}", None]) for feature in "fg"}
            return f"{name}[{more}{', '.join(f'{feature}={value}' for feature, value in values.items() if value)}]"

        right = (category(symbol) if symbol.isupper() else f"'{symbol}'" for symbol in daughters)
        rule = f"{category(mother, f'rule={number}, ')} -> {' '.join(right)}"
        rule += "\n  ?p = {}" * (random.random() < 0.3)
        yield rule, random.choices(list(SETS), k=rule.count("{}"))


def analyses(parser, words):
    """Each tree's rules, with the values of its features in order. An unbound one is `None`."""
    for tree in parser.parse(words).trees():
        nodes = [node.features for node, _ in walk(tree) if isinstance(node, Tree)]
        values = [str(node.get(feature, "?")) for node in nodes for feature in "fg"]
        yield tuple(node["rule"] for node in nodes), [None if "?" in value else value for value in values]


def members(value):
    listed = set(re.findall(r"\w+", value or ""))
    return {None} if value is None else ATOMS - listed if value[0] == "~" else listed


@pytest.mark.slow(keep=1)
@pytest.mark.parametrize("spec", ["feature-left-corner", "feature-earley"])
def test_sets_give_the_sentences_of_the_grammar_that_spells_them_out_and_each_tree_once(spec):
    parsed = 0
    for seed in range(25):
        rules = list(random_rules(Random(f"{spec}{seed}")))
        grammar = read(TYPES + "\n".join(rule.format(*sets) for rule, sets in rules) + "\n%start S")
        assert read(grammar.to_text()) == pickle.loads(pickle.dumps(grammar)) == grammar
        each_atom = (
            rule.format(*atoms) for rule, sets in rules for atoms in product(*(sorted(SETS[s]) for s in sets))
        )
        ours, theirs = (
            Parser(spec, each, "counting") for each in (grammar, read("\n".join(each_atom) + "\n%start S"))
        )
        for words in SENTENCES:
            total = theirs.parse(words).value
            assert bool(ours.parse(words).value) == bool(total), (seed, words)
            if total > 150:
                continue
            expected = defaultdict(lambda: defaultdict(set))
            for skeleton, values in analyses(theirs, words):
                for place, value in enumerate(values):
                    expected[skeleton][place].add(value)
            found = list(analyses(ours, words))
            assert len(found) == len(expected) == ours.parse(words).value, (seed, words)
            for skeleton, values in found:
                assert list(map(members, values)) == list(expected[skeleton].values()), (seed, words)
            parsed += bool(found)
    assert parsed > 50


def test_unification_takes_the_intersection_on_every_path_that_shares_it():
    grammar = read(TYPES + "S -> 'x'")
    structures = {name: grammar.with_start(f"S[f={name}]").start for name in SETS}
    shared = F("[f=?x, g=?x]")
    for (first, mine), (second, theirs) in product(structures.items(), repeat=2):
        both = shared.unify(mine).unify(theirs)
        assert (members(str(both["g"])) if both else set()) == SETS[first] & SETS[second]
        assert mine.subsumes(theirs) == (SETS[first] >= SETS[second])


@pytest.mark.parametrize("other", ["[]", "[b=c]", "(a, b)", "(a, ?x)", "[a, b]", "{a}", "<john>"])
def test_a_negation_holds_only_atoms(other):
    assert F("[f=~z]").unify(F(f"[f={other}]")) is F(f"[f={other}]").unify(F("[f=~z]")) is None


@pytest.mark.parametrize(
    ("text", "spelled"),
    [
        ("[f=b | a|b]", "[f=a|b]"),
        ("[f=a|a]", "[f=a]"),
        ("[f=(a|b), g={a|b}, h=(~a)]", "[f=a|b,g=a|b,h=~a]"),
        ("[f=(a|b,), g=[a|b], h=(a|b, c)]", "[f=(a|b,),g=[a|b],h=(a|b,c)]"),
        ("[f=+|-, g=~+, h=3|'3'|3sg|None]", "[f=False|True,g=~True,h='3'|'3sg'|3|None]"),
        ("[f=(1)~(2|1), g->(1), h=(2)-1|1, i->(2)]", "[f=(1)~(1|2),g->(1),h=(2)-1|1,i->(2)]"),
        ("[a|b = 1]", "[a|b=1]"),
    ],
)
def test_a_set_is_spelled_in_one_way_and_read_back(text, spelled):
    assert str(F(text)) == spelled
    assert F(spelled) == F(text)


def test_a_shared_set_is_drawn_once():
    assert F("[f=(1)a|b, g->(1)]").draw() == "⎡ f  (1)a|b ⎤\n⎣ g  ->(1)  ⎦"


AUXILIARIES = """
    %type third = 3sg|3pl
    S -> Aux[agr=?a] NP[agr=?a] 'fly'
    Aux[agr=~3sg] -> 'do'
    Aux[agr=3sg] -> 'does'
    NP[agr=1sg] -> 'I'
    NP[agr=3sg] -> 'she'
    NP[agr=third] -> 'sheep'
"""


def test_an_auxiliary_that_is_not_third_singular():
    sentences = [
        f"{auxiliary} {subject} fly" for auxiliary in ("do", "does") for subject in ("I", "she", "sheep")
    ]
    assert counts(AUXILIARIES, *sentences) == [1, 0, 1, 0, 1, 1]
    tree = Parser(None, read(AUXILIARIES)).parse("do sheep fly").tree
    assert [child.features["agr"] for child in tree.children[:2]] == ["3pl", "3pl"]


def test_a_clash_names_the_sets_as_far_as_they_were_narrowed():
    grammar = read(
        "NP -> D[c=?c] A[c=?c] N[c=?c]\nD[c=~gen] -> 'd'\nA[c=nom|acc|gen] -> 'a'\nN[c=gen|dat] -> 'n'"
    )
    clash = grammar.clash(Parser(None, grammar.backbone).parse("d a n").tree)
    assert str(clash).endswith("wants <N c> = acc|nom, but it is dat|gen")
    assert str(F("[c=~(a|b)]").clash(F("[c=a|b]"))) == "<c> cannot be both ~(a|b) and a|b"


def test_a_set_may_be_a_categorys_name():
    text = "%start NP VP PP\n?c -> ?c 'and' ?c\n  ?c = NP|VP\nNP -> 'n'\nVP -> 'v'\nPP -> 'p'"
    assert counts(text, "n and n", "v and v", "n and v", "p and p") == [1, 1, 0, 0]
    assert read(read(text).to_text()) == read(text)
    assert len(read(text).backbone.productions) == 5


def test_a_term_waits_until_its_set_has_one_member():
    text = (
        "%start S\nS[sem=<see(?x)>] -> A[f=?x] B[f=?x]\n ?x = kim|lee|sam\nA[f=~lee] -> 'a'\nB[f=~sam] -> 'b'"
    )
    assert str(Parser(None, read(text)).parse("a b").tree.features["sem"]) == "see(kim)"
    assert read(read(text).to_text()) == read(text)


def test_a_number_in_a_set_is_a_sign_where_it_could_meet_one():
    text = "S -> A[+f] | 'not' A[-f]\nA[f=1|2] -> 'one'\nA[f=~1] -> 'other'"
    assert counts(text, "one", "not one", "other", "not other") == [1, 0, 0, 1]


@pytest.mark.parametrize(
    ("text", "written_out"),
    [
        ("%template t [a=[n=sg]]\nV[@t, a=[p=3]] -> 'x'", "V[a=[n=sg, p=3]] -> 'x'"),
        ("V[@t, @u] -> 'x'\n%template t = [+a, @u]\n%template u [b=c|d]", "V[+a, b=c|d] -> 'x'"),
        (
            "%template t [n=sg]\nV[a=@t, b=[@t], c=[[@t] | ?r]] -> 'x'",
            "V[a=[n=sg], b=[n=sg], c=[[n=sg]|?r]] -> 'x'",
        ),
        ("%template t [a=?x, b=?x]\nV[@t, c=?x] -> V[@t]", "V[a=?p, b=?p, c=?x] -> V[a=?q, b=?q]"),
        ("%template t [a=?x, b=?x]\nV[@t, a=?y] -> V[c=?y]", "V[a=?y, b=?y] -> V[c=?y]"),
        ("%template t [+a]\nV[@t]/V[@t] -> 'x'", "V[+a]/V[+a] -> 'x'"),
        (
            "%template t [\n  +a,  # it's so\n  -b]\nV -> 'x'\n <V> = @t\n <V c> = @t",
            "V[+a, -b, c=[+a, -b]] -> 'x'",
        ),
        ("%template sg [n=sg]\nV[@sg, m=sg] -> 'x'", "V[n=sg, m=sg] -> 'x'"),
        (
            "%type t = a|b\nt[f=t, g='t', h=@t, i=(t, c), t=~t] -> t",
            "t[f=a|b, g=t, h=a|b, i=(a|b, c), t=~(a|b)] -> t",
        ),
        ("%type t = a |  # one\n  b\n  | c\n%type u = 'u'\nV[f=t|u] -> 'x'", "V[f=a|b|c|u] -> 'x'"),
        ("%type t = a|b\n%template u [f=t]\nV[@u, f=~a] -> 'x'", "V[f=b] -> 'x'"),
        (
            "V -> 'x' <V f> = a|b\nV -> 'y' {<V f> = a | b}\nV -> 'z'\n <V f> = a | b",
            "V[f=a|b] -> 'x' | 'y' | 'z'",
        ),
    ],
)
def test_types_and_templates_mean_what_they_stand_for(text, written_out):
    assert read(text).rules == read(written_out).rules
    assert Grammar.from_string(text + "\n%type any = p|q", "cfg").rules == read(written_out).rules


def test_a_lexicon_and_a_start_category_may_use_the_grammars_names():
    rules = "%type oblique = acc|dat\n%template him [case=acc]\nNP[case=?c] -> N[case=?c]"
    grammar = Grammar.from_string(rules, "fcfg", lexicon="N[@him] -> 'him'\nN[case=nom] -> 'he'")
    parser = Parser(None, pickle.loads(pickle.dumps(grammar)), "counting", start="NP[case=oblique]")
    assert [parser.parse(word).value for word in ("him", "he")] == [1, 0]


@pytest.mark.parametrize("value", ["a|b", "~a", "[a | ?rest]"])
def test_nltk_is_not_given_what_it_cannot_say(value):
    with pytest.raises(InputError, match="cannot say"):
        read(f"S[f={value}] -> 'x'").to_nltk()


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("%type oblique = acc|dat\nS[c=obliqe] -> 'x'", "2:1: the type `obliqe` is never defined.*`oblique`"),
        ("%template third [per=3]\nS[agr=third] -> 'x'", "2:1: `third` is read as an atom.*`@third`"),
        ("S -> A[+f]* A\nA -> x", r"1:11: this `\*` is a word"),
    ],
)
def test_what_reads_well_but_is_probably_a_slip_gets_a_warning(text, warning):
    with pytest.warns(DeductiveWarning, match=warning):
        read(text)


def test_an_atom_that_is_like_a_types_name_gets_no_warning_in_that_type_or_in_quotes():
    with warnings.catch_warnings(action="error"):
        read("%type plural = plural1|plural2\nS[a=plural, b='plurals'] -> 'x'")


DOUBLING = "%template t0 [a=b]\n" + "".join(f"%template t{n + 1} [l=@t{n}, r=@t{n}]\n" for n in range(40))


@pytest.mark.parametrize(
    ("text", "line", "column", "message"),
    [
        ("%template sg3 [+a]\nS[@sg] -> 'x'", 2, 3, "`sg` is never defined(?s:.*)Did you mean `sg3`"),
        ("S[f=@t] -> 'x'", 1, 5, "`t` is never defined(?s:.*)%template t"),
        ("%type t = a|@u", 1, 13, "`u` is never defined"),
        ("%type t = a|t", 1, 7, "circular: `t` uses `t`(?s:.*)in quotes"),
        ("%type t = a|u\n%type u = ~t", 1, 7, "circular: `t` uses `u`, which uses `t`"),
        ("%template t [a=@u]\n%template u [@t]", 1, 11, "circular: `t` uses `u`, which uses `t`"),
        ("%type t = a\n%template t [+a]", 2, 11, "already defined, at <string>:1:7"),
        ("%type t =", 1, 10, "no member"),
        ("S[f=~()] -> 'x'", 1, 7, "no member"),
        ("%type t = ~a\nS[f=~(t|a)] -> 'x'", 2, 7, "no member"),
        ("%type t = ~a\nS[f=t|a] -> 'x'", 2, 5, "every atom"),
        ("S[f=a|b] -> 'x'\n <S f> = c|d", 2, 2, r"cannot be both a\|b and c\|d"),
        ("%template t [f=a|b]\nS[f=~(a|b), @t] -> 'x'", 2, 13, r"`t` contradicts.*~\(a\|b\) and a\|b"),
        ("%type t = a|b\nS[@t] -> 'x'", 2, 3, "a type, and not a template"),
        ("%template t [+a]\nS[f=a|@t] -> 'x'", 2, 7, "a template, and not a type"),
        ("%type 3 = a|b", 1, 7, "cannot be the name"),
        ("%type t", 1, 8, "not the definition of a type"),
        ("%type t = a, b", 1, 12, r"oblique = acc\|dat"),
        ("%template t", 1, 12, "not the definition of a template"),
        ("%macro t [+a]", 1, 1, "`%type` and `%template`"),
        ("S[f=a|] -> 'x'", 1, 7, "atoms on both sides"),
        ("S[f=a|?x] -> 'x'", 1, 6, "atoms on both sides"),
        ("S[f=[+a]|[+b]] -> 'x'", 1, 9, "write a rule for each"),
        ("S[f=~[n=sg]] -> 'x'", 1, 6, "an atom after `~`"),
        ("S[f=~a|b] -> 'x'", 1, 7, r"~\(1\|2\)"),
        ("S[f=!a] -> 'x'", 1, 5, "per=~3"),
        ("S[f=not a] -> 'x'", 1, 9, "per=~3"),
        ("S -> A <A f> = a | B", 1, 18, "could be in a set, or begin an alternative"),
        (DOUBLING, 18, 26, "more than the limit"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_sets_and_definitions_are_refused_with_line_and_column(text, line, column, message):
    with pytest.raises(InputError, match=message) as caught:
        read(f"{text}\nA -> 'a'")
    assert (caught.value.location.line, caught.value.location.column) == (line, column)


@pytest.mark.parametrize(
    ("features", "way_on"),
    [
        *((f"per{sign}3", "per=~") for sign in ("!=", "~=", "¬=", "≠", " ≠ ", "<>", "=!", "=¬", "=not ")),
        ("!per=3", "per=~"),
        *((f"case=nom{sign}acc", "nom|acc") for sign in ("∨", " ∨ ", ";", " or ")),
        ("f=?c, ?c=a|b", "under the rule"),
        ("sg3", "@template"),
    ],
)
def test_another_way_to_write_a_set_or_a_template_is_refused_with_ours(features, way_on):
    with pytest.raises(InputError) as refusal:
        read(f"S[{features}] -> 'x'")
    assert refusal.value.location.line == 1 and way_on in refusal.value.hint


def test_a_set_in_a_dict_is_refused_with_its_text():
    with pytest.raises(InputError, match=r"\[f=a\|b\]"):
        F({"f": F("[f=a|b]")["f"]})
