"""The specs `ccg` and `ccg-all`, against brute force and NLTK."""

import itertools
import math
import pickle
import re
from collections import Counter
from functools import cache
from random import Random

import pytest

from deductive import Grammar, InputError, Lattice, LimitError, Parser, Spec, Tree
from tests.ccg import brute_force, peer
from tests.ccg.brute_force import nested, spelling
from tests.support import ROOT

SEALS = ROOT / "docs" / "examples" / "seals.ccg"
MARKS = "", "", "", ".", ","
ENGLISH = r"""
:- S, NP, N, VP
Det :: NP/N
TV :: VP/NP
the => Det
we => NP
Ada => NP
fish => N
fish => NP
will => S\NP/VP
catch => TV
give => TV/NP
like => S\NP/NP
swim => S\NP
often => VP\VP
which => (N\N)/(S/NP)
and => var\.,var/.,var
"""


def lexicon(text):
    return Grammar.from_string(text, "ccg")


def without_raising(spec, more=""):
    return Spec.from_string(f"include {spec} without forward_raising, backward_raising\n{more}")


@cache
def bare(spec, semiring="counting", backend="auto", raising=True):
    """A parser that takes each word's categories as its tags."""
    if not raising:  # Each variation of the spec would cost a native build.
        spec, backend = without_raising(spec), "python"
    return Parser(spec, lexicon(":- S, A, B"), semiring, backend=backend)


def tags_of(entries, words):
    return [{spelling(category): weight for category, weight in entries[word].items()} for word in words]


def problems(count):
    for seed in range(count):
        yield brute_force.random_problem(Random(seed), MARKS if seed % 2 else ("",))


def trees(parser, *sentence):
    return Counter(map(nested, parser.parse(*sentence).trees()))


@pytest.mark.parametrize("backend", ["python", "native"])
def test_the_variant_has_each_derivation_once_with_its_weight(backend):
    for entries, words in problems(60 if backend == "python" else 300):
        expected, tags = brute_force.derivations(entries, words, True), tags_of(entries, words)
        assert trees(bare("ccg-all", backend=backend), words, tags) == Counter(
            tree for tree, _, _ in expected
        )
        weights = [weight for _, weight, _ in expected]
        for semiring, value in ("inside", sum(weights)), ("viterbi", max(weights, default=0)):
            assert bare("ccg-all", semiring, backend).parse(words, tags).value == pytest.approx(value)


@pytest.mark.parametrize("raising", [True, False])
def test_the_normal_form_has_one_derivation_for_each_lambda_term(raising):
    spurious = 0
    for entries, words in problems(600):
        readings = {tree: reading for tree, _, reading in brute_force.derivations(entries, words, raising)}
        found = trees(bare("ccg", raising=raising), words, tags_of(entries, words))
        assert Counter(readings[tree] for tree in found.elements()) == Counter(set(readings.values()))
        spurious += len(readings) - len(found)
    assert spurious > 500


@pytest.mark.parametrize("search", [{"beam": 1e-30}, {"agenda": "best-first", "first": True}])
def test_a_search_finds_the_best_derivation(search):
    parser = Parser("ccg", lexicon(":- S, A, B"), backend="python", **search)
    for entries, words in problems(100):
        best = max((weight for _, weight, _ in brute_force.derivations(entries, words, True)), default=0)
        result = parser.parse(words, tags_of(entries, words))
        assert result.value == pytest.approx(best) or (result.value < best and not result.exact)


def test_a_row_of_modifiers_has_catalan_many_derivations_and_one_reading():
    grammar, sentence = lexicon(":- S\nvery => S/S\ngo => S"), "very " * 40 + "go"
    assert Parser("ccg-all", grammar).parse(sentence).value == math.comb(80, 40) // 41
    assert Parser("ccg", grammar).parse(sentence).value == 1


def test_a_functor_that_may_not_cross_composes_first():
    r"""`a b c` has no derivation but `(a b) c`, which Eisner's constraint alone would bar."""
    assert bare("ccg").parse("d a b c", ["B", "S/.A", "A/A", r"A\B"]).value == 1
    assert bare("ccg").parse("d a c", ["B", "S/.A", r"A\B"]).value == 0


@pytest.mark.parametrize(
    "sentence",
    [
        "we like the fish",
        "we will catch the fish",
        "we will catch often the fish",
        "we will catch and will give Ada the fish",
        "we and Ada swim",
        "the fish swim and we will catch fish often",
        "swim we",
    ],
)
def test_nltk_as_it_is_has_the_same_derivations(sentence):
    only_application = "axiom combinators: --- if combinator(Rule, application, _) uses(Rule)"
    for rules, more in (peer.APPLICATION, only_application), (peer.APPLICATION + peer.COMPOSITION, ""):
        theirs = peer.derivations(peer.parser(ENGLISH, rules), sentence.split())
        assert trees(
            Parser(without_raising("ccg-all", more), lexicon(ENGLISH), backend="python"), sentence
        ) == Counter(theirs)


@pytest.mark.parametrize(
    "sentence", ["we like the fish", "the fish which we like swim", "we like the fish which Ada will catch"]
)
def test_nltk_as_it_is_has_the_normal_form_among_its_derivations(sentence):
    parser = peer.parser(ENGLISH, peer.APPLICATION + peer.COMPOSITION + peer.RAISING)
    normal, every = (trees(Parser(spec, lexicon(ENGLISH)), sentence) for spec in ("ccg", "ccg-all"))
    assert normal and normal <= Counter(peer.derivations(parser, sentence.split())) <= every
    with peer.telling_slashes_apart():
        assert Counter(peer.derivations(parser, sentence.split(), peer.closed_chart)) == every


def test_the_normal_form_accepts_the_short_sentences_that_nltk_does():
    ours, theirs = Parser("ccg", lexicon(ENGLISH), "boolean"), peer.parser(ENGLISH, peer.ALL_BUT_SUBSTITUTION)
    vocabulary = "the", "we", "fish", "will", "catch", "like", "swim", "which", "and"
    sentences = [words for size in (2, 3, 4) for words in itertools.product(vocabulary, repeat=size)]
    with peer.telling_slashes_apart():
        accepted = {words for words in sentences if next(iter(theirs.parse(words)), None)}
    assert {words for words in sentences if ours.parse(words).value} == accepted and len(accepted) > 20


def with_features(random, entries):
    """The lexicon's text, with features here and there, and a conjunction."""
    text = brute_force.lexicon_text(entries, weighted=False)
    header, _, lines = text.partition("\n")
    features = "", "", "", "", "[f]", "[g]", "[f,g]"
    lines = "".join(sign + random.choice(features) * (sign in "AB") for sign in lines)
    return f"{header}\n{lines}\nand => var\\.,var/.,var"


def test_features_and_conjunctions_match_as_in_nltk():
    parsed = 0
    for seed in range(300):
        random = Random(seed)
        entries, words = brute_force.random_problem(random, longest=4)
        text, (start, end) = with_features(random, entries), sorted(random.sample(range(len(words) + 1), 2))
        words = [*words[:end], "and", *words[start:]] if seed % 2 else words
        with peer.telling_slashes_apart():
            theirs = peer.derivations(peer.parser(text, peer.APPLICATION + peer.COMPOSITION), words)
        tags = [[entry.category for entry in lexicon(text).entries if entry.word == word] for word in words]
        assert trees(bare("ccg-all", raising=False), words, tags) == Counter(theirs), text
        parsed += bool(theirs)
        for raising in True, False:
            normal, every = (trees(bare(spec, raising=raising), words, tags) for spec in ("ccg", "ccg-all"))
            assert normal <= every and bool(normal) == bool(every), text
    assert parsed > 100


def test_the_variant_raises_what_nltks_rules_do():
    raised = 0
    for seed in range(150):
        entries, words = brute_force.random_problem(Random(seed), longest=5)
        text = brute_force.lexicon_text(entries, weighted=False)
        parser = peer.parser(text, peer.APPLICATION + peer.COMPOSITION + peer.RAISING)
        with peer.telling_slashes_apart():
            theirs = peer.derivations(parser, words, peer.closed_chart)
        tags = tags_of(entries, words)
        assert Counter(theirs) == trees(bare("ccg-all"), words, tags)
        raised += len(theirs) > bare("ccg-all", raising=False).parse(words, tags).value
    assert raised > 10


def test_a_variable_stands_for_each_category_in_turn():
    """Under application alone, a lexicon with `var` has the derivations of one that lists its instances."""
    application = without_raising(
        "ccg-all", "axiom combinators: --- if combinator(R, application, _) uses(R)"
    )
    parser = Parser(application, lexicon(":- S, A, B"), "counting", backend="python")
    small, parsed = ["S", "A", r"S\A", r"(S\A)/A"], 0
    for pattern, others in itertools.product(["var/var", r"(S\var)/var"], itertools.product(small, repeat=3)):
        instances = [pattern.replace("var", f"({category})") for category in small]
        for place in range(3):
            counts = [
                parser.parse("a b c d", [*others[:place], tag, *others[place:]]).value
                for tag in (pattern, instances)
            ]
            assert counts[0] == counts[1]
            parsed += counts[0]
    assert parsed > 4


@pytest.mark.parametrize(
    ("tags", "root"),
    [
        (["var/var", "var/var"], "var/var"),
        (["var/A", "A/var"], "var/var2"),
        (["S/A", "var/(B/var)"], "S/(B/A)"),
        (["A/B", r"var\,var"], "A/B"),
        (["S/,(A/A)", "var/var"], "S"),
        ([r"(S\_A)/(S\_A)", r"S\.A"], r"S\.A"),
        ([r"(S\_A)/(S\_A)", r"S\A"], r"S\A"),
        (["S/A[f]", "A[g,f]"], "S"),
        (["S/A[f,g]", "A[f]"], None),
        (["S/(S/A)", r"S\A"], None),
        (["S/,(S/A)", "S/.A"], None),
        (["S/,(var/var)", "var/(var/A)"], None),
    ],
)
def test_two_categories_combine_to(tags, root):
    parser = Parser("ccg", lexicon(":- S, A, B"), start="*", backend="python")
    assert {tree.label for tree in parser.parse("a b", tags).trees()} == ({root} if root else set())


def test_a_raised_subject_agrees_with_its_verb():
    grammar = lexicon(SEALS.read_text() + r"likes => (S\NP[sg])/NP" + "\nlikes => (S\\NP)/N")
    for spec in "ccg", "ccg-all":
        parser = Parser(spec, grammar, "boolean", start="N")
        assert [parser.parse(f"fish that {subject} likes").value for subject in ("Ada", "seals")] == [
            True,
            False,
        ]


@pytest.mark.parametrize("backend", ["python", "native"])
def test_words_that_are_spelled_like_the_specs_own_names_change_nothing(backend):
    names = [
        "plain",
        "raised",
        "composed",
        "rigid",
        "forward",
        "f",
        "fw",
        "open",
        "var",
        ">",
        "<",
        "S",
        "NP",
        "/",
    ]
    text = ENGLISH + "".join(f"{name} => NP\n" for name in names)
    parser = Parser("ccg", lexicon(text), backend=backend)
    for name in names:
        assert parser.parse(f"the fish which {name} will catch and will catch swim").value == 1
        assert parser.parse(f"{name} like we").tree.leaves() == [name, "like", "we"]


def test_a_primitive_may_be_named_like_a_term_of_the_spec():
    parser = Parser("ccg", lexicon(":- f, fw\nf => f/fw\nfw => fw\nplain => fw/fw"))
    assert [parser.parse(sentence).value for sentence in ("f fw", "f plain fw", "f fw")] == [1, 1, 1]


def test_the_manuals_spec_and_families_read_ccgbanks_tags():
    (spec,) = re.findall(r"```rules\n(.*?)```", (ROOT / "docs" / "ccg.md").read_text(), flags=re.S)
    grammar = lexicon(":- S, NP, N\nconj :: var\\.,var/.,var\n. :: var\\.,var\n%start S[dcl]")
    parser = Parser(Spec.from_string(spec), grammar, backend="python")
    assert parser.parse("seals and Ada swim .", ["N", "conj", "NP", r"S[dcl]\NP", "."]).value == 0.5
    assert parser.parse("a b c", ["NP", "S[dcl]/N", r"N\NP"]).value == 0


def test_posteriors_name_categories():
    grammar = lexicon(":- S, A, B\na => S/A [0.75]\na => S/B [0.25]\nb => A\nb => B")
    found = Parser("ccg", grammar).parse("a b").posteriors()
    assert found == pytest.approx(
        {("S", 0, 2): 1, ("S/A", 0, 1): 0.75, ("A", 1, 2): 0.75, ("S/B", 0, 1): 0.25, ("B", 1, 2): 0.25}
    )


def test_a_lattice_and_known_brackets():
    parser = Parser("ccg-all", Grammar.load(SEALS), "inside")
    lattice = Lattice([(0, 1, "seals", 0.5), (0, 1, "Ada", 0.5), (1, 2, "swim", 0.25), (1, 2, "swims", 0.5)])
    assert parser.parse(lattice).value == pytest.approx(0.375)
    assert parser.parse("seals hunt fish", within=Tree.from_string("(S (X seals hunt) fish)")).value == 1


def test_a_row_of_conjunctions_meets_a_limit():
    parser = Parser("ccg", Grammar.load(SEALS))
    with pytest.raises(LimitError, match="more than 200 primitives"):
        parser.parse("and " * 40)
    assert parser.parse("seals swim").value == 1


def test_a_parser_and_its_trees_are_pickled():
    parser = Parser("ccg", Grammar.load(SEALS))
    tree = parser.parse("seals swim", [{"NP[pl]": 0.5}, None]).tree
    assert pickle.loads(pickle.dumps(parser)).parse("seals swim", [{"NP[pl]": 0.5}, None]).tree == tree
    again = pickle.loads(pickle.dumps(tree))
    assert (again, again.draw(80), again.log_weight) == (tree, tree.draw(80), math.log(0.5))


def test_supertags_take_the_place_of_a_words_entries_and_choose_viterbi():
    parser = Parser(None, Grammar.load(SEALS))
    result = parser.parse("orcas hunt seals", [{"NP": 0.5, "N": 0.5}, [("TV", 0.25), (r"S\NP", 0.75)], None])
    assert (result.value, result.unknown_words, result.tree.leaves()) == (
        pytest.approx(0.125),
        [],
        ["orcas", "hunt", "seals"],
    )
    assert parser.parse("seals swim", ["N", None]).value == 0
    assert parser.parse("orcas swim", [None, None]).unknown_words == ["orcas"]


@pytest.mark.parametrize(
    ("tag", "message"),
    [
        ({"NP": -0.1}, "give its `exp`"),
        ({"NP": math.nan}, "has the weight nan"),
        ({"NP": "0.5"}, "has the weight '0.5'"),
        ({}, "is not a tag"),
        (3, "is not a tag"),
        ([3], "a category is a string"),
        ("Np", "Did you mean `NP`?"),
        ("(NP", "never closed"),
        ({"Det": 0.5, "NP/N": 0.5}, "`NP/N` is given twice"),
    ],
)
def test_a_bad_tag_is_named_with_its_word(tag, message):
    with pytest.raises(InputError, match="word 2, `b`: ") as refusal:
        Parser("ccg", Grammar.load(SEALS), backend="python").parse("a b", ["NP", tag])
    assert message in str(refusal.value)
